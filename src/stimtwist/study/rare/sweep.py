"""A circuit at several noise strengths: which run serves which strength, and what they found."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stimtwist.faults.model import model_of
from stimtwist.sampling.rare.bounds import Bounds
from stimtwist.sampling.rare.classes import Classes, classes_of
from stimtwist.sampling.rare.counted import counted
from stimtwist.sampling.rare.drawn import Source
from stimtwist.sampling.sampler import Sampler
from stimtwist.study.jobs import Workers
from stimtwist.study.rare import results
from stimtwist.study.rare.intervals import exactly, probability
from stimtwist.study.rare.rows import RateRow, Term
from stimtwist.study.rare.runs import SetRun, ShotRun, refine
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import with_noise_strength

_CURVE_POINTS = 13
_LOG_WASTE = math.log(4)  # the most walks that may stand for one shot, or for one at weaker noise
_LOG_LARGEST = 200.0  # keeps the tree's arithmetic within double precision


def _bounds(classes: Classes, p: float) -> Bounds | None:
    """None where the noise is so strong that plain shots are the quicker."""
    members = classes.members
    if (members.totals * p).max(initial=0) > 0.99:
        return None
    bounds = Bounds.at(p, members, classes.layout)
    fits = bounds.log_mass < min(_LOG_LARGEST, _LOG_WASTE - members.log_faultless(p))
    return bounds if fits else None


def _sources(classes: Classes, curve: Sequence[float], rows: Sequence[float]) -> list[Source]:
    """Trees for the strengths of the curve, strongest first. Too strong ones are left out.

    One tree serves all weaker noise too, unless its own is so strong that a row would be slow.
    """
    served: list[tuple[Bounds, list[float]]] = []
    for p in sorted(curve, reverse=True):
        bounds = _bounds(classes, p) if p in rows or not served else None
        if bounds and not (served and served[-1][0].log_mass - bounds.log_mass < _LOG_WASTE):
            served.append((bounds, [p]))
        elif served:
            served[-1][1].append(p)
    if not served:  # The series needs a tree, at any strength.
        weak = 0.01 / classes.members.totals.sum()
        served.append((Bounds.at(weak, classes.members, classes.layout), [weak]))
    return [Source(classes, points[0], bounds, np.array(points)) for bounds, points in served]


class Sweep:
    """The rates of a circuit whose own noise has strength `own`, scaled to each of `strengths`."""

    def __init__(self, circuit: Circuit, own: float, strengths: Sequence[float], seed: int) -> None:
        self._strengths, self._has_observables = strengths, circuit.num_observables > 0
        positive = sorted(p for p in strengths if p) or [own]
        lowest = positive[0] / (10 if len(positive) == 1 else 1)
        between = (float(f"{p:.3g}") for p in np.geomspace(lowest, positive[-1], _CURVE_POINTS))
        self._curve = sorted({*positive, *(p for p in between if 0 < p < positive[-1])})
        try:
            classes = classes_of(model_of(circuit), own)
        except InputError:  # The sampler takes larger circuits, and repeats any other refusal.
            self._noiseless_acceptance = Sampler(circuit).acceptance
            sources, can_harm = [], self._has_observables
        else:
            self._noiseless_acceptance = 0.5**classes.coins
            sources, can_harm = _sources(classes, self._curve, strengths), classes.can_harm
        self._set_runs = [
            SetRun(source, np.flatnonzero(np.isin(source.strengths, strengths)).tolist(), [seed, k])
            for k, source in enumerate(sources)
        ]
        self._shot_runs = {
            p: ShotRun(
                circuit if p == own else with_noise_strength(circuit, p)[0], p, can_harm, seed
            )
            for p in strengths
            if p and not any(p in source.strengths for source in sources)
        }

    def count(self, max_steps: float) -> None:
        """Counts the small sets of faults, with at most this much work for each size."""
        if not (runs := self._set_runs):
            return
        classes = runs[0].source.classes
        strengths = np.concatenate([run.source.strengths for run in runs])
        cuts = np.cumsum([len(run.source.strengths) for run in runs])[:-1]
        for harmful in (False, True):
            totals = [run.wrong if harmful else run.right for run in runs]
            for sums in counted(classes, strengths, harmful=harmful, max_steps=max_steps):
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
            row = RateRow(p, probability(exactly(self._noiseless_acceptance)), exactly(0.0))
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
        runs = self._set_runs
        return results.series(runs[-1].wrong, runs[-1].right) if runs else []
