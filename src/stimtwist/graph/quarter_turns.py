"""Cancels quarter turns in pairs, such as the S inside an ISWAP against the S_DAG after it.

Between the two, the turn is *hidden*: only gates that commute with it act on the qubit, but the
other two Paulis have traded places. Noise must allow for that, and no gate is inserted there.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from stimtwist.graph.actions import (
    Action,
    Controlled,
    Feedback,
    Group,
    Hadamard,
    HideTurn,
    Measure,
    Pauli,
    Phase,
    Program,
    Reset,
    Rotate,
    Swap,
)

_TURNED = {"X": "Z", "Z": "X"}

Where = tuple[int, int, int]  # line, group and action


class _Pending(NamedTuple):
    axis: str  # now, after any H
    turns: Fraction
    where: Where
    replacement: Action


def every_action(actions: Program) -> Iterator[tuple[Where, Action]]:
    for i, line in enumerate(actions):
        for j, group in enumerate(line):
            for k, action in enumerate(group):
                yield (i, j, k), action


def changed(actions: Program, changes: Mapping[Where, Group]) -> Program:
    """The actions, with some of them replaced."""
    result = list(actions)
    for i in {where[0] for where in changes}:
        result[i] = [
            tuple(new for k, old in enumerate(group) for new in changes.get((i, j, k), (old,)))
            for j, group in enumerate(actions[i])
        ]
    return result


def legs_of(action: Action) -> list[tuple[int, str]]:
    """The qubits that an action touches, each with the axis that it commutes with, if any."""
    if isinstance(action, Controlled):
        return [(action.first, action.first_pauli), (action.second, action.second_pauli)]
    if isinstance(action, Measure | Rotate):
        return list(action.product)
    if isinstance(action, Phase):
        return [(qubit, "Z") for qubit in action.qubits]
    if isinstance(action, Feedback):
        return [(action.qubit, action.pauli)]
    return [(action.qubit, "")] if isinstance(action, Reset) else []


def cancelled(actions: Program) -> Program | None:
    """The same actions without the pairs that cancel; None if there are none."""
    pending: dict[int, _Pending] = {}
    changes: dict[Where, Group] = {}
    for where, action in every_action(actions):
        if isinstance(action, Swap):
            a, b = action.first, action.second
            moved = {b: pending.pop(a, None), a: pending.pop(b, None)}
            pending.update({qubit: turn for qubit, turn in moved.items() if turn})
        elif isinstance(action, Hadamard):
            if turn := pending.get(action.qubit):
                pending[action.qubit] = turn._replace(axis=_TURNED[turn.axis])
        elif isinstance(action, Pauli):
            if (turn := pending.get(action.qubit)) and action.pauli != turn.axis:
                pending[action.qubit] = turn._replace(turns=-turn.turns)
        elif (
            isinstance(action, Rotate)
            and len(action.product) == 1
            and action.turns.denominator == 4
        ):
            ((qubit, axis),) = action.product
            turn = pending.pop(qubit, None)
            if turn and turn.axis == axis:
                changes[turn.where] = (turn.replacement,)
                half_turn = [Pauli(qubit, axis)] if (turn.turns + action.turns) % 1 else []
                changes[where] = (HideTurn(qubit, ""), *half_turn)
            elif axis != "Y":
                pending[qubit] = _Pending(axis, action.turns, where, HideTurn(qubit, axis))
        else:
            for qubit, axis in legs_of(action):
                if qubit in pending and pending[qubit].axis != axis:
                    del pending[qubit]
    return changed(actions, changes) if changes else None
