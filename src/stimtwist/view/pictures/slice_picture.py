"""Time slices side by side, with the qubits at their coordinates."""

import math
from collections.abc import Sequence
from functools import partial

from stimtwist.support.wording import plural
from stimtwist.view.pictures import symbols
from stimtwist.view.pictures.canvas import FAINT, MARGIN, MUTED, PANEL, Canvas
from stimtwist.view.pictures.panel import Panel
from stimtwist.view.pictures.scene import Scene
from stimtwist.view.pictures.slices import Slice

_PITCH = 24  # points between the nearest qubits
_GAP, _PADDING, _HEADING = 10, 24, 16
_LEAST_WIDTH = 380
_MOST_NUMBERS = 1500  # qubit numbers in a picture
_MOST_COUPLINGS = 600  # faint lines behind a slice


def slice_picture(scene: Scene, shown: Sequence[Slice]) -> Canvas:
    places = scene.drawn_positions.values()
    extent = complex(max([0, *(at.real for at in places)]), max([0, *(at.imag for at in places)]))
    pitch = max(_PITCH, min(2 * _PITCH, 200 / max(extent.real, extent.imag, 1)))
    inner = complex(max(pitch * extent.real, 90), pitch * extent.imag)
    size = inner + 2 * _PADDING * (1 + 1j) + _HEADING * 1j
    columns = math.ceil(math.sqrt(1.6 * len(shown) * size.imag / size.real))
    rows = math.ceil(len(shown) / max(columns, min(3, int(1700 / size.real))))
    columns = math.ceil(len(shown) / rows)
    if (width := columns * (size.real + _GAP) - _GAP) < _LEAST_WIDTH:
        size, width = size + (_LEAST_WIDTH - width) / columns, _LEAST_WIDTH
    canvas = Canvas(width + 2 * MARGIN)
    canvas.paragraph(scene.title, 13, bold=True)
    top = canvas.bottom + 4
    couplings = {
        tuple(sorted(operation.qubits))
        for part in scene.slices
        for operation in part.operations
        if len(operation.qubits) == 2 and not operation.turns
    }
    colours = scene.layer_colours
    numbered = len(shown) * len(places) <= _MOST_NUMBERS
    for number, part in enumerate(shown):
        row, column = divmod(number, columns)
        corner = complex(MARGIN + column * (size.real + _GAP), top + row * (size.imag + _GAP))
        canvas.box(corner + size / 2, size, PANEL, r=6)
        canvas.text(corner + 9 + 12j, part.title, 10, MUTED, align="left")
        origin = corner + (size + _HEADING * 1j - pitch * extent) / 2
        panel = Panel(
            canvas,
            {q: origin + pitch * at for q, at in scene.drawn_positions.items()},
            pitch,
            colours,
        )
        if part.gates and len(couplings) <= _MOST_COUPLINGS:
            for a, b in sorted(couplings):
                if a in colours and colours[a] == colours.get(b):
                    canvas.line(panel.at[a], panel.at[b], colours[a], 0.7, alpha=0.3)
                else:
                    canvas.line(panel.at[a], panel.at[b], FAINT, 0.7, alpha=0.9)
        faults = (f for f, of in zip(scene.faults, scene.fault_slices, strict=True) if of is part)
        marks = [mark for fault in faults for mark in symbols.fault_marks(fault)]
        panel.draw(part, partial(scene.is_passive, part), marks)
        for gate in scene.crossed_in(part):
            panel.add_tag(gate.flipped[0], symbols.leftover_label(name for name, _ in gate.leaves))
        if numbered:
            panel.add_numbers()
    canvas.bottom = top + rows * (size.imag + _GAP)
    _explain(canvas, scene, shown)
    return canvas


def _explain(canvas: Canvas, scene: Scene, shown: Sequence[Slice]) -> None:
    gates = [(g, scene.is_passive(p, g)) for p in shown for g in p.gates]
    key = symbols.gate_key(gate for gate, passive in gates if not passive)
    grey = "gates that do not touch it" if scene.is_broken else "gates that no X error crosses"
    key += symbols.gate_key((gate for gate, passive in gates if passive), passive=grey)
    key += symbols.leftover_key() * any(map(scene.crossed_in, shown))
    paulis = (pauli for part in shown for pauli in part.region.values())
    key += symbols.region_key(paulis, scene.parity_name) + symbols.fault_key(scene.faults)
    symbols.draw_key(canvas, key + symbols.layer_key(sorted(set(scene.layers.values()))))
    framed = sum(gate.framed for gate, _ in gates)
    remarks = [f"The Pauli frame around {plural(framed, 'gate')} is not drawn."] * bool(framed)
    for text in scene.captions + remarks + scene.notices:
        canvas.paragraph(text, 9, MUTED)
