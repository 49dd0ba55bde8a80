"""Logical operators of codes on qudits, found one prime at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from stimtwist.algebra import groups
from stimtwist.algebra.kernel import Equations
from stimtwist.algebra.row_kernel import RowKernel, embedded, prime_powers, quotient_rows
from stimtwist.codes.operators import Operator
from stimtwist.support.errors import InputError

Operators = Sequence[Operator]


class _PrimePart:
    """The configurations whose order is a power of one prime, and the X checks among them."""

    def __init__(self, modulus: int, dimensions: Sequence[int], x_checks: Operators) -> None:
        self.modulus = modulus
        self._qudits = [q for q, d in enumerate(dimensions) if math.gcd(d, modulus) > 1]
        self._positions = {qudit: position for position, qudit in enumerate(self._qudits)}
        self.orders = [math.gcd(dimensions[qudit], modulus) for qudit in self._qudits]
        self._steps = [dimensions[q] // o for q, o in zip(self._qudits, self.orders, strict=True)]
        self._quotient_rows = quotient_rows(map(self._component, x_checks), self.orders, modulus)

    def _kept(self, operator: Operator) -> dict[int, int]:
        return {self._positions[q]: power for q, power in operator.items() if q in self._positions}

    def _component(self, operator: Operator) -> dict[int, int]:
        kept = self._kept(operator).items()
        return {j: power * pow(self._steps[j], -1, self.orders[j]) for j, power in kept}

    def operator(self, vector: Mapping[int, int]) -> Operator:
        return {self._qudits[j]: entry * self._steps[j] for j, entry in sorted(vector.items())}

    def commutant(self, operators: Operators) -> list[dict[int, int]]:
        """The rows that vanish on what commutes with these operators of the other type."""
        return [embedded(self._kept(operator), self.orders, self.modulus) for operator in operators]

    def classes(self, z_checks: Operators) -> RowKernel:
        """The configurations that the Z checks allow, read modulo the X checks."""
        equations = Equations(self.modulus, self.commutant(z_checks), self._quotient_rows)
        return RowKernel(self.orders, equations)

    def coset(self, operator: Operator) -> dict[int, int]:
        """A vector that is zero just when this part of the operator is a product of X checks."""
        vector = self._component(operator)
        return {
            index: sum(entry * vector.get(j, 0) for j, entry in row.items()) % self.modulus
            for (index,), row in self._quotient_rows.items()
        }

    def order(self, operator: Operator) -> int:
        return self.modulus // math.gcd(self.modulus, *self.coset(operator).values())


def _parts(dimensions: Sequence[int], x_checks: Operators) -> Iterator[_PrimePart]:
    for modulus in prime_powers(math.lcm(*set(dimensions))).values():
        yield _PrimePart(modulus, dimensions, x_checks)


def commutant(operators: Operators, dimensions: Sequence[int]) -> list[Operator]:
    """Generators of the Z-type operators that commute with these X-type ones."""
    return [
        part.operator(vector)
        for part in _parts(dimensions, [])
        for vector in groups.kernel(part.commutant(operators), part.orders, part.modulus)
    ]


def logical_basis(
    x_checks: Operators, z_checks: Operators, dimensions: Sequence[int]
) -> list[Operator]:
    """As few independent X logicals as generate them all, those of highest order first."""
    by_prime = []
    for part in _parts(dimensions, x_checks):
        classes = part.classes(z_checks)
        generators = sorted(classes.generators, key=lambda generator: -generator.order)
        by_prime.append([part.operator(classes.solve(g.logical) or {}) for g in generators])
    return [
        {
            qudit: sum(factor.get(qudit, 0) for factor in factors) % dimensions[qudit]
            for qudit in sorted(set().union(*factors))
        }
        for factors in zip_longest(*by_prime, fillvalue=Operator())
    ]


def logical_orders(
    logicals: Operators, x_checks: Operators, dimensions: Sequence[int]
) -> list[int]:
    """The number of values of each logical variable."""
    parts = list(_parts(dimensions, x_checks))
    return [math.prod(part.order(logical) for part in parts) for logical in logicals]


def require_basis(
    logicals: Operators, x_checks: Operators, z_checks: Operators, dimensions: Sequence[int]
) -> None:
    """Refuses X logicals unless their powers label each code state exactly once."""
    orders = logical_orders(logicals, x_checks, dimensions)
    states = reached = 1
    for part in _parts(dimensions, x_checks):
        states *= _size(part.classes(z_checks).logical_group)
        reached *= _size(groups.span_group(map(part.coset, logicals), part.modulus))
    if 1 in orders or math.prod(orders) != reached:
        raise InputError(
            "The X logicals are not independent of each other and the X checks.",
            "Leave them out to have them derived.",
        )
    if reached != states:
        raise InputError(
            f"The code has {states:,} basis states, but the X logicals reach only {reached:,}.",
            "Add the missing checks or logicals, or leave the logicals out.",
        )


def _size(group: Mapping[int, int]) -> int:
    return math.prod(order**count for order, count in group.items())
