"""The dense filtration of Andreas Bauer, "Finding diagonal logical gates in CSS codes and
circuits", in plain numpy: a second opinion on the sparse algebra, and the baseline of its speed.

It takes a Problem but shares no code with stimtwist. Phases are in units of 1/modulus of a turn.
"""

from collections import Counter, defaultdict
from itertools import combinations

import numpy as np


def groups(problem):
    """The structures of the kernel and of the logical group."""
    orders = np.array([order for order, _ in problem.gates], np.int64)
    modulus = int(orders.max(initial=2))
    constraints, logical = matrices(problem, modulus)
    kernel, kernel_orders = filtration(constraints, orders, modulus)
    image = _product(logical, kernel) % modulus
    return dict(Counter(kernel_orders.tolist())), _span_structure(image, modulus)


def matrices(problem, modulus):
    """The rows of the forbidden monomials, and those of the logical ones."""
    rows = defaultdict(lambda: np.zeros(len(problem.gates), np.int64))
    for column, (order, bits) in enumerate(problem.gates):
        terms = {frozenset(): modulus // order}
        for bit in bits:  # a parity is the sum of (-2)^(|T| - 1) * T over its nonempty subsets T
            product = Counter()
            for size in range(1, order.bit_length()):
                for subset in combinations(problem.parities[bit], size):
                    for monomial, value in terms.items():
                        product[monomial.union(subset)] += value * (-2) ** (size - 1)
            terms = {monomial: value for monomial, value in product.items() if value % modulus}
        for monomial, value in terms.items():
            rows[monomial][column] = value % modulus
    constraints, logical = [], []
    for monomial, row in rows.items():
        role = monomial_role(problem, monomial)
        if role == "logical":
            logical.append(row)
        elif role != "free":
            constraints.append(row * (2 if role == "half turn" else 1) % modulus)
    shape = (-1, len(problem.gates))
    return np.array(constraints, np.int64).reshape(shape), np.array(logical, np.int64).reshape(
        shape
    )


def monomial_role(problem, monomial):
    """Whether a monomial is 'forbidden', allowed a 'half turn', 'logical' or 'free'."""
    ends = np.cumsum([problem.checks, problem.bystanders, problem.logicals])
    kinds = "".join("xbys"[sum(variable >= end for end in ends)] for variable in sorted(monomial))
    if kinds in ("xs", "ys") or (kinds == "x" and problem.free_signs):
        return "half turn"
    if "x" in kinds or set(kinds) == {"y", "s"}:
        return "forbidden"
    return "logical" if set(kinds) == {"y"} else "free"


def filtration(matrix, orders, modulus):
    """Independent generators of the kernel, as columns, and their orders."""
    kernel, kernel_orders = np.eye(len(orders), dtype=np.int64)[:, orders > 1], orders[orders > 1]
    for digit in range(modulus.bit_length() - 1):
        binary = _product(matrix, kernel) >> digit & 1
        step, kernel_orders = _binary_kernel(binary, kernel_orders)
        kernel = _product(kernel, step) % orders[:, None]
    return kernel, kernel_orders


def _product(left, right):
    """Through BLAS wherever floats are exact, which is ten times faster than numpy's integers."""
    largest = int(left.max(initial=0)) * int(right.max(initial=0)) * len(right)
    number_type = np.float64 if largest < 2**53 else np.int64
    return (left.astype(number_type) @ right.astype(number_type)).astype(np.int64)


def _binary_kernel(matrix, orders):
    """A kernel isomorphism of a map to Z2^m: the lifted staggered kernel, and doubled pivots."""
    ascending = np.argsort(orders, kind="stable")
    reduced, pivots = _row_reduce(matrix[:, ascending].astype(np.uint8))
    staggered = np.eye(len(orders), dtype=np.int64)
    staggered[pivots] = reduced
    staggered[pivots, pivots] = 2
    new_orders = orders[ascending]
    new_orders[pivots] //= 2
    step = np.empty_like(staggered)
    step[ascending] = staggered
    return step[:, new_orders > 1], new_orders[new_orders > 1]


def _row_reduce(matrix):
    pivots = []
    for column in range(matrix.shape[1]):
        rank = len(pivots)
        holders = np.flatnonzero(matrix[:, column])
        if len(holders) and holders[-1] >= rank:
            row = matrix[holders[-1]].copy()
            matrix[holders] ^= row
            matrix[holders[-1]] = matrix[rank]
            matrix[rank] = row
            pivots.append(column)
    return matrix[: len(pivots)], np.array(pivots, np.int64)


def _span_structure(matrix, modulus):
    """The Smith normal form modulo a power of two, as a count of cyclic factors."""
    structure = Counter()
    while matrix.any():
        divisors = np.gcd(matrix, modulus)
        row, column = np.unravel_index(divisors.argmin(), matrix.shape)
        divisor = int(divisors[row, column])
        inverse = pow(int(matrix[row, column]) // divisor, -1, modulus)
        factors = matrix[:, column] // divisor * inverse % modulus
        matrix = (matrix - np.outer(factors, matrix[row])) % modulus
        structure[modulus // divisor] += 1
    return dict(structure)
