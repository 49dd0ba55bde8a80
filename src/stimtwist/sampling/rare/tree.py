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
    DETECTOR_WORDS,
    EFFECT_WORDS,
    FLIP_WORDS,
    WORD,
    add_row,
    sum_of,
    workspace,
)
from stimtwist.sampling.rare.bounds import Bounds
from stimtwist.sampling.rare.classes import Layout
from stimtwist.sampling.rare.spaces import STEPS, digest_of, new_memory, recall, remember
from stimtwist.support.jit import STOP, Ints, hot, lean, lowest_bit, run, zeros

_BEFORE_GATES = -1  # in place of the number of coins tossed
_GATES, _HEADS, _TAILS = -1, -2, -3  # the moves that add no class
_NODE_STEPS, _DRAW_STEPS = 40, 300  # in children passed over; a drawn class costs its steps later
_ROUNDING = 1e-9  # far more than a difference of two sums can be off, relative to the larger
_TABLE, _SHUFFLE = 262_139, 40_507  # primes
_MOST_LEAVES = 2_000_000  # limits the memory of a count
_LOW = (1 << 32) - 1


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


@lean
def _random(state: Ints) -> float:
    """Uniform in [0, 1), from xoshiro128++ of Blackman and Vigna.

    numpy's generators would not do: a loop that starts again compiled must draw the same numbers.
    """
    a, b, c, d = state[0], state[1], state[2], state[3]
    result = 0.0
    for _ in range(2):
        total = a + d & _LOW
        result = (result + ((total << 7 | total >> 25) + a & _LOW) // 64) / 2**26
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 9 & _LOW, (d << 11 | d >> 21) & _LOW
    state[0], state[1], state[2], state[3] = a, b, c, d
    return result


@hot
def _walk(
    control: Ints,
    layout: Layout,
    bounds: Bounds,
    harmful: bool,
    exact_size: int,
    max_steps: int,
    intensity: float,
    thinning: Any,
    part: int,
    parts: int,
    chance: Ints,
) -> Any:
    """Counts the sets of `exact_size`, or samples if that is negative. See `count` and `sample`.

    It gives the fields of `Leaves`.
    """
    form, effects, rows, groups, group_starts, second_stage = layout
    _, weights, opening, closing, opening_from, closing_from = bounds
    counting, flip_words, first_flip = exact_size >= 0, form[FLIP_WORDS], second_stage // WORD
    first_observable = first_flip + form[DETECTOR_WORDS]
    state, effect = zeros(first_flip + flip_words), zeros(form[EFFECT_WORDS])
    space, memory = workspace(form, 0), new_memory(form, min(8 * len(groups), 1 << 16) + 1)
    coins = coin_count = 0  # where the memory has the coins of this path, and how many
    digests, is_digest = zeros(len(groups)), np.zeros(_TABLE, np.bool_)
    is_digest[0] = True
    for index in range(len(groups) if counting else 0):
        add_row(rows, index, state)
        digests[index] = digest_of(state, 0, first_observable)
        is_digest[digests[index] % _TABLE] = True
        add_row(rows, index, state)

    # The path. A node's children are the classes cursor:middle, which open a group, the classes
    # middle:end, which clear its lowest fired column, and end:last, which stand for other moves.
    depths = len(groups) + flip_words * WORD + 3
    moves, tosses, chosen = zeros(depths), zeros(depths), zeros(depths)
    cursors, middles, ends, lasts = zeros(depths), zeros(depths), zeros(depths), zeros(depths)
    # The gap is the length of children up to the next one drawn, and the rest is what then remains
    # of that unit of length.
    masses, gaps, rests = np.zeros(depths), np.zeros(depths), np.zeros(depths)
    depth = size = steps = word = 0
    masses[0], tosses[0], is_new = intensity, _BEFORE_GATES, True
    starts, found, marks = [0], [0 for _ in range(0)], [0 for _ in range(0)]

    while not control[STOP] and steps + memory[STEPS] <= max_steps:
        tossed, child, mass = tosses[depth], cursors[depth], masses[depth]
        has_coin = 0 <= tossed < coin_count
        stride = parts if size == 1 else 1  # The parts of a walk divide up the second class.
        if is_new:  # Find the node's children from its lowest fired column, or its next coin.
            words = first_flip if tossed == _BEFORE_GATES else first_observable
            while word < words and not state[word]:
                word += 1
            if word < words:
                column = word * WORD + lowest_bit(state[word])
            else:  # the free group
                column = words * WORD - (tossed == _BEFORE_GATES)
            end = group_starts[column + 1]
            middle, last = max(child, group_starts[column]), end + (word >= words)
            if has_coin:
                coin_column = second_stage + memory[coins + tossed * (flip_words + 1)]
                if min(coin_column, words * WORD) <= column:
                    middle = end = group_starts[min(coin_column, words * WORD)]
                    last = end + 2
            if size == exact_size:
                child = end
            elif size + 1 == exact_size and not has_coin:
                child = middle
            elif not counting:
                gaps[depth] = _random(chance)
                rests[depth] = 1 - gaps[depth]
                if stride > 1:
                    child = min(child + (part + _SHUFFLE * chosen[0] - child) % stride, end)
            middles[depth], ends[depth], lasts[depth], is_new = middle, end, last, False
            steps += _NODE_STEPS
        middle, end, last = middles[depth], ends[depth], lasts[depth]

        # Pass over children up to the next one to take. Its share is the bound on its leaves.
        first, share = child, 1.0
        if not counting:
            gap, scale = gaps[depth], mass * thinning[size]
            if child < end and stride == 1:  # Most often, none of the classes is drawn.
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
                child = min(child + stride, end) if child < end else child + 1
            if child < last:
                mass = scale * weights[child] if child < end else mass / (last - end)
                if share < 1:
                    mass, spot = mass / share, _random(chance)
                    gap, rests[depth] = gap + rests[depth] + spot, 1 - spot
            gaps[depth] = gap
        elif child < end and size + 2 >= exact_size and not has_coin:
            # What a class leaves fired must be nothing, or what one last class can clear.
            fired = digest_of(state, 0, first_observable)
            if size + 1 == exact_size:
                while child < end and digests[child] != fired:
                    child += 1
            else:
                while child < end and not is_digest[(digests[child] ^ fired) % _TABLE]:
                    child += 1
        steps += child - first if stride == 1 else (child - first) // stride
        # A child that was drawn can be drawn again, if it reaches into the next unit of length.
        following = min(child + stride, end) if child < end else child + 1
        cursors[depth] = following if share >= 1 else child

        if child >= last:  # Back to the parent.
            if not depth:
                break
            move, depth = moves[depth], depth - 1
            tossed = tosses[depth]
            size -= move >= 0
        elif child < end:  # One more class.
            move, word, chosen[size] = child, groups[child] // WORD, child
            depth, size, is_new = depth + 1, size + 1, True
            cursors[depth], tosses[depth] = child + 1, tossed
        elif tossed == _BEFORE_GATES or has_coin:
            move = _GATES if tossed == _BEFORE_GATES else _HEADS if child == end else _TAILS
            depth, is_new, word = depth + 1, True, first_flip
            cursors[depth], tosses[depth] = end, tossed + 1
        else:  # A leaf.
            flipped = 0
            for position in range(first_observable, len(state)):
                flipped |= state[position]
            if (flipped != 0) == harmful and size >= exact_size:
                # Every part passes the leaves that have no second class.
                copies = int(mass / (parts if size < 2 else 1) + _random(chance))
                steps += _NODE_STEPS * size if counting else _DRAW_STEPS * copies * (size + 1)
                if counting and len(marks) >= _MOST_LEAVES:
                    steps = max_steps + 1
                starts.append(len(found) + size)
                marks.append(coin_count if counting else copies)
                for index in range(size):
                    found.append(chosen[index])
            continue

        # The same flips make a move and take it back.
        if is_new:
            moves[depth], masses[depth] = move, mass
        if move >= 0:
            for entry in range(rows[move], rows[move + 1], 2):
                state[rows[entry]] ^= rows[entry + 1]
        elif move != _TAILS:
            if move == _GATES and is_new:
                sum_of(effects, chosen, 0, size, effect)
                place = recall(memory, form, effect)
                if place < 0:
                    place = remember(memory, -place, form, effect, space)
                coins, coin_count = place + 1, memory[place]
                steps += _NODE_STEPS + 3 * len(effect)
            row = coins + (tossed if move == _HEADS else coin_count) * (flip_words + 1) + 1
            for position in range(flip_words):
                own = effect[position] if move == _GATES else 0
                state[first_flip + position] ^= memory[row + position] ^ own
    return starts, found, marks, steps + memory[STEPS]


def _work(layout: Layout) -> int:
    """Tells `run` to compile for all but tiny circuits, whose walks come in many short calls."""
    return len(layout.groups) ** 4


def _leaves(layout: Layout, bounds: Bounds, *args: Any, label: str) -> Leaves:
    *lists, steps = run(_walk, layout, bounds, *args, work=_work(layout), label=label)
    starts, classes, marks = (np.array(each, np.int64) for each in lists)
    return Leaves(starts, classes, marks, int(steps))


def count(layout: Layout, *, harmful: bool, size: int, max_steps: int) -> Leaves:
    """All sets of `size` classes that can be kept, with an error or without.

    Some are missing if the steps go beyond `max_steps`.
    """
    no_bounds = Bounds(*[np.zeros(0)] * len(Bounds._fields))
    no_sampling = 1.0, np.zeros(0), 0, 1, np.ones(4, np.int64)
    label = f"Counting sets of {size} faults"
    return _leaves(layout, no_bounds, harmful, size, max_steps, *no_sampling, label=label)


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
    """Sets of classes that are kept, with an error or without.

    In all the parts together, a set is drawn in the mean as often as this: the product of its
    weights, times its chance of that outcome, times the intensity for its size. Intensities must
    not grow with the size.
    """
    thinning = np.exp(np.diff(log_intensities, append=-inf))
    chance = rng.integers(1, _LOW, size=4, dtype=np.int64)
    sampling = float(np.exp(log_intensities[0])), thinning, part, parts, chance
    return _leaves(layout, bounds, harmful, -1, 2**62, *sampling, label="Sampling")
