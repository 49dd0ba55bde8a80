"""Choices among the physical gates for a logical one, as integer programs for HiGHS."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import partial
from typing import Any

from stimtwist.algebra.kernel import Coefficients, Equations
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.support.native import in_own_process, silenced

Row = dict[int, int]
_OPTIMAL, _OUT_OF_TIME = 0, 1  # values of scipy's `status`


class Proof(Enum):
    """Whether nothing can be cheaper, or why that is not known."""

    MINIMAL = "minimal"
    OUT_OF_TIME = "out of time"
    INEXACT = "inexact"


def _targets(equations: Equations, logical: Polynomial) -> Iterator[tuple[Row, int]]:
    for monomial, row in equations.logical.items():
        yield row, int(logical.get(monomial, 0) * equations.modulus)
    for row in equations.constraints:
        yield row, 0


def solves(equations: Equations, powers: Coefficients, logical: Polynomial) -> bool:
    """Whether these powers are valid and have this logical action, which must be one on offer."""
    return all(
        sum(n * powers.get(column, 0) for column, n in row.items()) % equations.modulus == target
        for row, target in _targets(equations, logical)
    )


class _Program:
    """Whole numbers from 0 up, under linear conditions."""

    def __init__(self) -> None:
        self.costs: list[int] = []
        self._highs: list[int] = []
        self._rows: list[tuple[Row, int, int]] = []

    def variable(self, cost: int = 0, high: int = 1) -> int:
        self.costs.append(cost)
        self._highs.append(high)
        return len(self.costs) - 1

    def between(self, row: Row, low: int, high: int) -> None:
        self._rows.append((row, low, high))

    def congruent(self, row: Row, target: int, modulus: int) -> None:
        """Stated modulo each power of two, since the coarse ones prune the search early."""
        for divisor in (2 << k for k in range(modulus.bit_length() - 1)):
            if terms := {variable: n % divisor for variable, n in row.items() if n % divisor}:
                carry = self.variable(high=sum(terms.values()) // divisor)
                self.between(terms | {carry: -divisor}, target % divisor, target % divisor)

    def solve(self, **options: float) -> Any:
        import numpy as np
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        rows, lows, highs = zip(*self._rows, strict=True)
        entries = [(r, variable, n) for r, row in enumerate(rows) for variable, n in row.items()]
        indices, variables, values = zip(*entries, strict=True)
        spots = np.array([indices, variables], np.int32)  # scipy before 1.15 takes no wider ones
        matrix = csr_array((values, tuple(spots)), shape=(len(rows), len(self.costs)))
        return milp(
            self.costs,
            constraints=LinearConstraint(matrix, lows, highs),
            integrality=np.ones(len(self.costs)),
            bounds=Bounds(0, self._highs),
            options=options,
        )


def minimise(
    equations: Equations,
    orders: Sequence[int],
    price: Callable[[int, int], int],
    logical: Polynomial,
    seconds: float,
    bound: int,
) -> tuple[Coefficients | None, Proof]:
    """Powers that cost less than `bound`, if any are found, and whether none can be cheaper.

    Each power is written in binary. Its lowest set digit decides the kind of gate, and so the cost.
    """
    program = _Program()
    digits: list[list[int]] = []
    for column, order in enumerate(orders):
        digits.append([program.variable() for _ in range(order.bit_length() - 1)])
        lowest = [program.variable(price(column, 1 << k)) for k in range(len(digits[-1]))]
        program.between(dict.fromkeys(lowest, 1), 0, 1)
        for k, digit in enumerate(digits[-1]):
            program.between({digit: 1, lowest[k]: -1}, 0, 1)
            program.between({digit: -1} | dict.fromkeys(lowest[: k + 1], 1), 0, 1)
    for row, target in _targets(equations, logical):
        terms = {digit: n << k for c, n in row.items() for k, digit in enumerate(digits[c])}
        program.congruent(terms, target, equations.modulus)
    program.between({v: cost for v, cost in enumerate(program.costs) if cost}, 0, bound)
    result = in_own_process(partial(program.solve, time_limit=seconds, mip_rel_gap=0))
    unproven = Proof.OUT_OF_TIME if result.status == _OUT_OF_TIME else Proof.INEXACT
    if result.x is None:
        return None, unproven
    powers = {
        column: power
        for column, of_column in enumerate(digits)
        if (power := sum(round(result.x[digit]) << k for k, digit in enumerate(of_column)))
    }
    # HiGHS works in floating point, so its answer is checked exactly.
    if not solves(equations, powers, logical):
        return None, unproven
    cost = sum(price(column, power) for column, power in powers.items())
    proven = result.status == _OPTIMAL and min(cost, bound) < result.mip_dual_bound + 0.99
    return (powers if cost < bound else None), Proof.MINIMAL if proven else unproven


def with_plain_signs(
    equations: Equations, orders: Sequence[int], powers: Coefficients, logical: Polynomial
) -> Coefficients:
    """Just T and T_DAG where the powers have T^3 or T^5 too, if a short search finds such signs."""
    odd = [column for column, power in powers.items() if power % 2 and orders[column] > 4]
    if len(odd) > 200 or all(powers[column] in (1, orders[column] - 1) for column in odd):
        return powers
    program, plain = _Program(), powers | dict.fromkeys(odd, 1)
    inverted = {column: program.variable() for column in odd}
    program.between(dict.fromkeys(inverted.values(), 1), 0, len(odd))
    for row, target in _targets(equations, logical):
        rest = sum(n * plain.get(column, 0) for column, n in row.items()) - target
        terms = {inverted[column]: n for column, n in row.items() if column in inverted}
        program.congruent(terms, rest // 2, equations.modulus // 2)
    with silenced():
        chosen = program.solve(node_limit=300).x
    if chosen is not None:
        plain |= {c: orders[c] - 1 for c, variable in inverted.items() if chosen[variable] > 0.5}
    return plain if chosen is not None and solves(equations, plain, logical) else powers
