import math

import numpy as np
import pytest

from stimtwist.algebra import elimination
from stimtwist.algebra.chain import Chain
from stimtwist.algebra.sparse import SparseRows


def disguised(diagonal, shape, modulus, rng):
    """A diagonal matrix after many invertible operations on its rows and columns."""
    matrix = np.zeros(shape, np.int64)
    matrix[range(len(diagonal)), range(len(diagonal))] = diagonal
    for side in matrix, matrix.T:
        for _ in range(2 * len(side)):
            i, j = rng.choice(len(side), 2, replace=False)
            side[i] = (side[i] + rng.integers(modulus) * side[j]) % modulus
    return matrix


@pytest.mark.parametrize("packing", [0, 10**6], ids=["sparse", "packed"])
@pytest.mark.parametrize("modulus", [2, 8, 256, 512, 2**30, 3, 27, 7**3, 2**31 - 1])
def test_solutions_of_a_system_with_known_smith_form(modulus, packing, monkeypatch):
    monkeypatch.setattr(elimination, "_SPARE_ROOM", 0)
    monkeypatch.setattr(elimination, "_DENSE_WORDS_PER_ENTRY", packing)
    rng = np.random.default_rng(modulus)
    diagonal = [pow(elimination.prime_of(modulus), int(k), modulus) for k in rng.poisson(0.6, 35)]
    matrix = disguised(diagonal, (45, 50), modulus, rng)
    rows = SparseRows.from_vectors([dict(enumerate(row)) for row in matrix.tolist()], 50, modulus)

    steps = elimination.eliminate(rows, modulus)
    image_size = math.prod(modulus // entry for entry in diagonal if entry)
    assert math.prod(steps.indices.tolist()) == image_size
    needed = elimination.eliminate(rows.take(steps.sources), modulus)
    assert math.prod(needed.indices.tolist()) == image_size

    solutions = list(Chain(steps, modulus).generators(np.full(50, modulus)))
    for x, row in ((x, row) for x in solutions for row in matrix.tolist()):
        assert sum(row[j] * value for j, value in x.items()) % modulus == 0
    spanned = elimination.eliminate(SparseRows.from_vectors(solutions, 50, modulus), modulus)
    assert math.prod(spanned.indices.tolist()) * image_size == modulus**50
