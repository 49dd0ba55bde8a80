import random

import numpy as np
import pytest
from diagonal_circuits import nearby_gates, results_by_error, sandwich

from stimtwist.algebra.gf2 import mask_of
from stimtwist.faults.quadratic import CERTAIN, SEEN
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.text.circuit import Circuit

QUBITS = 6


@pytest.mark.parametrize("seed", range(6))
def test_every_x_error_against_a_state_vector(seed):
    """Odd seeds leave two qubits unread, whose variables are then hidden."""
    chance, read = random.Random(seed), QUBITS - 2 * (seed % 2)
    gates = nearby_gates(chance, QUBITS, 9)
    noise = "X_ERROR(0.1) " + " ".join(map(str, range(QUBITS)))
    text = sandwich(
        QUBITS, gates, noise, read=range(read), inverted=chance.sample(range(QUBITS), 3)
    )
    model = sparse_model_of(Circuit(text))
    errors = Rows.of([[q for q in range(QUBITS) if x >> q & 1] for x in range(1 << QUBITS)])
    shifts = model.shifts.take(model.shift_row).sums(errors)
    flips = model.flips.take(model.flip_row).sums(errors)
    exact = results_by_error(QUBITS, gates).reshape(1 << QUBITS, -1, 1 << read).sum(axis=1)

    offsets, starts, directions = model.leftovers.spaces(shifts)
    samples = flips ^ model.leftovers.sample(shifts, np.random.default_rng(seed))
    silent, clean = model.leftovers.weigh(flips, shifts)
    for x, chances in enumerate(exact):
        points = [mask_of(flips[x]) ^ mask_of(offsets[x])]
        for direction in range(starts[x], starts[x + 1]):
            points += [point ^ mask_of(directions[direction]) for point in points]
        assert np.bincount(points, minlength=1 << read) / len(points) == pytest.approx(chances)
        assert mask_of(samples[x]) in points
        kept = 0 if silent[x] == SEEN else 0.5 ** silent[x]
        right = 0 if clean[x] == CERTAIN else kept * 0.5 ** clean[x]
        assert [right, kept - right] == pytest.approx(chances[[0, 1 << read - 1]])
