"""A code and its ansatz as a question to the algebra."""

from stimtwist.algebra.angles import AngleKernel
from stimtwist.algebra.kernel import Kernel
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.qudits import QuditKernel
from stimtwist.codes import operators, peeling, qudit_logicals
from stimtwist.codes.code import Code
from stimtwist.search.code_ansatz import Offer
from stimtwist.support.errors import InputError


def qubit_kernel(code: Code, offer: Offer) -> Kernel | AngleKernel:
    """The valid gates on a code of qubits, numbered as in the offer."""
    problem = Problem(
        peeling.transposed(code._x + code._logicals, code.n),
        [(operators.order_of(level, len(qubits)), qubits) for qubits, level in offer.gates.items()],
        checks=len(code._x),
        logicals=code.k,
    )
    return AngleKernel(problem) if offer.any_angle else Kernel(problem)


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
