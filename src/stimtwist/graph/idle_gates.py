"""Finds the non-Clifford gates that do nothing, whatever Pauli faults happen.

A phase gate does nothing on an eigenstate, or just before its own basis is measured. It would
still tie its wire to one Hadamard frame, and count as a gate that faults must be followed through.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count

import stim

from stimtwist.graph.actions import (
    Action,
    Controlled,
    Hadamard,
    Measure,
    Phase,
    Product,
    Program,
    Reset,
    Rotate,
    Swap,
)
from stimtwist.graph.quarter_turns import Where, changed, every_action, legs_of
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import COMPOUND_GATES, ROTATIONS, written

_MOST_QUBITS = 4096  # in the simulation, whose memory is quadratic. Later gates are kept.
_DISCARDED = "XYZ"


def has_awkward_gates(circuit: Circuit) -> bool:
    """Whether a gate may be above the third level, or diagonal in no Hadamard frame."""
    return any(
        line.name in COMPOUND_GATES
        or line.name == "R_Y"
        or (line.name in ROTATIONS and Fraction(line.args[0]).denominator > 4)
        for line, _ in written(circuit.body)
    )


def without_idle_gates(actions: Program) -> Program | None:
    """The same actions without such gates; None if there are none. The ends must be closed."""
    every = list(every_action(actions))
    gates = [number for number, (_, action) in enumerate(every) if _axes(action)]
    if not gates:
        return None
    idle = set(_before_measurement(every[gates[0] :]))
    idle.update(_on_eigenstates([pair for pair in every[: gates[-1] + 1] if pair[0] not in idle]))
    return changed(actions, dict.fromkeys(idle, ())) if idle else None


def _axes(action: Action) -> list[Product]:
    """The Paulis of which a non-Clifford gate is a function; none for any other action."""
    if isinstance(action, Rotate) and 4 % action.turns.denominator:
        return [action.product]
    return [((qubit, "Z"),) for qubit in action.qubits] if isinstance(action, Phase) else []


def _before_measurement(every: list[tuple[Where, Action]]) -> Iterator[Where]:
    unseen: dict[int, str] = {}  # by qubit: the axes about which a turn can no longer be seen
    for where, action in reversed(every):
        axes = _axes(action)
        if axes and all(pauli in unseen.get(q, "") for product in axes for q, pauli in product):
            yield where
        elif isinstance(action, Reset):
            unseen[action.qubit] = _DISCARDED
        elif isinstance(action, Measure) and len(action.product) == 1:
            unseen.update(action.product)
        elif isinstance(action, Hadamard):
            turned = unseen.get(action.qubit, "").translate(str.maketrans("XZ", "ZX"))
            unseen[action.qubit] = turned
        elif isinstance(action, Swap):
            a, b = action.first, action.second
            unseen[a], unseen[b] = unseen.get(b, ""), unseen.get(a, "")
        else:
            for qubit, axis in legs_of(action):
                unseen[qubit] = axis if axis in unseen.get(qubit, "") else ""


def _on_eigenstates(every: list[tuple[Where, Action]]) -> Iterator[Where]:
    """Follows the stabilizers without their signs.

    A gate that does act keeps those that commute with it, as does a copy of its bit to a new qubit.
    """
    simulator = stim.TableauSimulator(seed=0)
    fresh, numbers = count(), dict[int, int]()

    def wire(qubit: int) -> int:
        if qubit not in numbers:
            numbers[qubit] = next(fresh)
        return numbers[qubit]

    def operator(product: Product) -> stim.PauliString:
        return stim.PauliString("*".join(f"{pauli}{wire(qubit)}" for qubit, pauli in product))

    def run(name: str, *wires: int) -> None:
        simulator.do(stim.CircuitInstruction(name, wires))

    for where, action in every:
        if max(simulator.num_qubits, len(numbers)) > _MOST_QUBITS:
            return
        if axes := _axes(action):
            acting = [of for of in axes if not simulator.peek_observable_expectation(operator(of))]
            if not acting:
                yield where
            for product, copy in zip(acting, fresh, strict=False):
                for qubit, pauli in product:
                    run(f"{pauli}CX", wire(qubit), copy)
        elif isinstance(action, Controlled):
            name = f"{action.first_pauli}C{action.second_pauli}"
            run(name, wire(action.first), wire(action.second))
        elif isinstance(action, Hadamard):
            run("H", wire(action.qubit))
        elif isinstance(action, Swap):
            run("SWAP", wire(action.first), wire(action.second))
        elif isinstance(action, Reset):
            run(f"R{action.pauli}", wire(action.qubit))
        elif isinstance(action, Measure):
            simulator.measure_observable(operator(action.product))
        elif isinstance(action, Rotate):
            targets = stim.target_combined_paulis(operator(action.product))
            simulator.do(stim.CircuitInstruction("SPP", targets))  # type: ignore[arg-type]
