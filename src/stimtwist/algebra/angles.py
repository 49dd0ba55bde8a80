"""Valid gates of arbitrary angles: the kernel over R/Z, with its continuous and finite parts."""

from collections import Counter
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

from stimtwist.algebra import groups
from stimtwist.algebra.angle_equations import angle_equations
from stimtwist.algebra.integer_span import IntegerSpan, Row, too_large
from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import Monomial, Polynomial, level
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.row_kernel import prime_powers

_MAX_DENSE = 600


class AngleKernel:
    """The logical gates that a problem's gates give when each may take any angle.

    They form a product of circles and a finite group. The gates' orders and the problem's `fixed`
    terms are ignored.

    Attributes:
        continuous: For each circle, the multiple of its angle on each logical monomial.
        logical_group: The cyclic factors of the finite part.
        generators: One for each of those factors.
        max_level: The highest level among the generators that lie in the Clifford hierarchy.
        kernel_circles: The number of circles in the group of valid angles.

    Raises:
        InputError: The problem is too large.
    """

    def __init__(self, problem: Problem) -> None:
        conditions, logical_rows = angle_equations(problem)
        # The logical phases are unknowns too, in the negative columns, so that elimination leaves
        # the equations that they must meet among themselves.
        monomials = sorted(logical_rows, key=lambda monomial: (len(monomial), monomial))
        self._columns = {m: column for column, m in enumerate(monomials, -len(monomials))}
        self._span = IntegerSpan()
        for row in conditions:
            self._span.add(row)
        self._conditions, self._gate_count = dict(self._span.rows), len(problem.gates)
        self.kernel_circles = self._gate_count - len(self._conditions)
        for monomial, column in self._columns.items():
            self._span.add({**logical_rows[monomial], column: -1})
        self._describe_logical_phases()
        dyadic = (g.logical for g in self.generators if g.order % 2 == 0)
        self.max_level = max(map(level, dyadic), default=0)

    @cached_property
    def kernel_group(self) -> dict[int, int]:
        """The cyclic factors of the finite part of the group of valid angles."""
        pivots = {row[pivot] for pivot, row in self._conditions.items()}
        rows, group = list(self._conditions.values()), {}
        for prime in set().union(*map(prime_powers, pivots)):
            # Once the modulus exceeds every finite order, only the circles reach it.
            modulus, part = 1, {1: self._gate_count + 1}
            while part.pop(modulus, 0) > self.kernel_circles:
                modulus *= prime
                part = groups.kernel_group(rows, [modulus] * self._gate_count, modulus)
            group.update(part)
        return dict(sorted(group.items()))

    def solve(self, logical: Polynomial) -> dict[int, Fraction] | None:
        """The angle of each gate, in turns, for this logical action, or None if there is none."""
        wanted = {monomial: phase for monomial, phase in logical.items() if monomial and phase % 1}
        if not wanted.keys() <= self._columns.keys():
            return None
        phases = {self._columns[monomial]: phase for monomial, phase in wanted.items()}
        if any(self._span.value(pivot, phases) % 1 for pivot in self._span.rows if pivot < 0):
            return None
        angles = self._span.complete(phases, (pivot for pivot in self._span.rows if pivot >= 0))
        return {gate: angle for gate, angle in angles.items() if gate >= 0}

    def _describe_logical_phases(self) -> None:
        from flint import fmpz_mat

        rows = {pivot: row for pivot, row in self._span.rows.items() if pivot < 0}
        determined = sorted(pivot for pivot, row in rows.items() if row[pivot] == 1)
        core = sorted(set(self._columns.values()).difference(determined))
        if len(core) > _MAX_DENSE:
            raise too_large(f"the logical group has {len(core):,} generators")
        relations = [self._without_determined(p) for p in core if p in rows]
        matrix = fmpz_mat(len(relations), len(core), [r.get(c, 0) for r in relations for c in core])
        smith = matrix.snf()
        factors = (prime_powers(int(smith[i, i])).values() for i in range(len(relations)))
        self.logical_group = dict(sorted(Counter(chain.from_iterable(factors)).items()))

        self.continuous: list[dict[Monomial, int]] = []
        self.generators: list[LogicalGenerator] = []
        for order, direction in _diagonal_basis(matrix):
            multiples = {c: entry for c, entry in zip(core, direction, strict=True) if entry}
            for pivot in determined:
                multiples[pivot] = -sum(e * multiples.get(c, 0) for c, e in rows[pivot].items())
            circle = {m: multiples[c] for m, c in self._columns.items() if multiples.get(c)}
            if not order:
                self.continuous.append(circle)
                continue
            for part in prime_powers(order).values():
                logical = {m: Fraction(k % part, part) for m, k in circle.items() if k % part}
                self.generators.append(LogicalGenerator(part, logical))
        self.generators.sort(key=lambda generator: -generator.order)

    def _without_determined(self, pivot: int) -> Row:
        tail = dict(self._span.rows[pivot])
        head = tail.pop(pivot)
        return {pivot: head, **self._span.reduce(tail)}


def _diagonal_basis(matrix: Any) -> list[tuple[int, list[int]]]:
    """(order, v) such that the angles that independent rows annihilate are the sums of v/order.

    Order 0 marks a v that may take any angle. flint's Smith form comes without its change of
    basis, so the columns' part of that is collected from alternating Hermite forms.
    """
    from flint import fmpz_mat

    rank, size = matrix.nrows(), matrix.ncols()
    basis = fmpz_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
    while any(matrix[i, j] for i in range(rank) for j in range(size) if i != j):
        columns, change = matrix.transpose().hnf(transform=True)
        basis = change * basis
        matrix = columns.transpose().hnf()
    orders = [abs(int(matrix[i, i])) for i in range(rank)] + [0] * (size - rank)
    return [(order, list(map(int, v))) for order, v in zip(orders, basis.tolist(), strict=True)]
