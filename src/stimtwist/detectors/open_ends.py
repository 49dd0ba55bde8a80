"""A circuit as a channel: its logical qubits enter unknown, and leave unread."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence

from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.detectors.history_basis import Basis, basis_of, end_bits
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.dual import dual
from stimtwist.graph.graph import Graph, Segment
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.steps import NO_BIT, ONE, Drop, Free, ReadX, ReadZ, Step, Zero
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option
from stimtwist.text.places import line_start, next_group


def open_as_written(graph: Graph) -> Graph | None:
    """The graph with its unreset qubits as inputs, if that makes it a channel on logical qubits."""
    # Pauli targets stand for an unknown input; an observable of records alone does not.
    if any(graph.observables.values()) and not graph.virtual:
        return None
    wires = Wires(graph)
    used = wires.entangled | {wires.wire_of[bit] for term in graph.all_terms() for bit in term.bits}
    first = {segments[0].bit for segments in graph.segments.values()}
    unreset = {w for w in first if w in used or w in graph.outputs or wires.readout(w)}
    if not unreset & used:
        return None
    channel = _with_ends(graph, wires, unreset, ())
    if graph.virtual:
        return channel
    ends = ((wire, graph.steps[wires.ending[wire]]) for wire in used)
    unread = {wire for wire, end in ends if isinstance(end, Drop) and end.bit in graph.outputs}
    rounds = Rounds(wires)
    # A memory that reads its data may still leave flags unreset and unread.
    if any(map(rounds.is_data, rounds.checked & unreset)) and rounds.checked.isdisjoint(unread):
        return None
    count = len(basis_of(channel).logical)
    # With no reset and no check left on the outputs, it prepares a state from stim's |0> start.
    resets = any(isinstance(step, Drop) and step.after in used for step in graph.steps)
    return channel if count and (resets or count < len(unread)) else None


def opened(graph: Graph, inputs: bool = True) -> tuple[Graph, int]:
    """The graph without the resets and readouts of the code blocks that hold its logical qubits.

    It has the same bits. It is the graph itself if reference qubits already make it a channel. The
    number is the most logical qubits that the closed circuit accounts for.
    """
    wires = Wires(graph)
    rounds, views = Rounds(wires), (graph, dual(graph))
    bases = [basis_of(view) for view in views]
    most = sum(len(b.observables) + len(b.logical + b.unclear + b.unread) for b in bases)
    ends = [_ends_of_logicals(*pair, rounds) for pair in zip(views, bases, strict=True)]
    entering, leaving = (set[int]().union(*side) for side in zip(*ends, strict=True))
    if not inputs:
        entering = set()
    if all(starts & graph.helpers for starts, _ in ends):
        return graph, most
    if not leaving or (inputs and not entering):
        raise _cannot_open(graph, "no logical operator begins and ends on a block of qubits")
    outcomes = {record.bit for record in graph.records}
    reused = {
        w
        for w in leaving
        if isinstance(r := wires.readout(w), ReadZ) and r.outcome in wires.entangled
    }
    if entering & (graph.helpers | outcomes) or reused:
        raise _cannot_open(graph, "a measurement, and no reset, prepares its logical qubits")
    return _with_ends(graph, wires, entering, leaving), most


def require_channel(
    graph: Graph, parities: Sequence[frozenset[int]], logicals: int, most: int
) -> None:
    """Refuses an opened graph that has lost its logical qubits, or gained some."""
    if not logicals:
        raise _cannot_open(graph, "no logical qubit passes from its resets to its readout")
    if logicals > most:
        raise _cannot_open(graph, f"without them it has {logicals} logical qubits, not {most}")
    if any(parities[step.bit] for step in graph.steps if isinstance(step, ReadZ)):
        raise _cannot_open(graph, "other measurements follow the one that reads a logical qubit")


def _cannot_open(graph: Graph, cause: str) -> InputError:
    return InputError(
        f"cannot tell which ends {option('open')} should drop: {cause}.",
        "Delete the data's first reset and last readout yourself.",
        source=graph.circuit.source,
    )


def _ends_of_logicals(view: Graph, basis: Basis, rounds: Rounds) -> tuple[set[int], set[int]]:
    """The wires of the blocks on which the logical histories begin, and on which they end."""
    logical, local = [*basis.observables.values(), *basis.logical], basis.declared + basis.local
    if view.observables:
        local += basis.unclear + basis.unread
    elif basis.unclear and not view.detectors:
        raise unclear_histories(view)
    else:
        logical += basis.unclear + basis.unread
    if not logical:
        return set(), set()
    wires, sides = Wires(view), []
    birth, death, _ = rounds.clocks[0]
    for bits, backwards in ((view.free_bits(), False), (end_bits(view), True)):
        parities = view.parities([*sorted(local, key=max, reverse=not backwards), *logical])
        spans = {}
        for bit in filter(parities.__getitem__, bits):
            wire = wires.wire_of[bit]
            first, last = birth.get(wire, 0), death.get(wire, 1)
            # Where no check repeats, the rounds only count how often an ancilla is shared.
            if rounds.is_outermost(wire, backwards) and rounds.piece[wire] not in rounds.repeating:
                first, last = (first, rounds.length[rounds.piece[wire]]) if backwards else (0, last)
            spans[bit] = (-last, -first) if backwards else (first, last)
        sides.append({wires.wire_of[bit] for bit in _block(parities, len(local), spans)})
    return sides[0], sides[1]


def _block(
    parities: Sequence[frozenset[int]], first_logical: int, spans: dict[int, tuple[int, int]]
) -> set[int]:
    """The earliest bits that carry the logical variables, and all that Z checks join to them.

    A set of bits whose local variables cancel is a Z operator of the code: a logical one if logical
    variables remain, else a check. It acts on one block only if its wires are there together.
    """
    order = sorted(spans, key=lambda bit: (spans[bit][0], -spans[bit][1], bit))
    first_bit = 1 + max(first_logical, *(max(parities[bit]) for bit in order))
    span, carriers = SparseSpan(), []
    blocks = ParityUnionFind(len(order))
    for position, bit in enumerate(order):
        # Each sum carries the positions of its bits along, above all variables.
        rest, _ = span.reduce(parities[bit] | {first_bit + position})
        if min(rest) < first_logical:
            span.add(rest)
            continue
        members = [k - first_bit for k in rest if k >= first_bit]
        starts, ends = zip(*(spans[order[k]] for k in members), strict=True)
        if min(starts) < max(starts) >= min(ends) - 1:
            continue
        for member in members:
            blocks.join(member, position)
        if min(rest) < first_bit:
            span.add(rest)
            carriers.append(position)
    roots = {blocks.find(position)[0] for position in carriers}
    return {bit for position, bit in enumerate(order) if blocks.find(position)[0] in roots}


def _with_ends(
    graph: Graph, wires: Wires, entering: Collection[int], leaving: Iterable[int]
) -> Graph:
    """The graph in which these wires start as inputs, and those end as outputs."""
    steps, segments, idle = graph.steps.copy(), dict(graph.segments), set(graph.idle)
    qubit_of = {s.bit: qubit for qubit, of_qubit in segments.items() for s in of_qubit[::-1]}
    inputs, outputs = {}, dict(graph.outputs)
    for index, step in enumerate(graph.steps):
        if isinstance(step, (Zero, Free)) and step.bit in entering:
            steps[index] = Free(step.bit)
            inputs[step.bit] = qubit_of[step.bit]
    late: list[Step] = []  # Outputs outlast every measurement.
    unmeasured = set()
    for wire in sorted(leaving):
        index, read = wires.ending[wire], wires.readout(wire)
        if read is None:
            if isinstance(drop := steps[index], Drop) and drop.bit in qubit_of:
                outputs.setdefault(drop.bit, qubit_of[drop.bit])
            continue
        unmeasured.add(read.record)
        if wire in graph.helpers and isinstance(read, ReadX):
            idle.add(wire)
            continue
        steps[index] = Zero(read.outcome if isinstance(read, ReadZ) else ONE)
        if wire in graph.helpers:
            continue
        if isinstance(read, ReadX):
            late.append(Drop(read.bit))
        record = graph.records[read.record]
        qubit = outputs[read.bit] = record.qubits[0]
        segments[qubit] = [
            *(segment for segment in segments[qubit] if segment.start <= record.place),
            Segment(next_group(line_start(record.place)), NO_BIT, 0),
            *(s for s in segments[qubit] if s.start > record.place and s.bit != read.bit),
        ]
    return dataclasses.replace(
        graph,
        steps=steps + late,
        segments=segments,
        inputs=inputs,
        outputs=outputs,
        idle=idle,
        crossings=[crossing for crossing in graph.crossings if crossing.record not in unmeasured],
    )
