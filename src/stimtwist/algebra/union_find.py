"""Connected components, by union-find."""

from collections.abc import Iterable, Sequence


class ParityUnionFind:
    """Union-find in which each item also has a parity relative to its root, the least item."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))
        self._parity = [0] * size

    def find(self, item: int) -> tuple[int, int]:
        """The item's root, and 1 if their parities differ."""
        parent, parity, total = self._parent, self._parity, 0
        while (above := parent[item]) != item:
            parity[item] ^= parity[above]
            parent[item] = parent[above]
            total ^= parity[item]
            item = parent[item]
        return item, total

    def join(self, first: int, second: int, differ: int = 0) -> None:
        """Ties two items together, unless they are tied already."""
        if self._parent[first] == self._parent[second]:
            return
        (a, parity_a), (b, parity_b) = self.find(first), self.find(second)
        if a != b:
            self._parent[max(a, b)] = min(a, b)
            self._parity[max(a, b)] = parity_a ^ parity_b ^ differ


def component_labels(sets: Iterable[Sequence[int]]) -> dict[int, int]:
    """For each member of the sets, a label that it shares with all that they link it to."""
    listed = list(sets)
    index = {member: k for k, member in enumerate({m for members in listed for m in members})}
    parts = ParityUnionFind(len(index))
    for members in listed:
        for member in members[1:]:
            parts.join(index[members[0]], index[member])
    return {member: parts.find(k)[0] for member, k in index.items()}
