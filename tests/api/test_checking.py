from fractions import Fraction

import pytest
import stim
from helpers import DATA

import stimtwist


def test_an_observable_that_cannot_be_decided_is_not_called_deterministic():
    result = stimtwist.check(DATA / "faults/random_observable_missed.stim")
    assert result.random_observables + result.undecided_observables == [0]
    assert "Random observables: L0" in str(result) and result.to_json()["logical"] is None


def test_a_cz_between_data_qubits_is_read_as_a_gate():
    result = stimtwist.check(DATA / "faults/check_misreads_own_cz.stim")
    assert result.logical == {(0,): Fraction(3, 4), (1,): Fraction(1, 4)}


@pytest.mark.parametrize("rounds", [2, 3, 4])
def test_an_action_across_changes_of_type_is_unknown(rounds):
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=rounds)
    result = stimtwist.check(stimtwist.find(circuit).decorate("S"))
    assert result.valid and result.logical is None and "Logical action: unknown" in str(result)


def test_a_gate_in_a_z_memory_is_judged_as_a_channel():
    text = "R 0 1\nREPEAT 3 {\nMZZ 0 1\nT 0\n}\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert stimtwist.check(text).logical == {(0,): Fraction(3, 8)}
