import itertools
import random

import pytest
from algebra_examples import order_counts, order_counts_of, span

from stimtwist.algebra import groups

MODULI = [2, 8, 3, 9, 5]


def random_vectors(rng, modulus, count, orders):
    """Entry j has an order that divides `orders[j]`."""
    return [
        {j: rng.randrange(n) * modulus // n for j, n in enumerate(orders) if rng.random() < 0.7}
        for _ in range(count)
    ]


def random_orders(rng, modulus, count):
    return rng.choices([n for n in range(2, modulus + 1) if modulus % n == 0], k=count)


@pytest.mark.parametrize("modulus", MODULI)
def test_span_and_quotient_match_listing_the_elements(modulus):
    rng = random.Random(modulus)
    for _ in range(25):
        orders, moduli = random_orders(rng, modulus, 3), [modulus] * 3
        vectors = random_vectors(rng, modulus, rng.randint(0, 4), orders)
        relations = random_vectors(rng, modulus, rng.randint(0, 2), orders)
        found = groups.span_group(vectors, modulus)
        assert order_counts_of(found) == order_counts(span(vectors, moduli), moduli)
        found = groups.quotient_group(vectors, relations, modulus)
        cosets = order_counts(span(vectors + relations, moduli), moduli, span(relations, moduli))
        assert order_counts_of(found) == cosets


@pytest.mark.parametrize("modulus", MODULI)
def test_kernel_and_solve_match_trying_every_vector(modulus):
    rng = random.Random(modulus)
    for _ in range(25):
        orders = random_orders(rng, modulus, rng.randint(1, 4))
        rows = random_vectors(rng, modulus, rng.randint(0, 3), orders)
        images = {
            x: [sum(a * x[j] for j, a in row.items()) % modulus for row in rows]
            for x in itertools.product(*map(range, orders))
        }
        zeros = {x for x, image in images.items() if not any(image)}
        assert span(groups.kernel(rows, orders, modulus), orders) == zeros
        found = groups.kernel_group(rows, orders, modulus)
        assert order_counts_of(found) == order_counts(zeros, orders)
        for target in rng.choice(list(images.values())), [rng.randrange(modulus) for _ in rows]:
            x = groups.solve(rows, target, orders, modulus)
            assert (x is not None) == (target in images.values())
            assert x is None or images[tuple(x.get(j, 0) for j in range(len(orders)))] == target


def test_what_is_not_a_map_of_p_groups_is_refused():
    with pytest.raises(ValueError, match="not a power of a prime"):
        groups.span_group([{0: 1}], 6)
    with pytest.raises(ValueError, match="higher order than its column"):
        groups.kernel_group([{0: 1}], [2], 4)
    with pytest.raises(ValueError, match="position outside"):
        groups.kernel_group([{1: 1}], [4], 4)
