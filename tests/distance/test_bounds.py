import subprocess
import sys

import pytest
import stim
from helpers import needs_clifft, public_file, tolerance
from noisy_circuits import exact_outcomes, random_circuit

import stimtwist
from stimtwist.distance import bounds as distance
from stimtwist.distance.bounds import fault_distance, harmful_set, single_fault
from stimtwist.faults.channels import with_only_faults
from stimtwist.sampling.sampler import Sampler
from stimtwist.support import jit
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit


def unseen_errors(text, max_faults=None):
    """The summed probability of an unseen error, by the number of faults."""
    outcomes = exact_outcomes(text, max_faults).items()
    return {faults: p for (fired, flipped, faults), p in outcomes if flipped and not any(fired)}


def check_against_density_matrix(text):
    circuit, exact = Circuit(text), unseen_errors(text, 4)
    bounds = fault_distance(circuit)
    if not exact:
        assert (bounds.harmless or bounds.lower > 4) and harmful_set(circuit, 4) is None
        return None
    fewest = min(exact)
    assert bounds.lower == bounds.upper == len(bounds.witness) == fewest
    marks = text.count("postselect")
    assert bounds.leading_term.rate == pytest.approx(exact[fewest] * 2**marks)
    assert len(harmful_set(circuit, 4)) == fewest and harmful_set(circuit, fewest - 1) is None
    assert (single_fault(circuit) is not None) == (fewest == 1)
    guess = fault_distance(circuit, 0).witness
    for witness in [bounds.witness, guess] if guess else [bounds.witness]:
        assert unseen_errors(str(with_only_faults(circuit, witness)))
    return fewest


def test_random_circuits_match_a_density_matrix():
    distances = {
        check_against_density_matrix(random_circuit(seed, channels=3, marks=seed % 4 == 0))
        for seed in range(30)
    }
    assert distances >= {1, 2, None}


REPETITION = (
    "\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)


@pytest.mark.parametrize(
    ("noise", "fewest"),
    [
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2", None),
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2\nX_ERROR(0.2) 0 1", 3),
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2\nX_ERROR(0.2) 2", 2),
        ("HERALDED_ERASE(0.1) 0 1 2", 3),
        ("MPAD(0.1) 0\nCX rec[-1] 0\nCX rec[-1] 1\nDEPOLARIZE1(0.1) 2", 2),
    ],
)
def test_faults_of_one_channel_exclude_each_other(noise, fewest):
    assert check_against_density_matrix(noise + REPETITION) == fewest


def public(name):
    return Circuit.from_file(public_file(f"{name}.stim"))


@needs_clifft
@pytest.mark.parametrize(
    ("name", "fewest"),
    [
        ("cultivation_d3_t", 2),
        ("cultivation_d3_s", 3),
        ("cultivation_d5_t", 3),
        ("rm15_distillation_t_feedback", 3),
    ],
)
def test_witnesses_cause_errors_in_clifft(name, fewest):
    import clifft

    circuit = public(name)
    bounds = fault_distance(circuit, 3)
    assert bounds.lower == bounds.upper == fewest
    clean = clifft.sample(clifft.compile(str(with_only_faults(circuit, []))), 1, seed=0)
    faulty = clifft.sample(
        clifft.compile(str(with_only_faults(circuit, bounds.witness))), 2000, seed=0
    )
    silent = (faulty.detectors == clean.detectors).all(axis=1)
    assert (faulty.observables[silent] != clean.observables).any()


@pytest.mark.parametrize(("name", "known"), [("d3_t", 32 / 75), ("d5_t", 574 / 375)])
def test_cultivation_has_the_leading_term_of_wan_and_zapirain(name, known):
    term = fault_distance(public(f"cultivation_{name}")).leading_term
    assert term.coefficient == pytest.approx(known)


@pytest.mark.slow
def test_a_twisted_circuit_of_size_4_has_distance_4():
    bounds = fault_distance(
        Circuit.from_file(public_file("../cases/protocols/gauged_toric_4_closed.stim"))
    )
    assert bounds.lower == bounds.upper == 4


def test_distillation_has_its_known_leading_term():
    term = fault_distance(public("rm15_distillation_t_feedback")).leading_term
    assert (term.coefficient, term.power, term.p) == (pytest.approx(35), 3, 0.001)


def test_leading_term_agrees_with_sampling_at_low_noise():
    circuit = Circuit(str(public("cultivation_d3_t")).replace("0.001", "0.00001"))
    shots, discards, errors = Sampler(circuit, 0).count(2 * 10**12)
    rate = fault_distance(circuit).leading_term.rate
    assert abs(errors / (shots - discards) - rate) < tolerance(rate, shots, sigmas=3)


def surface_code(size):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=size,
        rounds=2,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_clifford_circuits_agree_with_stim(size):
    circuit = surface_code(size)
    bounds = fault_distance(Circuit.from_stim(circuit))
    assert bounds.exact and bounds.lower == len(circuit.shortest_graphlike_error())
    assert bounds.backbone.leading_term == bounds.leading_term
    replay = with_only_faults(Circuit.from_stim(circuit), bounds.witness).to_stim()
    fired, flipped = replay.compile_detector_sampler().sample(1, separate_observables=True)
    assert flipped.any() and not fired.any()


def test_repetition_code_counts_every_set_once(monkeypatch):
    """Six pairs of qubits in a row: an error needs one of the two faults on each."""
    text = "X_ERROR(0.01) 0 1 2 3 4 5\n" * 2 + "M 0 1 2 3 4 5\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    text += "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 6))
    for compiled in (False, True):
        monkeypatch.setattr(jit, "_forced", compiled)
        assert fault_distance(Circuit(text)).leading_term[:2] == (pytest.approx(2**6), 6)


def colour_code(size):
    return stim.Circuit.generated(
        "color_code:memory_xyz", distance=size, rounds=2, before_round_data_depolarization=0.001
    )


def test_bounds_that_do_not_meet():
    bounds = fault_distance(Circuit.from_stim(colour_code(7)), 2)
    assert (bounds.lower, bounds.upper, bounds.exact, bounds.leading_term) == (3, 7, False, None)


def test_a_code_that_is_not_graphlike_has_its_known_distance():
    assert fault_distance(Circuit.from_stim(colour_code(5))).lower == 5


@pytest.mark.parametrize("size", [7, pytest.param(15, marks=pytest.mark.slow)])
def test_shortest_paths_prove_a_surface_code_without_trying_sets(size):
    bounds = fault_distance(Circuit.from_stim(surface_code(size)), 1)
    assert bounds.lower == bounds.upper == size


def test_shortest_paths_find_a_cycle_that_avoids_the_boundary():
    """Rings of 101 and 9 qubits, of which the larger alone has a boundary."""
    text = "".join(f"X_ERROR(0.01) {qubit}\n" for qubit in range(110))
    text += "M " + " ".join(map(str, range(110))) + "\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-50]\n"
    text += "".join(f"DETECTOR rec[-{k}] rec[-{k % 9 + 1}]\n" for k in range(1, 10))
    text += "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(10, 110))
    bounds = fault_distance(Circuit(text), 0)
    assert bounds.lower == bounds.upper == 9


@pytest.mark.slow
def test_shortest_paths_do_not_trust_a_cycle_that_another_sector_sees():
    """Every fault that flips the observable is also heralded, but for those on one qubit."""
    text = "HERALDED_ERASE(0.01) 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nX_ERROR(0.01) 2\n"
    text += "X_ERROR(0.01) " + " ".join(map(str, range(3, 120))) + "\n"
    text += "M " + " ".join(map(str, range(3, 120))) + "\n"
    text += "".join(f"DETECTOR rec[-{k}]\n" for k in range(1, 118))
    assert fault_distance(Circuit(text + REPETITION)).harmless


def test_the_backbone_misses_what_a_t_gate_does():
    text = "RX 0\nT 0\nTICK\nX_ERROR(0.01) 0\nT_DAG 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    bounds = fault_distance(Circuit(text))
    assert bounds.leading_term.rate == pytest.approx(0.005) and bounds.backbone.harmless
    assert bounds.witness[0][:4] == (4, 0, (0,), "X")


def test_the_backbone_leaves_out_the_clifford_part_of_a_gate():
    text = "RX 0\nS 0\nT 0\nX_ERROR(0.01) 0\nT_DAG 0 0 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    backbone = fault_distance(Circuit(text)).backbone
    assert backbone.harmless and not backbone.artificial
    only_with_t = "RY 0\nT 0 0\nZ_ERROR(0.01) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert fault_distance(Circuit(only_with_t)).backbone.artificial


def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="no observable"):
        fault_distance(Circuit("X_ERROR(0.1) 0\nM 0"))
    with pytest.raises(InputError, match="whole number"):
        stimtwist.distance("M 0", -1)
    monkeypatch.setattr(distance, "_LARGEST_BUDGET", 10**6)
    with pytest.raises(InputError, match="too many sets of .* steps"):
        fault_distance(Circuit.from_stim(colour_code(11)), 9)
    with pytest.raises(InputError, match="too many sets of 5 faults .* The distance is 5"):
        stimtwist.distance(surface_code(5), all=True)


def test_single_fault_leaves_numba_alone_in_a_small_circuit():
    code = (
        "import sys; from stimtwist.distance.bounds import Circuit, single_fault;"
        f"single_fault(Circuit({random_circuit(0)!r})); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
