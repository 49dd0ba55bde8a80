"""The pyzx graph of a circuit, with time running to the right and a Pauli web lit up."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from pyzx import EdgeType, VertexType

from stimtwist.support.errors import InputError, Notice
from stimtwist.support.validate import TickRange
from stimtwist.support.wording import option
from stimtwist.text.places import place_at
from stimtwist.view.pictures import symbols
from stimtwist.view.pictures.canvas import (
    FAINT,
    INK,
    MARGIN,
    MUTED,
    PAULI_COLOURS,
    Canvas,
    text_width,
)
from stimtwist.view.pictures.scene import Scene
from stimtwist.view.zx_export import Export

_ROW, _HEIGHT, _LEFT = 14, 22, 34  # points
_MOST_QUBITS, _MOST_VERTICES, _DEFAULT_VERTICES = 200, 6000, 400
_GHZ, _SUM, _BOX, _HADAMARD_EDGE = "#ccffcc", "#ff8888", "#ffff66", "#0099ff"  # as in pyzx


def graph_picture(scene: Scene, ticks: TickRange | None) -> Canvas:
    if (count := len(scene.verdict.graph.segments)) > _MOST_QUBITS:
        raise InputError(
            f"The graph has {count:,} wires, and a picture holds {_MOST_QUBITS}.",
            f"Leave out {option('graph')} for time slices, or draw a smaller circuit of the same"
            " family.",
        )
    export = Export(scene.verdict.graph)
    diagram = export.diagram
    web = {}
    if scene.parity is not None:
        web = export.webs(scene.verdict.regions, [scene.parity])[0].half_edges()
    faults = [
        (export.spider_at(qubit, place_at(*fault.place)), letter)
        for fault in scene.faults
        for qubit, letter in symbols.fault_marks(fault)
    ]
    left, right = _window(scene, export, ticks, [v for v, _ in faults] + [v for v, _ in web])
    shown = {v for v in diagram.vertices() if left <= diagram.row(v) <= right}
    if len(shown) > _MOST_VERTICES:
        raise InputError(
            f"That part of the graph has {len(shown):,} vertices, and a picture holds"
            f" {_MOST_VERTICES:,}.",
            f"Choose fewer ticks with {option('ticks', 'A:B')}, or a smaller circuit.",
        )
    step = max(_ROW, min(3 * _ROW, 420 / (right - left + 1)))
    pitch = _HEIGHT * (1 + 0.6 * any(diagram.qubit(vertex) % 1 for vertex in shown))
    canvas = Canvas(max(420, step * (right - left) + _LEFT + 2 * MARGIN + 8))
    canvas.paragraph(scene.title, 13, bold=True)
    top = canvas.bottom + 6
    origin = complex(MARGIN + _LEFT - step * left, top + (30 if export.tick_rows else 14))

    def position(row: float, height: float) -> complex:
        return origin + complex(step * row, pitch * height)

    for height, qubit in enumerate(export.qubits):
        canvas.text(position(left, height) - 14, f"q{qubit}", 8, MUTED, align="right")
    for row, tick in {row: tick for tick, row in enumerate(export.tick_rows)}.items():
        if left <= row < right:
            foot = position(row, len(export.qubits) - 0.5)
            canvas.line(complex(foot.real, top), foot, FAINT, 0.5)
            canvas.text(complex(foot.real + 2, top + 4), str(tick), 6.5, MUTED, align="left")
    if export.tick_rows:
        canvas.text(complex(MARGIN + _LEFT - 14, top + 4), "tick", 8, MUTED, align="right")
    at = {v: position(diagram.row(v), diagram.qubit(v)) for v in diagram.vertices()}
    limits = position(left, 0).real, position(right, 0).real
    _draw_edges(canvas, diagram, at, limits, web)
    lit = {vertex for (vertex, _), pauli in web.items() if pauli != "Z"}
    for vertex in sorted(shown, key=lambda vertex: (bool(diagram.phase(vertex)), vertex)):
        _draw_vertex(canvas, diagram, vertex, at[vertex], scene.is_broken and vertex not in lit)
    for spider, letter in faults:
        if spider in shown:
            symbols.draw_fault(canvas, at[spider] + 9 - 9j, letter, 9)
    canvas.bottom = position(0, len(export.qubits) - 0.5).imag + 8
    _explain(canvas, scene, diagram, shown, set(web.values()))
    return canvas


def _window(
    scene: Scene, export: Export, ticks: TickRange | None, lit: list[int | None]
) -> tuple[float, float]:
    """The first and last row to draw: by default all, or what fits around the main subject."""
    diagram, tick_rows = export.diagram, export.tick_rows
    rows = sorted(map(diagram.row, diagram.vertices())) or [0]
    if ticks is not None:
        if not tick_rows:
            raise InputError(
                f"The circuit has no TICK, so {option('ticks')} cannot cut its graph.", "Remove it."
            )
        chosen = scene.within(ticks)
        edges = [rows[0], *tick_rows, rows[-1]]
        return edges[chosen[0].tick + 1], edges[chosen[-1].tick + 2]
    phased = [
        v for v in diagram.vertices() if diagram.phase(v) % 1 or diagram.type(v) == VertexType.H_BOX
    ]
    subject = [diagram.row(v) for v in lit or phased if v is not None] or rows[:1]
    before = bisect_left(rows, min(subject))
    within = bisect_right(rows, max(subject)) - before
    room = max(_DEFAULT_VERTICES, min(within + _DEFAULT_VERTICES // 4, 5 * _DEFAULT_VERTICES))
    if len(rows) <= room:
        return rows[0], rows[-1]
    first = max(0, min(before - max(0, room - within) // 2, len(rows) - room))
    remedy = f"Choose another with {option('ticks', 'A:B')}." * bool(tick_rows)
    scene.notices.append(
        Notice(f"Only a part of the graph's {len(rows):,} vertices is shown.", remedy)
    )
    return rows[first] - 0.5, rows[first + room - 1] + 0.5


def _draw_edges(
    canvas: Canvas,
    diagram: Any,
    at: dict[int, complex],
    limits: tuple[float, float],
    web: dict[tuple[int, int], str],
) -> None:
    def line(a: complex, b: complex, colour: str, width: float, alpha: float) -> None:
        """The part of a line that lies within the limits."""
        a, b = sorted((a, b), key=lambda end: (end.real, end.imag))
        if b.real >= limits[0] and a.real <= limits[1]:
            slope = (b - a) / (b.real - a.real or 1)
            # An upright edge would seem to end on each spider that it passes.
            bend = 9 * (b.real - a.real < 8 and abs(b - a) > 2 * _HEIGHT - 1)
            a += slope * max(0, limits[0] - a.real)
            b -= slope * max(0, b.real - limits[1])
            canvas.line(a, b, colour, width, bend, alpha)

    for (vertex, other), pauli in web.items():
        if web.get((other, vertex)) != pauli:
            line(at[vertex], (at[vertex] + at[other]) / 2, PAULI_COLOURS[pauli], 4, 0.5)
        elif vertex < other:
            line(at[vertex], at[other], PAULI_COLOURS[pauli], 4, 0.5)
    for edge in diagram.edges():
        a, b = diagram.edge_st(edge)
        if diagram.edge_type(edge) == EdgeType.HADAMARD:
            line(at[a], at[b], _HADAMARD_EDGE, 1.4, 1)
        else:
            is_bold = at[a].imag == at[b].imag or (a, b) in web
            line(at[a], at[b], *((INK, 0.8, 0.9) if is_bold else (MUTED, 0.6, 0.6)))


def _draw_vertex(canvas: Canvas, diagram: Any, vertex: int, at: complex, passive: bool) -> None:
    kind, turns = diagram.type(vertex), Fraction(diagram.phase(vertex)) / 2
    if kind == VertexType.BOUNDARY:
        canvas.disc(at, 2.2, INK)
    elif kind == VertexType.H_BOX:
        label = symbols.phase_label(turns, diagram.vertex_degree(vertex))
        canvas.box(at, text_width(label, 7) + 5 + 10j, _BOX, INK)
        canvas.text(at, label, 6.5)
    elif kind == VertexType.Z and turns:
        colour = FAINT if passive else symbols.phase_colour(turns, 1)
        symbols.draw_gate(canvas, at, 9, symbols.phase_label(turns, 1), colour)
    else:
        canvas.disc(at, 5.5 if turns else 4.2, _GHZ if kind == VertexType.Z else _SUM, INK)
        if turns:
            canvas.text(at, "π", 8)


def _explain(canvas: Canvas, scene: Scene, diagram: Any, shown: set[int], paulis: set[str]) -> None:
    def spider(fill: str) -> Callable[[Canvas, complex], None]:
        return partial(Canvas.disc, radius=4.2, fill=fill, edge=INK)

    def edge(canvas: Canvas, at: complex) -> None:
        canvas.line(at - 6, at + 6, _HADAMARD_EDGE, 1.4)

    key: symbols.Key = [(spider(_GHZ), "GHZ tensor (a bit)"), (spider(_SUM), "sum tensor")]
    edges = (e for vertex in shown for e in diagram.incident_edges(vertex))
    if any(diagram.edge_type(e) == EdgeType.HADAMARD for e in edges):
        key.append((edge, "Hadamard edge"))
    key += symbols.region_key(paulis, scene.parity_name) + symbols.fault_key(scene.faults)
    symbols.draw_key(canvas, key)
    segments = (s for of_qubit in scene.verdict.graph.segments.values() for s in of_qubit)
    frames = ["Wires in a Hadamard frame are drawn with X and Z exchanged."]
    frames *= bool(paulis) and any(segment.flipped for segment in segments)
    for text in scene.captions + frames + scene.notices:
        canvas.paragraph(text, 9, MUTED)
