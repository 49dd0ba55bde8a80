from fractions import Fraction

import pytest
from helpers import DATA, public_file

import stimtwist


def count(circuit, *names):
    return sum(len(line.targets) for line in circuit.unrolled() if line.name in names)


def test_cultivation_is_restored():
    lines = public_file("cultivation_d3_t.stim").read_text().splitlines()
    layers = [k for k, line in enumerate(lines) if line.startswith("T") and len(line.split()) == 8]
    broken = "\n".join(lines[: layers[0]] + lines[layers[0] + 1 :])
    assert not stimtwist.check(broken).valid
    mended = stimtwist.complete(broken)
    result = stimtwist.check(mended)
    assert result.valid and not result.random_observables
    assert count(mended, "T", "T_DAG") == 29


@pytest.mark.parametrize("kept", [1, 8, 14])
@pytest.mark.slow
def test_a_partial_transversal_gate_is_extended_and_not_cancelled(kept):
    lines = str(stimtwist.find(stimtwist.example("reed_muller_15")).decorate("T")).splitlines()
    at = next(k for k, line in enumerate(lines) if line.startswith("T_DAG"))
    lines[at] = " ".join(lines[at].split()[: 1 + kept])
    mended = stimtwist.complete("\n".join(lines))
    assert lines[at] in str(mended) and count(mended, "T", "T_DAG") == 15
    assert stimtwist.check(mended).logical[0,].denominator == 8
    closed = stimtwist.complete("\n".join(lines), undo=True)
    assert not stimtwist.check(closed).random_observables


def test_gates_without_frames_are_mended_by_folding_frames_or_postselection():
    lines = stimtwist.example("steane").splitlines()
    at = next(k for k, line in enumerate(lines) if line.startswith("REPEAT"))
    text = "\n".join([*lines[:at], "S 0 1 2 3", *lines[at:]])
    mended = stimtwist.complete(text, "S").to_stim().without_noise()
    assert not mended.compile_detector_sampler().sample(200).any()
    text = stimtwist.example("reed_muller_15").replace("REPEAT", "T 0 1 2 3 4 5 6 7\nREPEAT", 1)
    framed = stimtwist.complete(text, ticks="16:17")
    assert "CX rec" in str(framed) and stimtwist.check(framed).valid
    with pytest.raises(stimtwist.NoSuchGateError, match="No choice"):
        stimtwist.complete(text.replace(" 6 7\nREPEAT", " 6\nREPEAT", 1), "S", ticks="16:17")
    assert stimtwist.check(stimtwist.complete(text, postselect_random=True)).valid


@pytest.mark.slow
def test_missing_ccz_gates_come_back():
    folder = DATA / "circuits"
    ansatz = folder / "toric3d_x3_ansatz.json"
    gates = stimtwist.find(folder / "toric3d_x3_memory.stim", ansatz_file=ansatz)
    lines = str(gates.decorate(gates.generators[0].name, gate_noise=0)).splitlines()
    at = next(k for k, line in enumerate(lines) if line.startswith("CCZ"))
    lines[at] = " ".join(lines[at].split()[:-30])
    mended = stimtwist.complete("\n".join(lines), ansatz_file=ansatz)
    assert count(mended, "CCZ") == 3 * 162
    assert set(stimtwist.check(mended).logical.values()) == {Fraction(1, 2)}


def test_a_valid_circuit_is_left_alone():
    text = stimtwist.example("steane")
    assert stimtwist.complete(text) == stimtwist.Circuit(text)


def test_an_angle_outside_the_hierarchy_is_refused():
    with pytest.raises(stimtwist.NoSuchGateError, match="rotation by 1/100"):
        stimtwist.complete(public_file("surface_coherent_rz_d3.stim"))
