"""The names, colours and signs of gates and faults, and the key that explains them."""

import cmath
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial

from stimtwist.faults.channels import Fault
from stimtwist.search.logical_names import gate_name
from stimtwist.view.pictures.canvas import FAINT, INK, MARGIN, PAULI_COLOURS, Canvas, text_width
from stimtwist.view.pictures.operations import Operation

Key = list[tuple[Callable[[Canvas, complex], None], str]]  # a sign, and what it stands for

# By the order of the phase: the gate, then its inverse.
_COLOURS = {
    2: ("#475569", "#475569"),
    4: ("#0d9488", "#0369a1"),
    8: ("#e8710a", "#7c3aed"),
    16: ("#db2777", "#86198f"),
}
_CCZ, _OTHER, _HADAMARD, _FAULT = "#be185d", "#92400e", "#4d7c0f", "#fde047"
_FED_FORWARD = "#111827"
# Okabe and Ito's colours, which stay apart for readers who see few.
LAYER_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#56b4e9", "#d55e00", "#cc79a7")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_KINDS = 12


def phase_label(turns: Fraction, arity: int) -> str:
    """'T†', 'T³', 'CCZ', '√T', or an angle such as '0.02π'."""
    name, _, power = gate_name(turns, arity).partition("^")
    if name.startswith("PHASE"):
        return "C" * (arity - 1) + f"{float(2 * (turns - round(turns))):.3g}π"
    return name.replace("SQRT_", "√").replace("_DAG", "†") + power.translate(_RAISED)


def phase_colour(turns: Fraction, arity: int) -> str:
    if arity > 2:
        return _CCZ
    return _COLOURS.get(turns.denominator, (_OTHER, _OTHER))[2 * turns > 1]


def gate_label(gate: Operation) -> str:
    label = phase_label(gate.turns, len(gate.qubits)) if gate.turns else "H"
    return label + "?" * gate.fed_forward


def gate_colour(gate: Operation) -> str:
    if gate.fed_forward:
        return _FED_FORWARD
    return phase_colour(gate.turns, len(gate.qubits)) if gate.turns else _HADAMARD


def gate_kind(gate: Operation) -> str:
    """The label, with the basis of the gate unless that is Z."""
    bases = "".join(sorted(set(gate.axes)))
    name = gate_label(gate) + " (controlled by outcomes)" * gate.fed_forward
    if bases in ("", "Z"):
        return name
    return f"{name} in basis {bases if len(bases) == 1 else 'Z and X'}"


def draw_gate(
    canvas: Canvas, at: complex, radius: float, label: str, colour: str, square: bool = False
) -> None:
    """A disc with a name in it; a square where the gate is not diagonal in Z."""
    if square:
        canvas.box(at, 1.85 * radius * (1 + 1j), colour, "white", 0.25 * radius)
    else:
        canvas.disc(at, radius, colour, "white")
    if label:
        size = min(1.1 * radius, 1.45 * radius / text_width(label, 1))
        canvas.text(at, label, size, "white", bold=True)


def leftover_label(names: Iterable[str]) -> str:
    short = (name.replace("_DAG", "†").replace("QUARTER_TURN", "¼") for name in names)
    return " ".join(dict.fromkeys(short))


def draw_leftover(canvas: Canvas, at: complex, label: str) -> None:
    canvas.box(at, text_width(label, 8) + 5 + 10j, _FAULT, INK, 3)
    canvas.text(at, label, 6.5, INK, bold=True)


def leftover_key() -> Key:
    return [(partial(draw_leftover, label="S"), "what an X error leaves behind at a gate")]


def draw_fault(canvas: Canvas, at: complex, label: str, radius: float = 10) -> None:
    rays = (cmath.rect(radius * (1, 0.66)[k % 2], k * math.pi / 9) for k in range(18))
    canvas.polygon([at + ray for ray in rays], _FAULT, INK)
    canvas.text(at, label, 0.8 * radius, bold=True)


def fault_marks(fault: Fault) -> list[tuple[int, str]]:
    """The letter to show on each qubit of a fault."""
    letters = zip(fault.qubits, fault.pauli or "M" * len(fault.qubits), strict=True)
    return [(qubit, letter) for qubit, letter in letters if letter != "I"]


def draw_pauli(canvas: Canvas, at: complex, pauli: str, radius: float = 7) -> None:
    canvas.disc(at, radius, PAULI_COLOURS[pauli], alpha=0.4)


def gate_key(gates: Iterable[Operation], passive: str = "") -> Key:
    """An entry with a count for each kind of gate; with `passive`, one grey entry of that text."""
    gates = list(gates)
    if passive:
        sign = partial(draw_gate, radius=6, label="", colour=FAINT)
        return [(sign, passive)] * bool(gates)
    examples = {gate_kind(gate): gate for gate in gates}
    counts = Counter(map(gate_kind, gates)).most_common(_MOST_KINDS)
    return [(partial(_draw_sample, gate=examples[kind]), f"{n} × {kind}") for kind, n in counts]


def _draw_sample(canvas: Canvas, at: complex, gate: Operation) -> None:
    colour, count = gate_colour(gate), len(gate.qubits)
    ends = [at + cmath.rect(5 * (count > 1), 2 * math.pi * k / count) for k in range(count)]
    canvas.polygon(ends, "none", colour)
    for end in ends:
        draw_gate(canvas, end, 3 if count > 1 else 6, "", colour, "Z" not in gate.axes)


def layer_key(layers: Sequence[float]) -> Key:
    def draw(canvas: Canvas, at: complex, colour: str) -> None:
        canvas.disc(at, 4, colour)

    pairs = zip(layers, LAYER_COLOURS, strict=False)
    return [(partial(draw, colour=colour), f"layer {layer:g}") for layer, colour in pairs]


def region_key(paulis: Iterable[str], name: str) -> Key:
    return [(partial(draw_pauli, pauli=p), f"{p} of {name}") for p in sorted(set(paulis))]


def fault_key(faults: Sequence[Fault]) -> Key:
    text = "fault" if all(fault.pauli for fault in faults) else "fault (M: a wrong result)"
    return [(partial(draw_fault, label="", radius=7), text)] * bool(faults)


def draw_key(canvas: Canvas, key: Key) -> None:
    """Adds the key under everything else, in as many rows as it needs."""
    x: float = MARGIN
    for sign, text in key:
        width = 30 + text_width(text, 10)
        if x > MARGIN and x + width > canvas.width:
            x, canvas.bottom = MARGIN, canvas.bottom + 18
        at = complex(x + 7, canvas.bottom + 8)
        sign(canvas, at)
        canvas.text(at + 11, text, 10, align="left")
        x += width
    canvas.bottom += 22 * bool(key)
