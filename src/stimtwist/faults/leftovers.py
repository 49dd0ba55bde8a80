"""From shifts to the flips that they leave behind, for many shifts at once."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from stimtwist.algebra.sparse import Array, offsets
from stimtwist.faults.gauss_sums import (
    FIRST_PAIR_BIT,
    LEG_PAIRS,
    PATTERNS,
    add_shift,
    build,
    has_error,
    sum_out,
    touched_variables,
    weigh,
    workspace,
    write_space,
)
from stimtwist.faults.probes import Probes
from stimtwist.faults.quadratic import WORD
from stimtwist.faults.rows import Rows
from stimtwist.graph.graph import Graph
from stimtwist.support.jit import STOP, Ints, grown, hot, run, zeros

STEPS_PER_PROBE = 150  # of the interpreter, for each flipped probe


class Spaces(NamedTuple):
    """Shift k leaves `offsets[k]` and a uniform sum of `directions[starts[k]:starts[k+1]]`.

    No direction is empty, but they need not be independent.
    """

    offsets: Rows
    starts: Array
    directions: Rows


@cache
def _rules(turns: Fraction, legs: int, values: int) -> list[int]:
    """What a gate leaves for each set of flipped legs, as a form in the changes of its legs."""

    def phase(bits: int) -> Fraction:  # in quarter turns
        return 4 * turns * prod(bits >> leg & 1 for leg in range(legs))

    def rule(flipped: int) -> int:
        left = [phase(values ^ v ^ flipped) - phase(values ^ v) for v in range(PATTERNS)]
        form = [int(value - left[0]) for value in left]
        crossed = [form[1 << a | 1 << b] - form[1 << a] - form[1 << b] for a, b in LEG_PAIRS]
        return sum(form[1 << leg] % 4 << 2 * leg for leg in range(legs)) + sum(
            value % 4 // 2 << bit for bit, value in enumerate(crossed, FIRST_PAIR_BIT)
        )

    return [rule(flipped) for flipped in range(PATTERNS)]


class Leftovers:
    """The quadratic forms of one circuit. A shift is a row of probes.

    Attributes:
        variables: For each probe, the variables whose parity it is; see `variables_of`.
        variable_count: How many there are, the detectors and observables first.
        form: For the loops of `gauss_sums`: 4 * gate + leg by probe; the first probe by gate; the
            rules by gate and set of flipped legs; and the two arrays of `variables`.
    """

    def __init__(self, graph: Graph, probes: Probes, variables: Rows) -> None:
        detectors = graph.circuit.num_detectors
        self._sizes = (detectors, detectors + graph.circuit.num_observables)
        self.variables = variables
        self.variable_count = max(self._sizes[1], int(variables.entries.max(initial=0)) + 1)
        firsts = probes.gate_starts
        leg = np.arange(len(probes), dtype=np.int64) - firsts[probes.gate]
        values = np.diff(offsets(probes.value << leg)[firsts]).tolist()
        terms = [graph.terms[number] for number in probes.term[firsts[:-1]].tolist()]
        rules = [_rules(t.turns, len(t.bits), v) for t, v in zip(terms, values, strict=True)]
        self.form = (
            4 * probes.gate + leg,
            firsts,
            np.array(rules, np.int64).reshape(-1),
            variables.starts,
            variables.entries,
        )
        self._steps = 0  # The work of all calls so far decides when the loops are compiled.

    def _run(self, loop: Callable[..., Any], shifts: Rows, *args: Any) -> Any:
        self._steps += STEPS_PER_PROBE * len(shifts.entries) + 10 * (
            len(shifts) + len(self.form[0])
        )
        arrays = (*self.form, self.variable_count, shifts.starts, shifts.entries)
        return run(loop, *arrays, *self._sizes, *args, work=self._steps)

    def footprints(self, shifts: Rows) -> Rows:
        """The variables that each shift touches. Shifts that share none act independently."""
        return Rows.unsorted(*self._run(_footprints, shifts))

    def spaces(self, shifts: Rows) -> Spaces:
        """The affine space of flips that each shift leaves."""
        ends, counts, pairs = self._run(_spaces, shifts)
        flips, vectors = pairs[: ends[-1]].reshape(-1, 2).T
        owners = np.repeat(np.arange(len(shifts), dtype=np.int64), np.diff(ends) // 2)
        starts, fixed = offsets(counts), vectors == 0
        numbers = starts[owners] + vectors - 1
        return Spaces(
            Rows.from_pairs(owners[fixed], flips[fixed], len(shifts)),
            starts,
            Rows.from_pairs(numbers[~fixed], flips[~fixed], int(starts[-1])),
        )

    def sample(self, shifts: Rows, rng: np.random.Generator) -> Rows:
        """The flips that each shift leaves in one shot."""
        widest = 3 * int(self.variables.lengths.max(initial=0))
        words = np.minimum(widest * shifts.lengths, self.variable_count) // WORD + 1
        coins = rng.integers(1 << WORD, size=int(words.sum()), dtype=np.int64)
        return Rows.unsorted(*self._run(_samples, shifts, offsets(words), coins))

    def weigh(self, flips: Rows, shifts: Rows) -> tuple[Array, Array]:
        """(a, b): all detectors are silent with chance 2^-a, and then all observables with 2^-b.

        Each is an array over the effects. a may be `quadratic.SEEN`, and b `quadratic.CERTAIN`.
        """
        return self._run(_weights, shifts, flips.starts, flips.entries)  # type: ignore[no-any-return]


@hot
def _spaces(
    control: Ints,
    f0: Ints,
    f1: Ints,
    f2: Ints,
    f3: Ints,
    f4: Ints,
    variable_count: int,
    starts: Ints,
    probes: Ints,
    detectors: int,
    flip_count: int,
) -> Any:
    form = (f0, f1, f2, f3, f4)
    space, pairs = workspace(form, variable_count), zeros(0)
    ends, counts = zeros(len(starts)), zeros(len(starts) - 1)
    for row in range(len(counts)):
        if control[STOP]:
            break
        gates = add_shift(form, space, probes, starts[row], starts[row + 1], 0)
        pairs, ends[row + 1], counts[row] = write_space(
            form, space, gates, flip_count, pairs, ends[row]
        )
    return ends, counts, pairs


@hot
def _samples(
    control: Ints,
    f0: Ints,
    f1: Ints,
    f2: Ints,
    f3: Ints,
    f4: Ints,
    variable_count: int,
    starts: Ints,
    probes: Ints,
    detectors: int,
    flip_count: int,
    first_coins: Ints,
    coins: Ints,
) -> Any:
    form = (f0, f1, f2, f3, f4)
    space, ends, flips, end = workspace(form, variable_count), zeros(len(starts)), zeros(0), 0
    names = space[3]
    for row in range(len(starts) - 1):
        if control[STOP]:
            break
        gates = add_shift(form, space, probes, starts[row], starts[row + 1], 0)
        if gates:
            matrix, count = build(form, space, gates)
            sum_out(matrix, count, space, coins, first_coins[row])
            if end + count > len(flips):
                flips = grown(flips, 2 * (end + count))
            for variable in range(count):
                flips[end] = names[variable]
                end += has_error(space, variable) & (names[variable] < flip_count)
        ends[row + 1] = end
    return ends, flips


@hot
def _weights(
    control: Ints,
    f0: Ints,
    f1: Ints,
    f2: Ints,
    f3: Ints,
    f4: Ints,
    variable_count: int,
    starts: Ints,
    probes: Ints,
    detectors: int,
    flip_count: int,
    flip_starts: Ints,
    flips: Ints,
) -> Any:
    form = (f0, f1, f2, f3, f4)
    space = workspace(form, variable_count)
    silent, clean = zeros(len(starts) - 1), zeros(len(starts) - 1)
    for row in range(len(silent)):
        if control[STOP]:
            break
        gates = add_shift(form, space, probes, starts[row], starts[row + 1], 0)
        silent[row], clean[row] = weigh(
            form,
            space,
            gates,
            (detectors, flip_count),
            flips,
            flip_starts[row],
            flip_starts[row + 1],
        )
    return silent, clean


@hot
def _footprints(
    control: Ints,
    f0: Ints,
    f1: Ints,
    f2: Ints,
    f3: Ints,
    f4: Ints,
    variable_count: int,
    starts: Ints,
    probes: Ints,
    detectors: int,
    flip_count: int,
) -> Any:
    form = (f0, f1, f2, f3, f4)
    space, ends, found = workspace(form, variable_count), zeros(len(starts)), zeros(0)
    for row in range(len(starts) - 1):
        if control[STOP]:
            break
        gates = add_shift(form, space, probes, starts[row], starts[row + 1], 0)
        count = touched_variables(form, space, gates)
        ends[row + 1] = ends[row] + count
        if ends[row + 1] > len(found):
            found = grown(found, 2 * ends[row + 1])
        for variable in range(count):
            found[ends[row] + variable] = space[3][variable]
    return ends, found
