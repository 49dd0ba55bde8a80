"""Splits errors into the edges of two matching graphs, one for each type of detector."""

import itertools
from collections.abc import Iterator, Mapping

from stimtwist.decoding.error_model import NO_FLIPS, Flips

_STEPS = 200  # of the search for the edges of one error
_MOST_DETECTORS = 100

_Cover = tuple[Flips, tuple[Flips, ...]]  # the observables that some edges flip, and the edges


class Splitter:
    """Its edges are the errors that flip one or two detectors of one type, and no other.

    Attributes:
        remnants: Edges that are made up, as stim does, for errors that no others split. Each comes
            with that error, and with the edge that was taken out of it.
    """

    def __init__(self, chances: Mapping[Flips, float], num_detectors: int, z_type: Flips) -> None:
        self._detectors = frozenset(range(num_detectors))
        self._z_type = z_type
        self._edges: dict[Flips, list[Flips]] = {}  # by their ends, the likeliest first
        self._covers: dict[Flips, dict[Flips, tuple[Flips, ...]]] = {NO_FLIPS: {NO_FLIPS: ()}}
        self._neighbours: dict[int, list[int]] = {}
        mixed, wide = [], []
        for flips in sorted(chances, key=chances.__getitem__, reverse=True):
            ends = flips & self._detectors
            if 0 < len(ends) <= 2 and len(ends & z_type) in (0, len(ends)):
                self._add_edge(ends, flips)
            elif ends and len(ends) <= 4 and len(ends & z_type) in (0, len(ends)):
                wide.append(flips)
            elif len(ends) <= 4:
                mixed.append(ends)
        # An edge may never occur alone. Its observables are then found when it is needed.
        for ends in mixed:
            for part in (ends & z_type, ends - z_type):
                if 0 < len(part) <= 2 and part not in self._edges:
                    self._add_edge(part, part)

        self.remnants: dict[Flips, tuple[Flips, Flips]] = {}
        for flips in wide:
            self._add_remnant(flips)

    def _add_remnant(self, flips: Flips) -> None:
        ends = flips & self._detectors
        if any(self._search(ends, itertools.count())):
            return
        for size in (2, 1) if len(ends) == 3 else (2,):
            for taken in map(frozenset, itertools.combinations(sorted(ends), size)):
                if taken in self._edges and ends - taken not in self._edges:
                    edge = self._edges[taken][0]
                    self.remnants[flips ^ edge] = flips, edge
                    self._add_edge(ends - taken, flips ^ edge)
                    return

    def _add_edge(self, ends: Flips, flips: Flips) -> None:
        if ends not in self._edges and len(ends) == 2:
            for one, other in itertools.permutations(ends):
                self._neighbours.setdefault(one, []).append(other)
        self._edges.setdefault(ends, []).append(flips)

    def _search(self, left: Flips, steps: Iterator[int]) -> Iterator[_Cover]:
        if not left:
            yield NO_FLIPS, ()
            return
        first = min(left)
        options = [(first, other) for other in self._neighbours.get(first, ()) if other in left]
        for ends in map(frozenset, [*options, (first,)]):
            for edge in self._edges.get(ends, ()):
                if next(steps) > _STEPS:
                    return
                for observables, edges in self._search(left - ends, steps):
                    yield observables ^ edge - ends, (edge, *edges)

    def _covered(self, detectors: Flips) -> dict[Flips, tuple[Flips, ...]]:
        """For each set of observables, the fewest edges that flip it and these detectors."""
        if (covers := self._covers.get(detectors)) is None:
            covers = self._covers[detectors] = {}
            if len(detectors) <= 2:
                covers.update((e - detectors, (e,)) for e in self._edges.get(detectors, ()))
            elif len(detectors) <= _MOST_DETECTORS:
                found = self._search(detectors, itertools.count())
                for observables, edges in sorted(found, key=lambda cover: len(cover[1])):
                    covers.setdefault(observables, edges)
        return covers

    def parts(self, flips: Flips) -> tuple[Flips, ...]:
        """Edges that add up to the flips. What no edges make up stays one part for each type."""
        detectors = flips & self._detectors
        observables, z_ends = flips - detectors, detectors & self._z_type
        x_ends = detectors - z_ends
        z_covers, x_covers = self._covered(z_ends), self._covered(x_ends)
        for taken, edges in z_covers.items():
            if (others := x_covers.get(observables ^ taken)) is not None:
                return edges + others
        if not (z_ends and x_ends):
            return (flips,)
        for ends, covers in ((x_ends, z_covers), (z_ends, x_covers)):
            if covers and (len(ends) <= 2 or not (z_covers and x_covers) or ends is z_ends):
                taken, edges = next(iter(covers.items()))
                return (*edges, ends | observables ^ taken)
        return z_ends, x_ends | observables
