"""Undoes a logical gate by its ideal inverse, which acts on copies of the logical variables."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.emit.copies import Slice, adding, representatives
from stimtwist.emit.insert import frame_flips, line
from stimtwist.graph.steps import Drop, ReadX
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import option, plural
from stimtwist.text.instructions import COPY_CHECK, Instruction, is_noisy_line
from stimtwist.text.noise import ideal
from stimtwist.text.phase_gates import phase_instructions
from stimtwist.text.places import START, Place, just_before, line_of, next_line, place_at
from stimtwist.text.rewrite import Rewrite

_MOST_SLICES = 100  # tried in a row, for one set of variables


@dataclass
class Undo:
    """Adds the ideal inverse of a logical action to a circuit that is being rewritten.

    Attributes:
        span: The places of the first and the last gate.
        last_inserted: The place of the last gate that the rewrite adds, perhaps with noise.
        checks: Whether copies get ideal Z checks. Without them, no detector is added.
        readouts: For each copy that ends in an X measurement: the bits in it, and its record.
    """

    rewrite: Rewrite
    complex: Complex
    span: tuple[Place, Place]
    last_inserted: Place = START
    checks: bool = True
    readouts: list[tuple[list[int], int]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def add(self, logical: Polynomial, dialect: str, voting: bool = False) -> None:
        """Undoes the action just before the readout if all its variables are there.

        Otherwise the copies wait for the end of the circuit, where they are undone and measured.
        With `voting`, a spread variable gets enough copies for a decoder to take their majority.
        """
        variables = sorted({variable for monomial in logical for variable in monomial})
        spare = dict(zip(variables, self.rewrite.spare_qubits(len(variables)), strict=True))
        inverse: list[Instruction] = []
        for monomial, turns in logical.items():
            inverse += phase_instructions(-turns % 1, [spare[v] for v in monomial], dialect)
        slices, spread = self._slices(variables or range(len(self.complex.logicals)))
        if not variables:
            slices, spread = [(max(slices, key=lambda s: s[0].index)[0], [])] if slices else [], []
        if len(slices) == 1 and not spread:
            copy = slices[0][0].copying(spare)
            self._insert(*slices[0], line("R", *spare.values()) + copy + inverse + copy)
            return
        copied: dict[int, list[int]] = {}
        for slice_, held in slices:
            targets = {variable: spare[variable] for variable in held}
            self._insert(slice_, held, line("R", *targets.values()) + slice_.copying(targets))
            copied |= {variable: slice_.bits_of(variable) for variable in held}
        for variable in spread:
            copied[variable] = self._copy_in_pieces(variable, spare[variable], voting)
        if variables:
            self.readouts = [(copied[v], self.rewrite.new_record()) for v in variables]
            closing = ideal(inverse + line("MX", *spare.values()))
            self.rewrite.insert(self.complex.graph.end, closing, [r for _, r in self.readouts])
            self._extend_observables()

    def _extend_observables(self) -> None:
        verdict = self.complex.verdict
        for copied, record in self.readouts:
            holding = parity_of(verdict.regions.x_part[bit] for bit in copied)
            for index in verdict.observables(holding):
                self.rewrite.extend_observable(index, [record])

    def _insert(self, slice_: Slice, held: list[int], gates: list[Instruction]) -> None:
        products: list[str] = []
        records: list[int] = []
        if self.checks:
            lines = self.complex.circuit.unrolled()
            noisy = (k for k in reversed(range(len(lines))) if is_noisy_line(lines[k]))
            last_noisy = next(noisy, None)  # A circuit without noise may get some later.
            calm = max(place_at((last_noisy or 0) + 1), self.last_inserted)
            quiet = last_noisy is not None and calm <= slice_.place
            products, records = slice_.checking(self.rewrite, held, calm if quiet else None)
        if products or gates:
            self.rewrite.insert(slice_.place, ideal(line("MPP", *products) + gates), records)

    def _copy_in_pieces(self, variable: int, target: int, voting: bool) -> list[int]:
        """Copies a variable that no wires hold at any one time, and gives the bits in the copy."""
        complex_, rewrite = self.complex, self.rewrite
        name, end = complex_.names[variable], complex_.graph.end
        copies = representatives(complex_, variable, voting)[: None if self.checks else 1]
        if not copies:
            raise InputError(
                f"cannot undo the gate: no qubits hold logical variable {name}, even over several"
                " rounds, so there is nothing for an inverse gate to act on.",
                f"A circuit without {option('undo')} can still be written and checked.",
                source=complex_.circuit.source,
            )
        qubits = [target, *rewrite.spare_qubits(len(copies) - 1)]
        frames = PauliFrames(complex_.graph, complex_.outcomes, (p.bit for c in copies for p in c))
        by_place: dict[Place, list[Instruction]] = defaultdict(list)
        by_place[min(piece.place for pieces in copies for piece in pieces)] += line("R", *qubits)
        framed = []
        for qubit, pieces in zip(qubits, copies, strict=True):
            for piece in pieces:
                by_place[piece.place] += adding(qubit, [(piece.qubit, piece.flipped)])
            shift = parity_of(frames.shifts[piece.bit] for piece in pieces)
            framed.append((qubit, frames.in_records(shift)))
        for place, gates in by_place.items():
            rewrite.insert(place, ideal(gates))
        records = [rewrite.new_record() for _ in qubits[1:]]
        comparing = line("CX", *(q for other in qubits[1:] for q in (target, other)))
        comparing += line("M", *qubits[1:])
        rewrite.insert(end, ideal(frame_flips(frames, framed) + comparing), records)
        for record in records:
            rewrite.add_detector([record], comment=f"{COPY_CHECK} {target}")
        against = (
            f"The copy is compared with others by {plural(len(records), 'ideal detector')}."
            if records
            else "A fault that flips only this copy counts as an error too."
        )
        self.notices.append(
            Notice(
                f"Logical variable {name} is spread over time, so it is copied in"
                f" {plural(len(copies[0]), 'piece')}. {against}"
            )
        )
        return [piece.bit for piece in copies[0]]

    def _slices(self, variables: Iterable[int]) -> tuple[list[tuple[Slice, list[int]]], list[int]]:
        """Where to copy which variables, and the variables that no single time holds.

        One that outlasts the gates is copied just before its readout. Any other is copied before
        the first gate if it is there already, so that the ideal checks do not help the gates.
        """
        first, after = line_of(self.span[0]), line_of(next_line(just_before(self.span[1])))
        chosen: list[tuple[Slice, list[int]]] = []
        spread = []
        for last, together in self._readouts(variables):
            if found := self._latest(together, last, min(after, last + 1)):
                chosen.append((found, together))
                continue
            for variable in together:
                found = (
                    self._latest([variable], last, after)
                    or self._latest([variable], min(first, last), 0)
                    or self._latest([variable], last, first)
                )
                if found:
                    chosen.append((found, [variable]))
                else:
                    spread.append(variable)
        merged: dict[int, tuple[Slice, list[int]]] = {}
        for slice_, held in chosen:
            merged.setdefault(slice_.index, (slice_, []))[1].extend(held)
        return list(merged.values()), spread

    def _latest(self, variables: list[int], last: int, first: int) -> Slice | None:
        """The latest slice that holds the variables, before one of these lines."""
        steps = self.complex.graph.line_steps
        acting = (k for k in range(last, first - 1, -1) if k == last or steps[k] < steps[k + 1])
        slices = (Slice(self.complex, index) for index in islice(acting, _MOST_SLICES))
        return next((slice_ for slice_ in slices if slice_.holds(variables)), None)

    def _readouts(self, variables: Iterable[int]) -> list[tuple[int, list[int]]]:
        """The variables by the layer that ends them, with the first line there that reads data."""
        complex_, graph = self.complex, self.complex.graph
        wanted = {complex_.first_logical + variable for variable in variables}
        ending: dict[int, int] = {}  # the last step that reads a variable or leaves it open
        for index, step in enumerate(graph.steps):
            if isinstance(step, ReadX) or isinstance(step, Drop) and step.bit in graph.outputs:
                ending |= dict.fromkeys(wanted & complex_.parities[step.bit], index)
        stops = [stop for _, stop in graph.layers]
        by_layer: dict[int, list[int]] = defaultdict(list)
        for variable in sorted(wanted):
            index = ending.get(variable, len(graph.steps) - 1)
            is_read = isinstance(graph.steps[index], ReadX)
            by_layer[bisect_right(stops, index) if is_read else len(stops)].append(variable)
        every = (segment for segments in graph.segments.values() for segment in segments[1:])
        ends = (segment.start for segment in every if segment.bit < 0)
        open_end = line_of(min(ends, default=graph.end))
        return [
            (
                open_end
                if layer == len(stops)
                else self._first_read(graph.layers[layer], min(ending[v] for v in of), set(of)),
                [variable - complex_.first_logical for variable in of],
            )
            for layer, of in sorted(by_layer.items())
        ]

    def _first_read(self, layer: list[int], step: int, variables: set[int]) -> int:
        """The first line of a layer, up to a step, that destroys a Z check or these variables."""
        complex_, graph = self.complex, self.complex.graph
        reads = [s for s in graph.steps[min(layer[0], step) : step + 1] if isinstance(s, ReadX)]
        lines = [line_of(graph.records[read.record].place) for read in reads]
        checked = Slice(complex_, lines[0]).checked_bits() if lines[0] < lines[-1] else set()
        return min(
            index
            for read, index in zip(reads, lines, strict=True)
            if read.bit in checked or variables & complex_.parities[read.bit]
        )
