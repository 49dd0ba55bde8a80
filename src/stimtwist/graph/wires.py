"""When each wire of the graph begins and ends, counted in layers of measurement."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ONE, Cut, Drop, Free, ReadX, ReadZ, Sum, Zero


@dataclass
class Piece:
    """A connected piece of the graph."""

    first_epoch: int
    layers: set[int]  # those in which it is measured

    @property
    def last_layer(self) -> int:
        return max(self.layers, default=0)


class Wires:
    """A wire runs from a preparation to a measurement, and is named by its first bit.

    Layers count from 1. A wire is born in the epoch after some layer: 0 before any, and -1 if it is
    an open input. A wire that is never read dies one layer after the last.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.wire_of = wire_of = list(range(graph.bit_count))
        self.birth: dict[int, int] = {}
        self.death: dict[int, int] = {}
        self.ending: dict[int, int] = {}  # the step that ends the wire
        self.links: list[tuple[int, int]] = []
        starts = [start for start, _ in graph.layers]
        ends = [end for _, end in graph.layers]
        current = wire_of.copy()  # A Z measurement starts a new wire on the same bit.
        for index, step in enumerate(graph.steps):
            if isinstance(step, Sum):
                wire_of[step.bit] = current[step.bit] = current[step.before]
                if step.control != ONE:
                    self.links.append((current[step.before], current[step.control]))
                continue
            if isinstance(step, (ReadX, Drop, ReadZ, Cut)):
                wire = current[step.before if isinstance(step, Cut) else step.bit]
                self.death[wire] = bisect_right(ends, index) + 1
                self.ending[wire] = index
            if isinstance(step, ReadZ):
                current[step.bit] = step.outcome
            if isinstance(step, (Zero, Free, Cut, ReadZ)):
                bit = step.outcome if isinstance(step, ReadZ) else step.bit
                self.birth[bit] = -1 if bit in graph.inputs else bisect_right(starts, index)

    @cached_property
    def piece_of(self) -> dict[int, Piece]:
        """By wire."""
        parts = ParityUnionFind(self.graph.bit_count)
        for first, second in self.links:
            parts.join(first, second)
        pieces: dict[int, Piece] = {}
        piece_of = {}
        for wire, birth in self.birth.items():
            piece = piece_of[wire] = pieces.setdefault(parts.find(wire)[0], Piece(birth, set()))
            piece.first_epoch = min(piece.first_epoch, birth)
            if self.is_measured(wire):
                piece.layers.add(self.death[wire])
        return piece_of

    def is_measured(self, wire: int) -> bool:
        return self.readout(wire) is not None

    def readout(self, wire: int) -> ReadX | ReadZ | None:
        """The measurement that ends a wire, if one does."""
        step = self.graph.steps[self.ending.get(wire, 0)]
        return step if isinstance(step, (ReadX, ReadZ)) else None

    def last_line(self, wire: int) -> int:
        """In a circuit of one layer, only the order of its lines hints at which are the data."""
        single = len(self.graph.layers) == 1
        return bisect_right(self.graph.line_steps, self.ending[wire]) if single else 0

    def runs_through(self, wire: int) -> bool:
        """Whether a wire lasts as long as its piece: the mark of a data qubit."""
        piece = self.piece_of[wire]
        return self.birth[wire] == piece.first_epoch and self.death.get(wire, 0) >= piece.last_layer

    @cached_property
    def entangled(self) -> set[int]:
        """The wires that take part in a CX."""
        return {wire for link in self.links for wire in link}

    @cached_property
    def trade_places(self) -> bool:
        """Whether data and ancillas swap roles: a wire outlives a layer, but not the circuit."""
        used = self.entangled
        lengths = [
            self.death[wire] - self.birth[wire]
            for wire in used
            if wire in self.death and not self.runs_through(wire)
        ]
        short_lived = sum(length > 1 for length in lengths)
        # Ancillas that wait their turn outlive layers too, but never hold the data alone.
        data = {wire for wire in used if self.runs_through(wire)}
        linked = {wire for link in self.links if not data.isdisjoint(link) for wire in link}
        return short_lived > 0 and len(linked) < len(used) / 2
