"""The deterministic parities of a circuit whose gates or cuts take it beyond its CSS backbone."""

import dataclasses
from collections.abc import Sequence

from stimtwist.detectors.lifetimes import Trace, kinds_by_gap, shortest_lives
from stimtwist.detectors.lighten import shrink
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.detectors.undeclared import Undeclared, sort_undeclared
from stimtwist.graph.determinism import judge
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import regions_of
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.steps import Free, PeekZ, ReadZ, Zero
from stimtwist.graph.wires import Wires
from stimtwist.text.places import line_of

Records = frozenset[int]


def holding(graph: Graph, candidates: Sequence[Records]) -> list[Records]:
    """The candidates that are known to be deterministic with the circuit's gates."""
    marks = [graph.detectors[number] for number in graph.postselected]
    trial = dataclasses.replace(
        graph,
        detectors=[*marks, *candidates],
        detector_lines=[graph.detector_lines[number] for number in graph.postselected],
        postselected=list(range(len(marks))),
        observables={},
    )
    verdict = judge(trial)
    failing = verdict.random | verdict.undecided
    return [c for k, c in enumerate(candidates, len(marks)) if k not in failing]


def clifford_parities(graph: Graph) -> list[Records]:
    """A basis of the deterministic parities of a Clifford graph: those with no loose end."""
    count = graph.circuit.num_measurements
    regions = regions_of(graph, ([record] for record in range(count))).rewind()
    faults = [list[int]() for _ in range(count)]
    loose = [parities for _, parities in regions.clashes + regions.loose_ends()]
    for number, parities in enumerate(loose):
        for record in parities:
            faults[record].append(number)
    # Each sum carries its records along, above all loose ends.
    span, first_record, basis = SparseSpan(), len(loose), []
    for record, of in enumerate(faults):
        rest, _ = span.reduce(frozenset([*of, first_record + record]))
        if min(rest) < first_record:
            span.add(rest)
        else:
            basis.append(frozenset(member - first_record for member in rest))
    return basis


def clifford_stand_ins(graph: Graph) -> list[Graph]:
    """The graph itself if it is Clifford. Else with its other gates left out, and squared."""
    if all(term.is_clifford for term in graph.terms):
        return [graph]

    def raised(power: int) -> Graph:
        terms = [
            term if term.is_clifford else term._replace(turns=power * term.turns % 1)
            for term in graph.terms
        ]
        return dataclasses.replace(graph, terms=terms)

    return [raised(0), raised(2)]


def sorted_parities(graph: Graph, parities: Sequence[Records]) -> Undeclared:
    """Sorts deterministic parities as `find_basis` sorts histories, and lightens the local ones."""
    wires = Wires(graph, whole=True)
    peeking = {step.observable for step in graph.steps if isinstance(step, PeekZ)}
    observables = [of for index, of in graph.observables.items() if index not in peeking]
    declared = [*graph.detectors, *holding(graph, observables)]
    span = SparseSpan()
    for records in declared:
        span.add(records)
    new = list(filter(span.add, parities))
    if not new:
        return Undeclared()
    traces = _traces(graph, wires, [*declared, *new])
    rounds = Rounds(wires)
    kinds = kinds_by_gap(shortest_lives(traces, rounds.clocks, wires), rounds)
    given = traces[len(graph.detectors) : len(declared)]
    result = sort_undeclared(new, kinds, graph.detectors, given, wires)
    every = [*result.local, *result.unclear]
    if result.unclear or not result.is_forced:
        every = _without_readouts(graph, every, declared[len(graph.detectors) :])
    every += graph.detectors
    regions = regions_of(graph, every).rewind()
    spots = regions.x_part + regions.z_part + regions.record_effect
    count = len(result.local) + len(result.unclear)
    light = shrink(every, spots, count, mutual=True)
    result.local, result.unclear = light[: len(result.local)], light[len(result.local) :]
    return result


def _without_readouts(
    graph: Graph, detectors: list[Records], observables: Sequence[Records]
) -> list[Records]:
    """Where the choice is open: the joint measurement that ends an observable is in no detector."""
    declared = frozenset[int]().union(*graph.detectors)

    def lateness(record: int) -> tuple[int, int]:
        return line_of(graph.records[record].place), len(graph.records[record].qubits)

    for records in filter(None, observables):
        last = max(records, key=lateness)
        is_own = sum(last in other for other in observables) == 1 and last not in declared
        if is_own and len(graph.records[last].qubits) > 1:
            detectors = [of ^ records if last in of else of for of in detectors]
    return detectors


def _traces(graph: Graph, wires: Wires, parities: Sequence[Records]) -> list[Trace]:
    regions, starts = regions_of(graph, parities), [list[int]() for _ in parities]
    for index in reversed(range(len(graph.steps))):
        step = graph.steps[index]
        if isinstance(step, (Zero, Free, ReadZ)):
            regions.rewind(index + 1)
            part = regions.x_part if isinstance(step, Free) else regions.z_part
            for number in part[step.bit]:
                starts[number].append(step.outcome if isinstance(step, ReadZ) else step.bit)
    reads = ((wire, wires.readout(wire)) for wire in wires.ending)
    wire_of = {read.record: wire for wire, read in reads if read}
    return [
        Trace(records, frozenset(of), frozenset(wire_of[record] for record in records))
        for records, of in zip(parities, starts, strict=True)
    ]
