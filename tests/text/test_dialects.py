import numpy as np
import pytest
import stim
from helpers import needs_clifft, public_file

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit, load
from stimtwist.text.dialects import backbone, in_dialect, s_stand_in
from stimtwist.text.instructions import is_postselected


def state_of(text):
    import clifft

    return np.asarray(clifft.get_statevector(clifft.compile(f"H 0 1 2\nT 0 2\nH 2\n{text}")))


@needs_clifft
@pytest.mark.parametrize(
    ("text", "in_clifft"),
    [
        ("S[T] 0\nS_DAG[T] 1", "T 0\nT_DAG 1"),
        ("I[R_Z(theta=0.75*pi)] 0 1", "R_Z(0.75) 0 1"),
        ("R_Y(1e-1) 1\nR_X(-.3) 2\nR_Z(0.3) 0", None),
        ("CCZ 2 0 1", None),
        ("CCX 0 2 1 0 1 2", None),
        ("CS 0 2 0 2", "CZ 0 2"),
        ("CS_DAG 1 2", "T_DAG 1 2\nCX 1 2\nT 2\nCX 1 2"),
    ],
)
def test_both_dialects_give_the_same_state(text, in_clifft):
    expected = state_of(in_clifft or text)
    circuit = Circuit(text)
    for version in (circuit, Circuit.from_stim(circuit.to_stim())):
        assert abs(np.vdot(state_of(in_dialect(version, "text")), expected)) == pytest.approx(1)


def test_spellings_tags_and_lines():
    circuit = Circuit("H[a] 0\nS[T:b] 0\nT_DAG 1  # c\nR_Z(1e-3) 0\nI[R_Z(theta=0.25*pi)] 0")
    assert str(in_dialect(circuit, "text")) == "H[a] 0\nT[b] 0\nT_DAG 1  # c\nR_Z(0.001) 0\nT 0"
    tagged = in_dialect(circuit, "tagged")
    assert str(tagged) == (
        "H[a] 0\nS[T:b] 0\nI[R_Z(theta=-0.25*pi)] 1  # c\nI[R_Z(theta=0.001*pi)] 0\n"
        "I[R_Z(theta=0.25*pi)] 0"
    )
    assert [line.line for line in tagged.body] == [1, 2, 3, 4, 5]


def test_postselection_survives_both_dialects_beside_the_users_words():
    circuit = Circuit("M 0\nDETECTOR[mine] rec[-1]  # stimtwist: postselect; why")
    tagged = in_dialect(circuit, "tagged")
    assert is_postselected(Circuit.from_stim(stim.Circuit(str(tagged))).body[1])
    assert in_dialect(tagged, "text") == circuit


def test_the_backbone_keeps_only_clifford_gates_and_noise():
    circuit = Circuit("REPEAT 2 {\nS[T] 0\nS 0\nCCZ 0 1 2\n}\nR_X(0.1) 0\nDEPOLARIZE3(0.1) 0 1 2")
    plain = stim.Circuit(str(backbone(circuit)))
    assert plain.without_noise() == stim.Circuit("REPEAT 2 {\nS 0\n}\nH 0 0")
    assert len(plain) == 2 + 63


def test_s_stands_in_for_t():
    circuit = Circuit("T 0\nS_DAG[T] 1\nR_Z(0.25) 2\nI[R_Z(theta=-0.25*pi)] 3\nR_Z(1) 4")
    assert str(s_stand_in(circuit)) == "S 0\nS_DAG 1\nS 2\nS_DAG 3\nZ 4"
    for line in ("CCZ 0 1 2", "R_Z(0.125) 0"):
        with pytest.raises(InputError, match="line 2: .*no Clifford stand-in"):
            s_stand_in(Circuit(f"H 0\n{line}"))


def test_cultivation_with_s_has_deterministic_detectors():
    circuit = s_stand_in(load(public_file("cultivation_d3_t.stim")))
    sampler = stim.Circuit(str(circuit)).without_noise().compile_detector_sampler(seed=1)
    assert circuit.num_detectors and not sampler.sample(256).any()
