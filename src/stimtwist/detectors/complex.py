"""The detector complex: every bit as a parity of local, logical and outcome variables."""

from dataclasses import dataclass
from functools import cached_property

from stimtwist.detectors.frame_choice import Variables, open_to_convention
from stimtwist.detectors.history_basis import FreeBits
from stimtwist.detectors.trellis import Outcome
from stimtwist.graph.determinism import Verdict
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ReadZ, Sum
from stimtwist.support.errors import Notice
from stimtwist.text.circuit import Circuit
from stimtwist.text.places import Place


@dataclass(frozen=True)
class Complex:
    """Variables are numbered: checks, boundary, logicals, outcomes."""

    verdict: Verdict  # on the circuit as written, whose graph has the same bits as `graph`
    graph: Graph
    checks: list[FreeBits]
    declared_count: int  # The checks start with those of the declared detectors.
    logicals: list[FreeBits]
    names: list[int]  # of the logicals: their observable indices, where they have one
    outcomes: list[Outcome]
    boundary: list[FreeBits]  # checks left free by a twisted boundary
    parities: list[frozenset[int]]  # by bit: its check, boundary and logical variables
    guessed: bool  # whether the logicals include histories that may be local
    stated: set[int]  # the variables whose frames inputs, observables or phase gates state
    notices: list[Notice]
    basis: str = "Z"
    overruled: bool = False  # whether the circuit states other frames than its gates assume

    @property
    def circuit(self) -> Circuit:
        return self.graph.circuit

    @property
    def first_logical(self) -> int:
        return len(self.checks) + len(self.boundary)

    @property
    def first_outcome(self) -> int:
        return self.first_logical + len(self.logicals)

    @cached_property
    def conventional(self) -> list[int]:
        """The names of the logical variables whose Pauli frames nothing in the circuit states."""
        first, histories = self.first_logical, self.checks + self.boundary + self.logicals
        if not self.outcomes or self.stated.issuperset(range(first, len(histories))):
            return []
        variables = Variables(self.graph, histories, first, self.parities)
        loose = open_to_convention(variables, self.outcomes)
        return [self.names[variable - first] for variable in loose if variable not in self.stated]

    @cached_property
    def outcome_places(self) -> list[Place]:
        return [self.graph.records[outcome.record].place for outcome in self.outcomes]

    @cached_property
    def later_outcomes(self) -> dict[int, frozenset[int]]:
        """By bit, where it has any: the outcomes, still to come at its birth, that flip it."""
        seeds: dict[int, list[int]] = {}
        for number, outcome in enumerate(self.outcomes):
            for bit in outcome.free_bits:
                seeds.setdefault(bit, []).append(number)
        later = {bit: frozenset(numbers) for bit, numbers in seeds.items()}
        empty: frozenset[int] = frozenset()
        known = 0
        for step in self.graph.steps:
            if known == len(self.outcomes):
                break
            if isinstance(step, Sum) and (step.before in later or step.control in later):
                total = later.get(step.before, empty) ^ later.get(step.control, empty)
                if total and min(total) < known:
                    total = frozenset(number for number in total if number >= known)
                if total:
                    later[step.bit] = total
            elif isinstance(step, ReadZ) and step.record == self.outcomes[known].record:
                known += 1
        return later

    def pending_outcomes(self, bit: int, place: Place) -> frozenset[int]:
        """The outcomes that flip a bit and are still to come at a place."""
        later = self.later_outcomes.get(bit, ())
        return frozenset(j for j in later if self.outcome_places[j] >= place)
