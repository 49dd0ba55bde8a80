"""A circuit at several noise strengths: which run serves which strength, and what they found."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stimtwist.faults.model import model_of
from stimtwist.sampling.rare.bounds import Bounds
from stimtwist.sampling.rare.classes import classes_of
from stimtwist.sampling.rare.counted import counted
from stimtwist.sampling.rare.drawn import Source
from stimtwist.study.jobs import Workers
from stimtwist.study.rare import results
from stimtwist.study.rare.intervals import exactly, probability
from stimtwist.study.rare.rows import RateRow, Term
from stimtwist.study.rare.runs import SetRun, ShotRun, refine
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import with_noise_strength

_CURVE_POINTS = 13
_LOG_WASTE = math.log(4)  # the most walks that may stand for one shot, or for one at weaker noise
_LOG_LARGEST = 200.0  # keeps the tree's arithmetic within double precision


class Sweep:
    """The rates of a circuit whose own noise has strength `own`, scaled to each of `strengths`."""

    def __init__(self, circuit: Circuit, own: float, strengths: Sequence[float], seed: int) -> None:
        self._classes = classes = classes_of(model_of(circuit), own)
        self._strengths = strengths
        self._has_observables = circuit.num_observables > 0
        positive = sorted(p for p in strengths if p) or [own]
        lowest = positive[0] / (10 if len(positive) == 1 else 1)
        between = (float(f"{p:.3g}") for p in np.geomspace(lowest, positive[-1], _CURVE_POINTS))
        self._curve = sorted({*positive, *(p for p in between if 0 < p < positive[-1])})

        # One tree serves all the weaker noise too, unless its own is so strong that it is slow.
        served: list[tuple[Bounds, list[float]]] = []
        self._shot_runs: dict[float, ShotRun] = {}
        for p in reversed(self._curve):
            is_row = p in strengths
            bounds = self._bounds(p) if is_row or not served else None
            if bounds and not (served and served[-1][0].log_mass - bounds.log_mass < _LOG_WASTE):
                served.append((bounds, [p]))
            elif served:
                served[-1][1].append(p)
            elif is_row:
                noisy = circuit if p == own else with_noise_strength(circuit, p)[0]
                self._shot_runs[p] = ShotRun(noisy, p, classes, seed)
        if not served:  # The series needs a tree, at any strength.
            weak = 0.01 / classes.members.totals.sum()
            served.append((Bounds.at(weak, classes.members, classes.layout), [weak]))
        self._set_runs = [
            SetRun(
                Source(classes, points[0], bounds, np.array(points)),
                [k for k, p in enumerate(points) if p in strengths],
                [seed, number],
            )
            for number, (bounds, points) in enumerate(served)
        ]

    def _bounds(self, p: float) -> Bounds | None:
        """None where the noise is so strong that plain shots are the quicker."""
        members = self._classes.members
        if (members.totals * p).max(initial=0) > 0.99:
            return None
        bounds = Bounds.at(p, members, self._classes.layout)
        fits = bounds.log_mass < min(_LOG_LARGEST, _LOG_WASTE - members.log_faultless(p))
        return bounds if fits else None

    def count(self, max_steps: float) -> None:
        """Counts the small sets of faults, with at most this much work for each size."""
        runs = self._set_runs
        strengths = np.concatenate([run.source.strengths for run in runs])
        cuts = np.cumsum([len(run.source.strengths) for run in runs])[:-1]
        for harmful in (False, True):
            totals = [run.wrong if harmful else run.right for run in runs]
            for sums in counted(self._classes, strengths, harmful=harmful, max_steps=max_steps):
                for total, odds in zip(totals, np.split(sums.odds, cuts), strict=True):
                    total.counted.append(sums._replace(odds=odds))
                if totals[0].is_exact:
                    break

    def sample(self, workers: Workers, precision: float, deadline: float) -> None:
        """Samples the rest, until every row is precise or `time.monotonic()` is at the deadline."""
        refine([*self._set_runs, *self._shot_runs.values()], workers, precision, deadline)

    def _row(self, p: float, *, with_shares: bool) -> RateRow | None:
        row = self._shot_runs[p].row() if p in self._shot_runs else None
        if not p:
            row = RateRow(p, probability(exactly(0.5**self._classes.coins)), exactly(0.0))
        for run in self._set_runs:
            for point in np.flatnonzero(run.source.strengths == p):
                row = row or run.row(int(point), with_shares=with_shares)
        return row if row is None or self._has_observables else replace(row, error_rate=None)

    def rows(self, precision: float) -> list[RateRow]:
        """One for each strength, from what is known so far."""
        rows = filter(None, (self._row(p, with_shares=True) for p in self._strengths))
        return [replace(row, precise=row.half_width <= precision) for row in rows]

    def curve(self, precision: float) -> list[RateRow]:
        """The same by increasing strength, with points in between, or below a single one."""
        rows = filter(None, (self._row(p, with_shares=False) for p in self._curve))
        return [replace(row, precise=row.half_width <= precision) for row in rows]

    def series(self) -> list[Term]:
        """The first terms of the errors per kept shot."""
        return results.series(self._set_runs[-1].wrong, self._set_runs[-1].right)
