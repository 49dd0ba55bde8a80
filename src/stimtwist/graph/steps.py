"""The steps of a graph: a straight-line program over the Z-basis bits of wire segments.

Bits are numbered. Each is made by one step and used up by at most one later step; in between,
other steps may look at it. Steps are never changed, but are not frozen, which would slow them.
"""

from dataclasses import dataclass

ONE = 0  # The bit that is always 1. Histories are differences, so they are 0 on it.
NO_BIT = -1


@dataclass(slots=True)
class Sum:
    """A CX: makes `bit` = `before` + `control`, and uses up `before`."""

    bit: int
    before: int
    control: int


@dataclass(slots=True)
class Zero:
    """A Z reset: makes a bit that is 0."""

    bit: int


@dataclass(slots=True)
class Free:
    """An X reset: makes a bit that takes both values."""

    bit: int


@dataclass(slots=True)
class ReadZ:
    """A Z measurement of `bit`, which lives on. Makes the bit `outcome`, a copy of it."""

    bit: int
    outcome: int
    record: int


@dataclass(slots=True)
class ReadX:
    """An X measurement, which uses up `bit`. The qubit then holds `after`, which may be NO_BIT."""

    bit: int
    after: int
    record: int


@dataclass(slots=True)
class Drop:
    """Uses up a bit that nothing reads: at the end, or at a reset, which then makes `after`."""

    bit: int
    after: int = NO_BIT


@dataclass(slots=True)
class FeedbackZ:
    """Applies Z to a bit if an X-type record is 1."""

    bit: int
    record: int


@dataclass(slots=True)
class Cut:
    """An H that fits no Hadamard frame: uses up `before`, frees `bit`, adds before * bit / 2."""

    bit: int
    before: int


@dataclass(slots=True)
class ApplyTerm:
    """Adds the phase of `Graph.terms[number]`."""

    number: int


@dataclass(slots=True)
class PeekZ:
    """An observable includes the Z operator of a bit, with no measurement."""

    bit: int
    observable: int


Step = Sum | Zero | Free | ReadZ | ReadX | Drop | FeedbackZ | Cut | ApplyTerm | PeekZ
