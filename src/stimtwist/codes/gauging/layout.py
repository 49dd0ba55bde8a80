"""Coordinates (x, y, layer) for a gauging protocol: a layer for each block, then the gauge code."""

import math
from collections.abc import Sequence
from itertools import count

from stimtwist.codes.gauging.graph import GaugeGraph, Supports
from stimtwist.codes.memory.positions import Positions, free_spot, with_ancillas
from stimtwist.codes.memory.schedule import Check


def data_positions(
    given: Sequence[Sequence[float]] | None, blocks: Supports, graph: GaugeGraph
) -> Positions:
    """The code's own first two coordinates, or else a grid on which the qubits of a CZ coincide."""
    layer = {qubit: number for number, block in enumerate(blocks) for qubit in block}
    if given:
        positions = {q: (*(*point, 0.0)[:2], layer[q]) for q, point in enumerate(given)}
        if len(set(positions.values())) == len(positions):
            return positions
    partner = {
        max(t, key=layer.__getitem__): min(t, key=layer.__getitem__)
        for of in graph.terms
        for t in of
    }
    width = math.isqrt(max(map(len, blocks)) - 1) + 1
    positions, taken = {}, set[tuple[float, ...]]()
    for number, block in enumerate(blocks):
        grid = ((2 * (k % width), 2 * (k // width), number) for k in count())
        for qubit in sorted(block, key=lambda q: partner.get(q) not in positions):
            spot = (
                (*positions[partner[qubit]][:2], number)
                if partner.get(qubit) in positions
                else next(grid)
            )
            while spot in taken:
                spot = next(grid)
            positions[qubit] = spot
            taken.add(spot)
    return positions


def all_positions(
    data: Positions,
    graph: GaugeGraph,
    x_checks: Sequence[Check],
    vertices: Sequence[Check],
    z_checks: Sequence[Check],
) -> Positions:
    """Adds the gauge qubits, above the qubits that they act with, and all ancillas and flags."""
    layer = 1 + max(point[2] for point in data.values())
    positions, taken = with_ancillas(data, x_checks), set[tuple[float, ...]]()

    def put(qubit: int, x: float, y: float) -> None:
        positions[qubit] = free_spot((x, y, layer), taken)

    for edge, qubit in enumerate(graph.lattice_qubits):
        put(len(data) + edge, *data[qubit][:2])
    for number, vertex in enumerate(vertices):
        if number < len(graph.lattice_checks):
            put(vertex.ancilla, *positions[x_checks[graph.lattice_checks[number]].ancilla][:2])
        elif graph.lattice_checks:  # A boundary vertex lies opposite the other end of its edge.
            edge = graph.stars[number][0]
            inner, middle = (
                positions[vertices[graph.edges[edge][0]].ancilla],
                positions[len(data) + edge],
            )
            put(vertex.ancilla, 2 * middle[0] - inner[0], 2 * middle[1] - inner[1])
        else:
            put(vertex.ancilla, *data[graph.terms[number][0][0]][:2])
    for edge in range(len(graph.lattice_qubits), len(graph.edges)):
        start, end = (positions[vertices[vertex].ancilla] for vertex in graph.edges[edge])
        put(len(data) + edge, (start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
    return with_ancillas(positions, [*vertices, *z_checks])
