"""sinter's CSV as a log: one writer, whole rows only, and safe to kill at any moment."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sinter

from stimtwist.study.csv_layout import Layout, records
from stimtwist.support.errors import InputError
from stimtwist.support.files import encoding_of, write_error

_HEADER = f"{sinter.CSV_HEADER}\n"
_LOCKED_BYTE = 2**31 - 2  # Windows keeps readers from locked bytes, so lock one far out.


class CsvLog:
    """An open CSV file. New rows get its columns, encoding and line ends.

    Attributes:
        earlier: The totals that it held when it was opened, by strong id.
        layout: Its columns.
        was_torn: Whether it ended in half a row, which is now removed.
    """

    def __init__(self, path: str, stream: io.FileIO) -> None:
        self._path, self._stream = path, stream
        self.earlier: dict[str, sinter.TaskStats] = {}
        stream.seek(0)
        content = stream.readall()
        self._encoding = encoding_of(content.rstrip(b"\0"))
        # A user's notes may be in any code page, so bytes that are not UTF-8 are kept as they are.
        is_utf8 = self._encoding == "utf-8"
        self._errors = "surrogateescape" if is_utf8 else "strict"
        try:  # In UTF-16, a torn row can end in half a character.
            text = codecs.getincrementaldecoder(self._encoding)(self._errors).decode(
                content, is_utf8
            )
        except UnicodeError:
            raise self._refusal(InputError("this is not a text file.")) from None
        body = text.lstrip("\ufeff")
        missing = _HEADER[len(body) :] if _HEADER.startswith(body) else ""
        try:
            self.layout = Layout.of(body + missing)
            torn = self._read(body + missing)
        except InputError as error:
            raise self._refusal(error) from None
        whole = text.removesuffix(torn)
        size = len(whole.encode(self._encoding, self._errors))
        self.was_torn = size < len(content)
        if self.was_torn:
            stream.truncate(size)
        if not whole.endswith(("\r", "\n")):
            self._write(missing or self.layout.line_end)

    def _refusal(self, error: InputError) -> InputError:
        remedy = "The file is unchanged. Mend it, or name another CSV file."
        return InputError(error.cause, remedy, source=self._path, line=error.line)

    def _read(self, text: str) -> str:
        """Adds up the rows, and returns the half row at the end, if there is one."""
        rows = list(records(text, self.layout.delimiter))
        torn = rows.pop().text if self.layout.is_torn(rows[-1]) else ""
        for row in [row for row in rows if not row.is_blank][1:]:
            stats = self.layout.stats(row)
            if so_far := self.earlier.get(stats.strong_id):
                if (so_far.decoder, so_far.json_metadata) != (stats.decoder, stats.json_metadata):
                    cause = "an earlier row has this strong_id, but different metadata or decoder."
                    raise InputError(cause, line=row.line)
                stats += so_far
            self.earlier[stats.strong_id] = stats
        return torn

    def _write(self, text: str) -> None:
        unwritten = text.encode(self._encoding, self._errors)
        size = self._stream.seek(0, os.SEEK_END)
        try:
            while unwritten:
                unwritten = unwritten[self._stream.write(unwritten) :]
            os.fsync(self._stream.fileno())
        except OSError as error:
            with suppress(OSError):
                self._stream.truncate(size)
            remedy = "Its rows so far are safe, and the study can resume from them."
            raise write_error(self._path, error, remedy) from None

    def append(self, rows: Iterable[sinter.TaskStats]) -> None:
        """Adds rows, and returns when they are on the disk."""
        self._write("".join(map(self.layout.row, rows)))


def _lock(stream: io.FileIO) -> None:
    """Takes a lock that ends with this process, however that ends."""
    if sys.platform == "win32":
        import msvcrt

        stream.seek(_LOCKED_BYTE)
        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def open_log(file: str | os.PathLike[str]) -> Iterator[CsvLog]:
    """The log in this file, which is made if need be. No other study can open it meanwhile."""
    path = os.fspath(file)
    try:
        if path == "-" or (Path(path).exists() and not Path(path).is_file()):
            raise InputError(
                "a study cannot resume from this.", "Name an ordinary file as the CSV.", source=path
            )
        stream = io.FileIO(path, "a+")
    except OSError as error:
        raise write_error(path, error) from None
    with stream:
        try:
            _lock(stream)
        except (BlockingIOError, PermissionError):
            raise InputError(
                "another study is writing to this file.",
                "Wait for it, or name another file and join the two later with `sinter combine`.",
                source=path,
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot be locked: {error.strerror}.", "Put the CSV on a local disk.", source=path
            ) from None
        yield CsvLog(path, stream)
