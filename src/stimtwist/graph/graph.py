"""A circuit as the paper's GHZ/sum graph.

Each bit is a GHZ tensor, and each `Zero`, `Sum` and `ReadZ` step is a sum tensor.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from stimtwist.graph.steps import NO_BIT, ONE, Cut, FeedbackZ, Free, ReadX, ReadZ, Step, Sum, Zero
from stimtwist.support.wording import listing
from stimtwist.text.circuit import Circuit
from stimtwist.text.places import Place, line_of, place_at


class FixedTerm(NamedTuple):
    """A phase that the circuit already holds: `turns` when all the bits are 1."""

    turns: Fraction
    bits: tuple[int, ...]
    place: Place

    @property
    def is_pauli(self) -> bool:
        return len(self.bits) == 1 and self.turns.denominator == 2

    @property
    def is_clifford(self) -> bool:
        return self.turns.denominator * 2 ** len(self.bits) in (4, 8)


class Segment(NamedTuple):
    """From `start` until its next segment, a qubit holds `bit` (NO_BIT: nothing that is read)."""

    start: Place
    bit: int
    flipped: int
    hidden_turn: str = ""  # the axis of a quarter turn that is left out; see `quarter_turns`


class Record(NamedTuple):
    """A measurement. `bit` holds a Z-type outcome, before inversion; it is NO_BIT for X-type."""

    place: Place
    bit: int
    inverted: bool
    qubits: tuple[int, ...]


class Crossing(NamedTuple):
    """A one-qubit X-type measurement, between the bits `before` and `after`."""

    place: Place
    qubit: int
    flipped: int
    before: int
    after: int
    record: int
    resets: bool


@dataclass
class Graph:
    circuit: Circuit
    steps: list[Step] = field(default_factory=lambda: [Zero(ONE)])
    bit_count: int = 1
    terms: list[FixedTerm] = field(default_factory=list)
    cuts: list[tuple[Place, int]] = field(default_factory=list)  # place and qubit of each Cut
    # The circuit's own records, then one for each Pauli X target line of an observable.
    records: list[Record] = field(default_factory=list)
    detectors: list[frozenset[int]] = field(default_factory=list)  # their records
    detector_lines: list[int] = field(default_factory=list)
    postselected: list[int] = field(default_factory=list)  # detectors marked as random outcomes
    observables: dict[int, frozenset[int]] = field(default_factory=dict)
    segments: dict[int, list[Segment]] = field(default_factory=dict)  # by qubit
    crossings: list[Crossing] = field(default_factory=list)
    ticks: list[Place] = field(default_factory=list)  # the place of each
    line_steps: list[int] = field(default_factory=list)  # first step of each line, and of the end
    # A layer is a run of measurements with no entangling gate between: its first and end steps.
    layers: list[list[int]] = field(default_factory=list)
    idle: set[int] = field(default_factory=set)  # bits after a measurement that nothing uses
    helpers: set[int] = field(default_factory=set)  # first bits of wires that are on no qubit
    virtual: set[int] = field(default_factory=set)  # free bits that Pauli targets bring in
    inputs: dict[int, int] = field(default_factory=dict)  # open input bits, and their qubits
    outputs: dict[int, int] = field(default_factory=dict)  # bits unread at the end, and qubits
    part_of_bit: dict[int, int] = field(default_factory=dict)  # frame part of each bit not a sum

    @property
    def end(self) -> Place:
        """The place after the last line."""
        return place_at(len(self.line_steps) - 1)

    @cached_property
    def moments(self) -> list[Place]:
        """Where a layer of gates can stand: at the ticks, or without any, before each line."""
        acting = (k for k, (a, b) in enumerate(pairwise(self.line_steps)) if a < b)
        return self.ticks or [place_at(index) for index in acting] + [self.end]

    def declared(self) -> list[frozenset[int]]:
        """The records of each detector, and then of each observable in order of index."""
        return self.detectors + [self.observables[index] for index in sorted(self.observables)]

    def cut_lines(self) -> str:
        """The user's lines that hold a cut, for a message."""
        return listing(sorted({self.line_at(place) for place, _ in self.cuts} - {0}) or [0], 5)

    def segment_at(self, qubit: int, place: Place) -> Segment | None:
        """What a qubit holds at a place; None if no gate ever touches the qubit."""
        segments = self.segments.get(qubit)
        if not segments:
            return None
        return segments[bisect_right(segments, place, key=lambda segment: segment.start) - 1]

    def tick_at(self, place: Place) -> int:
        """The last tick at or before a place; -1 before the first."""
        return bisect_right(self.ticks, place) - 1

    def line_at(self, place: Place) -> int:
        """The line number in the user's file."""
        lines = self.circuit.unrolled()
        return lines[min(line_of(place), len(lines) - 1)].line

    def propagate(
        self, seeds: Mapping[int, Any], empty: Any, one: Any = None, keep: Set[int] | None = None
    ) -> list[Any]:
        """Every bit's value, given those of the free bits. Values are sets or bit masks.

        To save memory, only the bits in `keep` and the records are sure to hold theirs.
        """
        values = [empty] * self.bit_count
        if one is not None:
            values[ONE] = one
        for bit, value in seeds.items():
            values[bit] = value
        for step in self.steps:
            if isinstance(step, Sum):
                held, added = values[before := step.before], values[step.control]
                values[step.bit] = held ^ added if held and added else held or added
                if keep is not None and before not in keep:
                    values[before] = empty
            elif isinstance(step, ReadZ):
                values[step.outcome] = values[step.bit]
        return values

    def parities(self, histories: Iterable[Iterable[int]]) -> list[frozenset[int]]:
        """For each bit, the histories that hold it. A history is given by its free bits."""
        seeds: dict[int, list[int]] = {}
        for number, history in enumerate(histories):
            for bit in history:
                seeds.setdefault(bit, []).append(number)
        return self.propagate({bit: frozenset(of) for bit, of in seeds.items()}, frozenset())

    def all_terms(self) -> list[FixedTerm]:
        """The fixed terms, those of the cuts included."""
        cuts = ((step.before, step.bit) for step in self.steps if isinstance(step, Cut))
        if not self.cuts:
            return list(self.terms)
        return self.terms + [
            FixedTerm(Fraction(1, 2), bits, place)
            for bits, (place, _) in zip(cuts, self.cuts, strict=True)
        ]

    def readings(self, values: list[Any], empty: Any) -> list[Any]:
        """By record: which histories read it, given those that hold each bit. X-type only."""
        read = [empty] * len(self.records)
        for step in self.steps:
            if isinstance(step, (ReadX, FeedbackZ)):
                read[step.record] = read[step.record] ^ values[step.bit]
                if isinstance(step, ReadX) and step.after != NO_BIT:
                    read[step.record] = read[step.record] ^ values[step.after]
        return read

    def free_bits(self) -> list[int]:
        """The bits that take both values, in time order. A history is a choice of them."""
        return [bit for bit in self.freed_bits() if bit not in self.idle]

    def freed_bits(self) -> list[int]:
        """The free bits and the idle ones, in time order."""
        return [step.bit for step in self.steps if type(step) is Free or type(step) is Cut]
