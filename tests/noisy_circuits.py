"""Tiny random noisy circuits, and a density-matrix simulator that shares no code with stimtwist."""

import itertools
import random
import re
from collections import defaultdict
from functools import cache, reduce

import numpy as np
import stim

DATA, QUBITS = 3, 4
_PHASES = {"T": 1, "T_DAG": -1, "CS": 2, "CS_DAG": -2, "CCZ": 4}
_ARITY = {"CX": 2, "CZ": 2, "SWAP": 2, "CS": 2, "CS_DAG": 2, "CCZ": 3}
_INVERSE = {"T": "T_DAG", "S": "S_DAG", "CS": "CS_DAG", "SQRT_X": "SQRT_X_DAG"}


def _noise(chance, scale, heralds):
    a, b, c = chance.sample(range(DATA), 3)
    p = scale * chance.choice([0.5, 1, 2])
    pairs = ", ".join(str(p / 4 * (k in (2, 3, 9))) for k in range(15))
    options = [
        f"X_ERROR({p}) {a} {b}",
        f"Y_ERROR({p}) {a}",
        f"Z_ERROR({p}) {a}",
        f"DEPOLARIZE1({p}) {a}",
        f"DEPOLARIZE2({p}) {a} {b}",
        f"PAULI_CHANNEL_1({p / 2}, 0, {p / 3}) {a}",
        f"PAULI_CHANNEL_2({pairs}) {a} {b}",
        f"E({p}) X{a} Y{b}\nI_ERROR(0.5) {a}\nELSE_CORRELATED_ERROR({p}) X{c}",
    ]
    if heralds:
        options += [
            f"HERALDED_ERASE({p}) {a}\nCX rec[-1] {b}",
            f"HERALDED_PAULI_CHANNEL_1({p / 4}, {p / 2}, 0, {p / 4}) {a}\nDETECTOR rec[-1]",
            f"MPAD({p}) 0\nCX rec[-1] {a}",
            f"DEPOLARIZE3({p}) {a} {b} {c}",
        ]
    return chance.choice(options)


def _teleport(chance, p, marks):
    """Moves a qubit to the spare one and back, by a measurement with a random result."""
    q, spare = chance.randrange(DATA), DATA
    if chance.random() < 0.4:
        return f"R {spare}\nCX {q} {spare}\nMX({p}) {q}\nCZ rec[-1] {spare}\nSWAP {q} {spare}"
    start = f"RX {spare}\nCX {spare} {q}\n"
    if marks and chance.random() < 0.5:
        end = f"M({p}) !{q}\nDETECTOR rec[-1]  # stimtwist: postselect\nX {spare}"
    elif marks:
        end = f"M({p}) {q}\nDETECTOR rec[-1]  # stimtwist: postselect"
    else:
        end = f"M({p}) {q}\nCX rec[-1] {spare}"
    return f"{start}{end}\nSWAP {q} {spare}"


def random_circuit(seed, scale=0.1, hadamards=False, marks=False, heralds=True, channels=4):
    """U and its inverse with noise and teleportations in between, so that all results are fixed."""
    chance = random.Random(seed)

    def gates(names, count):
        picked = chance.choices(names, k=count)
        return [(name, chance.sample(range(DATA), _ARITY.get(name, 1))) for name in picked]

    def text(gates):
        return [" ".join([name, *map(str, qubits)]) for name, qubits in gates]

    def undone(gates):
        return text((_INVERSE.get(name, name), qubits) for name, qubits in reversed(gates))

    bases = chance.choices(["X", "X", "X", "Y", ""], k=DATA)
    outer = gates(["H", "H", "CZ", "CX", "S", "SQRT_X", "Y"], 7 * hadamards)
    inner = gates(["CX", "CX", "T", "T", "T", "CS", "CCZ", "X", "S", "CZ"], 8)
    middle = text(inner) + undone(inner)
    for _ in range(chance.randint(marks, 2)):
        middle.insert(chance.randrange(len(middle)), _teleport(chance, scale / 2, marks))
    lines = text(outer) + middle + undone(outer)
    for _ in range(channels):
        lines.insert(chance.randrange(len(lines)), _noise(chance, scale, heralds))
    lines = [f"R{basis} {q}" for q, basis in enumerate(bases)] + lines
    lines += [f"M{basis} {q}" for q, basis in enumerate(bases)]
    first, second, third = chance.sample(["rec[-1]", "rec[-2]", "rec[-3]"], 3)
    lines += [f"DETECTOR {first} {third}", f"DETECTOR {second} {third}"]
    return "\n".join([*lines, f"OBSERVABLE_INCLUDE(0) {third}"])


@cache
def _matrix(name, qubits):
    if name in _PHASES:
        small = np.diag([1] * (2 ** len(qubits) - 1) + [np.exp(0.25j * np.pi * _PHASES[name])])
    else:
        small = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)
        left, _, right = np.linalg.svd(small)  # stim's entries have single precision
        small = left @ right
    order = np.argsort([*qubits, *(q for q in range(QUBITS) if q not in qubits)])
    full = np.kron(small, np.eye(2 ** (QUBITS - len(qubits)))).reshape([2] * (2 * QUBITS))
    return full.transpose([*order, *(order + QUBITS)]).reshape(2**QUBITS, -1)


@cache
def _pauli(word, qubits):
    factors = dict(zip(qubits, word, strict=True))
    single = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]]}
    single["Z"] = [[1, 0], [0, -1]]
    return reduce(np.kron, (np.array(single[factors.get(q, "I")]) for q in range(QUBITS)))


def _steps(text):
    """(name, arguments, targets) of each application; an E chain becomes one step."""
    steps, chain = [], None
    for line in text.splitlines():
        if not (match := re.match(r"(\w+)(?:\((.*)\))?(.*)", line.partition("#")[0].strip())):
            continue
        name, targets = match[1], match[3].split()
        args = [float(arg) for arg in match[2].split(",")] if match[2] else []
        if name == "E":
            steps.append(("chain", chain := [], ()))
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            error = _pauli("".join(t[0] for t in targets), tuple(int(t[1:]) for t in targets))
            chain.append((args[0] * (1 - sum(p for p, _ in chain)), error))
        elif name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            steps.append((name, args, targets))
        elif name != "I_ERROR":
            size = int(name[-1]) if name[-1].isdigit() else _ARITY.get(name, 1)
            steps += [(name, args, targets[k : k + size]) for k in range(0, len(targets), size)]
    return steps


def _branches(name, args, targets):
    """(probability, operator, new records, is a fault) for each way that a step can go."""
    one = np.eye(2**QUBITS)
    qubits = tuple(int(target.lstrip("!")) for target in targets)
    if name in ("M", "MX", "MY", "MPAD"):
        p = args[0] if args else 0
        if name == "MPAD":
            return [(1 - p, one, qubits, 0), (p, one, (1 - qubits[0],), 1)]
        pauli = _pauli(name[1:] or "Z", qubits) * (-1 if "!" in targets[0] else 1)
        return [
            (p if wrong else 1 - p, (one + (-1) ** result * pauli) / 2, (result ^ wrong,), wrong)
            for result, wrong in itertools.product((0, 1), repeat=2)
        ]
    if name in ("R", "RX", "RY"):
        pauli, flip = _pauli(name[1:] or "Z", qubits), _pauli("Z" if name[1:] else "X", qubits)
        return [(1, (one + pauli) / 2, (), 0), (1, flip @ (one - pauli) / 2, (), 0)]
    if not args:
        return [(1, _matrix(name, qubits), (), 0)]
    heralded = name.startswith("HERALDED")
    errors = args
    if name != "chain":
        words = ["".join(word) for word in itertools.product("IXYZ", repeat=len(qubits))]
        words = [name[0]] if name.endswith("ERROR") else words[not heralded :]
        chances = args if len(args) > 1 else [args[0] / len(words)] * len(words)
        errors = [(p, _pauli(word, qubits)) for p, word in zip(chances, words, strict=True)]
    spared = (1 - sum(p for p, _ in errors), one, (0,) * heralded, 0)
    return [spared, *((p, error, (1,) * heralded, 1) for p, error in errors)]


def exact_outcomes(text, max_faults=None):
    """{(detector parities, observable 0, faults): probability}.

    With `max_faults`, faults are counted, and a channel that does not fire has the weight 1.
    """
    start = np.zeros((2**QUBITS, 2**QUBITS), complex)
    start[0, 0] = 1
    states, count, detectors, observable = {((), 0): start}, 0, [], []
    for name, args, targets in _steps(text):
        records = [count + int(target[4:-1]) for target in targets if target.startswith("rec")]
        if name == "DETECTOR":
            detectors.append(records)
        elif name == "OBSERVABLE_INCLUDE":
            observable += records
        elif records:
            pauli = _pauli(name[1], (int(targets[1]),))
            states = {k: pauli @ s @ pauli if k[0][records[0]] else s for k, s in states.items()}
        else:
            before, states = states, defaultdict(int)
            stack = np.array(list(before.values()))
            for p, operator, results, is_fault in _branches(name, args, targets):
                weight = p if is_fault or max_faults is None else 1
                after = operator @ stack @ operator.conj().T
                for (past, faults), old, new in zip(before, stack, after, strict=True):
                    faults += is_fault and max_faults is not None
                    possible = weight and new.trace().real > 1e-12 * old.trace().real
                    if possible and faults <= (max_faults or 0):
                        states[past + results, faults] += weight * new
            count += len(results)
    outcomes = defaultdict(float)
    for (past, faults), state in states.items():
        *fired, flipped = (sum(past[r] for r in each) % 2 for each in [*detectors, observable])
        outcomes[tuple(fired), flipped, faults] += state.trace().real
    return outcomes
