import pytest
import stim

from stimtwist.faults.sparse import sparse_model_of
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit


def test_the_flips_are_those_of_stim():
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz",
        distance=3,
        rounds=4,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.01,
    )
    theirs = {
        tuple(
            t.val + circuit.num_detectors * t.is_logical_observable_id() for t in e.targets_copy()
        )
        for e in circuit.detector_error_model().flattened()
        if e.type == "error"
    }
    flips = sparse_model_of(Circuit.from_stim(circuit)).flips
    assert sorted(map(tuple, flips)) == sorted({(), *theirs})


def test_probes_are_the_legs_of_the_later_gates():
    text = (
        "RX 0 1 2\nCCZ 0 1 2\nTICK\nY_ERROR(0.1) 1\nCX 1 2\nCX 1 2\nT 1\nT_DAG 1\nCCZ 0 1 2\nMX 1"
    )
    model = sparse_model_of(Circuit(f"{text}\nOBSERVABLE_INCLUDE(2) rec[-1]"))
    assert model.probes.line.tolist() == [1, 1, 1, 6, 7, 8, 8, 8]
    assert model.probes.tick.tolist() == [-1] * 3 + [0] * 5
    assert model.shifts[model.shift_row[0]].tolist() == [3, 4, 6]
    assert model.flips[model.flip_row[0]].tolist() == [2]
    assert model.fault(0)[:4] == (4, 0, (1,), "Y")


def test_an_operator_read_between_gates_is_refused():
    text = "R 0\nT 0\nOBSERVABLE_INCLUDE(0) X0\nT 0\nT_DAG 0\nOBSERVABLE_INCLUDE(0) X0\nT_DAG 0"
    with pytest.raises(InputError, match="reads a Pauli operator between"):
        sparse_model_of(Circuit(text))
