from collections import Counter

import numpy as np
import pytest
import stim
from helpers import DATA, needs_clifft, public_file, tolerance
from noisy_circuits import exact_outcomes, random_circuit

import stimtwist
from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.sampling.sampler import Sampler
from stimtwist.support import jit
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import with_noise_strength

SHOTS = 100_000


def assert_matches_density_matrix(text, sampler):
    exact = {key[:2]: chance for key, chance in exact_outcomes(text).items()}
    rows, counts = np.unique(
        np.hstack(sampler.sample(SHOTS)) @ (1 << np.arange(sampler.num_detectors + 1)),
        return_counts=True,
    )
    seen = Counter()
    for row, count in zip(rows.tolist(), counts, strict=True):
        *fired, flipped = (row >> k & 1 for k in range(sampler.num_detectors + 1))
        seen[tuple(fired), flipped] = count / SHOTS
    assert seen.keys() <= exact.keys()
    for outcome, chance in exact.items():
        assert abs(seen[outcome] - chance) <= tolerance(chance, SHOTS) + 3 / SHOTS, outcome
    silent = (0,) * sampler.num_detectors
    good, bad = exact.get((silent, 0), 0), exact.get((silent, 1), 0)
    shots, discards, errors = sampler.count(SHOTS)
    assert abs(1 - discards / shots - good - bad) <= tolerance(good + bad, shots)
    assert abs(errors / shots - bad) <= tolerance(bad, shots)


@pytest.mark.parametrize("marks", [False, True])
@pytest.mark.parametrize("hadamards", [False, True])
def test_random_circuits_match_a_density_matrix(hadamards, marks):
    sampled = 0
    for seed in range(12):
        text = random_circuit(seed, hadamards=hadamards, marks=marks)
        try:
            sampler = Sampler(Circuit(text), seed)
        except InputError:
            assert hadamards
            continue
        assert sampler.acceptance == 0.5 ** text.count("postselect")
        assert_matches_density_matrix(text, sampler)
        sampled += 1
    assert sampled >= (6 if not marks else 1)


@pytest.mark.parametrize("noise", ["X_ERROR(1)", "X_ERROR(0.9)", "DEPOLARIZE1(1)", "X_ERROR(0)"])
def test_strong_noise(noise):
    text = f"RX 0 1\nT 0\nCS 0 1\n{noise} 0 1\nCS_DAG 0 1\nT_DAG 0\nMX 0 1\n"
    text += "DETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    assert_matches_density_matrix(text, Sampler(Circuit(text), 0))


def assert_same_moments(ours, theirs):
    """Rates of every column, of every pair of columns, and of any detector."""
    shots = len(ours)
    moments = []
    for rows in (ours, theirs):
        rows = np.column_stack([rows, rows[:, :-1].any(axis=1)]).astype(np.float32)
        moments.append(rows.T @ rows / shots)
    mean = (moments[0] + moments[1]) / 2
    assert (
        abs(moments[0] - moments[1]) <= 5.5 * np.sqrt(2 * mean * (1 - mean) / shots) + 4 / shots
    ).all()


def assert_matches_clifft(text, shots):
    import clifft

    theirs = clifft.sample(clifft.compile(text, normalize_syndromes=True), shots, seed=1)
    ours = np.hstack(Sampler(Circuit(text), 1).sample(shots))
    assert_same_moments(ours, np.hstack([theirs.detectors, theirs.observables]))


@needs_clifft
@pytest.mark.parametrize(
    ("name", "shots"),
    [
        ("cultivation_d3_t", 200_000),
        ("cultivation_d5_t", 20_000),
        ("rm15_distillation_t_feedback", 200_000),
    ],
)
def test_public_circuits_match_clifft(name, shots):
    assert_matches_clifft(public_file(f"{name}.stim").read_text(), shots)


@needs_clifft
@pytest.mark.parametrize(
    ("name", "gate", "search"),
    [
        ("rm15_memory", "T 0", {}),
        ("cube_832_memory", "CCZ 0 1 2", {"ticks": "13:14", "qubits": "0-7"}),
    ],
)
def test_decorated_memories_match_clifft(name, gate, search):
    gates = stimtwist.find(DATA / f"circuits/{name}.stim", **search)
    circuit, _ = with_noise_strength(gates.decorate(gate, undo=True), 0.005)
    assert_matches_clifft(str(circuit), 100_000)


def test_cultivation_has_its_known_rates():
    text = public_file("cultivation_d3_t.stim").read_text().replace("0.001", "0.005")
    shots, discards, errors = Sampler(Circuit(text), 1).count(10**7)
    assert discards / shots == pytest.approx(0.845, abs=0.001)
    assert errors / (shots - discards) == pytest.approx(8e-5, rel=0.35)


def test_many_gates_on_many_qubits():
    """Bit vectors of several words: X faults between two chains of CCZ gates, against stim."""
    qubits = " ".join(map(str, range(150)))
    gates = "\n".join(f"CCZ {q} {q + 1} {q + 2}" for q in range(148))
    detectors = "\n".join(f"DETECTOR rec[{q - 150}]" for q in range(150))
    flipped = [q for q in range(150) if q * q % 7 < 2]
    start, end = f"RX {qubits}\n", f"\nMX {qubits}\n{detectors}"
    fault = f"X_ERROR(1) {' '.join(map(str, flipped))}"
    ours, _ = Sampler(Circuit(f"{start}{gates}\n{fault}\n{gates}{end}"), 0).sample(4000)
    left = []  # What (a + da)(b + db)(c + dc) - abc leaves, written out as Clifford gates.
    for q in range(148):
        hit = [k for k in range(q, q + 3) if k in flipped]
        for subset in range(1, 2 ** len(hit)):
            gone = {k for n, k in enumerate(hit) if subset >> n & 1}
            if rest := [str(k) for k in range(q, q + 3) if k not in gone]:
                left.append(f"{'CZ' if len(rest) == 2 else 'Z'} {' '.join(rest)}")
    theirs = stim.Circuit(start + "\n".join(left) + end).compile_sampler(seed=0).sample(4000)
    spaces = [Span(map(as_mask, rows ^ theirs[0])) for rows in (ours, theirs)]
    assert 20 < len(spaces[0]) == len(spaces[1]) < 150
    assert all(vector in spaces[1] for vector in spaces[0].basis())


def as_mask(row):
    return mask_of(np.flatnonzero(row))


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "color_code:memory_xyz"])
def test_clifford_circuits_match_stim(task):
    circuit = stim.Circuit.generated(
        task,
        distance=3,
        rounds=9,
        after_clifford_depolarization=0.01,
        after_reset_flip_probability=0.02,
    )
    theirs = circuit.compile_detector_sampler(seed=0).sample(50_000, append_observables=True)
    assert_same_moments(np.hstack(Sampler(Circuit.from_stim(circuit), 0).sample(50_000)), theirs)


def test_layout_is_that_of_stim():
    qubits = " ".join(map(str, range(70)))
    text = f"X 3\nX_ERROR(1) 0 9 55 56 69\nM {qubits}\n"
    text += "".join(f"DETECTOR rec[{q - 70}]\n" for q in range(70))
    text += "OBSERVABLE_INCLUDE(9) rec[-1]\nOBSERVABLE_INCLUDE(2) Z9"
    for packed in (False, True):
        theirs = stim.Circuit(text).compile_detector_sampler()
        for shots in (0, 3):
            expected = theirs.sample(shots, separate_observables=True, bit_packed=packed)
            ours = Sampler(Circuit(text)).sample(shots, bit_packed=packed)
            for a, b in zip(ours, expected, strict=True):
                assert a.dtype == b.dtype and np.array_equal(a, b)


def test_a_circuit_with_nothing_to_sample():
    sampler = Sampler(Circuit("RX 0\nT 0\nX_ERROR(0.1) 0 5"))
    assert [part.shape for part in sampler.sample(4)] == [(4, 0), (4, 0)]
    assert sampler.count(1000) == (1000, 0, 0)


def test_a_seed_gives_the_same_shots_compiled_or_not(monkeypatch):
    results = []
    for compiled in (False, True):
        monkeypatch.setattr(jit, "_forced", compiled)
        sampler = Sampler(Circuit(random_circuit(3)), 7)
        results.append((np.hstack(sampler.sample(500)).tolist(), sampler.count(500)))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("RX 0\nT 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "observable 0 is random.*undo=True"),
        ("RX 0\nT 0\nMX 0\nDETECTOR rec[-1]", "random"),
        ("RX 0\nR_Z(0.125) 0\nR_Z(-0.125) 0\nMX 0\nDETECTOR rec[-1]", "line 2.*third level"),
        ("RX 0\nT 0\nH 0\nT 0\nX_ERROR(0.1) 0\nM 1\nDETECTOR rec[-1]", "Hadamard"),
        ("M !0\nDETECTOR rec[-1]  # stimtwist: postselect", "never 0"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        Sampler(Circuit(text))


@pytest.mark.parametrize("number", [-1, 2.5, "3"])
def test_bad_numbers(number):
    circuit = Circuit("M 0")
    for call in (Sampler(circuit).sample, Sampler(circuit).count, lambda n: Sampler(circuit, n)):
        with pytest.raises(InputError, match="whole number"):
            call(number)


@pytest.mark.slow
def test_more_than_four_billion_channels_times_detectors():
    text = "REPEAT 70000 {\nX_ERROR(0.1) 0\nMR 0\nDETECTOR rec[-1]\n}"
    fired, _ = Sampler(Circuit(text), 0).sample(10)
    assert abs(fired.mean() - 0.1) <= tolerance(0.1, fired.size)
