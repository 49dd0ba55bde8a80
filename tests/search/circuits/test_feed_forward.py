"""Gate teleportation, whose corrections are known, checked branch by branch on the state vector."""

import re

import numpy as np
import pytest
from branches import Run, apply

import stimtwist


def teleportation(count):
    """Gates on fresh |+> qubits reach the data through CX and a random Z measurement."""
    data, fresh = range(count), range(count, 2 * count)
    pairs = " ".join(f"{d} {f}" for d, f in zip(data, fresh, strict=True))
    targets = " ".join(map(str, fresh))
    ends = "".join(f"OBSERVABLE_INCLUDE({qubit}) X{qubit}\n" for qubit in data)
    ends += "".join(f"OBSERVABLE_INCLUDE({count + qubit}) Z{qubit}\n" for qubit in data)
    return f"{ends}RX {targets}\nTICK\nCX {pairs}\nTICK\nM {targets}\nTICK\n{ends}"


@pytest.mark.parametrize("dialect", ["text", "tagged"])
@pytest.mark.parametrize(
    ("name", "count", "turns"), [("T", 1, 1 / 8), ("CS", 2, 1 / 4), ("CCZ", 3, 1 / 2)]
)
def test_a_teleported_gate_is_right_for_every_outcome(name, count, turns, dialect):
    order = round(1 / turns)
    ansatz = [{"qubits": list(range(count, 2 * count)), "order": order, "ticks": [0]}]
    circuit = teleportation(count)
    plain = stimtwist.find(circuit, ansatz)
    assert name not in plain
    assert f"feed_forward=True gives Z{order}." in str(plain)
    decorated = stimtwist.find(circuit, ansatz, feed_forward=True).decorate(name, dialect=dialect)
    start = np.random.default_rng(1).normal(size=(2,) * count).astype(complex)
    start /= np.linalg.norm(start)
    expected = start.copy()
    expected[(1,) * count] *= np.exp(2j * np.pi * turns)
    qubits = sorted(decorated.qubits())
    padded = np.zeros((2,) * len(qubits), complex)
    padded[(..., *[0] * (len(qubits) - count))] = start
    run = Run(re.sub(r"OBSERVABLE_INCLUDE\(\d+\) [XZ]\d+", "", str(decorated)), padded, qubits)
    assert len({records[-count:] for records, _ in run.branches}) == 2**count
    for records, state in run.branches:
        # An outcome that an X observable includes stands for a Z on its qubit.
        for qubit in range(count):
            if sum(records[record] for record in run.observables[qubit]) % 2:
                state = apply(np.diag([1, -1]), [qubit], state)
        rest = np.tensordot(expected.conj(), state, count)
        assert np.linalg.norm(rest) == pytest.approx(np.linalg.norm(state), abs=1e-5)


def test_no_correction_comes_in_time_for_a_weak_measurement():
    """Its gates disturb X outcomes that are read before the random Z outcomes exist."""
    circuit = stimtwist.example("weak_measurement")
    gates = stimtwist.find(circuit, "WEAK", feed_forward=True)
    assert gates.logical_group == {2: 1}
    assert "postselect_random=True gives Z4" in str(gates)
