"""The exact fate of shots with no hit, one or two, when every detector is postselected."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.sparse import Array, ranges
from stimtwist.faults.leftovers import Leftovers
from stimtwist.faults.quadratic import CERTAIN, SEEN
from stimtwist.faults.rows import Rows
from stimtwist.sampling.hits import Hits

_FEW_PAIRS, _MOST_PAIRS = 1 << 11, 1 << 17  # that are weighed one by one: always, and ever


class Chances(NamedTuple):
    """The chance that a shot is kept, and that it is kept with an error."""

    kept: float
    wrong: float


def _clipped(kept: float, wrong: float) -> Chances:
    """Rounding must not leave chances that cannot be."""
    kept = min(max(float(kept), 0.0), 1.0)
    return Chances(kept, min(max(float(wrong), 0.0), kept))


class _Matches:
    """The ordered pairs of positions whose keys add up to a given one."""

    def __init__(self, keys: Array, total: int) -> None:
        self._order = np.argsort(keys)
        ordered = keys[self._order]
        self._firsts = np.searchsorted(ordered, keys ^ total)
        self._counts = np.searchsorted(ordered, keys ^ total, side="right") - self._firsts
        self.count = int(self._counts.sum())

    def pairs(self) -> tuple[Array, Array]:
        ones = np.repeat(np.arange(len(self._order), dtype=np.int64), self._counts)
        return ones, self._order[ranges(self._firsts, self._counts)]


class FewHits:
    """Weighs every set of effects that the hashes do not rule out, when first asked."""

    def __init__(self, leftovers: Leftovers, hits: Hits) -> None:
        self._leftovers, self._hits = leftovers, hits

    def chances(self, size: int, shots: int) -> Chances | None:
        """For shots with `size` hits, at most 2. None if drawing `shots` of them is less work."""
        if size < 2:
            return self._one if size else self._none
        is_worth_it = self._effect_pairs.count <= min(max(shots, _FEW_PAIRS), _MOST_PAIRS)
        return self._two if is_worth_it and self._channel_pairs.count <= 16 * _MOST_PAIRS else None

    def _weighed(self, *effects: Array) -> np.ndarray:
        """Two rows of chances, for the sums of effect 0 and one entry of each array."""
        columns = np.column_stack([0 * effects[0], *effects])
        starts = np.arange(0, columns.size + 1, columns.shape[1], dtype=np.int64)
        silent, clean = self._leftovers.weigh(*self._hits.summed(Rows(starts, columns.ravel())))
        kept = np.where(silent == SEEN, 0.0, 0.5**silent)
        return np.array([kept, kept * np.where(clean == CERTAIN, 1.0, 1 - 0.5**clean)])

    @cached_property
    def _none(self) -> Chances:
        twice = np.zeros(1, np.int64)  # which cancels
        return _clipped(*self._weighed(twice, twice)[:, 0])

    @cached_property
    def _by_effect(self) -> np.ndarray:
        hashes = self._hits.hashes
        unseen = np.flatnonzero(hashes[1:] == hashes[0]) + 1
        chances = np.zeros((2, len(hashes)))
        chances[:, unseen] = self._weighed(unseen)
        return chances

    @cached_property
    def _one(self) -> Chances:
        return _clipped(*self._by_effect @ self._hits.rates / self._hits.rate)

    @cached_property
    def _effect_pairs(self) -> _Matches:
        """Of the effects from 1 on."""
        return _Matches(self._hits.hashes[1:], self._hits.hashes[0])

    @cached_property
    def _channel_pairs(self) -> _Matches:
        """Of faults. They include all those in one channel whose effects are a pair."""
        hits = self._hits
        channels = hits.fault_channels
        keys = np.random.default_rng(1).integers(1 << 62, size=channels.max() + 1)
        return _Matches(hits.hashes[hits.fault_effects] ^ keys[channels], hits.hashes[0])

    @cached_property
    def _two(self) -> Chances:
        """Any two effects, but where both hits are on one channel only the first one counts."""
        hits = self._hits
        channels, effects, rates = hits.fault_channels, hits.fault_effects, hits.fault_rates
        a, b = (positions + 1 for positions in self._effect_pairs.pairs())
        c, d = self._channel_pairs.pairs()
        shared = rates[c] * rates[d] * (channels[c] == channels[d])
        weights = np.concatenate([hits.rates[a] * hits.rates[b], -shared])
        a, b = np.concatenate([a, effects[c]]), np.concatenate([b, effects[d]])
        count = len(hits.rates)
        pairs, which = np.unique(np.minimum(a, b) * count + np.maximum(a, b), return_inverse=True)
        apart = self._weighed(pairs // count, pairs % count) @ np.bincount(
            which, weights, len(pairs)
        )
        together = self._by_effect[:, effects] @ (rates * np.bincount(channels, rates)[channels])
        return _clipped(*(apart + together) / hits.rate**2)
