import itertools
import random
from fractions import Fraction

from stimtwist.algebra.derivative import as_parities, constant_value, parity_of


def test_constant_value_against_all_points():
    """Sums that vanish, over wide parities of 7 variables, and the same with one term changed."""
    chance, answers = random.Random(0), set()
    for _ in range(60):
        phases = []
        for _ in range(3):
            factors = [chance.getrandbits(8) | chance.getrandbits(8) for _ in range(3)]
            turns = chance.choice([1, 1, 1, Fraction(1, 2)])  # A whole turn does nothing.
            phases += [(t, parity_of(s)) for t, s in as_parities(Fraction(turns), factors)]
        phases.append((Fraction(1, 8), 1))
        values = {
            sum(t * ((parity & 2 * point + 1).bit_count() % 2) for t, parity in phases) % 1
            for point in range(128)
        }
        expected = values.pop() if len(values) == 1 else None
        assert constant_value(Fraction(0), phases) == expected
        answers.add(expected is None)
    assert answers == {False, True}


def test_parities_add_up_to_the_product():
    for count in (1, 2, 3, 4):
        for bits in itertools.product((0, 1), repeat=count):
            shares = as_parities(Fraction(3, 5), bits)
            assert sum(t * parity_of(subset) for t, subset in shares) == Fraction(3, 5) * all(bits)
