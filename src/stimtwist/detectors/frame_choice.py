"""Chooses the Pauli frame of each random outcome, which is fixed only up to other histories.

The choice decides between T and its inverse, so it has to be the one that the circuit assumes: no
frame at all under its own phase gates, or after its feedback has corrected the outcome.
"""

from collections.abc import Sequence

from stimtwist.algebra.gf2 import Span, bits, combination
from stimtwist.detectors.history_basis import FreeBits
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.detectors.trellis import Outcome
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ReadX, Sum
from stimtwist.graph.wires import Wires
from stimtwist.text.places import line_start


def aligned(
    graph: Graph,
    parities: Sequence[frozenset[int]],
    first_logical: int,
    histories: Sequence[FreeBits],
    outcomes: list[Outcome],
) -> list[Outcome]:
    """The outcomes, each plus the histories that make it vanish where it should."""
    if not outcomes:
        return outcomes
    records = {record.bit for record in graph.records}
    if any(isinstance(step, Sum) and step.control in records for step in graph.steps):
        late = _bits_before_readout(graph, parities, first_logical)
        birth = Wires(graph).birth

        def start(history: FreeBits) -> int:
            return min(birth[bit] for bit in history)

        # Adding an older history would make the gates before the outcome depend on it.
        outcomes = [
            new if start(new.free_bits) >= start(old.free_bits) else old
            for old, new in zip(
                outcomes,
                _vanishing(graph, parities, first_logical, histories, outcomes, late),
                strict=True,
            )
        ]
    terms = [term for term in graph.terms if not term.is_pauli and records.isdisjoint(term.bits)]
    if held := {bit for term in terms for bit in term.bits}:
        outcomes = _vanishing(graph, parities, 0, histories, outcomes, held)
    return outcomes


def _bits_before_readout(
    graph: Graph, parities: Sequence[frozenset[int]], first_logical: int
) -> set[int]:
    """What the qubits hold just before each logical variable is last read, or at the end."""
    last = {
        variable: line_start(graph.records[step.record].place)
        for step in graph.steps
        if isinstance(step, ReadX)
        for variable in parities[step.bit]
        if variable >= first_logical
    }
    last |= {v: graph.end for bit in graph.outputs for v in parities[bit] if v >= first_logical}
    places = set(last.values())
    segments = (graph.segment_at(qubit, place) for place in places for qubit in graph.segments)
    return {segment.bit for segment in segments if segment and segment.bit >= 0}


def _vanishing(
    graph: Graph,
    parities: Sequence[frozenset[int]],
    first_added: int,
    histories: Sequence[FreeBits],
    outcomes: list[Outcome],
    where: set[int],
) -> list[Outcome]:
    shifts = PauliFrames(graph, outcomes, where).shifts
    variables: dict[int, int] = {}
    patterns = [0] * len(outcomes)
    for position, bit in enumerate(sorted(where)):
        for variable in parities[bit]:
            variables[variable] = variables.get(variable, 0) | 1 << position
        for number in bits(shifts[bit] >> 1):
            patterns[number] |= 1 << position
    span = Span()
    for variable, pattern in sorted(variables.items()):
        span.add(pattern, 1 << variable if variable >= first_added else 0)
    return [
        Outcome(outcome.record, outcome.free_bits ^ combination(histories, span.add(pattern) or 0))
        for outcome, pattern in zip(outcomes, patterns, strict=True)
    ]
