import random
from fractions import Fraction as F
from itertools import combinations, product
from math import prod

import pytest
from flint import fmpz_mat

from stimtwist.algebra.angles import AngleKernel
from stimtwist.algebra.integer_span import IntegerSpan
from stimtwist.algebra.kernel import Kernel
from stimtwist.algebra.polynomial import expand
from stimtwist.algebra.problem import Problem
from stimtwist.support.errors import InputError


def random_problem(seed):
    rng = random.Random(seed)
    counts = [rng.randint(0, 2), rng.randint(0, 1), rng.randint(1, 3), rng.randint(0, 2)]
    parities = [{v for v in range(sum(counts)) if rng.random() < 0.5} for _ in range(14)]
    arities = [1] if seed % 2 else [1, 1, 2, 3]
    gates = [(2, tuple(rng.sample(range(14), rng.choice(arities)))) for _ in range(24)]
    return Problem(parities, gates, *counts, free_signs=seed % 5 == 0)


def all_rows(problem):
    """Every monomial's integer row, by inclusion and exclusion on the truth table."""
    first_y = problem.checks + problem.bystanders
    first_s = first_y + problem.logicals
    count = first_s + problem.outcomes
    points = [m for size in range(count + 1) for m in combinations(range(count), size)]
    value = {
        point: [
            prod(len(problem.parities[b] & set(point)) % 2 for b in g) for _, g in problem.gates
        ]
        for point in points
    }
    conditions, logical = [], {}
    for m in points[1:]:
        below = [s for size in range(len(m) + 1) for s in combinations(m, size)]
        row = [sum((-1) ** (len(m) - len(s)) * value[s][g] for s in below) for g in range(24)]
        if m[0] < problem.checks or first_y <= m[0] < first_s <= m[-1]:
            half = len(m) == 2 and m[1] >= first_s or len(m) == 1 and problem.free_signs
            conditions.append([entry * (2 if half else 1) for entry in row])
        elif first_y <= m[0] and m[-1] < first_s:
            logical[tuple(v - first_y for v in m)] = row
    return conditions, logical


def count_solutions(rows, order):
    """The number of solutions with angles that are multiples of 1/order."""
    smith = fmpz_mat(rows + [[order * (i == j) for j in range(24)] for i in range(24)]).hnf()
    return prod(int(smith[i, i]) for i in range(24))


def dot(row, angles):
    return sum(row[gate] * angle for gate, angle in angles.items()) % 1


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.slow
def test_against_all_monomials(seed):
    problem = random_problem(seed)
    kernel = AngleKernel(problem)
    conditions, logical = all_rows(problem)

    circles = ({m: k * F(1, 7) % 1 for m, k in c.items()} for c in kernel.continuous)
    for wanted in [*(g.logical for g in kernel.generators), *circles]:
        angles = kernel.solve(wanted)
        assert not any(dot(row, angles) for row in conditions)
        assert {m: dot(row, angles) for m, row in logical.items()} == {
            m: wanted.get(m, 0) for m in logical
        }

    # Nothing is missing: the logical group is dual to the rows modulo the conditions.
    both = conditions + list(logical.values())
    ranks = [fmpz_mat(rows or [[0] * 24]).rank() for rows in (conditions, both)]
    assert (kernel.kernel_circles, len(kernel.continuous)) == (24 - ranks[0], ranks[1] - ranks[0])
    big = 2**10 * 3**4 * 5 * 7
    finite = prod(order**count for order, count in kernel.kernel_group.items())
    assert count_solutions(conditions, big) == finite * big**kernel.kernel_circles
    orders = sorted(g.order for g in kernel.generators)
    assert orders == [o for o, count in kernel.logical_group.items() for _ in range(count)]
    if not kernel.continuous:
        assert count_solutions(conditions, big) == count_solutions(both, big) * prod(orders)


def test_membership_agrees_with_fine_dyadic_gates():
    for seed in range(1, 30, 2):
        problem = random_problem(seed)
        problem.gates = [(256, bits) for _, bits in problem.gates]
        exact, dyadic = AngleKernel(problem), Kernel(problem)
        for order, parity in product((2, 4, 8), ([0], range(problem.logicals))):
            wanted = expand([(F(1, order), (parity,))])
            assert (exact.solve(wanted) is None) == (dyadic.solve(wanted) is None)


def test_integer_span_has_flints_hermite_form():
    rng = random.Random(0)
    for _ in range(50):
        rows = [[rng.randint(-6, 6) for _ in range(5)] for _ in range(rng.randint(1, 7))]
        span = IntegerSpan()
        for row in rows:
            span.add(dict(enumerate(row)))
        ours = [[row.get(c, 0) for c in range(5)] for row in span.rows.values()]
        assert fmpz_mat(ours).hnf().tolist() == [r for r in fmpz_mat(rows).hnf().tolist() if any(r)]


def test_a_huge_logical_action_is_refused():
    with pytest.raises(InputError, match="too large for the ansatz ANY"):
        AngleKernel(Problem([set(range(40))], [(2, (0,))], checks=0, logicals=40))
