"""Random outcomes as parities of records: the Pauli frames that they put on later bits.

A frame is a bit mask: 1 for a fixed flip, and 2 << j for the record of outcome j.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import bits
from stimtwist.detectors.trellis import Outcome
from stimtwist.graph.graph import Graph
from stimtwist.text.places import Place

# A phase on a product of factors. Each has the parities whose histories hold it, and its outcomes.
Exposed = tuple[Fraction, Sequence[tuple[frozenset[int], frozenset[int]]]]


class PauliFrames:
    """The frames on some bits of a graph.

    Attributes:
        shifts: by bit, 1 if the circuit's Paulis flip it, plus 2 << j if outcome variable j does.
        variables: each outcome variable as a frame. It is its record, less what earlier outcomes
            and Paulis contribute to that.
    """

    def __init__(self, graph: Graph, outcomes: Sequence[Outcome], wanted: Iterable[int]) -> None:
        self.graph, self.outcomes = graph, outcomes
        seeds: dict[int, int] = defaultdict(int)
        for number, outcome in enumerate(outcomes):
            for bit in outcome.free_bits:
                seeds[bit] |= 2 << number
        self.shifts: list[int] = graph.propagate(seeds, 0, one=1, keep=set(wanted))
        self._places = [graph.records[outcome.record].place for outcome in outcomes]
        self.variables: list[int] = []
        for number, outcome in enumerate(outcomes):
            earlier = self.of_record(outcome.record) ^ 2 << number
            self.variables.append(self.in_records(earlier) ^ 2 << number)

    def of_record(self, number: int) -> int:
        """The shift of a record as it is reported; 0 for an X-type one."""
        record = self.graph.records[number]
        return self.shifts[record.bit] ^ record.inverted if record.bit >= 0 else 0

    def in_records(self, shift: int) -> int:
        """A sum of outcome variables and the constant, as a frame."""
        return parity_of([shift & 1, *(self.variables[j] for j in bits(shift >> 1))])

    def known_at(self, bit: int, place: Place) -> int:
        """The frame that the Paulis and the outcomes before a place put on a bit."""
        return self.in_records(self.shifts[bit] & (2 << bisect_left(self._places, place)) - 1)

    def records(self, frame: int) -> list[int]:
        return [self.outcomes[j].record for j in bits(frame >> 1)]

    def outcomes_on(self, bit: int) -> frozenset[int]:
        return frozenset(bits(self.shifts[bit] >> 1))


def sign_dependence(terms: Iterable[Exposed], ignored: Collection[int] = ()) -> dict[int, int]:
    """For each parity whose sign the terms make depend on outcomes, those, as 2 << j each."""
    phases: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for turns, factors in terms:
        for share, subset in as_parities(turns, factors):
            if (2 * share).denominator > 1 and (outcomes := parity_of(s for _, s in subset)):
                for parity in parity_of(held for held, _ in subset):
                    for outcome in outcomes:
                        phases[parity, outcome] -= 2 * share
    dependence: dict[int, int] = defaultdict(int)
    for (parity, outcome), phase in phases.items():
        if phase % 1 and outcome not in ignored:
            dependence[parity] |= 2 << outcome
    return dependence


def fixed_terms_exposed(
    graph: Graph, holding: Sequence[frozenset[int]], frames: PauliFrames
) -> list[Exposed]:
    """The circuit's own terms, for `sign_dependence`. `frames` must cover their bits."""
    return [
        (term.turns, [(holding[bit], frames.outcomes_on(bit)) for bit in term.bits])
        for term in graph.all_terms()
        if not term.is_pauli
    ]


def term_bits(graph: Graph) -> set[int]:
    return {bit for term in graph.all_terms() for bit in term.bits}
