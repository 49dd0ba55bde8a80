"""Hadamard frames: label each stretch of wire plain or flipped, so that the circuit looks CSS.

A stretch runs from a reset or an H to the next one. Each action asks that two stretches have equal
or opposite labels. A wish that cannot be met costs a fixed phase term or a cut in the graph.
"""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from stimtwist.graph import actions as kinds
from stimtwist.graph.actions import Action

_ANCHOR = 0  # A stretch of no qubit, which non-Clifford gates tie their wires to.


class Parts:
    """Union-find in which each item also has a parity relative to its root."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))
        self._parity = [0] * size

    def find(self, item: int) -> tuple[int, int]:
        parent, parity, total = self._parent, self._parity, 0
        while (above := parent[item]) != item:
            parity[item] ^= parity[above]
            parent[item] = parent[above]
            total ^= parity[item]
            item = parent[item]
        return item, total

    def join(self, first: int, second: int, differ: int = 0) -> None:
        """Ties two items together, unless they are tied already."""
        if self._parent[first] == self._parent[second]:
            return
        (a, parity_a), (b, parity_b) = self.find(first), self.find(second)
        if a != b:
            self._parent[max(a, b)] = min(a, b)
            self._parity[max(a, b)] = parity_a ^ parity_b ^ differ


@dataclass
class Frames:
    """The labelling called basis Z. Each connected part may be turned over as a whole."""

    first_stretch: dict[int, int]  # by qubit
    later_stretches: list[int]  # in the order in which each H and each reset starts one
    flipped: list[int]
    part: list[int]
    strain: Counter[int]  # by part: how many more gates fit basis X than basis Z
    readouts: list[tuple[int, int] | None]  # by record: its part, and 1 if it is X-type
    misfits: int  # the gates that fit neither basis

    def labels(self, turned: Callable[[int], bool]) -> list[int]:
        return [label ^ turned(part) for label, part in zip(self.flipped, self.part, strict=True)]


class _Wishes:
    """What the actions ask of the labels, as (stretch, stretch, 1 if they should differ)."""

    def __init__(self) -> None:
        self.first: dict[int, int] = {}
        self.later: list[int] = []
        self.current: dict[int, int] = {}
        self.segments = [0]  # by stretch
        self.equal: list[tuple[int, int, int]] = []
        self.anchors: list[tuple[int, int, int]] = []
        self.hadamards: list[tuple[int, int, int]] = []
        self.opposite: list[tuple[int, int, int]] = []
        self.diagonal: list[list[tuple[int, int]]] = []  # gates that need one of these labels
        self.readouts: list[tuple[int, int] | None] = []

    def _new(self, qubit: int) -> int:
        self.current[qubit] = len(self.segments)
        self.segments.append(1)
        return self.current[qubit]

    def stretch(self, qubit: int) -> int:
        """The qubit's stretch, which gains a segment."""
        stretch = self.current.get(qubit)
        if stretch is None:
            self.first[qubit] = self._new(qubit)
            return self.first[qubit]
        self.segments[stretch] += 1
        return stretch

    def _legs(self, product: Any) -> list[tuple[int, int]]:
        """Each X or Z factor's stretch, and the label under which the factor is diagonal."""
        legs = [(self.stretch(qubit), pauli) for qubit, pauli in product]
        return [(stretch, int(pauli == "X")) for stretch, pauli in legs if pauli != "Y"]

    def _align(self, legs: list[tuple[int, int]]) -> None:
        for stretch, label in legs[1:]:
            differ = label ^ legs[0][1]
            (self.opposite if differ else self.equal).append((legs[0][0], stretch, differ))

    def add(self, action: Action) -> None:
        kind = action[0]
        if kind == kinds.CONTROL:
            _, a, pauli_a, b, pauli_b = action
            if pauli_a == "Z" and pauli_b == "X":
                self.equal.append((self.stretch(a), self.stretch(b), 0))
                return
            legs = self._legs(((a, pauli_a), (b, pauli_b)))
            self.diagonal.append(legs)
            if len(legs) == 2:
                differ = int(pauli_a == pauli_b)
                (self.opposite if differ else self.equal).append((legs[0][0], legs[1][0], differ))
        elif kind == kinds.HADAMARD:
            before = self.stretch(action[1])
            self.segments[before] -= 1
            self.later.append(self._new(action[1]))
            self.hadamards.append((before, self.later[-1], 1))
        elif kind == kinds.MEASURE:
            legs = self._legs(action[1])
            self._align(legs)
            self.readouts.append(legs[0] if legs else None)
        elif kind == kinds.RESET:
            self.later.append(self._new(action[1]))
        elif kind == kinds.PAD:
            self.readouts.append(None)
        elif kind == kinds.FEEDBACK:
            source = self.readouts[action[1]]
            for stretch, label in self._legs([action[2:]]):
                if source is not None:
                    self.opposite.append((source[0], stretch, source[1] ^ label ^ 1))
        elif kind == kinds.SWAP:
            a, b = action[1:]
            self.current[a], self.current[b] = self.stretch(b), self.stretch(a)
        elif kind in (kinds.PAULI, kinds.TWIST):
            self.segments[self.stretch(action[1])] -= 1
        else:
            product = action[1] if kind == kinds.ROTATE else [(q, "Z") for q in action[1]]
            legs = self._legs(product)
            self._align(legs)
            self.diagonal.extend([leg] for leg in legs)
            if kind == kinds.PHASE or 4 % action[2].denominator:
                self.anchors.extend((_ANCHOR, stretch, label) for stretch, label in legs)


def find_frames(actions: list[list[tuple[Action, ...]]], x_type: Collection[int] = ()) -> Frames:
    """Labels the wires. The records `x_type` are made X-type before any CZ has its say."""
    wishes = _Wishes()
    for line in actions:
        for group in line:
            for action in group:
                wishes.add(action)
    parts = Parts(len(wishes.segments))
    pinned = [(_ANCHOR, leg[0], leg[1] ^ 1) for r in x_type if (leg := wishes.readouts[r])]
    for tier in (wishes.equal, wishes.anchors, wishes.hadamards, pinned, wishes.opposite):
        for wish in tier:
            parts.join(*wish)
    found = [parts.find(stretch) for stretch in range(len(wishes.segments))]
    excess: Counter[int] = Counter()
    for (part, parity), segments in zip(found, wishes.segments, strict=True):
        excess[part] += segments if parity else -segments
    part_of = [part for part, _ in found]
    flipped = [parity ^ (excess[part] > 0) for part, parity in found]
    strain: Counter[int] = Counter()
    one_sided = 0
    for legs in wishes.diagonal:
        if len(fits := {flipped[stretch] == label for stretch, label in legs}) == 1:
            strain[part_of[legs[0][0]]] += -1 if fits.pop() else 1
            one_sided += 1
    misfits = (one_sided - sum(map(abs, strain.values()))) // 2
    misfits += sum(flipped[before] == flipped[after] for before, after, _ in wishes.hadamards)
    readouts = [leg and (part_of[leg[0]], leg[1] ^ flipped[leg[0]]) for leg in wishes.readouts]
    return Frames(wishes.first, wishes.later, flipped, part_of, strain, readouts, misfits)
