"""Ideal copies of logical variables on spare qubits, with the checks that make them trustworthy.

A variable that some live qubits hold at one time is copied there, after ideal Z checks. One that is
spread over many rounds is copied piece by piece, several times over, and the copies are compared.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.derived import flows
from stimtwist.detectors.history_basis import basis_of
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.emit.insert import frame_flips, line
from stimtwist.graph.dual import dual
from stimtwist.graph.graph import Graph, Segment
from stimtwist.graph.regions import declared_regions
from stimtwist.graph.steps import Sum
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import noiseless_qubits
from stimtwist.text.places import Place, line_of, place_at
from stimtwist.text.rewrite import Rewrite


def adding(target: int, sources: Iterable[tuple[int, int]]) -> list[Instruction]:
    """The gates that add bits to a qubit. Each is given by its qubit and its Hadamard frame."""
    pairs = list(sources)
    turned = line("H", *(qubit for qubit, flipped in pairs if flipped))
    return turned + line("CX", *(q for qubit, _ in pairs for q in (qubit, target))) + turned


class Slice:
    """What the qubits hold just before one line."""

    def __init__(self, complex_: Complex, index: int) -> None:
        self.complex, self.index, self.place = complex_, index, place_at(index)
        graph = complex_.graph
        segments = ((q, graph.segment_at(q, self.place)) for q in sorted(graph.segments))
        self.live = {q: s for q, s in segments if s and s.bit >= 0 and s.bit not in graph.idle}
        reference = noiseless_qubits(complex_.circuit, self.live)
        self._qubits = sorted(self.live, key=lambda qubit: qubit in reference)
        self._rank = {qubit: number for number, qubit in enumerate(self._qubits)}
        self._span, self._position = Span(), dict[int, int]()
        self._related = 0  # the qubits that take part in a Z check
        for number, qubit in enumerate(self._qubits):
            bit = self.live[qubit].bit
            pending = complex_.pending_outcomes(bit, self.place)
            held = [*complex_.parities[bit], *(complex_.first_outcome + j for j in pending)]
            self._related |= self._span.add(self._mask(held), 1 << number) or 0

    def _mask(self, variables: Iterable[int]) -> int:
        return mask_of(self._position.setdefault(v, len(self._position)) for v in variables)

    def logical_z(self, variable: int) -> list[int] | None:
        """Live qubits whose parity is a logical variable, if there are any."""
        rest, members = self._span.reduce(self._mask([self.complex.first_logical + variable]))
        return None if rest else [self._qubits[number] for number in bits(members)]

    def holds(self, variables: Iterable[int]) -> bool:
        """Whether all these variables can be copied here."""
        hidden = any(segment.hidden_turn for segment in self.live.values())
        return not hidden and all(self.logical_z(variable) is not None for variable in variables)

    def checked_bits(self) -> set[int]:
        """The bits that take part in a Z check."""
        return {self.live[self._qubits[number]].bit for number in bits(self._related)}

    def bits_of(self, variable: int) -> list[int]:
        return [self.live[qubit].bit for qubit in self.logical_z(variable) or ()]

    def copying(self, spare: dict[int, int]) -> list[Instruction]:
        """The gates that copy each variable to its spare qubit. They also remove the copies."""
        wanted = {variable: self.bits_of(variable) for variable in spare}
        frames = self._frames(bit for of in wanted.values() for bit in of)
        gates, framed = [], []
        for variable, target in spare.items():
            qubits = self.logical_z(variable) or ()
            gates += adding(target, ((q, self.live[q].flipped) for q in qubits))
            known = (frames.known_at(bit, self.place) for bit in wanted[variable])
            framed.append((target, parity_of(known)))
        return gates + frame_flips(frames, framed)

    def checking(
        self, rewrite: Rewrite, variables: list[int], calm: Place | None
    ) -> tuple[list[str], list[int]]:
        """Declares the Z checks here as detectors, and gives their products and records.

        `calm` is where the circuit's noise ends, if that is before this slice. The checks that the
        circuit makes from there on are ideal already, and are left out. Otherwise a detector that
        reads a check later is compared with the ideal result, so that a fault fires only one.
        """
        graph, live = self.complex.graph, self.live
        detectors, observables, mixed = self._declared_operators()
        if calm is not None and variables:
            readout = Span([*detectors, *observables, *mixed])
            if all(
                self._ranks(self.logical_z(variable) or ()) in readout for variable in variables
            ):
                return [], []  # An ideal Y readout, with all the checks that it relies on.
        frames = self._frames(segment.bit for segment in live.values())
        # What a Z-type observable will read is a logical operator, and must not become a detector.
        known = Span([*observables, *(() if calm is None else detectors)])
        products, records = [], []
        for qubits, earlier in self._z_checks(variables or range(len(self.complex.logicals))):
            if known.add(mask := self._ranks(qubits)) is not None:
                continue
            if calm is not None and earlier and graph.records[min(earlier)].place >= calm:
                continue
            shifts = [frames.shifts[live[q].bit] for q in qubits]
            sign = "!" if parity_of([*shifts, *map(frames.of_record, earlier)]) & 1 else ""
            products.append(sign + "*".join(f"{'ZX'[live[q].flipped]}{q}" for q in qubits))
            records.append(rewrite.new_record())
            rewrite.add_detector([*sorted(earlier), records[-1]])
            if mask in detectors:
                rewrite.extend_detector(detectors[mask], [*sorted(earlier), records[-1]])
        return products, records

    def _ranks(self, qubits: Iterable[int]) -> int:
        return mask_of(self._rank[qubit] for qubit in qubits)

    def _frames(self, wanted: Iterable[int]) -> PauliFrames:
        return PauliFrames(self.complex.graph, self.complex.outcomes, wanted)

    def _declared_operators(self) -> tuple[dict[int, int], list[int], list[int]]:
        """The Z parts here of the Z-type detectors, with their indices; of the Z-type observables;
        and of the observables that have an X part too.
        """
        closed = self.complex.verdict.graph
        regions = declared_regions(closed).rewind(closed.line_steps[self.index])
        parts: dict[int, int] = defaultdict(int)
        x_type = set(closed.postselected)
        for qubit, segment in self.live.items():
            x_type |= regions.x_part[segment.bit]
            for parity in regions.z_part[segment.bit]:
                parts[parity] |= self._ranks([qubit])
        count = len(closed.detectors)
        return (
            {part: k for k, part in parts.items() if k < count and k not in x_type},
            [part for k, part in parts.items() if k >= count and k not in x_type],
            [part for k, part in parts.items() if k >= count and k in x_type],
        )

    def _z_checks(self, variables: Iterable[int]) -> list[tuple[list[int], frozenset[int]]]:
        """The Z stabilizers of the variables' blocks, each with the latest records that give it."""
        view = dual(self.complex.graph, self.index)
        basis = basis_of(view)
        found = filter(None, flows(view, basis.local + basis.unclear, keep_outputs=True))
        checks = [(sorted(view.outputs[bit] for bit in f.outputs), f.records) for f in found]
        checks = [check for check in checks if check[0] and self.live.keys() >= set(check[0])]
        blocks = ParityUnionFind(len(self._rank))
        for qubits, _ in checks:
            for qubit in qubits[1:]:
                blocks.join(self._rank[qubits[0]], self._rank[qubit])

        def block(qubit: int) -> int:
            return blocks.find(self._rank[qubit])[0]

        wanted = {
            block(qubit) for variable in variables for qubit in self.logical_z(variable) or ()
        }
        return [check for check in checks if block(check[0][0]) in wanted]


class Piece(NamedTuple):
    """A bit, and when and where to copy it."""

    bit: int
    place: Place
    qubit: int
    flipped: int


def representatives(complex_: Complex, variable: int, voting: bool) -> list[list[Piece]]:
    """Disjoint sets of bits whose parity is a logical variable, given the random outcomes.

    Two faults can flip one copy and nothing else. A Z on each of its n pieces is a logical error,
    so more than n/2 copies that must agree leave the distance as it is. A majority takes n copies.
    """
    graph, parities = complex_.graph, complex_.parities
    homes = {
        segment.bit: (qubit, segment)
        for qubit, segments in graph.segments.items()
        for segment in segments[::-1]
        if segment.bit >= 0 and parities[segment.bit] and not segment.hidden_turn
    }
    free = [bit for bit in graph.free_bits() if bit in homes]
    # A free bit is an ancilla's, and the lightest kind of piece. Sums are the last resort.
    candidates = (
        free if _sum_to(complex_, variable, free) else free + sorted(homes.keys() - {*free})
    )
    found: list[list[int]] = []
    while chosen := _sum_to(complex_, variable, candidates):
        found.append(chosen)
        if len(found) >= (len(found[0]) | 1 if voting else len(found[0]) // 2 + 1):
            break
        candidates = [bit for bit in candidates if bit not in chosen]
    uses: dict[int, list[int]] = {bit: [] for chosen in found for bit in chosen}
    for index, step in enumerate(graph.steps):
        if isinstance(step, Sum) and step.control in uses:
            uses[step.control].append(index)
    return [[_piece(graph, *homes[bit], uses[bit]) for bit in chosen] for chosen in found]


def _sum_to(complex_: Complex, variable: int, candidates: Sequence[int]) -> list[int]:
    span = Span()
    for number, bit in enumerate(candidates):
        span.add(mask_of(complex_.parities[bit]), 1 << number)
    rest, members = span.reduce(1 << complex_.first_logical + variable)
    return [] if rest else [candidates[number] for number in bits(members)]


def _piece(graph: Graph, qubit: int, segment: Segment, uses: list[int]) -> Piece:
    """Halfway through the CX gates that a bit controls, one X on it always fires a detector."""
    if uses:
        middle = place_at(bisect_right(graph.line_steps, uses[len(uses) // 2]) - 1)
        there = graph.segment_at(qubit, middle)
        if there and there.bit == segment.bit and not there.hidden_turn:
            return Piece(segment.bit, middle, qubit, there.flipped)
    after_line = place_at(min(line_of(segment.start) + 1, line_of(graph.end)))
    place = after_line if graph.segment_at(qubit, after_line) == segment else segment.start
    return Piece(segment.bit, place, qubit, segment.flipped)
