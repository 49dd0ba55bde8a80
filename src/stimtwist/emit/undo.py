"""Closes a circuit that holds a logical gate: ideal Z checks, then the ideal inverse gate."""

from bisect import bisect_right
from collections.abc import Iterator

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.circuit.complex import Complex
from stimtwist.circuit.derived import basis_of, flows
from stimtwist.circuit.dual import dual
from stimtwist.circuit.graph import FREE, LINE, READ_X, Segment
from stimtwist.circuit.instructions import Instruction
from stimtwist.circuit.outcomes import PauliFrames
from stimtwist.circuit.regions import declared_regions
from stimtwist.circuit.wires import Wires
from stimtwist.emit.insert import frame_flips, line
from stimtwist.emit.noise import ideal
from stimtwist.emit.phase_gates import phase_instructions
from stimtwist.emit.rewrite import Rewrite
from stimtwist.search.ansatz import noiseless_qubits
from stimtwist.support.errors import InputError, listing

Live = dict[int, Segment]


def add_undo(
    rewrite: Rewrite, found: Complex, logical: Polynomial, after: int, dialect: str
) -> None:
    """Undoes a logical action whose last gate stands at the place `after`."""
    graph = found.graph
    variables = sorted({variable for monomial in logical for variable in monomial})
    for index in _lines_before_readout(found, variables, after):
        segments = ((q, graph.segment_at(q, index * LINE)) for q in sorted(graph.segments))
        live = {q: s for q, s in segments if s and s.bit >= 0 and s.bit not in graph.idle}
        if (operators := _logical_z(found, live, variables, index * LINE)) is not None:
            break
    else:
        raise InputError(
            f"{graph.circuit.source}: cannot undo the gate, since logical variable"
            f" {listing(found.names[v] for v in variables)} is no longer there, all at once, after"
            " the last gate: it is measured before the end. Leave out --undo."
        )
    frames = PauliFrames(graph, found.outcomes, (segment.bit for segment in live.values()))
    products, records = [], []
    for qubits, earlier in _z_checks(found, live, index):
        shifts = [frames.shifts[live[q].bit] for q in qubits] + [*map(frames.of_record, earlier)]
        sign = "!" if parity_of(shifts) & 1 else ""
        products.append(sign + "*".join(f"{'ZX'[live[q].flipped]}{q}" for q in qubits))
        records.append(rewrite.new_record())
        rewrite.add_detector([*sorted(earlier), records[-1]])
    spare = dict(zip(variables, rewrite.spare_qubits(len(variables)), strict=True))
    turned = line("H", *sorted({q for of in operators for q in of if live[q].flipped}))
    copy, framed = [], []
    for variable, qubits in zip(variables, operators, strict=True):
        copy += line("CX", *(target for qubit in qubits for target in (qubit, spare[variable])))
        frame = parity_of(frames.known_at(live[qubit].bit, index * LINE) for qubit in qubits)
        framed.append((spare[variable], frame))
    copy += frame_flips(frames, framed)
    inverse: list[Instruction] = []
    for monomial, turns in logical.items():
        inverse += phase_instructions(-turns % 1, [spare[v] for v in monomial], dialect)
    closing = line("MPP", *products) + line("R", *spare.values())
    closing += turned + copy + inverse + copy + turned
    rewrite.insert((index, 0), ideal(closing), records)


def _lines_before_readout(found: Complex, variables: list[int], after: int) -> Iterator[int]:
    """The first line of the last readout, then earlier ones back to the last gate."""
    graph = found.verdict.graph
    wanted = {found.first_logical + v for v in variables or range(len(found.logicals))}
    wires = Wires(graph)
    firsts: dict[int, int] = {}  # by variable: the step that starts it
    lasts: dict[int, int] = {}  # and the step that last reads it
    for step, (kind, bit, _, _) in enumerate(graph.steps):
        if kind in (FREE, READ_X):
            for variable in wanted & found.parities[bit]:
                firsts.setdefault(variable, step)
                if kind == READ_X:
                    lasts[variable] = step
    ends = [end for _, end in graph.layers]
    if variables and len({bisect_right(ends, step) for step in lasts.values()}) > 1:
        if bisect_right(ends, max(firsts.values())) >= bisect_right(ends, min(lasts.values())):
            return iter(())  # One variable begins only where another is measured.
    start = graph.end // LINE
    is_open = any(wanted & found.parities[bit] for bit in found.graph.outputs)
    if is_open:
        readouts = [s[-1].start for s in found.graph.segments.values() if s[-1].bit < 0]
        start = min(readouts, default=graph.end) // LINE
    elif lasts:
        step = min(lasts.values())
        first, stop = next((layer for layer in graph.layers if step < layer[1]), (step, step))
        reads = [
            graph.steps[ending][3]
            for wire, ending in wires.ending.items()
            if first <= ending < stop and wires.is_measured(wire) and wires.runs_through(wire)
        ]
        reads += [
            s[3]
            for s in graph.steps[first:stop]
            if s[0] == READ_X and wanted & found.parities[s[1]]
        ]
        start = min(graph.records[r].place for r in [*reads, graph.steps[step][3]]) // LINE
    return iter(range(start, max(start - 200, min(-(-after // LINE), start + 1) - 1), -1))


def _logical_z(
    found: Complex, live: Live, variables: list[int], place: int
) -> list[list[int]] | None:
    """For each variable, live qubits whose parity it is; None if one of them has none."""
    reference = noiseless_qubits(found.circuit, live)
    qubits = sorted(live, key=lambda qubit: qubit in reference)
    span, position = Span(), dict[int, int]()

    def mask(members: list[int]) -> int:
        return mask_of(position.setdefault(member, len(position)) for member in members)

    for number, qubit in enumerate(qubits):
        later = found.later_outcomes.get(live[qubit].bit, ())
        pending = [found.first_outcome + j for j in later if found.outcome_places[j] >= place]
        span.add(mask([*found.parities[live[qubit].bit], *pending]), 1 << number)
    solutions = [span.reduce(mask([found.first_logical + variable])) for variable in variables]
    if any(rest for rest, _ in solutions):
        return None
    return [[qubits[number] for number in bits(members)] for _, members in solutions]


def _z_checks(found: Complex, live: Live, index: int) -> Iterator[tuple[list[int], frozenset[int]]]:
    """The Z stabilizers before a line, each with the latest records that give its value."""
    graph = found.graph
    view = dual(graph, index)
    basis = basis_of(view)
    position = {qubit: number for number, qubit in enumerate(live)}
    # What a Z-type observable will read is a logical operator, and must not become a detector.
    closed = found.verdict.graph
    regions = declared_regions(closed).rewind(closed.line_steps[index])
    observables = range(len(closed.detectors), len(closed.detectors) + len(closed.observables))
    known = Span(
        mask_of(position[q] for q, segment in live.items() if k in regions.z_part[segment.bit])
        for k in observables
        if not any(k in regions.x_part[segment.bit] for segment in live.values())
    )
    for flow in filter(None, flows(view, basis.local + basis.unclear, keep_outputs=True)):
        qubits = sorted(view.outputs[bit] for bit in flow.outputs)
        if position.keys() >= set(qubits) and known.add(mask_of(map(position.get, qubits))) is None:  # type: ignore[arg-type]
            yield qubits, flow.records
