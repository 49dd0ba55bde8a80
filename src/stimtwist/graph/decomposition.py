"""Decomposes every instruction into primitive actions."""

import functools
import itertools
from fractions import Fraction
from typing import Any

import stim

from stimtwist.graph.actions import (
    Controlled,
    Feedback,
    Group,
    Hadamard,
    Measure,
    Pad,
    Pauli,
    Phase,
    Program,
    Reset,
    Rotate,
    Swap,
)
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    COMPOUND_GATES,
    HERALDED,
    Instruction,
    groups,
    is_noise,
    lookback,
)
from stimtwist.text.rotations import elementary
from stimtwist.text.rotations import read_product as read_product

_QUARTER = Fraction(1, 4)
_CONTROLLED = {"CX": "ZX", "CY": "ZY", "CZ": "ZZ"} | {
    f"{a}C{b}": a + b for a in "XY" for b in "XYZ"
}
_PHASES = {
    "CS": _QUARTER,
    "CS_DAG": -_QUARTER,
    "CCZ": Fraction(1, 2),
}
_ROTATIONS = {"T": ("Z", Fraction(1, 8)), "T_DAG": ("Z", Fraction(-1, 8))} | {
    name + suffix: (axis, sign * _QUARTER)
    for name, axis in [("S", "Z"), ("SQRT_X", "X")] + [(f"SQRT_{p}{p}", p) for p in "XYZ"]
    for suffix, sign in (("", 1), ("_DAG", -1))
}
_MEASUREMENTS = {"M": "Z", "MX": "X", "MY": "Y", "MXX": "X", "MYY": "Y", "MZZ": "Z"}
_RESETS = {"R": "Z", "RX": "X", "RY": "Y"}
_MEASURE_RESETS = {"MR": "Z", "MRX": "X", "MRY": "Y"}
# Gates as products of others; the numbers index the gate's own targets.
_COMPOSITES: dict[str, list[tuple[Any, ...]]] = {
    "CXSWAP": [("CX", 0, 1), ("SWAP", 0, 1)],
    "SWAPCX": [("SWAP", 0, 1), ("CX", 0, 1)],
    "CZSWAP": [("CZ", 0, 1), ("SWAP", 0, 1)],
    "ISWAP": [("S", 0), ("S", 1), ("CZ", 0, 1), ("SWAP", 0, 1)],
    "ISWAP_DAG": [("S_DAG", 0), ("S_DAG", 1), ("CZ", 0, 1), ("SWAP", 0, 1)],
    "CCX": [("H", 2), ("CCZ", 0, 1, 2), ("H", 2)],
}
_PASSIVE = {"", "I", "II", "TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}


def actions_of(circuit: Circuit) -> Program:
    """For each unrolled instruction, the actions of each of its target groups."""
    known: dict[tuple[Any, ...], list[Group]] = {}
    result: Program = []
    for instruction in circuit.unrolled():
        name = instruction.name
        if name in _PASSIVE or (is_noise(name) and name not in HERALDED):
            result.append([])
            continue
        key = (name, instruction.targets, instruction.args)
        if key not in known:
            try:
                known[key] = [_actions(name, group, instruction) for group in groups(instruction)]
            except InputError as error:
                raise circuit.error(instruction, error.cause, error.remedy) from None
        result.append(known[key])
    return result


def _actions(name: str, targets: tuple[str, ...], source: Instruction) -> Group:
    if name in _CONTROLLED:
        return _controlled(targets, _CONTROLLED[name])
    if name in COMPOUND_GATES:
        gates = elementary(source._replace(targets=targets))
        return tuple(a for gate in gates for a in _actions(gate.name, gate.targets, gate))
    if name in ("MPP", "SPP", "SPP_DAG"):
        product, negative = read_product(targets[0].split("*"))
        if name == "MPP":
            return (Measure(product, negative),) if product else (Pad(negative),)
        turns = _QUARTER if (name == "SPP") != negative else -_QUARTER
        return (Rotate(product, turns),) if product else ()
    if name in HERALDED:
        return (Pad(False),)
    if name == "MPAD":
        return (Pad(targets[0] == "1"),)
    qubits = [int(target.lstrip("!")) for target in targets]
    inverted = sum(target[0] == "!" for target in targets) % 2 == 1
    if name in _MEASUREMENTS:
        return (Measure(tuple((q, _MEASUREMENTS[name]) for q in qubits), inverted),)
    if name in _RESETS:
        return (Reset(qubits[0], _RESETS[name]),)
    if name in _MEASURE_RESETS:
        axis = _MEASURE_RESETS[name]
        return (Measure(((qubits[0], axis),), inverted), Reset(qubits[0], axis))
    if name == "H":
        return (Hadamard(qubits[0]),)
    if name in ("X", "Y", "Z"):
        return (Pauli(qubits[0], name),)
    if name == "SWAP":
        return (Swap(*qubits),)
    if name in _PHASES:
        return (Phase(tuple(qubits), _PHASES[name]),)
    if name in _ROTATIONS:
        axis, turns = _ROTATIONS[name]
        return (Rotate(tuple((q, axis) for q in qubits), turns),)
    if name in ("R_X", "R_Y", "R_Z"):
        turns = Fraction(source.args[0]) / 2 % 1
        if turns.denominator <= 2:
            return (Pauli(qubits[0], name[-1]),) if turns else ()
        return (Rotate(((qubits[0], name[-1]),), turns),)
    parts = _COMPOSITES.get(name) or [(part, 0) for part in _one_qubit_word(name)]
    return tuple(
        action
        for part, *which in parts
        for action in _actions(part, tuple(targets[k] for k in which), source)
    )


def _controlled(targets: tuple[str, ...], paulis: str) -> Group:
    first, second = targets
    if first.isdigit() and second.isdigit():
        return (Controlled(int(first), paulis[0], int(second), paulis[1]),)
    bit, qubit, pauli = (
        (first, second, paulis[1]) if second.isdigit() else (second, first, paulis[0])
    )
    if not qubit.isdigit():
        if paulis != "ZZ":
            raise InputError("a classical bit cannot be a gate's target.", "Put the qubit second.")
        return ()
    if paulis[bit is second] != "Z":
        raise InputError("a classical bit can only be the Z side of a gate.", "Swap the targets.")
    # Sweep bits are taken as 0.
    return (Feedback(lookback(bit), int(qubit), pauli),) if bit.startswith("rec") else ()


@functools.cache
def _one_qubit_word(name: str) -> list[str]:
    """A one-qubit Clifford gate as at most one quarter turn, one H and one Pauli."""
    tableau = stim.Tableau.from_named_gate
    gate = stim.gate_data(name)
    if gate.is_unitary and gate.is_single_qubit_gate:
        for word in itertools.product(("I", "S", "SQRT_X"), ("I", "H"), "IXYZ"):
            if functools.reduce(stim.Tableau.then, map(tableau, word)) == gate.tableau:
                return [part for part in word if part != "I"]
    raise InputError(f"{name} is not supported.", "Write it with H, S, CX, M and R.")
