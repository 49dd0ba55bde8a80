"""Draws the faults of many shots, at a cost for each fault and none for each channel.

A channel that fires with probability p is hit by a Poisson process of rate -ln(1 - p), and only
its first hit counts. So a shot is a Poisson number of independent hits, all from one table.
"""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.sparse import Array, offsets
from stimtwist.faults.rows import Rows, run_starts
from stimtwist.faults.sparse import SparseModel
from stimtwist.support.jit import STEPS_PER_ENTRY, STOP, Ints, compiles, hot, run, zeros

_RANDOM_BITS = 62
_CELL = 3  # a cell's threshold, then the label of the fault below it and of that above
_HALF = 31  # A label is a channel and an effect, and an effect is a row of shifts and one of flips.
_LOW = (1 << _HALF) - 1
STEPS_PER_HIT = 20
_STEPS_PER_SIFTED_HIT = 1
_MOST_SIFTED = 10  # Shots with more hits are not worth sifting in numpy.


def random_words(rng: np.random.Generator, count: int, bit_count: int) -> Array:
    """Uniform integers of this many bits."""
    words = rng.bit_generator.random_raw(count)
    words >>= np.uint64(64 - bit_count)
    return words.view(np.int64)


class _Faults(NamedTuple):
    """As in `SparseModel`, but a row may be there twice."""

    channels: Array
    probabilities: np.ndarray
    flip_row: Array
    shift_row: Array
    flips: Rows
    shifts: Rows

    def extended(
        self, channels: Array, chances: np.ndarray, flips: Rows, shifts: Rows
    ) -> "_Faults":
        numbers = np.arange(len(channels), dtype=np.int64)
        return _Faults(
            np.concatenate([self.channels, channels]),
            np.concatenate([self.probabilities, chances]),
            np.concatenate([self.flip_row, len(self.flips) + numbers]),
            np.concatenate(
                [self.shift_row, np.where(shifts.lengths, len(self.shifts) + numbers, 0)]
            ),
            Rows.stacked([self.flips, flips]),
            Rows.stacked([self.shifts, shifts]),
        )


def _from_likeliest(faults: _Faults) -> tuple[_Faults, int]:
    """Counts each channel from its likeliest outcome, which keeps the rate finite when p is 1.

    Also gives the sum of those outcomes, as an effect.
    """
    channels, chances = faults.channels, faults.probabilities
    spared = np.maximum(1 - np.bincount(channels, chances), 0.0)
    likelier = np.flatnonzero(chances > spared[channels])
    if not len(likelier):
        return faults, 0
    likelier = likelier[np.lexsort((-chances[likelier], channels[likelier]))]
    usual = likelier[run_starts(channels[likelier])]
    usual_of = np.full(len(spared), -1, np.int64)
    usual_of[channels[usual]] = usual
    moved = np.flatnonzero(usual_of[channels] >= 0)
    others = moved[usual_of[channels[moved]] != moved]
    sets = Rows.of([*zip(others.tolist(), usual_of[channels[others]].tolist(), strict=True), usual])
    flips = faults.flips.sums(Rows(sets.starts, faults.flip_row[sets.entries]))
    shifts = faults.shifts.sums(Rows(sets.starts, faults.shift_row[sets.entries]))
    rest = chances.copy()
    rest[others], rest[usual] = 0.0, spared[channels[usual]]  # A usual fault now undoes itself.
    faults = faults._replace(probabilities=rest).extended(
        np.append(channels[others], 0), np.append(chances[others], 0.0), flips, shifts
    )
    return faults, int(faults.shift_row[-1] << _HALF | faults.flip_row[-1])


def _alias_table(rates: np.ndarray, labels: Array) -> tuple[Array, int]:
    """Walker's alias table for `_draw`, and the number of random bits in a threshold."""
    if not len(rates):
        return np.zeros(_CELL, np.int64), _RANDOM_BITS
    index_bits = (len(rates) - 1).bit_length()
    shift, likeliest = _RANDOM_BITS - index_bits, int(rates.argmax())
    shares, own = np.zeros(1 << index_bits, np.int64), np.full(1 << index_bits, labels[likeliest])
    shares[: len(rates)], own[: len(rates)] = rates / rates.sum() * 2.0**_RANDOM_BITS, labels
    shares[likeliest] += (1 << _RANDOM_BITS) - int(shares.sum())  # the rounding errors
    # Each small cell is filled up by the first large one that has any surplus left. A large one
    # that gives too much is filled up by the next.
    surplus = shares - (1 << shift)
    small, large = np.flatnonzero(surplus < 0), np.flatnonzero(surplus > 0)
    needed, given = offsets(-surplus[small]), np.cumsum(surplus[large])
    other = own.copy()
    other[small] = own[large[np.searchsorted(given, needed[:-1], side="right")]]
    other[large[:-1]] = own[large[1:]]
    shares[large] = (1 << shift) - (needed[np.searchsorted(needed, given)] - given)
    return np.column_stack([shares, own, other]).ravel(), shift


def _invariant_keys(model: SparseModel) -> Array:
    """Random keys for the flips. Their XOR is 0 over any observable, and any Z error on a gate."""
    keys = np.random.default_rng(0).integers(1 << _RANDOM_BITS, size=model.flip_count)
    keys[model.num_detectors :] = 0
    kicks = {tuple(row) for row in model.probes.kicks.split(model.num_detectors)[0]}
    values = keys.tolist()
    for row in Span(map(mask_of, sorted(kicks))).basis():
        *lower, top = bits(row)
        values[top] = 0
        for detector in lower:
            values[top] ^= values[detector]
    return np.array(values, np.int64)


class Hits:
    """The table of hits of a model. With `coins`, the random marked outcomes are drawn too.

    Attributes:
        flips, shifts: Tables of rows, as in the model.
        flip_row, shift_row: By effect. Effect 0 is that of all channels' likeliest outcomes,
            which every shot starts with. The others are changes to it.
        rates: By effect, the mean number of its hits in one shot.
        rate: Their sum.
        fault_channels, fault_effects, fault_rates: By fault. Those of one channel and one effect
            count as one.
    """

    def __init__(self, model: SparseModel, *, coins: bool = True) -> None:
        self._model = model
        faults = _Faults(
            model.channel_of,
            model.probabilities,
            *(model.flip_row, model.shift_row, model.flips, model.shifts),
        )
        self._channel_count = len(model.channel_starts) - 1
        if count := len(model.coin_flips) * coins:
            channels = self._channel_count + np.arange(count, dtype=np.int64)
            faults = faults.extended(
                channels, np.full(count, 0.5), model.coin_flips, model.coin_shifts
            )
            self._channel_count += count
        faults, usual = _from_likeliest(faults)
        self.flips, self.shifts = faults.flips, faults.shifts
        effects = faults.shift_row << _HALF | faults.flip_row
        real = (effects != 0) & (faults.probabilities > 0)
        effects, numbers = np.unique(effects[real], return_inverse=True)
        effects = np.concatenate([np.array([usual], np.int64), effects])
        self.flip_row, self.shift_row = effects & _LOW, effects >> _HALF
        self._has_usual = int(usual != 0)
        labels, merged = np.unique(
            faults.channels[real] << _HALF | numbers + 1, return_inverse=True
        )
        chances = np.bincount(merged, faults.probabilities[real], len(labels))
        totals = np.bincount(labels >> _HALF, chances)[labels >> _HALF]
        rates = chances / totals * -np.log1p(-totals)
        self.rates = np.bincount(labels & _LOW, rates, len(effects))
        self.rate = float(rates.sum())
        self._labels, self.fault_rates = labels, rates
        self._table, self._shift = _alias_table(rates, labels)
        self._steps = 0.0  # The work of all calls so far decides when the loop is compiled.

    @property
    def fault_channels(self) -> Array:
        return self._labels >> _HALF

    @property
    def fault_effects(self) -> Array:
        return self._labels & _LOW

    @cached_property
    def hashes(self) -> Array:
        """By effect, a linear hash of the detector flips that no gate can undo."""
        return self.flips.hashes(_invariant_keys(self._model))[self.flip_row]

    def size_chances(self) -> np.ndarray:
        """The chance of each number of hits, as far as double precision tells it from 0."""
        if not self.rate:
            return np.array([1.0, 0.0, 0.0])
        sizes = range(int(self.rate + 12 * math.sqrt(self.rate)) + 30)
        chances = np.exp([k * math.log(self.rate) - self.rate - math.lgamma(k + 1) for k in sizes])
        return chances / chances.sum()

    def sizes(self, shots: int, rng: np.random.Generator) -> Array:
        """The numbers of hits in some shots."""
        if self.rate > 4 or not shots:
            return rng.poisson(self.rate, shots).astype(np.int64, copy=False)
        struck = rng.integers(shots, size=rng.poisson(self.rate * shots))  # quicker for few hits
        return np.bincount(struck, minlength=shots).astype(np.int64, copy=False)

    def expect(self, hits: float, *, screened: bool = False) -> None:
        """Announces work, so that a long job is compiled from its first batch on."""
        self._steps += (_STEPS_PER_SIFTED_HIT if screened else STEPS_PER_HIT) * hits

    def _effects(self, sizes: Array, randoms: Array, hashes: Array) -> Rows:
        self._steps += (
            STEPS_PER_HIT * len(randoms) + len(sizes) + STEPS_PER_ENTRY * len(self._table)
        )
        table = (self._table, self._shift, self._channel_count, self._has_usual, hashes)
        starts, members, count = run(_draw, *table, sizes, randoms, work=self._steps)
        return Rows(starts[: count + 1], members[: starts[count]])

    def effects(self, sizes: Array, rng: np.random.Generator) -> Rows:
        """The effects, unsorted, in shots with these numbers of hits."""
        return self._effects(sizes, random_words(rng, int(sizes.sum()), _RANDOM_BITS), sizes[:0])

    def _sifted(self, randoms: Array) -> Array:
        """Drops most rows, one a shot, that `_draw` would leave out. That may spare us numba."""
        columns = np.ascontiguousarray(randoms.T)
        cells = _CELL * (columns >> self._shift)
        cells += columns & (1 << self._shift) - 1 >= self._table.take(cells)
        labels = self._table.take(cells + 1)
        kept = np.bitwise_xor.reduce(self.hashes.take(labels & _LOW)) == self.hashes[0]
        for one, other in itertools.combinations(labels >> _HALF, 2):
            kept |= one == other
        return randoms[kept]

    def screened_effects(self, by_size: Array, rng: np.random.Generator) -> Rows:
        """As `effects`, for by_size[k] shots of k hits, less those sure to fire a detector."""
        sizes = np.flatnonzero(by_size)
        shots = by_size[sizes]
        randoms = random_words(rng, int(sizes @ shots), _RANDOM_BITS)
        if not compiles(self._steps):
            parts = np.split(randoms, np.cumsum(sizes * shots)[:-1])
            parts = [part.reshape(n, k) for part, n, k in zip(parts, shots, sizes, strict=True)]
            parts = [self._sifted(p) if p.shape[1] <= _MOST_SIFTED else p for p in parts]
            shots = np.array([len(part) for part in parts], np.int64)
            randoms = np.concatenate([part.ravel() for part in parts])
        if not len(randoms):
            return Rows.of([])
        return self._effects(np.repeat(sizes, shots), randoms, self.hashes)

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Rows]:
        """The flips and the shift of each of some shots, without what the shift leaves."""
        return self.summed(self.effects(self.sizes(shots, rng), rng))

    def summed(self, effects: Rows) -> tuple[Rows, Rows]:
        """The flips and the shift of each set of effects."""
        return (
            self.flips.sums(Rows(effects.starts, self.flip_row[effects.entries])),
            self.shifts.sums(Rows(effects.starts, self.shift_row[effects.entries])),
        )


@hot
def _draw(
    control: Ints,
    table: Ints,
    shift: int,
    channel_count: int,
    has_usual: int,
    hashes: Ints,
    sizes: Ints,
    randoms: Ints,
) -> Any:
    """(starts, members, count). Given `hashes`, it leaves out shots in which they do not cancel."""
    last_hit = zeros(channel_count)
    starts, members = zeros(len(sizes) + 1), zeros(len(randoms) + has_usual * len(sizes) + 1)
    kept = end = used = 0
    screened = len(hashes) > 0
    usual_hash = hashes[0] if screened else 0
    for shot in range(len(sizes)):
        if control[STOP]:
            break
        members[end] = 0
        end += has_usual
        total = usual_hash
        for hit in range(used, used + sizes[shot]):
            cell = _CELL * (randoms[hit] >> shift)
            label = table[cell + 1 + (randoms[hit] & (1 << shift) - 1 >= table[cell])]
            if last_hit[label >> _HALF] <= shot:
                last_hit[label >> _HALF] = shot + 1
                members[end] = label & _LOW
                end += 1
                if screened:
                    total ^= hashes[label & _LOW]
        used += sizes[shot]
        if not total:
            kept += 1
            starts[kept] = end
        end = starts[kept]
    return starts, members, kept
