"""Hadamard frames: label each stretch of wire plain or flipped, so that the circuit looks CSS.

A stretch runs from a reset or an H to the next one. Each action asks that two stretches have equal
or opposite labels. A constraint that cannot be met costs a fixed phase term or a cut in the graph.
"""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.graph.actions import (
    Action,
    Controlled,
    Feedback,
    Group,
    Hadamard,
    HideTurn,
    Measure,
    Pad,
    Pauli,
    Product,
    Program,
    Reset,
    Rotate,
    Swap,
)

_ANCHOR = 0  # A stretch of no qubit, which non-Clifford gates tie their wires to.


@dataclass
class HadamardFrames:
    """The labelling called basis Z. Each connected part may be turned over as a whole."""

    first_stretch: dict[int, int]  # by qubit
    later_stretches: list[int]  # in the order in which each H and each reset starts one
    flipped: list[int]
    part: list[int]
    x_preference: Counter[int]  # by part: how many more gates fit basis X than basis Z
    readouts: list[tuple[int, int] | None]  # by record: its part, and 1 if it is X-type
    misfits: int  # the gates that fit neither basis

    def labels(self, turned: Callable[[int], bool]) -> list[int]:
        return [label ^ turned(part) for label, part in zip(self.flipped, self.part, strict=True)]


class _Constraints:
    """What the actions ask of the labels, as (stretch, stretch, 1 if they should differ)."""

    def __init__(self) -> None:
        self.first: dict[int, int] = {}
        self.later: list[int] = []
        self.current: dict[int, int] = {}
        self.segments = [0]  # by stretch
        self.wire = [0]  # by stretch: the first stretch since the qubit's last reset
        self.equal: list[tuple[int, int, int]] = []
        self.anchors: list[tuple[int, int, int]] = []
        self.hadamards: list[tuple[int, int, int]] = []
        self.opposite: list[tuple[int, int, int]] = []
        self.diagonal: list[list[tuple[int, int]]] = []  # gates that need one of these labels
        self.readouts: list[tuple[int, int] | None] = []

    def _new(self, qubit: int) -> int:
        self.current[qubit] = len(self.segments)
        self.segments.append(1)
        self.wire.append(self.current[qubit])
        return self.current[qubit]

    def stretch(self, qubit: int) -> int:
        """The qubit's stretch, which gains a segment."""
        stretch = self.current.get(qubit)
        if stretch is None:
            self.first[qubit] = self._new(qubit)
            return self.first[qubit]
        self.segments[stretch] += 1
        return stretch

    def _legs(self, product: Product) -> list[tuple[int, int]]:
        """Each X or Z factor's stretch, and the label under which the factor is diagonal."""
        legs = []
        for qubit, pauli in product:
            stretch = self.stretch(qubit)
            if pauli != "Y":
                legs.append((stretch, int(pauli == "X")))
        return legs

    def _align(self, legs: list[tuple[int, int]]) -> None:
        for stretch, label in legs[1:]:
            differ = label ^ legs[0][1]
            (self.opposite if differ else self.equal).append((legs[0][0], stretch, differ))

    def add_line(self, line: list[Group]) -> None:
        """Takes a short path for the bulk of a circuit: CX gates on qubits already in use."""
        current, segments, equal = self.current, self.segments, self.equal
        for group in line:
            for action in group:
                if type(action) is Controlled and action.second_pauli == "X":
                    a, b = current.get(action.first), current.get(action.second)
                    if a and b and action.first_pauli == "Z":
                        segments[a] += 1
                        segments[b] += 1
                        equal.append((a, b, 0))
                        continue
                self.add(action)

    def add(self, action: Action) -> None:
        if isinstance(action, Controlled):
            a, b = action.first, action.second
            if action.first_pauli == "Z" and action.second_pauli == "X":
                self.equal.append((self.stretch(a), self.stretch(b), 0))
                return
            legs = self._legs(((a, action.first_pauli), (b, action.second_pauli)))
            self.diagonal.append(legs)
            if len(legs) == 2:
                differ = int(action.first_pauli == action.second_pauli)
                (self.opposite if differ else self.equal).append((legs[0][0], legs[1][0], differ))
        elif isinstance(action, Hadamard):
            before = self.stretch(action.qubit)
            self.segments[before] -= 1
            self.later.append(self._new(action.qubit))
            self.wire[-1] = self.wire[before]
            self.hadamards.append((before, self.later[-1], 1))
        elif isinstance(action, Measure):
            legs = self._legs(action.product)
            self._align(legs)
            self.readouts.append(legs[0] if legs else None)
        elif isinstance(action, Reset):
            self.later.append(self._new(action.qubit))
        elif isinstance(action, Pad):
            self.readouts.append(None)
        elif isinstance(action, Feedback):
            source = self.readouts[-action.lookback]
            for stretch, label in self._legs(((action.qubit, action.pauli),)):
                if source is not None:
                    self.opposite.append((source[0], stretch, source[1] ^ label ^ 1))
        elif isinstance(action, Swap):
            a, b = action.first, action.second
            self.current[a], self.current[b] = self.stretch(b), self.stretch(a)
        elif isinstance(action, Pauli | HideTurn):
            self.segments[self.stretch(action.qubit)] -= 1
        elif isinstance(action, Rotate):
            self._add_phase(action.product, is_clifford=4 % action.turns.denominator == 0)
        else:
            self._add_phase(tuple((qubit, "Z") for qubit in action.qubits), is_clifford=False)

    def ancillas_first(self) -> list[tuple[int, int, int]]:
        """The opposite labels, by the shorter wire: a CZ between data qubits is a logical gate."""
        size: Counter[int] = Counter()
        for wire, segments in zip(self.wire, self.segments, strict=True):
            size[wire] += segments
        sizes = [size[wire] for wire in self.wire]
        return sorted(self.opposite, key=lambda pair: min(sizes[pair[0]], sizes[pair[1]]))

    def _add_phase(self, product: Product, is_clifford: bool) -> None:
        legs = self._legs(product)
        self._align(legs)
        self.diagonal.extend([leg] for leg in legs)
        if not is_clifford:
            self.anchors.extend((_ANCHOR, stretch, label) for stretch, label in legs)


def find_hadamard_frames(actions: Program, x_type: Collection[int] = ()) -> HadamardFrames:
    """Labels the wires. The records `x_type` are made X-type before any CZ has its say."""
    constraints = _Constraints()
    for line in actions:
        constraints.add_line(line)
    parts = ParityUnionFind(len(constraints.segments))
    pinned = [(_ANCHOR, leg[0], leg[1] ^ 1) for r in x_type if (leg := constraints.readouts[r])]
    for tier in (
        constraints.equal,
        constraints.anchors,
        constraints.hadamards,
        pinned,
        constraints.ancillas_first(),
    ):
        for first, second, differ in tier:
            parts.join(first, second, differ)
    roots = [parts.find(stretch) for stretch in range(len(constraints.segments))]
    excess = [0] * len(roots)
    for (part, parity), segments in zip(roots, constraints.segments, strict=True):
        excess[part] += segments if parity else -segments
    part_of = [part for part, _ in roots]
    flipped = [parity ^ (excess[part] > 0) for part, parity in roots]
    x_preference: Counter[int] = Counter()
    one_sided = 0
    for legs in constraints.diagonal:
        if len(fits := {flipped[stretch] == label for stretch, label in legs}) == 1:
            x_preference[part_of[legs[0][0]]] += -1 if fits.pop() else 1
            one_sided += 1
    misfits = (one_sided - sum(map(abs, x_preference.values()))) // 2
    misfits += sum(flipped[before] == flipped[after] for before, after, _ in constraints.hadamards)
    readouts = [leg and (part_of[leg[0]], leg[1] ^ flipped[leg[0]]) for leg in constraints.readouts]
    return HadamardFrames(
        constraints.first, constraints.later, flipped, part_of, x_preference, readouts, misfits
    )
