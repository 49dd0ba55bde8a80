"""Flags and trivial gates that raise the fault distance of a circuit."""

import math
from typing import TYPE_CHECKING, NamedTuple, cast

from stimtwist.api.repair_json import AddedJson, RepairJson, StandingJson
from stimtwist.api.report import Report
from stimtwist.api.study_json import RateJson
from stimtwist.distance.preparing import prepared
from stimtwist.support import validate
from stimtwist.support.errors import NoSuchGateError, Notice
from stimtwist.support.wording import command, option, plural
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    from stimtwist.distance.repair.mending import Obstacle
    from stimtwist.distance.repair.wiring import Wiring
    from stimtwist.study.rates import Rate


class Added(NamedTuple):
    """What a repair adds.

    Attributes:
        flags: Each is a reset, a few two-qubit gates, a measurement and a detector.
        trivial_gates: Each is a pair of one-qubit gates that together do nothing.
        qubits: New ones.
        reused_qubits: Qubits of the circuit that serve as flags while they are idle.
        gates: Those of the flags and of the trivial gates.
        ticks: New ones.
    """

    flags: int = 0
    trivial_gates: int = 0
    qubits: int = 0
    reused_qubits: int = 0
    gates: int = 0
    ticks: int = 0

    def __str__(self) -> str:
        if not self.gates:
            return "nothing"
        parts = [plural(self.flags, "flag")]
        parts += [plural(self.trivial_gates, "trivial gate")] * bool(self.trivial_gates)
        reused = f" ({self.reused_qubits} idle reused)" * bool(self.reused_qubits)
        costs = [plural(self.qubits, "qubit") + reused, plural(self.gates, "gate")]
        return f"{' and '.join(parts)}: {', '.join(costs)}, {plural(self.ticks, 'tick')}"


class Standing(NamedTuple):
    """How good a circuit is. The rates are None if they were not asked for.

    Attributes:
        distance: Proven: fewer faults do no harm.
        error_rate: Errors per kept shot, with every detector postselected, at the circuit's noise.
        attempts: Shots for each that is kept.
    """

    distance: int
    error_rate: "Rate | None" = None
    attempts: "Rate | None" = None


class RepairResult(Report):
    """The result of `repair`.

    Attributes:
        circuit: The input with the repair, or with the best one found.
        reached: Whether the distance that was asked for is proven.
        added: The numbers of `flags`, `trivial_gates`, `qubits`, `gates` and `ticks`.
        before, after: The `distance`, `error_rate` and `attempts`. A rate has a `value` and a 95%
            interval from `low` to `high`.
        missing: If the distance was not reached, why not and what would help.
    """

    def __init__(
        self,
        circuit: Circuit,
        added: Added,
        before: Standing,
        after: Standing,
        missing: str,
        notices: list[Notice],
    ) -> None:
        self.circuit, self.added, self.before, self.after = circuit, added, before, after
        self.reached, self.missing, self.notices = not missing, missing, notices

    def to_json(self) -> RepairJson:
        """The result as `stimtwist repair --json` prints it."""

        def standing(state: Standing) -> StandingJson:
            rate, attempts = (cast(RateJson, r._asdict()) if r else None for r in state[1:])
            return {"distance": state.distance, "error_rate": rate, "attempts": attempts}

        return {
            "reached": self.reached,
            "added": cast(AddedJson, self.added._asdict()),
            "before": standing(self.before),
            "after": standing(self.after),
            "missing": self.missing,
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        before, after = self.before, self.after
        proven = (
            f"at least {after.distance}"
            if self.reached or self.added.gates
            else str(after.distance)
        )
        change = f"{before.distance} before, {proven} after" if self.added.gates else proven
        rows = [("Fault distance", change), ("Added", str(self.added))]
        for name, old, new in zip(
            ("Errors per kept shot", "Attempts"), before[1:], after[1:], strict=True
        ):
            if old and new:
                rows.append((name, _change(old, new) if self.added.gates else _interval(old)))
        return rows + [("Missing", self.missing)] * bool(self.missing)


def _interval(rate: "Rate") -> str:
    return "{:.4g} [{:.4g}, {:.4g}]".format(*rate)


def _change(old: "Rate", new: "Rate") -> str:
    text = f"{_interval(old)} before, {_interval(new)} after"
    if not (0 < old.value < math.inf and 0 < new.value < math.inf):
        return text
    factor = new.value / old.value
    return f"{text} ({max(factor, 1 / factor):.3g} times {'more' if factor > 1 else 'fewer'})"


def _added(wiring: "Wiring") -> Added:
    hosts = set(wiring.hosts.values())
    return Added(
        len(wiring.hosts),
        len(wiring.flags) - len(wiring.hosts),
        len(wiring.new_qubits),
        len(hosts) - len(wiring.new_qubits),
        sum(len(flag.taps) for flag in wiring.flags),
        wiring.added_ticks(),
    )


def _missing(obstacle: "Obstacle", reached: int, wanted: int, radius: float | None) -> Notice:
    """`reached` faults still do harm, or else it is not known whether they do."""
    start = f"Distance {wanted} is out of reach:"
    faults = plural(reached, "fault")
    if obstacle.unproven:
        return Notice(
            f"Distance {wanted} is not proven: there are too many sets of {faults} to try."
        )
    if not obstacle.lines:
        wider = f"a larger {option('radius')}, " * (radius is not None)
        return Notice(
            f"Distance {wanted} was not reached: every choice of flags that was tried left a"
            f" harmful set of {faults}.",
            f"The search is not exhaustive. Try {wider}another {option('seed')}, another round of"
            " checks, or a larger code.",
        )
    first, last = obstacle.lines
    where = f" at line {first}" if first == last else f" from line {first} to line {last}"
    cause = f"{start} {faults}{where * bool(first and last)} can do harm that no flag can see."
    if obstacle.at_once:
        return Notice(cause, "It takes a code of larger distance at that time.")
    return Notice(cause, "It takes another round of checks there.")


def _with_rates(
    state: Standing, circuit: Circuit, precision: float, seconds: float, seed: int
) -> tuple[Standing, bool]:
    """The standing with its rates, and whether they have the precision."""
    from stimtwist.api.rates import rate
    from stimtwist.study.rates import Rate

    row = rate(circuit, precision=precision, max_seconds=seconds, seed=seed).rows[0]
    value, high, low = (1 / kept if kept else math.inf for kept in row.acceptance)
    return state._replace(error_rate=row.error_rate, attempts=Rate(value, low, high)), row.precise


def _rate_notices(before: Standing, after: Standing, precise: bool) -> list[Notice]:
    notices = []
    if not precise:
        cause = "The time ran out before the rates had their precision."
        notices.append(Notice(cause, f"Raise {option('max_seconds')}, or use {command('rate')}."))
    old, new = before.error_rate, after.error_rate
    if old and new and new.value > old.value:
        makes = "makes" if new.low > old.high else "may make"
        notices.append(
            Notice(
                f"Warning: at the circuit's own noise the repair {makes} the error rate worse.",
                "Its larger distance pays only at weaker noise.",
            )
        )
    return notices


def repair(
    circuit: CircuitLike,
    min_distance: int,
    *,
    radius: float | None = None,
    flags: int | None = None,
    rates: bool = True,
    precision: float = 0.1,
    max_seconds: float = 60,
    seed: int = 0,
    max_operations: float = MAX_OPERATIONS,
) -> RepairResult:
    """Adds as few flags and trivial gates as it can, until a fault distance is proven.

    Everything in the circuit stays, and so does its logical action. What is added has the circuit's
    own noise. If the distance cannot be reached, the result holds the best circuit found.

    Args:
        circuit: Any that `distance` takes.
        min_distance: The distance to reach.
        radius: How far a flag may be from the qubits that it acts on: in the units of their
            coordinates, or without any, in steps along two-qubit gates.
        flags: Spend up to this many on a lower error rate, even if fewer give the distance.
        rates: Find the error rate and the attempts before and after, with `rate`.
        precision: The half-width of their 95% intervals, relative to their values.
        max_seconds: About how long each of the two rates may take.
        seed: For the search and the rates.
        max_operations: The largest circuit to accept, after unrolling.
    """
    from stimtwist.distance.bounds import harmful_set, require_observable
    from stimtwist.distance.repair.mending import Obstacle, mended

    wanted = validate.whole_number(min_distance, "The least distance", 1)
    radius = None if radius is None else validate.number(radius, "The radius", 0)
    flags = None if flags is None else validate.whole_number(flags, "The number of flags", 1, 1000)
    precision = validate.number(precision, "The precision", 1e-6, 1)
    max_seconds = (
        validate.number(max_seconds, "The time for a rate", 0)
        if max_seconds != math.inf
        else max_seconds
    )
    seed = validate.whole_number(seed, "The seed", 0)
    given = result = load(circuit, max_operations)
    require_observable(given)
    searched, notices = prepared(given)
    notices = [*given.notices, *notices]
    if searched is not given:
        notices.append(
            Notice("That is only to judge the circuit. The result is written without it.")
        )
    witness = harmful_set(searched, wanted - 1)
    before = after = Standing(len(witness) if witness else wanted)
    added, missing = Added(), ""
    if witness:
        result, wiring, reached, obstacle = mended(given, len(witness), wanted, radius, flags, seed)
        # The proof that counts is on the circuit as it is written.
        if wiring.flags and (left := harmful_set(prepared(result)[0], reached - 1)):
            reached, obstacle = len(left), Obstacle()
        added, after = _added(wiring), Standing(reached)
        missing = _missing(obstacle, reached, wanted, radius) if obstacle else ""
    if flags and added.flags > flags:
        notices.append(
            Notice(f"The distance takes {added.flags} flags, more than the {flags} given.")
        )
    if rates:
        before, precise = _with_rates(before, given, precision, max_seconds, seed)
        after, also = (
            _with_rates(after, result, precision, max_seconds, seed)
            if added.gates
            else (before, True)
        )
        notices += _rate_notices(before, after, precise and also)
    return RepairResult(Circuit(result.body, result.source), added, before, after, missing, notices)


def with_distance(circuit: Circuit, min_distance: int) -> Circuit:
    """The circuit, repaired if it needs that, with its notices and one on the distance.

    Raises:
        NoSuchGateError: The distance cannot be reached.
    """
    result = repair(circuit, min_distance, rates=False)
    if not result.reached:
        raise NoSuchGateError(
            str(result.missing), f"{command('repair')} writes the best circuit that it finds."
        )
    notices = list(circuit.notices)
    if result.added.gates:
        cause = f"The gates alone give distance {result.before.distance}. Added {result.added}."
        notices.append(Notice(cause, f"{command('repair')} has more options, and gives the rates."))
    notices.append(
        Notice(f"An exhaustive search proves a fault distance of at least {min_distance}.")
    )
    return Circuit(result.circuit.body, circuit.source, notices)
