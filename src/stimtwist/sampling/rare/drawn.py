"""From the drawn sets of classes to sets of real faults, and their weights at every strength.

A leaf of the tree says only which classes happen an odd number of times. Here each class gets its
number of faults and each fault its channel, as if channels could fire repeatedly. Throwing away the
sets in which one did leaves exactly the true distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.sparse import ranges
from stimtwist.sampling.rare import tree
from stimtwist.sampling.rare.bounds import Bounds, log_cosh
from stimtwist.sampling.rare.classes import Classes, Members
from stimtwist.sampling.rare.counted import ORDERS

_SETS_AT_ONCE = 1 << 13

# By the numbers of classes and of faults in a set: the sum of its weights, and of their squares.
# A set has a weight for each strength, then ORDERS for the positive terms of its series, and as
# many for the negative ones. All are relative to its odds at the tree's strength p, and the
# series is multiplied by p to the number of faults.
Tally = dict[tuple[int, int], np.ndarray]


class Drawn(NamedTuple):
    """What one part of a walk gave, and the work that it took."""

    tally: Tally
    steps: int


def add_to(total: Tally, more: Tally) -> None:
    """Adds one tally to another."""
    for key, sums in more.items():
        total[key] = total.get(key, 0.0) + sums


def _numbers(means: np.ndarray, least: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Poisson numbers, given that each is its `least` (1 or 2) plus an even number."""
    numbers = least.copy()
    terms = means**least / least
    left = rng.random(len(means)) * np.where(
        least == 1, np.sinh(means), 2 * np.sinh(means / 2) ** 2
    )
    while (more := (left >= terms) & (terms > 0)).any():
        left = np.where(more, left - terms, -1.0)
        terms = terms * means**2 / ((numbers + 1) * (numbers + 2))
        numbers += 2 * more
    return numbers


def _channels(members: Members, p: float, classes: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """A channel for a fault of each class, in proportion to its odds. `spots` are in [0, 1)."""
    owners, odds = members.owners, members.odds(p)
    reach = np.cumsum(odds / np.bincount(owners, odds)[owners])  # Class j ends at j + 1.
    entries = np.searchsorted(reach, classes + spots, side="right")
    return members.channels[entries.clip(members.starts[classes], members.starts[classes + 1] - 1)]


@dataclass(frozen=True)
class Source:
    """All that a worker needs. `strengths` go up to `p`, at which the tree has its `bounds`."""

    classes: Classes
    p: float
    bounds: Bounds
    strengths: np.ndarray

    def draw(
        self,
        *,
        harmful: bool,
        least_faults: int,
        log_intensities: np.ndarray,
        part: int,
        parts: int,
        rng: np.random.Generator,
    ) -> Drawn:
        """One part of a walk, as in `tree.sample`. Sets of too few faults are left out."""
        leaves = tree.sample(
            self.classes.layout,
            self.bounds,
            harmful=harmful,
            log_intensities=log_intensities,
            part=part,
            parts=parts,
            rng=rng,
        )
        total: Tally = {}
        ends = np.cumsum(leaves.marks)
        for start in range(0, int(leaves.marks.sum()), _SETS_AT_ONCE):
            numbers = np.arange(start, min(start + _SETS_AT_ONCE, ends[-1]), dtype=np.int64)
            which = np.searchsorted(ends, numbers, side="right")
            sizes = leaves.starts[which + 1] - leaves.starts[which]
            classes = leaves.classes[ranges(leaves.starts[which], sizes)]
            for size, totals in self._sets(sizes, classes, least_faults, rng):
                weights = self._weights(totals)
                sums = np.array([weights.sum(axis=0), (weights**2).sum(axis=0)])
                add_to(total, {(size, totals.shape[1]): sums})
        return Drawn(total, leaves.steps)

    def _sets(
        self, sizes: np.ndarray, classes: np.ndarray, least_faults: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Sets of faults, by their number of odd classes. A row holds its channels' totals."""
        members, odds = self.classes.members, self.bounds.odds
        class_count, channel_count = max(len(odds), 1), max(len(members.totals), 1)
        odd = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes) * class_count + classes
        # Another class happens at all with chance 1 - 1 / cosh, so whenever it is hit at this rate.
        hit = np.repeat(np.arange(len(odds)), rng.poisson(len(sizes) * log_cosh(odds)))
        hit_sets = rng.integers(len(sizes), size=len(hit), dtype=np.int64)
        even = hit_sets * class_count + hit
        keys, is_even = np.divmod(np.sort(np.concatenate([2 * odd, 2 * even + 1])), 2)
        is_first = np.diff(keys, prepend=-1) > 0
        sets, classes = np.divmod(keys[is_first], class_count)
        numbers = _numbers(odds[classes], 1 + is_even[is_first], rng)
        sets, classes = np.repeat(sets, numbers), np.repeat(classes, numbers)
        channels = _channels(members, self.p, classes, rng.random(len(classes)))
        faults = np.sort(sets * channel_count + channels)
        counts = np.bincount(sets, minlength=len(sizes))
        starts, is_wanted = np.cumsum(counts) - counts, counts >= least_faults
        is_wanted[faults[1:][np.diff(faults) == 0] // channel_count] = False
        totals = members.totals[faults % channel_count]
        kinds, base = sizes * (counts.max() + 1) + counts, counts.max() + 1
        for kind in np.flatnonzero(np.bincount(kinds[is_wanted])):
            size, count = divmod(kind, base)
            firsts = starts[is_wanted & (kinds == kind)]
            yield int(size), totals[firsts[:, None] + np.arange(count)]

    def _weights(self, totals: np.ndarray) -> np.ndarray:
        """The weights of each set, as in a Tally."""
        odds = np.ones((len(totals), len(self.strengths)))
        series = np.zeros((len(totals), ORDERS))
        series[:, 0] = np.prod(1 - totals * self.p, axis=1)
        for total in totals.T[:, :, None]:
            odds *= self.strengths / self.p * (1 - total * self.p) / (1 - total * self.strengths)
            for order in range(1, ORDERS):
                series[:, order] -= (1 - total[:, 0]) * series[:, order - 1]
        return np.hstack([odds, series.clip(0), (-series).clip(0)])
