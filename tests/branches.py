"""An exact simulator for tiny circuits: a state vector for every branch of outcomes.

It takes its matrices from stim, and knows nothing of graphs or histories.
"""

import functools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import stim

import stimtwist
from stimtwist.text.instructions import groups, is_noise, is_postselected

PAULIS = {
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]).astype(complex),
}
PHASES = {"T": 1 / 8, "T_DAG": -1 / 8, "CS": 1 / 4, "CS_DAG": -1 / 4, "CCZ": 1 / 2}
SILENT = ("", "TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II")
AXES = {"M": "Z", "MR": "Z", "R": "Z", "MXX": "X", "MYY": "Y", "MZZ": "Z"}
AXES |= {prefix + axis: axis for prefix in ("M", "MR", "R") for axis in "XY"}


@functools.cache
def unitary(name):
    if name in PHASES:
        size = {"CS": 4, "CS_DAG": 4, "CCZ": 8}.get(name, 2)
        return np.diag([1] * (size - 1) + [np.exp(2j * np.pi * PHASES[name])])
    return stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)


def apply(matrix, axes, state):
    count = len(axes)
    tensor = matrix.reshape((2,) * 2 * count)
    result = np.tensordot(tensor, state, (range(count, 2 * count), axes))
    return np.moveaxis(result, range(count), axes)


class Run:
    """`branches` holds (records, state); the states' squared norms are the probabilities."""

    def __init__(self, circuit, state=None, qubits=None):
        circuit = stimtwist.Circuit(str(circuit))
        self.axis = {q: k for k, q in enumerate(qubits or sorted(circuit.qubits()))}
        if state is None:
            state = np.zeros((2,) * len(self.axis), complex)
            state.flat[0] = 1
        self.branches = [((), state)]
        self.detectors, self.marked, self.observables = [], [], defaultdict(list)
        for line in circuit.unrolled():
            if line.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                now = len(self.branches[0][0])
                records = [now + int(target[4:-1]) for target in line.targets]
                if line.name == "DETECTOR":
                    (self.marked if is_postselected(line) else self.detectors).append(records)
                else:
                    self.observables[int(line.args[0])] += records
            elif line.name not in SILENT and not is_noise(line.name):
                for group in groups(line):
                    grown = (b for r, s in self.branches for b in self.step(line, group, r, s))
                    self.branches = [(r, s) for r, s in grown if np.linalg.norm(s) > 1e-5]
        kept = [b for b in self.branches if not any(self.parities(b[0], self.marked))]
        self.acceptance = sum(np.linalg.norm(state) ** 2 for _, state in kept)
        self.branches = kept

    def pauli(self, factors, state):
        for token in reversed(factors):
            state = -state if token[0] == "!" else state
            token = token.lstrip("!")
            state = apply(PAULIS[token[0]], [self.axis[int(token[1:])]], state)
        return state

    def step(self, line, group, records, state):
        name = line.name
        if name == "MPAD":
            yield (*records, int(group[0])), state
        elif name in AXES or name == "MPP":
            factors = group[0].split("*")
            if name != "MPP":
                factors = [t[: t.count("!")] + AXES[name] + t.lstrip("!") for t in group]
            image = self.pauli(factors, state)
            for outcome in (0, 1):
                part = (state + (-1) ** outcome * image) / 2
                if "R" in name and outcome != ("!" in group[0]):
                    part = self.pauli(["XZ"[AXES[name] != "Z"] + group[0].lstrip("!")], part)
                yield (records if name[0] == "R" else (*records, outcome)), part
        elif name in ("SPP", "SPP_DAG", "R_X", "R_Y", "R_Z"):
            turns = float(Fraction(line.args[0])) / 2 if line.args else (-1) ** (name != "SPP") / 4
            image = self.pauli([name[2] + group[0]] if line.args else group[0].split("*"), state)
            yield records, (state + image + np.exp(2j * np.pi * turns) * (state - image)) / 2
        elif classical := [target for target in group if not target.isdigit()]:
            qubit = next(target for target in group if target.isdigit())
            axis = name[-1] if group[1] == qubit else name[0].replace("C", "Z")
            on = classical[0][0] == "r" and records[int(classical[0][4:-1])]
            yield records, self.pauli([axis + qubit], state) if on else state
        else:
            yield records, apply(unitary(name), [self.axis[int(t)] for t in group], state)

    @staticmethod
    def parities(records, of):
        return tuple(sum(records[r] for r in members) % 2 for members in of)

    def distribution(self, of):
        found = defaultdict(float)
        for records, state in self.branches:
            found[self.parities(records, of)] += np.linalg.norm(state) ** 2 / self.acceptance
        return {values: chance for values, chance in found.items() if chance > 1e-9}

    def random_detectors(self):
        return [k for k, of in enumerate(self.detectors) if len(self.distribution([of])) > 1]
