"""Works in rounds until every row has its precision.

What a round does follows from the results before it and from counted steps, never from the clock.
So a seed fixes the results, whatever the workers. Only whole rounds count.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

import numpy as np

from stimtwist.sampling.rare.drawn import Drawn, Source
from stimtwist.study import rates
from stimtwist.study.experiment import Experiment
from stimtwist.study.jobs import Block, BlockStats, Parcel, Workers, run_blocks
from stimtwist.study.rare import results
from stimtwist.study.rare.intervals import half_width
from stimtwist.study.rare.results import RIGHT_MISS, WRONG_MISS
from stimtwist.study.rare.rows import RateRow
from stimtwist.study.rare.totals import Total
from stimtwist.study.rates import Rate
from stimtwist.support.progress import progress
from stimtwist.text.circuit import Circuit

_JOB_STEPS = 2 * 10**8
_CHEAP_STEPS = 10**7
_UNSEEN_WIDTH = 3.0  # stands in for the infinite width of a total of which nothing was seen
_FIRST_DRAWS = 3 * 10**4
_LOG_FINEST = 600.0  # Intensities stay within double precision.
_POLL_SECONDS = 0.2
_ANY_RATE = Rate(0.0, 0.0, 1.0)


class Round(NamedTuple):
    """Jobs, each as its arguments to `Workers.submit`, and what takes in all their results."""

    jobs: list[tuple[Any, ...]]
    finish: Callable[[list[Any]], None]


def _growth(width: float, goal: float, steps: float) -> float:
    """How many times as much to draw as so far. Long rounds are modest, since Ctrl-C drops one."""
    most = 63 if steps < 3 * 10**6 else 15 if steps < 3 * 10**8 else 4 if steps < 10**10 else 1
    return min(max(1.1 * min(width / goal, 100) ** 2 - 1, 0.2), most)


def _draw(parcel: Parcel, seed: list[int], options: dict[str, Any]) -> Drawn:
    source: Source = parcel.unpacked()
    return source.draw(rng=np.random.default_rng([*seed, options["part"]]), **options)


class SetRun:
    """The strengths that one tree serves. Those at the positions `rows` must become precise."""

    def __init__(self, source: Source, rows: Sequence[int], seed: list[int]) -> None:
        self.source, self._parcel = source, Parcel.of(source)
        self.wrong, self.right = (Total(source, harmful=each) for each in (True, False))
        self._rows, self._seed, self._rounds = rows, seed, 0

    def row(self, point: int, *, with_shares: bool = False) -> RateRow:
        p = float(self.source.strengths[point])
        shares = results.shares_at(point, self.wrong) if with_shares else ()
        return RateRow(p, *results.rates_at(point, self.wrong, self.right), shares)

    @property
    def half_width(self) -> float:
        return max((self.row(point).half_width for point in self._rows), default=0.0)

    def next_rounds(self, precision: float) -> list[Round]:
        """There are none if every row is precise, or can be made no more so."""
        totals = [total for total in (self.wrong, self.right) if not total.is_exact]
        if fresh := [total for total in totals if not total.steps]:
            top = int(self.source.strengths.argmax())
            first = math.log(_FIRST_DRAWS) - self.source.bounds.log_mass
            return [self._round(total, total.log_intensities(top, first), 1) for total in fresh]
        if 0 < self.wrong.steps < _CHEAP_STEPS:  # It costs nothing to fill in shares and series.
            precision /= 10
        points = [k for k in self._rows if self.row(k).half_width > precision]
        widths = {
            total: {
                k: half_width(total.odds(k, WRONG_MISS if total.harmful else RIGHT_MISS))
                for k in points
            }
            for total in totals
        }
        # The two widths add up, so work goes to the total whose width falls most for each step.
        totals.sort(key=lambda t: -min(max(widths[t].values(), default=0), _UNSEEN_WIDTH) / t.steps)
        for total in totals:
            wanted, most = [], 0.0
            for k in points:
                other = sum(widths[t][k] for t in totals if t is not total)
                goal = precision - min(other, precision / 2)
                growth = _growth(widths[total][k], goal, total.steps)
                intensities = total.log_intensities(k, total.log_resolution(k) + math.log(growth))
                if intensities[0] < _LOG_FINEST:
                    wanted.append(intensities)
                    most = max(most, growth)
            if wanted and (total is totals[0] or max(widths[total].values()) > precision / 2):
                parts = math.ceil(total.steps * most / _JOB_STEPS)
                return [self._round(total, np.max(wanted, axis=0), parts)]
        return []

    def _round(self, total: Total, log_intensities: np.ndarray, parts: int) -> Round:
        self._rounds += 1
        options = {
            "harmful": total.harmful,
            "least_faults": len(total.counted),
            "log_intensities": log_intensities,
            "parts": parts,
        }
        seed = [*self._seed, self._rounds]
        jobs = [(_draw, self._parcel, seed, {**options, "part": part}) for part in range(parts)]
        return Round(jobs, lambda drawn: total.add(log_intensities, drawn))


class ShotRun:
    """One row from plain shots."""

    def __init__(self, circuit: Circuit, p: float, can_harm: bool, seed: int) -> None:
        self._parcel = Parcel.of(
            Experiment.of(Circuit(circuit.body, circuit.source), None, (), None)
        )
        self._p, self._stream, self._can_harm = p, f"{seed} {p!r}", can_harm
        self._shot_steps = 100 + 10 * circuit.num_measurements
        self._counts = 0, 0, 0  # shots, kept shots and errors

    def row(self) -> RateRow:
        shots, kept, errors = self._counts
        error_rate = rates.rate(errors, kept) if self._can_harm else Rate(0.0, 0.0, 0.0)
        acceptance = rates.rate(kept, shots)
        return RateRow(self._p, acceptance or _ANY_RATE, error_rate or _ANY_RATE, method="shots")

    @property
    def half_width(self) -> float:
        return self.row().half_width

    def next_rounds(self, precision: float) -> list[Round]:
        if self.half_width <= precision:
            return []
        done = self._counts[0]
        growth = _growth(self.half_width, precision, done * self._shot_steps)
        end = done + max(math.ceil(done * growth), 1000)
        size = math.ceil(_JOB_STEPS / self._shot_steps)
        blocks = [Block(start, min(size, end - start)) for start in range(done, end, size)]
        return [Round([(run_blocks, self._parcel, self._stream, [b]) for b in blocks], self._add)]

    def _add(self, jobs: list[BlockStats]) -> None:
        counts = [(each.shots, each.shots - each.discards, each.errors) for [each] in jobs]
        shots, kept, errors = map(sum, zip(self._counts, *counts, strict=True))
        self._counts = shots, kept, errors


def _complete(each: Round, workers: Workers, deadline: float, label: str) -> bool:
    """Runs a round. False if the time ran out first."""
    waiting = list(enumerate(each.jobs))[::-1]
    running: dict[Future[Any], int] = {}
    outcomes: dict[int, Any] = {}
    with progress(label, len(waiting)) as bar:
        while waiting or running:
            if time.monotonic() > deadline:
                return False
            while waiting and len(running) < workers.slots():
                number, job = waiting.pop()
                running[workers.submit(*job)] = number
            finished, _ = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            outcomes.update((running.pop(future), workers.result(future)) for future in finished)
            bar.update(len(finished))
    each.finish([outcomes[number] for number in sorted(outcomes)])
    return True


def refine(
    runs: Sequence[SetRun | ShotRun], workers: Workers, precision: float, deadline: float
) -> None:
    """Gives the runs a round each in turn, until all are done or the time is up."""
    limit = math.inf  # The first turn is short, and without it nothing would be bounded.
    while runs:
        unfinished = []
        for run in runs:
            width = run.half_width
            so_far = f"±{100 * width:.2g}% so far" if width < 1 else "no estimate yet"
            rounds = run.next_rounds(precision)
            if not all(_complete(each, workers, limit, f"Sampling, {so_far}") for each in rounds):
                return
            unfinished += [run] * bool(rounds)
        runs, limit = unfinished, deadline
