"""The cheapest physical gate for a logical one, as an integer program for HiGHS."""

from collections.abc import Callable, Iterator, Sequence

from stimtwist.algebra.kernel import Coefficients, Equations
from stimtwist.algebra.polynomial import Polynomial


def _targets(equations: Equations, logical: Polynomial) -> Iterator[tuple[dict[int, int], int]]:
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


def minimise(
    equations: Equations,
    orders: Sequence[int],
    price: Callable[[int, int], int],
    logical: Polynomial,
    seconds: float,
    bound: int,
) -> tuple[Coefficients | None, bool]:
    """Powers that cost less than `bound`, if any are found, and whether none can be cheaper.

    Each power is written in binary. Its lowest set digit decides the kind of gate, and so the cost.
    """
    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    modulus = equations.modulus
    objective: list[int] = []
    limits: list[tuple[int, int]] = []
    rows: list[tuple[dict[int, int], float, float]] = []

    def variable(cost: int = 0, low: int = 0, high: int = 1) -> int:
        objective.append(cost)
        limits.append((low, high))
        return len(objective) - 1

    digits: list[list[int]] = []
    for column, order in enumerate(orders):
        digits.append([variable() for _ in range(order.bit_length() - 1)])
        lowest = [variable(price(column, 1 << k)) for k in range(len(digits[-1]))]
        rows.append((dict.fromkeys(lowest, 1), 0, 1))
        for k, digit in enumerate(digits[-1]):
            rows.append(({digit: 1, lowest[k]: -1}, 0, 1))
            rows.append(({digit: -1} | dict.fromkeys(lowest[: k + 1], 1), 0, 1))
    for row, target in _targets(equations, logical):
        # The equation is stated modulo each power of two: the coarse ones prune the search early.
        divisor = 2
        while divisor <= modulus:
            terms = {
                digit: weight
                for column, entry in row.items()
                for k, digit in enumerate(digits[column])
                if (weight := (entry << k) % divisor)
            }
            if terms:
                carry = variable(high=sum(terms.values()) // divisor)
                rows.append((terms | {carry: -divisor}, target % divisor, target % divisor))
            divisor *= 2
    rows.append(({v: cost for v, cost in enumerate(objective) if cost}, 0, bound))
    entries = [(r, v, n) for r, (row, _, _) in enumerate(rows) for v, n in row.items()]
    indices, variables, values = zip(*entries, strict=True)
    matrix = csr_array((values, (indices, variables)), shape=(len(rows), len(objective)))
    result = milp(
        objective,
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        integrality=np.ones(len(objective)),
        bounds=Bounds(*zip(*limits, strict=True)),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if result.x is None:
        return None, False
    chosen = np.rint(result.x).astype(int).tolist()
    powers = {
        column: power
        for column, of_column in enumerate(digits)
        if (power := sum(chosen[digit] << k for k, digit in enumerate(of_column)))
    }
    # HiGHS works in floating point, so its answer is checked exactly.
    if not solves(equations, powers, logical):
        return None, False
    cost = sum(price(column, power) for column, power in powers.items())
    proven = result.status == 0 and min(cost, bound) < result.mip_dual_bound + 0.99
    return (powers if cost < bound else None), bool(proven)
