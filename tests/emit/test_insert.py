"""Inserted gates as operators: instruments are complete, and channels are the stated ones."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from branches import Run
from helpers import DATA, needs_clifft, public_file, tolerance

import stimtwist


def kraus_operators(circuit, size):
    """By outcome, the map on the first `size` qubits, for each final state of the spare qubits."""
    qubits = sorted(circuit.qubits())
    operators = {}
    for column, bits in enumerate(itertools.product((0, 1), repeat=size)):
        state = np.zeros((2,) * len(qubits), complex)
        state[bits + (0,) * (len(qubits) - size)] = 1
        # A spare starts in |0>, so RX splits it in two branches that differ by a constant only.
        plain = str(circuit).replace("\nRX", "\nH")
        for records, result in Run(plain, state, qubits).branches:
            block = operators.setdefault(
                records, np.zeros((2**size, 2 ** len(qubits) // 2**size, 2**size), complex)
            )
            block[:, :, column] = result.reshape(2**size, -1)
    return operators


def term(order, before, after):
    return {"qubits": before, "after": after, "order": order}


INSTRUMENTS = {
    "weak": ([term(4, [0], [0])], "CS 0 2", lambda a, b: a[0] * b[0] / 4),
    "hadamard": ([term(2, [0], [0])], "CZ 0 2", lambda a, b: a[0] * b[0] / 2),
    "controlled exchange": (
        [term(2, [1, 0], [0])],
        "CCZ 0 1 2",
        lambda a, b: a[1] * a[0] * b[0] / 2,
    ),
    "fourier": (
        [term(4, [1], [1]), term(2, [0], [1]), term(2, [1], [0])],
        "CS 1 3; CZ 0 3; CZ 1 2",
        lambda a, b: a[1] * b[1] / 4 + (a[0] * b[1] + a[1] * b[0]) / 2,
    ),
}


@pytest.mark.parametrize("dialect", ["text", "tagged"])
@pytest.mark.parametrize("name", INSTRUMENTS)
def test_instruments_are_complete_and_have_the_stated_phase(name, dialect):
    ansatz, logical, phase = INSTRUMENTS[name]
    memory = "RX 0 1\nTICK\nMX 0 1\nTICK\nMX 0 1\n" + "\n".join(
        f"OBSERVABLE_INCLUDE({k}) {records}"
        for k, records in enumerate(["rec[-4]", "rec[-3]", "rec[-4] rec[-2]", "rec[-3] rec[-1]"])
    )
    decorated = stimtwist.find(memory, ansatz).decorate(logical, dialect=dialect)
    middle = stimtwist.Circuit("I 0 1" + str(decorated).split("TICK")[1])
    operators = kraus_operators(middle, 2)
    total = sum(np.einsum("bsa,bsc->ac", block.conj(), block) for block in operators.values())
    assert np.allclose(total, np.eye(4), atol=1e-5)
    points = list(itertools.product((0, 1), repeat=2))
    for records, block in operators.items():
        signs = [(-1) ** np.dot(records, point) for point in points]
        expected = np.array([[np.exp(2j * np.pi * phase(a, b)) for a in points] for b in points])
        expected *= np.outer(signs, signs)
        for operator in block.transpose(1, 0, 2):
            overlap = abs(np.vdot(expected, operator))
            assert overlap == pytest.approx(4 * np.linalg.norm(operator), abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "logical"), [("FOURIER", "CS 1 3; CZ 0 3; CZ 1 2"), ("CH", "CCZ 0 1 2")]
)
def test_coupled_forms_by_name(kind, logical):
    memory = "RX 0 1\nMX 0 1\nTICK\nMX 0 1\n" + "\n".join(
        f"OBSERVABLE_INCLUDE({k}) {records}"
        for k, records in enumerate(["rec[-4]", "rec[-3]", "rec[-4] rec[-2]", "rec[-3] rec[-1]"])
    )
    assert logical in stimtwist.find(memory, kind, blocks="0/1")
    assert logical not in stimtwist.find(memory, "WEAK")


def noiseless(text):
    return stimtwist.Circuit(str(stimtwist.Circuit(text).to_stim().without_noise()))


def in_clifft(circuit, shots):
    import clifft

    result = clifft.sample(clifft.compile(str(circuit)), shots, seed=1)
    return result.detectors, result.observables


@needs_clifft
@pytest.mark.parametrize("source", ["example", "case"])
def test_logical_t_flips_the_observable_in_one_shot_of_seven(source):
    text = stimtwist.example("reed_muller_15")
    if source == "case":
        text = (DATA / "circuits/rm15_memory.stim").read_text()
    detectors, observables = in_clifft(stimtwist.find(noiseless(text)).decorate("T"), 20_000)
    assert not detectors.any()
    assert observables.mean() == pytest.approx(0.1464, abs=tolerance(0.1464, 20_000))


@needs_clifft
@pytest.mark.parametrize(("logical", "flips"), [("T", 0.0), ("T_DAG", 0.5)])
def test_t_is_told_from_its_inverse(logical, flips):
    """The file prepares a code state; its own ideal T on every qubit is a logical T_DAG."""
    lines = public_file("rm15_distillation_t_feedback.stim").read_text().splitlines()
    everyone = " ".join(map(str, range(15)))
    kept = ["TICK" if x.startswith("T ") else x for x in lines if not x.startswith("Z_ERROR")]
    text = "\n".join(kept).replace(f"T_DAG {everyone}", "# inverse")
    decorated = stimtwist.find(text, ticks="0:1").decorate(logical)
    detectors, observables = in_clifft(str(decorated).replace("# inverse", f"T {everyone}"), 4000)
    assert not detectors.any()
    assert observables.mean() == pytest.approx(flips, abs=tolerance(flips, 4000))


@needs_clifft
def test_the_gallery_turns_an_x_measurement_into_one_of_x_plus_y():
    """On |+> that gives 1 with chance sin(pi/8)^2, and leaves a state that does so again in X."""
    decorated = stimtwist.find(noiseless(stimtwist.example("cultivation"))).decorate("T_DAG 0; T 1")
    detectors, observables = in_clifft(decorated, 4000)
    assert not detectors.any()
    assert observables.mean(axis=0) == pytest.approx([0.1464] * 2, abs=tolerance(0.1464, 4000))


def test_hadamard_keeps_the_detectors_of_stim():
    gates = stimtwist.find(noiseless(stimtwist.example("hadamard")), "H")
    sampler = gates.decorate("H").to_stim().compile_detector_sampler(seed=0)
    detectors, observables = sampler.sample(2000, separate_observables=True)
    assert not detectors.any()
    assert observables.mean(axis=0) == pytest.approx([0, 0.5], abs=tolerance(0.5, 2000))


def test_the_input_survives():
    text = stimtwist.example("steane").replace("TICK", "TICK[mine]  # note", 1)
    before = stimtwist.Circuit(text)
    for dialect in ("text", "tagged"):
        after = stimtwist.find(before).decorate("S", dialect=dialect)
        assert after.detector_coordinates() == before.detector_coordinates()
        assert after.qubit_coordinates() == before.qubit_coordinates()
        remaining = iter(map(str, after.unrolled()))
        assert all(str(line) in remaining for line in before.unrolled())


@pytest.mark.parametrize(("asked", "written"), [(None, "0.001"), (0.02, "0.02"), (0, None)])
def test_gate_noise(asked, written):
    decorated = stimtwist.find(stimtwist.example("steane")).decorate("S", gate_noise=asked)
    lines = decorated.unrolled()
    following = lines[next(k for k, line in enumerate(lines) if line.name == "S_DAG") + 1]
    assert following.args == ((written,) if written else ())
    assert ("own gate noise" in " ".join(decorated.notices)) == (asked is None)


def test_blocks_give_transversal_cz_and_ccz():
    steane = stimtwist.Code(7, *[[[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]] * 2)
    gates = stimtwist.find(steane.stack(steane).memory_circuit(), "CZ", blocks="0-6/7-13")
    assert [generator.logical for generator in gates.generators] == [{(0, 1): Fraction(1, 2)}]
    decorated = gates.decorate("CZ 0 1")
    assert stimtwist.check(decorated).logical == {(0, 1): Fraction(1, 2)}
    assert not decorated.to_stim().compile_detector_sampler().sample(200).any()
    closed = gates.decorate("CZ 0 1", undo=True).to_stim()
    assert not closed.compile_detector_sampler().sample(200, append_observables=True).any()


def test_an_unstated_frame_changes_a_clifford_gate_only_by_a_pauli():
    notices = " ".join(stimtwist.find(stimtwist.example("steane")).decorate("S").notices)
    assert "gains a logical Pauli" in notices and "T_DAG" not in notices
