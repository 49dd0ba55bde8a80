import pytest

from stimtwist.api.studies import run_study
from stimtwist.text.circuit import Circuit
from stimtwist.text.t_powers import with_t_powers_spelt_out


def test_only_an_s_just_before_its_t_is_part_of_a_power():
    circuit = Circuit("S 0 1\nX_ERROR(0.1) 0\nT 0 2\nS 0\nTICK\nT 0\nR_Z(-0.5) 3\nR_Z(0.1) 3")
    circuit = Circuit(f"{circuit}\nI[R_Z(theta=-0.5*pi)] 3")
    assert str(with_t_powers_spelt_out(circuit)).split("\n") == [
        *("S 1", "T 0", "T 0", "X_ERROR(0.1) 0", "T 0 2"),
        *("S 0", "TICK", "T 0", "S_DAG 3", "R_Z(0.1) 3", "T_DAG 3", "T_DAG 3"),
    ]


@pytest.mark.parametrize("cube", ["S 0\nT 0", "I[R_Z(theta=0.75*pi)] 0"])
def test_t_cubed_has_a_backbone_and_a_stand_in_in_both_dialects(cube):
    circuit = f"RX 0\n{cube}\nT_DAG 0 0 0\nZ_ERROR(1) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    study = run_study(circuit, compare="backbone,s-stand-in", decoder="vacuous", max_shots=50)
    assert [row.errors for row in study.rows] == [50, 50, 50]
