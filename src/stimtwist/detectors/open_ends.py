"""A memory as a channel: the data's first reset and last readout are dropped."""

import dataclasses
from collections import Counter

from stimtwist.graph.graph import Graph, Segment
from stimtwist.graph.steps import NO_BIT, ONE, Drop, Free, ReadX, ReadZ, Step, Zero
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option
from stimtwist.text.places import line_of, line_start, next_group


def is_open_as_written(graph: Graph) -> bool:
    """Whether the circuit measures checks on qubits that it never resets and never reads."""
    # Pauli targets stand for an unknown input; an observable of records alone does not.
    if not graph.layers or (any(graph.observables.values()) and not graph.virtual):
        return False
    wires = Wires(graph)
    data = [wire for wire in wires.entangled if wires.runs_through(wire)]
    unprepared = {segments[0].bit for segments in graph.segments.values()}
    loose = [wire for wire in data if wire in unprepared and not wires.is_measured(wire)]
    # A one-shot preparation leaves its qubits loose too, but it acts on them directly.
    mostly = 2 * len(loose) > len(data)
    return mostly and (len(graph.layers) > 1 or not _data_interact(wires, set(loose)))


def _data_interact(wires: Wires, data: set[int]) -> bool:
    return any(first in data and second in data for first, second in wires.links)


def opened(graph: Graph, inputs: bool = True) -> Graph:
    """The graph with open ends, on the same bits. Parities that read a dropped end lose it."""
    wires = Wires(graph)
    entering, leaving = _data_wires(graph, wires)
    steps, segments = graph.steps.copy(), dict(graph.segments)
    qubit_of = {s.bit: qubit for qubit, of_qubit in segments.items() for s in of_qubit[::-1]}
    open_inputs, outputs = {}, dict(graph.outputs)
    for index, step in enumerate(graph.steps):
        if inputs and isinstance(step, (Zero, Free)) and step.bit in entering:
            steps[index] = Free(step.bit)
            open_inputs[step.bit] = qubit_of[step.bit]
    late: list[Step] = []  # Outputs outlast every measurement.
    for wire in leaving:
        if (read := wires.readout(wire)) is None:
            continue
        record = graph.records[read.record]
        steps[wires.ending[wire]] = Zero(read.outcome if isinstance(read, ReadZ) else ONE)
        if isinstance(read, ReadX):
            late.append(Drop(read.bit))
        qubit = outputs[read.bit] = record.qubits[0]
        before = [segment for segment in segments[qubit] if segment.start <= record.place]
        segments[qubit] = [*before, Segment(next_group(line_start(record.place)), NO_BIT, 0)]
    return dataclasses.replace(
        graph, steps=steps + late, segments=segments, inputs=open_inputs, outputs=outputs
    )


def _data_wires(graph: Graph, wires: Wires) -> tuple[set[int], set[int]]:
    """The wires on which the data enter, and those on which they leave."""
    on_qubits = {segment.bit for segments in graph.segments.values() for segment in segments}
    entangled = wires.entangled
    outcomes = {record.bit for record in graph.records if len(record.qubits) == 1}
    real = [wire for wire in entangled if wire in on_qubits or wire in outcomes]
    if not entangled:  # Bare qubits: the data are whatever is not reset again.
        dropped = {step.bit for step in graph.steps if isinstance(step, Drop)} - set(graph.outputs)
        real = [wire for wire in wires.death if wire in on_qubits - dropped - graph.idle]
    through = {wire for wire in real if wires.runs_through(wire)}
    piece_of = wires.piece_of
    measured = {wire for wire in through if wires.is_measured(wire)}
    if brief := {wire for wire in measured if len(piece_of[wire].layers) == 1}:
        through -= _ancillas_of_one_round(graph, wires, brief, through - measured)
    through -= _last_ancillas(graph, wires, measured & through - brief)
    entering, leaving = set(through), set(through)
    # Where data and ancillas trade places, as in mid-out circuits, the data are the wires that
    # outlive the first layer, and those that are older than the last round.
    for wire in real:
        layers = sorted(piece_of[wire].layers)
        if len(layers) > 1 and wires.trade_places:
            if wires.birth[wire] == piece_of[wire].first_epoch and wires.death[wire] > layers[0]:
                entering.add(wire)
            if wires.death[wire] >= layers[-1] and wires.birth[wire] < layers[-2]:
                leaving.add(wire)
    if not entering or not leaving:
        raise InputError(
            f"cannot tell the data qubits from the ancillas, so {option('open')} has no ends to"
            " drop.",
            "Delete the data's first reset and last readout yourself.",
            source=graph.circuit.source,
        )
    return entering, leaving


def _readout_lines(graph: Graph, wires: Wires, measured: set[int]) -> dict[int, int]:
    return {w: line_of(graph.records[r.record].place) for w in measured if (r := wires.readout(w))}


def _last_ancillas(graph: Graph, wires: Wires, measured: set[int]) -> set[int]:
    """In one round of checks taken in turn, the last one is read just before the data."""
    lines = _readout_lines(graph, wires, measured)
    sizes = Counter(lines.values())
    main = max(sizes, key=sizes.__getitem__, default=0)
    return {w for w, line in lines.items() if line < main and 2 * sizes[line] < sizes[main]}


def _ancillas_of_one_round(
    graph: Graph, wires: Wires, measured: set[int], unread: set[int]
) -> set[int]:
    """With one layer, the data are the unread wires, or else those on its last line."""
    if unread:
        return measured
    lines = _readout_lines(graph, wires, measured)
    last = max(lines.values())
    ancillas = {wire for wire, line in lines.items() if line < last}
    has_joint_checks = any(len(record.qubits) > 1 for record in graph.records)
    return ancillas if ancillas or has_joint_checks or not wires.links else measured
