"""The GHZ/sum graph as a pyzx graph: a Z spider for each bit, an X spider for each sum."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import pyzx
from pyzx import EdgeType, VertexType
from pyzx.pauliweb import PauliWeb

from stimtwist.algebra.derivative import parity_of
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import Regions
from stimtwist.graph.steps import (
    NO_BIT,
    ONE,
    ApplyTerm,
    Cut,
    Drop,
    FeedbackZ,
    Free,
    ReadX,
    ReadZ,
    Sum,
    Zero,
)
from stimtwist.text.places import Place, place_at

_HALF = Fraction(1, 2)
_NONE: frozenset[int] = frozenset()


def add_phase(diagram: Any, spiders: Sequence[int], turns: Fraction, row: float) -> None:
    """Adds a phase where the spiders' bits are all 1: on the spider, as an edge, or as an H-box."""
    flipped = [diagram.type(spider) == VertexType.X for spider in spiders]
    if len(spiders) == 1:
        diagram.add_to_phase(spiders[0], 2 * turns)
    elif turns == _HALF and flipped == [False, False] and not diagram.connected(*spiders):
        diagram.add_edge(tuple(spiders), EdgeType.HADAMARD)
    else:
        height = sum(map(diagram.qubit, spiders)) // len(spiders) + 0.5
        box = diagram.add_vertex(VertexType.H_BOX, height, row, 2 * turns)
        for spider, is_flipped in zip(spiders, flipped, strict=True):
            diagram.add_edge((spider, box), EdgeType.HADAMARD if is_flipped else EdgeType.SIMPLE)


class Export:
    """The diagram of a circuit's run in which every record is 0, up to a scalar.

    Attributes:
        diagram: The pyzx graph. Rows follow time, and heights count the qubits in order.
        spider_of: The Z spider of each bit that has one.
        bit_of: The first bit of each Z spider.
        tick_rows: The row at which each tick begins.
        qubits: The qubit at each height.
        ends: The bit at each boundary.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.diagram: Any = pyzx.Graph()
        self.spider_of: dict[int, int] = {}
        self.bit_of: dict[int, int] = {}
        self.tick_rows: list[float] = []
        self.qubits = sorted(graph.segments)
        self._holder = {
            segment.bit: (height, segment)
            for height, qubit in enumerate(self.qubits)
            for segment in graph.segments[qubit][::-1]
        }
        # Outcomes are constants here, and so is what an observable's Pauli target brings in.
        self._constant = {ONE: 1} | dict.fromkeys(graph.virtual, 0)
        self._constant |= {r.bit: int(r.inverted and bool(r.qubits)) for r in graph.records}
        self._settled: set[int] = set(self._constant)  # bits with one possible value
        self._zeros: dict[int, int] = {}  # the steps of the resets that nothing has used yet
        self._phases: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
        self._phase_rows: dict[tuple[int, ...], float] = {}
        self._sums: dict[int, tuple[int, tuple[int, ...]]] = {}  # X spider: its step and its bits
        self._clock: dict[float, float] = defaultdict(float)  # the last row used at each height
        self._floor = 0.0
        self._dropped: list[int] = []
        self.ends: dict[int, int] = {}
        self._read_steps()
        self._add_phases()
        self._add_boundaries()
        self._centre_spiders()

    def _read_steps(self) -> None:
        graph, ticks = self.graph, set(self.graph.ticks)
        for bit in graph.inputs:
            self._spider(bit)
        stops = [0, *graph.line_steps, len(graph.steps)]
        for line, (start, stop) in enumerate(zip(stops, stops[1:], strict=False), -1):
            if place_at(line) in ticks:
                self._floor = max([self._floor, *self._clock.values()])
                self.tick_rows.append(self._floor + 0.5)
            for step in range(start, stop):
                self._add_step(step)

    def _add_step(self, index: int) -> None:
        graph = self.graph
        step = graph.steps[index]
        if isinstance(step, Zero) and step.bit not in self._constant:
            self._zeros[step.bit] = index
            self._settled.add(step.bit)
        elif isinstance(step, Sum):
            if step.before in self._settled and step.control in self._settled:
                self._settled.add(step.bit)
            if step.control not in self._constant:
                self._add_sum(index, (step.before, step.control), step.bit)
            elif self._constant[step.control]:
                self._add_sum(index, (step.before,), step.bit, constant=1)
            else:
                self.spider_of[step.bit] = self._spider(step.before)
        elif isinstance(step, ReadZ):
            self._settled.add(step.bit)
            if graph.records[step.record].qubits:
                self._add_sum(index, (step.bit,), NO_BIT, self._constant[step.outcome])
        elif isinstance(step, (ReadX, FeedbackZ)) and graph.records[step.record].inverted:
            self._add_term(_HALF, (step.bit,))
            if isinstance(step, ReadX) and step.after != NO_BIT:
                self._add_term(_HALF, (step.after,))
        elif isinstance(step, Free) and step.bit not in graph.idle and step.bit in self._holder:
            self._spider(step.bit)
        elif isinstance(step, Cut):
            self._add_term(_HALF, (step.before, step.bit))
        elif isinstance(step, ApplyTerm):
            self._add_term(graph.terms[step.number].turns, graph.terms[step.number].bits)
        elif isinstance(step, Drop) and (bit := step.bit) not in graph.idle:
            if bit in self._holder or bit in self._settled:
                self._dropped.append(bit)
            else:  # MRY discards a known state, which overlaps |0>.
                self._add_sum(index, (bit,), NO_BIT)

    def _vertex(self, kind: VertexType, height: float, row: float, phase: int = 0) -> int:
        vertex: int = self.diagram.add_vertex(kind, height, row, phase)
        self._clock[height] = max(self._clock[height], row)
        return vertex

    def _wait_for(self, *spiders: int) -> float:
        """The first row that is free at the heights of these spiders."""
        heights = [self.diagram.qubit(spider) for spider in spiders]
        row = max(self._floor, *(self._clock[height] for height in heights)) + 1
        for height in heights:
            self._clock[height] = max(self._clock[height], row - 1)
        return row

    def _spider(self, bit: int, near: float = -1) -> int:
        """The bit's spider, made on first use. A bit on no qubit goes just under `near`."""
        if bit not in self.spider_of:
            height = self._holder[bit][0] if bit in self._holder else near // 1 + 0.5
            row = max(self._floor, self._clock[height], self._clock[height // 1]) + 1
            if bit in self._zeros:
                self._sums[self._vertex(VertexType.X, height, row)] = (self._zeros.pop(bit), (bit,))
                row += 1
            spider = self._vertex(VertexType.Z, height, row)
            self.spider_of[bit], self.bit_of[spider] = spider, bit
            if bit in self._holder:
                self.diagram.set_vdata(spider, "qubit", self.qubits[int(height)])
        return self.spider_of[bit]

    def _add_sum(
        self, step: int, operands: tuple[int, ...], result: int, constant: int = 0
    ) -> None:
        near = next(
            (self._holder[one][0] for one in (result, *operands) if one in self._holder), -1
        )
        spiders = [self._spider(operand, near) for operand in operands]
        height = self.diagram.qubit(spiders[0])
        total = self._vertex(VertexType.X, height, self._wait_for(*spiders), constant)
        if result >= 0:
            self._spider(result, height)
            operands += (result,)
        self._sums[total] = (step, operands)

    def _add_term(self, turns: Fraction, bits: Sequence[int]) -> None:
        if all(self._constant.get(bit, bit not in self.graph.idle) for bit in bits):
            live = (bit for bit in bits if bit not in self._constant)
            if spiders := tuple(sorted({self._spider(bit) for bit in live})):
                self._phases[spiders] += turns
                row = self._phase_rows[spiders] = self._wait_for(*spiders)
                self._clock |= dict.fromkeys(map(self.diagram.qubit, spiders), row)

    def _add_phases(self) -> None:
        for total, (_, bits) in self._sums.items():
            self.diagram.add_edges([(total, self.spider_of[bit]) for bit in bits])
        for spiders, turns in self._phases.items():
            if turns % 1:
                add_phase(self.diagram, spiders, turns % 1, self._phase_rows[spiders])

    def _add_boundaries(self) -> None:
        """Outputs are the qubits left unread: at the end, or at a reset that discards them."""
        graph, diagram = self.graph, self.diagram
        spiders = {bit: self.spider_of[bit] for bit in self._dropped if bit in self.spider_of}
        lone = {
            s for s in spiders.values() if not diagram.vertex_degree(s) and not diagram.phase(s)
        }
        lone -= {self.spider_of[bit] for bit in graph.inputs}
        diagram.remove_vertices(lone)
        self.bit_of = {spider: bit for spider, bit in self.bit_of.items() if spider not in lone}
        self.spider_of = {bit: s for bit, s in self.spider_of.items() if s not in lone}
        unread = [bit for bit in spiders if bit in self.spider_of and bit not in self._settled]
        row = max([self._floor, *self._clock.values()]) + 1

        def boundary(bit: int, qubit: int, row: float, is_flipped: int) -> int:
            vertex: int = diagram.add_vertex(VertexType.BOUNDARY, self.qubits.index(qubit), row)
            diagram.set_vdata(vertex, "qubit", qubit)
            kind = EdgeType.HADAMARD if is_flipped else EdgeType.SIMPLE
            diagram.add_edge((vertex, self.spider_of[bit]), kind)
            self.ends[vertex] = bit
            return vertex

        entering = sorted(graph.inputs, key=graph.inputs.__getitem__)
        diagram.set_inputs(
            tuple(boundary(b, graph.inputs[b], 0, self._holder[b][1].flipped) for b in entering)
        )
        held = ((s.start, s.bit, q, s.flipped) for q, of in graph.segments.items() for s in of)
        last = {bit: (qubit, flipped) for _, bit, qubit, flipped in sorted(held)}
        leaving = sorted((bit not in graph.outputs, last[bit], bit) for bit in unread)
        diagram.set_outputs(
            tuple(boundary(bit, qubit, row, turned) for _, (qubit, turned), bit in leaving)
        )

    def _centre_spiders(self) -> None:
        """Moves each bit to its phase gate, or else to the middle of its life."""
        diagram = self.diagram
        for spider in self.bit_of:
            if diagram.phase(spider):
                diagram.set_row(spider, self._phase_rows[spider,])
            elif rows := [diagram.row(other) for other in diagram.neighbors(spider)]:
                start = diagram.row(spider)
                diagram.set_row(spider, max(start, (start + max(rows) - 1) / 2))

    def spider_at(self, qubit: int, place: Place) -> int | None:
        """The spider of what a qubit holds at a place, if it has one."""
        segment = self.graph.segment_at(qubit, place)
        return self.spider_of.get(segment.bit) if segment else None

    def webs(self, regions: Regions, wanted: Sequence[int]) -> list[Any]:
        """The Pauli webs of these parities. `regions` must be rewound to the start."""
        diagram, x_part, z_part = self.diagram, regions.x_part, regions.z_part
        webs = {parity: PauliWeb(diagram) for parity in wanted}
        arriving: dict[int, list[frozenset[int]]] = defaultdict(list)  # Z on each spider's legs

        def mark(spider: int, other: int, x: frozenset[int], z: frozenset[int]) -> None:
            arriving[spider].append(z)
            for parity in (x | z) & webs.keys():
                pauli = "Y" if parity in x and parity in z else "X" if parity in x else "Z"
                webs[parity].add_edge((spider, other), pauli)

        for total, (index, bits) in self._sums.items():
            step = regions.graph.steps[index]
            if isinstance(step, ReadZ):
                fired = regions.record_effect[step.record]
            elif isinstance(step, (Sum, Zero)):
                fired = z_part[step.bit]
            else:
                continue
            for bit in bits:
                mark(self.spider_of[bit], total, x_part[bit], fired)
        for spider, bit in self.bit_of.items():
            if diagram.phase(spider) % 1 == _HALF:
                arriving[spider].append(x_part[bit])
            for other in diagram.neighbors(spider):
                if diagram.type(other) == VertexType.H_BOX:
                    mark(spider, other, x_part[bit], _NONE)
                elif other in self.bit_of and spider < other:
                    mark(spider, other, x_part[bit], x_part[self.bit_of[other]])
                    arriving[other].append(x_part[bit])
        for end in (*diagram.inputs(), *diagram.outputs()):
            spider = self.spider_of[self.ends[end]]
            bit, is_input = self.bit_of[spider], not diagram.row(end)
            z = z_part[bit] if is_input else parity_of([_NONE, *arriving[spider]])
            mark(spider, end, x_part[bit], z)
        return list(webs.values())
