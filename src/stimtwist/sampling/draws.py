"""Draws the faults of many shots, at a cost for each fault and none for each channel.

A channel that fires with probability p is hit by a Poisson process of rate -ln(1 - p), and only
its first hit counts. So a shot is a Poisson number of independent hits, all from one table.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from stimtwist.support.jit import STOP, Ints, hot, zeros

RANDOM_BITS = 62
_CELL = 5  # a cell's threshold, then the label and hash of the fault below it and of that above
_CHANNEL_SHIFT = 31  # a label is a channel and the number of an effect


class Hits:
    """The table of hits for some channels, each given as its probabilities and their effects.

    Attributes:
        effects: The different effects. Number 0 is that of all channels' likeliest outcomes,
            which every shot starts with. The others are changes to it.
        numbers: The number of each fault's effect.
        rates: The mean number of hits on each fault in one shot.
    """

    def __init__(self, channels: Iterable[tuple[Sequence[float], Sequence[int]]]) -> None:
        usual = 0
        known: dict[int, int] = {}
        labels, rates = [], []
        self.channel_count = 0
        for probabilities, effects in channels:
            merged = {0: max(1 - math.fsum(probabilities), 0.0)}
            for probability, effect in zip(probabilities, effects, strict=True):
                merged[effect] = merged.get(effect, 0.0) + probability
            # Counting from the likeliest outcome keeps the rate finite when p is 1.
            likeliest = max(merged, key=merged.__getitem__)
            usual ^= likeliest
            del merged[likeliest]
            if total := math.fsum(merged.values()):
                scale = -math.log1p(-total) / total
                for effect, probability in merged.items():
                    change = effect ^ likeliest if likeliest else effect
                    number = known.setdefault(change, len(known) + 1)
                    labels.append(self.channel_count << _CHANNEL_SHIFT | number)
                    rates.append(scale * probability)
                self.channel_count += 1
        self.effects = [usual, *known]
        self._labels = np.array(labels, np.int64)
        self.numbers = self._labels & (1 << _CHANNEL_SHIFT) - 1
        self.rates = np.array(rates, np.float64)
        self.rate = math.fsum(rates)

    def alias_table(self, hashes: np.ndarray) -> tuple[np.ndarray, int]:
        """Walker's alias table for `draw_faults`, and the number of random bits in a threshold."""
        if not self.rate:
            return np.zeros(_CELL, np.int64), RANDOM_BITS
        count = len(self.rates)
        size = 1 << (count - 1).bit_length()
        shares = (self.rates * (size / self.rate)).tolist() + [0.0] * (size - count)
        aliases = [int(self.rates.argmax())] * size
        small = [cell for cell, share in enumerate(shares) if share < 1]
        large = [cell for cell, share in enumerate(shares) if share >= 1]
        while small and large:
            cell, donor = small.pop(), large[-1]
            aliases[cell] = donor
            shares[donor] -= 1 - shares[cell]
            if shares[donor] < 1:
                small.append(large.pop())
        shift = RANDOM_BITS - (count - 1).bit_length()
        columns = [np.rint(np.minimum(shares, 1) * 2.0**shift).astype(np.int64)]
        for faults in (np.arange(size, dtype=np.int64) % count, np.array(aliases, np.int64)):
            columns += [self._labels[faults], hashes[self.numbers[faults]]]
        return np.column_stack(columns).ravel(), shift

    def size_chances(self) -> np.ndarray:
        """The chance of each number of hits, as far as double precision tells it from 0."""
        if not self.rate:
            return np.array([1.0, 0.0])
        sizes = range(int(self.rate + 12 * math.sqrt(self.rate)) + 30)
        chances = np.exp([k * math.log(self.rate) - self.rate - math.lgamma(k + 1) for k in sizes])
        return chances / chances.sum()


@hot
def draw_faults(
    control: Ints,
    table: Ints,
    shift: int,
    channel_count: int,
    sizes: Ints,
    randoms: Ints,
    has_usual: int,
    wanted_hash: int,
) -> Any:
    """(starts, members, count): the effects in shots with these numbers of hits.

    Unless `wanted_hash` is negative, shots whose faults have another hash are left out.
    """
    last_hit = zeros(channel_count)
    starts, members = zeros(len(sizes) + 1), zeros(len(randoms) + has_usual * len(sizes))
    kept = end = used = 0
    for shot in range(len(sizes)):
        if control[STOP]:
            break
        if has_usual:
            members[end] = 0
            end += 1
        total = 0
        for hit in range(used, used + sizes[shot]):
            cell = _CELL * (randoms[hit] >> shift)
            cell += 1 + 2 * (randoms[hit] & (1 << shift) - 1 >= table[cell])
            channel = table[cell] >> _CHANNEL_SHIFT
            if last_hit[channel] <= shot:
                last_hit[channel] = shot + 1
                members[end] = table[cell] & (1 << _CHANNEL_SHIFT) - 1
                end += 1
                total ^= table[cell + 1]
        used += sizes[shot]
        if wanted_hash < 0 or total == wanted_hash:
            kept += 1
            starts[kept] = end
        end = starts[kept]
    return starts, members, kept
