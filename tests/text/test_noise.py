import pytest
import stim

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import in_dialect
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import (
    depolarize,
    ideal,
    is_noisy,
    own_gate_noise,
    with_noise_strength,
    with_uniform_noise,
)
from stimtwist.text.transport import packed


def surface_code(p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=5,
        after_clifford_depolarization=p,
        before_round_data_depolarization=3 * p,
        before_measure_flip_probability=5 * p,
        after_reset_flip_probability=2 * p,
    )


def unconditional(chain):
    spared, result = 1.0, []
    for line in chain:
        result.append(spared * float(line.args[0]))
        spared -= result[-1]
    return result


def test_small_channels():
    assert str(Circuit(depolarize(0.1, [4]) + depolarize(0.2, [4, 1]) + depolarize(0, [1]))) == (
        "DEPOLARIZE1(0.1) 4\nDEPOLARIZE2(0.2) 4 1"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("H 0\nX_ERROR(0) 0\nI_ERROR(0.1) 0\nM(0) 0\nR_Z(0.1) 0\nDETECTOR(1) rec[-1]", (0, 0)),
        ("H 0\nM(0.02) 0", (0.02, 0.02)),
        ("H 0\nDEPOLARIZE1(0.1) 0\nCZ 0 1\nDEPOLARIZE2(0.2) 0 1\nX_ERROR(0.3) 0 1 2", (0.1, 0.2)),
        ("T 0\nPAULI_CHANNEL_1(0.1, 0.1, 0.1) 0\nM(0.01) 0 1 2", (0.3, 0.01)),
        ("CX 0 1\nE(0.1) X0\nELSE_CORRELATED_ERROR(0.5) X1\nM(0.01) 0 1", (0.01, 0.55)),
        ("H 0 1\nX_ERROR(0.1) 0 1\nREPEAT 3 {\nH 0\nX_ERROR(0.2) 0\n}", (0.2, 0.2)),
    ],
)
def test_own_gate_noise(text, expected):
    assert own_gate_noise(Circuit(text)) == expected
    assert is_noisy(Circuit(text)) == any(expected)


def test_the_uniform_model():
    circuit = Circuit(
        "RX 0\nREPEAT 2 {\nS[T] 0\nX 0\nCX 0 1 1 2  # chain\nMR !1\nCX rec[-1] 0 1 2\n}\n"
        "MPAD 0\nMPP(0.5) X0*X1\nSPP X0*Z1 Z2"
    )
    noisy = with_uniform_noise(circuit, 0.25)
    assert noisy == Circuit(
        """RX 0
        Z_ERROR(0.25) 0
        REPEAT 2 {
            S[T] 0
            DEPOLARIZE1(0.25) 0
            X 0
            CX 0 1  # chain
            DEPOLARIZE2(0.25) 0 1
            CX 1 2
            DEPOLARIZE2(0.25) 1 2
            MR(0.25) !1
            X_ERROR(0.25) 1
            CX rec[-1] 0 1 2
            DEPOLARIZE2(0.25) 1 2
        }
        MPAD 0
        MPP(0.5) X0*X1
        SPP X0*Z1 Z2
        DEPOLARIZE1(0.25) 2
        DEPOLARIZE2(0.25) 0 1"""
    )
    assert [line.line for line in noisy.unrolled()[:4]] == [1, 1, 3, 3]
    assert len(str(with_uniform_noise(Circuit("CCZ 0 1 2"), 0.1)).splitlines()) == 1 + 63


def test_ideal_parts_stay_ideal_through_stim():
    circuit = Circuit([*ideal(Circuit("T 0\nM 0").body), Instruction("M", ("1",))])
    back = Circuit.from_stim(circuit.to_stim())
    assert str(in_dialect(with_uniform_noise(back, 0.1), "text")) == (
        "# stimtwist: ideal\nT 0\nM 0\n# stimtwist: end ideal\nM(0.1) 1"
    )


def test_scaling_agrees_with_stims_own_generator():
    scaled, note = with_noise_strength(Circuit.from_stim(surface_code(0.001)), 0.003)
    assert scaled.to_stim().approx_equals(surface_code(0.003), atol=1e-15)
    assert "by 3," in note and "two-qubit" in note


@pytest.mark.parametrize("p", [0, 0.001, 0.9])
def test_scaling_a_chain(p):
    chain = Circuit.from_stim(packed(Circuit(depolarize(0.3, [0, 1, 2]))))
    scaled, _ = with_noise_strength(chain, p)
    assert unconditional(scaled.body) == pytest.approx([p / 63] * 63, rel=1e-4)


def test_a_noiseless_circuit_gets_the_uniform_model():
    noisy, note = with_noise_strength(Circuit.from_stim(surface_code(0)), 0.002)
    assert note == "Added noise with p = 0.002."
    assert own_gate_noise(noisy) == (0.002, 0.002)
    assert len(noisy.to_stim().shortest_graphlike_error()) == 3


@pytest.mark.parametrize(
    ("text", "p", "message"),
    [
        ("H 0", float("nan"), "from 0 to 1"),
        ("H 0\nSPP X0*X1*X2*X3*X4", 0.1, "line 2: .*at most 4"),
        ("H 0\n# stimtwist: ideal\nH 0", 0.1, "line 2: .*end ideal"),
        ("I[ideal]\nREPEAT 2 {\nI[end_ideal]\n}", 0.1, "line 3: .*comes before"),
        ("X_ERROR(0.1) 0 1\nM(0.5) 0", 0.3, "line 2: .*above 1"),
        ("M(0.1) 0 1\nE(0.2) X0\nELSE_CORRELATED_ERROR(0.2) X1", 0.3, "line 3: .*above 1"),
        ("E(0.1) X0\nREPEAT 2 {\nELSE_CORRELATED_ERROR(0.1) X1\n}", 0.3, "line 3: .*follow an E"),
    ],
)
def test_refusals(text, p, message):
    with pytest.raises(InputError, match=message):
        with_noise_strength(Circuit(text), p)
