import math
import random
from fractions import Fraction

import pytest

from stimtwist.algebra.polynomial import add, expand, level
from stimtwist.support.errors import InputError


def test_expansion_takes_the_same_values_as_its_terms():
    rng = random.Random(1)
    for _ in range(60):
        terms = [
            (
                Fraction(rng.randint(-9, 9), rng.choice([2, 4, 8, 16, 3])),
                tuple(set(rng.sample(range(5), rng.randint(0, 4))) for _ in range(arity)),
            )
            for arity in rng.choices(range(4), k=3)
        ]
        polynomial = expand(terms)
        assert all(0 < phase < 1 and list(m) == sorted(m) for m, phase in polynomial.items())
        for mask in range(32):
            ones = {variable for variable in range(5) if mask >> variable & 1}
            direct = sum(p * math.prod(len(bit & ones) % 2 for bit in bits) for p, bits in terms)
            assert sum(p for m, p in polynomial.items() if ones.issuperset(m)) % 1 == direct % 1


@pytest.mark.parametrize(
    ("monomial", "phase", "expected"),
    [((), "1/8", 0), ((0,), "1/2", 1), ((0, 1), "1/2", 2), ((0,), "7/8", 3), ((0, 1), "1/4", 3)],
)
def test_level(monomial, phase, expected):
    assert level({monomial: Fraction(phase)}) == expected


def test_add_drops_whole_turns():
    p = {(0,): Fraction(1, 4), (1,): Fraction(1, 8)}
    assert add(p, {(0,): Fraction(1, 8), (2,): Fraction(1, 8)}, -2) == {
        (1,): Fraction(1, 8),
        (2,): Fraction(3, 4),
    }


@pytest.mark.parametrize("parities", [(range(5000),), (range(9), range(9, 18))])
def test_a_huge_expansion_is_refused(parities):
    with pytest.raises(InputError, match="more than 100 monomials"):
        expand([(Fraction(1, 8), parities)], max_monomials=100)
