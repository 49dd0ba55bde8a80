"""Closes a circuit that holds a logical gate: ideal Z checks, then the ideal inverse gate."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import partial

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.derived import basis_of, flows
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.emit.insert import frame_flips, line
from stimtwist.graph.dual import dual
from stimtwist.graph.graph import CUT, DROP, FREE, LINE, READ_X, Segment
from stimtwist.graph.regions import declared_regions
from stimtwist.graph.wires import Wires
from stimtwist.search.circuits.ansatz import noiseless_qubits
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import ideal
from stimtwist.text.phase_gates import phase_instructions
from stimtwist.text.rewrite import Rewrite

Live = dict[int, Segment]


def add_undo(
    rewrite: Rewrite,
    found: Complex,
    logical: Polynomial,
    span: tuple[int, int],
    dialect: str,
    keep_measured: bool = False,
) -> None:
    """Undoes a logical action whose gates stand from place span[0] to place span[1].

    A variable that is measured on the way is refused. With `keep_measured` it is copied to a spare
    qubit before the first gate, and that copy is undone and measured for its observable.
    """
    variables = sorted({variable for monomial in logical for variable in monomial})
    lives = _lives(found, variables or range(len(found.logicals)))
    measured = _measured_on_the_way(found, lives) if variables else []
    if measured and not (
        keep_measured and all(found.names[v] in found.graph.observables for v in measured)
    ):
        raise _gone(found, measured)
    spare = dict(zip(variables, rewrite.spare_qubits(len(variables)), strict=True))
    if measured:
        first = span[0] // LINE
        early = {variable: spare[variable] for variable in measured}
        index, checks, records, copy = _opening(rewrite, found, early, range(first, -1, -1))
        rewrite.insert((index, 0), ideal(checks + copy), records)
    last = _first_line_of_readout(found, {v: lives[v] for v in lives if v not in measured})
    lines = range(last, min(-(-span[1] // LINE), last + 1) - 1, -1)
    late = {variable: qubit for variable, qubit in spare.items() if variable not in measured}
    index, checks, records, copy = _opening(rewrite, found, late, lines)
    inverse: list[Instruction] = []
    for monomial, turns in logical.items():
        inverse += phase_instructions(-turns % 1, [spare[v] for v in monomial], dialect)
    for variable in measured:
        records.append(rewrite.new_record())
        rewrite.extend_observable(found.names[variable], records[-1:])
    readout = line("MX", *(spare[variable] for variable in measured))
    rewrite.insert((index, 0), ideal(checks + copy + inverse + copy + readout), records)


def _gone(found: Complex, variables: Iterable[int]) -> InputError:
    return InputError(
        f"{found.circuit.source}: cannot undo the gate, since logical variable"
        f" {listing(found.names[v] for v in variables)} is no longer there after the last gate: it"
        " is measured before the end. A circuit without --undo can still be written and checked."
    )


def _opening(
    rewrite: Rewrite, found: Complex, spare: dict[int, int], lines: range
) -> tuple[int, list[Instruction], list[int], list[Instruction]]:
    """The first of these lines before which the variables can be copied to their spare qubits.

    Also gives the Z checks there, their records, and the gates that make or remove the copies.
    """
    graph = found.graph
    for index in lines[:200]:
        segments = ((q, graph.segment_at(q, index * LINE)) for q in sorted(graph.segments))
        live = {q: s for q, s in segments if s and s.bit >= 0 and s.bit not in graph.idle}
        if any(segment.twist for segment in live.values()):
            continue
        if (operators := _logical_z(found, live, list(spare), index * LINE)) is not None:
            break
    else:
        raise _gone(found, spare)
    frames = PauliFrames(graph, found.outcomes, (segment.bit for segment in live.values()))
    products, records = [], []
    for qubits, earlier in _z_checks(found, live, index):
        shifts = [frames.shifts[live[q].bit] for q in qubits] + [*map(frames.of_record, earlier)]
        sign = "!" if parity_of(shifts) & 1 else ""
        products.append(sign + "*".join(f"{'ZX'[live[q].flipped]}{q}" for q in qubits))
        records.append(rewrite.new_record())
        rewrite.add_detector([*sorted(earlier), records[-1]])
    turned = line("H", *sorted({q for of in operators for q in of if live[q].flipped}))
    copy, framed = [], []
    for target, qubits in zip(spare.values(), operators, strict=True):
        copy += line("CX", *(each for qubit in qubits for each in (qubit, target)))
        framed.append(
            (target, parity_of(frames.known_at(live[q].bit, index * LINE) for q in qubits))
        )
    checks = line("MPP", *products) + line("R", *spare.values())
    return index, checks, records, turned + copy + frame_flips(frames, framed) + turned


def _lives(found: Complex, variables: Iterable[int]) -> dict[int, tuple[int, int]]:
    """By variable: the step that starts it, and the last that reads it or leaves it open."""
    graph = found.graph
    wanted = {found.first_logical + variable for variable in variables}
    lives: dict[int, tuple[int, int]] = {}
    for step, (kind, bit, _, _) in enumerate(graph.steps):
        if kind in (FREE, CUT, READ_X) or (kind == DROP and bit in graph.outputs):
            for variable in wanted & found.parities[bit]:
                number = variable - found.first_logical
                lives[number] = (lives.get(number, (step,))[0], step)
    return lives


def _measured_on_the_way(found: Complex, lives: dict[int, tuple[int, int]]) -> list[int]:
    """The variables that end in an earlier layer than another, and no later than that begins."""
    layer = partial(bisect_right, [end for _, end in found.graph.layers])
    return [
        variable
        for variable, (_, end) in lives.items()
        if any(layer(start) >= layer(end) < layer(last) for start, last in lives.values())
    ]


def _first_line_of_readout(found: Complex, lives: dict[int, tuple[int, int]]) -> int:
    """The first line that reads data, in the layer in which the first of the variables ends."""
    graph = found.graph
    step = min((end for _, end in lives.values()), default=0)
    if graph.steps[step][0] != READ_X:
        dropped = [
            segments[-1].start for segments in graph.segments.values() if segments[-1].bit < 0
        ]
        return min(dropped, default=graph.end) // LINE
    wires, wanted = Wires(graph), {found.first_logical + variable for variable in lives}
    first, stop = next((layer for layer in graph.layers if step < layer[1]), (step, step))
    reads = [step] + [
        ending
        for wire, ending in wires.ending.items()
        if first <= ending < stop and wires.is_measured(wire)
        if wires.runs_through(wire) or wanted & found.parities[graph.steps[ending][1]]
    ]
    return graph.records[graph.steps[min(reads)][3]].place // LINE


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
        pending = [found.first_outcome + j for j in found.pending_outcomes(live[qubit].bit, place)]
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
