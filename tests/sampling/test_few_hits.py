import pytest
from helpers import seeds
from noisy_circuits import exact_outcomes, random_circuit

from stimtwist.faults.sparse import sparse_model_of
from stimtwist.sampling.few_hits import FewHits
from stimtwist.sampling.hits import Hits
from stimtwist.text.circuit import Circuit


@pytest.mark.parametrize("seed", seeds(4, 20))
def test_the_chances_match_a_density_matrix_to_second_order(seed):
    text = random_circuit(seed, scale=2e-4, channels=6)
    if seed % 2:  # A certain fault, which the others are counted from.
        text = text.replace("\nT ", "\nX_ERROR(1) 0\nT ", 1)
    model = sparse_model_of(Circuit(text))
    hits = Hits(model)
    few, sizes = FewHits(model.leftovers, hits), hits.size_chances()
    kept, wrong = sizes[:3] @ [few.chances(size, 10**9) for size in range(3)]
    silent = [(key[1], p) for key, p in exact_outcomes(text).items() if not any(key[0])]
    for ours, exact in ((kept, [p for _, p in silent]), (wrong, [p * f for f, p in silent])):
        assert -1e-13 <= sum(exact) - ours <= sizes[3:].sum() + 1e-13
