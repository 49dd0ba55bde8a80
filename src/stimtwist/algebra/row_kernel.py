"""A kernel whose equations are given directly, for any prime."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from stimtwist.algebra import groups
from stimtwist.algebra.chain import Chain
from stimtwist.algebra.elimination import eliminate
from stimtwist.algebra.kernel import BaseKernel, Equations
from stimtwist.algebra.polynomial import Monomial, Polynomial
from stimtwist.algebra.sparse import SparseRows, Vector


class RowKernel(BaseKernel):
    """The solutions of rows modulo a prime power, where unknown j counts modulo `orders[j]`."""

    def __init__(self, orders: Sequence[int], equations: Equations) -> None:
        modulus, width = equations.modulus, len(orders)
        constraints = SparseRows.from_vectors(equations.constraints, width, modulus)
        monomials = sorted(equations.logical, key=lambda monomial: (len(monomial), monomial))
        logical = [equations.logical[monomial] for monomial in monomials]
        super().__init__(
            np.array(orders, np.int64),
            constraints,
            Chain(eliminate(constraints, modulus), modulus),
            monomials,
            SparseRows.from_vectors(logical, width, modulus),
        )


class UniformSolver:
    """The solutions of a kernel in which all unknowns of one kind are equal."""

    MAX_UNKNOWNS = 5000  # Above this, callers spare themselves the second solve.

    def __init__(
        self, kernel: BaseKernel, kinds: Sequence[Hashable], orders: Sequence[int]
    ) -> None:
        order_of = dict(zip(kinds, orders, strict=True))
        numbers = {kind: number for number, kind in enumerate(order_of)}
        self._numbers = [numbers[kind] for kind in kinds]
        modulus, constraints, logical = kernel.equations()
        rows = {monomial: self._summed(row) for monomial, row in logical.items()}
        equations = Equations(modulus, list(map(self._summed, constraints)), rows)
        self._kernel = RowKernel(list(order_of.values()), equations)

    def _summed(self, row: Vector) -> Vector:
        total: Vector = Counter()
        for unknown, entry in row.items():
            total[self._numbers[unknown]] += entry
        return total

    def solve(self, logical: Polynomial) -> Vector | None:
        """Such a solution with this logical action, or None."""
        by_kind = self._kernel.solve(logical)
        if by_kind is None:
            return None
        return {j: by_kind[kind] for j, kind in enumerate(self._numbers) if by_kind.get(kind)}


def embedded(vector: Mapping[int, int], orders: Sequence[int], modulus: int) -> Vector:
    """A vector whose j-th entry counts modulo `orders[j]`, as one modulo the modulus."""
    return {j: entry % orders[j] * (modulus // orders[j]) for j, entry in vector.items()}


def quotient_rows(
    relations: Iterable[Mapping[int, int]], orders: Sequence[int], modulus: int
) -> dict[Monomial, Vector]:
    """Numbered rows that tell two vectors apart unless they differ by a sum of the relations."""
    rows = [embedded(relation, orders, modulus) for relation in relations]
    characters = groups.kernel(rows, orders, modulus)
    return {(index,): embedded(row, orders, modulus) for index, row in enumerate(characters)}


def prime_powers(number: int) -> dict[int, int]:
    """For each prime factor, its highest power that divides the number."""
    from flint import fmpz

    return {int(prime): int(prime) ** int(count) for prime, count in fmpz(number).factor()}
