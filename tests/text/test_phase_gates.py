from fractions import Fraction

import pytest
import stim

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import groups
from stimtwist.text.phase_gates import phase_instructions

EIGHTHS = {"T": 1, "S": 2, "Z": 4, "CZ": 4, "CCZ": 4, "S_DAG": 6, "T_DAG": 7}


def phase_of(circuit, ones):
    """The exact phase that a circuit gives a basis state, which it must leave in place."""
    state, phase = set(ones), Fraction(0)
    for line in circuit.unrolled():
        for group in groups(line):
            if line.name == "CX":
                state ^= {group[1]} if group[0] in state else set()
            elif state.issuperset(group):
                phase += (
                    Fraction(line.args[0]) / 2 if line.args else Fraction(EIGHTHS[line.name], 8)
                )
    assert state == set(ones)
    return phase % 1


@pytest.mark.parametrize("dialect", ["text", "tagged"])
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_phase_is_exact_on_every_basis_state(size, dialect):
    qubits = [7, 2, 11, 0][:size]
    for turns in [*(Fraction(k, 16) for k in range(-1, 17) if k % 16), Fraction(3, 2**70)]:
        circuit = Circuit(str(Circuit(phase_instructions(turns, qubits, dialect))))
        for bits in range(2**size):
            ones = [str(q) for k, q in enumerate(qubits) if bits >> k & 1]
            assert phase_of(circuit, ones) == (turns % 1 if len(ones) == size else 0)


def test_ten_qubits():
    circuit = Circuit(phase_instructions(Fraction(1, 2), range(10), "text"))
    ones = list("0123456789")
    assert (phase_of(circuit, ones), phase_of(circuit, ones[1:])) == (Fraction(1, 2), 0)


@pytest.mark.parametrize(
    ("turns", "qubits", "text"),
    [
        ("3/8", [0], "S 0\nT 0"),
        ("3/4", [0], "S_DAG 0"),
        ("1/16", [0], "R_Z(0.125) 0"),
        ("1/2", [0, 1], "CZ 0 1"),
        ("1/2", [0, 1, 2], "CCZ 0 1 2"),
        ("1/4", [0, 1], "T 0 1\nCX 0 1\nT_DAG 1\nCX 0 1"),
        ("1", [0], ""),
    ],
)
def test_text_uses_named_gates_and_stim_sees_nothing_of_tagged(turns, qubits, text):
    assert str(Circuit(phase_instructions(Fraction(turns), qubits, "text"))) == text
    tagged = stim.Circuit(str(Circuit(phase_instructions(Fraction(turns), qubits, "tagged"))))
    assert tagged.to_tableau() == stim.Tableau(tagged.num_qubits)


@pytest.mark.parametrize(
    ("turns", "qubits", "dialect", "message"),
    [
        ("1/2", range(11), "text", "at most 10"),
        ("1/2", [1, 1], "text", "all different"),
        ("1/2", [1], "qasm", "Unknown dialect"),
    ],
)
def test_refusals(turns, qubits, dialect, message):
    with pytest.raises(InputError, match=message):
        phase_instructions(Fraction(turns), qubits, dialect)
