"""What is logical does not depend on the schedule. The truth is the code's, and stim's."""

import random

import pytest
import schedules
import stim
from helpers import DATA, seeds

import stimtwist

GROUPS = {"surface": {2: 1}, "steane": {4: 1}, "reed_muller": {8: 1}}


def changed_memory(seed, basis):
    """The text, its code, and how many detectors it has in all."""
    rng = random.Random(seed)
    name = rng.choice(["surface", "surface", "steane", "steane", "reed_muller"])
    rounds, ancillas = rng.randint(3, 5), rng.choice(["own", "shared", "fresh"])
    # With fresh ancillas, delays let data be read before the outcomes that a T must wait for.
    ancillas = "own" if (name, ancillas) == ("reed_muller", "fresh") else ancillas
    experiment = schedules.memory(name, basis, rounds, ancillas)
    detectors, observable = rng.choice([(True, True), (False, True), (False, False)])
    if rng.random() < 0.4:
        schedules.move_data(experiment, rng)
    if rng.random() < 0.5:
        schedules.split_resets(experiment, rng, drop=not observable)
    if rng.random() < 0.4:
        schedules.multiply_observable(experiment, rng)
    if rng.random() < 0.8:
        schedules.reschedule(experiment, rng, commute=rng.random() < 0.5)
    return experiment.text(detectors, observable), name, len(experiment.detectors)


@pytest.mark.parametrize("seed", seeds(8, 40))
def test_counts_and_groups_survive_any_equivalent_schedule(seed):
    for basis in "XZ":
        text, name, detectors = changed_memory(seed, basis)
        annotated = stimtwist.annotate(text, nonlocal_detectors=True)
        assert (annotated.num_detectors, annotated.num_observables) == (detectors, 1)
        assert "Warning" not in " ".join(annotated.notices)
        assert has_no_bare_logical_error(annotated)
        if basis == "X" or name != "reed_muller":
            assert stimtwist.find(text).logical_group == GROUPS[name]
        assert stimtwist.find(text, open=True).logical_group == GROUPS[name]


def has_no_bare_logical_error(circuit):
    """Whether every flip of a single record that changes the observable is detected."""
    noisy = stim.Circuit()
    for line in circuit.to_stim().flattened():
        flips = [0.01] if line.name in ("M", "MX", "MR") else line.gate_args_copy()
        noisy.append(line.name, line.targets_copy(), flips)
    errors = [e.targets_copy() for e in noisy.detector_error_model() if e.type == "error"]
    is_logical = any(target.is_logical_observable_id() for error in errors for target in error)
    return is_logical and all(error[0].is_relative_detector_id() for error in errors)


def random_mid_cycle_circuit(rng):
    """Rounds that fold random checks onto single qubits, measure them and unfold them."""
    size = rng.randint(3, 8)
    steps = []
    for _ in range(rng.randint(1, 2)):
        gates = [f"CX {a} {b}" for a, b in (rng.sample(range(size), 2) for _ in range(2 * size))]
        reads = [(rng.choice(["X", ""]), q) for q in rng.sample(range(size), rng.randint(1, 2))]
        spelling = rng.choice(["M{0} {1}", "MR{0} {1}", "M{0} {1}\nR{0} {1}"])
        steps += [*gates, *(spelling.format(*read) for read in reads), *gates[::-1]]
    return "\nTICK\n".join(steps * rng.randint(1, 4))


def logical_qubits_by_flows(text):
    """Half the rank of the commutation matrix of the inputs of stim's flows."""
    inputs = [flow.input_copy() for flow in stim.Circuit(text).flow_generators()]
    pivots = {}
    for a in inputs:
        row = sum((not a.commutes(b)) << k for k, b in enumerate(inputs))
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
    return len(pivots) // 2


@pytest.mark.parametrize("batch", seeds(1, 6))
def test_an_open_circuit_has_the_logical_qubits_of_its_flows(batch):
    texts = [random_mid_cycle_circuit(random.Random(20 * batch + k)) for k in range(20)]
    expected = {text: count for text in texts if (count := logical_qubits_by_flows(text))}
    assert len(expected) >= 10
    for text, count in expected.items():
        assert [stimtwist.analyze(text, basis=b).logical_variables for b in "XZ"] == [count] * 2


@pytest.mark.parametrize(
    ("name", "options", "group"),
    [
        ("abandoned_qubit", {}, {2: 1}),
        ("auto_basis_mixed_observable", {}, {8: 1}),
        ("open_partial_steane_has_t", {"open": True}, {4: 1}),
        ("open_two_blocks_product_observable", {"open": True}, {8: 2}),
    ],
)
def test_groups_of_awkward_circuits(name, options, group):
    assert stimtwist.find(DATA / f"faults/{name}.stim", **options).logical_group == group


@pytest.mark.parametrize(("name", "count"), [("open_fresh_pair", 1), ("open_midcycle_422", 2)])
def test_open_circuits_neither_lose_nor_invent_logical_qubits(name, count):
    assert stimtwist.analyze(DATA / f"faults/{name}.stim").logical_variables == count


@pytest.mark.parametrize(
    ("name", "detectors", "observables"),
    [
        ("early_readout", 10, 1),
        ("memory_fresh_pair", 59, 1),
        ("annotate_two_rounds_check_as_logical", 3, 2),
    ],
)
def test_annotations_of_awkward_circuits(name, detectors, observables):
    result = stimtwist.annotate(DATA / f"faults/{name}.stim")
    assert (result.num_detectors, result.num_observables) == (detectors, observables)
    assert not result.to_stim().missing_detectors().num_detectors


def test_a_noiseless_encoder_in_a_noisy_circuit_takes_no_gates():
    checks = " ".join("*".join(f"{a}{q}" for q in c) for a in "XZ" for c in schedules.STEANE)
    memory = f"DEPOLARIZE1(0.01) 0 1 2 3 4 5 6\nMPP {checks}\nTICK\n" * 3
    text = "RX 0 1 3 2\nR 4 5 6\nTICK\nCX 2 4 2 5\nTICK\n"
    text += "CX 0 2 0 4 0 6 1 2 1 5 1 6 3 4 3 5 3 6\nTICK\n" + memory
    text += "MX 0 1 2 3 4 5 6\nOBSERVABLE_INCLUDE(0) rec[-2] rec[-3] rec[-5]"
    assert stimtwist.find(text).logical_group == {4: 1}
    assert stimtwist.find(text, ticks="0:1").logical_group == {8: 1}
    assert stimtwist.find(stim.Circuit(text).without_noise()).logical_group == {8: 1}


def test_two_short_memories_in_a_row_are_not_taken_for_checks():
    lines = (DATA / "circuits/steane_interrupted.stim").read_text(encoding="utf-8").splitlines()
    with pytest.raises(stimtwist.InputError, match="cannot tell"):
        stimtwist.find("\n".join(line for line in lines if "rec" not in line))


def test_a_logical_operator_that_nothing_reads_is_not_guessed():
    experiment = schedules.memory("steane", "X", 4)
    del experiment.operations[-7:]
    with pytest.raises(stimtwist.InputError, match="output_code="):
        stimtwist.find(experiment.text(False, False))
    assert stimtwist.find(experiment.text(False, False), open=True).logical_group == {4: 1}


@pytest.mark.parametrize(
    "text",
    ["REPEAT 1000000 {\nMX 0\n}", "MPP " + "*".join(f"X{q}" for q in range(20_000))],
    ids=len,
)
@pytest.mark.parametrize("call", [stimtwist.find, stimtwist.annotate, stimtwist.check])
def test_what_would_fill_the_memory_is_refused(text, call):
    with pytest.raises(stimtwist.InputError, match="analysed"):
        call(text)
