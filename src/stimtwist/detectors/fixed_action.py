"""What the gates already in a circuit do: the logical action, and which gates break what."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import TypedDict

from stimtwist.algebra.derivative import (
    PhaseSum,
    as_parities,
    constant_value,
    derivative,
    parity_of,
)
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.polynomial import Polynomial, expand
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.pauli_frames import PauliFrames, term_bits
from stimtwist.graph.determinism import Verdict
from stimtwist.text.instructions import groups, qubits_in
from stimtwist.text.places import Place, group_of, line_of


class FixedAction:
    """The circuit's own terms as phases on parities of the complex's variables."""

    def __init__(self, complex_: Complex) -> None:
        self.complex = complex_
        graph = complex_.graph
        self.frames = PauliFrames(graph, complex_.outcomes, term_bits(graph))
        # A parity is a set of variables. A fixed flip of it only turns the phase round.
        self.phases: list[tuple[Fraction, frozenset[int]]] = []
        self.paulis: list[tuple[Fraction, frozenset[int]]] = []
        for term in graph.all_terms():
            for share, subset in as_parities(term.turns, term.bits):
                shift = parity_of(self.frames.shifts[bit] for bit in subset)
                variables = parity_of(complex_.parities[bit] for bit in subset).union(
                    complex_.first_outcome + j for j in bits(shift >> 1)
                )
                phase = (-share if shift & 1 else share, variables)
                (self.paulis if term.is_pauli else self.phases).append(phase)

    def logical(self, directions: Iterable[int] | None = None) -> Polynomial:
        """The phase as a function of the logical variables, where all others are 0.

        `directions` are combinations of the logical variables, as masks, to use in their place.
        """
        first, count = self.complex.first_logical, len(self.complex.logicals)
        chosen = [1 << k for k in range(count)] if directions is None else list(directions)
        merged: dict[int, Fraction] = defaultdict(Fraction)
        for turns, variables in self.phases + self.paulis:
            merged[mask_of(v - first for v in variables if first <= v < first + count)] += turns
        return expand(
            (turns % 1, ([k for k, way in enumerate(chosen) if (way & mask).bit_count() % 2],))
            for mask, turns in merged.items()
        )

    def effective_directions(self) -> list[int]:
        """A basis of the logical variables, less the combinations that the action ignores."""
        action = self.logical()
        used = sorted({variable for monomial in action for variable in monomial})
        if len(used) > 10:
            return [1 << variable for variable in used]
        terms = [(mask_of(map(used.index, monomial)), turns) for monomial, turns in action.items()]
        values = [sum(t for m, t in terms if m & point == m) % 1 for point in range(1 << len(used))]
        ignored = Span(
            way
            for way in range(len(values))
            if all(value == values[point ^ way] for point, value in enumerate(values))
        )
        return [1 << variable for k, variable in enumerate(used) if ignored.add(1 << k) is None]

    def entangled_logicals(self) -> list[int]:
        """The logical variables whose phase also depends on local ones or on random outcomes.

        A sign that depends on outcomes does not count if the observable holds those outcomes.
        """
        complex_, graph = self.complex, self.complex.graph
        marked = [
            parity_of([0, *map(self.frames.of_record, graph.detectors[detector])])
            for detector in graph.postselected
        ]
        held = {complex_.first_outcome + j for shift in marked for j in bits(shift >> 1)}
        result = []
        for variable, name in enumerate(complex_.names, complex_.first_logical):
            position: dict[int, int] = {}
            phases: PhaseSum = [
                (-2 * turns, mask_of(position.setdefault(v, len(position) + 1) for v in of - held))
                for turns, of in self.phases
                if variable in of and (2 * turns).denominator > 1
            ]
            holding = defaultdict(list)
            for phase in phases:
                for spot in bits(phase[1]):
                    holding[spot].append(phase)
            records = graph.observables.get(name, ())
            folded = parity_of([0, *map(self.frames.of_record, records)])
            for other, spot in position.items():
                if complex_.first_logical <= other < complex_.first_outcome:
                    continue
                change = constant_value(*derivative(holding[spot], 1 << spot))
                outcome = other - complex_.first_outcome
                is_folded = outcome >= 0 and (not records or folded >> outcome + 1 & 1)
                if change is None or (change and not is_folded):
                    result.append(name)
                    break
        return result


class WrittenGate(TypedDict):
    """One gate of the user's circuit."""

    name: str
    qubits: list[int]
    line: int
    tick: int


def gates_touching(verdict: Verdict, parities: Iterable[int]) -> dict[int, list[WrittenGate]]:
    """For each of these parities, the gates of the circuit that its history runs through."""
    graph, wanted = verdict.graph, frozenset(parities)
    places: dict[int, dict[Place, None]] = {parity: {} for parity in wanted}
    for term in graph.all_terms():
        if not term.is_pauli:
            for bit in term.bits:
                for parity in verdict.regions.x_part[bit] & wanted:
                    places[parity][term.place] = None
    lines, split = graph.circuit.unrolled(), dict[int, list[tuple[str, ...]]]()

    def describe(place: Place) -> WrittenGate:
        index, group = line_of(place), group_of(place)
        if index not in split:
            split[index] = groups(lines[index])
        return {
            "name": lines[index].name,
            "qubits": qubits_in(split[index][group]),
            "line": lines[index].line,
            "tick": graph.tick_at(place),
        }

    return {parity: [describe(place) for place in sorted(of)] for parity, of in places.items()}
