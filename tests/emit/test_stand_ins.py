"""S stand-ins become true circuits, and true circuits become stand-ins."""

import random
import re
from fractions import Fraction

import pytest
import stim
from helpers import needs_clifft, public_file, seeds
from random_circuits import css_lines, deterministic_parities

import stimtwist
from stimtwist import s_to_t
from stimtwist.emit.stand_ins import s_stand_in
from stimtwist.faults.channels import with_only_faults
from stimtwist.text.circuit import Circuit

EVERYONE = " ".join(map(str, range(15)))


def in_clifft(circuit, shots=64):
    import clifft

    result = clifft.sample(clifft.compile(str(with_only_faults(circuit, []))), shots, seed=1)
    return result.detectors, result.observables


def reed_muller(gates):
    """The first round of Z checks is random, so these gates meet an X frame."""
    return stimtwist.example("reed_muller_15").replace("REPEAT", f"{gates}\nREPEAT", 1)


@needs_clifft
@pytest.mark.parametrize(
    "gates",
    [f"S {EVERYONE}", f"S 0 1 2\nS_DAG {EVERYONE[6:]}", f"X 3\nS {EVERYONE}\nX 3"],
    ids=["frames", "signs", "pauli"],
)
def test_frames_are_put_in(gates):
    true = s_to_t(reed_muller(gates))
    assert not re.search(r"(?m)^S(_DAG)? ", str(true))
    detectors, observables = in_clifft(true, 400)
    assert not detectors.any()
    assert min(observables.mean(), 1 - observables.mean()) == pytest.approx(0.146, abs=0.07)
    assert not any(shots.any() for shots in in_clifft(s_to_t(reed_muller(gates), undo=True)))


@needs_clifft
def test_a_gate_after_a_teleportation_takes_the_frame_of_its_source():
    text = "RX 0 1\nS 0\nCX 1 0\nM 0\nS_DAG 1\nMX 1\nDETECTOR rec[-1] rec[-2]"
    assert not in_clifft(s_to_t(text))[0].any()


@needs_clifft
@pytest.mark.parametrize("seed", seeds(15, 60))
def test_random_stand_ins_of_valid_gates_are_converted(seed):
    """S and S_DAG stand at two moments on one parity, up to outcomes. stim finds the detectors."""
    rng = random.Random(seed)
    lines = ["RX 0 1 2 3", *css_lines(rng, 4, 3)]
    holder = rng.randrange(4)
    lines.append(f"S {holder}")
    for target in range(4, 4 + rng.randint(1, 3)):
        lines += [f"RX {target}", f"CX {target} {holder}", f"M {rng.choice(['', '!'])}{holder}"]
        lines += rng.choice([[], [f"X {target}"], [f"CX rec[-1] {target}"]])
        holder = target
    lines += [f"S_DAG {holder}", f"MX 0 1 2 3 {holder}"]
    lines += [f"DETECTOR {targets}" for targets in deterministic_parities(lines)]
    true = s_to_t("\n".join(lines))
    assert len(re.findall(r"(?m)^T(_DAG)? ", str(true))) == 2 and not in_clifft(true)[0].any()


def test_complete_tries_frames():
    mended = stimtwist.complete(reed_muller(f"T {EVERYONE}"))
    assert stimtwist.check(mended).logical == {(0,): Fraction(7, 8)}
    assert "Added 0 gates" in mended.notices[-1]


def test_ticks_and_qubits_choose_the_stand_ins():
    text = "RX 0 1\nS 0\nREPEAT 3 {\nTICK\nS[note] 0 1\n}\nS_DAG 1"
    assert str(s_to_t(text, ticks="1:", qubits=[1])).split("\n") == [
        *("RX 0 1", "S 0", "TICK", "S[note] 0 1", "REPEAT 2 {"),
        *("    TICK", "    T[note] 1", "    S[note] 0", "}", "T_DAG 1"),
    ]
    with pytest.raises(stimtwist.InputError, match="no S or S_DAG to swap for T at these ticks"):
        s_to_t(text, ticks="5:")


def test_detectors_that_no_frames_mend_are_named():
    steane = stimtwist.find(stimtwist.example("steane")).decorate("S")
    with pytest.raises(stimtwist.NoSuchGateError, match=r"no Pauli frames mend 3 detectors: D\d"):
        s_to_t(steane)


@pytest.mark.parametrize(
    ("name", "coefficient"), [("cultivation_d3_s", 32 / 75), ("cultivation_rp2_d3", 131 / 450)]
)
def test_published_leading_terms(name, coefficient):
    """The values are those of Wan and Zapirain, "Exact logical error rates for magic state
    cultivation".
    """
    term = stimtwist.distance(s_to_t(public_file(f"{name}.stim"))).leading_term
    assert (term.power, term.coefficient) == (2, pytest.approx(coefficient, rel=1e-9))


@needs_clifft
@pytest.mark.slow
def test_the_escape_to_distance_15():
    true = s_to_t(public_file("cultivation_d5_escape_d15_s.stim"))
    assert stimtwist.check(true).valid and true.num_detectors == 2744
    assert not any(shots.any() for shots in in_clifft(true))
    first, second = re.findall(r"(?m)^CX(?: rec\S+ \d+)+$", str(true))[1:3]
    assert re.findall(r" (\d+)", first) == re.findall(r" (\d+)", second)


def errors_of(circuit):
    model = stim.Circuit(str(circuit)).detector_error_model().flattened()
    errors = (error for error in model if error.type == "error")
    return {str(error.targets_copy()): error.args_copy()[0] for error in errors}


@pytest.mark.parametrize(
    "name", ["cultivation_d3_s", "cultivation_rp2_d3", "cultivation_rp2_d3_escape_d7"]
)
def test_the_stand_in_of_a_converted_circuit_has_the_errors_of_the_original(name):
    original = Circuit.from_file(public_file(f"{name}.stim"))
    assert errors_of(s_stand_in(s_to_t(original))) == pytest.approx(errors_of(original))


def test_the_stand_in_of_published_cultivation_has_distance_three():
    stand_in = s_stand_in(Circuit.from_file(public_file("cultivation_d3_t.stim")))
    assert stand_in.num_detectors == 20 and stimtwist.distance(stand_in).upper == 3


@pytest.mark.parametrize(("name", "logical"), [("reed_muller_15", "T"), ("cube_832", "CCZ 0 1 2")])
def test_stand_ins_of_closed_gates_are_deterministic_in_stim(name, logical):
    closed = stimtwist.find(stimtwist.example(name)).decorate(logical, undo=True)
    stand_in = s_stand_in(closed)
    assert errors_of(stand_in) and stand_in.num_detectors == closed.num_detectors


@pytest.mark.slow
def test_frames_and_signs_restore_cultivation_at_distance_five():
    """With S for T, stim removes the feedback, and the signs of the gates no longer matter."""
    text = public_file("cultivation_d5_t.stim").read_text().replace("(0.005)", "(0.001)")
    layers = iter(["S_DAG", "S_DAG", "S", "S_DAG", "S_DAG", "S", "S", "I", "I"])
    text = re.sub(r"(?m)^T(_DAG)? ", lambda _: f"{next(layers)} ", text)
    true = s_to_t(stim.Circuit(text).with_inlined_feedback())
    assert all(words in " ".join(true.notices) for words in ("Put ", "Exchanged"))
    term = stimtwist.distance(true).leading_term
    assert (term.power, term.coefficient) == (3, pytest.approx(574 / 375, rel=1e-9))


def test_a_stand_in_with_all_its_detectors_is_not_asked_for_more():
    notices = " ".join(stimtwist.s_to_t(stimtwist.example("s_stand_in")).notices)
    assert "Swapped 15" in notices and "DETECTOR" not in notices
