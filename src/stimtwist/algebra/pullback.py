"""The pullback: the coefficient of each monomial of the variables, as a row over the gates."""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from stimtwist.algebra.elimination import BYTES_PER_ENTRY, NARROW_IT
from stimtwist.algebra.neighbourhood import select_variables
from stimtwist.algebra.polynomial import Monomial
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.sparse import Array, SparseRows, offsets, ranges
from stimtwist.support.errors import InputError
from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, run, zeros
from stimtwist.support.memory import memory_limit, too_large

MAX_ORDER = 2**30
MAX_BITS = 10
_GIGABYTES = 6  # that a search may take, unless the user sets a limit
_WORK_PER_ENTRY = 60  # includes solving, so that numba is loaded before the work, not halfway


@dataclass(frozen=True)
class _Expansion:
    """Row r belongs to the monomial `variables[starts[r] : starts[r + 1]]`."""

    rows: SparseRows
    starts: Array
    variables: Array

    @property
    def degrees(self) -> Array:
        return np.diff(self.starts)

    @property
    def last_variables(self) -> Array:
        return self.variables[self.starts[1:] - 1]


class Pullback:
    """The rows of a problem, in units of 1/modulus of a turn.

    There is one column for each gate and, `with_fixed`, a last one for all the fixed terms.
    Some methods take `bounds`: the entries of column j are then right only modulo `bounds[j]`,
    which spares the monomials of high degree when a gate is known to appear in high powers only.
    """

    def __init__(self, problem: Problem, *, with_fixed: bool = False) -> None:
        self._problem = problem
        fixed = [(phase % 1, bits) for phase, bits in problem.fixed] if with_fixed else []
        orders = [order for order, _ in problem.gates] + [phase.denominator for phase, _ in fixed]
        for order in set(orders):
            if not 1 <= order <= MAX_ORDER or order & (order - 1):
                raise InputError(f"A gate has order {order}.", "Use a power of two up to 2**30.")
        self.modulus = max(2, max(orders, default=2))
        gates = len(problem.gates)
        self.orders = np.array(orders[:gates] + [self.modulus] * with_fixed, np.int64)
        self._columns = np.minimum(np.arange(len(orders), dtype=np.int64), gates)
        self._weights = self.modulus // np.array(orders, np.int64)
        self._weights[gates:] *= np.array([phase.numerator for phase, _ in fixed], np.int64)

        self._first_logical = problem.checks + problem.bystanders
        self._first_outcome = self._first_logical + problem.logicals
        supports = [bits for _, bits in chain(problem.gates, fixed)]
        self._arities = np.fromiter(map(len, supports), np.int64, len(supports))
        if self._arities.max(initial=0) > MAX_BITS:
            raise InputError(
                f"A gate acts on {self._arities.max()} bits.", f"Use at most {MAX_BITS}."
            )
        self._flips = self._flip_masks(np.fromiter(chain.from_iterable(supports), np.int64))

    def check_rows(self) -> SparseRows:
        """Rows that all vanish exactly when no forbidden monomial holds a check variable."""
        problem, bounds = self._problem, np.full(len(self.orders), self.modulus, np.int64)
        expansion = self._expand(self._flips, range(problem.checks), bounds, thin=True)
        halves = (expansion.degrees == 2) & (expansion.last_variables >= self._first_outcome)
        if problem.free_signs:
            halves |= expansion.degrees == 1
        return self._scaled(expansion.rows, 1 + halves.astype(np.int64), bounds)

    def outcome_rows(self, bounds: Array) -> SparseRows:
        """Rows that all vanish exactly when no forbidden monomial mixes logicals and outcomes."""
        flips = self._flips
        rows = flips.rows
        has_outcome = np.zeros(len(flips), bool)
        has_outcome[rows[flips.columns >= self._first_outcome]] = True
        flips = flips.with_values(flips.values * has_outcome[rows])
        anchors = range(self._first_logical, self._first_outcome)
        expansion = self._expand(flips, anchors, bounds, thin=True, outcomes_apart=True)
        mixed = expansion.last_variables >= self._first_outcome
        return self._scaled(
            expansion.rows, mixed * (1 + (expansion.degrees == 2).astype(np.int64)), bounds
        )

    def logical_rows(self, bounds: Array) -> tuple[list[Monomial], SparseRows]:
        """The monomials in logicals alone, numbered from 0, highest degree first; their rows."""
        flips = self._flips
        flips = flips.with_values(flips.values * (flips.columns < self._first_outcome))
        expansion = self._expand(flips, range(self._first_logical, self._first_outcome), bounds)
        variables = (expansion.variables[: expansion.starts[-1]] - self._first_logical).tolist()
        monomials = [tuple(variables[a:b]) for a, b in pairwise(expansion.starts.tolist())]
        order = sorted(range(len(monomials)), key=lambda r: (-len(monomials[r]), monomials[r]))
        rows = self._scaled(expansion.rows, np.ones(len(order), np.int64), bounds)
        return [monomials[row] for row in order], rows.take(np.array(order, np.int64))

    def _flip_masks(self, bits: Array) -> SparseRows:
        """For each term and each variable, the mask of the term's bits that the variable flips."""
        parities, count = self._problem.parities, self._first_outcome + self._problem.outcomes
        sizes = np.fromiter(map(len, parities), np.int64, len(parities))
        variables = np.fromiter(chain.from_iterable(parities), np.int64)
        for name, numbers, end in ("variable", variables, count), ("parity", bits, len(sizes)):
            if len(numbers) and not 0 <= numbers.min() <= numbers.max() < end:
                raise ValueError(f"a {name} number lies outside 0 to {end - 1}")
        positions = ranges(np.zeros_like(self._arities), self._arities)
        flips = SparseRows(
            offsets(sizes[bits])[offsets(self._arities)],
            variables[ranges(offsets(sizes)[bits], sizes[bits])],
            np.repeat(1 << positions, sizes[bits]),
            count,
        ).merged(np.bitwise_xor)
        return flips.with_values(flips.values)

    def _scaled(self, rows: SparseRows, factors: Array, bounds: Array) -> SparseRows:
        """Rows over the terms as rows over the columns. Doubling a row allows it a half turn."""
        values = rows.values * np.repeat(factors, rows.lengths)
        rows = SparseRows(rows.starts, self._columns[rows.columns], values, len(self.orders))
        if len(self._columns) > len(self.orders):
            rows = rows.merged(np.add)
        return rows.with_values(rows.values & (bounds - 1)[rows.columns])

    def _expand(
        self,
        flips: SparseRows,
        anchors: range,
        bounds: Array,
        thin: bool = False,
        outcomes_apart: bool = False,
    ) -> _Expansion:
        """The monomials whose first variable is one of the anchors."""
        moduli, weights, arities = bounds[self._columns], self._weights, self._arities
        exponents = np.log2(moduli // np.gcd(weights, moduli)).round().astype(np.int64)
        gates, variables = flips.rows, flips.columns
        anchored = (anchors.start <= variables) & (variables < anchors.stop)
        entries = np.flatnonzero(anchored & (exponents > 0)[gates])
        pairs = SparseRows.from_entries(
            variables[entries] - anchors.start, gates[entries], entries, len(anchors), len(flips)
        )
        ranks = np.searchsorted(
            np.array([self._problem.checks, self._first_outcome], np.int64),
            np.arange(flips.width, dtype=np.int64),
            side="right",
        )
        limit = memory_limit(_GIGABYTES)
        most = int(min(limit / BYTES_PER_ENTRY, 2**60))
        later_variables = (flips.starts[pairs.columns + 1] - pairs.values).sum(dtype=np.int64)
        starts, chosen, sizes = run(
            select_variables,
            *(pairs.starts, pairs.columns, pairs.values, flips.starts, variables, flips.values),
            *(arities, exponents, ranks, thin, outcomes_apart, most),
            work=_WORK_PER_ENTRY * len(entries) + 6 * int(later_variables),
            label="sizing",
            total=len(anchors),
        )
        size = int(sizes.sum(dtype=np.int64))
        if size > most:
            share = pairs.starts[np.flatnonzero(sizes)[-1] + 1] / len(entries)
            raise too_large(f"equations with roughly {size / share:.0e} entries", limit, NARROW_IT)
        chosen = chosen[: starts[-1]]
        count, rows, columns, values, height, monomial_starts, monomials = run(
            _differentiate,
            *(pairs.starts, pairs.columns, starts, variables[chosen], flips.values[chosen]),
            *(arities, weights, moduli, sizes, size),
            int((arities + exponents).max(initial=0)),
            work=_WORK_PER_ENTRY * size,
            label="expanding",
            total=len(anchors),
        )
        matrix = SparseRows.from_entries(
            rows[:count], columns[:count], values[:count], height, len(flips)
        )
        return _Expansion(matrix, monomial_starts[: height + 1], monomials)


@hot
def _differentiate(
    control: Ints,
    anchor_starts: Ints,
    anchor_gates: Ints,
    pair_starts: Ints,
    variables: Ints,
    masks: Ints,
    arities: Ints,
    weights: Ints,
    moduli: Ints,
    sizes: Ints,
    size: int,
    max_degree: int,
) -> tuple[int, Ints, Ints, Ints, int, Ints, Ints]:
    """List the entries (row, gate, value) and the monomial of each row.

    A monomial's coefficient is the gate's derivative along its variables, at zero. The search
    runs depth first over the variables of each pair, with a table of the derivative's values at
    each depth, and turns back where the derivative is constant.
    """
    rows, columns, values, count = zeros(size), zeros(size), zeros(size), 0
    monomial_starts, monomials, height = zeros(size + 1), zeros(size), 0
    reach = zeros(len(masks) + 1)  # the bits that a pair's variables from here on can flip
    tables = zeros((max_degree + 2) << MAX_BITS)
    path, hashes = zeros(max_degree + 2), zeros(max_degree + 2)
    slots = zeros(1)  # a hash table of row numbers plus one; those of earlier anchors are void
    for anchor in range(len(sizes)):
        control[DONE] = anchor
        first_row, capacity = height, 1
        while capacity < 2 * sizes[anchor]:
            capacity *= 2
        if capacity > len(slots):
            slots = zeros(capacity)
        if monomial_starts[height] + sizes[anchor] * max_degree > len(monomials):
            monomials = grown(monomials, 2 * monomial_starts[height] + sizes[anchor] * max_degree)
        for pair in range(anchor_starts[anchor], anchor_starts[anchor + 1]):
            start, end = pair_starts[pair], pair_starts[pair + 1]
            if start == end or control[STOP]:
                continue
            gate = anchor_gates[pair]
            arity, low_bits = arities[gate], moduli[gate] - 1
            reach[end] = 0
            for place in range(end - 1, start, -1):
                reach[place] = reach[place + 1] | masks[place]
            for point in range(1 << arity):
                tables[point] = 0
            tables[(1 << arity) - 1] = weights[gate]
            depth, place = 0, start
            while True:
                old, new = depth << arity, depth + 1 << arity
                mask, free = masks[place], reach[place + 1]
                value = tables[new] = tables[old + mask] - tables[old] & low_bits
                varies, point = False, free
                while point:
                    slope = tables[old + (point ^ mask)] - tables[old + point] & low_bits
                    tables[new + point] = slope
                    varies |= slope != value
                    point = point - 1 & free
                path[depth] = place
                hashed = (hashes[depth] + variables[place] + 1) * 1_000_000_007 & 0xFFFFFFFF
                hashed ^= hashed >> 15
                if value:
                    slot = hashed & capacity - 1
                    while slots[slot] > first_row:
                        at = monomial_starts[slots[slot] - 1]
                        same, step = monomial_starts[slots[slot]] - at == depth + 1, depth
                        while same and step:
                            same = monomials[at + step] == variables[path[step]]
                            step -= 1
                        if same:
                            break
                        slot = slot + 1 & capacity - 1
                    if slots[slot] <= first_row:
                        at = monomial_starts[height]
                        for step in range(depth + 1):
                            monomials[at + step] = variables[path[step]]
                        height += 1
                        slots[slot], monomial_starts[height] = height, at + depth + 1
                    rows[count], columns[count], values[count] = slots[slot] - 1, gate, value
                    count += 1
                if varies:
                    depth += 1
                    hashes[depth] = hashed
                place += 1
                while depth and place == end:
                    depth -= 1
                    place = path[depth] + 1
                if not depth:
                    break
    return count, rows, columns, values, height, monomial_starts, monomials
