"""A code and its ansatz as a question to the algebra."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from stimtwist.algebra.angles import AngleKernel
from stimtwist.algebra.kernel import Coefficients, Kernel
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.qudits import QuditKernel
from stimtwist.algebra.row_kernel import UniformSolver
from stimtwist.codes import gate_levels, peeling, qudit_logicals
from stimtwist.codes.code_parts import CodeParts
from stimtwist.search.codes.ansatz import OfferedGates
from stimtwist.search.costs import Costs
from stimtwist.support.errors import InputError


class UniformFirst(Kernel):
    """Prefers the textbook form of a gate, with one power for all gates of a kind."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._kind_of = [(order, len(qubits)) for order, qubits in problem.gates]

    @cached_property
    def _uniform(self) -> UniformSolver:
        return UniformSolver(self, self._kind_of, [order for order, _ in self._kind_of])

    def solve(self, logical: Polynomial) -> Coefficients | None:
        general = super().solve(logical)
        if not general or len(self._kind_of) > UniformSolver.MAX_UNKNOWNS:
            return general
        return min(self._uniform.solve(logical) or general, general, key=self._cost)

    def _cost(self, powers: Coefficients) -> int:
        costs, kinds = Costs(), ((self._kind_of[gate], power) for gate, power in powers.items())
        return sum(costs.of(Fraction(power, order), arity) for (order, arity), power in kinds)


def problem_of(code: CodeParts, gates: Sequence[tuple[int, tuple[int, ...]]]) -> Problem:
    """Which powers of these gates, each an order and its qubits, keep the code space?"""
    parities = peeling.transposed(code.x_checks + code.x_logicals, code.n)
    return Problem(parities, gates, checks=len(code.x_checks), logicals=len(code.x_logicals))


def qubit_kernel(code: CodeParts, offer: OfferedGates) -> Kernel | AngleKernel:
    """The valid gates on a code of qubits, numbered as in the offer."""
    gates = [(gate_levels.order_of(level, len(qs)), qs) for qs, level in offer.levels.items()]
    problem = problem_of(code, gates)
    return AngleKernel(problem) if offer.any_angle else UniformFirst(problem)


def qudit_kernel(code: CodeParts, offer: OfferedGates) -> QuditKernel:
    """The valid gates on a code of qudits."""
    if offer.any_angle:
        raise InputError(
            "The ansatz ANY is for qubits.",
            "On qudits choose a level: Z, S, T and SQRT_T are 1 to 4.",
        )
    forms: list[dict[int, int]] = [{} for _ in range(code.n)]
    for variable, operator in enumerate(code.x_checks + code.x_logicals):
        for qudit, power in operator.items():
            forms[qudit][variable] = power
    orders = qudit_logicals.logical_orders(code.x_logicals, code.x_checks, code.dimensions)
    return QuditKernel(code.dimensions, forms, offer.levels, len(code.x_checks), orders)
