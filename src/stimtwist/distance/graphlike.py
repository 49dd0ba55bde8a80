"""Shortest paths, for faults whose flips add up and that fire at most two detectors each."""

from collections.abc import Iterable, Sequence

import numpy as np

from stimtwist.algebra.gf2 import Span, bits
from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.faults.model import FaultModel


def sector_masks(model: FaultModel) -> list[int]:
    """Masks of detectors and observables, such that each observable is in one.

    An observable comes with the detectors that simple faults link it to: in a CSS code, those of
    its own basis. To ignore all others can only lower the distance, and seldom does.
    """
    detectors = model.detector_mask
    simple: set[int] = set()
    for effects in {frozenset(channel.effects) for channel in model.channels}:
        span, rank = Span(), len(effects).bit_length()
        for effect in sorted(effects, key=lambda effect: (effect & detectors).bit_count()):
            if len(span) < rank and span.add(effect) is None:
                simple.add(effect)
    columns = model.first_probe
    parts = ParityUnionFind(columns)
    for effect in simple:
        first, *others = bits(effect)
        for other in others:
            parts.join(first, other)
    masks = [0] * columns
    for column in range(columns):
        masks[parts.find(column)[0]] |= 1 << column
    used = ((1 << model.graph.circuit.num_observables) - 1) << detectors.bit_length()
    return [mask for mask in masks if mask & used]


def _shortest_odd_cycle(edges: dict[tuple[int, int, int], int], boundary: int) -> list[int] | None:
    """Edges are (node, node, parity), and the result holds their values.

    An odd cycle through a node is a path between its two copies in the graph's double cover.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components, dijkstra

    first, second, parity = np.array(list(edges), np.int32).T

    def cover(kept: np.ndarray) -> csr_matrix:
        a, b, odd = 2 * first[kept], 2 * second[kept], parity[kept]
        ends = np.concatenate([a, a + 1]), np.concatenate([b + odd, b + 1 - odd])
        return csr_matrix((np.ones(2 * len(a)), ends), shape=(2 * boundary + 2,) * 2)

    whole = cover(first >= 0)
    part = connected_components(cover(second != boundary), directed=False)[1]
    inner = [node for node in np.unique(first[parity == 1]) if part[2 * node] == part[2 * node + 1]]
    best: list[int] | None = None
    for node in [boundary, *inner]:
        limit = len(best) - 1 if best else np.inf
        lengths, before = dijkstra(whole, False, 2 * node, return_predecessors=True, limit=limit)
        at = 2 * node + 1
        if np.isfinite(lengths[at]):
            best = []
            while at != 2 * node:
                low, high = sorted((at // 2, before[at] // 2))
                best.append(edges[low, high, (at ^ before[at]) & 1])
                at = before[at]
    return best


def shortest_error(effects: Iterable[int], detectors: int) -> list[int] | None:
    """The fewest of these effects that flip an observable and no detector; None if none do.

    Effects with more than two detectors are left out. Of equal edges, the first is taken.
    """
    boundary = detectors.bit_length()
    links: list[tuple[Sequence[int], int]] = []
    flipped = 0
    for effect in effects:
        if (effect & detectors).bit_count() <= 2:
            if effect and not effect & detectors:
                return [effect]
            links.append(([*bits(effect & detectors), boundary][:2], effect))
            flipped |= effect
    cycles = []
    for observable in bits(flipped & ~detectors):
        edges = {(a, b, effect >> observable & 1): effect for (a, b), effect in reversed(links)}
        cycles.append(_shortest_odd_cycle(edges, boundary))
    return min(filter(None, cycles), key=len, default=None)
