"""Free positions for the ancillas and flags of a memory circuit."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from stimtwist.codes.memory.schedule import Check

Positions = dict[int, tuple[float, ...]]


def with_ancillas(known: Mapping[int, tuple[float, ...]], checks: Sequence[Check]) -> Positions:
    """Adds each ancilla near the centre of its check, and then its flags near it."""
    positions = dict(known)
    taken = set(positions.values())
    near = [(check.ancilla, check.qubits or [0]) for check in checks]
    near += [(flag, [check.ancilla]) for check in checks for flag in check.flags]
    searches: dict[tuple[float, ...], Iterator[tuple[float, ...]]] = {}
    for qubit, others in near:
        if qubit not in positions:
            axes = zip(*(positions[q] for q in others), strict=True)
            centre = tuple(round(sum(axis) / len(others)) for axis in axes)
            spots = searches.setdefault(centre, _spots_near(centre))
            positions[qubit] = next(spot for spot in spots if spot not in taken)
            taken.add(positions[qubit])
    return positions


def free_spot(centre: tuple[float, ...], taken: set[tuple[float, ...]]) -> tuple[float, ...]:
    """The nearest position that is not taken, which it then is."""
    taken.add(spot := next(spot for spot in _spots_near(centre) if spot not in taken))
    return spot


@functools.cache
def _offsets(halvings: int) -> list[tuple[float, float]]:
    """The points within two steps on each axis, nearest first, on a grid halved so many times."""
    axis = [i / 2**halvings for i in range(-2 << halvings, (2 << halvings) + 1)]
    return sorted(itertools.product(axis, axis), key=lambda p: (math.hypot(*p), abs(p[1])))


def _spots_near(centre: Sequence[float]) -> Iterator[tuple[float, ...]]:
    """Positions around the centre in the first two axes, on ever finer grids."""
    for halvings in itertools.count():
        for dx, dy in _offsets(halvings):
            yield (centre[0] + dx, centre[1] + dy, *centre[2:])
