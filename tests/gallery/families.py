"""The codes of the gallery, each with a layout in the plane."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, mask_of


class Code(NamedTuple):
    """The first five arguments of `memory_circuit`."""

    n: int
    x_checks: list[list[int]]
    z_checks: list[list[int]]
    x_logicals: list[list[int]]
    z_logicals: list[list[int]]


def _where(points, *bits):
    """The indices of the points that have all these bits set."""
    return [q for q, point in enumerate(points) if all(point >> bit & 1 for bit in bits)]


def _barycentres(corners):
    """For each non-empty set of a simplex's corners, in binary order, its rounded centre."""
    centres = []
    for subset in range(1, 1 << len(corners)):
        chosen = [corner for bit, corner in enumerate(corners) if subset >> bit & 1]
        centres.append([round(sum(axis) / len(chosen)) for axis in zip(*chosen, strict=True)])
    return centres


def steane():
    """The [[7,1,3]] code. Qubit q is the binary number q + 1."""
    faces = [_where(range(1, 8), bit) for bit in range(3)]
    return Code(7, faces, faces, [[0, 1, 2]], [[0, 1, 2]])


def steane_layout():
    return _barycentres([(0, 6), (8, 6), (4, 0)])


def reed_muller_15():
    """The [[15,1,3]] code: X checks on the 4 cells of a tetrahedron, Z checks on 10 faces."""
    points = range(1, 16)
    cells = [_where(points, bit) for bit in range(4)]
    inner = [_where(points, *pair) for pair in itertools.combinations(range(4), 2)]
    outer = [[q for q in cells[bit] if q not in cells[(bit + 1) % 4]] for bit in range(4)]
    return Code(15, cells, inner + outer, [list(range(7))], [[0, 1, 2]])


def reed_muller_15_layout():
    return _barycentres([(0, 14), (18, 14), (7, 0), (20, 8)])


def cube_832():
    """The [[8,3,2]] code on the corners of a cube."""
    faces = [_where(range(8), bit) for bit in range(3)]
    return Code(8, [list(range(8))], [*faces, [0, 2, 4, 6]], faces, [[0, 1], [0, 2], [0, 4]])


def cube_832_layout():
    return [[6 * (q & 1) + 2 * (q >> 2), 6 * (q >> 1 & 1) + 2 * (q >> 2)] for q in range(8)]


def rotated_surface(distance):
    """The rotated surface code, the positions of its qubits and checks, and its gate times.

    The times are the standard order, whose hook errors lie across the logical operators.
    """
    side = range(1, 2 * distance, 2)
    data = {(x, y): q for q, (y, x) in enumerate(itertools.product(side, side))}
    orders = {
        "X": [(1, 1), (-1, 1), (1, -1), (-1, -1)],
        "Z": [(1, 1), (1, -1), (-1, 1), (-1, -1)],
    }
    checks, positions, times = {"X": [], "Z": []}, list(data), []
    for basis, order in orders.items():
        for y, x in itertools.product(range(0, 2 * distance + 1, 2), repeat=2):
            inside = 0 < (x if basis == "X" else y) < 2 * distance
            if inside and (x + y) % 4 == (2 if basis == "X" else 0):
                corners = [data.get((x + dx, y + dy)) for dx, dy in order]
                checks[basis].append([q for q in corners if q is not None])
                times.append([time for time, q in enumerate(corners) if q is not None])
                positions.append((x, y))
    column, row = [data[1, y] for y in side], [data[x, 1] for x in side]
    return Code(len(data), checks["X"], checks["Z"], [column], [row]), positions, times


def surface_pair(distance):
    """A planar surface code and its dual on the same points, as JSON. Transversal CZ joins them."""
    side = range(2 * distance - 1)
    points = [(x, y) for x in side for y in side if (x + y) % 2 == 0]
    data, n = {point: q for q, point in enumerate(points)}, len(points)

    def checks(first_x):
        centres = ((x, y) for x in side[first_x::2] for y in side[1 - first_x :: 2])
        around = ([(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)] for x, y in centres)
        return [[data[point] for point in near if point in data] for near in around]

    def in_layers(lower, upper):
        return lower + [[q + n for q in operator] for operator in upper]

    column, row = [data[0, y] for y in side[::2]], [data[x, 0] for x in side[::2]]
    return {
        "n": 2 * n,
        "x_checks": in_layers(checks(1), checks(0)),
        "z_checks": in_layers(checks(0), checks(1)),
        "x_logicals": in_layers([column], [row]),
        "coordinates": [[x, y, layer] for layer in (0, 1) for x, y in points],
    }


def tetrahedra(distance):
    """The cells of the tetrahedral colour code, and its qubits as sets of four cells or sides.

    A cell is a point of the body-centred cubic lattice, given by its depths under the four sides.
    The sides are the numbers 0 to 3.
    """
    total = 2 * distance
    cells = [
        depths
        for depths in itertools.product(range(total + 1), repeat=4)
        if sum(depths) == total and all((depths[k] - depths[0]) % 4 == k for k in range(4))
    ]

    def touch(a, b):
        if isinstance(b, int):
            return isinstance(a, int) or a[b] < 3
        return math.dist(a, b) <= 4

    cliques = [(cell,) for cell in cells]
    nodes = [*cells, *range(4)]
    for _ in range(3):
        cliques = [
            (*clique, node)
            for clique in cliques
            for node in nodes[nodes.index(clique[-1]) + 1 :]
            if all(touch(member, node) for member in clique)
        ]
    return cells, cliques


def colour_3d(distance):
    """The tetrahedral 3D colour code: 15 qubits at distance 3, and 65 at distance 5."""
    cells, qubits = tetrahedra(distance)

    def around(*nodes):
        return [q for q, qubit in enumerate(qubits) if all(node in qubit for node in nodes)]

    faces = [around(a, b) for a, b in itertools.combinations([*cells, *range(4)], 2) if a in cells]
    span = Span()
    independent = [face for face in sorted(faces, key=len) if span.add(mask_of(face)) is None]
    return Code(len(qubits), [around(c) for c in cells], independent, [around(0)], [around(0, 1)])


def colour_3d_signs(distance):
    """For each qubit, whether it takes T or its inverse: qubits that share a triangle differ."""
    qubits = [set(qubit) for qubit in tetrahedra(distance)[1]]
    signs, reached = {0: 1}, [0]
    for q in reached:
        for other, nodes in enumerate(qubits):
            if other not in signs and len(nodes & qubits[q]) == 3:
                signs[other] = -signs[q]
                reached.append(other)
    return signs


def colour_3d_layout(distance):
    corners = np.array([(0, 35), (45, 35), (18, 0), (42, 4)]) * (distance / 5)
    positions = []
    for qubit in tetrahedra(distance)[1]:
        depths = np.mean([node for node in qubit if not isinstance(node, int)], axis=0) + 1
        depths[[node for node in qubit if isinstance(node, int)]] = 0
        positions.append(np.rint(depths @ corners / depths.sum()).tolist())
    return positions


def toric_3d_x3(L):
    """Three 3D toric codes on the edges of an L x L x L torus, and their cup-product CCZ triples.

    Logical qubit 3 * copy + axis has its Z string along that axis. The triples act as a CCZ on
    every three logical qubits of different copies and different axes.
    """
    sites = list(itertools.product(range(L), repeat=3))

    def edge(copy, site, axis):
        x, y, z = (value % L for value in site)
        return 3 * (((copy * L + x) * L + y) * L + z) + axis

    def moved(site, axis, step=1):
        return tuple(value + step * (a == axis) for a, value in enumerate(site))

    code = Code(9 * L**3, [], [], [], [])
    for copy, site in itertools.product(range(3), sites):
        star = [edge(copy, moved(site, a, step), a) for a in range(3) for step in (0, -1)]
        code.x_checks.append(star)
        for pair in itertools.combinations(range(3), 2):
            sides = itertools.product((0, 1), (pair, pair[::-1]))
            code.z_checks.append([edge(copy, moved(site, b, step), a) for step, (a, b) in sides])
    for copy, axis in itertools.product(range(3), repeat=2):
        code.x_logicals.append([edge(copy, site, axis) for site in sites if site[axis] == 0])
        code.z_logicals.append([edge(copy, moved((0, 0, 0), axis, s), axis) for s in range(L)])
    triples = [
        [edge(0, site, a), edge(1, moved(site, a), b), edge(2, moved(moved(site, a), b), c)]
        for site in sites
        for a, b, c in itertools.permutations(range(3))
    ]
    return code, triples


def toric_3d_x3_layout(L):
    """Qubits, then checks. Each copy is a row of slices, and each slice a square lattice."""

    def position(copy, site, halves):
        x, y, z = (2 * value + (axis in halves) for axis, value in enumerate(site))
        return [x + (2 * L + 1) * z, y + (2 * L + 1) * copy]

    cells = list(itertools.product(range(3), itertools.product(range(L), repeat=3)))
    kinds = (itertools.combinations(range(3), dimension) for dimension in (1, 0, 2))
    return [
        position(copy, site, halves)
        for kind in map(list, kinds)
        for copy, site in cells
        for halves in kind
    ]
