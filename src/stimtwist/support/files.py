"""Reading files as people save them, and writing files atomically."""

import errno
import json
import os
import re
import stat
import sys
from pathlib import Path
from typing import Any

from stimtwist.support.errors import InputError

_MARKED_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_MOST_LINKS = 40  # as many as Linux follows
# Where /dev/stdout and the like lead: on Linux, and on macOS.
_DESCRIPTOR_PATH = re.compile(
    r"(?:/proc/(?P<process>\d+)(?:/task/\d+)?|/dev)/fd/(?P<number>\d{1,9})"
)


def encoding_of(content: bytes) -> str:
    """UTF-8, or the UTF-16 or UTF-32 that a byte-order mark or many zero bytes point to."""
    for encoding in _MARKED_ENCODINGS:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return "utf-8"


def decode(content: bytes, name: str) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError:
        # Only comments and labels can be other than ASCII, so the code page changes no result.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(
            f"{name} is not a text file.", "Give a stim circuit or a JSON file as text."
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, or of standard input for '-'."""
    if str(path) == "-":
        return decode(sys.stdin.buffer.read(), "standard input")
    try:
        return decode(Path(path).read_bytes(), str(path))
    except FileNotFoundError:
        raise InputError("no such file.", "Check the path.", source=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", source=str(path)) from None


def parse_json(text: str, name: str) -> Any:
    """The value of a JSON text; an error gives the line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON: {error.msg} at column {error.colno}.", source=name, line=error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON nests too deeply or holds a huge number.", source=name) from None


def read_json(path: str | os.PathLike[str]) -> Any:
    """The value in a JSON file."""
    return parse_json(read_text(path), str(path))


def write_error(path: str | os.PathLike[str], error: OSError, remedy: str = "") -> InputError:
    """The error to raise when the system refuses to write a file."""
    return InputError(f"cannot be written: {error.strerror}.", remedy, source=str(path))


def refuse_read_only(path: str | os.PathLike[str]) -> None:
    """Refuses a write-protected file, which root, or renaming another over it, could replace."""
    if os.path.isfile(path) and not (
        os.stat(path).st_mode & stat.S_IWUSR and os.access(path, os.W_OK)
    ):
        raise InputError(
            "the file is read-only, and is left as it is.",
            "Name another file, or make this one writable.",
            source=str(path),
        )


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replaces a file in one step, so that a failure leaves the old one whole.

    A device, a pipe or an open descriptor such as /dev/stdout is written to, and never replaced.
    """
    encoded = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if descriptor := _descriptor_behind(path):
            _write_to_descriptor(descriptor, encoded)
        elif Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(encoded)
        else:
            refuse_read_only(path)
            _replace(Path(os.path.realpath(path)), encoded)
    except BrokenPipeError:
        raise  # The reader has gone, which is no fault of the path.
    except OSError as error:
        raise write_error(path, error) from None


def _descriptor_behind(path: str | os.PathLike[str]) -> re.Match[str] | None:
    """The open descriptor that the path names, directly or through links, if any."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        if descriptor := _DESCRIPTOR_PATH.fullmatch(path):
            return descriptor
        if not os.path.islink(path):
            return None
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _write_to_descriptor(descriptor: re.Match[str], content: bytes) -> None:
    """Writes after what is there. Opening the path anew for writing would empty its file."""
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    if descriptor["process"] in (None, str(os.getpid())):
        stream = open(int(descriptor["number"]), "wb", closefd=False)
    else:
        stream = open(descriptor[0], "ab")
    with stream:
        stream.write(content)


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
