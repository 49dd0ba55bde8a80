"""The weights of the classes at one noise strength, and bounds on what each can lead to."""

from typing import NamedTuple

import numpy as np

from stimtwist.sampling.rare.classes import Layout, Members


class Bounds(NamedTuple):
    """Arrays by class.

    A class is in a set if it happens an odd number of times, which gives it the weight
    tanh(odds). The bounds suppose that every later group is lucky enough to need no class.

    Attributes:
        odds: The summed odds of each class's members.
        opening: Its weight times the bound on the rest, if it fires its own column.
        closing: The same, if it clears that column.
        opening_from: The sum of `opening` from this class on. Plus 1, it bounds all that follows.
        closing_from: The sum of `closing` from this class to the end of its group.
    """

    odds: np.ndarray
    weights: np.ndarray
    opening: np.ndarray
    closing: np.ndarray
    opening_from: np.ndarray
    closing_from: np.ndarray

    @classmethod
    def at(cls, p: float, members: Members, layout: Layout) -> "Bounds":
        count = len(layout.groups)
        odds = np.bincount(members.owners, members.odds(p), count).astype(np.float64)
        weights = np.tanh(odds)
        opening, closing, opening_from, closing_from = ([0.0] * (count + 1) for _ in range(4))
        goes_on = np.append(np.diff(layout.groups) == 0, False).tolist()
        each = zip(range(count), weights.tolist(), layout.is_free().tolist(), strict=True)
        for j, weight, is_free in reversed(list(each)):
            partners = closing_from[j + 1] if goes_on[j] else 0.0
            closing[j] = weight * (1 + opening_from[j + 1])
            opening[j] = closing[j] if is_free else weight * partners
            opening_from[j] = opening_from[j + 1] + opening[j]
            closing_from[j] = partners + closing[j]
        return cls(odds, weights, *map(np.array, (opening, closing, opening_from, closing_from)))

    @property
    def log_scale(self) -> float:
        """The logarithm of the odds that every class happens an even number of times."""
        return float(log_cosh(self.odds).sum())

    @property
    def log_mass(self) -> float:
        """The logarithm of the bound on the odds of all kept shots. A walk's cost follows it."""
        return float(np.log1p(self.opening_from[0])) + self.log_scale


def log_cosh(x: np.ndarray) -> np.ndarray:
    """Accurate for small and large x."""
    small = np.minimum(x, 20)
    return np.log1p(2 * np.sinh(small / 2) ** 2) + (x - small)
