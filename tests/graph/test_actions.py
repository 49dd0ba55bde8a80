"""Every stim instruction is imported, and means what stim says it means."""

import itertools

import pytest
import stim

import stimtwist

GATES = stim.gate_data()
SAMPLES = {
    "DETECTOR": "M 0\nDETECTOR rec[-1] rec[-1]",
    "OBSERVABLE_INCLUDE": "OBSERVABLE_INCLUDE(1) X0 Z1 Y5",
    "REPEAT": "REPEAT 2 {\nH 0\n}",
    "TICK": "TICK",
    "MPAD": "MPAD 1 0",
    "QUBIT_COORDS": "QUBIT_COORDS(1, 2) 0",
    "SHIFT_COORDS": "SHIFT_COORDS(1)",
    "E": "E(0.1) X0 Y1",
    "ELSE_CORRELATED_ERROR": "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Z1",
}


def sample(name):
    gate = GATES[name]
    count = gate.num_parens_arguments_range.start
    arguments = f"({', '.join(['0.01'] * count)})" if count else ""
    targets = "X0*!Y1 Z0*Z1" if gate.takes_pauli_targets else "0 1"
    return SAMPLES.get(name, f"{name}{arguments} {targets}")


def stim_calls_deterministic(text):
    shots = stim.Circuit(text).without_noise().compile_detector_sampler(seed=0).sample(64)
    return not shots.any()


@pytest.mark.parametrize("name", GATES)
@pytest.mark.slow
def test_check_agrees_with_stim_on_every_instruction(name):
    """Between every pair of preparations and every two-qubit readout."""
    verdicts = set()
    for first, second in itertools.product("XYZ", repeat=2):
        for readout in ("X0", "Y0", "Z0", "X1", "Y1", "Z1", "X0*X1", "Z0*Z1", "X0*Z1", "Y0*X1"):
            text = f"R{first} 0\nR{second} 1\n{sample(name)}\nMPP {readout}\nDETECTOR rec[-1]"
            try:
                valid = stimtwist.check(text).valid
            except stimtwist.InputError as error:
                assert "already random" in str(error)
                valid = False
            assert valid == stim_calls_deterministic(text), text
            verdicts.add(valid)
    assert verdicts == {True, False}


def test_pauli_targets_make_a_logical_variable():
    checks = "MPP X0*X1*X2*X3 Z0*Z1*Z2*Z3\nTICK\n"
    include = "OBSERVABLE_INCLUDE(0) X0 X1\nOBSERVABLE_INCLUDE(1) X0 X2\n"
    text = f"{checks}{include}{checks}DETECTOR rec[-1] rec[-3]\nDETECTOR rec[-2] rec[-4]\n{include}"
    gates = stimtwist.find(text, "S", ticks="1:2")
    assert gates.logical_group == {2: 3} and "CZ 0 1" in gates
    gates.decorate("CZ 0 1", undo=True).to_stim().detector_error_model()
