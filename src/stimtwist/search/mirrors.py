"""The mirror lines of a layout of qubits, along which a code or a circuit can be folded."""

from collections import Counter
from collections.abc import Mapping, Sequence


def mirror_pairings(coordinates: Mapping[int, Sequence[float]]) -> list[dict[int, int]]:
    """A layout's reflections in the axes and diagonals, those that pair up most qubits first.

    Each maps a qubit to its image, both ways round. A qubit on the mirror maps to itself, and one
    without an image is left out. The first two coordinates are reflected; any others are kept.
    """
    points = {qubit: (*point, 0)[: max(2, len(point))] for qubit, point in coordinates.items()}
    pairings = []
    for a, b in ((1, -1), (1, 1), (1, 0), (0, 1)):
        # A reflection keeps a qubit on its line across the mirror and turns its offset round.
        lines: dict[tuple[float, ...], dict[int, int]] = {}
        for qubit, point in sorted(points.items()):
            if len(point) >= 2:
                x, y, *rest = (round(value * 10_000) for value in point)
                lines.setdefault((b * x - a * y, *rest), {}).setdefault(a * x + b * y, qubit)
        votes = Counter(s + t for line in lines.values() for s in line for t in line)
        most = max(votes.values(), default=0)
        for centre in sorted(centre for centre, count in votes.items() if count == most)[:4]:
            pairing = {
                qubit: line[centre - offset]
                for line in lines.values()
                for offset, qubit in line.items()
                if centre - offset in line
            }
            if pairing not in pairings and any(q != image for q, image in pairing.items()):
                pairings.append(pairing)
    return sorted(pairings, key=len, reverse=True)
