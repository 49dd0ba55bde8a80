"""The valid gates of a problem, and what they do to the logical variables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from stimtwist.algebra.chain import Chain
from stimtwist.algebra.elimination import Steps, eliminate
from stimtwist.algebra.groups import Image, solution_ending_in_one, solution_group
from stimtwist.algebra.polynomial import Monomial, Polynomial, level
from stimtwist.algebra.problem import Problem, Reading
from stimtwist.algebra.pullback import Pullback
from stimtwist.algebra.sparse import Array, SparseRows, Vector

Coefficients: TypeAlias = dict[int, int]
"""The power of each gate that is used, by the gate's index."""


@dataclass(frozen=True)
class LogicalGenerator:
    """One cyclic factor of the logical group."""

    order: int
    logical: Polynomial


class Equations(NamedTuple):
    """Rows over the gates. Powers are valid when every constraint sums to 0 modulo the modulus.

    For valid powers, a monomial's row in `logical` sums to its phase times the modulus. A
    monomial that is not listed has no phase.
    """

    modulus: int
    constraints: list[Vector]
    logical: dict[Monomial, Vector]


class BaseKernel:
    """The solutions of some constraints, and their logical actions.

    Args:
        orders: Unknown j, the power of gate j, counts modulo `orders[j]`.
        constraints: The rows that must vanish.
        chain: Their solutions.
        monomials, logical_rows: For each logical monomial, the row that gives its phase.
    """

    def __init__(
        self,
        orders: Array,
        constraints: SparseRows,
        chain: Chain,
        monomials: list[Monomial],
        logical_rows: SparseRows,
    ) -> None:
        self._orders, self._modulus = orders, chain.modulus
        self._constraints, self._chain = constraints, chain
        self._monomials, self._logical_rows = monomials, logical_rows

    @cached_property
    def _image(self) -> Image:
        return Image(self._chain.push(self._logical_rows), self._modulus)

    @cached_property
    def generators(self) -> list[LogicalGenerator]:
        """Independent generators of the logical group, highest level first."""
        generators = [
            LogicalGenerator(factor.order, self._polynomial(factor.vector))
            for factor in self._image.factors
        ]
        return sorted(generators, key=lambda g: (-level(g.logical), -g.order, list(g.logical)))

    @property
    def logical_group(self) -> dict[int, int]:
        """The number of cyclic factors of each order in the group of logical actions."""
        return dict(sorted(Counter(factor.order for factor in self._image.factors).items()))

    @property
    def max_level(self) -> int:
        """The highest level of the Clifford hierarchy that a logical action reaches."""
        return level(self.generators[0].logical) if self.generators else 0

    @cached_property
    def kernel_group(self) -> dict[int, int]:
        """The number of cyclic factors of each order in the group of valid powers."""
        return solution_group(self._constraints, self._orders, self._modulus)

    def solve(self, logical: Polynomial) -> Coefficients | None:
        """Valid powers with this logical action up to a global phase, or None."""
        target = {}
        for monomial, phase in logical.items():
            if monomial and phase % 1:
                value = phase * self._modulus
                if value.denominator != 1 or monomial not in self._row_of:
                    return None
                target[self._row_of[monomial]] = value.numerator
        parameters = self._image.preimage(target)
        if parameters is None:
            return None
        rows = SparseRows.from_vectors([parameters], len(self._orders), self._modulus)
        return next(self._chain.solutions(rows, self._orders))

    def all_gates(self) -> Iterator[Coefficients]:
        """Generators of the valid powers. They need not be independent."""
        return self._chain.generators(self._orders)

    def trivial_gates(self) -> Iterator[Coefficients]:
        """Generators of the valid powers that have no logical action."""
        return self._trivial_chain.generators(self._orders)

    def equations(self) -> Equations:
        """The conditions as sparse rows, none of them implied by those before it."""
        logical = zip(self._monomials, self._logical_rows.vectors(), strict=True)
        return Equations(self._modulus, list(self._constraints.vectors()), dict(logical))

    @cached_property
    def _trivial_chain(self) -> Chain:
        return Chain(Steps.joined([self._chain.steps, self._image.steps]), self._modulus)

    @cached_property
    def _row_of(self) -> dict[Monomial, int]:
        return {monomial: row for row, monomial in enumerate(self._monomials)}

    def _polynomial(self, vector: Vector) -> Polynomial:
        terms = ((self._monomials[row], Fraction(n, self._modulus)) for row, n in vector.items())
        return dict(sorted(terms))


class Kernel(BaseKernel):
    """The group of valid powers of a problem's gates. Its `fixed` terms are ignored.

    With `ties`, gate j has the power of unknown `ties[j]`. Tied gates must be of one order.
    """

    def __init__(self, problem: Problem, ties: Sequence[int] | None = None) -> None:
        pullback = Pullback(problem) if ties is None else _TiedPullback(problem, ties)
        constraints, chain = solve_constraints(problem, pullback)
        monomials, rows = pullback.logical_rows(chain.orders)
        if problem.readings is not None:
            rows = _read(problem.readings, monomials, rows, chain.modulus)
            monomials = [(number,) for number in range(len(rows))]
        super().__init__(pullback.orders, constraints, chain, monomials, rows)


def _read(
    readings: Sequence[Reading], monomials: list[Monomial], rows: SparseRows, modulus: int
) -> SparseRows:
    """The row of each reading, from those of the monomials."""
    row_of = {monomial: row for row, monomial in enumerate(monomials)}
    vectors = []
    for reading in readings:
        terms = np.array([(row_of[m], n) for m, n in reading.items() if m in row_of], np.int64)
        chosen, multiples = terms.reshape(-1, 2).T
        part, total = rows.take(chosen), np.zeros(rows.width, np.int64)
        np.add.at(total, part.columns, part.values * np.repeat(multiples, part.lengths) % modulus)
        vectors.append({column: int(total[column]) for column in np.flatnonzero(total).tolist()})
    return SparseRows.from_vectors(vectors, rows.width, modulus)


class _TiedPullback:
    """A pullback in which the columns of tied gates are added up."""

    def __init__(self, problem: Problem, ties: Sequence[int]) -> None:
        self._untied, self._ties = Pullback(problem), np.array(ties, np.int64)
        self.modulus = self._untied.modulus
        self.orders = np.zeros(max(ties, default=-1) + 1, np.int64)
        self.orders[self._ties] = self._untied.orders

    def check_rows(self) -> SparseRows:
        return self._tied(self._untied.check_rows())

    def outcome_rows(self, bounds: Array) -> SparseRows:
        return self._tied(self._untied.outcome_rows(bounds[self._ties]))

    def logical_rows(self, bounds: Array) -> tuple[list[Monomial], SparseRows]:
        monomials, rows = self._untied.logical_rows(bounds[self._ties])
        return monomials, self._tied(rows)

    def _tied(self, rows: SparseRows) -> SparseRows:
        tied = SparseRows(rows.starts, self._ties[rows.columns], rows.values, len(self.orders))
        tied = tied.merged(np.add)
        return tied.with_values(tied.values % self.modulus)


def complete(problem: Problem) -> Coefficients | None:
    """Powers of the gates that are valid together with the fixed terms, or None."""
    pullback = Pullback(problem, with_fixed=True)
    _, chain = solve_constraints(problem, pullback)
    return solution_ending_in_one(chain, pullback.orders)


def solve_constraints(
    problem: Problem, pullback: Pullback | _TiedPullback
) -> tuple[SparseRows, Chain]:
    """Constraint rows that imply all the others, and their solutions.

    The checks go first: they are local, and they leave most gates with so few powers that the
    monomials of the widely spread logicals and outcomes stay few.
    """
    modulus = pullback.modulus
    rows = pullback.check_rows()
    steps = eliminate(rows, modulus)
    constraints, chain = rows.take(steps.sources), Chain(steps, modulus)
    if problem.logicals and problem.outcomes:
        rows = pullback.outcome_rows(chain.orders)
        rows = rows.take(np.flatnonzero(rows.lengths))
        more = eliminate(chain.push(rows), modulus)
        if len(more.sources):
            constraints = SparseRows.stack([constraints, rows.take(more.sources)])
            chain = Chain(Steps.joined([steps, more]), modulus)
    return constraints, chain
