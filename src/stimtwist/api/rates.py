"""The acceptance and the errors per kept shot, down to rates that no count of shots can reach."""

from __future__ import annotations

import html
import math
import os
import secrets
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from stimtwist.api.rates_json import RatesJson, row_json, term_json
from stimtwist.api.studies import noise_strengths
from stimtwist.distance.preparing import STAND_IN_NOISE
from stimtwist.emit.closing import closed_if_needed
from stimtwist.study.rare.rows import RateRow, Term
from stimtwist.study.rates import CONFIDENCE
from stimtwist.support import validate
from stimtwist.support.errors import Notice
from stimtwist.support.wording import command, listing, option
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.noise import UNIFORM_MODEL, is_noisy, own_gate_noise, with_noise_strength
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.view.plot import plot_format, save_figure
from stimtwist.view.rate_plot import rate_figure
from stimtwist.view.rate_table import rate_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FINEST = 1e-6
# Exact counting gets some seconds' work, and a small part of the time limit. Steps are counted, not
# timed, so that the machine does not change the result.
_COUNTING_STEPS, _COUNTING_STEPS_A_SECOND = 10**10, 5 * 10**7


class RateResult:
    """The result of `rate`. It prints as tables.

    Attributes:
        rows: One for each noise strength `p`, with `acceptance` and `error_rate`, each of which has
            a `value`, a `low` and a `high`. `shares` splits the errors by their number of faults,
            and `precise` says whether the precision was reached.
        series: The first terms of the error rate in x = p / (1 - p), each with its `power`, its
            `coefficient` as a value and an interval, and whether it is `exact`.
        curve: Rows for the plot, with more strengths. They have intervals but no set precision.
        precision: What was asked for.
        notices: How noise was added, and whatever else a reader of the rates should know.
        seed: The seed, drawn at random if none was given.
    """

    def __init__(
        self,
        rows: list[RateRow],
        series: list[Term],
        curve: list[RateRow],
        precision: float,
        notices: list[Notice],
        seed: int,
    ) -> None:
        self.rows, self.series, self.curve = rows, series, curve
        self.precision, self.notices, self.seed = precision, notices, seed

    def __str__(self) -> str:
        return rate_table(self.rows, self.series)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "<pre>{}</pre>".format(html.escape("\n".join([str(self), *self.notices])))

    def to_json(self) -> RatesJson:
        """What `stimtwist rate --json` prints."""
        return {
            "rows": list(map(row_json, self.rows)),
            "series": list(map(term_json, self.series)),
            "curve": list(map(row_json, self.curve)),
            "precision": self.precision,
            "confidence": CONFIDENCE,
            "seed": self.seed,
            "notices": list(map(str, self.notices)),
        }

    def plot(self) -> Figure:
        """A matplotlib figure of both rates with their bands, and of the shares."""
        return rate_figure(self.rows, self.curve)


class RateInterrupted(KeyboardInterrupt):
    """Ctrl-C during `rate`. `result` holds what was known by then, with its wider intervals."""

    def __init__(self, result: RateResult) -> None:
        super().__init__(result)
        self.result = result


def _prepared(circuit: Circuit, strengths: list[float]) -> tuple[Circuit, float, list[Notice]]:
    """The circuit closed and with noise, the strength of that noise, and what was done."""
    notices = list(circuit.notices)
    strongest = max(strengths, default=0.0)
    if not is_noisy(circuit):
        p = strongest or STAND_IN_NOISE
        which = "the uniform model" if strengths else f"p = {p}"
        notices.append(Notice(f"The circuit has no noise, so it gets {which}. {UNIFORM_MODEL}"))
        circuit = with_noise_strength(circuit, p)[0]
    else:
        p = own_gate_noise(circuit)[1]
        if strongest:
            with_noise_strength(circuit, strongest)  # refuses a probability above 1
        if set(strengths) - {p}:
            notices.append(
                Notice(
                    f"The circuit's own noise counts as p = {p:g}. For another p, every error"
                    f" probability is multiplied by p / {p:g}."
                )
            )
    circuit, closing = closed_if_needed(circuit)
    if not circuit.num_observables:
        cause = "The circuit has no observable, so no error can be counted."
        notices.append(Notice(cause, f"{command('annotate')} adds the missing ones."))
    return circuit, p, notices + closing


def rate(
    circuit: CircuitLike,
    *,
    noise: float | Iterable[float] | None = None,
    precision: float = 0.1,
    seed: int | None = None,
    max_seconds: float = 600,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    on_notice: Callable[[Notice], None] | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> RateResult:
    """The acceptance and the errors per kept shot, with every detector postselected.

    Small sets of faults are counted exactly, and all larger ones are sampled, so the intervals
    leave nothing out. A circuit whose gates make an observable random is first closed, as in
    `distance`. The result's `notices` say so.

    Args:
        circuit: A stim.Circuit, Circuit, path or text.
        noise: Strengths to sweep in one run. A noisy circuit has its probabilities scaled, and a
            noiseless one gets a uniform model. By default the circuit's own noise, or else 0.001.
        precision: The half-width of each 95% interval, relative to its value.
        seed: Fixes the results, whatever the workers, unless the time runs out.
        max_seconds: About when to stop with wider intervals. It may be `math.inf`.
        workers: How many processes sample; by default this one alone. With more, a script must
            make the call under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then sample instead.
        plot: A .png, .svg or .pdf file to draw the curves into.
        on_notice: Called with each notice as it arises.
        max_operations: The largest circuit to accept, after unrolling.

    Raises:
        InputError: If the circuit cannot be sampled exactly.
        RateInterrupted: On Ctrl-C, with the result so far.

    >>> twice = "X_ERROR(1e-5) 0 1\\nM 0 1\\nDETECTOR rec[-1] rec[-2]\\n"
    >>> twice += "OBSERVABLE_INCLUDE(0) rec[-1]"
    >>> print(f"{rate(twice).rows[0].error_rate.value:.5g}")
    1e-10
    """
    from stimtwist.study.jobs import forget_counters
    from stimtwist.study.rare.sweep import Sweep
    from stimtwist.study.workers import open_workers

    started = time.monotonic()
    precision = validate.number(precision, "The precision", _FINEST, 1)
    if max_seconds != math.inf:
        max_seconds = validate.number(max_seconds, "The time limit", 0)
    seed = secrets.randbits(52) if seed is None else validate.count(seed, "The seed")
    strengths = noise_strengths(noise)
    if plot is not None:
        plot_format(plot)
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        if on_notice is not None:
            on_notice(notice)

    pool = open_workers(workers, scheduler, notify)
    noisy, own, done = _prepared(load(circuit, max_operations), strengths)
    sweep = Sweep(noisy, own, strengths or [own], seed)
    for notice in done:
        notify(notice)

    def result(remedy: str) -> RateResult:
        rows = sweep.rows(precision)
        if rough := [f"{row.p:g}" for row in rows if not row.precise]:
            cause = f"The precision of {precision:g} was not reached at p = {listing(rough)}."
            notify(Notice(f"{cause} The intervals hold all the same.", remedy))
        found = RateResult(rows, sweep.series(), sweep.curve(precision), precision, notices, seed)
        if plot is not None:
            save_figure(found.plot(), plot)
        return found

    try:
        with pool as running:
            sweep.count(min(_COUNTING_STEPS, max_seconds * _COUNTING_STEPS_A_SECOND))
            # Reading a large circuit, or compiling on first use, must not take all the time.
            deadline = max(started + max_seconds, time.monotonic() + max_seconds / 2)
            sweep.sample(running, precision, deadline)
    except KeyboardInterrupt:
        raise RateInterrupted(result("")) from None
    finally:
        forget_counters()
    is_late = time.monotonic() >= deadline
    return result(f"Allow more time with {option('max_seconds')}." if is_late else "")
