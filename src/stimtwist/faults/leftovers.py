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
    Gates,
    add_shift,
    build,
    has_error,
    sum_out,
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
        gates: For the loops of `gauss_sums`.
    """

    def __init__(self, graph: Graph, probes: Probes, variables: Rows) -> None:
        """`variables` are those of `variables_of`."""
        detectors = graph.circuit.num_detectors
        flips = detectors + graph.circuit.num_observables
        self._widest_gate = 3 * int(variables.lengths.max(initial=0))
        firsts = probes.gate_starts
        leg = np.arange(len(probes), dtype=np.int64) - firsts[probes.gate]
        values = np.diff(offsets(probes.value << leg)[firsts]).tolist()
        terms = [graph.terms[number] for number in probes.term[firsts[:-1]].tolist()]
        rules = [_rules(t.turns, len(t.bits), v) for t, v in zip(terms, values, strict=True)]
        self.gates = Gates(
            legs=4 * probes.gate + leg,
            first_probes=firsts,
            rules=np.array(rules, np.int64).reshape(-1),
            starts=variables.starts,
            variables=variables.entries,
            variable_count=max(flips, int(variables.entries.max(initial=0)) + 1),
            detector_count=detectors,
            flip_count=flips,
        )
        self._steps = 0  # The work of all calls so far decides when the loops are compiled.

    def _run(self, loop: Callable[..., Any], shifts: Rows, *args: Any) -> Any:
        self._steps += STEPS_PER_PROBE * (len(shifts.entries) + len(shifts)) + len(self.gates.rules)
        return run(loop, self.gates, shifts.starts, shifts.entries, *args, work=self._steps)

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
        touched = np.minimum(self._widest_gate * shifts.lengths, self.gates.variable_count)
        words = touched // WORD + 1
        coins = rng.integers(1 << WORD, size=int(words.sum()), dtype=np.int64)
        return Rows.unsorted(*self._run(_samples, shifts, offsets(words), coins))

    def weigh(self, flips: Rows, shifts: Rows) -> tuple[Array, Array]:
        """(a, b): all detectors are silent with chance 2^-a, and then all observables with 2^-b.

        Each is an array over the effects. a may be `quadratic.SEEN`, and b `quadratic.CERTAIN`.
        """
        return self._run(_weights, shifts, flips.starts, flips.entries)


@hot
def _spaces(control: Ints, gates: Gates, starts: Ints, probes: Ints) -> Any:
    space, pairs = workspace(gates), zeros(0)
    ends, counts = zeros(len(starts)), zeros(len(starts) - 1)
    for row in range(len(counts)):
        if control[STOP]:
            break
        touched = add_shift(gates, space, starts, probes, row, 0)
        matrix, count = build(gates, space, touched)
        pairs, ends[row + 1], counts[row] = write_space(
            matrix, count, space, gates.flip_count, pairs, ends[row]
        )
    return ends, counts, pairs


@hot
def _samples(
    control: Ints, gates: Gates, starts: Ints, probes: Ints, first_coins: Ints, coins: Ints
) -> Any:
    space, ends, flips, end = workspace(gates), zeros(len(starts)), zeros(0), 0
    for row in range(len(starts) - 1):
        if control[STOP]:
            break
        touched = add_shift(gates, space, starts, probes, row, 0)
        if touched:
            matrix, count = build(gates, space, touched)
            sum_out(matrix, count, space, coins, first_coins[row])
            if end + count > len(flips):
                flips = grown(flips, 2 * (end + count))
            for number in range(count):
                flips[end] = space.names[number]
                end += has_error(space, number) & (flips[end] < gates.flip_count)
        ends[row + 1] = end
    return ends, flips


@hot
def _weights(
    control: Ints, gates: Gates, starts: Ints, probes: Ints, flip_starts: Ints, flips: Ints
) -> Any:
    space, silent, clean = workspace(gates), zeros(len(starts) - 1), zeros(len(starts) - 1)
    for row in range(len(silent)):
        if control[STOP]:
            break
        touched = add_shift(gates, space, starts, probes, row, 0)
        silent[row], clean[row] = weigh(
            gates, space, touched, flips, flip_starts[row], flip_starts[row + 1]
        )
    return silent, clean
