import random
from functools import reduce
from operator import xor

import pytest

from stimtwist.algebra.gf2 import Span, bits, mask_of, nullspace, reduced_echelon


def combine(vectors, mask):
    return reduce(xor, (vectors[i] for i in bits(mask)), 0)


@pytest.mark.parametrize("size,count", [(10, 4), (9000, 5), (9000, 500)])
def test_bits_inverts_mask_of(size, count):
    positions = sorted(random.Random(1).sample(range(size), count))
    assert bits(mask_of(positions)) == positions


@pytest.mark.parametrize("seed", range(20))
def test_against_enumeration(seed):
    rng = random.Random(seed)
    vectors = [rng.getrandbits(6) for _ in range(rng.randrange(8))]
    members = {combine(vectors, mask) for mask in range(1 << len(vectors))}
    span = Span()
    for index, vector in enumerate(vectors):
        span.add(vector, 1 << index)
    assert 2 ** len(span) == len(members)
    for vector in range(64):
        remainder, label = span.reduce(vector)
        assert remainder == min(vector ^ m for m in members) == vector ^ combine(vectors, label)
        assert (vector in span) == (vector in members)
    dependencies = nullspace(vectors)
    assert len(Span(dependencies)) == len(vectors) - len(span)
    assert not any(combine(vectors, mask) for mask in dependencies)
    assert reduced_echelon(vectors) == reduced_echelon(members)
