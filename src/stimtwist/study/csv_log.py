"""sinter's CSV as a log: one writer, whole rows only, and safe to kill at any moment."""

import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sinter

from stimtwist.support.errors import InputError

_HEADER = f"{sinter.CSV_HEADER}\n".encode()
_COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_START_OF_ROW = re.compile(rb" *(\d+(, *\d*|, *\d+,.*)?)?\0*", re.DOTALL)
_LOCKED_BYTE = 2**31 - 2  # Windows keeps readers from locked bytes, so lock one far out.


def _cells(line: bytes) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line.decode()], strict=True), [])]


def _read(lines: list[bytes]) -> list[sinter.TaskStats] | None:
    """The totals in a header and some rows, or None if sinter cannot read them."""
    try:
        return sinter.read_stats_from_csv_files(io.StringIO(b"\n".join(lines).decode()))
    except (ValueError, TypeError, AssertionError, RecursionError, csv.Error):
        return None


def _is_header(line: bytes) -> bool:
    try:
        return _cells(line) in (_COLUMNS, _COLUMNS[:-1])  # Old files have no custom counts.
    except (ValueError, csv.Error):
        return False


def _is_whole_row(header: bytes, line: bytes) -> bool:
    try:
        return len(_cells(line)) >= len(_cells(header)) and bool(_read([header, line]))
    except (ValueError, csv.Error):
        return False


class CsvLog:
    """An open CSV file.

    Attributes:
        earlier: The totals that it held when it was opened, by strong id.
        was_torn: Whether it ended in half a row, which is now removed.
    """

    def __init__(self, path: str, stream: io.FileIO) -> None:
        self._path, self._stream = path, stream
        self.earlier: dict[str, sinter.TaskStats] = {}
        self.was_torn = False
        stream.seek(0)
        data = stream.read(len(_HEADER) + 4096)
        if _HEADER.startswith(data) and data != _HEADER:
            self._write(_HEADER[len(data) :])
            return
        if not _is_header(data.partition(b"\n")[0]):
            raise self._refusal(f"line 1 is not sinter's header, {','.join(_COLUMNS)}")
        data += stream.readall()
        *lines, last = data.split(b"\n")
        if last and (not lines or _is_whole_row(lines[0], last)):
            lines.append(last)
        elif not _START_OF_ROW.fullmatch(last):
            raise self._refusal(f"line {len(lines) + 1} is not a row of sinter's")
        else:
            self.was_torn = bool(last)
        self.earlier = {stats.strong_id: stats for stats in self._totals(lines)}
        if self.was_torn:
            stream.truncate(len(data) - len(last))
        elif last:
            self._write(b"\n")

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._path}: {cause}. The file is unchanged. Mend it, or name another CSV file."
        )

    def _totals(self, lines: list[bytes]) -> list[sinter.TaskStats]:
        totals = _read(lines)
        if totals is not None:
            return totals
        for number, line in enumerate(lines[1:], 2):
            if _read([lines[0], line]) is None:
                raise self._refusal(f"line {number} is not a row of sinter's")
        raise self._refusal("two rows have one strong_id, but different metadata or decoders")

    def _write(self, data: bytes) -> None:
        size = self._stream.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._stream.write(data) :]
            os.fsync(self._stream.fileno())
        except OSError as error:
            with suppress(OSError):
                self._stream.truncate(size)
            raise InputError(
                f"{self._path}: cannot be written: {error.strerror}. Its rows so far are safe."
            ) from None

    def append(self, rows: Iterable[sinter.TaskStats]) -> None:
        """Adds rows, and returns when they are on the disk."""
        self._write("".join(f"{row.to_csv_line()}\n" for row in rows).encode())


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
            raise InputError(f"{path}: the CSV must be an ordinary file, to resume from.")
        stream = io.FileIO(path, "a+")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    with stream:
        try:
            _lock(stream)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"{path}: another study is writing to this file. Wait for it, or name another "
                "file and join the two later with `sinter combine`."
            ) from None
        except OSError as error:
            raise InputError(
                f"{path}: cannot be locked: {error.strerror}. Put the CSV on a local disk."
            ) from None
        yield CsvLog(path, stream)
