"""The places where a gate can go, and the parity of variables that it would act on there."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np

from stimtwist.algebra.problem import Reading
from stimtwist.algebra.sparse import Array
from stimtwist.detectors.complex import Complex
from stimtwist.graph.graph import Crossing
from stimtwist.text.places import Place, just_before, line_start, next_group, next_line

_SPLIT = -1  # in place of the parity of a bit on which an outcome becomes known


class Site(NamedTuple):
    """A stretch of one qubit's wire, over the places from `start` to `end` inclusive."""

    qubit: int
    bit: int
    flipped: int
    start: Place
    end: Place
    parity: int  # an index into `Sites.parities`
    crossing: Crossing | None = None  # set for the bit just after this X measurement


class Offer(NamedTuple):
    """An ansatz gate: any power of the phase 1/order, at a place from `start` to `end`."""

    order: int
    sites: tuple[Site, ...]
    start: Place
    end: Place
    controls: tuple[int, ...] = ()  # parities of earlier outcomes, as indices into `Sites.parities`

    @property
    def crosses(self) -> bool:
        return self.sites[-1].crossing is not None


class SiteTable(Sequence[Site]):
    """Sites as rows of numbers. A large search has millions, and needs few of them as objects."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        _, self.bits, _, self.starts, self.ends, self.parities = rows.T

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        """A site, or for a slice or an array of positions or of booleans, a table."""
        rows = self.rows[index]
        return Site(*rows.tolist()) if rows.ndim == 1 else SiteTable(rows)

    def __iter__(self) -> Iterator[Site]:
        return (tuple.__new__(Site, (*row, None)) for row in self.rows.tolist())


class SiteOffers(Sequence[Offer]):
    """A one-qubit gate on each site of a table, for as long as the site lasts."""

    def __init__(self, order: int, table: SiteTable) -> None:
        self.order, self.table = order, table

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, index: Any) -> Any:
        part = self.table[index]
        return self._on(part) if isinstance(part, Site) else SiteOffers(self.order, part)

    def __iter__(self) -> Iterator[Offer]:
        return map(self._on, self.table)

    def _on(self, site: Site) -> Offer:
        return tuple.__new__(Offer, (self.order, (site,), site.start, site.end, ()))


def standing(offers: Sequence[Offer]) -> tuple[Sequence[Offer], Array, Array]:
    """The offers that can stand at a tick, with their starts and their ends."""
    if isinstance(offers, SiteOffers):
        return offers, offers.table.starts, offers.table.ends
    plain = [offer for offer in offers if not (offer.controls or offer.crosses)]
    starts, ends = [offer.start for offer in plain], [offer.end for offer in plain]
    return plain, np.array(starts, np.int64), np.array(ends, np.int64)


class Sites:
    """The sites of a complex. A segment is split where a random outcome on it becomes known.

    With `readings`, gates are judged by their twist, not by their logical action. The input then
    lies in the code, so the outcomes that would say otherwise are taken to be 0.
    """

    def __init__(
        self,
        complex_: Complex,
        postselect_random: bool = False,
        readings: Sequence[Reading] | None = None,
    ) -> None:
        self.complex, self.graph = complex_, complex_.graph
        self.postselect_random, self.readings = postselect_random, readings
        self._later = {} if postselect_random else complex_.later_outcomes
        if readings is not None:
            outcomes, inputs = enumerate(complex_.outcomes), self.graph.inputs
            inner = {j for j, outcome in outcomes if outcome.free_bits.isdisjoint(inputs)}
            self._later = {bit: of & inner for bit, of in self._later.items() if of & inner}
        self._numbers: dict[frozenset[int], int] = {frozenset(): 0}
        # Numbered in time order, neighbouring parities lie close in memory all the way down.
        numbers = self._numbers
        by_bit = [numbers.setdefault(of, len(numbers)) for of in complex_.parities]
        self._number_of_bit = np.array([*by_bit, 0], np.int64)  # The last is that of NO_BIT.
        self._number_of_bit[list(self._later)] = _SPLIT
        self.parities = list(numbers)
        self._by_qubit: dict[int, list[Site]] = {}

    def number(self, parity: frozenset[int]) -> int:
        if parity not in self._numbers:
            self._numbers[parity] = len(self.parities)
            self.parities.append(parity)
        return self._numbers[parity]

    def outcomes_of(self, number: int) -> frozenset[int]:
        """The random outcomes in a parity."""
        first = self.complex.first_outcome
        return frozenset(v - first for v in self.parities[number] if v >= first)

    def table(self, qubits: Sequence[int]) -> SiteTable:
        """The sites of each qubit in time order, without those on which no variable acts."""
        by_qubit = [self.graph.segments.get(qubit, []) for qubit in qubits]
        counts = np.array([len(segments) for segments in by_qubit], np.int64)
        fields = list(chain.from_iterable(chain.from_iterable(by_qubit)))
        starts, bits, flipped = (np.array(fields[k::4], np.int64) for k in range(3))
        ends = cast(Array, just_before(cast(Place, np.roll(starts, -1))))
        ends[np.cumsum(counts)[counts > 0] - 1] = self.graph.end
        numbers = self._number_of_bit[bits]
        if any(hidden_turns := fields[3::4]):
            numbers[np.array(hidden_turns) != ""] = 0
        owners = np.repeat(np.array(qubits, np.int64), counts)
        rows = np.column_stack([owners, bits, flipped, starts, ends, numbers])
        is_split = numbers == _SPLIT
        pieces = [list(self._split(*row[:5])) for row in rows[is_split].tolist()]
        copies = (numbers != 0).astype(np.int64)
        copies[is_split] = [len(sites) for sites in pieces]
        rows = np.repeat(rows, copies, axis=0)
        split = [site[:6] for sites in pieces for site in sites]
        rows[rows[:, 5] == _SPLIT] = np.array(split, np.int64).reshape(-1, 6)
        return SiteTable(rows)

    def on(self, qubit: int) -> list[Site]:
        """One qubit's part of the table."""
        if qubit not in self._by_qubit:
            self._by_qubit[qubit] = list(self.table([qubit]))
        return self._by_qubit[qubit]

    def _split(
        self, qubit: int, bit: int, flipped: int, start: Place, end: Place
    ) -> Iterator[Site]:
        places, first = self.complex.outcome_places, self.complex.first_outcome
        later = sorted(self._later[bit])
        while start <= end:
            later = later[bisect_left(later, start, key=places.__getitem__) :]
            stop = min(end, places[later[0]]) if later else end
            if parity := self.complex.parities[bit].union([first + j for j in later]):
                yield Site(qubit, bit, flipped, start, stop, self.number(parity))
            # A line of measurements is entered only where the segment ends inside it.
            start = next_group(end) if stop == end else min(next_line(stop), end)

    def at(self, qubit: int, place: Place) -> Site | None:
        sites = self.on(qubit)
        index = bisect_right(sites, place, key=lambda site: site.start) - 1
        return sites[index] if index >= 0 and place <= sites[index].end else None

    def after(self, crossing: Crossing) -> Site | None:
        """The bit after an X measurement, prepared early: just before the measurement's line."""
        place = line_start(crossing.place)
        first = self.complex.first_outcome
        later = self._later.get(crossing.after, ())
        parity = self.complex.parities[crossing.after].union([first + j for j in later])
        if not parity:
            return None
        return Site(crossing.qubit, crossing.after, 0, place, place, self.number(parity), crossing)
