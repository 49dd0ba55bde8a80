"""The places where a gate can go, and the parity of variables that it would act on there."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from stimtwist.algebra.problem import Reading
from stimtwist.detectors.complex import Complex
from stimtwist.graph.graph import Crossing
from stimtwist.text.places import Place, just_before, line_start, next_group, next_line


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
        self._number_of_bit = [numbers.setdefault(of, len(numbers)) for of in complex_.parities]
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

    def on(self, qubit: int) -> list[Site]:
        """A qubit's sites in time order, without those on which no variable acts."""
        if qubit not in self._by_qubit:
            segments = self.graph.segments.get(qubit, [])
            ends = [*map(just_before, map(itemgetter(0), segments[1:])), self.graph.end]
            later, numbers = self._later, self._number_of_bit
            sites = self._by_qubit[qubit] = []
            for (start, bit, flipped, hidden_turn), end in zip(segments, ends, strict=False):
                if hidden_turn:
                    continue
                if bit in later:
                    sites += self._split(qubit, bit, flipped, start, end)
                elif bit >= 0 and (number := numbers[bit]):
                    sites.append(
                        tuple.__new__(Site, (qubit, bit, flipped, start, end, number, None))
                    )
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
