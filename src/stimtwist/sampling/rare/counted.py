"""Exact sums over all the small sets of faults."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stimtwist.sampling.rare import tree
from stimtwist.sampling.rare.classes import Classes, Members
from stimtwist.support.jit import STOP, Ints, hot, run, zeros

ORDERS = 4  # how many terms of each set's series are kept
_MOST_FAULTS = 17  # Weighing a set takes twice as long for each fault more.
_THIRD_TERM_STEPS, _SPARE_STEPS = 10**9, 2 * 10**6
_LIST_STEPS, _MASK_STEPS = 1000, 50  # what weighing a list costs, in the steps of the tree


class Sums(NamedTuple):
    """The sets of one number k of faults.

    Attributes:
        odds: For each noise strength, their probability relative to that of no fault.
        series: The same as a series in x = p / (1 - p): the coefficients from x^k on.
    """

    odds: np.ndarray
    series: np.ndarray


@hot
def _weigh(control: Ints, members: Members, lists: Any, coins: Ints, strengths: Any) -> Any:
    """The odds and then the series of some sorted lists of classes, summed.

    No two faults share a channel. So the channels are taken in turn, and ways[m] holds the sum
    over all ways for those so far to supply the places of the list that are in the mask m.
    """
    member_starts, channels, chances, totals = members
    size, points = len(lists[0]), len(strengths)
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
            member = lists[leaf][place]
            entries[place], ends[place] = member_starts[member], member_starts[member + 1]
            repeats = repeats + 1 if place and member == lists[leaf][place - 1] else 1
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


class _Lists(NamedTuple):
    """Lists of classes, one a row, each with its coins and the last class that was put in twice."""

    classes: np.ndarray
    coins: np.ndarray
    doubled: np.ndarray

    def with_pairs(self, repeatable: np.ndarray) -> "_Lists":
        """Each list with one more class put in twice, which changes no outcome."""
        rows, columns = np.nonzero(self.doubled[:, None] <= repeatable)
        added = repeatable[columns]
        classes = np.sort(np.column_stack([self.classes[rows], added, added]), axis=1)
        return _Lists(classes, self.coins[rows], added)


def counted(
    classes: Classes, strengths: np.ndarray, *, harmful: bool, max_steps: float
) -> Iterator[Sums]:
    """The sums for 0, 1, 2, ... faults, as far as `max_steps` for each allow.

    Far fewer are spent on what the first two terms of the error rate do not need.
    """
    members = classes.members
    repeatable = np.flatnonzero(np.diff(members.starts) > 1).astype(np.int64)
    last_needed, costs = _MOST_FAULTS if harmful else 2, [1, 1, 1]
    found: list[_Lists] = []
    for size in range(min(len(members.totals), _MOST_FAULTS) + 1):
        allowed = int(max_steps)
        if size > last_needed:
            is_third = harmful and size == last_needed + 1
            allowed = min(allowed, _THIRD_TERM_STEPS if is_third else _SPARE_STEPS)
        # The cost grows unevenly, so the smaller of the last two factors is expected.
        if size > 2 and costs[-1] * min(costs[-1] / costs[-2], costs[-2] / costs[-3]) > allowed:
            return
        limit = allowed if size else 2**62
        leaves = tree.count(classes.layout, harmful=harmful, size=size, max_steps=limit)
        count = len(leaves.marks)
        doubled = len(found[-2].coins) * len(repeatable) if size > 1 else 0
        costs.append(leaves.steps + (count + doubled) * (_LIST_STEPS + (_MASK_STEPS << size)))
        if costs[-1] > limit:
            return
        lists = _Lists(leaves.classes.reshape(count, size), leaves.marks, np.zeros(count, np.int64))
        if doubled:
            more = found[-2].with_pairs(repeatable)
            lists = _Lists(*map(np.concatenate, zip(lists, more, strict=True)))
        found.append(lists)
        sums = np.zeros(len(strengths) + ORDERS)
        if len(lists.coins):
            sums = run(_weigh, members, *lists[:2], strengths, work=costs[-1], label="Counting")
        if harmful and sums[-ORDERS]:
            last_needed = min(last_needed, size + 1)
        yield Sums(sums[:-ORDERS], sums[-ORDERS:])
