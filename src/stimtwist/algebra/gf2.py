"""Linear algebra over GF(2), with Python integers as bit vectors."""

from collections.abc import Iterable, Iterator, Sequence

# Above this length, one pass over the digits beats an integer operation for each bit.
_LONG = 2048


def bits(mask: int) -> list[int]:
    """The positions of the set bits, in increasing order."""
    positions = []
    if mask.bit_length() > _LONG and mask.bit_count() > 32:
        digits = f"{mask:b}"[::-1]
        position = -1
        while (position := digits.find("1", position + 1)) >= 0:
            positions.append(position)
        return positions
    while mask:
        top = mask.bit_length() - 1
        positions.append(top)
        mask ^= 1 << top
    return positions[::-1]


def mask_of(indices: Iterable[int]) -> int:
    """The sum of the unit vectors at these positions: a position given twice cancels."""
    mask = 0
    for index in indices:
        mask ^= 1 << int(index)
    return mask


class Span:
    """A growing subspace, as an echelon basis. Labels are added along with their vectors."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, tuple[int, int]] = {}  # top bit -> (vector, label)
        self._pivots = 0
        for vector in vectors:
            self.add(vector)

    def add(self, vector: int, label: int = 0) -> int | None:
        """None if the vector is independent, else the XOR of the labels of the dependency."""
        while vector:
            top = vector.bit_length() - 1
            row = self._rows.get(top)
            if row is None:
                self._rows[top] = (vector, label)
                self._pivots |= 1 << top
                return None
            vector ^= row[0]
            label ^= row[1]
        return label

    def reduce(self, vector: int) -> tuple[int, int]:
        """The least vector of the coset, and the XOR of the labels of what was subtracted."""
        label = 0
        while hits := vector & self._pivots:
            row, row_label = self._rows[hits.bit_length() - 1]
            vector ^= row
            label ^= row_label
        return vector, label

    def basis(self) -> list[int]:
        """The echelon basis, by increasing top bit."""
        return [self._rows[top][0] for top in sorted(self._rows)]

    def __contains__(self, vector: int) -> bool:
        return not self.reduce(vector)[0]

    def __len__(self) -> int:
        return len(self._rows)


def nullspace(vectors: Iterable[int]) -> list[int]:
    """A basis of the dependencies among the vectors, as masks over their indices."""
    span = Span()
    dependencies = (span.add(vector, 1 << index) for index, vector in enumerate(vectors))
    return [dependency for dependency in dependencies if dependency is not None]


def reduced_echelon(vectors: Iterable[int]) -> list[int]:
    """The one basis of the span in which no vector holds another's top bit, in increasing order."""
    reduced = Span()
    for vector in Span(vectors).basis():
        reduced.add(reduced.reduce(vector)[0])
    return reduced.basis()


def combination(sets: Sequence[frozenset[int]], members: int) -> frozenset[int]:
    """The sum of the sparse vectors that a mask selects."""
    total: frozenset[int] = frozenset()
    for member in bits(members):
        total ^= sets[member]
    return total


def local_relations(checks: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """A basis of the trivial products of checks, each from a ball around its last check."""
    masks = [mask_of(check) for check in checks]
    earlier = Span()
    on_qubit: dict[int, list[int]] = {}
    for last, check in enumerate(checks):
        if earlier.add(masks[last]) is not None:
            ball, seen, span = [last], {last}, Span()
            for position, index in enumerate(ball):
                relation = span.add(masks[index], 1 << position)
                if relation is not None and relation & 1:
                    yield sorted(ball[member] for member in bits(relation))
                    break
                fresh = {other for q in checks[index] for other in on_qubit.get(q, ())} - seen
                seen |= fresh
                ball += sorted(fresh)
        for q in check:
            on_qubit.setdefault(q, []).append(last)
