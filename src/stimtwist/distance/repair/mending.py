"""Plans flags against the harmful sets, tries them, and plans again until none is left."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from stimtwist.distance.harmful_sets import HarmfulSets
from stimtwist.distance.repair.catalogue import Catalogue
from stimtwist.distance.repair.own_noise import OwnNoise
from stimtwist.distance.repair.planner import Plan, Planner
from stimtwist.distance.repair.spots import Spots
from stimtwist.distance.repair.timeline import Timeline
from stimtwist.distance.repair.trial import Threat, Trial
from stimtwist.distance.repair.wiring import Flag, NoRoom, Wiring
from stimtwist.graph.basis_choice import judged
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone

# In the steps of the exhaustive search.
_THREAT_BUDGET = 3 * 10**9
_RATE_BUDGET = 15 * 10**8  # for each of the first two terms of a repair's error rate
_RATES_BUDGET = 6 * 10**9  # the same for all rivals
_MOST_SETS = 20_000  # of classes, that one trial reports
_THREATS, _SAMPLES = 1_500, 1_100
_ROUNDS = 30  # of planning and trying, for one repair
_TURNS = 100_000  # of annealing, after which no further rival is planned
_RIVALS = 8  # repairs that are compared, if the budgets allow
_PROGRESS = 0.9  # Spare flags are planned anew while two rivals lower the rate by this factor.
_TRIES_AS_GATES = 2


class Obstacle(NamedTuple):
    """Why a distance was not reached. With no attribute set, the search for flags gave up.

    Attributes:
        lines: The first and last line of a harmful set that no flag can see.
        at_once: Whether all the faults of that set are in one layer.
        unproven: Whether there were too many sets of faults to try.
    """

    lines: tuple[int, int] | None = None
    at_once: bool = False
    unproven: bool = False


class _GiveUp(Exception):
    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle


class Mended(NamedTuple):
    """The best circuit found, its proven distance, and what stood in the way of the next."""

    circuit: Circuit
    wiring: Wiring
    distance: int
    obstacle: Obstacle | None


class _Mender:
    def __init__(self, circuit: Circuit, radius: float | None, seed: int) -> None:
        self.timeline = timeline = Timeline(circuit)
        self.noise, self.spots, self.seed = OwnNoise(timeline), Spots(timeline, radius), seed
        self.bare = Trial(timeline, self.wired([]))
        self._catalogue: Catalogue | None = None

    def wired(self, flags: list[Flag]) -> Wiring:
        return Wiring(self.timeline, self.noise, self.spots, flags)

    def flags(self, plan: Plan) -> list[Flag]:
        taps = self._catalogue.taps if self._catalogue else []
        return [Flag(tuple(taps[number] for number in flag)) for flag in plan]

    def trial(self, flags: list[Flag]) -> Trial | None:
        """None if the flags have too few spots, or if the circuit cannot be judged with them."""
        try:
            return Trial(self.timeline, self.wired(flags))
        except (NoRoom, InputError):
            return None

    def threats(self, trial: Trial, distance: int, most: int) -> list[Threat]:
        """Harmful sets of fewer faults than this. If there are none, that is proven."""
        try:
            witness = trial.witness(distance - 1)
        except InputError:
            raise _GiveUp(Obstacle(unproven=True)) from None
        if witness is None:
            return []
        threats = [trial.threat(witness)]
        for size in sorted({len(witness), distance - 1}):
            sets = trial.harmful(size, _THREAT_BUDGET, _MOST_SETS)
            threats += trial.threats(
                sets.larger_than(0 if size == len(witness) else len(witness)), most
            )
        return threats

    def _require_visible(self, catalogue: Catalogue, threats: list[Threat]) -> None:
        hidden = catalogue.hidden(threats)
        spans = [(min(t.lines), max(t.lines)) for t, h in zip(threats, hidden, strict=True) if h]
        if spans:
            timeline = self.timeline
            first, last = min(spans, key=lambda ends: ends[1] - ends[0])
            lines = (timeline.lines[first].line, timeline.lines[last].line)
            raise _GiveUp(Obstacle(lines, timeline.moment_of(first) == timeline.moment_of(last)))

    def _settle(
        self, planner: Planner, propose: Callable[[Plan], Plan | None], plan: Plan, distance: int
    ) -> tuple[Plan, Trial] | None:
        """A plan that is proven to reach the distance."""
        for _ in range(_ROUNDS):
            proposal = propose(plan)
            if proposal is None:
                return None
            trial = self.trial(self.flags(proposal))
            if trial is None:
                plan = proposal[1:]
                continue
            plan, threats = proposal, self.threats(trial, distance, _THREATS // 3)
            if not threats:
                return plan, trial
            planner.demand(threats, plan, distance)
        return None

    def _planner(self, distance: int) -> Planner:
        """A planner that knows the harmful sets of the bare circuit."""
        threats = self.threats(self.bare, distance, _THREATS)
        if self._catalogue is None:
            graph = judged(self.timeline.circuit).graph
            trouble = [error for threat in threats for error in threat.errors]
            parts = (self.timeline, self.noise, self.spots)
            self._catalogue = Catalogue(*parts, graph, self.bare.closings(), trouble)
        self._require_visible(self._catalogue, threats)
        planner = Planner(self._catalogue, self.timeline, self.noise, self.seed)
        planner.demand(threats, [], distance)
        return planner

    def reach(self, distance: int, most_flags: int | None, *, is_last: bool) -> list[Flag]:
        """The best flags found that give this distance.

        Each rival teaches the planner what its own faults add to the error rate.
        """
        planner = self._planner(distance)
        sizes, budget = range(distance, distance + 2), _RATE_BUDGET * (3 if most_flags else 1)
        sets = HarmfulSets.estimated(self.bare.classes, sizes, budget)[0]
        planner.prefer(self.bare.samples(sets, _SAMPLES), [])
        unit, steps = sets.rate / _SAMPLES, 0
        rivals: list[tuple[int, int, float, Plan]] = []
        for _ in range(_RIVALS if is_last else 1):
            best = min(reversed(rivals), key=lambda rival: rival[:3], default=None)
            if best and most_flags and len(best[-1]) <= most_flags:
                rates = [rival[2] for rival in rivals]
                if len(rates) > 3 and min(rates) >= _PROGRESS * min(rates[:-2]):
                    break
                richer = partial(planner.quietest, flags=most_flags)
                settled = self._settle(planner, richer, best[-1], distance)
            elif best and (planner.turns > _TURNS or steps > _RATES_BUDGET):
                break
            else:
                settled = self._settle(planner, planner.fewest, [], distance)
            if settled is None and not rivals:
                raise _GiveUp(Obstacle())
            if settled is None:
                continue
            plan, trial = settled
            sets, work = HarmfulSets.estimated(trial.classes, sizes, budget)
            steps += work
            count = min(round(sets.rate / unit), 2 * _SAMPLES) if unit else 0
            planner.prefer(trial.samples(sets, count), plan)
            size = (0, 0) if len(plan) <= (most_flags or 0) else (len(plan), sum(map(len, plan)))
            rivals.append((*size, sets.rate, plan))
        return self.flags(sorted(min(reversed(rivals), key=lambda rival: rival[:3])[-1]))

    def signed(self, flags: list[Flag]) -> list[Flag]:
        """The flags, inverted where they would read 1 without noise."""
        circuit = self.timeline.circuit
        clifford = backbone(self.wired(flags).written_into(circuit, self.timeline.places))
        signs = clifford.to_stim().reference_detector_and_observable_signs()[0]
        own = signs[circuit.num_detectors :].tolist()
        return [flag._replace(inverted=sign) for flag, sign in zip(flags, own, strict=False)]

    def with_trivial_gates(self, flags: list[Flag], distance: int) -> list[Flag]:
        """Trades flags for pairs of one-qubit gates, where that keeps the distance."""
        failures = 0
        for number, flag in enumerate(flags):
            if len(flag.taps) == 2 and failures < _TRIES_AS_GATES:
                traded = [*flags[:number], flag._replace(as_gates=True), *flags[number + 1 :]]
                trial = self.trial(traded)
                if trial and trial.witness(distance - 1) is None:
                    flags = traded
                else:
                    failures += 1
        return flags


def mended(
    circuit: Circuit, now: int, wanted: int, radius: float | None, most_flags: int | None, seed: int
) -> Mended:
    """The circuit, whose distance is `now`, with flags for `wanted` or as near as they get."""
    mender = _Mender(circuit, radius, seed)
    flags, obstacle = [], None
    for distance in range(now + 1, wanted + 1):
        try:
            flags, now = mender.reach(distance, most_flags, is_last=distance == wanted), distance
        except _GiveUp as stop:
            obstacle = stop.obstacle
            break
    flags = mender.signed(flags)
    # A flag that is only there for the rate could always be traded, and at a loss.
    wiring = mender.wired(flags if most_flags else mender.with_trivial_gates(flags, now))
    return Mended(wiring.written_into(circuit, mender.timeline.places), wiring, now, obstacle)
