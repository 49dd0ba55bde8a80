import numpy as np
import pytest
import stim

import stimtwist
from stimtwist.algebra.gf2 import Span, mask_of


def rank(matrix):
    return len(Span(mask_of(np.flatnonzero(row)) for row in matrix.toarray()))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("name", ["steane", "cube_832", "folded_surface"])
def test_the_maps_form_a_complex_whose_homology_is_the_logicals(name, declared):
    lines = stimtwist.example(name).splitlines()
    analysis = stimtwist.analyze("\n".join(x for x in lines if declared or "DETECTOR" not in x))
    a, b, c = analysis.matrices
    assert not ((b @ a).toarray() % 2).any() and not ((c @ b).toarray() % 2).any()
    assert rank(c) == c.shape[0] > 0
    # Beside histories, the kernel of B holds only bits that nothing reads or uses.
    unused = int((b.toarray().sum(axis=0) == 0).sum())
    assert b.shape[1] - rank(b) - rank(a) - unused == analysis.logical_variables
    assert analysis.random_outcomes > 0


def test_counts_on_the_surface_code():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=5, rounds=3)
    report = stimtwist.analyze(circuit).to_json()
    assert (report["basis"], report["logical_variables"], report["random_outcomes"]) == ("Z", 1, 12)
    assert report["detectors"] == {"declared": circuit.num_detectors, "derived": 0}
