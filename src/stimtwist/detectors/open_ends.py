"""A memory as a channel: the data's first reset and last readout are dropped."""

import dataclasses
from collections import Counter

from stimtwist.graph.graph import DROP, FREE, LINE, READ_X, READ_Z, ZERO, Graph, Segment
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import InputError


def is_open_as_written(graph: Graph) -> bool:
    """Whether the circuit measures checks on qubits that it never resets and never reads."""
    # Pauli targets stand for an unknown input; an observable of records alone does not.
    if not graph.layers or (any(graph.observables.values()) and not graph.imagined):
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
    for index, (kind, bit, _, _) in enumerate(graph.steps):
        if inputs and kind in (ZERO, FREE) and bit in entering:
            steps[index] = (FREE, bit, -1, -1)
            open_inputs[bit] = qubit_of[bit]
    late = []  # Outputs outlast every measurement.
    for wire in leaving:
        kind, bit, a, b = graph.steps[index := wires.ending[wire]]
        if kind not in (READ_X, READ_Z):
            continue
        record, read = graph.records[b], bit if kind == READ_X else a
        steps[index] = (ZERO, bit, -1, -1) if kind == READ_Z else (ZERO, 0, -1, -1)
        if kind == READ_X:
            late.append((DROP, read, -1, -1))
        qubit = outputs[read] = record.qubits[0]
        before = [segment for segment in segments[qubit] if segment.start <= record.place]
        segments[qubit] = [*before, Segment(record.place // LINE * LINE + 1, -1, 0)]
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
        dropped = {bit for kind, bit, _, _ in graph.steps if kind == DROP} - set(graph.outputs)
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
            f"{graph.circuit.source}: cannot tell the data qubits from the ancillas, so --open has"
            " no ends to drop. Delete the data's first reset and last readout yourself."
        )
    return entering, leaving


def _readout_lines(graph: Graph, wires: Wires, measured: set[int]) -> dict[int, int]:
    return {w: graph.records[graph.steps[wires.ending[w]][3]].place // LINE for w in measured}


def _last_ancillas(graph: Graph, wires: Wires, measured: set[int]) -> set[int]:
    """In one round of checks taken in turn, the last one is read just before the data."""
    line_of = _readout_lines(graph, wires, measured)
    sizes = Counter(line_of.values())
    main = max(sizes, key=sizes.__getitem__, default=0)
    return {w for w, line in line_of.items() if line < main and 2 * sizes[line] < sizes[main]}


def _ancillas_of_one_round(
    graph: Graph, wires: Wires, measured: set[int], unread: set[int]
) -> set[int]:
    """With one layer, the data are the unread wires, or else those on its last line."""
    if unread:
        return measured
    line_of = _readout_lines(graph, wires, measured)
    last = max(line_of.values())
    ancillas = {wire for wire, line in line_of.items() if line < last}
    has_joint_checks = any(len(record.qubits) > 1 for record in graph.records)
    return ancillas if ancillas or has_joint_checks or not wires.links else measured
