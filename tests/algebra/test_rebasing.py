import itertools
import random
from fractions import Fraction

import pytest

from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import add
from stimtwist.algebra.rebasing import rebased

BASIS = [
    LogicalGenerator(order, {(k,): Fraction(1, order)}) for k, order in enumerate((8, 4, 4, 2))
]


def elements(generators):
    for powers in itertools.product(*(range(g.order) for g in generators)):
        total = {}
        for power, generator in zip(powers, generators, strict=True):
            total = add(total, generator.logical, power)
        yield tuple(sorted(total.items()))


@pytest.mark.parametrize("seed", range(10))
def test_the_result_is_a_basis_of_the_same_group(seed):
    group = sorted(set(elements(BASIS)) - {()})
    picks = random.Random(seed).sample(group, 12)
    preferred = [LogicalGenerator(max(t.denominator for _, t in of), dict(of)) for of in picks]
    result = rebased(BASIS, preferred)
    assert sorted(elements(result)) == [(), *group]
    assert any(generator in preferred for generator in result)
