"""Layers that lie on top of each other, so that gates may join qubits that never interact."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import combinations

from stimtwist.algebra.union_find import component_labels
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import RECORDING, UNITARY_GATES, groups, qubits_in
from stimtwist.text.noise import ideal_lines


class Stack:
    """Qubits with one spot are 0 steps apart. A step joins two spots that share a gate.

    Args:
        spots, layers: The spot and the layer of each stacked qubit.
        joined: The qubits of each gate. Gates that are linked by qubits without a spot count as
            one, so the data of a check are a step apart if its ancilla has no spot.
        radius: The most steps between the qubits of an offered gate.
    """

    def __init__(
        self,
        spots: Mapping[int, Hashable],
        layers: Mapping[int, Hashable],
        joined: Collection[Sequence[int]],
        radius: int,
    ) -> None:
        self.layer, self.radius = layers, radius
        self.layer_count = len(set(layers.values()))
        self._spot = spots
        self._qubits: dict[Hashable, list[int]] = defaultdict(list)
        for qubit, spot in spots.items():
            self._qubits[spot].append(qubit)
        loose = component_labels([q for q in gate if q not in spots] for gate in joined)
        checks: dict[Hashable, set[Hashable]] = defaultdict(set)
        for gate in joined:
            check = next((loose[q] for q in gate if q not in spots), tuple(gate))
            checks[check].update(spots[q] for q in gate if q in spots)
        self._adjacent: dict[Hashable, set[Hashable]] = defaultdict(set)
        for check_spots in checks.values():
            for spot in check_spots:
                self._adjacent[spot] |= check_spots
        self._balls: dict[Hashable, frozenset[int]] = {}

    def near(self, qubit: int) -> frozenset[int]:
        """The qubits of all layers within the radius."""
        if qubit not in self._spot:
            return frozenset()
        centre = self._spot[qubit]
        if centre not in self._balls:
            ball = rim = {centre}
            for _ in range(min(self.radius, len(self._qubits))):
                rim = set[Hashable]().union(*(self._adjacent[spot] for spot in rim)) - ball
                ball = ball | rim
            self._balls[centre] = frozenset(q for spot in ball for q in self._qubits[spot])
        return self._balls[centre]

    def groups(self, qubit: int, arity: int, among: Collection[int]) -> Iterator[tuple[int, ...]]:
        """The pairs or triples of this qubit with others, in as many layers as they can be."""
        layer, spread = self.layer, min(arity, self.layer_count)
        others = sorted(q for q in self.near(qubit) if q != qubit and q in among)
        if spread == arity:
            others = [q for q in others if layer[q] != layer[qubit]]
        if arity == 2:
            yield from ((qubit, other) for other in others)
            return
        for second, third in combinations(others, 2):
            if len({layer[qubit], layer[second], layer[third]}) == spread:
                if third in self.near(second):
                    yield qubit, second, third


def stack_by_coordinates(circuit: Circuit, qubits: Collection[int], radius: int) -> Stack:
    """The first two coordinates are the spot, and the rest the layer.

    Where no further coordinate tells layers apart, they are the parts that no gate joins.
    """
    points = {q: p for q, p in circuit.qubit_coordinates().items() if p and q in qubits}
    spots = {qubit: point[:2] for qubit, point in points.items()}
    joined = joined_qubits(circuit, qubits)
    layers: Mapping[int, Hashable] = {qubit: point[2:] for qubit, point in points.items()}
    if len(set(layers.values())) == 1:
        part = component_labels(joined)
        layers = {qubit: part.get(qubit, qubit) for qubit in points}
    if len({(spots[q], layers[q]) for q in points}) == len(set(spots.values())):
        raise InputError(
            "there is nothing to stack: no two layers have a qubit at the same place.",
            f"Give the qubits QUBIT_COORDS(x, y, layer), or pair them up with {option('blocks')}.",
            source=circuit.source,
        )
    return Stack(spots, layers, joined, radius)


def stack_by_blocks(
    circuit: Circuit, blocks: Sequence[Sequence[int]], qubits: Collection[int], radius: int
) -> Stack:
    """Each block is a layer, and a qubit's position in its block is its spot."""
    spots = {qubit: spot for block in blocks for spot, qubit in enumerate(block)}
    layers = {qubit: layer for layer, block in enumerate(blocks) for qubit in block}
    return Stack(spots, layers, joined_qubits(circuit, qubits), radius)


def joined_qubits(circuit: Circuit, among: Collection[int]) -> list[tuple[int, ...]]:
    """The qubits of each multi-qubit gate or measurement, outside the parts marked as ideal."""
    ideal = ideal_lines(circuit)
    lines = {id(line): line for k, line in enumerate(circuit.unrolled()) if k not in ideal}
    joined = {
        tuple(qubits_in(group))
        for line in lines.values()
        if line.name in UNITARY_GATES or line.name in RECORDING
        for group in groups(line)
    }
    return sorted(gate for gate in joined if len(gate) > 1 and all(q in among for q in gate))
