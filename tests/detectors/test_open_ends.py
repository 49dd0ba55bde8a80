"""Open circuits: memories as channels, prepared states, and twisted boundaries."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import stim
from branches import Run, apply
from helpers import DATA, public_file

import stimtwist

STEANE = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]


def steane_round():
    products = ["*".join(f"{axis}{q}" for q in check) for axis in "XZ" for check in STEANE]
    return f"MPP {' '.join(products)}\nTICK\n"


def code_state(checks, logical, size):
    state = np.zeros((2,) * size, complex)
    for choice in itertools.product((0, 1), repeat=len(checks)):
        ones = [q for check in [*itertools.compress(checks, choice), logical] for q in check]
        state[tuple(ones.count(q) % 2 for q in range(size))] = 1
    return state / np.linalg.norm(state)


@pytest.mark.parametrize("name", ["steane", "reed_muller_15", "cube_832"])
@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.slow
def test_a_z_memory_opens_to_the_gates_of_its_x_twin(name, rounds):
    code = stimtwist.Code.from_file(DATA / f"codes/{CODES[name]}.json")
    twins = [code.memory_circuit(rounds=rounds, basis=basis) for basis in "XZ"]
    found = [stimtwist.find(twin, open=True) for twin in twins]
    assert found[0].logical_group == found[1].logical_group == GROUPS[name]
    assert [g.logical for g in found[0].generators] == [g.logical for g in found[1].generators]
    for gates, twin in zip(found, twins, strict=True):
        decorated = gates.decorate(gates.generators[0].name)
        assert stimtwist.check(decorated).valid and decorated.num_detectors == twin.num_detectors


CODES = {"steane": "steane_s", "reed_muller_15": "rm15_t", "cube_832": "cube_832_t"}
GROUPS = {"steane": {4: 1}, "reed_muller_15": {8: 1}, "cube_832": {2: 7}}


@pytest.mark.parametrize("rounds", [1, 2, 4])
@pytest.mark.parametrize("basis", "xz")
def test_stim_memories_open(basis, rounds):
    circuit = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}", distance=3, rounds=rounds
    )
    gates = stimtwist.find(circuit, open=True, fold=True)
    assert (gates.basis, gates.variables) == ("Z", [0])
    assert gates.logical_group == {4: 1}


@pytest.mark.parametrize(
    "name", ["colour_midout_d5", "colour_superdense_d5", "colour_midout_cz_d3_x"]
)
def test_public_memories_open(name):
    gates = stimtwist.find(public_file(f"{name}.stim"), open=True)
    assert (gates.logical_group, gates.variables) == ({4: 1}, [0])


def test_a_z_memory_in_basis_z_says_what_to_try():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)
    assert "open=True" in str(stimtwist.find(circuit, basis="Z"))
    assert stimtwist.find(circuit).basis == "X"


@pytest.mark.parametrize("rounds", [1, 2])
@pytest.mark.parametrize(("logical", "phase"), [("S", 1j), ("S_DAG", -1j), ("Z", -1)])
def test_a_circuit_that_is_open_as_written_is_that_channel(rounds, logical, phase):
    decorated = stimtwist.find(steane_round() * rounds).decorate(logical)
    zero, one = code_state(STEANE, [], 7), code_state(STEANE, range(7), 7)
    ((_, state),) = Run(decorated, 0.6 * zero + 0.8 * one, range(7)).branches
    assert abs(np.vdot(0.6 * zero + 0.8 * phase * one, state)) == pytest.approx(1, abs=1e-5)


def test_a_one_shot_preparation_needs_its_output_code():
    path = public_file("tetrahedral_15_1_3_plus_prep.stim")
    for is_open in (False, True):
        with pytest.raises(stimtwist.InputError, match="output_code="):
            stimtwist.find(path, open=is_open)
    ((_, before),) = Run(path.read_text()).branches
    words = [np.flatnonzero(word[:15]).tolist() for word in np.argwhere(abs(before) > 1e-6)]
    checks = [word for word in words if len(word) == 8]
    z_checks = [
        list(four)
        for four in itertools.combinations(range(15), 4)
        if all(len(set(four) & set(word)) % 2 == 0 for word in words)
    ]
    gates = stimtwist.find(path, output_code=stimtwist.Code(15, checks, z_checks))
    assert gates.logical_group == {8: 1}
    ((_, after),) = Run(gates.decorate("T")).branches
    expected = before * np.exp(0.25j * np.pi * (np.indices(before.shape).sum(axis=0) % 2))
    assert abs(np.vdot(expected, after)) == pytest.approx(1, abs=1e-5)


def test_twisted_stabilizers_hold_on_the_state_vector():
    ansatz = [{"qubits": [q], "order": 8, "ticks": [1]} for q in range(7)]
    assert stimtwist.find(steane_round() * 2, ansatz).logical_group == {4: 1}
    gates = stimtwist.find(steane_round() * 2, ansatz, twisted_boundary=True)
    stabilizers = gates.stabilizers("T")
    assert stabilizers
    start = code_state(STEANE, [], 7) + code_state(STEANE, range(7), 7)
    ((_, state),) = Run(gates.decorate("T"), start, range(7)).branches
    for entry in stabilizers:
        image = state * np.exp(2j * np.pi * float(Fraction(entry["phase"])))
        for gate in entry["gates"]:
            assert gate["name"] in ("S", "S_DAG", "Z", "CZ")
            phases = [1] * (2 ** len(gate["qubits"]) - 1) + [
                np.exp(2j * np.pi * float(Fraction(gate["phase"])))
            ]
            image = apply(np.diag(phases), [qubit for _, qubit in gate["qubits"]], image)
        image = np.flip(image, [qubit for _, qubit in entry["x"]])
        assert np.allclose(image, state, atol=1e-5)
