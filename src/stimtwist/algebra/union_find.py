"""Connected components, by union-find."""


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
