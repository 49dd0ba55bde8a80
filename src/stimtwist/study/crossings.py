"""Where the error rates of two sizes of a circuit cross, which estimates a threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stimtwist.study.rates import CONFIDENCE, Row

_DRAWS = 4000


@dataclass(frozen=True)
class Crossing:
    """Below the noise strength `p`, the larger circuit has the lower error rate.

    Attributes:
        smaller, larger: The names of the circuits. Size is the number of detectors.
        low, high: The ends of a 95% interval for the counting error; None beyond the sweep.
    """

    smaller: str
    larger: str
    model: str
    p: float
    low: float | None
    high: float | None


def _zero_of(strengths: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """For each row of log ratios, where it rises through 0; 0 or inf if outside the sweep.

    Of several such places, it takes the one with the most weight on the right side of 0.
    """
    sums = np.cumsum(np.pad(ratios, ((0, 0), (1, 0))), axis=1)
    below = sums.argmin(axis=1)  # how many strengths lie below the crossing
    left = np.clip(below - 1, 0, len(strengths) - 2)
    before, after = (ratios[np.arange(len(ratios)), left + k] for k in (0, 1))
    share = np.clip(before / np.minimum(before - after, -1e-300), 0, 1)
    inside = strengths[left] * (strengths[left + 1] / strengths[left]) ** share
    return np.select([below == 0, below == len(strengths)], [0.0, np.inf], inside)


def _crossing(smaller: dict[float, Row], larger: dict[float, Row]) -> Crossing | None:
    shared = sorted(p for p in smaller if p in larger and smaller[p].errors + larger[p].errors)
    if len(shared) < 2:
        return None
    # Half a count each way (Jeffreys' prior) keeps a rate with no errors finite.
    errors = np.array([[rows[p].errors for p in shared] for rows in (smaller, larger)]) + 0.5
    kept = np.array([[r[p].shots - r[p].discards for p in shared] for r in (smaller, larger)]) + 1.0
    drawn = np.random.default_rng(0).beta(errors, kept - errors, (_DRAWS, *errors.shape))
    rates = np.concatenate([[errors / kept], drawn])
    p, *others = _zero_of(np.array(shared), np.log(rates[:, 1] / rates[:, 0])).tolist()
    if not 0 < p < np.inf:
        return None
    tail = int(_DRAWS * (1 - CONFIDENCE) / 2)
    others.sort()
    low, high = (end if 0 < end < np.inf else None for end in (others[tail], others[-1 - tail]))
    one, other = smaller[shared[0]], larger[shared[0]]
    return Crossing(one.circuit, other.circuit, one.model, p, low, high)


def crossings(rows: Sequence[Row]) -> list[Crossing]:
    """The crossing of each size with the next, where the sweep holds one.

    Rates are joined by straight lines on logarithmic axes.
    """
    curves: dict[str, dict[tuple[int, str, str], dict[float, Row]]] = {}
    for row in rows:
        if row.p and row.error_rate:
            key = row.detectors, row.circuit, row.digest
            curves.setdefault(row.model, {}).setdefault(key, {})[row.p] = row
    found = (
        _crossing(by_size[smaller], by_size[larger])
        for by_size in curves.values()
        for smaller, larger in pairwise(sorted(by_size))
        if smaller[0] < larger[0]
    )
    return [crossing for crossing in found if crossing]
