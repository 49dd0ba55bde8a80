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
from stimtwist.graph.graph import Segment
from stimtwist.graph.regions import declared_regions
from stimtwist.graph.steps import Cut, Drop, Free, ReadX
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import ideal, noiseless_qubits
from stimtwist.text.phase_gates import phase_instructions
from stimtwist.text.places import Place, just_before, line_of, next_line, place_at
from stimtwist.text.rewrite import Rewrite

Live = dict[int, Segment]


def add_undo(
    rewrite: Rewrite,
    complex_: Complex,
    logical: Polynomial,
    span: tuple[Place, Place],
    dialect: str,
    keep_measured: bool = False,
) -> None:
    """Undoes a logical action whose gates stand from place span[0] to place span[1].

    A variable that is measured on the way is refused. With `keep_measured` it is copied to a spare
    qubit before the first gate, and that copy is undone and measured for its observable.
    """
    variables = sorted({variable for monomial in logical for variable in monomial})
    lives = _lives(complex_, variables or range(len(complex_.logicals)))
    measured = _measured_on_the_way(complex_, lives) if variables else []
    if measured and not (
        keep_measured and all(complex_.names[v] in complex_.graph.observables for v in measured)
    ):
        raise _gone(complex_, measured)
    spare = dict(zip(variables, rewrite.spare_qubits(len(variables)), strict=True))
    if measured:
        first = line_of(span[0])
        early = {variable: spare[variable] for variable in measured}
        index, checks, records, copy = _opening(rewrite, complex_, early, range(first, -1, -1))
        rewrite.insert(place_at(index), ideal(checks + copy), records)
    last = _first_line_of_readout(complex_, {v: lives[v] for v in lives if v not in measured})
    lines = range(last, min(line_of(next_line(just_before(span[1]))), last + 1) - 1, -1)
    late = {variable: qubit for variable, qubit in spare.items() if variable not in measured}
    index, checks, records, copy = _opening(rewrite, complex_, late, lines)
    inverse: list[Instruction] = []
    for monomial, turns in logical.items():
        inverse += phase_instructions(-turns % 1, [spare[v] for v in monomial], dialect)
    for variable in measured:
        records.append(rewrite.new_record())
        rewrite.extend_observable(complex_.names[variable], records[-1:])
    readout = line("MX", *(spare[variable] for variable in measured))
    rewrite.insert(place_at(index), ideal(checks + copy + inverse + copy + readout), records)


def _gone(complex_: Complex, variables: Iterable[int]) -> InputError:
    return InputError(
        "cannot undo the gate, since logical variable"
        f" {listing(complex_.names[v] for v in variables)} is no longer there after the last gate:"
        " it is measured before the end.",
        f"A circuit without {option('undo')} can still be written and checked.",
        source=complex_.circuit.source,
    )


def _opening(
    rewrite: Rewrite, complex_: Complex, spare: dict[int, int], lines: range
) -> tuple[int, list[Instruction], list[int], list[Instruction]]:
    """The first of these lines before which the variables can be copied to their spare qubits.

    Also gives the Z checks there, their records, and the gates that make or remove the copies.
    """
    graph = complex_.graph
    for index in lines[:200]:
        segments = ((q, graph.segment_at(q, place_at(index))) for q in sorted(graph.segments))
        live = {q: s for q, s in segments if s and s.bit >= 0 and s.bit not in graph.idle}
        if any(segment.hidden_turn for segment in live.values()):
            continue
        if (operators := _logical_z(complex_, live, list(spare), place_at(index))) is not None:
            break
    else:
        raise _gone(complex_, spare)
    frames = PauliFrames(graph, complex_.outcomes, (segment.bit for segment in live.values()))
    products, records = [], []
    for qubits, earlier in _z_checks(complex_, live, index):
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
            (target, parity_of(frames.known_at(live[q].bit, place_at(index)) for q in qubits))
        )
    checks = line("MPP", *products) + line("R", *spare.values())
    return index, checks, records, turned + copy + frame_flips(frames, framed) + turned


def _lives(complex_: Complex, variables: Iterable[int]) -> dict[int, tuple[int, int]]:
    """By variable: the step that starts it, and the last that reads it or leaves it open."""
    graph = complex_.graph
    wanted = {complex_.first_logical + variable for variable in variables}
    lives: dict[int, tuple[int, int]] = {}
    for index, step in enumerate(graph.steps):
        if (
            isinstance(step, (Free, Cut, ReadX))
            or isinstance(step, Drop)
            and step.bit in graph.outputs
        ):
            for variable in wanted & complex_.parities[step.bit]:
                number = variable - complex_.first_logical
                lives[number] = (lives.get(number, (index,))[0], index)
    return lives


def _measured_on_the_way(complex_: Complex, lives: dict[int, tuple[int, int]]) -> list[int]:
    """The variables that end in an earlier layer than another, and no later than that begins."""
    layer = partial(bisect_right, [end for _, end in complex_.graph.layers])
    return [
        variable
        for variable, (_, end) in lives.items()
        if any(layer(start) >= layer(end) < layer(last) for start, last in lives.values())
    ]


def _first_line_of_readout(complex_: Complex, lives: dict[int, tuple[int, int]]) -> int:
    """The first line that reads data, in the layer in which the first of the variables ends."""
    graph = complex_.graph
    step = min((end for _, end in lives.values()), default=0)
    if not isinstance(last_read := graph.steps[step], ReadX):
        dropped = [
            segments[-1].start for segments in graph.segments.values() if segments[-1].bit < 0
        ]
        return line_of(min(dropped, default=graph.end))
    wires, wanted = Wires(graph), {complex_.first_logical + variable for variable in lives}
    first, stop = next((layer for layer in graph.layers if step < layer[1]), (step, step))
    records = [last_read.record] + [
        read.record
        for wire, ending in wires.ending.items()
        if first <= ending < stop and (read := wires.readout(wire))
        if wires.runs_through(wire)
        or isinstance(read, ReadX)
        and wanted & complex_.parities[read.bit]
    ]
    return min(line_of(graph.records[record].place) for record in records)


def _logical_z(
    complex_: Complex, live: Live, variables: list[int], place: Place
) -> list[list[int]] | None:
    """For each variable, live qubits whose parity it is; None if one of them has none."""
    reference = noiseless_qubits(complex_.circuit, live)
    qubits = sorted(live, key=lambda qubit: qubit in reference)
    span, position = Span(), dict[int, int]()

    def mask(members: list[int]) -> int:
        return mask_of(position.setdefault(member, len(position)) for member in members)

    for number, qubit in enumerate(qubits):
        pending = [
            complex_.first_outcome + j for j in complex_.pending_outcomes(live[qubit].bit, place)
        ]
        span.add(mask([*complex_.parities[live[qubit].bit], *pending]), 1 << number)
    solutions = [span.reduce(mask([complex_.first_logical + variable])) for variable in variables]
    if any(rest for rest, _ in solutions):
        return None
    return [[qubits[number] for number in bits(members)] for _, members in solutions]


def _z_checks(
    complex_: Complex, live: Live, index: int
) -> Iterator[tuple[list[int], frozenset[int]]]:
    """The Z stabilizers before a line, each with the latest records that give its value."""
    graph = complex_.graph
    view = dual(graph, index)
    basis = basis_of(view)
    position = {qubit: number for number, qubit in enumerate(live)}
    # What a Z-type observable will read is a logical operator, and must not become a detector.
    closed = complex_.verdict.graph
    regions = declared_regions(closed).rewind(closed.line_steps[index])
    observables = range(len(closed.detectors), len(closed.detectors) + len(closed.observables))
    known = Span(
        mask_of(position[q] for q, segment in live.items() if k in regions.z_part[segment.bit])
        for k in observables
        if not any(k in regions.x_part[segment.bit] for segment in live.values())
    )
    for flow in filter(None, flows(view, basis.local + basis.unclear, keep_outputs=True)):
        qubits = sorted(view.outputs[bit] for bit in flow.outputs)
        if (
            position.keys() >= set(qubits)
            and known.add(mask_of(position[q] for q in qubits)) is None
        ):
            yield qubits, flow.records
