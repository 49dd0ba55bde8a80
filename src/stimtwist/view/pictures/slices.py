"""Time slices of a circuit, and the region of a detector or observable in each."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

from stimtwist.graph.basis_choice import judged
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import declared_regions
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import RECORDING, Instruction, groups
from stimtwist.text.places import START, Place, group_of, line_of, place_at
from stimtwist.view.pictures.operations import Operation, operations_of


@dataclass
class Slice:
    """Operations that can be shown together. A tick has several if it uses a qubit twice.

    In a circuit without TICKs, `tick` counts the slices.
    """

    tick: int
    start: Place  # its first place
    operations: list[Operation] = field(default_factory=list)
    title: str = ""
    region: dict[int, str] = field(default_factory=dict)  # the Pauli on each qubit

    @property
    def gates(self) -> list[Operation]:
        return [operation for operation in self.operations if operation.is_marked]

    def touches_region(self, operation: Operation) -> bool:
        """For a phase gate, whether it fails to commute with the region; else if they meet."""
        axes = operation.axes or " " * len(operation.qubits)
        return any(self.region.get(q, a) != a for q, a in zip(operation.qubits, axes, strict=True))


def slices_of(graph: Graph) -> list[Slice]:
    """All slices in order, at least one for each tick. Marked gates get slices of their own."""
    by_tick = dict(operations_of(graph))
    slices: list[Slice] = []
    for tick, start in enumerate([START, *graph.ticks], -1):
        if tick < 0 and graph.ticks and tick not in by_tick:
            continue
        parts = _parts(Slice(tick, start), by_tick.get(tick, []))
        for number, part in enumerate(parts):
            part.title = _tick_title(tick)
            if not graph.ticks:
                part.tick, part.title = number, f"layer {number}"
            elif len(parts) > 1:
                part.title += f", step {number + 1} of {len(parts)}"
        slices += parts
    return slices


def _tick_title(tick: int) -> str:
    return f"tick {tick}" if tick >= 0 else "before tick 0"


def gates_by_tick(slices: Sequence[Slice]) -> list[Slice]:
    """The slices with marked gates, made one for each tick in which they share no qubit."""
    merged = []
    for tick, group in itertools.groupby(filter(lambda p: p.gates, slices), lambda p: p.tick):
        parts = list(group)
        qubits = [q for part in parts for q in {q for gate in part.gates for q in gate.qubits}]
        if "step" in parts[0].title and len(qubits) == len(set(qubits)):
            gates = [gate for part in parts for gate in part.gates]
            parts = [Slice(tick, parts[0].start, gates, _tick_title(tick))]
        merged += parts
    return merged


def _parts(first: Slice, operations: list[Operation]) -> list[Slice]:
    parts = [first]
    busy: dict[int, object] = {}  # Operations may share a qubit if they are of one sort.
    for operation in operations:
        sort: object = object()
        if operation.control or (operation.name in RECORDING and len(operation.qubits) > 1):
            sort = operation.name
        elif operation.turns:
            sort = operation.place  # The gates of a layer that was read back have one place.
        last = parts[-1].operations
        if last and (
            last[-1].is_marked != operation.is_marked
            or any(busy.get(qubit, sort) != sort for qubit in operation.qubits)
        ):
            parts.append(Slice(first.tick, operation.place))
            busy = {}
        parts[-1].operations.append(operation)
        busy.update(dict.fromkeys(operation.qubits, sort))
    return parts


def slice_at(slices: Sequence[Slice], place: Place) -> Slice:
    """The slice in whose time a place lies."""
    return next((part for part in reversed(slices) if part.start <= place), slices[0])


def light_up(graph: Graph, slices: Sequence[Slice], parity: int) -> None:
    """Sets each slice's region: the Paulis after its operations, or just before a measurement.

    `parity` counts the detectors, then the observables.
    """
    graph, starts = _with_whole_lines(graph, [part.start for part in slices])
    regions = declared_regions(graph)

    def paulis(line: int) -> dict[int, str]:
        regions.rewind(graph.line_steps[line])
        region = {}
        for qubit in graph.segments:
            segment = graph.segment_at(qubit, place_at(line))
            if segment and segment.bit >= 0:
                x, z = parity in regions.x_part[segment.bit], parity in regions.z_part[segment.bit]
                if x or z:
                    region[qubit] = "Y" if x and z else "XZ"[z ^ segment.flipped]
        return region

    after = paulis(line_of(graph.end))
    for part, line in zip(slices[::-1], starts[::-1], strict=True):
        before = paulis(line)
        measured = (q for o in part.operations if o.name in RECORDING for q in o.qubits)
        part.region = {qubit: before[qubit] for qubit in measured if qubit in before} | after
        after = before


def _with_whole_lines(graph: Graph, places: list[Place]) -> tuple[Graph, list[int]]:
    """The graph of the same circuit with a line starting at each place, and those lines."""
    broken = {line_of(place) for place in places if group_of(place)}
    if not broken:
        return graph, [line_of(place) for place in places]
    lines: list[Instruction] = []
    moved = []
    for index, line in enumerate(graph.circuit.unrolled()):
        moved.append(len(lines))
        lines += [line._replace(targets=g) for g in groups(line)] if index in broken else [line]
    moved.append(len(lines))
    graph = judged(Circuit(lines, graph.circuit.source)).graph
    return graph, [moved[line_of(place)] + group_of(place) for place in places]
