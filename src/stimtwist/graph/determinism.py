"""Decides, without sampling, which declared detectors and observables are deterministic.

A parity of records has one history d. Its mean is the mean, over all histories h, of the phase
S(h + d) - S(h) and the sign of its Z-type records. So it is deterministic exactly when that phase
is constant. A cut keeps this exact as long as the phase depends on the cut's new bit by a sign.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from stimtwist.algebra.derivative import (
    PhaseSum,
    as_parities,
    constant_value,
    derivative,
    parity_of,
)
from stimtwist.algebra.gf2 import Span
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import Regions, declared_regions
from stimtwist.support.errors import InputError
from stimtwist.support.wording import as_typed, command, listing, plural


@dataclass
class Verdict:
    """Parities are numbered as in `declared_regions`: the detectors, then the observables."""

    graph: Graph
    regions: Regions
    random: set[int] = field(default_factory=set)
    undecided: set[int] = field(default_factory=set)
    clashing: set[int] = field(default_factory=set)  # random, and with no history

    def detectors(self, parities: set[int]) -> list[int]:
        return sorted(number for number in parities if number < len(self.graph.detectors))

    def observables(self, parities: set[int]) -> list[int]:
        indices = enumerate(sorted(self.graph.observables), len(self.graph.detectors))
        return [index for number, index in indices if number in parities]

    def moved_observables(self) -> list[int]:
        """The observables that phase gates make random, and that an inverse gate could restore."""
        return self.observables(self.random & self.touched() - self.clashing)

    def lost_observables(self) -> list[int]:
        """The observables that are random in the backbone itself."""
        return self.observables((self.random - self.touched()) | self.clashing)

    def touched(self) -> set[int]:
        """The parities whose histories meet a fixed term other than a Pauli."""
        terms = (term for term in self.graph.all_terms() if not term.is_pauli)
        return set().union(*(self.regions.x_part[bit] for term in terms for bit in term.bits))


class BitValues:
    """Bits as masks over the free bits, given that the postselected outcomes are 0."""

    def __init__(self, graph: Graph, wanted: set[int]) -> None:
        free = [bit for bit in graph.free_bits() if bit not in graph.virtual]
        self.position = {bit: position for position, bit in enumerate(free, 1)}
        seeds = {bit: 1 << position for bit, position in self.position.items()}
        self._values = graph.propagate(seeds, 0, one=1, keep=wanted)
        self.conditions: list[int] = []
        for detector in graph.postselected:
            records = [graph.records[record] for record in graph.detectors[detector]]
            if any(record.bit < 0 for record in records):
                raise graph.circuit.error(
                    graph.circuit.unrolled()[graph.detector_lines[detector]],
                    "only Z-type outcomes can be marked as postselected.",
                    "Remove the mark.",
                )
            self.conditions.append(
                parity_of([0, *(self._values[r.bit] ^ r.inverted for r in records)])
            )
        self._given = Span(condition for condition in self.conditions if condition > 1)

    def reduced(self, mask: int) -> int:
        return self._given.reduce(mask)[0]

    def __getitem__(self, bit: int) -> int:
        return self.reduced(self._values[bit])


def judge(graph: Graph) -> Verdict:
    """The verdict on every declared detector and observable."""
    regions = declared_regions(graph)
    verdict = Verdict(graph, regions)
    wanted = {bit for term in graph.terms if not term.is_clifford for bit in term.bits}
    if not wanted and not graph.postselected:
        regions.rewind()
        verdict.clashing = set().union(*(parities for _, parities in regions.clashes))
        verdict.random = verdict.clashing.union(*(of for _, of in regions.loose_ends()))
        return verdict
    values = BitValues(graph, wanted)
    pending: dict[int, PhaseSum] = defaultdict(list)

    def on_term(number: int) -> None:
        term = graph.terms[number]
        legs = [(values[bit], regions.x_part[bit]) for bit in term.bits]
        for turns, subset in as_parities(-2 * term.turns, legs):
            value, holders = subset[0]
            for other_value, other_holders in subset[1:]:
                value, holders = value ^ other_value, holders ^ other_holders
            change = (turns, value)
            for parity in holders:
                pending[parity].append(change)

    def on_cut(bit: int) -> frozenset[int]:
        settled = verdict.undecided.union(*(parities for _, parities in regions.clashes))
        signs = set()
        for parity in pending.keys() - settled:
            change = constant_value(*derivative(pending[parity], 1 << values.position[bit]))
            if change is None:
                verdict.undecided.add(parity)
            elif change:
                signs.add(parity)
        return frozenset(signs)

    regions.rewind(0, on_term, on_cut)
    verdict.clashing = set().union(*(parities for _, parities in regions.clashes))
    loose: dict[int, int] = defaultdict(int)
    for bit, parities in regions.loose_ends():
        for parity in parities:
            loose[parity] |= 1 << values.position[bit]
    failing = set(verdict.clashing)
    for parity in (loose.keys() | pending.keys()) - failing:
        phases = [*pending[parity], (Fraction(1, 2), values.reduced(loose[parity]))]
        if constant_value(Fraction(0), phases) is None:
            failing.add(parity)
    verdict.undecided = (
        failing if graph.postselected and graph.cuts else verdict.undecided & failing
    )
    verdict.random = failing - verdict.undecided
    return verdict


def describe_detectors(graph: Graph, detectors: list[int]) -> str:
    """'D4 at (2, 0, 1) on line 17, ...'"""
    coordinates = graph.circuit.detector_coordinates()
    lines = graph.circuit.unrolled()

    def describe(detector: int) -> str:
        place = ", ".join(f"{value:g}" for value in coordinates[detector])
        line = lines[graph.detector_lines[detector]].line
        return f"D{detector}" + (f" at ({place})" if place else "") + f" on line {line}"

    return listing(map(describe, detectors), 6)


def completing() -> str:
    """The call that mends a circuit's own gates, for a message."""
    return command(as_typed(shell="decorate --complete", python="complete"))


def require_sound_backbone(verdict: Verdict) -> None:
    """Refuses detectors that are random whatever phase gates the circuit holds."""
    graph = verdict.graph
    hopeless = verdict.random - verdict.touched()
    if graph.cuts:
        hopeless = set()
    elif graph.terms:
        hopeless |= verdict.clashing
    if detectors := verdict.detectors(hopeless):
        raise InputError(
            f"{plural(len(detectors), 'detector')} already random (not deterministic) without noise"
            f" or inserted gates: {describe_detectors(graph, detectors)}.",
            f"Correct their records, or delete all DETECTOR lines and run {command('annotate')}.",
            source=graph.circuit.source,
        )


def require_deterministic(verdict: Verdict) -> None:
    """Refuses a circuit unless all its detectors are known to be deterministic."""
    require_sound_backbone(verdict)
    graph = verdict.graph
    for parities, state in ((verdict.random, "already random"), (verdict.undecided, "undecided")):
        if detectors := verdict.detectors(parities):
            raise InputError(
                f"the gates in the circuit leave {plural(len(detectors), 'detector')} {state} (not"
                f" deterministic): {describe_detectors(graph, detectors)}.",
                f"{command('check')} names the gates, and {completing()} may mend them.",
                source=graph.circuit.source,
            )
