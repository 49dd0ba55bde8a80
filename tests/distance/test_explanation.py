import itertools
import json
import re

import numpy as np
import pytest
import stim
from helpers import public_file, seeds
from noisy_circuits import exact_outcomes, random_circuit

import stimtwist
from stimtwist.distance.explanation import explained
from stimtwist.faults.channels import with_only_faults
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.text.circuit import load

PHASES = {"Z": -1, "S": 1j, "S_DAG": -1j, "T": 1j**0.5, "T_DAG": (-1j) ** 0.5}
TWISTED = "RX 0\nX_ERROR(0.1) 0\nT 0\nX_ERROR(0.1) 0\nT_DAG 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def matrix(name, qubits):
    """A controlled phase or X gate on three qubits."""
    if name.endswith("X"):
        layers = [
            np.array([[1, 1], [1, -1]]) / 2**0.5 if q == qubits[-1] else np.eye(2) for q in range(3)
        ]
        turn = np.kron(np.kron(*layers[:2]), layers[2])
        return turn @ matrix(name[:-1] + "Z", qubits) @ turn
    states = itertools.product((0, 1), repeat=3)
    return np.diag([PHASES[name.lstrip("C")] if all(s[q] for q in qubits) else 1 for s in states])


def all_faults(circuit):
    model = sparse_model_of(circuit)
    return [model.fault(number) for number in range(len(model.probabilities))]


@pytest.mark.parametrize(
    "gate", ["T 1", "T_DAG 1", "CS 2 0", "CS_DAG 0 1", "CCZ 2 0 1", "CCX 1 2 0"]
)
def test_a_gate_after_an_error_is_the_error_and_the_leftover_after_the_gate(gate):
    name, *qubits = gate.split()
    qubits = list(map(int, qubits))
    paulis = {q: "Z" if name == "CCX" and q == qubits[-1] else "X" for q in qubits}
    noise = "\n".join(f"{pauli}_ERROR(0.1) {q}" for q, pauli in paulis.items())
    resets = "\n".join(f"{'RX' if pauli == 'X' else 'R'} {q}" for q, pauli in paulis.items())
    circuit = load(f"{resets}\n{noise}\n{gate}")
    for size in range(1, len(qubits) + 1):
        for faults in itertools.combinations(all_faults(circuit), size):
            [crossed] = explained(circuit, faults).gates
            assert set(crossed.flipped) == {fault.qubits[0] for fault in faults}
            error = np.linalg.multi_dot([np.eye(8), *(matrix(f.pauli, f.qubits) for f in faults)])
            left = np.linalg.multi_dot([np.eye(8), *(matrix(*each) for each in crossed.leaves)])
            before, after = matrix(name, qubits) @ error, left @ error @ matrix(name, qubits)
            assert abs(np.vdot(before, after)) == pytest.approx(8)


@pytest.mark.parametrize("seed", seeds(8, 24))
def test_the_chances_and_what_is_random_match_a_density_matrix(seed):
    circuit = load(random_circuit(seed, heralds=False))
    by_place = {fault.place: fault for fault in all_faults(circuit) if fault.record is None}
    faults = list(by_place.values())[seed % 2 :: 2]
    why = explained(circuit, faults)
    text = re.sub("#.*", "", str(with_only_faults(circuit, faults)))
    outcomes = exact_outcomes("\n".join(filter(str.strip, text.splitlines())))
    silent = {key[1]: chance for key, chance in outcomes.items() if not any(key[0])}
    assert why.silent_chance == pytest.approx(sum(silent.values()))
    assert why.error_chance == pytest.approx(silent.get(1, 0))
    varying = [k for k in range(2) if len({fired[k] for fired, _, _ in outcomes}) > 1]
    assert list(why.random.detectors) == varying


def test_cultivation_is_harmed_with_t_and_not_with_s():
    result = stimtwist.distance(public_file("cultivation_d3_t.stim"))
    why = result.explanation
    assert (why.silent_chance, why.error_chance) == (1 / 4, 1 / 8)
    with_s = stim.Circuit(re.sub(r"(?m)^T(_DAG)? ", r"S\1 ", str(result.witness_circuit())))
    fired = with_s.compile_detector_sampler().sample(20)
    assert why.with_s.detectors
    assert {tuple(np.flatnonzero(shot)) for shot in fired} == {why.with_s.detectors}
    assert "and be seen" in str(result) and "which leaves S on" in str(result)


def test_the_example_is_a_z_error_where_one_is_needed():
    result = stimtwist.distance(TWISTED)
    explanation = json.loads(json.dumps(result.to_json()))["explanation"]
    [gate] = explanation["gates"]
    assert (gate["line"], gate["name"], gate["leaves"]) == (
        *(5, "T_DAG"),
        [{"name": "S_DAG", "qubits": [0]}],
    )
    assert explanation["kicks"] == [{"gate": 0, "qubits": [0]}]
    assert (explanation["silent_chance"], explanation["error_chance"]) == (1, 0.5)
    assert "when the leftovers act as Z on 0 at line 5" in str(result)


def test_a_clifford_witness_says_how_its_detectors_cancel():
    text = "X_ERROR(0.1) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    lines = str(stimtwist.distance(text)).splitlines()
    assert lines[-3:] == [
        "Fault 1 alone: flips D0",
        "Fault 2 alone: flips L0, D0",
        "Together: they flip L0 and no detector",
    ]


def test_a_decoder_is_tried_on_single_faults_beside_the_distance():
    text = "X_ERROR(0.1) 0\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-1] rec[-2]"
    text += "\nOBSERVABLE_INCLUDE(0) rec[-1]"
    result = stimtwist.distance(text, decoder="pymatching")
    [failure] = result.to_json()["decoded"]["failures"]
    assert result.lower == 2 and (failure["qubits"], failure["chance"]) == ([0], 1)
    assert "Fails on: X0 at line 1" in str(result)
    with pytest.raises(stimtwist.InputError, match="trial of a decoder"):
        stimtwist.distance(text, postselect="all")
