"""A code and its ansatz as a question to the algebra."""

from collections import Counter
from fractions import Fraction
from functools import cached_property

from stimtwist.algebra.angles import AngleKernel
from stimtwist.algebra.kernel import Coefficients, Equations, Kernel
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.qudits import QuditKernel
from stimtwist.algebra.row_kernel import RowKernel
from stimtwist.algebra.sparse import Vector
from stimtwist.codes import operators, peeling, qudit_logicals
from stimtwist.codes.code import Code
from stimtwist.search.code_ansatz import Offer
from stimtwist.search.costs import Costs
from stimtwist.support.errors import InputError


class _UniformFirst(Kernel):
    """Prefers the textbook form of a gate, with one power for all gates of a kind."""

    _MAX_GATES = 5000

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._kind_of = [(order, len(qubits)) for order, qubits in problem.gates]
        self._kinds = {kind: index for index, kind in enumerate(sorted(set(self._kind_of)))}

    @cached_property
    def _uniform(self) -> Kernel:
        def summed(row: Vector) -> Vector:
            total: Vector = Counter()
            for gate, entry in row.items():
                total[self._kinds[self._kind_of[gate]]] += entry
            return total

        modulus, constraints, logical = self.equations()
        rows = {monomial: summed(row) for monomial, row in logical.items()}
        orders = [order for order, _ in self._kinds]
        return RowKernel(orders, Equations(modulus, list(map(summed, constraints)), rows))

    def solve(self, logical: Polynomial) -> Coefficients | None:
        general = super().solve(logical)
        if not general or len(self._kind_of) > self._MAX_GATES:
            return general
        by_kind = self._uniform.solve(logical)
        if by_kind is None:
            return general
        powers = (by_kind.get(self._kinds[kind], 0) for kind in self._kind_of)
        uniform = {gate: power for gate, power in enumerate(powers) if power}
        return min(uniform, general, key=self._cost)

    def _cost(self, powers: Coefficients) -> int:
        costs, kinds = Costs(), ((self._kind_of[gate], power) for gate, power in powers.items())
        return sum(costs.of(Fraction(power, order), arity) for (order, arity), power in kinds)


def qubit_kernel(code: Code, offer: Offer) -> Kernel | AngleKernel:
    """The valid gates on a code of qubits, numbered as in the offer."""
    problem = Problem(
        peeling.transposed(code._x + code._logicals, code.n),
        [(operators.order_of(level, len(qubits)), qubits) for qubits, level in offer.gates.items()],
        checks=len(code._x),
        logicals=code.k,
    )
    return AngleKernel(problem) if offer.any_angle else _UniformFirst(problem)


def qudit_kernel(code: Code, offer: Offer) -> QuditKernel:
    """The valid gates on a code of qudits."""
    if offer.any_angle:
        raise InputError(
            "The ansatz ANY is for qubits. On qudits choose a level: Z, S, T and SQRT_T are 1 to 4."
        )
    forms: list[dict[int, int]] = [{} for _ in range(code.n)]
    for variable, operator in enumerate(code._x + code._logicals):
        for qudit, power in operator.items():
            forms[qudit][variable] = power
    orders = qudit_logicals.logical_orders(code._logicals, code._x, code._dimensions)
    return QuditKernel(code._dimensions, forms, offer.gates, len(code._x), orders)
