"""Reading files as people save them, and writing files atomically."""

import codecs
import json
import os
import sys
from pathlib import Path
from typing import Any

from stimtwist.support.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Only comments and labels can be other than ASCII, so the code page changes no result.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Give a stim circuit or a JSON file as text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, or of standard input for '-'."""
    if str(path) == "-":
        return decode(sys.stdin.buffer.read(), "standard input")
    try:
        return decode(Path(path).read_bytes(), str(path))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def parse_json(text: str, name: str) -> Any:
    """The value of a JSON text; an error gives the line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON: {error.msg} at column {error.colno}."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the JSON nests too deeply or holds a huge number.") from None


def read_json(path: str | os.PathLike[str]) -> Any:
    """The value in a JSON file."""
    return parse_json(read_text(path), str(path))


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replaces a file in one step, so that a failure leaves the old one whole."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A device or a pipe must not be replaced.
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
