"""A place in the plane for every qubit, whatever coordinates the circuit gives."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

# Where the third axis may point; the view that keeps the qubits furthest apart is taken.
_SLANTS = list(itertools.product((0.5, 0.4, 1 / 3, 0.25, 0.2), (1 / 3, 0.25, 0.2, 0.15, 0.1)))
_LONGEST_ROW = 16
MOST_LAYERS = 6


def layout(qubits: Iterable[int], coordinates: Mapping[int, Sequence[float]]) -> dict[int, complex]:
    """Positions x + iy from 0 up, with y pointing down and the nearest qubits about 1 apart.

    Qubits without coordinates of their own stand in rows under the others, in order of number.
    """
    qubits = sorted(qubits)
    owners: dict[tuple[float, ...], int] = {}
    for qubit in qubits:
        if (place := coordinates.get(qubit)) and all(abs(value) < 1e100 for value in place):
            owners.setdefault((*place, 0.0, 0.0)[:3], qubit)
    placed = dict(zip(owners.values(), _flattened(list(owners)), strict=True))
    rest = [qubit for qubit in qubits if qubit not in placed]
    width = max((int(place.real / 1.5) + 1 for place in placed.values()), default=0)
    top = max((place.imag + 1.5 for place in placed.values()), default=0)
    rows = _rows(len(rest), max(width, math.ceil(math.sqrt(len(rest)))))
    return placed | {q: place + top * 1j for q, place in zip(rest, rows, strict=True)}


def layers(coordinates: Mapping[int, Sequence[float]]) -> dict[int, float]:
    """Each qubit's third coordinate, if that sorts them into a few layers on top of each other."""
    points = {qubit: tuple(point[:3]) for qubit, point in coordinates.items() if len(point) > 2}
    distinct = set(points.values())
    overlap = len({point[:2] for point in distinct}) < len(distinct)
    few = len({point[2] for point in distinct}) <= MOST_LAYERS
    return {qubit: point[2] for qubit, point in points.items()} if overlap and few else {}


def _rows(count: int, width: int) -> list[complex]:
    return [1.5 * complex(k % width, k // width) for k in range(count)]


def _flattened(places: list[tuple[float, ...]]) -> list[complex]:
    if len(places) < 2:
        return [0j] * len(places)
    axes = [axis - axis.min() for axis in np.array(places).T if np.ptp(axis)]
    if len(axes) == 1 and len(places) > 2 * _LONGEST_ROW:
        rows = _rows(len(places), max(_LONGEST_ROW, math.isqrt(len(places))))
        return [rows[rank] for rank in axes[0].argsort().argsort()]
    flat = axes[0] + 1j * (axes[1] if len(axes) > 1 else 0)
    spots, heights = np.unique(flat), np.unique(axes[-1])
    if len(axes) == 3 and len(spots) < len(flat) and len(heights) <= MOST_LAYERS:
        # The qubits of one spot stay together, on a short diagonal.
        step = least_distance(spots) * (1 - 1j) * 0.9 / len(heights)
        flat = flat + np.searchsorted(heights, axes[2]) * step
    elif len(axes) == 3:
        flat = max((flat + axes[2] * complex(x, -y) for x, y in _SLANTS), key=least_distance)
    flat -= complex(flat.real.min(), flat.imag.min())
    # A few qubits that nearly coincide must not blow the picture up.
    floor = np.abs(flat).max() / max(8 * math.sqrt(len(flat)), 2 * _LONGEST_ROW)
    return [complex(place) for place in flat / max(least_distance(flat), floor)]


def least_distance(places: Iterable[complex]) -> float:
    """The distance between the two nearest places; infinite if there is only one."""
    from scipy.spatial import KDTree

    points = [(place.real, place.imag) for place in places]
    return float(KDTree(points).query(points, 2)[0][:, 1].min()) if points else math.inf
