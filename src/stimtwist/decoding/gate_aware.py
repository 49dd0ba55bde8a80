"""An error model that knows the gates: each fault's space of flips, as independent errors."""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.decoding.decomposition import Splitter
from stimtwist.decoding.effects import Effects, z_type_detectors
from stimtwist.decoding.error_model import NO_FLIPS, Error, ErrorModel, Flips, either
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel
from stimtwist.support.garbage import collector_paused

MOST_DIRECTIONS = 5  # A space with no more than these is written point by point.


class FlipSpace(NamedTuple):
    """The offset plus a uniformly random sum of the directions, which are independent."""

    offset: Flips
    directions: list[Flips]

    def points(self) -> list[Flips]:
        points = [self.offset]
        for direction in self.directions:
            points += [point ^ direction for point in points]
        return points


def spaces_of(model: SparseModel, shifts: Rows) -> Iterator[FlipSpace]:
    """What each shift leaves behind, in few flips."""
    offsets, starts, directions = model.leftovers.spaces(shifts)
    offered, ends = list(map(frozenset, directions)), starts.tolist()
    for offset, start, end in zip(map(frozenset, offsets), ends, ends[1:], strict=False):
        span, basis = Span(), []
        for direction in sorted(offered[start:end], key=len):
            if span.add(mask_of(direction)) is None:
                basis.append(direction)
                if offset and 2 * len(offset & direction) > len(direction):
                    offset ^= direction
        yield FlipSpace(offset, basis)


class GateAwareModel(NamedTuple):
    """
    Attributes:
        errors: Split into edges where they can be.
        kicks: The different flips of a Z error under a gate. All that gates leave is made of them.
        unsplit: The parts that are no edges, of errors that are there without the gates.
        loose: The probability of the faults whose directions are written as errors of their own.
        made_up: The errors that split only with an edge that is no error itself.
    """

    errors: ErrorModel
    kicks: list[Flips]
    unsplit: ErrorModel
    loose: float
    made_up: list[Flips]

    def awkward(self, postselected: Set[int]) -> Flips | None:
        """The detectors of an error that a matcher must take for several unrelated ones, if any."""
        made_up = map(self.errors.detectors, filter(postselected.isdisjoint, self.made_up))
        return self._wide_kick(postselected) or next(made_up, None)

    def _wide_kick(self, postselected: Set[int]) -> Flips | None:
        """The detectors of a kick that is no edge, nor a sum of edges in separate graphs.

        Such sums come from a CCZ between codes that is spelt with T gates on parities.
        """
        ends = {self.errors.detectors(kick): None for kick in self.kicks}
        graphs: dict[int, set[int]] = {}
        for one, other in (edge for edge in ends if len(edge) == 2):
            small, large = sorted((graphs.setdefault(d, {d}) for d in (one, other)), key=len)
            if small is not large:
                large |= small
                graphs.update(dict.fromkeys(small, large))
        for kick in ends:
            if len(kick) > 2 and postselected.isdisjoint(kick):
                pieces = (kick & graphs.get(detector, {detector}) for detector in kick)
                if any(len(piece) > 2 or piece not in ends for piece in pieces):
                    return kick
        return None

    def hyperedge(self, postselected: Set[int]) -> Flips | None:
        """The detectors of an error that a matcher could not explain, if there is one.

        A sum of kicks is no such error if each kick is an edge.
        """
        doubted = self.unsplit if self._wide_kick(postselected) is None else self.errors
        return doubted.hyperedge(postselected)


def gate_aware_model(model: SparseModel, effects: Effects) -> GateAwareModel:
    with collector_paused():
        return _gate_aware_model(model, effects)


def _gate_aware_model(model: SparseModel, effects: Effects) -> GateAwareModel:
    flips = list(map(frozenset, effects.flips))
    chances: dict[Flips, float] = {}
    loose = 0.0

    def add(error: Flips, chance: float) -> None:
        chances[error] = either(chances.get(error, 0.0), chance)

    order = np.argsort(effects.shift_row, kind="stable")
    ends = np.searchsorted(effects.shift_row[order], np.arange(len(effects.shifts) + 1)).tolist()
    faults = list(
        zip(effects.flip_row[order].tolist(), effects.chances[order].tolist(), strict=True)
    )
    for space, start, end in zip(spaces_of(model, effects.shifts), ends, ends[1:], strict=False):
        points = [space.offset]
        if len(space.directions) <= MOST_DIRECTIONS:
            points = space.points()
        else:
            total = sum(chance for _, chance in faults[start:end])
            loose += total
            for direction in space.directions:
                add(direction, min(total, 1.0) / 2)
        for row, chance in faults[start:end]:
            for point in points:
                add(flips[row] ^ point, chance / len(points))
    chances.pop(NO_FLIPS, None)

    sizes = model.num_detectors, model.num_observables
    kicks = list(filter(None, dict.fromkeys(map(frozenset, model.probes.kicks))))
    z_type = frozenset(z_type_detectors(model)[0].tolist())
    splitter = Splitter({**dict.fromkeys(kicks, 0.0), **chances}, model.num_detectors, z_type)
    errors = [Error(chance, splitter.parts(error)) for error, chance in chances.items() if chance]
    errors.sort(key=lambda error: sorted(error.parts[0]))
    unsplit = [Error(0.0, splitter.parts(error)) for error in flips if len(error) > 2]
    made_up = [error for error, _ in splitter.remnants.values()]
    return GateAwareModel(
        ErrorModel(*sizes, errors), kicks, ErrorModel(*sizes, unsplit), loose, made_up
    )
