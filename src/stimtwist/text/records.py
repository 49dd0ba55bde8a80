"""Writes lines in order, turning absolute record numbers into stim's rec[-k]."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from stimtwist.text.instructions import Instruction, lookback

_PREFIX = "record["


def record(number: int) -> str:
    """The target that stands for the record with this absolute number."""
    return f"{_PREFIX}{number}]"


def absolute(line: Instruction, measured: int) -> Instruction:
    """The line with absolute records, given how many measurements come before it."""
    targets = (record(measured - lookback(t)) if t[0] == "r" else t for t in line.targets)
    return line._replace(targets=tuple(targets))


def parity(targets: Iterable[str]) -> tuple[str, ...]:
    """The targets that occur an odd number of times."""
    odd: dict[str, None] = {}
    for target in targets:
        if target in odd:
            del odd[target]
        else:
            odd[target] = None
    return tuple(odd)


@dataclass
class _Waiting:
    """An annotation that is written as soon as all its records exist."""

    order: int
    line: Instruction
    missing: int


class RecordWriter:
    """Collects lines, and holds annotations back until their records have been measured."""

    def __init__(self) -> None:
        self._lines: list[Instruction] = []
        self._positions: dict[str, int] = {}
        self._shift: list[Decimal] = []
        # Detectors that keep their order, each with the shift that its coordinates assume.
        self._queue: deque[tuple[Instruction, list[Decimal] | None]] = deque()
        self._waiting: dict[str, list[_Waiting]] = defaultdict(list)
        self._ready: list[_Waiting] = []
        self._order = itertools.count()

    def _missing(self, line: Instruction) -> list[str]:
        return [t for t in line.targets if t not in self._positions and t.startswith(_PREFIX)]

    def _append(self, line: Instruction) -> None:
        """Adds a line whose records all exist."""
        positions, measured = self._positions, len(self._positions)
        targets = (f"rec[{positions[t] - measured}]" if t in positions else t for t in line.targets)
        self._lines.append(line._replace(targets=tuple(targets)))

    def write(self, line: Instruction, records: Sequence[int], reads: bool) -> None:
        """Adds a line that measures `records`; `reads` says whether it may have record targets."""
        if line.name != "DETECTOR":
            self.release()
        if not reads:
            self._lines.append(line)
        elif not (missing := self._missing(line)):
            self._append(line)
        elif line.name == "OBSERVABLE_INCLUDE":
            self.write_when_ready(line._replace(targets=tuple(missing), comment=""))
            self._append(line._replace(targets=tuple(t for t in line.targets if t not in missing)))
        else:
            raise ValueError(f"{line} reads {missing[0]} before it is measured")
        if line.name == "SHIFT_COORDS":
            steps = itertools.zip_longest(self._shift, map(Decimal, line.args), fillvalue=Decimal())
            self._shift = [old + step for old, step in steps]
        for token in map(record, records):
            if token in self._positions:
                raise ValueError(f"{token} is measured twice")
            self._positions[token] = len(self._positions)
            for waiting in self._waiting.pop(token, ()):
                waiting.missing -= 1
                if not waiting.missing:
                    self._ready.append(waiting)

    def write_when_ready(self, line: Instruction) -> None:
        """Adds an annotation after its last record and the DETECTOR lines that follow that."""
        missing = self._missing(line)
        waiting = _Waiting(next(self._order), line, len(missing))
        for token in missing:
            self._waiting[token].append(waiting)
        if not missing:
            self._ready.append(waiting)

    def write_in_order(self, detector: Instruction, keep_place: bool) -> None:
        """Adds a detector after its records and after the detectors given here before it.

        With `keep_place`, its coordinates make up for the SHIFT_COORDS that it is moved past.
        """
        self._queue.append((detector, self._shift if keep_place else None))
        self._advance_queue()

    def _advance_queue(self) -> None:
        while self._queue and not self._missing(self._queue[0][0]):
            line, shift = self._queue.popleft()
            if shift is not None and shift is not self._shift:
                moves = itertools.zip_longest(line.args, shift, self._shift, fillvalue=0)
                args = [
                    arg if old == new else format((Decimal(arg) + old - new).normalize(), "f")
                    for arg, old, new in itertools.islice(moves, len(line.args))
                ]
                line = line._replace(args=tuple(map(str, args)))
            self._append(line)

    def release(self) -> None:
        """Adds the annotations that no longer have to wait."""
        self._advance_queue()
        if self._ready:
            for waiting in sorted(self._ready, key=lambda waiting: waiting.order):
                self._append(waiting.line)
            self._ready = []

    def take(self) -> list[Instruction]:
        """The lines added since the last call."""
        lines, self._lines = self._lines, []
        return lines

    def check_complete(self) -> None:
        """Fails if an annotation still waits for a record."""
        missing = self._missing(self._queue[0][0]) if self._queue else list(self._waiting)
        if missing:
            raise ValueError(f"{missing[0]} is read but never measured")
