"""Diagonal gates on |+>, X errors, the inverse gates and X measurements, with exact answers."""

import numpy as np

_EIGHTHS = {"T": 1, "T_DAG": -1, "CS": 2, "CS_DAG": -2, "CCZ": 4}
_INVERSE = {"T": "T_DAG", "T_DAG": "T", "CS": "CS_DAG", "CS_DAG": "CS", "CCZ": "CCZ"}
_ARITY = {"T": 1, "T_DAG": 1, "CS": 2, "CS_DAG": 2, "CCZ": 3}


def nearby_gates(chance, qubits, count):
    """Random gates, each within three neighbouring qubits."""
    gates = []
    for name in chance.choices(list(_EIGHTHS), k=count):
        first = chance.randrange(qubits - 2)
        gates.append((name, chance.sample(range(first, first + 3), _ARITY[name])))
    return gates


def sandwich(qubits, gates, noise, *, read=None, inverted=()):
    """The qubits in `read` are detectors, but the last is the observable. `inverted` ones get X."""
    read = range(qubits) if read is None else read
    everyone = " ".join(map(str, range(qubits)))
    lines = [f"RX {everyone}", *(f"X {qubit}" for qubit in inverted)]
    lines += [" ".join([name, *map(str, on)]) for name, on in gates] + [noise]
    lines += [" ".join([_INVERSE[name], *map(str, on)]) for name, on in gates]
    lines += [f"MX {everyone}", *(f"DETECTOR rec[{qubit - qubits}]" for qubit in read[:-1])]
    return "\n".join([*lines, f"OBSERVABLE_INCLUDE(0) rec[{read[-1] - qubits}]"])


def results_by_error(qubits, gates):
    """From state vectors: entry (x, t) is the chance of the results t after the X error x."""
    states = np.arange(1 << qubits)
    eighths = sum(
        _EIGHTHS[name] * np.prod([states >> qubit & 1 for qubit in on], axis=0)
        for name, on in gates
    )
    amplitudes = np.exp(1j * np.pi / 4 * (eighths[states[:, None] ^ states] - eighths))
    hadamard = np.ones((1, 1))
    for _ in range(qubits):
        hadamard = np.kron(hadamard, [[0.5, 0.5], [0.5, -0.5]])
    return np.abs(amplitudes @ hadamard) ** 2
