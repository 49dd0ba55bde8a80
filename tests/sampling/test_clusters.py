"""High noise, where the clusters of a shot merge."""

import pickle
import random

import numpy as np
import pytest
import stim
from diagonal_circuits import nearby_gates, results_by_error, sandwich
from helpers import seeds

from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.sampling import writer as writer_module
from stimtwist.sampling.hits import Hits
from stimtwist.sampling.sampler import Sampler
from stimtwist.sampling.writer import Writer
from stimtwist.text.circuit import Circuit


def noise_on(qubits, p):
    return f"X_ERROR({p}) " + " ".join(map(str, range(qubits)))


@pytest.mark.parametrize("seed", seeds(3, 12))
def test_the_whole_distribution_against_state_vectors(seed):
    qubits, shots, p = 9, 200_000, (0.15, 0.4, 0.7)[seed % 3]
    chance, read = random.Random(seed), 9 - seed % 2
    gates = nearby_gates(chance, qubits, 8)
    text = sandwich(qubits, gates, noise_on(qubits, p), read=range(read), inverted=[1, 4])
    weights = np.array([x.bit_count() for x in range(1 << qubits)])
    exact = p**weights * (1 - p) ** (qubits - weights) @ results_by_error(qubits, gates)
    expected = shots * exact.reshape(-1, 1 << read).sum(axis=0)
    results = np.hstack(Sampler(Circuit(text), seed).sample(shots)) @ (1 << np.arange(read))
    seen = np.bincount(results, minlength=1 << read)
    assert not seen[expected < 1e-9].any()
    common = expected > 10
    chi_squared = ((seen - expected)[common] ** 2 / expected[common]).sum()
    assert chi_squared < common.sum() + 5 * np.sqrt(2 * common.sum())


def test_a_cluster_of_many_words_against_stim():
    """Many hits between two chains of CCZ gates. What they leave is written out for stim."""
    qubits, shots = 150, 400
    gates = [("CCZ", [q, q + 1, q + 2]) for q in range(qubits - 2)]
    model = sparse_model_of(Circuit(sandwich(qubits, gates, noise_on(qubits, 0.1))))
    hits, flipped = Hits(model), [q for q in range(qubits) if q * q % 7 < 2]
    writer = Writer(model, hits)
    buffer = writer.new_buffer(shots)
    effects = Rows.of([hits.fault_effects[flipped].tolist()] * shots)
    writer.write(effects, np.random.default_rng(0), buffer, shots, 0)
    detectors, observable = writer.parts(buffer, shots)
    ours = np.hstack([np.unpackbits(detectors, 1, qubits - 1, "little"), observable])
    theirs = stim.Circuit()
    theirs.append("RX", range(qubits))
    for _, legs in gates:  # (a + da)(b + db)(c + dc) - abc
        hit = [leg for leg in legs if leg in flipped]
        for subset in range(1, 2 ** len(hit)):
            if rest := set(legs) - {leg for k, leg in enumerate(hit) if subset >> k & 1}:
                theirs.append("CZ" if len(rest) == 2 else "Z", rest)
    theirs.append("MX", range(qubits))
    theirs = theirs.compile_sampler(seed=0).sample(shots)
    spans = [
        Span(mask_of(np.flatnonzero(row ^ theirs[0])) for row in rows) for rows in (ours, theirs)
    ]
    assert 56 < len(spans[0]) == len(spans[1]) < qubits
    assert all(vector in spans[1] for vector in spans[0].basis())


def test_kept_records_change_no_shot(monkeypatch):
    circuit = Circuit(sandwich(12, nearby_gates(random.Random(0), 12, 20), noise_on(12, 0.2)))
    used = Sampler(circuit, 1)
    used.sample(300)
    fresh = pickle.loads(pickle.dumps(used))
    expected = [np.hstack(used.sample(100)) for _ in range(2)]
    monkeypatch.setattr(writer_module, "_STORE_SIZE", 0)  # They are dropped after every call.
    assert np.array_equal([np.hstack(fresh.sample(100)) for _ in range(2)], expected)


def test_coins_that_run_out_are_replaced():
    """One hit on the hub of 100 CCZ gates needs several words of coins."""
    gates = [("CCZ", [0, q, q + 1]) for q in range(1, 200, 2)]
    shots = np.hstack(Sampler(Circuit(sandwich(201, gates, "X_ERROR(1) 0")), 0).sample(300))
    assert not shots[:, 0].any()
    assert len(Span(mask_of(np.flatnonzero(row)) for row in shots)) == 200
    assert len(np.unique(shots, axis=0)) == 300 and shots.any(axis=1).all()
