import random

import pytest
import stim

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction


@pytest.mark.parametrize(
    "text",
    [
        "REPEAT 2 { H 0\n} H 1",
        "REPEAT[a#b] 02{REPEAT 3 { # c\nM 0\n}} # d\nDETECTOR rec[-6]",
        "H[a#b\\C(é)] 007#c",
        "MPP( 1e-1 ) X0 * !Z1 y2",
        "M() 0\nDETECTOR(1,,+.5,-2.,) rec[-01]\nOBSERVABLE_INCLUDE(1.0) !X0",
        "M 0\nCZ 0 rec[-1] sweep[3] 1\nXCZ 0 rec[-1]",
        "H[] 0\nCX[t=3] 0 1\nI[T1] 0\nTICK[T]\nH[after T layer] 0\nDEPOLARIZE1[T](0.1) 0",
    ],
)
def test_accepts_what_stim_accepts(text):
    circuit = Circuit(text)
    assert circuit.to_stim() == stim.Circuit(text)
    assert Circuit(str(circuit)) == circuit


def test_untidy_text_reads_like_clean_text():
    untidy = "\ufeffmz\t0\u00a01\r\n  cnot REC[-1] 2 # é\rmpp x0*z1\r\nt_dag 0\r\n\r\n"
    assert str(Circuit(untidy)) == "M 0 1\nCX rec[-1] 2  # é\nMPP X0*Z1\nT_DAG 0"


def test_comments_come_back():
    text = "#!pragma POLYGON(0,0,1,0.25) 0 1\n#\n####\n\n#   indented\nH 0  # note"
    assert str(Circuit(text)) == text


@pytest.mark.parametrize(
    ("head", "name", "args", "tag"),
    [
        ("S[T]", "T", (), ""),
        ("S_DAG[T:note]", "T_DAG", (), "note"),
        ("I[R_Z(theta=0.25*pi)]", "R_Z", ("0.25",), ""),
        ("I[R_X(theta=-0.12345678901234567891*pi)]", "R_X", ("-0.12345678901234567891",), ""),
    ],
)
def test_gates_in_tags(head, name, args, tag):
    circuit = Circuit(f"{head} 3")
    assert circuit.body == (Instruction(name, ("3",), args, tag, 1, "", head),)
    assert str(circuit) == f"{head} 3"


def test_probes_become_comments_with_a_notice():
    circuit = Circuit("H 0\nEXP_VAL X0\nPAULI_EXPECTATION(0) X0*X1")
    assert str(circuit) == "H 0\n# EXP_VAL X0\n# PAULI_EXPECTATION(0) X0*X1"
    assert "lines 2, 3" in circuit.notices[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        *[
            (f"{head} 0 1", "looks like a gate")
            for head in (
                *("S[T,note]", "S[t]", "S[ T]", "I[T]", "Z[T]", "CZ[CS]", "I[U3(theta=1*pi)]"),
                *("I[R_Z(theta=pi/4)]", "I[R_Z(0.25)]", "II[R_XX(theta=0.5*pi)]"),
            )
        ],
        ("SPP[T,note] X0*X1", "looks like a gate"),
        ("TPP 0", "Pauli products"),
        ("TPP X0*Z0", "not Hermitian"),
        ("R_ZZ(0.1) 0 1 2", "groups of 2"),
        ("U3(0.1) 0", "three angles"),
        ("PAULI_CHANNEL_3(0.1) 0 1 2", "63 probabilities"),
        ("CNTO 0 1", "Did you mean CNOT"),
        ("error(0.1) D0 L0", "detector error model"),
        ("detector(1, 2) D0", "detector error model"),
        ('{"hx": []}', "JSON"),
        ("qreg q[2];", "OpenQASM"),
        ("CX 0 1 2", "even number"),
        ("CX 0 0", "same target|itself"),
        ("CX 0 rec[-1]", "only be the control"),
        ("H q0", "not a target"),
        ("H 16777216", "too large"),
        ("H " + "9" * 5000, "too large"),
        ("H[\\x] 0", "escape"),
        ("T !0", "only qubit numbers"),
        ("T(0.1) 0", "no arguments"),
        ("CCZ 0 1", "groups of 3"),
        ("CS 1 1", "2 different"),
        ("R_Z 0", "one angle"),
        ("R_Z(1e999999999) 0", "one angle"),
        ("X_ERROR(nan) 0", "finite"),
        ("X_ERROR(1.5) 0", "probability"),
        ("DEPOLARIZE3(2) 0 1 2", "probability"),
        ("DETECTOR rec[-2]", "before the start"),
        ("REPEAT 5 { DETECTOR rec[-2]\nM 0\n}", "before the start"),
        ("DETECTOR rec[-0]", "no measurement"),
        ("OBSERVABLE_INCLUDE(1e18) rec[-1]", "below 100,000"),
        ("OBSERVABLE_INCLUDE(0.5) rec[-1]", "integer"),
        ("}", "closes no"),
        ("REPEAT 2 {\nH 0", "no closing"),
        ("REPEAT 0 {\n}", "from 1 upwards"),
        ("REPEAT 1000000000 {\nH 0\n}", "max_operations"),
        ("REPEAT 1000000000 {\n}", "max_operations"),
        ("REPEAT 9999 {\nREPEAT 9999 {\n# comment\n}\n}", "max_operations"),
        ("REPEAT 1 {" * 5000, "nest more than"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_line(line, message):
    with pytest.raises(InputError, match=f"^circuit, line 2: .*({message})") as error:
        Circuit(f"M 0\n{line}")
    assert len(str(error.value)) < 500


@pytest.mark.parametrize("text", ["", " \n", "# only words", "REPEAT 2 {\n}"])
def test_empty(text):
    with pytest.raises(InputError, match="empty"):
        Circuit(text)


def test_the_size_limit_counts_single_applications():
    text = "REPEAT 10 {\nCX 0 1 2 3\nTICK\n}"
    assert len(Circuit.from_text(text, max_operations=30).unrolled()) == 20
    with pytest.raises(InputError, match="more than 29 operations"):
        Circuit.from_text(text, max_operations=29)


def test_damaged_text_is_refused_or_read_as_stim_reads_it():
    rng = random.Random(1)
    clean = "M(0.1) 0 !1\nREPEAT[a] 2 {\nMPP X0*Z1 # b\nCZ rec[-1] 2\n}\nDETECTOR(1, 2) rec[-2]"
    compared = 0
    for _ in range(3000):
        text = list(clean)
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice(["", *"\n\t (){}[]#*!-.,\\019eXé"])
        text = "".join(text)
        try:
            ours = Circuit(text).to_stim()
        except InputError:
            continue
        try:
            theirs = stim.Circuit(text + "\n")
        except ValueError:
            continue
        assert ours == theirs, text
        compared += 1
    assert compared > 100
