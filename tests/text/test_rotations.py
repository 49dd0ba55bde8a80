"""The compound gates mean what they mean in clifft and tsim."""

import itertools

import numpy as np
import pytest
import stim
from helpers import DATA, needs_clifft

import stimtwist
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone, in_dialect, s_stand_in, without_compounds

ANGLES = ("0", "1", "0.5", "-0.5", "0.25", "0.3")
COMPOUNDS = [
    "TPP X0*Y1 !Z2*X0",
    "TPP_DAG Y0*Y1*Z2",
    "R_XX(0.3) 0 1 2 1",
    "R_YY(-0.25) 2 0",
    "R_ZZ(0.5) 0 1",
    "R_ZZ(1) 0 2",
    "R_PAULI(-0.5) X0*Y1*Z2",
    "R_PAULI(2.7) Y1",
    "U3(0.3, 0.24, 0.49) 0 1 0",
    "CH 0 1 2 0",
]
TAGGED = [
    "SPP[T] X0*Y1 !Z2",
    "SPP_DAG[T:note] Y0*Z2",
    "S[T:note] 1",
    "SPP[R_PAULI(theta=0.3*pi)] X0*Y1 !Z0*Y2",
    "SPP_DAG[R_PAULI(theta=1e-1*pi)] Z0*Z1",
    "I[U3(lambda=0.49*pi, theta=0.3*pi, phi=-0.24*pi)] 0 2",
]


def same(first, second):
    overlap = abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)
    return overlap == pytest.approx(1, abs=1e-5)


def in_clifft(text):
    import clifft

    start = "U3(0.1, 0.2, 0.3) 0\nU3(0.7, 0.4, 0) 1\nR_X(0.4) 2\nCX 0 1 2 0\n"
    return np.asarray(clifft.get_statevector(clifft.compile(start + str(text))))


def versions(text):
    circuit = Circuit(text)
    tagged = Circuit.from_stim(circuit.to_stim())
    return [in_dialect(each, "text") for each in (circuit, without_compounds(circuit), tagged)]


@needs_clifft
@pytest.mark.parametrize("text", [*COMPOUNDS, "U(0.1, 0.2, 0.3) 1", "RZZ(0.3) 0 1"])
def test_gates_are_cliffts(text):
    assert all(same(in_clifft(text), in_clifft(version)) for version in versions(text))


@needs_clifft
def test_u3_at_special_angles():
    for angles in itertools.product(ANGLES, repeat=3):
        text = f"U3({', '.join(angles)}) 0"
        assert same(in_clifft(text), in_clifft(without_compounds(Circuit(text)))), text


@pytest.mark.slow
def test_gates_are_tsims():
    tsim = pytest.importorskip("tsim")

    def matrix(text):
        return np.asarray(tsim.Circuit(f"I 0 1 2\n{text}").to_matrix())

    for text in TAGGED:
        assert all(same(matrix(text), matrix(version)) for version in versions(text)), text
    for text in COMPOUNDS:
        assert same(*(matrix(in_dialect(Circuit(text), d)) for d in ("text", "tagged"))), text


@pytest.mark.parametrize(
    ("gate", "value"),
    [
        ("U3(0, 0.1, 0.15) 0", "T 0"),
        ("I[U3(theta=2*pi, phi=0*pi, lambda=-0.25*pi)] 0", "T_DAG 0"),
        ("U3(0.5, 0, 1) 0", "H 0"),
        ("R_PAULI(0.25) !Z0", "T_DAG 0"),
        ("R_X(0.5) 0", "SQRT_X 0"),
    ],
)
def test_a_gate_is_judged_by_its_value(gate, value):
    memory = "RX 0\n{}\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    first, second = (Circuit(memory.format(each)) for each in (gate, value))
    assert stimtwist.check(first).to_json() == stimtwist.check(second).to_json()
    assert (backbone(first), s_stand_in(first)) == (backbone(second), s_stand_in(second))


@pytest.mark.parametrize("axis", "XYZ")
def test_two_spellings_of_one_rotation_cancel(axis):
    basis = "X" if axis == "Z" else "Z"
    text = f"R{basis} 0 1\nR_{axis}{axis}(0.25) 0 1\n{{}} {axis}0*{axis}1\n"
    text += f"M{basis} 0\nDETECTOR rec[-1]"
    assert stimtwist.check(text.format("TPP_DAG")).valid is not False
    assert stimtwist.check(text.format("TPP")).valid is not True
    assert stimtwist.check(DATA / "faults/pauli_product_t.stim").valid


def test_a_note_survives_both_dialects():
    for text in ("S[T:mine] 0", "SPP_DAG[T:mine] X0*Z1"):
        plain = Circuit(str(in_dialect(Circuit(text), "text")))
        assert "[mine]" in str(plain) and plain.to_stim() == stim.Circuit(text)
