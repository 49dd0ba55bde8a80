"""Tries every single fault through a decoder, with all the flips that the gates make of it."""

import random
from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.decoding.effects import Effects, distinct
from stimtwist.decoding.error_model import NO_FLIPS, Flips
from stimtwist.decoding.gate_aware import FlipSpace, spaces_of
from stimtwist.decoding.pipeline import Pipeline
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel
from stimtwist.support.progress import progress

MOST_DIRECTIONS = 8  # Of a larger space, 2 to this power points are drawn at random.
_SHOTS_AT_ONCE = 1 << 13


class Outcomes(NamedTuple):
    """For each fault: the chance of a kept, wrong shot, and whether that chance is exact."""

    wrong: np.ndarray
    is_exact: np.ndarray


def _kept_part(space: FlipSpace, postselected: Flips) -> tuple[FlipSpace, float]:
    """The points that fire no postselected detector, and their share, which may be 0."""
    if not postselected:
        return space, 1.0

    def summed(start: Flips, members: int) -> Flips:
        for member in bits(members):
            start ^= space.directions[member]
        return start

    fired = Span()
    silent = [fired.add(mask_of(d & postselected), 1 << k) for k, d in enumerate(space.directions)]
    rest, members = fired.reduce(mask_of(space.offset & postselected))
    directions = [summed(NO_FLIPS, members) for members in silent if members is not None]
    return FlipSpace(summed(space.offset, members), directions), 0.0 if rest else 0.5 ** len(fired)


def _tried_points(space: FlipSpace, chance: random.Random) -> Iterator[Flips]:
    if len(space.directions) <= MOST_DIRECTIONS:
        yield from space.points()
        return
    for _ in range(2**MOST_DIRECTIONS):
        point = space.offset
        for member in bits(chance.getrandbits(len(space.directions))):
            point ^= space.directions[member]
        yield point


def single_fault_outcomes(
    faults: SparseModel, pipeline: Pipeline, postselected: Set[int]
) -> Outcomes:
    effects = Effects.of(faults)
    if pipeline.frames:
        effects = pipeline.frames.applied_to(effects)
    spaces = list(spaces_of(faults, effects.shifts))
    flips, watched = list(map(frozenset, effects.flips)), frozenset(postselected)
    # Many effects are the same once the frames are added.
    numbers: dict[tuple[int, int], int] = {}
    pairs = zip(effects.flip_row.tolist(), effects.shift_row.tolist(), strict=True)
    of_effect = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs], np.int64)
    wrong, is_exact = np.zeros(len(numbers)), np.ones(len(numbers), np.bool_)
    points: list[Flips] = []
    owners: list[int] = []
    shares: list[float] = []

    def decode_points() -> None:
        shots, positions = distinct(Rows.of(points))
        decoded = pipeline.decode(shots, pipeline.frames_of(shots))
        actual = shots.split(faults.num_detectors)[1].packed(faults.num_observables)
        failed = decoded.failed | (decoded.flips != actual).any(axis=1) & ~decoded.discarded
        np.add.at(wrong, np.array(owners, np.int64), np.array(shares) * failed[positions])
        del points[:], owners[:], shares[:]

    chance = random.Random(0)
    with progress("Decoding single faults", len(numbers)) as bar:
        for (flip_row, shift_row), number in numbers.items():
            offset, directions = spaces[shift_row]
            space, share = _kept_part(FlipSpace(offset ^ flips[flip_row], directions), watched)
            if share:
                tried = list(_tried_points(space, chance))
                is_exact[number] = len(space.directions) <= MOST_DIRECTIONS
                points += tried
                owners += [number] * len(tried)
                shares += [share / len(tried)] * len(tried)
            if len(points) >= _SHOTS_AT_ONCE:
                decode_points()
                bar.update(number + 1 - bar.done)
        decode_points()
    of_fault = of_effect[effects.of_fault]
    return Outcomes(wrong[of_fault], is_exact[of_fault])
