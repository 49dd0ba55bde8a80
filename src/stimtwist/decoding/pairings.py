"""The lightest explanation for each value of an observable, where matching cannot force it.

A loop of edges that flips the observable, as on a torus, leaves no boundary to make a detector of.
Shortest paths of each parity are then taken from a graph with two sheets, between which the
observable's edges cross, and all pairings of a shot's events are tried.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from stimtwist.decoding.error_model import Error, ErrorModel

MOST_EVENTS = 20  # in one connected part of the graph; the work grows by 1.6 with each
MOST_DETECTORS = 3000
_VALUES_AT_ONCE = 1 << 22


def _joined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The weights, by parity, of two independent parts together."""
    return np.minimum(one[0] + other, one[1] + other[::-1])


class _Part:
    """A connected part of the graph. Its last node is the boundary."""

    def __init__(self, detectors: np.ndarray, edges: Sequence[Error], flip: int) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        self.detectors, size = detectors, len(detectors) + 1
        node = {detector: k for k, detector in enumerate(detectors.tolist())}
        lengths: dict[tuple[int, int], float] = {}
        for chance, (edge,) in edges:
            one, other, *_ = [node[end] for end in edge if end in node] + [size - 1] * 2
            for sheet in (0, 1):
                ends = one + size * sheet, other + size * (sheet ^ (flip in edge))
                length = max(np.log((1 - min(chance, 0.5)) / chance), 1e-9)
                lengths[ends] = min(length, lengths.get(ends, np.inf))
        graph = csr_matrix((list(lengths.values()), np.array(list(lengths)).T), (2 * size,) * 2)
        distances = dijkstra(graph, directed=False, indices=np.arange(size))
        self._paths = distances.reshape(size, 2, size).transpose(1, 0, 2)  # by parity and ends
        self._loop = np.array([[0.0], [self._paths[1].diagonal().min()]])

    def _lightest(self, nodes: np.ndarray) -> np.ndarray:
        """By parity and shot. `nodes` has a row for each event, and a column for each shot."""
        between = self._paths[:, nodes[:, None], nodes]
        to_boundary = self._paths[:, nodes, -1]

        @cache
        def paired(left: tuple[int, ...]) -> np.ndarray:
            if not left:
                return self._loop
            first, rest = left[0], left[1:]
            best = _joined(to_boundary[:, first], paired(rest))
            for k, other in enumerate(rest):
                without = paired(rest[:k] + rest[k + 1 :])
                best = np.minimum(best, _joined(between[:, first, other], without))
            return best

        best = paired(tuple(range(len(nodes))))
        paired.cache_clear()
        return best

    def weights(self, events: np.ndarray) -> np.ndarray:
        """By parity and shot. Both are 0 for a shot with too many events."""
        fired = events[:, self.detectors]
        counts = fired.sum(axis=1)
        weights = np.zeros((2, len(events)))
        for count in np.unique(counts[counts <= MOST_EVENTS]).tolist():
            shots = np.flatnonzero(counts == count)
            step = int(_VALUES_AT_ONCE / (1.62**count + count**2)) + 1
            for some in np.split(shots, range(step, len(shots), step)):
                nodes = np.nonzero(fired[some])[1].reshape(len(some), count)
                weights[:, some] = self._lightest(nodes.T)
        return weights


def parts_of(graph: ErrorModel, flip: int) -> list[tuple[np.ndarray, list[Error]]]:
    """The detectors and edges of each connected part in which some edge flips the observable."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    count = graph.num_detectors  # An edge with no end is a part of its own, with this number.
    ends = [sorted(graph.detectors(edge)) or [count] for _, (edge,) in graph.errors]
    pairs = np.array([(each[0], each[-1]) for each in ends]).T
    links = csr_matrix((np.ones(len(ends)), pairs), (count + 1,) * 2)
    labels = connected_components(links, directed=False)[1]
    edges: dict[int, list[Error]] = {}
    for label, error in zip(labels[pairs[0]].tolist(), graph.errors, strict=True):
        edges.setdefault(label, []).append(error)
    return [
        (np.flatnonzero(labels[:count] == label), errors)
        for label, errors in edges.items()
        if any(flip in error.parts[0] for error in errors)
    ]


def is_within_reach(graph: ErrorModel, flip: int) -> bool:
    """Whether the tables are small, and a typical shot has well below MOST_EVENTS in each part."""
    return all(
        len(detectors) <= MOST_DETECTORS
        and 2 * sum(error.probability for error in edges) <= MOST_EVENTS / 2
        for detectors, edges in parts_of(graph, flip)
    )


class Pairings:
    def __init__(self, graph: ErrorModel, flip: int) -> None:
        self._count = graph.num_detectors
        self._parts = [_Part(*part, flip) for part in parts_of(graph, flip)]

    def excess(self, events: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The weight with the observable opposite to its prediction, less that with it."""
        bits = np.unpackbits(events, 1, self._count, "little")
        total = np.array([[0.0], [np.inf]])
        for part in self._parts:
            total = _joined(total, part.weights(bits))
        shots = np.arange(len(events))
        agreeing = total[predicted, shots]
        return total[1 - predicted, shots] - np.where(np.isfinite(agreeing), agreeing, 1e300)
