"""Tells PyMatching where wrong frames have left random Z errors, so that it erases those edges.

PyMatching has no weights for single shots, but its correlated matching does the same. Each edge
that can be erased gets a detector of its own, its herald, and an error that flips both. When the
herald fires, the edge is then as likely as not.
"""

import numpy as np

from stimtwist.decoding.effects import hashes_of, unpacked_rows
from stimtwist.decoding.error_model import Error, ErrorModel, Flips
from stimtwist.decoding.names import MATCHER, decoder_named
from stimtwist.decoding.predictor import Predictor
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel

_HERALD_CHANCE = 1e-14  # too small to change the weight of an edge whose herald is silent
_DIRECTIONS_KEPT = 1 << 18


class Heralds:
    """
    Attributes:
        model: The given one, with the heralds as further detectors.
    """

    def __init__(self, faults: SparseModel, graph: ErrorModel, edges: list[Flips]) -> None:
        """`graph` has no hyperedges. `edges` are those of its parts that can be erased."""
        self._faults, self._count = faults, graph.num_detectors
        count, heralds = graph.num_detectors, len(edges)

        def moved(part: Flips) -> Flips:
            if max(part) < count:
                return part
            return frozenset(flip + heralds * (flip >= count) for flip in part)

        errors = [Error(min(p, 0.5), tuple(map(moved, parts))) for p, parts in graph.errors]
        errors += [
            Error(_HERALD_CHANCE, (frozenset([count + k]), moved(edge)))
            for k, edge in enumerate(edges)
        ]
        self.model = ErrorModel(count + heralds, graph.num_observables, errors)
        # Matching writes a direction as a sum of few edges. It should not cut across a boundary.
        ends = map(graph.detectors, edges)
        paths = [Error(0.1 ** (3 - len(e)), (e | {count + k},)) for k, e in enumerate(ends)]
        self._paths = Predictor(
            ErrorModel(count, heralds, paths).to_stim(), decoder_named(MATCHER), ""
        )
        self._known: dict[int, list[int]] = {}

    def _edges_of(self, directions: Rows) -> Rows:
        hashes = hashes_of(directions, self._faults.flip_count)
        keys, firsts, positions = np.unique(hashes, return_index=True, return_inverse=True)
        if len(self._known) > _DIRECTIONS_KEPT:
            self._known.clear()
        wanted = keys.tolist()
        new = [k for k, key in enumerate(wanted) if key not in self._known]
        paths = self._paths.predict(directions.take(firsts[new]).packed(self._count)).flips
        self._known.update(zip(keys[new].tolist(), unpacked_rows(paths), strict=True))
        return Rows.of([self._known[key] for key in wanted]).take(positions)

    def events(self, flips: Rows, mistakes: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The events to decode, and the observable flips to add to the answer; both bit-packed.

        `mistakes` are the probes whose frames were wrong, in hindsight.
        """
        offsets, starts, directions = self._faults.leftovers.spaces(mistakes)
        certain, observables = offsets.split(self._count)
        events = (flips.split(self._count)[0] ^ certain).packed(self.model.num_detectors)
        edges = self._edges_of(directions)
        by_shot = Rows(edges.starts[starts], edges.entries + self._count)  # with repeats
        bits = (1 << (by_shot.entries & 7)).astype(np.uint8)
        np.bitwise_or.at(events, (by_shot.owners, by_shot.entries >> 3), bits)
        return events, observables.packed(self.model.num_observables)
