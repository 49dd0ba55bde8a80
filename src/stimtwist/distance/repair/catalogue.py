"""The taps that flags may be made of, with all that the annealing needs to know of them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from stimtwist.algebra.gf2 import Span
from stimtwist.distance.exhaustive import list_of_lists
from stimtwist.distance.repair.annealing import Taps
from stimtwist.distance.repair.own_noise import TWO_QUBIT, OwnNoise
from stimtwist.distance.repair.spots import Spots
from stimtwist.distance.repair.taps import Error, Tap, TapReader, after_line, before_line
from stimtwist.distance.repair.timeline import Timeline
from stimtwist.distance.repair.trial import Threat
from stimtwist.faults.quadratic import WORD, words_for
from stimtwist.graph.graph import Graph
from stimtwist.text.instructions import groups, qubits_in
from stimtwist.text.noise import noiseless_qubits
from stimtwist.text.places import line_of

_MOST_TAPS = 20_000
_MOST_GAUGES = 4_000  # of a circuit in which it is decided what no flag can see
_SAFETY = 64  # random gauges beyond their number


def as_words(rows: np.ndarray, words: int) -> np.ndarray:
    """Rows of little-endian bytes as rows of words, in one flat array."""
    data = np.zeros((len(rows), words * WORD // 8), np.uint8)
    data[:, : rows.shape[1]] = rows
    padded = np.zeros((len(rows), words, 8), np.uint8)
    padded[:, :, : WORD // 8] = data.reshape(len(rows), words, WORD // 8)
    return padded.view("<i8").astype(np.int64).ravel()


class Catalogue:
    """Every tap on a live, noisy qubit at an open moment, or as many as are nearest to trouble.

    Attributes:
        taps: In time order.
        tables: The same, for `anneal`.
    """

    def __init__(
        self,
        timeline: Timeline,
        noise: OwnNoise,
        spots: Spots,
        graph: Graph,
        closings: Sequence[int],
        trouble: Sequence[Error],
    ) -> None:
        """`closings` are the lines before which the circuit is closed. No flag spans one."""
        self._timeline, self.reader = timeline, TapReader(timeline)
        layers = timeline.layers
        self._taps_depolarize = any(line.name == "DEPOLARIZE2" for line in noise.recipe("CX").after)
        real = {
            line_of(timeline.places[index])
            for moment, layer in enumerate(layers[:-1])
            if not noise.is_ideal[moment]
            for index in range(layer.start, layers[moment + 1].start)
        }
        mixing = [t.place for t in graph.terms if t.is_clifford and not t.is_pauli]
        is_css = real.isdisjoint(map(line_of, [*mixing, *(place for place, _ in graph.cuts)]))
        quiet = noiseless_qubits(timeline.circuit, timeline.qubits)
        taps = [
            Tap(moment, qubit, pauli)
            for moment in filter(noise.is_open, range(len(layers)))
            for qubit in timeline.qubits
            if qubit not in quiet and timeline.is_live(qubit, moment)
            for pauli in ("ZX" if is_css else "ZXY")
        ]
        self.is_whole = len(taps) <= _MOST_TAPS
        self.taps = taps = taps if self.is_whole else self._nearest(taps, trouble, spots)

        def sort(tap: Tap) -> int:
            """Flags of one type keep a circuit CSS."""
            start = layers[tap.moment].start
            segment = graph.segment_at(tap.qubit, timeline.places[start])
            is_x_type = (tap.pauli == "X") != bool(segment and segment.flipped)
            return 2 * sum(line < start for line in closings) + (is_css and is_x_type)

        def needs_tick(tap: Tap) -> bool:
            busy = tap.qubit in layers[tap.moment].tick.busy
            return busy or not noise.has_room(tap.moment, TWO_QUBIT)

        signature = as_words(self.reader.signatures(taps, WORD), 1)
        known, kinds = np.unique(signature, return_inverse=True)
        alike: list[list[int]] = [[] for _ in known]
        for number, kind in enumerate(kinds.tolist()):
            alike[kind].append(number)
        themselves = [[Error(before_line(layers[m].start), q, p)] for m, q, p in taps] or [[]]
        spare = [timeline.spare_until(q, m) for q in timeline.qubits for m in range(len(layers))]
        reaching = np.packbits(spots.reaches.T, axis=1, bitorder="little")
        stretch: dict[tuple[int, int], int] = defaultdict(int)
        for tap, own in zip(taps, signature.tolist(), strict=True):
            stretch[tap[:2]] ^= own * ord(tap.pauli) % (1 << WORD)
        self.tables = Taps(
            signature,
            np.array([stretch[tap[:2]] for tap in taps], np.int64),
            np.array([tap.moment for tap in taps], np.int64),
            np.array([spots.index[tap.qubit] for tap in taps], np.int64),
            np.array(list(map(sort, taps)), np.int64),
            np.array(list(map(needs_tick, taps)), np.int64),
            as_words(self.reader.noticed(themselves, taps), words_for(len(themselves))),
            known,
            list_of_lists(alike),
            list_of_lists(self._links(signature.tolist())),
            as_words(reaching, words_for(len(spots.reaches))),
            np.array(spare, np.int64),
            len(layers),
        )

    def _nearest(self, taps: list[Tap], trouble: Sequence[Error], spots: Spots) -> list[Tap]:
        """The taps that are the fewest layers and qubits away from a harmful fault."""
        starts = [before_line(layer.start) for layer in self._timeline.layers]
        places = {(int(np.searchsorted(starts, e.time)), spots.index[e.qubit]) for e in trouble}
        moments = np.array([tap.moment for tap in taps])
        columns = np.array([spots.index[tap.qubit] for tap in taps])
        away = np.full(len(taps), np.inf)
        for moment, qubit in places:
            ranks = np.argsort(np.argsort(spots.distances[qubit], kind="stable"))
            away = np.minimum(away, np.abs(moments - moment) + 2 * np.sqrt(ranks[columns]))
        return [taps[k] for k in np.sort(np.argsort(away, kind="stable")[:_MOST_TAPS])]

    def _links(self, signatures: list[int]) -> list[list[int]]:
        """For each tap, those around the gates that touch a tap with its signature."""
        at = defaultdict(list)
        for number, tap in enumerate(self.taps):
            at[tap.moment, tap.qubit].append(number)
        linked: dict[int, set[int]] = defaultdict(set)
        for moment, layer in enumerate(self._timeline.layers):
            for line in layer.operations:
                for group in groups(line):
                    qubits = qubits_in(group)[:3]
                    around = [k for q in qubits for m in (moment, moment + 1) for k in at[m, q]]
                    for number in around:
                        linked[signatures[number]].update(around)
        same = {signature: sorted(taps) for signature, taps in linked.items()}
        return [
            same.get(signature, [])[:: 1 + len(same.get(signature, [])) // 64]
            for signature in signatures
        ]

    def _beyond_taps(self, error: Error) -> Error:
        """A one-qubit fault before the qubit's first gate or after its last, moved past all taps.

        To tap the qubit there is no help: the tap's own noise can have the same effect.
        """
        first, last = (self._timeline.layers[self.taps[k].moment].start for k in (0, -1))
        line = (error.time + 1) // 2
        if not self._timeline.is_used(error.qubit, line, last):
            return error._replace(time=max(error.time, before_line(last)))
        if not self._timeline.is_used(error.qubit, first, line):
            return error._replace(time=min(error.time, after_line(first - 1)))
        return error

    def hidden(self, threats: Sequence[Threat]) -> list[bool]:
        """For each threat, True if it is certain that no valid flag at all can remove it."""
        if not self.taps:
            return [True] * len(threats)
        moved = cache(self._beyond_taps) if self._taps_depolarize else lambda error: error
        errors = [[moved(e) if e in t.lone else e for e in t.errors] for t in threats]
        count = self.reader.gauge_count()
        if not self.is_whole or count > _MOST_GAUGES or not errors:
            return [False] * len(errors)

        def columns(rows: np.ndarray, width: int) -> list[int]:
            flat = np.unpackbits(rows, axis=1, count=width, bitorder="little").T
            return [int.from_bytes(row.tobytes(), "big") for row in np.packbits(flat, axis=1)]

        gauges = Span(columns(self.reader.signatures(self.taps, count + _SAFETY), count + _SAFETY))
        seen = columns(self.reader.noticed(errors, self.taps), len(errors))
        return [column in gauges for column in seen]
