"""Closed circuits are deterministic in other simulators, and still count every logical error."""

import random
import re

import pytest
import stim
from gallery.families import surface_pair
from helpers import DATA, needs_clifft, seeds
from random_circuits import memory

import stimtwist
from stimtwist.emit.closing import closed_if_needed, copy_checks
from stimtwist.faults.channels import with_only_faults
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import ideal_lines
from stimtwist.text.transport import packed, unpacked

STEANE = stimtwist.example("steane")
Z_MEMORY = DATA / "faults/rm15_z_memory.stim"


def noiseless(circuit):
    return str(with_only_faults(Circuit(str(circuit)), []))


def in_clifft(text, shots=64):
    """The raw parities of the detectors and of the observables."""
    import clifft

    result = clifft.sample(clifft.compile(str(text)), shots, seed=1)
    return result.detectors, result.observables


def is_fixed(shots):
    return (shots == shots[0]).all()


def test_a_deterministic_circuit_is_left_alone():
    circuit = Circuit(STEANE)
    assert closed_if_needed(circuit) == (circuit, [])


@needs_clifft
@pytest.mark.parametrize(
    "readout", ["MPP Y0*X1\nMPP Z0*Z1", "MPP Z0*Z1 X0*Y1\nMPAD 0", "MY 0\nMX 1"]
)
def test_a_y_readout(readout):
    text = f"RX 0\nCX 0 1\nT 1\nZ_ERROR(0.1) 0\n{readout}\nOBSERVABLE_INCLUDE(0) rec[-2]"
    text += " rec[-1]" * ("MY" in readout)
    circuit, notices = closed_if_needed(Circuit(text))
    assert "closed by" in notices[-1]
    assert is_fixed(in_clifft(noiseless(circuit))[1])
    assert stimtwist.compile_sampler(str(circuit).replace("(0.1)", "(1)")).sample(20)[1].all()
    added = [
        k for k, line in enumerate(circuit.unrolled()) if line.name[:1] == "T" and not line.line
    ]
    assert added and ideal_lines(circuit) >= set(added)


@needs_clifft
@pytest.mark.parametrize(
    ("name", "ansatz", "logical"),
    [
        ("hadamard", "H", "H"),
        pytest.param("cultivation", "T", "T_DAG 0; T 1", marks=pytest.mark.slow),
    ],
)
def test_a_variable_that_is_measured_on_the_way(name, ansatz, logical):
    gates = stimtwist.find(noiseless(stimtwist.example(name)), ansatz)
    assert not is_fixed(in_clifft(gates.decorate(logical))[1])
    detectors, observables = in_clifft(gates.decorate(logical, undo=True))
    assert not detectors.any() and not observables.any()


@pytest.fixture(scope="module")
def gauged():
    return closed_if_needed(Circuit.from_file(DATA / "protocols/gauged_planar_3.stim")).circuit


@pytest.mark.parametrize(
    ("error", "flipped"), [("Z_ERROR(1) 0 4 8", 0), ("Z_ERROR(1) 80 81 82", 1)]
)
def test_a_logical_z_between_the_rounds_of_a_gauged_gate_counts(gauged, error, flipped):
    text = (
        noiseless(gauged).replace("\nR 48", "\nR  48", 2).replace("\nR 48", f"\n{error}\nR 48", 1)
    )
    detectors, observables = stimtwist.compile_sampler(text).sample(20)
    assert not detectors.any() and (observables == [k == flipped for k in range(3)]).all()


def test_two_faults_round_a_copy_are_no_logical_error(gauged):
    """They cancel in the real circuit, so only the comparison of the copies may see them."""
    ((target, checks),) = copy_checks(gauged).items()
    assert copy_checks(unpacked(packed(Circuit(noiseless(gauged))))) == {target: checks}
    copy = re.search(rf"\nCX (\d+) {target}\b.*", noiseless(gauged))
    flip = f"\nX_ERROR(1) {copy[1]}"
    text = noiseless(gauged).replace(copy[0], flip + copy[0] + flip, 1)
    detectors, _ = stimtwist.compile_sampler(text).sample(20)
    assert set(detectors.nonzero()[1]) == set(checks) and detectors[:, checks].all()


@needs_clifft
@pytest.mark.slow
def test_a_spread_variable_is_undone_in_clifft():
    protocol = stimtwist.gauge(surface_pair(2), "CZ 0 1", bare=True, noise=0)
    assert not is_fixed(in_clifft(protocol)[1])
    assert all(map(is_fixed, in_clifft(closed_if_needed(protocol).circuit)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gauged_planar_3", "gauged_toric_3"])
def test_gauged_gates_have_distance_three(name):
    result = stimtwist.distance(DATA / f"protocols/{name}.stim")
    assert (result.lower, result.upper) == (3, 3)


def test_the_advice_on_a_byproduct_works():
    text = (DATA / "faults/undo_advice.stim").read_text()
    with pytest.raises(stimtwist.InputError, match="no inverse gate can close") as refusal:
        closed_if_needed(Circuit(text))
    advised = "\n".join([text, *re.findall("'(.*?)'", refusal.value.remedy)])
    assert stimtwist.distance(advised).upper == 1


@pytest.mark.slow
def test_a_z_memory_is_closed_as_a_channel_or_draws_a_warning():
    gates = stimtwist.find(Z_MEMORY, open=True)
    blind = gates.decorate("T")
    for notices in (blind.notices, closed_if_needed(blind).notices):
        assert any("no observable reads its phase" in notice for notice in notices)
    channel = gates.decorate("T", undo=True)
    assert channel.num_observables == stimtwist.close(blind, open=True).num_observables == 2
    assert not closed_if_needed(channel).notices
    assert stimtwist.distance(channel).upper == 3


@needs_clifft
@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("pauli", "XZ")
def test_a_channel_counts_both_kinds_of_logical_error(basis, pauli):
    checks = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
    text = str(stimtwist.Code(7, checks, checks).memory_circuit(basis=basis, rounds=3))
    before, _, after = noiseless(text).partition("REPEAT")
    gates = stimtwist.find(f"{before}# here\nREPEAT{after}", open=True, basis="Z")
    channel = str(gates.decorate("S", undo=True))
    detectors, observables = in_clifft(channel)
    assert observables.shape[1] == 2 and not detectors.any() and not observables.any()
    detectors, observables = in_clifft(channel.replace("# here", f"{pauli} 0 1 2 3 4 5 6"))
    assert not detectors.any() and observables.any(axis=1).all()
    assert in_clifft(channel.replace("# here", f"{pauli} 3"))[0].any(axis=1).all()


@pytest.mark.parametrize("basis", "xz")
def test_the_channel_of_a_surface_code_keeps_its_distance_and_matchability(basis):
    noise = {"after_clifford_depolarization": 0.001, "before_measure_flip_probability": 0.001}
    task = f"surface_code:rotated_memory_{basis}"
    memory = stim.Circuit.generated(task, distance=3, rounds=3, **noise)
    channel = stimtwist.close(memory, open=True).to_stim()
    assert channel.num_observables == 2 and not channel.missing_detectors()
    assert len(channel.detector_error_model(decompose_errors=True).shortest_graphlike_error()) == 3


@needs_clifft
def test_the_gate_decides_which_logical_z_is_undone():
    """Qubit 2 leaves an undeclared bit on the readout, which the T gate never saw."""
    text = "RX 1 2\nT 1\nCX 2 1\nRX 2\nMX 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert is_fixed(in_clifft(closed_if_needed(Circuit(text)).circuit)[1])


def test_an_undecided_observable_is_not_passed_off_as_closed():
    text = "RX 0 1 2 3; MPP Z3*Z0*Z1; R 3; CX 1 2; H 2; CX 2 1; T 2 1; CX 0 1; MX 0 1 2 3"
    text = text.replace("; ", "\n") + "\nOBSERVABLE_INCLUDE(0) rec[-4]"
    assert any("may be random" in notice for notice in stimtwist.close(text).notices)


@needs_clifft
@pytest.mark.parametrize("seed", seeds(20, 100))
def test_random_circuits_are_closed_or_refused(seed):
    """Every parity is an observable, so any diagonal gate is valid."""
    rng = random.Random(seed)
    lines = memory(rng, length=7, observables=99)
    for _ in range(2):
        a, b, c = rng.sample(range(4), 3)
        gate = rng.choice([f"T {a}", f"S {a}", f"CCZ {a} {b} {c}", f"TPP Z{a}*Z{b}"])
        lines.insert(rng.randrange(1, lines.index("MX 0 1 2 3") + 1), gate)
    try:
        circuit = closed_if_needed(Circuit("\n".join(lines))).circuit
    except stimtwist.InputError as refusal:
        assert "does not depend on the logical variables alone" in str(refusal)
    else:
        assert all(map(is_fixed, in_clifft(circuit)))
