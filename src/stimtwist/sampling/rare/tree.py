"""A tree whose leaves are all the sets of classes that can leave every detector silent.

A node is a set in increasing order. If its lowest fired column is n, only classes up to n's group
can still clear it, so those are its children. Once the syndrome is clear, one more child lets the
gates act. Each coin that they toss has two children, when the walk reaches its lowest column.

To count, the walk takes every child. To sample, each node has a mass: the most leaves that it could
be expected to give, known from `Bounds` without going there. A child of mass 1 or more is taken.
The others are laid end to end, and one is drawn from each unit of length and given mass 1. So no
set is left out, and the drawn leaves are independent and stand for one known weight each.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from stimtwist.faults.quadratic import (
    BASIS_WORDS,
    DETECTOR_WORDS,
    EFFECT_WORDS,
    FLIP_WORDS,
    FLIPS,
    LEADS,
    WORD,
    add_row,
    flip_space,
    lowest,
    sum_of,
    workspace,
)
from stimtwist.sampling.rare.classes import Layout, Members
from stimtwist.support.jit import STOP, Ints, grown, hot, run, zeros

Floats = Any
_BEFORE_GATES = -1  # in place of the number of coins tossed
_GATES, _HEADS, _TAILS = -1, -2, -3  # the moves that add no class
# What things cost, in children that are passed over. A leaf's work is done later.
_NODE_STEPS, _GATE_STEPS, _LEAF_STEPS = 40, 40, 1000
_TABLE = 262_139  # a prime
_ROUNDING = 1e-9  # far more than a difference of two sums can be off, relative to the larger
_SHARED_SIZE = 2  # The parts of a walk share the nodes with fewer classes, and divide the rest.


class Bounds(NamedTuple):
    """The weights of the classes at one noise strength, and bounds on what follows each.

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


class Leaves(NamedTuple):
    """What a walk found. Leaf i has the classes[starts[i]:starts[i + 1]].

    Attributes:
        marks: When sampling, how often each leaf was drawn. When counting, its number of coins.
        steps: The work done, in units of about a nanosecond. It does not depend on the machine.
    """

    starts: np.ndarray
    classes: np.ndarray
    marks: np.ndarray
    steps: int


@hot
def _lowest_column(state: Ints, start: int, end: int, otherwise: int) -> int:
    for position in range(start, end):
        if state[position]:
            return position * WORD + lowest(state[position])
    return otherwise


@hot
def _digest(state: Ints, start: int, end: int) -> int:
    """Some words folded into one, so that the digest of a sum is the sum of the digests."""
    digest = 0
    for position in range(start, end):
        turn = 23 * position % WORD
        digest ^= state[position] >> turn | (state[position] & (1 << turn) - 1) << WORD - turn
    return digest


@hot
def _digests(layout: Any, words: int) -> Any:
    """The digest of each class's detector columns, and a table that marks those and 0."""
    form, _, rows, groups, _, second_stage = layout
    digests, is_digest, state = zeros(len(groups)), np.zeros(_TABLE, np.bool_), zeros(words)
    for index in range(len(groups)):
        add_row(rows, index, state)
        digests[index] = _digest(state, 0, second_stage // WORD + form[DETECTOR_WORDS])
        add_row(rows, index, state)
        is_digest[digests[index] % _TABLE] = True
    is_digest[0] = True
    return digests, is_digest


@hot
def _find_coins(form: Ints, shift: Ints, space: Any, coins: Ints) -> int:
    """`flip_space`, with `coins` set to the rows of its directions, lowest lead first."""
    count, leads = flip_space(form, shift, space), space[LEADS]
    for row in range(count):
        place = row
        while place and leads[coins[place - 1]] > leads[row]:
            coins[place] = coins[place - 1]
            place -= 1
        coins[place] = row
    return count


@hot
def _walk(
    control: Ints,
    layout: Any,
    bounds: Any,
    harmful: bool,
    exact_size: int,
    max_steps: int,
    intensity: float,
    thinning: Floats,
    part: int,
    parts: int,
    rng: Any,
) -> Any:
    """Counts the sets of `exact_size`, or samples if that is negative. See `count` and `sample`."""
    form, effects, rows, groups, group_starts, second_stage = layout
    _, weights, opening, closing, opening_from, closing_from = bounds
    counting, flip_words, first_flip = exact_size >= 0, form[FLIP_WORDS], second_stage // WORD
    first_observable = first_flip + form[DETECTOR_WORDS]
    first_free, last_free = second_stage - 1, first_observable * WORD
    state, effect = zeros(first_flip + flip_words), zeros(form[EFFECT_WORDS])
    space, coins, coin_count = workspace(form, 0), zeros(flip_words * WORD), 0
    leftover, leads, shift = space[FLIPS], space[LEADS], zeros(len(effect))
    digests, is_digest = _digests(layout, len(state))

    # The path. A node's children are the classes cursor:middle, which open a group, the classes
    # middle:end, which clear its lowest fired column, and end:last, which stand for other moves.
    depths = len(groups) + flip_words * WORD + 3
    moves, tosses, chosen = zeros(depths), zeros(depths), zeros(depths)
    cursors, middles, ends, lasts = zeros(depths), zeros(depths), zeros(depths), zeros(depths)
    # The gap is the length of children up to the next one drawn, and the rest is what then remains
    # of that unit of length.
    masses, gaps, rests = np.zeros(depths), np.zeros(depths), np.zeros(depths)
    starts, found, marks = zeros(64), zeros(64), zeros(64)
    depth = size = leaves = steps = word = 0
    masses[0], tosses[0], is_new = intensity, _BEFORE_GATES, True

    while not control[STOP] and steps <= max_steps:
        tossed, child, mass = tosses[depth], cursors[depth], masses[depth]
        if is_new:
            if tossed == _BEFORE_GATES:
                free, column = first_free, _lowest_column(state, word, first_flip, first_free)
            else:
                free, column = last_free, _lowest_column(state, word, first_observable, last_free)
            end = group_starts[column + 1]
            middle, last = max(child, group_starts[column]), end + (column == free)
            if 0 <= tossed < coin_count:
                coin_column = min(second_stage + leads[coins[tossed]], last_free)
                if coin_column <= column:
                    middle = end = group_starts[coin_column]
                    last = end + 2
            if size == exact_size:
                child = end
            elif size + 1 == exact_size and last < end + 2:
                child = middle
            if not counting:
                gaps[depth] = rng.random()
                rests[depth] = 1 - gaps[depth]
            middles[depth], ends[depth], lasts[depth], is_new = middle, end, last, False
            steps += _NODE_STEPS
        middle, end, last = middles[depth], ends[depth], lasts[depth]

        first, share = child, 1.0
        if counting:
            if child < end and size + 2 >= exact_size and not 0 <= tossed < coin_count:
                # What a class leaves fired must be nothing, or what one last class can clear.
                fired = _digest(state, 0, first_observable)
                if size + 1 == exact_size:
                    while child < end and digests[child] != fired:
                        child += 1
                else:
                    while child < end and not is_digest[(digests[child] ^ fired) % _TABLE]:
                        child += 1
        else:
            gap, scale = gaps[depth], mass * thinning[size]
            if child < end:
                total = opening_from[child] - opening_from[max(child, middle)]
                total += closing_from[max(child, middle)] if middle < end else 0.0
                if scale * (total + _ROUNDING * opening_from[child]) < min(gap, 1.0):
                    gap -= scale * total
                    first = child = end
            while child < last:
                if child < end:
                    share = scale * (opening[child] if child < middle else closing[child])
                else:
                    share = mass * (1 + opening_from[end]) / (last - end)
                if share >= 1 or gap < share:
                    break
                gap -= share
                child += 1
            if share < 1 and child < last:
                spot = rng.random()
                gap, rests[depth] = gap + rests[depth] + spot, 1 - spot
            gaps[depth] = gap
            if child < end:
                mass = scale * weights[child]
            elif child < last:
                mass /= last - end
            mass /= min(share, 1.0) if child < last else 1.0
        steps += child - first
        # A child that was drawn can be drawn again, if it reaches into the next unit of length.
        cursors[depth] = child + (share >= 1)

        if child >= last:  # Back to the parent.
            if not depth:
                break
            move, depth = moves[depth], depth - 1
            tossed = tosses[depth]
            size -= move >= 0
        elif child < end:
            if size + 1 == _SHARED_SIZE and (chosen[0] * 40507 + child) % parts != part:
                continue
            move, word, chosen[size] = child, groups[child] // WORD, child
            size += 1
            depth, is_new = depth + 1, True
            cursors[depth], tosses[depth] = child + 1, tossed
        elif tossed == _BEFORE_GATES or tossed < coin_count:
            move = _GATES if tossed == _BEFORE_GATES else _HEADS if child == end else _TAILS
            depth, is_new, word = depth + 1, True, first_flip
            cursors[depth], tosses[depth] = end, tossed + 1
        else:
            is_wrong = _lowest_column(state, first_observable, len(state), -1) >= 0
            if is_wrong != harmful or size < exact_size:
                continue
            if leaves + 2 > len(starts):
                starts, marks = grown(starts, 2 * len(starts)), grown(marks, 2 * len(starts))
            if starts[leaves] + size > len(found):
                found = grown(found, 2 * len(found) + size)
            for index in range(size):
                found[starts[leaves] + index] = chosen[index]
            starts[leaves + 1] = starts[leaves] + size
            if counting:
                marks[leaves] = coin_count
            else:
                marks[leaves] = int(mass / (parts if size < _SHARED_SIZE else 1) + rng.random())
            leaves += 1
            steps += _LEAF_STEPS * (1 if counting else marks[leaves - 1])
            continue

        # The same flips make a move and take it back.
        if is_new:
            moves[depth], masses[depth] = move, mass
        if move >= 0:
            add_row(rows, move, state)
        elif move == _HEADS:
            for position in range(flip_words):
                state[first_flip + position] ^= leftover[coins[tossed] * flip_words + position]
        elif move == _GATES:
            if is_new:
                sum_of(effects, chosen, 0, size, effect)
                changes = 0  # Neighbouring sets often cross the same gates.
                for position in range(flip_words, len(effect)):
                    changes |= shift[position] ^ effect[position]
                    shift[position] = effect[position]
                steps += _NODE_STEPS + len(effect)
                if changes:
                    coin_count = _find_coins(form, shift, space, coins)
                    steps += _GATE_STEPS * (coin_count + 1) * (flip_words + form[BASIS_WORDS])
            for position in range(flip_words):
                offset = leftover[coin_count * flip_words + position]
                state[first_flip + position] ^= effect[position] ^ offset
    return starts, found, marks, leaves, steps


def _leaves(layout: Layout, bounds: Bounds, *args: Any) -> Leaves:
    starts, found, marks, count, steps = run(_walk, tuple(layout), tuple(bounds), *args, work=inf)
    return Leaves(starts[: count + 1], found[: starts[count]], marks[:count], int(steps))


def count(layout: Layout, *, harmful: bool, size: int, max_steps: int) -> Leaves:
    """All sets of `size` classes that can be kept, with an error or without.

    Some are missing if the steps go beyond `max_steps`.
    """
    no_bounds = Bounds(*[np.zeros(0)] * len(Bounds._fields))
    no_sampling = 1.0, np.zeros(0), 0, 1, np.random.default_rng(0)
    return _leaves(layout, no_bounds, harmful, size, max_steps, *no_sampling)


def sample(
    layout: Layout,
    bounds: Bounds,
    *,
    harmful: bool,
    log_intensities: np.ndarray,
    part: int,
    parts: int,
    rng: np.random.Generator,
) -> Leaves:
    """Sets of different classes that are kept, with an error or without.

    In all the parts together, a set is drawn in the mean as often as this: the product of its
    weights, times its chance of that outcome, times the intensity for its size. Intensities must
    not grow with the size.
    """
    thinning = np.exp(np.diff(log_intensities, append=-inf))
    intensity = float(np.exp(log_intensities[0]))
    return _leaves(
        layout, bounds, harmful, -1, 2**62, intensity, thinning, part, parts, rng
    )
