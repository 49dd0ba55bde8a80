"""The rows of sinter's CSV, also after a spreadsheet or a script has rearranged the file."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import sinter

from stimtwist.study.experiment import SAMPLER_NAME
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, shown

CUSTOM_COUNTS = "custom_counts"  # the one column that a file may lack

# sinter's columns in its order, which are also the fields of sinter.TaskStats.
_READERS: dict[str, Callable[[str], object]] = {
    "shots": int,
    "errors": int,
    "discards": int,
    "seconds": float,
    "decoder": str,
    "strong_id": str,
    "json_metadata": json.loads,
    CUSTOM_COUNTS: lambda cell: Counter(dict(json.loads(cell or "{}"))),
}
# What a cell can look like when it is cut short.
_CELL_STARTS = {
    **dict.fromkeys(("shots", "errors", "discards", "seconds"), r"[0-9.]*"),
    "strong_id": r"[0-9a-f]*",
    **dict.fromkeys(("json_metadata", CUSTOM_COUNTS), r"(\{.*)?"),
}
_DELIMITERS = ",;\t"
_BAD_VALUE = (ValueError, TypeError, AssertionError, RecursionError)  # sinter checks by asserting


class Record(NamedTuple):
    """A row of a CSV file as text. It spans several lines if a quoted cell holds line ends."""

    line: int
    text: str
    cells: list[str]
    has_open_quote: bool = False

    @property
    def is_blank(self) -> bool:
        return not any(self.cells)


def records(text: str, delimiter: str) -> Iterator[Record]:
    """The records of the text. Their texts add up to all of it."""
    lines = io.StringIO(text, newline="").readlines()
    # The added line is a record of its own, unless a quote that is still open swallows it.
    reader = csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if written := "".join(lines[start : reader.line_num]):
                stripped = [cell.strip() for cell in cells]
                yield Record(start + 1, written, stripped, reader.line_num > len(lines))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}.", line=start + 1) from None


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


@dataclass(frozen=True)
class Layout:
    """How one file writes its rows. Columns that are not sinter's are left empty."""

    columns: Sequence[str]
    delimiter: str
    line_end: str

    @classmethod
    def of(cls, text: str) -> "Layout":
        """The layout that the text's first record, its header, announces."""
        layouts = []
        for delimiter in _DELIMITERS:
            header = next(
                (r for r in records(text, delimiter) if not r.is_blank), Record(1, "", [])
            )
            line_end = header.text[len(header.text.rstrip("\r\n")) :] or "\n"
            layouts.append(cls([name.lower() for name in header.cells], delimiter, line_end))
        layout = max(layouts, key=lambda each: len(_READERS.keys() & each.columns))
        for name in _READERS:
            if layout.columns.count(name) > 1:
                raise InputError(f"the header has the column {name} twice.", line=header.line)
        if missing := [name for name in _READERS if name not in (*layout.columns, CUSTOM_COUNTS)]:
            cause = f"this is not sinter's header: it lacks {listing(missing)}."
            raise InputError(cause, line=header.line)
        return layout

    @property
    def _last_read(self) -> int:
        """The position of the last column that is sinter's."""
        return max(position for position, name in enumerate(self.columns) if name in _READERS)

    def stats(self, record: Record) -> sinter.TaskStats:
        """The statistics in a row."""
        if record.has_open_quote:
            raise InputError("a quotation mark in this row is never closed.", line=record.line)
        cells = dict(zip(self.columns, record.cells, strict=False))
        if self.delimiter != "," and "seconds" in cells:
            cells["seconds"] = cells["seconds"].replace(",", ".")
        fields = {}
        for name, read in _READERS.items():
            if not cells.get(name) and name != CUSTOM_COUNTS:
                raise InputError(f"this row has no {name}.", line=record.line)
            try:
                fields[name] = read(cells.get(name, ""))
            except _BAD_VALUE:
                cause = f"cannot read {shown(cells[name])} in the column {name}."
                raise InputError(cause, line=record.line) from None
        try:
            return sinter.TaskStats(**fields)
        except _BAD_VALUE:
            cause = "the counts in this row are negative, fractional, or more than its shots."
            raise InputError(cause, line=record.line) from None

    def is_torn(self, record: Record) -> bool:
        """Whether the file's last record is the start of a row whose writing was cut short."""
        if "\n" in record.text or "\r" in record.text:
            return False
        if len(record.cells) > self._last_read:
            with suppress(InputError):
                self.stats(record)
                return False
        # Anything that a study would not have written is the user's, and must not be removed.
        cells = [cell.rstrip("\0") for cell in record.cells]  # A power cut can leave zeros.
        return all(
            re.fullmatch(_CELL_STARTS.get(name, ""), cell, re.DOTALL)
            or (name == "decoder" and (position > 0 or cell.startswith(SAMPLER_NAME[: len(cell)])))
            for position, (name, cell) in enumerate(zip(self.columns, cells, strict=False))
        )

    def row(self, stats: sinter.TaskStats) -> str:
        """The statistics as a line of this file."""
        by_name = dict(zip(_READERS, next(csv.reader([stats.to_csv_line()])), strict=True))
        cells = [by_name.get(name, "") for name in self.columns]
        for position, cell in enumerate(cells):
            # The last value is always quoted: cut short, 100 would pass for 10, but "10 does not.
            if set(cell) & {self.delimiter, *'"\r\n'} or (cell and position == self._last_read):
                cells[position] = _quoted(cell)
        return self.delimiter.join(cells) + self.line_end
