"""Dense matrices modulo a prime power, with as many entries in a machine word as fit."""

import numpy as np

from stimtwist.algebra.sparse import Array, SparseRows

_WORDS_IN_CACHE = 20_000


def entries_per_word(modulus: int) -> int:
    """Modulo a power of two, an entry takes its own bits and one for the carry of a sum."""
    return 1 if modulus % 2 else 64 // modulus.bit_length()


class PackedRows:
    """Column j is in word j % words of its row, at lane j // words."""

    def __init__(self, rows: SparseRows, modulus: int) -> None:
        lanes = entries_per_word(modulus)
        self._modulus, self._words = modulus, -(-rows.width // lanes)
        self._shifts = np.arange(lanes, dtype=np.int64) * modulus.bit_length()
        self._lane_mask = (1 << (modulus - 1).bit_length()) - 1
        self._word_mask = (self._lane_mask << self._shifts).sum(dtype=np.int64)
        self._matrix = np.zeros((len(rows), self._words), np.int64)
        lane, word = np.divmod(rows.columns, self._words)
        np.add.at(self._matrix, (rows.rows, word), rows.values << self._shifts[lane])

    def is_zero(self, row: int) -> bool:
        """Whether the row has no entries left."""
        return not self._matrix[row].any()

    def unpack(self, row: int) -> Array:
        """The entries of a row, with zeros after the last column."""
        return (self._matrix[row] >> self._shifts[:, None] & self._lane_mask).ravel()

    def add_below(self, row: int, column: int, change: Array) -> None:
        """To each later row, add the unpacked `change` times that row's entry in the column."""
        below, (lane, word) = self._matrix[row + 1 :], divmod(column, self._words)
        entries = below[:, word] >> self._shifts[lane] & self._lane_mask
        lanes, batch = change.reshape(-1, self._words), 1 + _WORDS_IN_CACHE // self._words
        for weight in np.unique(entries[entries > 0]):
            packed = (self._reduced(weight * lanes) << self._shifts[:, None]).sum(0, np.int64)
            targets = np.flatnonzero(entries == weight)
            for start in range(0, len(targets), batch):
                chosen = targets[start : start + batch]
                block = below[chosen]
                block += packed
                if self._modulus % 2:
                    block %= self._modulus
                else:
                    block &= self._word_mask
                below[chosen] = block

    def _reduced(self, entries: Array) -> Array:
        return entries % self._modulus if self._modulus % 2 else entries & self._lane_mask
