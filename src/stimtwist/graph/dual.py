"""The backbone seen in the other basis, where its Z-type detectors are histories."""

from stimtwist.graph.graph import Graph, Record
from stimtwist.graph.steps import NO_BIT, ONE, Cut, Drop, FeedbackZ, Free, ReadX, ReadZ, Sum, Zero
from stimtwist.text.places import place_at


def dual(graph: Graph, stop_line: int | None = None) -> Graph:
    """The graph with X and Z exchanged and no fixed terms; records and wires keep their names.

    With `stop_line`, it ends before that line, and `outputs` names the qubits still alive there.
    """
    other = Graph(graph.circuit, records=[*graph.records, Record(graph.end, NO_BIT, False, ())])
    other.bit_count, other.helpers, steps = graph.bit_count, graph.helpers, other.steps
    stop = len(graph.steps) if stop_line is None else graph.line_steps[stop_line]
    twin: dict[int, int] = {}  # by live bit
    record_of = {record.bit: number for number, record in enumerate(graph.records)}
    outcome_bit: dict[int, int] = {}
    unused: set[int] = set()
    position = []

    def new_bit() -> int:
        other.bit_count += 1
        return other.bit_count - 1

    def prepare(kind: type[Zero] | type[Free], bit: int) -> int:
        steps.append(kind(bit))
        return bit

    def add(bit: int, before: int, control: int) -> int:
        unused.difference_update((before, control))
        steps.append(Sum(bit, before, control))
        return bit

    def read_z(bit: int, record: int, outcome: int = NO_BIT) -> int:
        unused.discard(bit)
        steps.append(ReadZ(bit, outcome := new_bit() if outcome == NO_BIT else outcome, record))
        return outcome

    for step in graph.steps[:stop]:
        position.append(len(steps))
        if isinstance(step, Sum):
            bit, control = step.bit, step.control
            twin[bit] = twin.pop(step.before)
            if control in twin:
                twin[control] = add(bit, twin[control], twin[bit])
            elif control in record_of:
                steps.append(FeedbackZ(twin[bit], record_of[control]))
                unused.discard(twin[bit])
        elif isinstance(step, (Zero, Free)):
            if (bit := step.bit) != ONE and bit not in twin and bit not in graph.virtual:
                is_input = bit in graph.inputs
                twin[bit] = prepare(Free if isinstance(step, Zero) or is_input else Zero, bit)
                if is_input:
                    other.inputs[twin[bit]] = graph.inputs[bit]
        elif isinstance(step, ReadZ):
            steps.append(ReadX(twin[step.bit], step.outcome, step.record))
            unused.discard(twin[step.bit])
            twin[step.bit] = prepare(Free, step.outcome)
            unused.add(twin[step.bit])
        elif isinstance(step, ReadX) and step.bit in twin:
            outcome_bit[step.record] = read_z(twin[step.bit], step.record, step.after)
            if step.after != NO_BIT:
                twin[step.after] = twin.pop(step.bit)
            else:
                steps.append(Drop(twin.pop(step.bit)))
        elif isinstance(step, FeedbackZ):
            twin[step.bit] = add(new_bit(), twin[step.bit], outcome_bit.get(step.record, ONE))
        elif isinstance(step, Cut):  # A Z-type detector of the backbone must vanish on both sides.
            read_z(twin[step.before], len(graph.records))  # The extra record, which nothing reads.
            steps.append(Drop(twin.pop(step.before)))
            twin[step.bit] = prepare(Zero, step.bit)
        elif isinstance(step, Drop):
            steps.append(Drop(twin[step.bit], step.after))
            if step.bit in graph.outputs:
                other.outputs[twin[step.bit]] = graph.outputs[step.bit]
            del twin[step.bit]
    position.append(len(steps))
    other.layers = [[position[a], position[b]] for a, b in graph.layers if b <= stop]
    other.line_steps = [position[first] for first in graph.line_steps if first <= stop]
    other.idle = unused
    steps.extend(map(Drop, twin.values()))
    if stop_line is not None:
        for qubit in graph.segments:
            segment = graph.segment_at(qubit, place_at(stop_line))
            if segment and segment.bit in twin:
                other.outputs[twin[segment.bit]] = qubit
    _copy_parities(graph, other, stop_line)
    return other


def _copy_parities(graph: Graph, other: Graph, stop_line: int | None) -> None:
    end = graph.end if stop_line is None else place_at(stop_line)
    marked = set(graph.postselected)

    def kept(number: int, records: frozenset[int]) -> frozenset[int]:
        whole = all(graph.records[record].place < end for record in records)
        return records if whole and number not in marked else frozenset()

    other.detectors = [kept(number, records) for number, records in enumerate(graph.detectors)]
    other.observables = {
        index: kept(len(graph.detectors) + k, graph.observables[index])
        for k, index in enumerate(sorted(graph.observables))
    }
