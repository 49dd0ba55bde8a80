"""Closes an opened circuit as a channel, so that logical errors of both kinds flip an observable.

Each flow from the input to the output, or between an end and some records, becomes a detector or
an observable. The circuit keeps its own reset and readout. Where they do not give a flow's value,
an ideal probe qubit takes its operator at both ends, and is measured last.
"""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.derived import flows
from stimtwist.detectors.history_basis import basis_of
from stimtwist.emit.blind_spots import phase_observables
from stimtwist.emit.insert import line
from stimtwist.graph.dual import dual
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import Drop, Free, ReadX, ReadZ
from stimtwist.support.errors import Notice
from stimtwist.support.wording import listing, plural
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import ideal
from stimtwist.text.places import START, Place, just_before, line_start, next_line
from stimtwist.text.rewrite import Rewrite

Holding = Sequence[frozenset[int]]  # by bit, the numbers of the flows whose histories hold it


class _End(NamedTuple):
    """Where a data qubit enters or leaves. `kind` is the type of its own reset or readout."""

    qubit: int
    place: Place
    flipped: int
    kind: str
    record: int | None = None


class _Flow(NamedTuple):
    kind: str
    inputs: list[int]  # as bits of the graph, since a qubit may enter or leave twice
    outputs: list[int]
    records: frozenset[int]
    is_logical: bool
    history: frozenset[int] = frozenset()  # of an X-type flow
    name: int | None = None


class Channel:
    """Call `add_inputs` before any gate is inserted, and `add_outputs` after all of them."""

    def __init__(self, rewrite: Rewrite, complex_: Complex, first_gate: Place) -> None:
        self.rewrite, self.complex = rewrite, complex_
        self._inputs, self._outputs = _inputs(complex_, first_gate), _outputs(complex_)
        closed = complex_.verdict.graph
        declared = Span(map(mask_of, [*closed.detectors, *closed.observables.values()]))
        self._flows = self._without_strays(_x_flows(complex_)) + [
            flow
            for flow in self._without_strays(_z_flows(complex_.graph))
            if self._needs_probe(flow) or declared.add(mask_of(self._own_records(flow))) is None
        ]
        probed = [k for k, flow in enumerate(self._flows) if self._needs_probe(flow)]
        self._probes = dict(zip(probed, rewrite.spare_qubits(len(probed)), strict=True))

    @property
    def checks_output(self) -> bool:
        """Whether the probes check the output in Z ideally, as the inverse gate needs."""
        return all(end.kind != "Z" for end in self._outputs.values())

    def add_inputs(self) -> None:
        if self._probes:
            resets = line("RX", *self._probes_of("X")) + line("R", *self._probes_of("Z"))
            self.rewrite.insert(START, ideal(resets))
        self._couple(self._inputs, "XZ", lambda flow: flow.inputs)

    def add_outputs(
        self,
        signs_for: Callable[[Holding], dict[int, list[int]]],
        undone: Sequence[tuple[list[int], int]],
    ) -> Notice:
        """Declares the flows.

        Args:
            signs_for: Gives, by flow, the outcomes on which the gates make its sign depend.
            undone: The `readouts` of the inverse gate.
        """
        graph, rewrite = self.complex.graph, self.rewrite
        # Logical X and Z anticommute at each end, so the outputs take them in the other order.
        self._couple(self._outputs, "ZX", lambda flow: flow.outputs)
        results = {number: rewrite.new_record() for number in self._probes}
        if results:
            readout = line("MX", *self._probes_of("X")) + line("M", *self._probes_of("Z"))
            rewrite.insert(graph.end, ideal(readout), results.values())
        holding = graph.parities(flow.history for flow in self._flows)
        more = defaultdict(list, signs_for(holding))
        for copied, record in undone:
            for number in parity_of(holding[bit] for bit in copied):
                more[number].append(record)
        taken = {*graph.observables, *(flow.name for flow in self._flows)}
        unused = (index for index in count() if index not in taken)
        observables = []
        for number, flow in enumerate(self._flows):
            read = {results[number]} | flow.records if number in results else None
            records = [*sorted(read or self._own_records(flow)), *more[number]]
            if not flow.is_logical:
                rewrite.add_detector(records)
                continue
            observables.append(next(unused) if flow.name is None else flow.name)
            rewrite.add_observable(observables[-1], records)
        added = plural(len(self._flows) - len(observables), "detector")
        added += f" and observable {listing(sorted(observables))}" if observables else ""
        return Notice(
            "The circuit is closed as a channel, so that logical X and Z errors both count: ideal"
            f" gates at its ends add {added}."
        )

    def _without_strays(self, found: list[_Flow]) -> list[_Flow]:
        """Without the flows that only say what an ancilla holds after its last use."""
        uses = Counter(bit for flow in found for bit in flow.outputs)

        def is_stray(flow: _Flow) -> bool:
            if flow.inputs or flow.is_logical or len(flow.outputs) > 1:
                return False
            if not flow.outputs:
                return not flow.records
            return uses[flow.outputs[0]] == 1 and not self._outputs[flow.outputs[0]].kind

        return [flow for flow in found if not is_stray(flow)]

    def _needs_probe(self, flow: _Flow) -> bool:
        ends = [self._inputs[b] for b in flow.inputs] + [self._outputs[b] for b in flow.outputs]
        return any(end.kind != flow.kind for end in ends)

    def _own_records(self, flow: _Flow) -> frozenset[int]:
        read = (self._outputs[bit].record for bit in flow.outputs)
        return flow.records ^ {record for record in read if record is not None}

    def _probes_of(self, kind: str) -> list[int]:
        return [probe for k, probe in self._probes.items() if self._flows[k].kind == kind]

    def _couple(
        self, ends: dict[int, _End], order: str, bits_of: Callable[[_Flow], list[int]]
    ) -> None:
        pairs: dict[Place, list[int]] = defaultdict(list)
        flipped: dict[Place, set[int]] = defaultdict(set)
        for number in sorted(self._probes, key=lambda k: order.index(self._flows[k].kind)):
            flow, probe = self._flows[number], self._probes[number]
            for end in map(ends.__getitem__, bits_of(flow)):
                pairs[end.place] += (probe, end.qubit) if flow.kind == "X" else (end.qubit, probe)
                flipped[end.place].update([end.qubit] * end.flipped)
        for place, targets in pairs.items():
            turned = line("H", *sorted(flipped[place]))
            gates: list[Instruction] = turned + line("CX", *targets) + turned
            self.rewrite.insert(place, ideal(gates))


def _inputs(complex_: Complex, first_gate: Place) -> dict[int, _End]:
    graph = complex_.graph
    free = {step.bit for step in complex_.verdict.graph.steps if isinstance(step, Free)}
    ends = {}
    for bit, qubit in graph.inputs.items():
        segment = next(segment for segment in graph.segments[qubit] if segment.bit == bit)
        place = next_line(just_before(segment.start)) if segment.start != START else START
        if place > first_gate or graph.segment_at(qubit, place) != segment:
            place = segment.start
        ends[bit] = _End(qubit, place, segment.flipped, "X" if bit in free else "Z")
    return ends


def _outputs(complex_: Complex) -> dict[int, _End]:
    graph, closed = complex_.graph, complex_.verdict.graph
    kept = {step.record for step in graph.steps if isinstance(step, ReadX | ReadZ)}
    dropped = {
        step.bit: step
        for step in reversed(closed.steps)
        if isinstance(step, ReadX | ReadZ) and step.record not in kept
    }
    ends: dict[int, _End] = {}
    for bit, qubit in graph.outputs.items():
        segments = closed.segments[qubit]
        if read := dropped.get(bit):
            place = closed.records[read.record].place
            start = closed.segment_at(qubit, line_start(place))
            segment = closed.segment_at(qubit, place)
            assert segment is not None
            kind = "X" if isinstance(read, ReadX) else "Z"
            place = line_start(place) if start == segment else place
            ends[bit] = _End(qubit, place, segment.flipped, kind, read.record)
        else:
            held = [k for k, segment in enumerate(segments) if segment.bit == bit]
            following = segments[held[-1] + 1 :]
            place = just_before(following[0].start) if following else graph.end
            ends[bit] = _End(qubit, place, segments[held[-1]].flipped, "")
    return ends


def _x_flows(complex_: Complex) -> list[_Flow]:
    """The checks and logical variables that the circuit does not declare."""
    graph, declared = complex_.graph, phase_observables(complex_.verdict)
    histories, first = complex_.checks + complex_.logicals, len(complex_.checks)
    found = flows(dataclasses.replace(graph, inputs={}), histories, keep_outputs=True)
    result = []
    for number, flow in enumerate(found):
        name = complex_.names[number - first] if number >= first else None
        if flow and number >= complex_.declared_count and name not in declared:
            inputs, outputs = sorted(flow.free_bits & graph.inputs.keys()), sorted(flow.outputs)
            name = None if name in graph.observables else name
            is_logical = number >= first
            result.append(
                _Flow("X", inputs, outputs, flow.records, is_logical, flow.free_bits, name)
            )
    return result


def _z_flows(graph: Graph) -> list[_Flow]:
    """The checks, then the logical operators: those that reach from the input to the output."""
    view = dataclasses.replace(dual(graph), detectors=[], observables={})
    leaving = (s.bit for s in graph.steps if isinstance(s, Drop) and s.bit in graph.outputs)
    own_bit = dict(zip(view.outputs, leaving, strict=True))
    basis = basis_of(view)
    histories = basis.local + basis.unclear + basis.unread + basis.logical
    result = []
    for flow in filter(None, flows(dataclasses.replace(view, inputs={}), histories, True)):
        inputs = sorted(flow.free_bits & view.inputs.keys())
        outputs = sorted(own_bit[bit] for bit in flow.outputs)
        result.append(_Flow("Z", inputs, outputs, flow.records, bool(inputs and outputs)))
    return sorted(result, key=lambda flow: flow.is_logical)
