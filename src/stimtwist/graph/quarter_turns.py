"""Cancels quarter turns in pairs, such as the S inside an ISWAP against the S_DAG after it.

Between the two, the qubit is *twisted* about an axis: only gates that commute with the turn act on
it, but its other two Paulis have traded places. Noise minds that, and no gate is inserted there.
"""

from fractions import Fraction
from typing import NamedTuple

from stimtwist.graph import actions as kinds
from stimtwist.graph.actions import Action

_TURNED = {"X": "Z", "Z": "X"}


class _Pending(NamedTuple):
    axis: str  # now, after any H
    turns: Fraction
    where: tuple[int, int, int]  # line, group and action
    twist: Action  # what takes its place


def _legs(action: Action) -> list[tuple[int, str]]:
    """The qubits that an action touches, each with the axis that it commutes with, if any."""
    kind = action[0]
    if kind == kinds.CONTROL:
        return [action[1:3], action[3:5]]
    if kind in (kinds.MEASURE, kinds.ROTATE):
        return list(action[1])
    if kind == kinds.PHASE:
        return [(qubit, "Z") for qubit in action[1]]
    if kind == kinds.FEEDBACK:
        return [action[2:]]
    return [(action[1], "")] if kind == kinds.RESET else []


def cancelled(actions: list[list[tuple[Action, ...]]]) -> list[list[tuple[Action, ...]]] | None:
    """The same actions without the pairs that cancel; None if there are none."""
    pending: dict[int, _Pending] = {}
    changes: dict[tuple[int, int, int], tuple[Action, ...]] = {}
    every = (
        ((i, j, k), action)
        for i, line in enumerate(actions)
        for j, group in enumerate(line)
        for k, action in enumerate(group)
    )
    for where, action in every:
        kind = action[0]
        if kind == kinds.SWAP:
            moved = {new: pending.pop(old, None) for old, new in (action[1:], action[:0:-1])}
            pending.update({qubit: turn for qubit, turn in moved.items() if turn})
        elif kind in (kinds.HADAMARD, kinds.PAULI):
            if turn := pending.get(action[1]):
                if kind == kinds.HADAMARD:
                    pending[action[1]] = turn._replace(axis=_TURNED[turn.axis])
                elif action[2] != turn.axis:
                    pending[action[1]] = turn._replace(turns=-turn.turns)
        elif kind == kinds.ROTATE and len(action[1]) == 1 and action[2].denominator == 4:
            ((qubit, axis),) = action[1]
            turn = pending.pop(qubit, None)
            if turn and turn.axis == axis:
                changes[turn.where] = (turn.twist,)
                half_turn = [(kinds.PAULI, qubit, axis)] if (turn.turns + action[2]) % 1 else []
                changes[where] = ((kinds.TWIST, qubit, ""), *half_turn)
            elif axis != "Y":
                pending[qubit] = _Pending(axis, action[2], where, (kinds.TWIST, qubit, axis))
        else:
            for qubit, axis in _legs(action):
                if qubit in pending and pending[qubit].axis != axis:
                    del pending[qubit]
    result = list(actions)
    for i in {where[0] for where in changes}:
        result[i] = [
            tuple(new for k, old in enumerate(group) for new in changes.get((i, j, k), (old,)))
            for j, group in enumerate(actions[i])
        ]
    return result if changes else None
