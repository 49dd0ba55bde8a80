"""One possible value of the bits under the non-Clifford gates, when Hadamards come before them."""

import stim

from stimtwist.graph.graph import (
    CUT,
    DROP,
    FREE,
    KICK,
    ONE,
    READ_X,
    READ_Z,
    SUM,
    TERM,
    ZERO,
    Graph,
)

_QUARTER_TURNS = {1: "S", 2: "Z", 3: "S_DAG"}


def reference_bits(graph: Graph) -> dict[int, bool]:
    """Runs the graph in stim, measuring in place of each non-Clifford gate.

    Gives the values of the bits under those gates, and of the Z-type records.
    """
    text = ["X 0"]
    wire = {ONE: 0}
    spare: list[int] = []
    measured: list[int] = []  # the bit behind each of stim's results, or -1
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

    controls = {b for kind, _, _, b in graph.steps if kind == SUM}
    controls.update(bit for term in graph.terms for bit in term.bits)
    for kind, bit, a, b in graph.steps[1:]:
        if kind in (ZERO, FREE):
            prepare(bit, "RX" if kind == FREE and bit not in graph.imagined else "R")
            if bit in kicks:
                kick(kicks[bit], bit)
        elif kind in (SUM, CUT):
            wire[bit] = wire.pop(a)
            text.append(f"CX {wire[b]} {wire[bit]}" if kind == SUM else f"H {wire[bit]}")
        elif kind == READ_Z:
            prepare(bit, "R")
            text.append(f"CX {wire[a]} {wire[bit]}")
            measure(bit)
            if bit not in controls:
                spare.append(wire.pop(bit))
        elif kind == READ_X:
            text.append(f"MX {wire[bit]}")
            result_of[b], kicks[a] = len(measured), b
            measured.append(-1)
            spare.append(wire.pop(bit))
        elif kind == DROP:
            spare.append(wire.pop(bit))
        elif kind == KICK:
            kick(b, bit)
        elif kind == TERM and graph.terms[a].is_clifford:
            turns, bits, _ = graph.terms[a]
            gate = "CZ" if len(bits) == 2 else _QUARTER_TURNS[int(4 * turns)]
            text.append(" ".join([gate, *(str(wire[each]) for each in bits)]))
        elif kind == TERM:
            for each in graph.terms[a].bits:
                measure(each)
    results = stim.Circuit("\n".join(text)).reference_sample()
    return dict(zip(measured, results.tolist(), strict=True))
