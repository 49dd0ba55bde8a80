"""From the effects in shots to their bit-packed detectors and observables."""

import numpy as np
from numpy.typing import NDArray

from stimtwist.algebra.sparse import offsets
from stimtwist.faults.leftovers import STEPS_PER_PROBE
from stimtwist.faults.quadratic import WORD
from stimtwist.faults.rows import Rows, run_starts
from stimtwist.faults.sparse import SparseModel
from stimtwist.sampling.clusters import Batch, Tables, write_shots
from stimtwist.sampling.hits import STEPS_PER_HIT, Hits, random_words
from stimtwist.sampling.records import BYTE_BIT, COINS_PER_WORD
from stimtwist.support.jit import STEPS_PER_ENTRY, run

_MOST_PAIRED = 512  # the number of shifts whose pairs get records
_PAIRED_SHARE = 0.5  # No pair does unless those shifts make up this much of all hits on gates.
_STORE_SIZE = 3 << 23  # Above this many entries, the records are dropped and made again as needed.

Bytes = NDArray[np.uint8]


def _strokes(places: Rows) -> Rows:
    """Rows of bits as rows of their nonzero bytes."""
    positions, owners = places.entries >> 3, places.owners
    firsts = run_starts(owners << BYTE_BIT | positions)
    masks = np.diff(offsets(1 << (places.entries & 7))[np.append(firsts, len(positions))])
    lengths = np.bincount(owners[firsts], minlength=len(places))
    return Rows(offsets(lengths), positions[firsts] << BYTE_BIT | masks)


class Writer:
    """Writes the shots of one table of hits. What it keeps between calls changes no result.

    Attributes:
        widths: The bytes of one shot's detectors, and of its observables.
        probe_rate: The mean number of probes that the hits of one shot flip.
    """

    def __init__(self, model: SparseModel, hits: Hits) -> None:
        self._gates = model.leftovers.gates
        self.widths = (-(-model.num_detectors // 8), -(-model.num_observables // 8))
        places = np.arange(model.flip_count, dtype=np.int64)
        places[model.num_detectors :] += -model.num_detectors % 8
        strokes = _strokes(Rows(hits.flips.starts, places[hits.flips.entries]))
        rates = np.bincount(hits.shift_row, hits.rates, len(hits.shifts))
        order = np.concatenate([[0], 1 + np.argsort(-rates[1:], kind="stable")])
        bounds = strokes.starts[hits.flip_row], strokes.starts[hits.flip_row + 1]
        effects = np.column_stack([*bounds, np.argsort(order)[hits.shift_row]]).ravel()
        shifts = hits.shifts.take(order)
        is_common = rates[order[1:_MOST_PAIRED]].sum() >= _PAIRED_SHARE * rates[1:].sum()
        paired = min(_MOST_PAIRED, len(order)) if is_common else 0
        self._tables = Tables(
            places, effects, strokes.entries, shifts.starts, shifts.entries, paired
        )
        self._records: tuple[np.ndarray, np.ndarray] | None = None  # the index and the store
        self.probe_rate = float(rates @ hits.shifts.lengths)
        self._steps_per_hit = (
            STEPS_PER_HIT + STEPS_PER_PROBE * self.probe_rate / (hits.rate or 1) / 4
        )
        self._steps = 0.0  # The work of all calls so far decides when the loop is compiled.

    def expect(self, hits: float) -> None:
        """Announces work, so that a long job is compiled from its first batch on."""
        self._steps += self._steps_per_hit * hits

    def new_buffer(self, shots: int) -> Bytes:
        """Room for the detectors of some shots, and then for their observables."""
        return np.zeros(shots * sum(self.widths), np.uint8)

    def parts(self, buffer: Bytes, shots: int) -> list[Bytes]:
        """The detectors and the observables in a buffer, one row a shot."""
        halves = np.split(buffer, [shots * self.widths[0]])
        return [half.reshape(shots, width) for half, width in zip(halves, self.widths, strict=True)]

    def _take_records(self) -> tuple[np.ndarray, np.ndarray]:
        """Hands the records to a loop. If that is interrupted, they are lost and not half made."""
        records, self._records = self._records, None
        if records is None or records[1][0] > _STORE_SIZE:
            index = np.zeros(len(self._tables.shift_starts) - 1 + self._tables.paired**2, np.int64)
            index[0] = 1
            return index, np.ones(1, np.int64)
        return records

    def write(
        self, effects: Rows, rng: np.random.Generator, buffer: Bytes, shots: int, first: int
    ) -> None:
        """Writes shots with these effects into a buffer for `shots`, from its row `first` on."""
        gates, tables, done = self._gates, self._tables, 0
        self._steps += STEPS_PER_ENTRY * (
            sum(map(np.size, (buffer, *gates, *tables))) + tables.paired**2
        )
        self.expect(len(effects.entries))
        while done < len(effects):
            # A cluster takes a word of coins, or a few if it is wide. Seldom do they run out.
            words = (
                effects.starts[-1] - effects.starts[done] + gates.variable_count // COINS_PER_WORD
            )
            coins = random_words(rng, int(words) + 1 if len(gates.legs) else 0, WORD)
            row = first + done
            rows = (row * self.widths[0], shots * self.widths[0] + row * self.widths[1])
            batch = Batch(
                effects.starts[done:],
                effects.entries,
                coins,
                buffer,
                *rows,
                *self.widths,
            )
            written, index, store, count = run(
                write_shots,
                gates,
                tables,
                *self._take_records(),
                batch,
                work=self._steps,
                label="sampling",
            )
            self._records = index, store
            if written.dtype != buffer.dtype:  # An interpreted loop has written to a copy.
                buffer[:] = written
            done += int(count)
