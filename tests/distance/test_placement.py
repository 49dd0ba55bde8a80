import pytest
from helpers import needs_clifft

import stimtwist


def test_min_distance_steers_to_a_placement_that_keeps_it():
    """One gate on the bare input of an encoder is cheapest; seven on the code are safe."""
    checks = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
    encoder = "RX 0 1 2 3\nR 4 5 6\nZ_ERROR(0.01) 0\nTICK\n"
    encoder += "CX 2 4 2 5 0 2 0 4 0 6 1 2 1 5 1 6 3 4 3 5 3 6\nTICK\n"
    products = " ".join("*".join(f"Z{q}" for q in check) for check in checks)
    text = f"{encoder}Z_ERROR(0.01) 0 1 2 3 4 5 6\nMPP {products}\nMX 0 1 2 3 4 5 6\n"
    text += "".join(f"DETECTOR rec[-{k}]\n" for k in (8, 9, 10))
    for head, support in [
        *(("DETECTOR", check) for check in checks),
        ("OBSERVABLE_INCLUDE(0)", (2, 4, 5)),
    ]:
        text += f"{head} {' '.join(f'rec[{q - 7}]' for q in support)}\n"
    gates = stimtwist.find(text, "S")
    assert stimtwist.distance(gates.decorate("S")).upper == 1
    assert stimtwist.distance(gates.decorate("S", min_distance=3)).lower == 3


def test_a_distance_out_of_reach_is_no():
    gates = stimtwist.find(stimtwist.example("steane"))
    with pytest.raises(stimtwist.NoSuchGateError, match="Distance 4 is out of reach: 3 faults"):
        gates.decorate("S", min_distance=4)


def test_a_gate_that_one_fault_breaks_is_flagged_and_refused():
    """The inserted gate stands on the bare input of an encoder."""
    text = (
        "RX 0 1 2\nZ_ERROR(0.01) 1\nTICK\nCX 1 0 2 0\nZ_ERROR(0.01) 0 1 2\nCX 1 0 2 0\nMX 0 1 2\n"
    )
    text += "DETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-3]"
    gates = stimtwist.find(text)
    assert "a single fault breaks logical T 0" in " ".join(gates.warnings)
    assert "a single fault breaks" in " ".join(gates.decorate("T").notices)
    with pytest.raises(stimtwist.NoSuchGateError, match="Distance 2 is out of reach: 1 fault"):
        gates.decorate("T", min_distance=2)


@needs_clifft
@pytest.mark.parametrize(
    ("name", "logical", "options"),
    [
        ("reed_muller_15", "T", {}),
        ("cube_832", "CCZ 0 1 2", {}),
        ("cultivation", "T_DAG 0; T 1", {}),
    ],
)
@pytest.mark.slow
def test_witnesses_of_closed_circuits_cause_errors_in_clifft(name, logical, options):
    import clifft

    result = stimtwist.distance(
        stimtwist.find(stimtwist.example(name), **options).decorate(logical)
    )
    shots = clifft.sample(clifft.compile(str(result.witness_circuit())), 2000, seed=0)
    assert len(result.witness) == result.upper == result.lower
    assert (shots.observables.any(axis=1) & ~shots.detectors.any(axis=1)).any()
