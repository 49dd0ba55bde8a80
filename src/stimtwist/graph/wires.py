"""The wires of a graph: where each begins and ends, and which ones meet in a gate."""

from bisect import bisect_right
from functools import cached_property

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import NO_BIT, ONE, ApplyTerm, Cut, Drop, Free, ReadX, ReadZ, Sum, Zero


class Wires:
    """A wire runs from a preparation to a measurement, and is named by its first bit.

    A Z measurement starts a new wire, named by its outcome. So does a cut, unless `whole` is set;
    then a CZ joins its wires as a CX does.

    Attributes:
        wire_of: By bit, the wire that makes it.
        ending: By wire, the step that ends it.
        links: The target and control wire of each CX, in order. Feedback is no link.
        birth, death: By wire, how many of the graph's layers precede its start, and reach its end.
            An open input is born at -1.
    """

    def __init__(self, graph: Graph, whole: bool = False) -> None:
        self.graph = graph
        self.wire_of = wire_of = list(range(graph.bit_count))
        self.birth: dict[int, int] = {}
        self.death: dict[int, int] = {}
        self.ending: dict[int, int] = {}
        self.links: list[tuple[int, int]] = []
        self._follows: dict[int, int] = {}
        starts = [start for start, _ in graph.layers]
        ends = [end for _, end in graph.layers]
        current, classical, inputs = wire_of.copy(), {ONE}, graph.inputs
        for index, step in enumerate(graph.steps):
            if isinstance(step, Sum):
                wire_of[step.bit] = current[step.bit] = wire = current[step.before]
                if step.control not in classical:
                    self.links.append((wire, current[step.control]))
                continue
            if type(step) is Free or type(step) is Zero:
                self.birth[step.bit] = -1 if step.bit in inputs else bisect_right(starts, index)
                continue
            if isinstance(step, ApplyTerm):
                term = graph.terms[step.number]
                if whole and len(term.bits) == 2 and classical.isdisjoint(term.bits):
                    self.links.append((current[term.bits[0]], current[term.bits[1]]))
                continue
            if whole and isinstance(step, Cut):
                wire_of[step.bit] = current[step.bit] = current[step.before]
                continue
            if isinstance(step, (Drop, ReadX, ReadZ, Cut)):
                wire = current[step.before if isinstance(step, Cut) else step.bit]
                self.death[wire] = bisect_right(ends, index) + 1
                self.ending[wire] = index
                if isinstance(step, ReadZ):
                    current[step.bit] = step.outcome
                    classical.add(step.outcome)
                    self._follows[step.outcome] = wire
                elif not isinstance(step, Cut) and step.after != NO_BIT:
                    self._follows[step.after] = wire
            if type(step) is ReadZ or type(step) is Cut:
                bit = step.outcome if isinstance(step, ReadZ) else step.bit
                self.birth[bit] = -1 if bit in inputs else bisect_right(starts, index)

    @cached_property
    def entangled(self) -> set[int]:
        """The wires that take part in a link."""
        return {wire for link in self.links for wire in link}

    def before_on_qubit(self, wire: int) -> int | None:
        """The last entangled wire that the same qubit held before this one."""
        earlier = self._follows.get(wire)
        while earlier is not None and earlier not in self.entangled:
            earlier = self._follows.get(earlier)
        return earlier

    def readout(self, wire: int) -> ReadX | ReadZ | None:
        """The measurement that ends a wire, if one does."""
        step = self.graph.steps[self.ending.get(wire, 0)]
        return step if isinstance(step, (ReadX, ReadZ)) else None

    def last_line(self, wire: int) -> int:
        """A number that grows with the line on which a wire ends."""
        return bisect_right(self.graph.line_steps, self.ending.get(wire, 0))
