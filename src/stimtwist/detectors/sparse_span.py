"""Linear algebra over GF(2) on sets, for vectors that are long but local."""


class SparseSpan:
    """A subspace spanned by sets, in echelon form by their least members.

    Each set may carry a label, a bit mask that is added up along with it.
    """

    def __init__(self) -> None:
        self.rows: dict[int, frozenset[int]] = {}
        self._labels: dict[int, int] = {}

    def copy(self) -> "SparseSpan":
        other = SparseSpan()
        other.rows.update(self.rows)
        other._labels.update(self._labels)
        return other

    def reduce(self, members: frozenset[int], label: int = 0) -> tuple[frozenset[int], int]:
        """What is left once no row can cancel the least member, and the sum of the labels."""
        while members and (least := min(members)) in self.rows:
            members ^= self.rows[least]
            label ^= self._labels[least]
        return members, label

    def relation(self, members: frozenset[int], label: int = 0) -> int | None:
        """Adds an independent set and gives None. For any other, gives the sum of the labels."""
        members, label = self.reduce(members, label)
        if not members:
            return label
        least = min(members)
        self.rows[least], self._labels[least] = members, label
        return None

    def add(self, members: frozenset[int], label: int = 0) -> bool:
        """Adds a set, and tells whether it was independent."""
        return self.relation(members, label) is None
