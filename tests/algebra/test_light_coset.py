import itertools
import random
from functools import reduce

import pytest

from stimtwist.algebra.light_coset import lightest


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_lightest_vector_of_a_small_coset(seed):
    chance = random.Random(seed)
    start, *moves = (set(chance.sample(range(20), 6)) for _ in range(9))
    weights = [chance.randrange(1, 4) for _ in range(20)]
    subsets = itertools.chain(*(itertools.combinations(moves, k) for k in range(9)))
    coset = [reduce(set.symmetric_difference, subset, start) for subset in subsets]
    found = lightest(start, moves, weights, 10**6)
    assert found in coset
    assert sum(weights[k] for k in found) == min(sum(weights[k] for k in of) for of in coset)
