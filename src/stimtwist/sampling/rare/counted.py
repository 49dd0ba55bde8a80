"""Exact sums over all the small sets of faults."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from stimtwist.sampling.rare import tree
from stimtwist.sampling.rare.classes import Classes
from stimtwist.support.jit import STOP, Ints, hot, run, zeros

ORDERS = 4  # how many terms of each set's series are kept
_MOST_FAULTS = 17  # Weighing a set takes twice as long for each fault more.
_CHEAP_STEPS, _NEEDED_STEPS = 3 * 10**7, 5 * 10**9


class Sums(NamedTuple):
    """The sets of one number k of faults.

    Attributes:
        odds: For each noise strength, their probability relative to that of no fault.
        series: The same as a series in x = p / (1 - p): the coefficients from x^k on.
    """

    odds: np.ndarray
    series: np.ndarray


@hot
def _weigh(control: Ints, members: Any, leaves: Any, strengths: Any) -> Any:
    """The odds and then the series of some sets of one size, summed.

    No two faults share a channel. So the channels are taken in turn, and ways[m] holds the sum
    over all ways for those so far to supply the places of the set that are in the mask m.
    """
    member_starts, channels, chances, totals = members
    starts, classes, coins, _ = leaves
    size, points = starts[1], len(strengths)
    width, full = points + ORDERS, (1 << size) - 1
    result, ways, term = np.zeros(width), np.zeros((full + 1, width)), np.zeros(width)
    entries, ends, is_used = zeros(size), zeros(size), zeros(full + 1)
    odds = np.zeros((len(totals), points))
    for channel in range(len(totals)):
        for point in range(points):
            odds[channel, point] = strengths[point] / (1 - totals[channel] * strengths[point])
    for leaf in range(len(coins)):
        if control[STOP]:
            break
        factor, repeats = 0.5 ** coins[leaf], 0
        for place in range(size):
            member = classes[leaf * size + place]
            entries[place], ends[place] = member_starts[member], member_starts[member + 1]
            repeats = repeats + 1 if place and member == classes[leaf * size + place - 1] else 1
            factor /= repeats
        for mask in range(full + 1):
            is_used[mask] = not mask
        for index in range(width):
            ways[0, index] = factor if index <= points else 0.0
        while True:
            channel, offered, closed = len(totals), 0, 0
            for place in range(size):
                if entries[place] == ends[place]:
                    closed |= 1 << place
                elif channels[entries[place]] < channel:
                    channel, offered = channels[entries[place]], 1 << place
                elif channels[entries[place]] == channel:
                    offered |= 1 << place
            if not offered:
                break
            for mask in range(full - 1, -1, -1):
                if not is_used[mask] or closed & ~mask or not offered & ~mask:
                    continue
                for point in range(points):
                    term[point] = ways[mask, point] * odds[channel, point]
                term[points] = ways[mask, points]
                for index in range(points + 1, width):  # The odds are x / (1 + (1 - total) x).
                    term[index] = ways[mask, index] - (1 - totals[channel]) * term[index - 1]
                for place in range(size):
                    if (offered & ~mask) >> place & 1:
                        more, chance = mask | 1 << place, chances[entries[place]]
                        for index in range(width):
                            before = ways[more, index] if is_used[more] else 0.0
                            ways[more, index] = before + chance * term[index]
                        is_used[more] = 1
            for place in range(size):
                entries[place] += offered >> place & 1
        for index in range(width if is_used[full] else 0):
            result[index] += ways[full, index]
    return result


def counted(
    classes: Classes, bounds: tree.Bounds, strengths: np.ndarray, *, harmful: bool, effort: float
) -> Iterator[Sums]:
    """The sums for 0, 1, 2, ... faults, as far as a fixed amount of work allows.

    Much is spent until the first two terms of the error rate are known, and little after that.
    `effort` scales both amounts.
    """
    members, layout = classes.members, classes.layout
    last_needed, costs = _MOST_FAULTS if harmful else 2, [1, 1, 1]
    for size in range(min(len(members.totals), _MOST_FAULTS) + 1):
        allowed = max(int(effort * (_NEEDED_STEPS if size <= last_needed else _CHEAP_STEPS)), 0)
        # Odd and even sizes grow in different steps, so the smaller of the last two is expected.
        if costs[-1] * min(costs[-1] / costs[-2], costs[-2] / costs[-3]) > allowed and size > 2:
            return
        limit = allowed if size else 2**62
        leaves = tree.count(members, layout, bounds, harmful=harmful, size=size, max_steps=limit)
        if leaves is None:
            return
        costs.append(leaves.steps)
        sums = np.zeros(len(strengths) + ORDERS)
        if len(leaves.marks):
            sums = run(_weigh, tuple(members), tuple(leaves), strengths, work=inf)
        if harmful and sums[-ORDERS]:
            last_needed = min(last_needed, size + 1)
        yield Sums(sums[:-ORDERS], sums[-ORDERS:])
