"""Edits a circuit as if it were unrolled, and keeps its records, detectors and loops right."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    GROUP_SIZE,
    POSTSELECT_COMMENT,
    Instruction,
    groups,
    measurement_count,
    number_text,
    written,
)
from stimtwist.text.loops import rolled
from stimtwist.text.places import Place, group_of, line_of, place_at
from stimtwist.text.records import RecordWriter, absolute, parity, record


class _Piece(NamedTuple):
    """A line with absolute record targets, and the numbers of the records that it measures."""

    line: Instruction
    records: Sequence[int]
    inserted: bool


class Rewrite:
    """A list of edits to a circuit, which `finish` carries out.

    Places and records are those of the original, and the target `record(n)` in an inserted
    instruction reads record n. An edit that cannot be carried out is the caller's bug, and raises
    a plain ValueError.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._lines = circuit.unrolled()
        self._fresh_records = itertools.count(circuit.num_measurements)
        self._spare: Iterator[int] | None = None
        self._inserts: dict[int, dict[int, list[_Piece]]] = defaultdict(dict)
        self._replacements: dict[int, dict[int, list[_Piece]]] = defaultdict(dict)
        self._extensions: dict[int, list[str]] = defaultdict(list)
        self._last_detectors: list[Instruction] = []
        self._observables: list[Instruction] = []

    def new_record(self) -> int:
        """A record number that is not in use yet."""
        return next(self._fresh_records)

    def spare_qubits(self, count: int) -> list[int]:
        """The lowest qubit numbers that neither the circuit nor an earlier call has taken."""
        if self._spare is None:
            self._spare = itertools.filterfalse(
                self.circuit.qubits().__contains__, itertools.count()
            )
        return list(itertools.islice(self._spare, count))

    def insert(
        self, place: Place, instructions: Iterable[Instruction], records: Iterable[int] = ()
    ) -> None:
        """Adds instructions after earlier inserts there; `records` numbers their measurements."""
        index, group = line_of(place), group_of(place)
        if place != place_at(len(self._lines)) and not 0 <= group <= self._group_count(index):
            raise ValueError(f"the circuit has no place {index, group}")
        pieces = self._pieces(instructions, records)
        self._inserts[index].setdefault(group, []).extend(pieces)

    def replace(
        self, place: Place, instructions: Iterable[Instruction], records: Iterable[int] = ()
    ) -> None:
        """Replaces one group. A measurement given the old record's number takes over its role."""
        index, group = line_of(place), group_of(place)
        if not 0 <= group < self._group_count(index) or group in self._replacements[index]:
            raise ValueError(f"the circuit has no group at {index, group}, or it is replaced twice")
        self._replacements[index][group] = self._pieces(instructions, records)

    def extend_detector(self, index: int, records: Iterable[int]) -> None:
        """XORs records into a detector, which moves later if it must, but keeps its index."""
        if not 0 <= index < self.circuit.num_detectors:
            raise ValueError(f"the circuit has no detector {index}")
        self._extensions[index] += map(record, records)

    def extend_observable(self, index: int, records: Iterable[int]) -> None:
        """XORs records into an observable, by a further OBSERVABLE_INCLUDE line."""
        if numbers := list(records):
            self.add_observable(index, numbers)

    def add_observable(self, index: int, records: Iterable[int]) -> None:
        """Adds an OBSERVABLE_INCLUDE line after the last of these records."""
        targets = parity(map(record, records))
        self._observables.append(Instruction("OBSERVABLE_INCLUDE", targets, (str(index),)))

    def add_detector(
        self,
        records: Iterable[int],
        coordinates: Iterable[float] = (),
        postselected: bool = False,
        comment: str = "",
    ) -> None:
        """Adds a detector, with its coordinates written as given.

        It comes after all the circuit's own detectors, so that those keep their indices.
        """
        detector = Instruction(
            "DETECTOR",
            parity(map(record, records)),
            tuple(map(number_text, coordinates)),
            comment=POSTSELECT_COMMENT if postselected else comment,
        )
        self._last_detectors.append(detector)

    def finish(self) -> Circuit:
        """The edited circuit. Inserted lines have the line number 0."""
        edited = self._edited_lines()
        body = rolled(self.circuit.body, edited)
        return Circuit((*body, *next(edited)), self.circuit.source, self.circuit.notices)

    def _group_count(self, index: int) -> int:
        if not 0 <= index < len(self._lines):
            return -1
        size = GROUP_SIZE.get(self._lines[index].name)
        return len(self._lines[index].targets) // size if size else 1

    def _pieces(self, instructions: Iterable[Instruction], records: Iterable[int]) -> list[_Piece]:
        lines = [line._replace(line=0) if line.line else line for line in instructions]
        counts = [measurement_count(line) for line in lines]
        numbers = list(records) or [self.new_record() for _ in range(sum(counts))]
        if len(numbers) != sum(counts):
            raise ValueError(f"{len(numbers)} record numbers for {sum(counts)} measurements")
        unused = iter(numbers)
        return [
            _Piece(line, list(itertools.islice(unused, count)), True)
            for line, count in zip(lines, counts, strict=True)
        ]

    def _edited_lines(self) -> Iterator[list[Instruction]]:
        """What becomes of each unrolled line, and then what follows the last one."""
        writer = RecordWriter()
        for observable in self._observables:
            if observable.targets:
                writer.write_when_ready(observable)
        readers = {
            id(line) for line, _ in written(self.circuit.body) if "r" in "".join(line.targets)
        }
        held_back = self._last_detectors
        measured = detectors = 0
        for index, line in enumerate(self._lines):
            reads = id(line) in readers
            if reads:
                line = absolute(line, measured)
            if line.name == "DETECTOR":
                if extension := self._extensions.get(detectors):
                    line = line._replace(targets=parity((*line.targets, *extension)))
                detectors += 1
            records = range(measured, measured + measurement_count(line))
            measured = records.stop
            pieces = [_Piece(line, records, False)]
            if index in self._inserts or index in self._replacements:
                pieces = _merged(self._split(index, line, records))
            for piece in pieces:
                if piece.line.name == "DETECTOR" and not piece.inserted:
                    writer.write_in_order(piece.line, keep_place=True)
                else:
                    writer.write(piece.line, piece.records, reads or piece.inserted)
            if index + 1 == len(self._lines) or self._lines[index + 1].name != "DETECTOR":
                if detectors == self.circuit.num_detectors:
                    for detector in held_back:
                        writer.write_in_order(detector, keep_place=False)
                    held_back = []
                writer.release()
            yield writer.take()
        for piece in _merged(self._inserts.get(len(self._lines), {}).get(0, [])):
            writer.write(piece.line, piece.records, True)
        for detector in held_back:
            writer.write_in_order(detector, keep_place=False)
        for observable in self._observables:
            if not observable.targets:
                writer.write_when_ready(observable)
        writer.release()
        writer.check_complete()
        yield writer.take()

    def _split(self, index: int, line: Instruction, records: range) -> Iterator[_Piece]:
        """The parts of an edited line, with the inserts between them."""
        inserts, replacements = self._inserts.get(index, {}), self._replacements.get(index, {})
        parts = groups(line)
        if not parts:
            yield from (*inserts.get(0, ()), _Piece(line, records, False))
            return
        if line.comment and len(replacements) == len(parts):
            yield _Piece(Instruction("", line=line.line, comment=line.comment), (), False)
        edits = [group for group, pieces in inserts.items() if pieces]
        cuts = sorted({0, len(parts), *edits, *replacements, *(g + 1 for g in replacements)})
        for start, stop in itertools.pairwise(cuts):
            yield from inserts.get(start, ())
            if start in replacements:
                yield from replacements[start]
            else:
                targets = tuple(itertools.chain.from_iterable(parts[start:stop]))
                yield _Piece(line._replace(targets=targets), records[start:stop], False)
                line = line._replace(comment="")
        yield from inserts.get(len(parts), ())


def _merged(pieces: Iterable[_Piece]) -> list[_Piece]:
    """The pieces, with neighbouring inserted lines of the same gate joined into one."""

    def gate(piece: _Piece) -> object:
        line = piece.line
        joins = piece.inserted and line.name in GROUP_SIZE and line.targets and not line.comment
        return (line.name, line.args, line.tag, line.spelling) if joins else object()

    result = []
    for _, equal in itertools.groupby(pieces, gate):
        run = list(equal)
        targets = tuple(target for piece in run for target in piece.line.targets)
        records = [number for piece in run for number in piece.records]
        result.append(_Piece(run[0].line._replace(targets=targets), records, run[0].inserted))
    return result
