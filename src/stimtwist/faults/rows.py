"""Sparse vectors over GF(2), many at once in two flat arrays."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stimtwist.algebra.sparse import Array, offsets, ranges

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_COLUMN_BITS = 32
_ENTRIES_AT_ONCE = 1 << 18  # bounds the temporary arrays of `sums`


def run_starts(values: np.ndarray) -> Array:
    """Where each run of equal values starts."""
    is_new = np.ones(len(values), np.bool_)
    is_new[1:] = values[1:] != values[:-1]
    return np.flatnonzero(is_new)


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r is the set `entries[starts[r]:starts[r + 1]]`, in increasing order."""

    starts: Array
    entries: Array

    @classmethod
    def of(cls, sets: Sequence[Collection[int]]) -> "Rows":
        """One row for each collection. An entry given twice cancels."""
        lengths = np.fromiter(map(len, sets), np.int64, len(sets))
        entries = np.fromiter(chain.from_iterable(sets), np.int64, int(lengths.sum()))
        return cls.unsorted(offsets(lengths), entries)

    @classmethod
    def unsorted(cls, starts: Array, entries: Array) -> "Rows":
        """From rows whose entries come in any order. An entry given twice cancels."""
        raw = cls(starts, entries[: starts[-1]])
        return cls.from_pairs(raw.owners, raw.entries, len(raw))

    @classmethod
    def from_pairs(cls, rows: Array, entries: Array, count: int) -> "Rows":
        """`count` rows, from the row of each entry. A pair given twice cancels."""
        keys = rows << _COLUMN_BITS | entries
        keys.sort()
        first = run_starts(keys)
        if len(first) < len(keys):
            keys = keys[first[np.diff(first, append=len(keys)) & 1 == 1]]
        lengths = np.bincount(keys >> _COLUMN_BITS, minlength=count)
        return cls(offsets(lengths), keys & (1 << _COLUMN_BITS) - 1)

    @classmethod
    def stacked(cls, parts: Sequence["Rows"]) -> "Rows":
        """The rows of one or more tables, one table after another."""
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(offsets(lengths), np.concatenate([part.entries for part in parts]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> Array:
        return self.entries[self.starts[row] : self.starts[row + 1]]

    def __iter__(self) -> Iterator[list[int]]:
        entries = self.entries.tolist()
        return (entries[start:end] for start, end in pairwise(self.starts.tolist()))

    def __xor__(self, other: "Rows") -> "Rows":
        if len(other) != len(self):
            raise ValueError(f"Cannot add {len(other)} rows to {len(self)}.")
        rows = np.concatenate([self.owners, other.owners])
        return Rows.from_pairs(rows, np.concatenate([self.entries, other.entries]), len(self))

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int64), self.lengths)

    def take(self, rows: Array) -> "Rows":
        """These rows, in this order."""
        rows = np.asarray(rows, np.int64)
        starts = self.starts[rows]
        lengths = self.starts[rows + 1] - starts
        return Rows(offsets(lengths), self.entries[ranges(starts, lengths)])

    def where(self, kept: NDArray[np.bool_]) -> "Rows":
        """The same rows, with only the entries for which `kept` is true."""
        return Rows(offsets(kept.astype(np.int64))[self.starts], self.entries[kept])

    def split(self, boundary: int) -> tuple["Rows", "Rows"]:
        """The entries below a boundary, and the others counted from it."""
        below = self.entries < boundary
        above = self.where(~below)
        return self.where(below), Rows(above.starts, above.entries - boundary)

    def transposed(self, width: int) -> "Rows":
        """For each possible entry, the rows that hold it."""
        return Rows.from_pairs(self.entries, self.owners, width)

    def sums(self, sets: "Rows") -> "Rows":
        """For each set of row numbers, the XOR of those rows. The sets need not be sorted."""
        lengths = self.starts[sets.entries + 1] - self.starts[sets.entries]
        before = offsets(lengths)[sets.starts]
        cuts = [*run_starts(before // _ENTRIES_AT_ONCE).tolist(), len(sets)]
        parts = []
        for first, last in pairwise(cuts):
            terms = self.take(sets.entries[sets.starts[first] : sets.starts[last]])
            parts.append(Rows.unsorted(before[first : last + 1] - before[first], terms.entries))
        return Rows.stacked(parts)

    def hashes(self, keys: Array) -> Array:
        """For each row, the XOR of the keys of its entries."""
        running = np.zeros(len(self.entries) + 1, np.int64)
        np.bitwise_xor.accumulate(keys[self.entries], out=running[1:])
        return running[self.starts[1:]] ^ running[self.starts[:-1]]

    def to_csr(self, width: int) -> "csr_matrix":
        """As a scipy matrix of bytes."""
        from scipy.sparse import csr_matrix

        ones = np.ones(len(self.entries), np.uint8)
        return csr_matrix((ones, self.entries, self.starts), shape=(len(self), width))

    def packed(self, width: int) -> NDArray[np.uint8]:
        """The entries below `width`, as bytes in little-endian bit order."""
        shown = self.where(self.entries < width)
        result = np.zeros((len(self), -(-width // 8)), np.uint8)
        bits = (1 << (shown.entries & 7)).astype(np.uint8)
        np.add.at(result.reshape(-1), shown.owners * result.shape[1] + (shown.entries >> 3), bits)
        return result
