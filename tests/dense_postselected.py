"""A state-vector run of a circuit in which every record is 0, and random circuits to run."""

import random

import numpy as np
import stim

_PAULIS = {p: stim.PauliString(p).to_unitary_matrix(endian="big").astype(complex) for p in "XYZ"}
_PHASES = {"T": (1, 1), "T_DAG": (1, -1), "CS": (2, 2), "CS_DAG": (2, -2), "CCZ": (3, 4)}
_GATES = stim.gate_data()
_CLIFFORDS = sorted(
    (name, 1 + gate.is_two_qubit_gate)
    for name, gate in _GATES.items()
    if gate.is_unitary and "SPP" not in name
)
_OTHERS = [(name, size) for name, (size, _) in _PHASES.items()] + [("CCX", 3)]
_OTHERS += [(f"R_{axis}({angle})", 1) for axis in "XYZ" for angle in (0.125, 0.3)]


def matrix_of(name):
    if name in _PHASES:
        size, eighths = _PHASES[name]
        return np.diag([1] * (2**size - 1) + [np.exp(0.25j * np.pi * eighths)])
    if name == "CCX":
        return np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]
    if name.startswith("R_"):
        half = float(name[4:-1]) * np.pi / 2
        return np.cos(half) * np.eye(2) - 1j * np.sin(half) * _PAULIS[name[2]]
    return _GATES[name].tableau.to_unitary_matrix(endian="big")


def applied(matrix, qubits, state):
    front = list(range(len(qubits)))
    moved = np.moveaxis(state, qubits, front)
    return np.moveaxis(
        (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), front, qubits
    )


def run(lines, state):
    """The final state. A line is one operation; resets come only as part of MR, MRX and MRY."""
    for line in lines:
        name, *targets = line.split()
        sign = (-1) ** line.count("!")
        targets = [target.replace("!", "") for target in targets]
        if name in ("TICK", "MPAD") or "rec" in line:
            continue
        if name[0] != "M" and "SPP" not in name:
            state = applied(matrix_of(name), list(map(int, targets)), state)
            continue
        axis = name[-1] if name[-1] in "XY" else "Z"
        factors = targets[0].split("*") if "PP" in name else [axis + t for t in targets]
        image = sign * state
        for factor in factors:
            image = applied(_PAULIS[factor[0]], [int(factor[1:])], image)
        other = {"SPP": 1j, "SPP_DAG": -1j}.get(name, 0)
        state = (state + image) / 2 + other * (state - image) / 2
        if name.startswith("MR") and sign < 0:
            state = applied(_PAULIS["X" if axis == "Z" else "Z"], [int(targets[0])], state)
    return state


def random_lines(seed, qubits=3, length=12):
    """Operations drawn from every gate, measurement and feedback that the reader takes."""
    chance, lines = random.Random(seed), []
    for _ in range(length):
        order, bang = chance.sample(range(qubits), qubits), chance.choice(["", "", "!"])
        product = "*".join(chance.choice("XYZ") + str(q) for q in order[: chance.randint(1, 3)])
        name, size = chance.choice(chance.choice([_CLIFFORDS, _CLIFFORDS, _OTHERS]))
        gate = " ".join([name, *map(str, order[:size])])
        options = [
            f"{chance.choice(['M', 'MX', 'MY', 'MR', 'MRX', 'MRY'])} {bang}{order[0]}",
            f"{chance.choice(['MXX', 'MYY', 'MZZ'])} {bang}{order[0]} {order[1]}",
            f"{chance.choice(['MPP', 'SPP', 'SPP_DAG'])} {bang}{product}",
            chance.choice(["TICK", "MPAD 0"]),
        ]
        if any(line[0] == "M" for line in lines):
            options.append(f"C{chance.choice('XYZ')} rec[-1] {order[0]}")
        lines.append(gate if chance.random() < 0.6 else chance.choice(options))
    return lines
