"""Chooses the Pauli frame of each random outcome, which is fixed only up to a logical X.

That X turns T into its inverse, so the circuit has to decide. A *reading* of a logical variable is
a parity of bits that equals it, plus some outcomes. The frames are right if the reading that the
circuit stands by needs no outcome. From the strongest statement to the weakest, that is:

1. the open inputs;
2. the reference qubits of a Z-type observable, or the first Pauli targets of one;
3. the readout, for the outcomes that feedback corrects;
4. the bits under the circuit's own phase gates;
5. by convention alone, the qubits that are measured first: the source of a teleportation.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, bits, combination, mask_of
from stimtwist.detectors.history_basis import FreeBits
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.detectors.trellis import Outcome
from stimtwist.graph.determinism import Verdict
from stimtwist.graph.graph import Graph
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.steps import PeekZ, ReadX, ReadZ, Step, Sum
from stimtwist.graph.wires import Wires
from stimtwist.text.noise import noiseless_qubits


class Variables(NamedTuple):
    """The local and logical variables of a graph."""

    graph: Graph
    histories: Sequence[FreeBits]
    first_logical: int
    parities: Sequence[frozenset[int]]


class _Readings(NamedTuple):
    """Outcomes are masks here, with 2 << j for outcome j."""

    outcomes: dict[int, int]  # by logical variable that has a reading: the outcomes in it
    slack: list[int]  # the sums of outcomes by which other readings on the same bits differ


def default_frames(variables: Variables, outcomes: list[Outcome], wires: Wires) -> list[Outcome]:
    """The outcomes with the frames of rules 4 and 5."""
    if not outcomes:
        return outcomes
    outcomes = _anchored(variables, outcomes, _at_source(variables, outcomes, wires))
    outcomes = _off_finished_qubits(variables, outcomes, wires)
    held = _bits_under_gates(variables.graph)
    return _vanishing(variables, outcomes, held) if held else outcomes


def stated_frames(
    variables: Variables, outcomes: list[Outcome], references: Sequence[int]
) -> tuple[list[Outcome], set[int]]:
    """The outcomes after rules 1 to 3, and the variables whose frames 1, 2 or 4 states."""
    graph = variables.graph
    if not outcomes:
        return outcomes, set()
    stated = {variable for bit in _bits_under_gates(graph) for variable in variables.parities[bit]}
    if corrected := _corrected_records(variables):
        outcomes = _anchored(variables, outcomes, _after_feedback(variables, outcomes, corrected))
    for anchor, any_will_do in ((references, False), (list(graph.inputs), True)):
        if anchor:
            shifts = PauliFrames(graph, outcomes, anchor).shifts
            readings = _read(variables, anchor, shifts, exhaustive=any_will_do)
            slack = Span(readings.slack)
            changes = {v: slack.reduce(of)[0] for v, of in readings.outcomes.items()}
            outcomes = _anchored(variables, outcomes, changes)
            stated.update(changes)
    return outcomes, stated


def open_to_convention(variables: Variables, outcomes: Sequence[Outcome]) -> list[int]:
    """The logical variables whose readings at the readout depend on random outcomes."""
    readout = _readout_bits(variables)
    shifts = PauliFrames(variables.graph, outcomes, readout).shifts
    readings = _read(variables, readout, shifts, exhaustive=True)
    part = variables.graph.part_of_bit
    loose = {j for of in readings.slack for j in bits(of >> 1)}
    loose_parts = {part[bit] for j in loose for bit in outcomes[j].free_bits}
    return [
        variable
        for variable, of in sorted(readings.outcomes.items())
        if of or any(part[bit] in loose_parts for bit in variables.histories[variable])
    ]


def bits_of_z_observables(
    verdict: Verdict, variables: Variables, names: Collection[int], chosen: Collection[int] | None
) -> list[int]:
    """The bits that Z-type observables hold, with those of reference qubits first.

    A reference takes no gates, is in no check, and stays in the observable from beginning to end.
    """
    graph = verdict.graph
    numbered = enumerate(sorted(graph.observables), len(graph.detectors))
    z_type = {k for k, index in numbered if index not in names} - verdict.random
    if not z_type or variables.first_logical == len(variables.histories):
        return []
    if chosen is None:
        chosen = graph.segments.keys() - noiseless_qubits(graph.circuit, graph.segments)
    ranked, visits = [], _visits(verdict, z_type)
    others = (s for s in graph.steps if isinstance(s, Sum) and s.bit not in visits)
    checked = {step.control for step in others}
    for qubit, segments in graph.segments.items():
        inside = [segment.bit for segment in segments if segment.bit in visits]
        logical = [
            b for b in inside if max(variables.parities[b], default=-1) >= variables.first_logical
        ]
        if logical:
            stay = max(visits[logical[-1]]) - min(visits[logical[0]])
            is_checked = not checked.isdisjoint(logical)
            ranked.append((qubit in chosen, is_checked, -stay, len(segments), qubit, logical[-1]))
    peeked = [step.bit for step in graph.steps if isinstance(step, PeekZ)]
    return peeked + [bit for *_, bit in sorted(ranked)]


def _visits(verdict: Verdict, parities: set[int]) -> dict[int, list[int]]:
    """By bit, the lines on which the Z part of one of these parities enters it or leaves it."""
    graph, regions, visits = verdict.graph, verdict.regions, defaultdict(list)
    for line, (start, stop) in enumerate(pairwise(graph.line_steps)):
        for step in graph.steps[start:stop]:
            if isinstance(step, Sum) and regions.z_part[step.bit] & parities:
                for bit in (step.bit, step.before, step.control):
                    visits[bit].append(line)
            elif isinstance(step, ReadZ) and regions.record_effect[step.record] & parities:
                visits[step.bit].append(line)
    return dict(visits)


def _bits_under_gates(graph: Graph) -> set[int]:
    records = {record.bit for record in graph.records} if graph.terms else set()
    terms = (term for term in graph.terms if not term.is_pauli and records.isdisjoint(term.bits))
    return {bit for term in terms for bit in term.bits}


def _read(
    variables: Variables, where: Iterable[int], shifts: Sequence[int], exhaustive: bool
) -> _Readings:
    """The readings that use the earliest of these bits. `shifts` has each bit's outcomes."""
    first, count = variables.first_logical, len(variables.histories)
    local, logical, slack = SparseSpan(), Span(), []
    for bit in where:
        if len(logical) == count - first and not exhaustive:
            break
        rest, outcomes = local.reduce(variables.parities[bit], shifts[bit] & ~1)
        if rest and min(rest) < first:
            local.add(rest, outcomes)
        elif (relation := logical.add(mask_of(v - first for v in rest), outcomes)) and exhaustive:
            slack.append(relation)
    readings = ((v, logical.reduce(1 << v - first)) for v in range(first, count))
    return _Readings({v: of for v, (rest, of) in readings if rest != 1 << v - first}, slack)


def _anchored(
    variables: Variables, outcomes: list[Outcome], readings: dict[int, int]
) -> list[Outcome]:
    """The outcomes, changed so that these readings hold none of them."""
    outcomes = outcomes.copy()
    for variable, held in readings.items():
        for j in bits(held >> 1):
            record, free_bits = outcomes[j]
            outcomes[j] = Outcome(record, free_bits ^ variables.histories[variable])
    return outcomes


def _at_source(variables: Variables, outcomes: list[Outcome], wires: Wires) -> dict[int, int]:
    shifts = [0] * variables.graph.bit_count
    for number, outcome in enumerate(outcomes):
        for bit in outcome.free_bits:
            shifts[bit] |= 2 << number
    free = variables.graph.free_bits()
    free.sort(key=lambda bit: (wires.last_line(bit), shifts[bit] > 0))
    return _read(variables, free, shifts, exhaustive=False).outcomes


def _off_finished_qubits(
    variables: Variables, outcomes: list[Outcome], wires: Wires
) -> list[Outcome]:
    """Moves each frame, by local histories, off the data that are read before its outcome.

    A gate on such a qubit could not wait for the outcome.
    """

    def read_at(wire: int) -> float:
        return read.record if isinstance(read := wires.readout(wire), ReadX) else math.inf

    if all(read_at(bit) > record for record, free_bits in outcomes for bit in free_bits):
        return outcomes
    data = filter(Rounds(wires).is_data, wires.entangled)
    reads = (
        wires.readout(w) for w in sorted(data, key=read_at) if read_at(w) < outcomes[-1].record
    )
    finished = [read for read in reads if read]
    shifts = PauliFrames(variables.graph, outcomes, [read.bit for read in finished]).shifts
    touching, patterns = defaultdict(list), [list[int]() for _ in outcomes]
    for position, read in enumerate(finished):
        for variable in variables.parities[read.bit]:
            touching[variable].append(position)
        for number in bits(shifts[read.bit] >> 1):
            patterns[number].append(position)
    span, moved = SparseSpan(), []
    for variable, positions in sorted(touching.items()):
        if variable < variables.first_logical:
            span.add(frozenset(positions), 1 << variable)
    for (record, free_bits), pattern in zip(outcomes, patterns, strict=True):
        if pattern and finished[pattern[0]].record < record:
            free_bits ^= combination(variables.histories, span.reduce(frozenset(pattern))[1])
        moved.append(Outcome(record, free_bits))
    return moved


def _readout_bits(variables: Variables) -> list[int]:
    graph = variables.graph
    ends = [step.bit for step in graph.steps if isinstance(step, ReadX)] + list(graph.outputs)
    return [bit for bit in reversed(ends) if variables.parities[bit]]


def _corrected_records(variables: Variables) -> list[int]:
    """The records whose feedback reaches the readout. A frame around a gate does not."""
    graph = variables.graph
    number_of = {record.bit: k for k, record in enumerate(graph.records) if record.bit >= 0}
    controls = sorted({s.control for s in graph.steps if isinstance(s, Sum)} & number_of.keys())
    if not controls:
        return []
    # A flip that reaches a measurement travels on through that record's feedback.
    steps: list[Step] = [
        Sum(s.outcome, s.outcome, s.bit) if isinstance(s, ReadZ) else s for s in graph.steps
    ]
    readout, seeds = _readout_bits(variables), {bit: 1 << k for k, bit in enumerate(controls)}
    effects = dataclasses.replace(graph, steps=steps).propagate(seeds, 0, keep={*readout, *seeds})
    reaching = 0
    for bit in readout:
        reaching |= effects[bit]
    return [number_of[controls[k]] for k in bits(reaching)]


def _after_feedback(
    variables: Variables, outcomes: list[Outcome], corrected: list[int]
) -> dict[int, int]:
    """The part of each reading at the readout that is certain, and that is in corrected records."""
    readout = _readout_bits(variables)
    frames = PauliFrames(variables.graph, outcomes, readout)
    readings = _read(variables, readout, frames.shifts, exhaustive=True)
    stating = 0
    for record in corrected:
        stating |= frames.in_records(frames.of_record(record)) & ~1
    slack = Span(frames.in_records(of) & stating for of in readings.slack)
    changes = {}
    for variable, of in readings.outcomes.items():
        records = frames.records(slack.reduce(frames.in_records(of) & stating)[0])
        changes[variable] = parity_of([0, *map(frames.of_record, records)]) & ~1
    return changes


def _vanishing(variables: Variables, outcomes: list[Outcome], where: set[int]) -> list[Outcome]:
    """The outcomes, each plus the histories that make it 0 on all these bits, if any do."""
    shifts = PauliFrames(variables.graph, outcomes, where).shifts
    holding: dict[int, int] = defaultdict(int)
    patterns = [0] * len(outcomes)
    for position, bit in enumerate(sorted(where)):
        for variable in variables.parities[bit]:
            holding[variable] |= 1 << position
        for number in bits(shifts[bit] >> 1):
            patterns[number] |= 1 << position
    span = Span()
    for variable, pattern in sorted(holding.items()):
        span.add(pattern, 1 << variable)
    return [
        Outcome(record, free_bits ^ combination(variables.histories, span.add(pattern) or 0))
        for (record, free_bits), pattern in zip(outcomes, patterns, strict=True)
    ]
