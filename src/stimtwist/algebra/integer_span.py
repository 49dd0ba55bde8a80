"""Sparse elimination over the integers, and the angles that its rows annihilate."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from heapq import heapify, heappop, heappush

from stimtwist.support.errors import InputError

Row = dict[int, int]
_WORK_LIMIT = 40_000_000  # entries touched: about ten seconds


class IntegerSpan:
    """A growing lattice of sparse integer rows, in echelon form on each row's highest column."""

    def __init__(self) -> None:
        self.rows: dict[int, Row] = {}
        self._work = 0

    def add(self, row: Mapping[int, int]) -> bool:
        """Adds a row, and tells whether the lattice grew."""
        rest = self.reduce(row)
        grew = bool(rest)
        while rest:  # Euclid's algorithm on the highest column, then on the next
            top = max(rest)
            if rest[top] < 0:
                rest = self.reduce({column: -entry for column, entry in rest.items()})
            displaced = self.rows.get(top, {})
            self.rows[top] = rest
            rest = self.reduce(displaced)
        return grew

    def reduce(self, row: Mapping[int, int]) -> Row:
        """The least non-negative remainder in each pivot column. Empty for a row of the lattice."""
        row, rest = dict(row), {}
        pending = [-column for column in row]
        heapify(pending)
        while pending:
            column = -heappop(pending)
            pivot_row = self.rows.get(column)
            if pivot_row and (times := row[column] // pivot_row[column]):
                self._work += len(pivot_row)
                for other, entry in pivot_row.items():
                    if other in row:
                        row[other] -= times * entry
                    else:
                        row[other] = -times * entry
                        heappush(pending, -other)
            if row[column]:
                rest[column] = row[column]
        if self._work > _WORK_LIMIT:
            raise too_large("the elimination fills in")
        return rest

    def complete(
        self, angles: Mapping[int, Fraction], pivots: Iterable[int]
    ) -> dict[int, Fraction]:
        """Adds an angle at each pivot, from low to high, that makes its row a whole turn."""
        angles = {column: angle for column, angle in angles.items() if angle}
        for pivot in sorted(pivots):
            if turns := -self.value(pivot, angles) % 1:
                angles[pivot] = turns / self.rows[pivot][pivot]
        return angles

    def value(self, pivot: int, angles: Mapping[int, Fraction]) -> Fraction:
        """The pivot's row applied to the angles."""
        terms = (entry * angles[c] for c, entry in self.rows[pivot].items() if c in angles)
        return sum(terms, Fraction(0))


def too_large(cause: str) -> InputError:
    """The refusal of a search over all angles."""
    return InputError(
        f"This search is too large for the ansatz ANY: {cause}.",
        "Offer gates on fewer qubits or ticks, or use the ansatz T or SQRT_T.",
    )
