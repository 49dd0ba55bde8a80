"""Builds the GHZ/sum graph of a circuit whose wires have been given Hadamard frames."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stimtwist.graph.actions import (
    Action,
    Controlled,
    Feedback,
    Group,
    Hadamard,
    HideTurn,
    Measure,
    Pauli,
    Phase,
    Product,
    Program,
    Reset,
    Rotate,
    Swap,
)
from stimtwist.graph.graph import Crossing, FixedTerm, Graph, Record, Segment
from stimtwist.graph.hadamard_frames import HadamardFrames
from stimtwist.graph.steps import (
    NO_BIT,
    ONE,
    ApplyTerm,
    Cut,
    Drop,
    FeedbackZ,
    Free,
    PeekZ,
    ReadX,
    ReadZ,
    Sum,
    Zero,
)
from stimtwist.support.progress import Bar, progress
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction, is_postselected, lookback
from stimtwist.text.places import START, Place, line_of, next_group, next_line, place_at
from stimtwist.text.rotations import read_product

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)
_SEEN_FLIPPED = {"X": "Z", "Y": "Y", "Z": "X"}  # Y also changes its sign.


def lower(circuit: Circuit, actions: Program, frames: HadamardFrames, labels: list[int]) -> Graph:
    """The graph under these labels of the stretches."""
    builder = _Builder(circuit, frames, labels, set())
    with progress("graph", len(actions)) as bar:
        builder.run(actions, bar)
    if builder.needed_as_bits:
        builder = _Builder(circuit, frames, labels, builder.needed_as_bits)
        with progress("graph", len(actions)) as bar:
            builder.run(actions, bar)
    return builder.graph


class _Builder:
    def __init__(
        self, circuit: Circuit, frames: HadamardFrames, labels: list[int], as_bits: set[int]
    ):
        self.graph = Graph(circuit)
        self.steps = self.graph.steps
        self.frames, self.labels = frames, labels
        self.stretches = iter(frames.later_stretches)
        # An X-type outcome that controls an X gate has to be a bit, at the price of a cut.
        self.as_bits = as_bits
        self.needed_as_bits: set[int] = set()
        self.virtual_records: list[Record] = []
        self.place = START
        self.entangled = True
        self.bit: dict[int, int] = {}
        self.flipped: dict[int, int] = {}
        self.part: dict[int, int] = {}
        self.hidden_turn: dict[int, str] = defaultdict(str)
        self.touched: list[int] = []
        for qubit, stretch in frames.first_stretch.items():
            self.prepare(qubit, "Z", stretch)
            self.graph.segments[qubit] = [Segment(START, self.bit[qubit], self.flipped[qubit])]

    def run(self, actions: Program, bar: Bar) -> None:
        graph = self.graph
        for index, (line, groups) in enumerate(zip(graph.circuit.unrolled(), actions, strict=True)):
            graph.line_steps.append(len(self.steps))
            self.place = place_at(index)
            if groups and line.name in ("CX", "CZ"):
                self.add_line(groups[self.add_plain_sums(groups) :])
            elif groups:
                self.add_line(groups)
            elif line.name == "TICK":
                graph.ticks.append(next_line(self.place))
                bar.update(index - bar.done)
            elif line.name == "DETECTOR":
                if is_postselected(line):
                    graph.postselected.append(len(graph.detectors))
                graph.detectors.append(self.records_of(line))
                graph.detector_lines.append(index)
            elif line.name == "OBSERVABLE_INCLUDE":
                self.include(line)
        graph.line_steps.append(len(self.steps))
        graph.records += self.virtual_records
        for qubit, bit in self.bit.items():
            self.steps.append(Drop(bit))
            graph.outputs[bit] = qubit
        self.find_idle_bits()

    def add_plain_sums(self, groups: list[Group]) -> int:
        """The short path for the bulk of a circuit: leading gates that are a CX in their frames."""
        bit, flipped, steps, segments = self.bit, self.flipped, self.steps, self.graph.segments
        first = fresh = self.graph.bit_count
        place: int = self.place
        hidden, make = self.hidden_turn, tuple.__new__
        for group in groups:
            if not group or not isinstance(gate := group[0], Controlled):
                break
            control, target = gate.first, gate.second
            if flipped[control] ^ flipped[target] != (gate.second_pauli == "Z"):
                break
            if flipped[control]:
                control, target = target, control
            steps.append(Sum(fresh, bit[target], bit[control]))
            bit[target] = fresh
            place += 1
            segments[target].append(make(Segment, (place, fresh, flipped[target], hidden[target])))
            fresh += 1
        self.graph.bit_count, self.place = fresh, Place(place)
        self.entangled |= fresh > first
        return fresh - first

    def add_line(self, groups: list[Group]) -> None:
        graph, bit, flipped, touched = self.graph, self.bit, self.flipped, self.touched
        first_step, first_record = len(self.steps), len(graph.records)
        hidden, add = self.hidden_turn, self.add
        for group in groups:
            touched.clear()
            for action in group:
                add(action)
            self.place = place = next_group(self.place)
            for qubit in touched:
                segments = graph.segments.get(qubit)
                if segments is None:
                    segments = graph.segments[qubit] = [Segment(START, NO_BIT, 0)]
                _, last_bit, last_flipped, last_turn = segments[-1]
                now, frame, turn = bit[qubit], flipped[qubit], hidden[qubit]
                if now != last_bit or frame != last_flipped or turn != last_turn:
                    segments.append(tuple.__new__(Segment, (place, now, frame, turn)))
            if len(group) == 2 and isinstance(group[1], Reset):
                self.note_measure_reset(group[1].qubit)
        if len(graph.records) == first_record:
            return
        measured = [a.product for group in groups for a in group if isinstance(a, Measure)]
        if measured:
            joint = any(len(product) > 1 for product in measured)
            if self.entangled or joint:
                graph.layers.append([len(self.steps) if joint else first_step, 0])
            graph.layers[-1][1] = len(self.steps)
            self.entangled = joint

    def note_measure_reset(self, qubit: int) -> None:
        """After MRX, the bit across the measurement is the one that the reset frees."""
        crossings = self.graph.crossings
        if crossings and next_group(crossings[-1].place) == self.place:
            crossing = crossings.pop()
            self.graph.idle.add(crossing.after)
            if crossing.flipped == self.flipped[qubit]:
                crossings.append(Crossing(*crossing[:4], self.bit[qubit], crossing.record, True))

    def add(self, action: Action) -> None:
        if isinstance(action, Hadamard):
            qubit, label = action.qubit, self.labels[stretch := next(self.stretches)]
            self.part[qubit] = self.frames.part[stretch]
            if label == self.flipped[qubit]:
                self.cut(qubit)
            self.flipped[qubit] = label
            if turn := self.hidden_turn[qubit]:
                self.hidden_turn[qubit] = _SEEN_FLIPPED[turn]
            self.touched.append(qubit)
        elif isinstance(action, Measure):
            self.measure(action.product, action.inverted)
        elif isinstance(action, Reset):
            if action.qubit in self.bit:
                self.steps.append(Drop(self.bit[action.qubit], self.graph.bit_count))
            self.prepare(action.qubit, action.pauli, next(self.stretches))
        elif isinstance(action, Controlled):
            self.entangled = True
            self.controlled(action.first, action.first_pauli, action.second, action.second_pauli)
        elif isinstance(action, Pauli):
            self.apply((), action.qubit, self.seen(action.qubit, action.pauli)[0])
        elif isinstance(action, Rotate):
            self.rotate(action.product, action.turns)
        elif isinstance(action, Phase):
            self.entangled = True
            turned = [qubit for qubit in action.qubits if self.flipped[qubit]]
            self.turn(turned)
            self.term(action.turns, *(self.bit[qubit] for qubit in action.qubits))
            self.turn(turned)
        elif isinstance(action, Swap):
            a, b = action.first, action.second
            states: list[dict[int, Any]] = [self.bit, self.flipped, self.part, self.hidden_turn]
            for state in states:
                state[a], state[b] = state[b], state[a]
            self.touched += (a, b)
        elif isinstance(action, HideTurn):
            self.hidden_turn[action.qubit] = action.axis
            self.touched.append(action.qubit)
        elif isinstance(action, Feedback):
            self.feed_back(len(self.graph.records) - action.lookback, action.qubit, action.pauli)
        else:
            self.graph.helpers.add(pad := self.zero())
            self.read_z(pad, action.value, ())

    def new_bit(self) -> int:
        self.graph.bit_count += 1
        return self.graph.bit_count - 1

    def zero(self) -> int:
        self.steps.append(Zero(bit := self.new_bit()))
        return bit

    def sum(self, before: int, control: int) -> int:
        self.steps.append(Sum(bit := self.new_bit(), before, control))
        return bit

    def free(self, qubit: int, cut_from: int = NO_BIT) -> int:
        """A new bit that takes both values, in the same part as a qubit."""
        bit = self.new_bit()
        self.steps.append(Free(bit) if cut_from == NO_BIT else Cut(bit, cut_from))
        self.graph.part_of_bit[bit] = self.part.get(qubit, 0)
        return bit

    def term(self, turns: Fraction, *bits: int) -> None:
        if turns % 1 and bits:
            self.steps.append(ApplyTerm(len(self.graph.terms)))
            self.graph.terms.append(FixedTerm(turns % 1, bits, self.place))

    def seen(self, qubit: int, pauli: str) -> tuple[str, bool]:
        """A Pauli in the qubit's frame, and whether it has a minus sign there."""
        return (_SEEN_FLIPPED[pauli], pauli == "Y") if self.flipped[qubit] else (pauli, False)

    def add_to(self, qubit: int, bit: int) -> None:
        self.bit[qubit] = self.sum(self.bit[qubit], bit)
        self.touched.append(qubit)

    def cut(self, qubit: int) -> None:
        self.graph.cuts.append((self.place, qubit))
        self.bit[qubit] = self.free(qubit, cut_from=self.bit[qubit])
        self.touched.append(qubit)

    def turn(self, qubits: Iterable[int]) -> None:
        """Changes the frame of these qubits and leaves their state alone."""
        for qubit in qubits:
            self.cut(qubit)
            self.flipped[qubit] ^= 1

    def prepare(self, qubit: int, pauli: str, stretch: int) -> None:
        self.flipped[qubit] = self.labels[stretch]
        seen, negative = self.seen(qubit, pauli)
        bit = self.bit[qubit] = self.new_bit()
        self.steps.append(Zero(bit) if seen == "Z" else Free(bit))
        self.part[qubit] = self.graph.part_of_bit[bit] = self.frames.part[stretch]
        if seen == "Y":
            self.term(-_QUARTER if negative else _QUARTER, bit)
        self.touched.append(qubit)

    def apply(
        self, control: tuple[int, ...], qubit: int, seen: str, negative: bool = False
    ) -> None:
        """A Pauli in the qubit's frame, under at most one control bit."""
        if seen != "X":
            self.term(_HALF, *control, self.bit[qubit])
        if seen != "Z":
            self.add_to(qubit, control[0] if control else ONE)
        if seen == "Y":
            self.term(-_QUARTER if negative else _QUARTER, *control)

    def controlled(self, a: int, pauli_a: str, b: int, pauli_b: str) -> None:
        seen_a, seen_b = self.seen(a, pauli_a), self.seen(b, pauli_b)
        if seen_a[0] == "Z":
            self.apply((self.bit[a],), b, *seen_b)
        elif seen_b[0] == "Z":
            self.apply((self.bit[b],), a, *seen_a)
        else:
            quarter = self.make_diagonal(a, pauli_a)
            self.apply((self.bit[a],), b, *seen_b)
            self.restore(a, quarter)

    def make_diagonal(self, qubit: int, pauli: str) -> Fraction | None:
        """Makes the qubit's bit the value of a Pauli. `restore` takes what this returns."""
        seen, negative = self.seen(qubit, pauli)
        if seen == "Z":
            return None
        quarter = (-_QUARTER if negative else _QUARTER) * (seen == "Y")
        self.term(-quarter, self.bit[qubit])
        self.cut(qubit)
        return quarter

    def restore(self, qubit: int, quarter: Fraction | None) -> None:
        if quarter is not None:
            self.cut(qubit)
            self.term(quarter, self.bit[qubit])

    def rotate(self, product: Product, turns: Fraction) -> None:
        quarters = [self.make_diagonal(qubit, pauli) for qubit, pauli in product]
        bits = [self.bit[qubit] for qubit, _ in product]
        if len(bits) > 1:  # Only quarter turns act on products.
            self.entangled = True
        for k, bit in enumerate(bits):
            self.term(turns, bit)
            for other in bits[:k]:
                self.term(_HALF, other, bit)
        for (qubit, _), quarter in zip(product, quarters, strict=True):
            self.restore(qubit, quarter)

    def read_z(self, bit: int, inverted: bool, qubits: tuple[int, ...]) -> None:
        outcome = self.new_bit()
        self.steps.append(ReadZ(bit, outcome, len(self.graph.records)))
        self.graph.records.append(Record(self.place, outcome, inverted, qubits))

    def measure(self, product: Product, inverted: bool) -> None:
        graph, number = self.graph, len(self.graph.records)
        qubits = tuple([qubit for qubit, _ in product])
        seen = [self.seen(qubit, pauli) for qubit, pauli in product]
        if len(qubits) == 1 and seen[0][0] == "Z":
            self.read_z(self.bit[qubits[0]], inverted, qubits)
        elif len(qubits) != 1 and all(pauli == "Z" for pauli, _ in seen):
            graph.helpers.add(total := self.zero())
            for qubit in qubits:
                total = self.sum(total, self.bit[qubit])
            self.read_z(total, inverted, qubits)
            self.steps.append(Drop(total))
        elif len(qubits) == 1 and seen[0][0] == "X" and number not in self.as_bits:
            qubit, before = qubits[0], self.bit[qubits[0]]
            self.steps.append(ReadX(before, graph.bit_count, number))
            after = self.bit[qubit] = self.free(qubit)
            self.touched.append(qubit)
            graph.records.append(Record(self.place, NO_BIT, inverted, qubits))
            graph.crossings.append(
                Crossing(self.place, qubit, self.flipped[qubit], before, after, number, False)
            )
        else:
            # The projector is a sum over applying the product or not.
            graph.helpers.add(switch := self.free(qubits[0]))
            for qubit, (pauli, negative) in zip(qubits, seen, strict=True):
                self.apply((switch,), qubit, pauli, negative)
            if number in self.as_bits:
                graph.cuts.append((self.place, qubits[0]))
                outcome = self.free(qubits[0], cut_from=switch)
                self.read_z(outcome, inverted, qubits)
                self.steps.append(Drop(outcome))
            else:
                self.steps.append(ReadX(switch, NO_BIT, number))
                graph.records.append(Record(self.place, NO_BIT, inverted, qubits))

    def feed_back(self, number: int, qubit: int, pauli: str) -> None:
        record, seen = self.graph.records[number], self.seen(qubit, pauli)[0]
        if record.bit >= 0:
            if seen != "X":
                self.term(_HALF, record.bit, self.bit[qubit])
            if seen != "Z":
                self.add_to(qubit, record.bit)
        elif seen == "Z":
            self.steps.append(FeedbackZ(self.bit[qubit], number))
        else:
            self.needed_as_bits.add(number)
        if record.inverted:
            self.apply((), qubit, seen)

    def records_of(self, line: Instruction) -> frozenset[int]:
        now = len(self.graph.records)
        numbers = [now - lookback(target) for target in line.targets if target[0] == "r"]
        unique = frozenset(numbers)
        if len(unique) == len(numbers):
            return unique
        return frozenset(number for number in unique if numbers.count(number) % 2)

    def include(self, line: Instruction) -> None:
        graph, index = self.graph, int(float(line.args[0]))
        records = graph.observables.get(index, frozenset()) ^ self.records_of(line)
        factors = [read_product([t])[0][0] for t in line.targets if t[0] != "r"]
        switch = NO_BIT
        for qubit, pauli in factors:
            if qubit not in self.bit:
                self.flipped[qubit], self.bit[qubit] = 0, self.zero()
                graph.segments[qubit] = [Segment(START, self.bit[qubit], 0)]
                graph.part_of_bit[self.bit[qubit]] = 0
            seen = self.seen(qubit, pauli)[0]
            if seen != "X":
                self.steps.append(PeekZ(self.bit[qubit], index))
            if seen != "Z":
                if switch == NO_BIT:
                    graph.virtual.add(switch := self.free(qubit))
                    graph.helpers.add(switch)
                self.add_to(qubit, switch)
                segment = Segment(next_line(self.place), self.bit[qubit], self.flipped[qubit])
                graph.segments[qubit].append(segment)
        if switch != NO_BIT:
            number = graph.circuit.num_measurements + len(self.virtual_records)
            self.virtual_records.append(Record(self.place, NO_BIT, False, ()))
            self.steps.append(ReadX(switch, NO_BIT, number))
            records ^= {number}
        graph.observables[index] = records

    def find_idle_bits(self) -> None:
        """A qubit that is left alone after its X measurement holds nothing worth a variable."""
        graph = self.graph
        left = [crossing for crossing in graph.crossings if not crossing.resets]
        idle = {crossing.after for crossing in left}
        for step in self.steps[graph.line_steps[line_of(left[0].place)] :] if left else ():
            if isinstance(step, Sum):
                idle.discard(step.before)
                idle.discard(step.control)
            elif isinstance(step, (ReadZ, ReadX, FeedbackZ, PeekZ)):
                idle.discard(step.bit)
            elif isinstance(step, Cut):
                idle.discard(step.before)
        graph.idle |= idle.difference(*(term.bits for term in graph.terms))
        graph.crossings = [c for c in graph.crossings if c.after not in graph.idle]
