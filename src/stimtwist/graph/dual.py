"""The backbone seen in the other basis, where its Z-type detectors are histories."""

from stimtwist.graph.graph import (
    CUT,
    DROP,
    FREE,
    KICK,
    LINE,
    ONE,
    READ_X,
    READ_Z,
    SUM,
    ZERO,
    Graph,
    Record,
)
from stimtwist.graph.regions import declared_regions


def dual(graph: Graph, stop_line: int | None = None) -> Graph:
    """The graph with X and Z exchanged and no fixed terms; records keep their numbers.

    With `stop_line`, it ends before that line, and `outputs` names the qubits still alive there.
    """
    other = Graph(graph.circuit, records=[*graph.records, Record(graph.end, -1, False, ())])
    steps = other.steps
    stop = len(graph.steps) if stop_line is None else graph.line_steps[stop_line]
    twin: dict[int, int] = {}  # by live bit
    record_of = {record.bit: number for number, record in enumerate(graph.records)}
    outcome_bit: dict[int, int] = {}
    unused: set[int] = set()
    position = []

    def new(kind: int, a: int = -1, b: int = -1) -> int:
        steps.append((kind, other.bit_count, a, b))
        unused.difference_update((a, b) if kind == SUM else (a,))
        other.bit_count += 1
        return other.bit_count - 1

    for kind, bit, a, b in graph.steps[:stop]:
        position.append(len(steps))
        if kind == SUM:
            twin[bit] = twin.pop(a)
            if b in twin:
                twin[b] = new(SUM, twin[b], twin[bit])
            elif b in record_of:
                steps.append((KICK, twin[bit], -1, record_of[b]))
                unused.discard(twin[bit])
        elif kind in (ZERO, FREE):
            if bit != ONE and bit not in twin and bit not in graph.imagined:
                is_input = bit in graph.inputs
                twin[bit] = new(FREE if kind == ZERO or is_input else ZERO)
                if is_input:
                    other.inputs[twin[bit]] = graph.inputs[bit]
        elif kind == READ_Z:
            steps.append((READ_X, twin[a], other.bit_count, b))
            unused.discard(twin[a])
            twin[a] = new(FREE)
            unused.add(twin[a])
        elif kind == READ_X and bit in twin:
            outcome_bit[b] = new(READ_Z, twin[bit], b)
            if a >= 0:
                twin[a] = twin.pop(bit)
            else:
                steps.append((DROP, twin.pop(bit), -1, -1))
        elif kind == KICK:
            twin[bit] = new(SUM, twin[bit], outcome_bit.get(b, ONE))
        elif kind == CUT:  # A Z-type detector of the backbone has to vanish on both sides.
            new(READ_Z, twin[a], len(graph.records))  # The extra record, which nothing reads.
            steps.append((DROP, twin.pop(a), -1, -1))
            twin[bit] = new(ZERO)
        elif kind == DROP:
            steps.append((DROP, twin[bit], -1, -1))
            if bit in graph.outputs:
                other.outputs[twin[bit]] = graph.outputs[bit]
            del twin[bit]
    position.append(len(steps))
    other.layers = [[position[a], position[b]] for a, b in graph.layers if b <= stop]
    other.line_steps = [position[step] for step in graph.line_steps if step <= stop]
    other.idle = unused
    steps.extend((DROP, bit, -1, -1) for bit in twin.values())
    if stop_line is not None:
        for qubit in graph.segments:
            segment = graph.segment_at(qubit, stop_line * LINE)
            if segment and segment.bit in twin:
                other.outputs[twin[segment.bit]] = qubit
    _copy_z_type_parities(graph, other, stop_line)
    return other


def _copy_z_type_parities(graph: Graph, other: Graph, stop_line: int | None) -> None:
    end = graph.end if stop_line is None else stop_line * LINE
    x_type = frozenset().union(*declared_regions(graph).rewind().x_part, graph.postselected)

    def kept(number: int, records: frozenset[int]) -> frozenset[int]:
        whole = all(graph.records[record].place < end for record in records)
        return records if whole and number not in x_type else frozenset()

    other.detectors = [kept(number, records) for number, records in enumerate(graph.detectors)]
    other.observables = {
        index: kept(len(graph.detectors) + k, graph.observables[index])
        for k, index in enumerate(sorted(graph.observables))
    }
