"""One possible value of the bits under the non-Clifford gates, when Hadamards come before them."""

import stim

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import (
    NO_BIT,
    ONE,
    ApplyTerm,
    Cut,
    Drop,
    FeedbackZ,
    Free,
    ReadX,
    ReadZ,
    Sum,
    Zero,
)

_QUARTER_TURNS = {1: "S", 2: "Z", 3: "S_DAG"}


def reference_bits(graph: Graph) -> dict[int, bool]:
    """Runs the graph in stim, measuring in place of each non-Clifford gate.

    Gives the values of the bits under those gates, and of the Z-type records.
    """
    text = ["X 0"]
    wire = {ONE: 0}
    spare: list[int] = []
    measured: list[int] = []  # the bit behind each of stim's results, or NO_BIT
    result_of: dict[int, int] = {}
    kicks: dict[int, int] = {}  # bit after an X measurement -> its record

    def prepare(bit: int, gate: str) -> None:
        wire[bit] = spare.pop() if spare else len(wire)
        text.append(f"{gate} {wire[bit]}")

    def measure(bit: int) -> None:
        text.append(f"M {wire[bit]}")
        measured.append(bit)

    def kick(record: int, bit: int) -> None:
        text.append(f"CZ rec[{result_of[record] - len(measured)}] {wire[bit]}")

    controls = {step.control for step in graph.steps if isinstance(step, Sum)}
    controls.update(bit for term in graph.terms for bit in term.bits)
    for step in graph.steps[1:]:
        if isinstance(step, (Zero, Free)):
            is_plus = isinstance(step, Free) and step.bit not in graph.virtual
            prepare(step.bit, "RX" if is_plus else "R")
            if step.bit in kicks:
                kick(kicks[step.bit], step.bit)
        elif isinstance(step, Sum):
            wire[step.bit] = wire.pop(step.before)
            text.append(f"CX {wire[step.control]} {wire[step.bit]}")
        elif isinstance(step, Cut):
            wire[step.bit] = wire.pop(step.before)
            text.append(f"H {wire[step.bit]}")
        elif isinstance(step, ReadZ):
            prepare(step.outcome, "R")
            text.append(f"CX {wire[step.bit]} {wire[step.outcome]}")
            measure(step.outcome)
            if step.outcome not in controls:
                spare.append(wire.pop(step.outcome))
        elif isinstance(step, ReadX):
            text.append(f"MX {wire[step.bit]}")
            result_of[step.record], kicks[step.after] = len(measured), step.record
            measured.append(NO_BIT)
            spare.append(wire.pop(step.bit))
        elif isinstance(step, Drop):
            spare.append(wire.pop(step.bit))
        elif isinstance(step, FeedbackZ):
            kick(step.record, step.bit)
        elif isinstance(step, ApplyTerm):
            term = graph.terms[step.number]
            if term.is_clifford:
                gate = "CZ" if len(term.bits) == 2 else _QUARTER_TURNS[int(4 * term.turns)]
                text.append(" ".join([gate, *(str(wire[bit]) for bit in term.bits)]))
            else:
                for bit in term.bits:
                    measure(bit)
    results = stim.Circuit("\n".join(text)).reference_sample()
    return dict(zip(measured, results.tolist(), strict=True))
