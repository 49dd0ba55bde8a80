import pytest
import stim

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    Instruction,
    groups,
    is_noise,
    is_postselected,
    measurement_count,
    qubits_in,
)

ALIASES = [alias for gate in stim.gate_data().values() for alias in gate.aliases]


@pytest.mark.parametrize("alias", [alias for alias in ALIASES if alias != "REPEAT"])
def test_every_stim_instruction_is_read_as_stim_reads_it(alias):
    gate = stim.gate_data(alias)
    args = ["0"] * gate.num_parens_arguments_range.start
    targets = "X0*Y1 Z2" if gate.takes_pauli_targets else "0 1 1 0"
    targets = {"DETECTOR": "rec[-1] rec[-2]", "TICK": "", "SHIFT_COORDS": ""}.get(alias, targets)
    targets = "X0 rec[-1]" if alias == "OBSERVABLE_INCLUDE" else targets
    text = f"M[before] 0 1\n{alias}{'(' + ','.join(args) + ')' if args else ''} {targets}"
    circuit, expected = Circuit(text.lower()), stim.Circuit(text)
    line = circuit.body[1]
    assert circuit.to_stim() == expected
    assert line.name == gate.name
    assert measurement_count(line) == expected[1].num_measurements
    assert is_noise(line.name) == (gate.is_noisy_gate and not gate.name.startswith("M"))
    if line.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK", "SHIFT_COORDS", "QUBIT_COORDS"):
        assert len(groups(line)) == len(expected[1].target_groups())


def test_groups_and_qubits():
    triples, detector = Circuit("M 0 1\nCCZ 0 1 2 3 4 5\nDETECTOR rec[-1] rec[-2]").body[1:]
    assert groups(triples) == [("0", "1", "2"), ("3", "4", "5")]
    assert groups(detector) == [("rec[-1]", "rec[-2]")]
    tokens = ["!5", "X1*!Z20", "rec[-2]", "sweep[3]"]
    assert [qubits_in([token]) for token in tokens] == [[5], [1, 20], [], []]


def test_postselection_marks():
    text = "DETECTOR[postselect]\nDETECTOR #stimtwist: postselect\nDETECTOR # x\nH[postselect] 0"
    assert [is_postselected(line) for line in Circuit(text).body] == [True, True, False, False]


def test_a_comment_cannot_become_an_instruction():
    assert stim.Circuit(str(Instruction("H", ("0",), comment="a\nX 0"))) == stim.Circuit("H 0")
