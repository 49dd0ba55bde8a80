"""Where a flag qubit can stand: on a qubit of the circuit, or on a new one beside those."""

import itertools

import numpy as np

from stimtwist.distance.repair.timeline import Timeline
from stimtwist.text.instructions import groups, qubits_in

_STEPS = (0, 1, -1, 0.5, -0.5)  # of the qubits' own spacing, along each of the first two axes
_SLACK = 1e-9  # for rounding in coordinates


class Spots:
    """The first spots are the circuit's qubits, in order. The others are free for new qubits.

    Where every qubit has coordinates, distances are Euclidean. Otherwise they count two-qubit
    gates, and a new qubit is one step from some qubit of the circuit.

    Attributes:
        coordinates: One row for each spot, or None.
        distances: From each spot to each qubit of the circuit.
        reaches: Whether that is within the radius.
        is_crowded: Whether a spot is nearer to a qubit than the qubits are to each other.
    """

    def __init__(self, timeline: Timeline, radius: float | None) -> None:
        self.qubits = timeline.qubits
        self.index = {qubit: number for number, qubit in enumerate(self.qubits)}
        known = timeline.circuit.qubit_coordinates()
        used = {q for layer in timeline.layers for q in layer.tick.busy & layer.tick.noisy}
        self.coordinates: np.ndarray | None = None
        if any(known.values()) and all(known.get(qubit) for qubit in used):
            self._place([known.get(qubit, ()) for qubit in self.qubits])
        else:
            self._connect(timeline)
        self.reaches = self.distances <= (np.inf if radius is None else radius + _SLACK)

    def _place(self, given: list[tuple[float, ...]]) -> None:
        from scipy.spatial.distance import cdist, pdist

        width = max(2, *map(len, given))
        own = np.array([(*c, *[0] * (width - len(c))) if c else [np.nan] * width for c in given])
        placed = own[~np.isnan(own[:, 0])]
        gaps = pdist(placed, "chebyshev")
        spacing = gaps[gaps > _SLACK].min(initial=np.inf)
        steps = np.zeros((len(_STEPS) ** 2, width))
        steps[:, :2] = list(itertools.product(_STEPS, repeat=2))
        steps *= spacing if np.isfinite(spacing) else 1
        new = np.unique((placed[:, None] + steps).reshape(-1, width).round(9), axis=0) + 0.0
        room = cdist(new, placed, "chebyshev").min(axis=1)
        new, room = new[room > 2 * _SLACK], room[room > 2 * _SLACK]
        self.coordinates = np.concatenate([own, new])
        self.distances = np.nan_to_num(cdist(self.coordinates, own), nan=np.inf)
        self.is_crowded = np.concatenate([np.zeros(len(own), bool), room < 0.75 * steps.max()])

    def _connect(self, timeline: Timeline) -> None:
        from scipy.sparse.csgraph import shortest_path

        joined = np.zeros((len(self.qubits),) * 2)
        for line in (line for layer in timeline.layers for line in layer.operations):
            for group in groups(line):
                members = [self.index[q] for q in qubits_in(group)]
                joined[np.ix_(members, members)] = 1
        steps = shortest_path(joined, directed=False, unweighted=True)
        self.distances = np.concatenate([steps, steps + 1, steps + 1])
        self.is_crowded = np.zeros(len(self.distances), bool)

    def nearest_first(self, qubits: list[int]) -> list[int]:
        """The spots that reach all these qubits."""
        columns = [self.index[qubit] for qubit in qubits]
        lengths = self.distances[:, columns]
        order = np.lexsort((lengths.sum(axis=1), lengths.max(axis=1).round(6), self.is_crowded))
        return order[self.reaches[order][:, columns].all(axis=1)].tolist()
