"""One time slice: its qubits, its operations, a region and faults."""

import cmath
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stimtwist.text.instructions import RECORDING
from stimtwist.view.pictures import symbols
from stimtwist.view.pictures.canvas import FAINT, INK, MUTED, Canvas, text_width
from stimtwist.view.pictures.layout import least_distance
from stimtwist.view.pictures.operations import Operation
from stimtwist.view.pictures.slices import Slice

_IDLE, _APART = "#a8b3c4", "#b4bfce"
_CROWD = 30  # multi-qubit gates that a slice shows at full strength
_ENDS = {"CX": "ZX", "CY": "ZY", "CZ": "ZZ"} | {f"{a}C{b}": a + b for a in "XY" for b in "XYZ"}
_CORNERS = [corner / abs(corner) for corner in (1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)]


class Panel:
    def __init__(
        self, canvas: Canvas, at: dict[int, complex], pitch: float, layers: Mapping[int, str]
    ) -> None:
        """`layers` gives each qubit the colour of its layer, if the circuit has layers."""
        self.canvas, self.at, self.pitch, self._layers = canvas, at, pitch, layers
        self._radii: dict[int, float] = {}  # of what is drawn on each qubit in use
        self._taken: list[tuple[complex, float]] = []  # other discs that labels keep clear of

    def draw(
        self,
        part: Slice,
        is_passive: Callable[[Operation], bool],
        faults: Sequence[tuple[int, str]],
    ) -> None:
        """Passive gates are greyed out."""
        canvas, gates, radii = self.canvas, part.gates, self._radii
        single = {gate.qubits[0] for gate in gates if len(gate.qubits) == 1}
        radius = min(13, 0.38 * least_distance(self.at[qubit] for qubit in single))
        radii |= {qubit: 6 for operation in part.operations for qubit in operation.qubits}
        radii |= dict.fromkeys(single, radius)
        for qubit, pauli in ((q, pauli) for q, pauli in part.region.items() if q in self.at):
            radii[qubit] = radius + 4 if qubit in single else 11
            symbols.draw_pauli(canvas, self.at[qubit], pauli, radii[qubit])
        for qubit, at in self.at.items():
            canvas.disc(at, 3 if qubit in self._layers else 2.2, self._layers.get(qubit, _IDLE))
        for operation in part.operations:
            if not operation.is_marked:
                apart = bool(part.region) and not part.touches_region(operation)
                self._plain(operation, _APART if apart else self._ink(operation))
        joint = sum(len(gate.qubits) > 1 for gate in gates)
        labels = []
        for gate in sorted(gates, key=lambda gate: -len(gate.qubits)):
            colour = FAINT if is_passive(gate) else symbols.gate_colour(gate)
            label = symbols.gate_label(gate)
            if len(gate.qubits) > 1:
                labels.append((self._joint(gate, colour, min(1, _CROWD / joint)), label, colour))
            else:
                square = gate.axes != "Z"
                symbols.draw_gate(canvas, self.at[gate.qubits[0]], radius, label, colour, square)
        # Where there is a crowd, or only one kind, the key names the gates well enough.
        if joint <= 4 or (joint <= _CROWD and len({label for _, label, _ in labels}) > 1):
            for spots, label, colour in labels:
                at = self._claim(spots, 10)
                canvas.box(at, text_width(label, 8) + 5 + 10j, "white", colour, 4)
                canvas.text(at, label, 6.5, colour, bold=True)
        for qubit, letter in faults:
            reach = radii.setdefault(qubit, 0) and radii[qubit] + 5
            radii[qubit] = radii[qubit] or 10
            spots = [self.at[qubit] - reach * corner for corner in _CORNERS[1:]]
            symbols.draw_fault(canvas, self._claim(spots, 10), letter)

    def _ink(self, operation: Operation) -> str:
        colours = {self._layers.get(qubit, INK) for qubit in operation.qubits}
        return colours.pop() if len(colours) == 1 else INK

    def add_tag(self, qubit: int, label: str) -> None:
        """Names, beside a qubit, what an X error on it leaves behind."""
        if qubit in self.at:
            reach = self._radii.get(qubit, 0) + 8
            spots = [self.at[qubit] - reach * corner for corner in _CORNERS]
            symbols.draw_leftover(self.canvas, self._claim(spots, 8), label)

    def add_numbers(self) -> None:
        """Writes each qubit's number beside it, if it is in use."""
        for qubit, radius in sorted(self._radii.items()):
            spots = [self.at[qubit] + (radius + 6) * corner for corner in _CORNERS]
            self.canvas.text(self._claim(spots, 4), str(qubit), 6, MUTED)

    def _claim(self, spots: Sequence[complex], radius: float) -> complex:
        """The first spot with room for a disc, or else the one with most."""
        discs = [(at, self._radii.get(qubit, 2)) for qubit, at in self.at.items()] + self._taken
        centres, radii = (np.array(values) for values in zip(*discs, strict=True))
        best = max(spots, key=lambda at: min(radius + 1, (np.abs(centres - at) - radii).min()))
        self._taken.append((best, radius))
        return best

    def _link(
        self, a: complex, b: complex, colour: str, width: float, alpha: float
    ) -> Callable[[float], complex]:
        """Draws a line, curved if it is long so as to miss other qubits. Returns its course."""
        length = abs(b - a) or 1
        bend = min(0.1 * length, 0.6 * self.pitch) * (length > 2.5 * self.pitch)
        self.canvas.line(a, b, colour, width, bend, alpha)

        def course(t: float) -> complex:
            return a + (b - a) * (t + 4j * t * (1 - t) * bend / length)

        near = min(0.5, 14 / length)
        self._taken += [(course(near), 1), (course(1 - near), 1)]
        return course

    def _plain(self, operation: Operation, colour: str) -> None:
        canvas, name = self.canvas, operation.name
        places = [self.at[qubit] for qubit in operation.qubits]
        if len(places) == 2:
            self._link(places[0], places[1], colour, 1, 1)
        elif len(places) > 2:
            for at in places:
                canvas.line(sum(places) / len(places), at, colour, 0.7, alpha=0.5)
        for at, end in zip(places, _ENDS.get(name, " " * len(places)), strict=True):
            if end == "Z":
                canvas.disc(at, 3, colour)
            elif end == "X":
                canvas.disc(at, 4.6, "white", colour)
                for arm in (4.6, 4.6j):
                    canvas.line(at - arm, at + arm, colour, 0.9)
            else:
                label = end.strip() or name.replace("SQRT_", "√").replace("_DAG", "†")
                size = min(7, 17 / text_width(label, 1.15))
                fill, ink = (colour, "white") if name in RECORDING else ("white", colour)
                canvas.box(at, max(11, text_width(label, 1.15 * size) + 4) + 11j, fill, colour)
                canvas.text(at, label, size, ink)

    def _joint(self, gate: Operation, colour: str, strength: float) -> list[complex]:
        """Draws a gate on several qubits, and returns the spots where its name could go."""
        canvas, places = self.canvas, [self.at[qubit] for qubit in gate.qubits]
        if len(places) == 2:
            course = self._link(places[0], places[1], colour, 1.6, max(0.3, 0.85 * strength))
            spots = list(map(course, (0.5, 0.35, 0.65, 0.25, 0.75)))
        else:
            centre = sum(places) / len(places)
            corners = sorted(places, key=lambda at: cmath.phase(at - centre))
            if strength == 1:
                canvas.polygon(corners, colour, alpha=0.12)
            canvas.polygon(corners, "none", colour, max(0.1, 0.9 * strength))
            spots = [centre, *((centre + at) / 2 for at in places)]
        for qubit, at, axis in zip(gate.qubits, places, gate.axes, strict=True):
            end = colour if colour == FAINT else self._layers.get(qubit, colour)
            symbols.draw_gate(canvas, at, 4.6, "", end, axis != "Z")
        return spots
