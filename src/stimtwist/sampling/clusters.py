"""From the faults of shots to their bytes, one cluster of interacting faults at a time.

The footprint of a shift is the set of variables on which its gates leave anything. Shifts with
disjoint footprints leave independent flips. So a shot falls into clusters, and the affine space of
each single shift, and of each pair of common ones, is worked out once and kept.

A stroke is one step in writing a shot: XOR a mask into one of its bytes if a certain coin is 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stimtwist.algebra.sparse import Array, offsets
from stimtwist.faults.gauss_sums import add_shift, build, has_error, sum_out, workspace, write_space
from stimtwist.faults.leftovers import STEPS_PER_PROBE
from stimtwist.faults.quadratic import WORD
from stimtwist.faults.rows import Rows, run_starts
from stimtwist.faults.sparse import SparseModel
from stimtwist.sampling.hits import STEPS_PER_HIT, Hits
from stimtwist.support.jit import STOP, Ints, grown, hot, lean, run, zeros

_COIN_SHIFT, _BYTE_SHIFT = 8, 14  # A stroke is a byte's position, a coin and a mask. Coin 0 is 1.
_MOST_PAIRED = 512  # the number of shifts whose pairs are kept
_PAIRED_SHARE = 0.5  # No pairs are kept unless those shifts make up this much of all hits on gates.
_MOST_STROKES = 1 << 23  # in the store, which is emptied when it is full
_UNKNOWN, _TOO_WIDE = 0, -1  # in place of the position of a space in the store


def _in_words(rows: Rows, width: int) -> tuple[Array, Array, Array]:
    """Rows as their nonzero words of `width` bits: starts, and each word's position and mask."""
    positions, owners = rows.entries // width, rows.owners
    firsts = run_starts(owners << 32 | positions)
    masks = np.diff(offsets(1 << rows.entries % width)[np.append(firsts, len(positions))])
    return offsets(np.bincount(owners[firsts], minlength=len(rows))), positions[firsts], masks


class Clusters:
    """Writes the shots of one table of hits. What it keeps between calls changes no result."""

    def __init__(self, model: SparseModel, hits: Hits) -> None:
        self._leftovers = leftovers = model.leftovers
        self.widths = (-(-model.num_detectors // 8), -(-model.num_observables // 8))
        self._places = np.arange(model.flip_count, dtype=np.int64)  # of each flip's bit in a shot
        self._places[model.num_detectors :] += -model.num_detectors % 8
        starts, positions, masks = _in_words(
            Rows(hits.flips.starts, self._places[hits.flips.entries]), 8
        )
        self._strokes = positions << _BYTE_SHIFT | masks

        # Shifts are numbered by falling rate, from 1. Number 0 is for those that leave nothing.
        footprints = leftovers.footprints(hits.shifts)
        rates = np.bincount(hits.shift_row, hits.rates, len(hits.shifts))
        active = np.flatnonzero(footprints.lengths)
        order = np.concatenate([[0], active[np.argsort(-rates[active], kind="stable")]])
        numbers = np.zeros(len(hits.shifts), np.int64)
        numbers[order] = np.arange(len(order))
        self._effects = np.column_stack(
            [starts[hits.flip_row], starts[hits.flip_row + 1], numbers[hits.shift_row]]
        ).ravel()
        self._shifts = hits.shifts.take(order)
        starts, positions, masks = _in_words(footprints.take(order), WORD)
        self._footprints = Rows(2 * starts, np.column_stack([positions, masks]).ravel())
        is_common = rates[order[1:_MOST_PAIRED]].sum() >= _PAIRED_SHARE * rates[active].sum()
        self._paired = min(_MOST_PAIRED, len(order)) if is_common else 0
        self._index = np.zeros(len(order) + self._paired**2, np.int64)
        self._store = np.ones(1, np.int64)
        mean_probes = float(rates @ hits.shifts.lengths) / (hits.rate or 1)
        self._steps_per_hit = STEPS_PER_HIT + STEPS_PER_PROBE * mean_probes / 4
        self._steps = 0.0  # The work of all calls so far decides when the loop is compiled.

    def expect(self, hits: float) -> None:
        """Announces work, so that a long job is compiled from its first batch on."""
        self._steps += self._steps_per_hit * hits

    def new_buffer(self, shots: int) -> NDArray[np.uint8]:
        """Room for the detectors of some shots, and then for their observables."""
        return np.zeros(shots * sum(self.widths), np.uint8)

    def parts(self, buffer: NDArray[np.uint8], shots: int) -> list[NDArray[np.uint8]]:
        """The detectors and the observables in a buffer, one row a shot."""
        halves = np.split(buffer, [shots * self.widths[0]])
        return [half.reshape(shots, width) for half, width in zip(halves, self.widths, strict=True)]

    def write(
        self,
        effects: Rows,
        rng: np.random.Generator,
        buffer: NDArray[np.uint8],
        shots: int,
        first: int,
    ) -> None:
        """Writes shots with these effects into a buffer for `shots`, from its row `first` on."""
        leftovers, done = self._leftovers, 0
        tables = (
            *(
                *leftovers.form,
                leftovers.variable_count,
                self._places,
                self._effects,
                self._strokes,
            ),
            *(self._shifts.starts, self._shifts.entries),
            *(self._footprints.starts, self._footprints.entries, self._paired),
        )
        self._steps += len(buffer) + sum(np.size(table) for table in tables) + len(self._index)
        self.expect(len(effects.entries))
        while done < len(effects):
            # A cluster takes a word of coins, or a few if it is wide. Seldom do they run out.
            words = effects.starts[-1] - effects.starts[done] + leftovers.variable_count // WORD
            coins = rng.bit_generator.random_raw(words if len(self._shifts) > 1 else 0)
            coins >>= np.uint64(64 - WORD)
            row = first + done
            rows = (row * self.widths[0], shots * self.widths[0] + row * self.widths[1])
            index, store = self._index, self._store
            self._index, self._store = np.zeros_like(index), np.ones(1, np.int64)  # if interrupted
            written, self._index, self._store, count = run(
                _write,
                *tables,
                *(index, store, effects.starts[done:], effects.entries, coins.view(np.int64)),
                *(buffer, *rows, *self.widths),
                work=self._steps,
                label="sampling",
            )
            if written.dtype != buffer.dtype:  # An interpreted loop has written to a copy.
                buffer[:] = written
            done += count


@lean
def _root(parents: Ints, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@lean
def _link(footprints: Any, shifts: Ints, count: int, scratch: Any) -> None:
    """Splits shifts[:count] into clusters: chains of `following`, from their own parents."""
    starts, words = footprints
    parents, following, latest, claims = scratch
    end = 1
    for member in range(count):
        parents[member], following[member] = member, -1
        for entry in range(starts[shifts[member]], starts[shifts[member] + 1], 2):
            position, mask = words[entry], words[entry + 1]
            claim = latest[position]  # A claim is a mask, its owner, and the word's claim before.
            claims[end], claims[end + 1], claims[end + 2] = mask, member, claim
            latest[position] = end
            end += 3
            while claim and mask:
                if claims[claim] & mask:
                    mask &= ~claims[claim]
                    parents[_root(parents, member)] = _root(parents, claims[claim + 1])
                claim = claims[claim + 2]
    for member in range(count):
        for entry in range(starts[shifts[member]], starts[shifts[member] + 1], 2):
            latest[words[entry]] = 0
        root = _root(parents, member)
        if root != member:
            following[member], following[root] = following[root], member


@hot
def _keep(form: Any, space: Any, gates: int, places: Ints, store: Ints) -> tuple[Ints, int]:
    """Appends a space to the store, which ends at store[0]: where it ends, then its strokes."""
    pairs, length, directions = write_space(form, space, gates, len(places), zeros(0), 0)
    if directions > WORD:
        return store, _TOO_WIDE
    start = store[0]
    if start + length + 1 > len(store):
        store = grown(store, 2 * (start + length + 1))
    end = start + 1
    for entry in range(0, length, 2):
        place = places[pairs[entry]]
        stroke = place >> 3 << _BYTE_SHIFT | pairs[entry + 1] << _COIN_SHIFT
        same = end - 1
        while same > max(start, end - 8) and store[same] >> _COIN_SHIFT != stroke >> _COIN_SHIFT:
            same -= 1
        if same > max(start, end - 8):
            store[same] |= 1 << (place & 7)
        else:
            store[end] = stroke | 1 << (place & 7)
            end += 1
    store[0] = store[start] = end
    return store, start


@hot
def _write(
    control: Ints,
    f0: Ints,
    f1: Ints,
    f2: Ints,
    f3: Ints,
    f4: Ints,
    variable_count: int,
    places: Ints,
    effects: Ints,
    strokes: Ints,
    shift_starts: Ints,
    probes: Ints,
    footprint_starts: Ints,
    footprint_words: Ints,
    paired: int,
    index: Ints,
    store: Ints,
    starts: Ints,
    members: Ints,
    coins: Ints,
    out: Ints,
    detector_row: int,
    observable_row: int,
    detector_width: int,
    observable_width: int,
) -> Any:
    """(out, index, store, the number of shots written before the coins ran low)."""
    form, footprints = (f0, f1, f2, f3, f4), (footprint_starts, footprint_words)
    space, words = workspace(form, variable_count), variable_count // WORD + 1
    names = space[3]
    most = widest = 0
    for shot in range(len(starts) - 1):
        most = max(most, starts[shot + 1] - starts[shot])
    for shift in range(len(footprint_starts) - 1):
        widest = max(widest, footprint_starts[shift + 1] - footprint_starts[shift])
    shifts, parents, following = zeros(most + 1), zeros(most), zeros(most)
    scratch = (parents, following, zeros(words), zeros(2 * most * widest + 1))
    used = 0
    for shot in range(len(starts) - 1):
        if starts[shot] == starts[shot + 1]:
            continue
        if (
            control[STOP]
            or len(coins)
            and used + starts[shot + 1] - starts[shot] + words - 1 > len(coins)
        ):
            return out, index, store, shot
        near = detector_row + shot * detector_width
        far = observable_row + shot * observable_width - detector_width
        count = 0
        for entry in range(starts[shot], starts[shot + 1]):
            effect = 3 * members[entry]
            for stroke in range(effects[effect], effects[effect + 1]):
                byte = strokes[stroke] >> _BYTE_SHIFT
                out[byte + (near if byte < detector_width else far)] ^= strokes[stroke] & 255
            shifts[count] = effects[effect + 2]
            count += shifts[count] != 0
        if count > 1:
            _link(footprints, shifts, count, scratch)
        else:
            parents[0], following[0] = 0, -1
        for root in range(count):
            if parents[root] != root:
                continue
            first, second = shifts[root], following[root]
            key = first if second < 0 else 0  # The place 0 of the index is never used.
            if second >= 0 and following[second] < 0 and max(first, shifts[second]) < paired:
                low, high = min(first, shifts[second]), max(first, shifts[second])
                key = len(shift_starts) - 1 + low * paired + high
            if key and index[key] == _UNKNOWN:
                if store[0] > _MOST_STROKES:
                    index, store[0] = zeros(len(index)), 1
                gates = 0
                for shift in (first, 0) if second < 0 else (low, high):
                    gates = add_shift(
                        form, space, probes, shift_starts[shift], shift_starts[shift + 1], gates
                    )
                store, index[key] = _keep(form, space, gates, places, store)
            if index[key] > 0:
                tosses = coins[used] << 1 | 1
                used += 1
                for entry in range(index[key] + 1, store[index[key]]):
                    byte, toss = (
                        store[entry] >> _BYTE_SHIFT,
                        tosses >> (store[entry] >> _COIN_SHIFT & 63) & 1,
                    )
                    out[byte + (near if byte < detector_width else far)] ^= (
                        store[entry] & 255 * toss
                    )
                continue
            gates, member = 0, root
            while member >= 0:
                shift, member = shifts[member], following[member]
                gates = add_shift(
                    form, space, probes, shift_starts[shift], shift_starts[shift + 1], gates
                )
            matrix, size = build(form, space, gates)
            sum_out(matrix, size, space, coins, used)
            used += size // WORD + 1
            for variable in range(size):
                if names[variable] < len(places):
                    place = places[names[variable]]
                    byte = place >> 3
                    out[byte + (near if byte < detector_width else far)] ^= has_error(
                        space, variable
                    ) << (place & 7)
    return out, index, store, len(starts) - 1
