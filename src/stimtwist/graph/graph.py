"""The GHZ/sum graph, kept as a straight-line program over the Z-basis bits of wire segments.

Each bit is a GHZ tensor, and each ZERO, SUM and READ_Z step is a sum tensor. A bit is made by one
step and used up by at most one later step; in between, other steps may look at it.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from stimtwist.support.wording import listing
from stimtwist.text.circuit import Circuit

# A step is (kind, bit, a, b); unused slots hold -1.
SUM = 0  # bit = a + b; uses up a
ZERO = 1  # bit = 0
FREE = 2  # bit takes both values
READ_Z = 3  # bit = a, and it is record b
READ_X = 4  # record b reads, and uses up, bit; a is the bit after the measurement, or -1
DROP = 5  # bit is used up unread
KICK = 6  # X-type record b applies Z to bit
CUT = 7  # an H that fits no frame: uses up a, frees bit, and adds the phase a * bit / 2
TERM = 8  # the fixed term number a
PEEK_Z = 9  # observable b includes the Z operator of bit, with no measurement

ONE = 0  # The bit that is always 1. Histories are differences, so they are 0 on it.
Step = tuple[int, int, int, int]

# A place is the moment before one target group: line of the unrolled circuit * LINE + group.
LINE = 1 << 32


class FixedTerm(NamedTuple):
    """A phase that the circuit already holds: `turns` when all the bits are 1."""

    turns: Fraction
    bits: tuple[int, ...]
    place: int

    @property
    def is_pauli(self) -> bool:
        return len(self.bits) == 1 and self.turns.denominator == 2

    @property
    def is_clifford(self) -> bool:
        return self.turns.denominator * 2 ** len(self.bits) in (4, 8)


class Segment(NamedTuple):
    """From `start` until the qubit's next segment, it holds `bit` (-1: nothing that is read)."""

    start: int
    bit: int
    flipped: int
    twist: str = ""  # the axis of a quarter turn that the graph leaves out; see `quarter_turns`


class Record(NamedTuple):
    """A measurement. `bit` holds a Z-type outcome, before inversion; it is -1 for X-type."""

    place: int
    bit: int
    inverted: bool
    qubits: tuple[int, ...]


class Crossing(NamedTuple):
    """A one-qubit X-type measurement, between the bits `before` and `after`."""

    place: int
    qubit: int
    flipped: int
    before: int
    after: int
    record: int
    resets: bool


@dataclass
class Graph:
    circuit: Circuit
    steps: list[Step] = field(default_factory=lambda: [(ZERO, ONE, -1, -1)])
    bit_count: int = 1
    terms: list[FixedTerm] = field(default_factory=list)
    cuts: list[tuple[int, int]] = field(default_factory=list)  # place and qubit of each CUT
    # The circuit's own records, then one for each Pauli X target line of an observable.
    records: list[Record] = field(default_factory=list)
    detectors: list[frozenset[int]] = field(default_factory=list)  # their records
    detector_lines: list[int] = field(default_factory=list)
    postselected: list[int] = field(default_factory=list)  # detectors marked as random outcomes
    observables: dict[int, frozenset[int]] = field(default_factory=dict)
    segments: dict[int, list[Segment]] = field(default_factory=dict)  # by qubit
    crossings: list[Crossing] = field(default_factory=list)
    ticks: list[int] = field(default_factory=list)  # the place of each
    line_steps: list[int] = field(default_factory=list)  # first step of each line, and of the end
    # A layer is a run of measurements with no entangling gate between: its first and end steps.
    layers: list[list[int]] = field(default_factory=list)
    idle: set[int] = field(default_factory=set)  # bits after a measurement that nothing uses
    imagined: set[int] = field(default_factory=set)  # free bits that Pauli targets bring in
    inputs: dict[int, int] = field(default_factory=dict)  # open input bits, and their qubits
    outputs: dict[int, int] = field(default_factory=dict)  # bits unread at the end, and qubits
    part_of_bit: dict[int, int] = field(default_factory=dict)  # frame part of each bit not a sum

    @property
    def end(self) -> int:
        """The place after the last line."""
        return (len(self.line_steps) - 1) * LINE

    @cached_property
    def moments(self) -> list[int]:
        """Where a layer of gates can stand: at the ticks, or without any, before each line."""
        acting = (k for k, (a, b) in enumerate(pairwise(self.line_steps)) if a < b)
        return self.ticks or [index * LINE for index in acting] + [self.end]

    def cut_lines(self) -> str:
        """The user's lines that hold a cut, for a message."""
        return listing(dict.fromkeys(self.line_at(place) for place, _ in self.cuts), 5)

    def segment_at(self, qubit: int, place: int) -> Segment | None:
        """What a qubit holds at a place; None if no gate ever touches the qubit."""
        segments = self.segments.get(qubit)
        if not segments:
            return None
        return segments[bisect_right(segments, place, key=lambda segment: segment.start) - 1]

    def tick_at(self, place: int) -> int:
        """The last tick at or before a place; -1 before the first."""
        return bisect_right(self.ticks, place) - 1

    def line_at(self, place: int) -> int:
        """The line number in the user's file."""
        lines = self.circuit.unrolled()
        return lines[min(place // LINE, len(lines) - 1)].line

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
        for kind, bit, a, b in self.steps:
            if kind == SUM:
                values[bit] = values[a] ^ values[b] if values[b] else values[a]
                if keep is not None and a not in keep:
                    values[a] = empty
            elif kind == READ_Z:
                values[bit] = values[a]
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
        cuts = ((a, bit) for kind, bit, a, _ in self.steps if kind == CUT)
        return self.terms + [
            FixedTerm(Fraction(1, 2), bits, place)
            for bits, (place, _) in zip(cuts, self.cuts, strict=True)
        ]

    def readings(self, values: list[Any], empty: Any) -> list[Any]:
        """By record: which histories read it, given those that hold each bit. X-type only."""
        read = [empty] * len(self.records)
        for kind, bit, a, b in self.steps:
            if kind in (READ_X, KICK):
                read[b] = read[b] ^ values[bit] ^ (values[a] if a >= 0 else empty)
        return read

    def free_bits(self) -> list[int]:
        return [s[1] for s in self.steps if s[0] in (FREE, CUT) and s[1] not in self.idle]
