import random
from fractions import Fraction

import numpy as np
import pytest
from algebra_examples import hot_loops, interpolate

from stimtwist.algebra.problem import Problem
from stimtwist.algebra.pullback import Pullback
from stimtwist.support.errors import InputError


def test_rows_match_the_truth_tables():
    rng = random.Random(2)
    for _ in range(40):
        parities = [set(rng.sample(range(6), rng.randint(0, 6))) for _ in range(8)]
        gates = [
            (2 ** rng.randint(0, 6), tuple(rng.choices(range(8), k=rng.choice([1, 2, 3, 4, 10]))))
            for _ in range(4)
        ]
        pullback = Pullback(Problem(parities, gates, checks=0, logicals=6))
        modulus = pullback.modulus
        monomials, rows = pullback.logical_rows(np.full(4, modulus))
        found = np.zeros((64, 4), np.int64)
        masks = np.array([sum(1 << variable for variable in m) for m in monomials], np.int64)
        found[masks[rows.rows], rows.columns] = rows.values
        for column, (order, bits) in enumerate(gates):
            expected = interpolate([parities[bit] for bit in bits], 6) * (modulus // order)
            assert found[:, column].tolist() == (expected % modulus).tolist()


def test_variables_that_move_together_cost_no_more_than_one():
    problem = Problem([range(2000)], [(2**10, (0,))], checks=1, logicals=999, outcomes=1000)
    assert len(Pullback(problem).check_rows()) == 2


def test_a_search_that_could_not_finish_is_refused():
    pullback = Pullback(Problem([range(300)], [(2**6, (0,))], checks=0, logicals=300))
    with hot_loops(compiled=False), pytest.raises(InputError, match="too large.*Narrow the ansatz"):
        pullback.logical_rows(np.array([2**6]))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem([{0}], [(3, (0,))], 1), "order 3"),
        (Problem([{0}], [(2**31, (0,))], 1), "power of two up to"),
        (Problem([{0}], [], 1, fixed=[(Fraction(1, 6), (0,))]), "order 6"),
        (Problem([{0}], [(2, (0,) * 11)], 1), "11 bits"),
        (Problem([{1}], [(2, (0,))], 1), "variable number"),
        (Problem([{0}], [(2, (-1,))], 1), "parity number"),
    ],
)
def test_malformed_problems_are_refused(problem, message):
    with pytest.raises(ValueError, match=message):
        Pullback(problem, with_fixed=True)
