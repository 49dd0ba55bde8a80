"""The graph of a gauge code: a qubit on each edge, an X check on each vertex, Z checks on cycles.

The gate to be measured is a product of terms, each a Z or a CZ, and each held by one vertex.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, combinations, count, pairwise
from typing import TypeAlias

import numpy as np

from stimtwist.algebra.gf2 import Span, bits
from stimtwist.algebra.sparse import Array
from stimtwist.algebra.union_find import component_labels
from stimtwist.codes import peeling

Term: TypeAlias = tuple[int, ...]  # the qubit of a Z, or the two of a CZ
Edge: TypeAlias = tuple[int, int]
Supports: TypeAlias = Sequence[Sequence[int]]

_MOST_SWEPT = 1500  # vertices of a graph whose cuts are looked for by its eigenvectors


@dataclass(frozen=True)
class GaugeGraph:
    """On a lattice, the first vertices are the code's X checks and the first edges its qubits."""

    terms: list[list[Term]]  # by vertex
    edges: list[Edge]
    lattice_checks: Sequence[int] = ()
    lattice_qubits: Sequence[int] = ()

    @cached_property
    def stars(self) -> list[list[int]]:
        """The edges at each vertex."""
        stars: list[list[int]] = [[] for _ in self.terms]
        for edge, ends in enumerate(self.edges):
            for vertex in ends:
                stars[vertex].append(edge)
        return stars

    def paths(self, root: int) -> Iterator[dict[int, int]]:
        """Shortest paths from a vertex, as masks of edges by their far end; one step more each."""
        paths, rim = {root: 0}, [root]
        while rim:
            yield paths
            reached = []
            for vertex in rim:
                for edge in self.stars[vertex]:
                    if (other := sum(self.edges[edge]) - vertex) not in paths:
                        paths[other] = paths[vertex] | 1 << edge
                        reached.append(other)
            rim = reached

    def paths_to(self, root: int, ends: Collection[int]) -> dict[int, int]:
        return next(paths for paths in self.paths(root) if all(end in paths for end in ends))

    @cached_property
    def cycles(self) -> list[list[int]]:
        """A shortest basis of the cycles, by Horton's method: each closes two shortest paths."""
        span, basis = Span(), list[list[int]]()
        searches = [self.paths(root) for root in range(len(self.terms))]
        for radius in count():
            if len(basis) == len(self.edges) - len(self.terms) + 1:
                break
            found = set()
            for paths in filter(None, (next(search, None) for search in searches)):
                for vertex in (v for v, path in paths.items() if path.bit_count() == radius):
                    for edge in self.stars[vertex]:
                        if (other := sum(self.edges[edge]) - vertex) in paths:
                            found.add(paths[vertex] ^ paths[other] ^ 1 << edge)
            by_length = sorted(found, key=lambda cycle: (cycle.bit_count(), cycle))
            basis += [bits(cycle) for cycle in by_length if span.add(cycle) is None]
        return basis


def own_lattice(
    terms: Sequence[Term], x_checks: Supports, block: Sequence[int], n: int
) -> GaugeGraph | None:
    """The graph whose vertices are a block's X checks and whose edges are its qubits.

    None unless the block is a surface code that the gate covers. A qubit in a single check ends at
    a new vertex, and such vertices are joined along the boundary.
    """
    checks_on, inside = peeling.transposed(x_checks, n), set(block)
    own = {term: next((q for q in term if q in inside), None) for term in terms}
    covered = set(own.values()) - {None}
    if 2 * len(covered) <= len(block) or any(not 0 < len(checks_on[q]) < 3 for q in block):
        return None
    if any(qubit is None and len(term) > 1 for term, qubit in own.items()):
        return None
    checks = sorted({check for qubit in block for check in checks_on[qubit]})
    vertex_of = {check: vertex for vertex, check in enumerate(checks)}
    fresh, outer, ends = count(len(checks)), dict[int, int](), dict[int, Edge]()
    for qubit in block:
        inner = [vertex_of[check] for check in checks_on[qubit]]
        if len(inner) == 1:
            outer[qubit] = next(fresh)
        ends[qubit] = (min(inner), outer.get(qubit, max(inner)))
    if len(set(component_labels(ends.values()).values())) > 1:
        return None
    partners: dict[int, list[int]] = defaultdict(list)  # of the other blocks' qubits
    for term in terms:
        for other in set(term) - inside:
            partners[other] += inside.intersection(term)
    faces = [{q for other in check for q in partners[other]} for check in x_checks]
    holder = _holders(ends, outer, faces, n)
    held: list[list[Term]] = [[] for _ in range(next(fresh))]
    for term, first in own.items():
        nearest = first if first is not None else (partners[term[0]] or block)[0]
        held[holder[nearest]].append(term)
    rims = (pairwise(sorted(outer[q] for q in face if q in outer)) for face in faces)
    return GaugeGraph(held, [*ends.values(), *dict.fromkeys(chain(*rims))], checks, block)


def _holders(
    ends: Mapping[int, Edge], dangling: Collection[int], faces: Sequence[set[int]], n: int
) -> dict[int, int]:
    """For each edge, the end that holds its terms.

    One fault can apply all the terms of a vertex, so its edges should turn a corner of a face, not
    run along a logical operator.
    """
    faces_on = peeling.transposed(faces, n)
    holder, held = dict[int, int](), defaultdict[int, list[int]](list)
    for qubit in sorted(ends, key=dangling.__contains__):
        beside = set(faces_on[qubit])
        holder[qubit] = min(
            ends[qubit],
            key=lambda end: sum(beside.isdisjoint(faces_on[other]) for other in held[end]),
        )
        held[holder[qubit]].append(qubit)
    return holder


def graph_of_terms(terms: Sequence[Term], x_checks: Supports, distance: int) -> GaugeGraph:
    """A vertex for each CZ, and few edges, between terms that share an X check where possible.

    The terms of each X check end up connected. And since X errors on the edges of a cut apply the
    terms on one side, a cut should have as many edges as that side has vertices, up to `distance`.
    """
    held = [[term] for term in terms if len(term) > 1]
    vertices_on = defaultdict(list)
    for vertex, (term,) in enumerate(held):
        for qubit in term:
            vertices_on[qubit].append(vertex)
    for term in (term for term in terms if len(term) == 1):
        if not vertices_on[term[0]]:
            vertices_on[term[0]].append(len(held))
            held.append([])
        held[vertices_on[term[0]][0]].append(term)
    groups = [sorted({v for qubit in check for v in vertices_on[qubit]}) for check in x_checks]
    shared: dict[Edge, list[int]] = defaultdict(list)
    for number, group in enumerate(groups):
        for first, second in combinations(group, 2):
            shared[first, second].append(number)
    edges = _connecting(groups, shared)
    while side := _sparse_cut(len(held), edges, distance, shared):
        degree = Counter(vertex for edge in edges for vertex in edge)
        unused = shared.keys() - set(edges)
        across = [edge for edge in unused if (edge[0] in side) != (edge[1] in side)]
        if not across:
            ends = (side, set(range(len(held))) - side)
            first, second = sorted(min(end, key=lambda v: (degree[v], v)) for end in ends)
            across = [(first, second)]
        edges.append(min(across, key=lambda edge: (degree[edge[0]] + degree[edge[1]], edge)))
    return GaugeGraph(held, sorted(edges))


def _connecting(groups: Supports, shared: Mapping[Edge, Sequence[int]]) -> list[Edge]:
    """Edges that connect each group within itself. Those that serve most groups come first."""
    part = [{vertex: vertex for vertex in group} for group in groups]
    edges, degree = [], Counter[int]()
    for least in range(max(map(len, shared.values()), default=0), 0, -1):
        for most in count(1):  # Low degrees keep the gauge checks light.
            crowded = False
            for (a, b), numbers in shared.items():
                served = [k for k in numbers if part[k][a] != part[k][b]]
                if len(served) < least:
                    continue
                if max(degree[a], degree[b]) >= most:
                    crowded = True
                    continue
                edges.append((a, b))
                degree.update((a, b))
                for k in served:
                    old, new = part[k][a], part[k][b]
                    part[k] = {v: new if label == old else label for v, label in part[k].items()}
            if not crowded:
                break
    return edges


def _sparse_cut(
    size: int, edges: Sequence[Edge], distance: int, allowed: Collection[Edge]
) -> set[int]:
    """One side of a cut with too few edges, if one is found that a further edge may cross.

    The candidates are the parts that `allowed` leaves apart, and sweeps along the low eigenvectors
    of the Laplacian.
    """
    labels = component_labels([*allowed, *((vertex,) for vertex in range(size))])
    apart = defaultdict(set)
    for vertex, label in sorted(labels.items()):
        apart[label].add(vertex)
    for side in accumulate(apart.values(), lambda first, second: first | second):
        crossing = sum((a in side) != (b in side) for a, b in edges)
        if crossing < min(len(side), size - len(side), distance):
            return side
    if not edges or size > _MOST_SWEPT:
        return set()
    ends, spare = np.array(edges, np.int64), np.array([*set(allowed) - set(edges)], np.int64)
    laplacian = np.diag(np.bincount(ends.ravel(), minlength=size)).astype(np.float64)
    np.subtract.at(laplacian, (ends.ravel(), ends[:, ::-1].ravel()), 1)
    counts = np.arange(1, size, dtype=np.int64)
    wanted = np.minimum(np.minimum(counts, size - counts), distance)
    for vector in np.linalg.eigh(laplacian)[1].T[1:9]:
        order = np.argsort(vector.round(9), kind="stable")
        rank = np.argsort(order)
        lacking = (wanted - _crossings(rank[ends], size)) * (_crossings(rank[spare], size) > 0)
        if lacking.max() > 0:
            return set(order[: lacking.argmax() + 1].tolist())
    return set()


def _crossings(ends: Array, size: int) -> Array:
    """For k from 1 to size - 1, how many of the edges have just one end below k."""
    low, high = np.sort(ends.reshape(-1, 2), axis=1).T
    return np.cumsum(np.bincount(low, minlength=size) - np.bincount(high, minlength=size))[:-1]
