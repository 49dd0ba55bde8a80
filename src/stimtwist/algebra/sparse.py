"""Sparse integer matrices, stored row by row in flat arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stimtwist.support.jit import Ints, grown, hot, run, zeros

Array: TypeAlias = NDArray[np.int64]
Vector: TypeAlias = dict[int, int]
"""The nonzero entries of a vector, by position."""


def offsets(lengths: Array) -> Array:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths, dtype=np.int64)])


def ranges(starts: Array, lengths: Array) -> Array:
    """The integers from each start up to start + length, one run after another."""
    ends = offsets(lengths)
    return np.repeat(starts - ends[:-1], lengths) + np.arange(ends[-1], dtype=np.int64)


@hot
def _sort_into_rows(
    control: Ints, starts: Ints, rows: Ints, columns: Ints, values: Ints
) -> tuple[Ints, Ints]:
    """A counting sort, several times faster than numpy's comparison sorts."""
    ends = grown(starts, len(starts))
    sorted_columns, sorted_values = zeros(len(rows)), zeros(len(rows))
    for entry in range(len(rows)):
        place = ends[rows[entry]]
        ends[rows[entry]] = place + 1
        sorted_columns[place], sorted_values[place] = columns[entry], values[entry]
    return sorted_columns, sorted_values


@dataclass(frozen=True)
class SparseRows:
    """Row r has `values[k]` in column `columns[k]`, for k from `starts[r]` to `starts[r + 1]`."""

    starts: Array
    columns: Array
    values: Array
    width: int

    @staticmethod
    def from_vectors(
        vectors: Iterable[Mapping[int, int]], width: int, modulus: int
    ) -> "SparseRows":
        """One row for each vector."""
        vectors = list(vectors)
        lengths = np.fromiter(map(len, vectors), np.int64)
        columns = np.fromiter(chain.from_iterable(vectors), np.int64)
        if len(columns) and not 0 <= columns.min() <= columns.max() < width:
            raise ValueError(f"a vector has a position outside 0 to {width - 1}")
        values = np.fromiter((a % modulus for v in vectors for a in v.values()), np.int64)
        return SparseRows(offsets(lengths), columns, values, width).with_values(values)

    @staticmethod
    def from_entries(
        rows: Array, columns: Array, values: Array, height: int, width: int
    ) -> "SparseRows":
        """The entries sorted into their rows, in which they keep their order."""
        starts = offsets(np.bincount(rows, minlength=height))
        columns, values = run(_sort_into_rows, starts, rows, columns, values, work=3 * len(rows))
        return SparseRows(starts, columns, values, width)

    @staticmethod
    def stack(parts: Sequence["SparseRows"]) -> "SparseRows":
        """Matrices of one width, one below another."""
        if len(parts) == 1:
            return parts[0]
        return SparseRows(
            offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            parts[0].width,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Array:
        """The number of entries in each row."""
        return np.diff(self.starts)

    @property
    def rows(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int64), self.lengths)

    def vectors(self) -> Iterator[Vector]:
        """Each row in turn."""
        columns, values = self.columns.tolist(), self.values.tolist()
        for start, end in pairwise(self.starts.tolist()):
            yield dict(zip(columns[start:end], values[start:end], strict=True))

    def take(self, rows: Array) -> "SparseRows":
        """The given rows."""
        lengths = self.lengths[rows]
        entries = ranges(self.starts[rows], lengths)
        return SparseRows(offsets(lengths), self.columns[entries], self.values[entries], self.width)

    def with_values(self, values: Array) -> "SparseRows":
        """The same places with other values; zeros are dropped."""
        kept = np.flatnonzero(values)
        if len(kept) == len(values):
            return SparseRows(self.starts, self.columns, values, self.width)
        starts = np.searchsorted(kept, self.starts)
        return SparseRows(starts, self.columns[kept], values[kept], self.width)

    def transposed(self) -> "SparseRows":
        """The columns as rows, each in ascending order."""
        return SparseRows.from_entries(self.columns, self.rows, self.values, self.width, len(self))

    def merged(self, combine: np.ufunc) -> "SparseRows":
        """Each row in ascending order, with the entries that share a place combined."""
        if not len(self.columns):
            return self
        places = self.rows * self.width + self.columns
        order = np.argsort(places, kind="stable")
        firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
        values = combine.reduceat(self.values[order], firsts)
        starts = np.searchsorted(firsts, self.starts)
        return SparseRows(starts, self.columns[order[firsts]], values, self.width)
