"""The different effects that single faults have, and the detectors that reveal their X part."""

from dataclasses import dataclass, replace

import numpy as np

from stimtwist.algebra.sparse import Array
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel
from stimtwist.graph.steps import NO_BIT
from stimtwist.text.places import line_of


def hashes_of(rows: Rows, width: int) -> Array:
    """Equal rows have equal hashes, and two others with a chance of 2^-63."""
    return rows.hashes(np.random.default_rng(0).integers(1 << 63, size=width, dtype=np.int64))


def distinct(rows: Rows) -> tuple[Rows, Array]:
    """The different rows, and the position of each row among them."""
    hashes = hashes_of(rows, int(rows.entries.max(initial=0)) + 1)
    _, firsts, positions = np.unique(hashes, return_index=True, return_inverse=True)
    return rows.take(firsts), positions


def distinct_pairs(left: Array, right: Array) -> tuple[Array, Array]:
    """Where each different pair first occurs, and the position of each pair among those."""
    _, firsts, positions = np.unique(left << 32 | right, return_index=True, return_inverse=True)
    return firsts, positions


def empty_rows(count: int) -> Rows:
    return Rows(np.zeros(count + 1, np.int64), np.zeros(0, np.int64))


def unpacked_rows(packed: np.ndarray) -> Rows:
    """The set bits of little-endian bytes."""
    rows, columns = np.nonzero(packed)
    found, bits = np.nonzero(np.unpackbits(packed[rows, columns, None], axis=1, bitorder="little"))
    starts = np.searchsorted(rows[found], np.arange(len(packed) + 1)).astype(np.int64)
    return Rows(starts, (8 * columns[found] + bits).astype(np.int64))


def renumbered(rows: Rows, positions: Array) -> Rows:
    """Each entry replaced by its position. Those with a negative position are left out."""
    kept = rows.where(positions[rows.entries] >= 0)
    return Rows.unsorted(kept.starts, positions[kept.entries])


def positions_of(chosen: Array, count: int) -> Array:
    """For each number below `count`, its place among the chosen ones, or -1."""
    positions = np.full(count, -1, np.int64)
    positions[chosen] = np.arange(len(chosen), dtype=np.int64)
    return positions


def z_type_detectors(model: SparseModel) -> tuple[Array, Array]:
    """The detectors of Z-type records that no gate can flip, and the line of each's last record.

    They come in the order in which they are recorded. Marked outcomes are not among them.
    """
    graph = model.graph
    excluded = {*model.probes.kicks.entries.tolist(), *graph.postselected}
    found = sorted(
        (line_of(graph.records[max(records)].place), detector)
        for detector, records in enumerate(graph.detectors)
        if records
        and detector not in excluded
        and all(graph.records[record].bit != NO_BIT for record in records)
    )
    lines, detectors = np.array(found, np.int64).reshape(-1, 2).T
    return detectors, lines


def _either_of(groups: Array, chances: np.ndarray, count: int) -> np.ndarray:
    """For each group of independent events, the chance that an odd number happen."""
    biases = np.ones(count)
    np.multiply.at(biases, groups, 1 - 2 * chances)
    sums = np.bincount(groups, chances, count)
    return np.where(sums < 1e-9, sums, (1 - biases) / 2)  # The latter would lose its digits.


@dataclass(frozen=True, eq=False)
class Effects:
    """Effect k has the flips `flips[flip_row[k]]` and the shift `shifts[shift_row[k]]`.

    Attributes:
        chances: The probability of each effect.
        of_fault: The effect of each of the model's faults.
    """

    flips: Rows
    shifts: Rows
    flip_row: Array
    shift_row: Array
    chances: np.ndarray
    of_fault: Array

    @classmethod
    def of(cls, model: SparseModel) -> "Effects":
        firsts, of_fault = distinct_pairs(model.flip_row, model.shift_row)
        # The faults of one channel exclude each other, and different channels are independent.
        leaders, groups = distinct_pairs(model.channel_of, of_fault)
        chances = _either_of(
            of_fault[leaders], np.bincount(groups, model.probabilities), len(firsts)
        )
        rows = model.flip_row[firsts], model.shift_row[firsts]
        return cls(model.flips, model.shifts, *rows, chances, of_fault)

    def framed(self, frames: Rows, frame_row: Array) -> "Effects":
        """With `frames[frame_row[r]]` added to the shifts of the effects with row r of flips."""
        firsts, pairs = distinct_pairs(self.shift_row, frame_row[self.flip_row])
        shifts, positions = distinct(
            self.shifts.take(self.shift_row[firsts]) ^ frames.take(frame_row[self.flip_row[firsts]])
        )
        return replace(self, shifts=shifts, shift_row=positions[pairs])

    def without_shifts(self) -> "Effects":
        """As if every frame were right."""
        return replace(self, shifts=Rows.of([()]), shift_row=np.zeros_like(self.shift_row))

    def showing(self, is_shown: np.ndarray) -> "Effects":
        """With only some of the flips. Effects that become equal are merged."""
        flips, positions = distinct(self.flips.where(is_shown[self.flips.entries]))
        flip_row = positions[self.flip_row]
        firsts, merged = distinct_pairs(flip_row, self.shift_row)
        chances = _either_of(merged, self.chances, len(firsts))
        rows = flip_row[firsts], self.shift_row[firsts]
        return Effects(flips, self.shifts, *rows, chances, merged[self.of_fault])
