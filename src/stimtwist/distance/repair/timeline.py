"""A circuit as layers of operations, with the moments between them at which a flag can act."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    IDEAL_END,
    IDEAL_START,
    RECORDING,
    RESETS,
    UNITARY_GATES,
    Instruction,
    disjoint_runs,
    ideal_mark,
    is_noise,
    is_noisy_line,
    qubits_in,
)
from stimtwist.text.places import Place, place_at

_PURE_RESETS = RESETS - RECORDING


def support(line: Instruction) -> list[int]:
    """The qubits that a line names."""
    return [] if line.name == "MPAD" else qubits_in(line.targets)


def is_operation(line: Instruction) -> bool:
    """Whether a line is a gate, a reset or a measurement, or reads a Pauli into an observable."""
    acts = line.name in UNITARY_GATES or line.name in RESETS or line.name in RECORDING
    if not (acts or line.name == "OBSERVABLE_INCLUDE") or is_noise(line.name):
        return False
    return bool(support(line))


def _pieces(line: Instruction) -> Iterator[tuple[int, Instruction]]:
    """An operation in runs that use no qubit twice, each with the index of its first group."""
    if not is_operation(line):
        yield 0, line
        return
    first = 0
    for run in disjoint_runs(line):
        yield first, line._replace(targets=tuple(target for group in run for target in group))
        first += len(run)


@dataclass
class Tick:
    """One step of time: its first moment, the indices of its lines, and the qubits they use."""

    moment: int
    lines: list[int] = field(default_factory=list)
    busy: set[int] = field(default_factory=set)
    noisy: set[int] = field(default_factory=set)


@dataclass
class Layer:
    """Operations on different qubits, with their noise. A tick has one layer or more."""

    start: int  # the index of its first line
    tick: Tick
    opens_tick: bool
    is_marked_ideal: bool
    follows_ideal_mark: bool  # Whatever is put before it would be marked as ideal.
    operations: list[Instruction] = field(default_factory=list)
    is_noisy: bool = False


class Timeline:
    """Moment m is the start of layer m. The last layer is empty, and stands for the end.

    In a circuit without TICK lines, every layer counts as a tick.

    Attributes:
        circuit: As it was given.
        lines: Its unrolled lines, split so that a layer starts with a line.
        places: The place in `circuit` of each of those, and then of the end.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.lines: list[Instruction] = []
        self.places: list[Place] = []
        for index, whole in enumerate(circuit.unrolled()):
            for group, line in _pieces(whole):
                self.lines.append(line)
                self.places.append(place_at(index, group))
        self.places.append(place_at(len(circuit.unrolled())))
        self.has_ticks = any(line.name == "TICK" for line in self.lines)
        self.layers = self._layers()
        self.qubits = sorted(circuit.qubits())
        self._uses: dict[int, list[int]] = defaultdict(list)  # the layers that use each qubit
        self._names: dict[int, list[str]] = defaultdict(list)  # and their operations there
        for moment, layer in enumerate(self.layers):
            for line in layer.operations:
                for qubit in support(line):
                    self._uses[qubit].append(moment)
                    self._names[qubit].append(line.name)

    def _starts(self) -> list[int]:
        """A layer ends at a TICK or an ideal mark, and before a qubit is used again.

        Without TICK lines, a qubit that has had its idle noise counts as used.
        """
        lines = self.lines
        headers = (line.name in ("", "QUBIT_COORDS") and not ideal_mark(line) for line in lines)
        starts = [next((k for k, is_header in enumerate(headers) if not is_header), 0)]
        used: set[int] = set()
        for index, line in enumerate(lines):
            mark, qubits = ideal_mark(line), support(line)
            if mark == IDEAL_START or is_operation(line) and not used.isdisjoint(qubits):
                starts.append(index - (not mark and self._spoils_readout(index - 1)))
                used = set()
            if is_operation(line) or used and not self.has_ticks and is_noise(line.name):
                used.update(qubits)
            if line.name == "TICK" or mark == IDEAL_END:
                starts.append(index + 1)
                used = set()
        return sorted({*starts, len(lines)})

    def _spoils_readout(self, index: int) -> bool:
        """Whether this line is the noise of the measurement in the next."""
        earlier, line, later = (self.lines[max(index + step, 0)] for step in (-1, 0, 1))
        is_flip = line.name in ("X_ERROR", "Z_ERROR") and earlier.name not in RESETS
        return is_flip and later.name in RECORDING and support(line) == support(later)

    def _layers(self) -> list[Layer]:
        layers: list[Layer] = []
        starts, depth, tick = self._starts(), 0, Tick(0)
        for start, end in zip(starts, [*starts[1:], starts[-1]], strict=True):
            opens = not (layers and self.has_ticks) or self.lines[start - 1].name == "TICK"
            tick = Tick(len(layers)) if opens or start == end else tick
            layers.append(layer := Layer(start, tick, opens, depth > 0, depth > 0))
            for index, line in enumerate(self.lines[start:end], start):
                depth += (ideal_mark(line) == IDEAL_START) - (ideal_mark(line) == IDEAL_END)
                layer.is_marked_ideal |= depth > 0
                tick.lines.append(index)
                if is_operation(line):
                    layer.operations.append(line)
                    tick.busy.update(support(line))
                if is_noisy_line(line):
                    layer.is_noisy = True
                    tick.noisy.update(support(line))
        return layers

    def moment_of(self, index: int) -> int:
        """The layer that holds a line."""
        return max(bisect_right(self.layers, index, key=lambda layer: layer.start) - 1, 0)

    def is_live(self, qubit: int, moment: int) -> bool:
        """Whether the qubit's state matters then: it is used later, or is left as an output."""
        names, later = self._names[qubit], bisect_left(self._uses[qubit], moment)
        if later < len(names):
            return names[later] not in _PURE_RESETS
        return bool(names) and names[-1] not in ("M", "MX", "MY", "MR", "MRX", "MRY")

    def is_used(self, qubit: int, first: int, end: int) -> bool:
        """Whether an operation acts on the qubit from line `first` up to, but without, `end`."""
        lines = self.lines[first:end]
        return any(is_operation(line) and qubit in support(line) for line in lines)

    def spare_until(self, qubit: int, moment: int) -> int:
        """The first layer from this moment on that needs the qubit, or the number of layers."""
        if self.is_live(qubit, moment) or qubit in self.layers[moment].tick.busy:
            return moment
        uses = self._uses[qubit]
        later = bisect_left(uses, moment)
        needed = uses[later] if later < len(uses) else len(self.layers)
        while moment < needed < len(self.layers) and not self.layers[needed].opens_tick:
            needed -= 1
        return needed
