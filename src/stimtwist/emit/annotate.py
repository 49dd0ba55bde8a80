"""Adds the detectors and observables that a circuit lacks."""

import dataclasses
from collections import Counter, defaultdict
from statistics import fmean

from stimtwist.detectors.derived import derive
from stimtwist.detectors.lighten import SparseSpan, shrink
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.basis_choice import Lowerer
from stimtwist.graph.determinism import completing, judge, require_deterministic
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import regions_of
from stimtwist.graph.steps import ONE, ApplyTerm, ReadZ
from stimtwist.support.errors import Notice
from stimtwist.support.wording import as_typed, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import in_dialect
from stimtwist.text.instructions import Instruction, Repeat, groups, is_noise, number_text, written
from stimtwist.text.places import line_of, place_at
from stimtwist.text.records import record
from stimtwist.text.rewrite import Rewrite

Records = frozenset[int]


def annotated(circuit: Circuit, nonlocal_detectors: bool = False) -> Circuit:
    """The circuit with its missing detectors, and with observables if it has none."""
    lowerer = Lowerer(circuit)
    verdict, _ = lowerer.judged_in("auto")
    graph, notices = verdict.graph, list(lowerer.notices)
    lowerer.require_css_backbone(graph)
    require_deterministic(verdict)
    derived = derive(graph)
    if (derived.unclear or graph.cuts) and not graph.observables:
        raise unclear_histories(graph)
    if derived.unclear:
        notices.append(
            Notice(
                "The circuit does not reveal further observables, so all that is not declared"
                " as one was taken for a detector."
            )
        )
    detectors = derived.detectors + derived.unclear + derived.wide * nonlocal_detectors
    observables = derived.observables
    if graph.cuts or any(not term.is_pauli for term in graph.terms):
        holding = _holding(graph, detectors)
        if (broken := len(detectors) - len(holding)) and not graph.cuts:
            notices.append(
                Notice(
                    f"Warning: the circuit's gates make {plural(broken, 'detector')} of its"
                    " backbone random, and those are left out.",
                    f"{completing()} on the input may mend them.",
                )
            )
        detectors, long = _across_gates(graph, holding, observables + derived.wide)
        observables = (_holding(graph, observables) if long else observables) + long
    if derived.wide and not nonlocal_detectors:
        notices.append(
            Notice(
                f"Left out {plural(len(derived.wide), 'wide product')} of redundant checks.",
                as_typed(shell="--nonlocal", python="nonlocal_detectors=True") + " adds them.",
            )
        )
    if graph.observables and observables:
        notices.append(
            Notice(f"Left {plural(len(observables), 'further logical operator')} undeclared.")
        )
        observables = []
    if not graph.observables and not observables:
        notices.append(
            Notice("No observable was found.", "If one of the detectors is logical, declare it.")
        )
    rewrite = Rewrite(circuit)
    _write_detectors(rewrite, graph, detectors)
    for index, records in enumerate(observables):
        _write_observable(rewrite, graph, index, records)
    notices.append(
        Notice(
            f"Added {plural(len(detectors), 'detector')} and"
            f" {plural(len(observables), 'observable')}."
        )
    )
    return Circuit(rewrite.finish().body, circuit.source, notices)


def _holding(graph: Graph, candidates: list[Records]) -> list[Records]:
    """The candidates that are deterministic with the circuit's gates."""
    trial = dataclasses.replace(graph, detectors=graph.detectors + candidates, observables={})
    verdict = judge(trial)
    failing = verdict.random | verdict.undecided
    return [c for k, c in enumerate(candidates, len(graph.detectors)) if k not in failing]


def _across_gates(
    graph: Graph, holding: list[Records], others: list[Records]
) -> tuple[list[Records], list[Records]]:
    """Detectors of a circuit with phase gates or cuts, and further parities that span all of it."""
    known = SparseSpan()
    for records in graph.detectors:
        known.add(records)
    detectors = list(filter(known.add, holding))
    from_backbone = len(detectors)
    if all(term.is_clifford for term in graph.terms):
        # Detectors that change type at a cut are no histories of the backbone, but stim finds them.
        detectors += _holding(graph, _missing_by_stim(graph, detectors + others))
    regions = regions_of(graph, detectors + graph.detectors).rewind()
    spots = regions.x_part + regions.z_part
    detectors = shrink(detectors + graph.detectors, spots, len(detectors), mutual=True)
    regions = regions_of(graph, detectors).rewind()
    start = dict.fromkeys(range(len(detectors)), len(graph.steps))
    for index, step in enumerate(graph.steps):
        if not isinstance(step, ApplyTerm):
            bit = step.outcome if isinstance(step, ReadZ) else step.bit
            for number in regions.x_part[bit] | regions.z_part[bit] if bit != ONE else ():
                start[number] = min(start[number], index)
    layers = graph.layers

    def is_long(number: int) -> bool:
        end = graph.line_steps[line_of(graph.records[max(detectors[number])].place) + 1]
        return len(layers) > 3 and start[number] < layers[0][1] and end > layers[-1][0]

    long = set(filter(is_long, range(from_backbone, len(detectors))))
    return [d for k, d in enumerate(detectors) if k not in long], [detectors[k] for k in long]


def _missing_by_stim(graph: Graph, known: list[Records]) -> list[Records]:
    circuit = graph.circuit
    numbers = {qubit: str(number) for number, qubit in enumerate(sorted(circuit.qubits()))}
    if max(numbers, default=0) > 100_000:
        return []
    total = circuit.num_measurements
    plain = in_dialect(circuit, "text").to_stim().without_noise()
    span = SparseSpan()
    for records in graph.detectors + known + list(graph.observables.values()):
        span.add(records)
    missing = (
        frozenset(total + target.value for target in line.targets_copy())
        for line in plain.missing_detectors()
    )
    return [records for records in missing if span.add(records)]


def _place_after(graph: Graph, records: Records, loops: dict[int, int]) -> int:
    """The line after which a parity is declared: past the noise and annotations that follow."""
    lines = graph.circuit.unrolled()
    index = line_of(graph.records[max(records)].place)
    while index + 1 < len(lines):
        following = lines[index + 1]
        passive = following.name in ("DETECTOR", "SHIFT_COORDS") or is_noise(following.name)
        if not passive or not following.targets + following.args:
            break
        if loops[id(following)] != loops[id(lines[index])]:
            break
        index += 1
    return index


def _loops(circuit: Circuit) -> dict[int, int]:
    """By line object: which block holds it, the top level being 0."""
    block_of, blocks = {}, [(0, circuit.body)]
    for number, body in blocks:
        for item in body:
            if isinstance(item, Repeat):
                blocks.append((len(blocks), item.body))
            else:
                block_of[id(item)] = number
    return block_of


def _write_detectors(rewrite: Rewrite, graph: Graph, detectors: list[Records]) -> None:
    """A detector stands where its check is measured; its last coordinate counts time."""
    circuit, lines = graph.circuit, graph.circuit.unrolled()
    positions = circuit.qubit_coordinates()
    dimension = min((len(place) for place in positions.values()), default=0)
    may_shift = not any(
        line.args for line, _ in written(circuit.body) if line.name in ("DETECTOR", "SHIFT_COORDS")
    )
    loops, by_line = _loops(circuit), defaultdict(list)
    after: dict[int, int] = {}
    for records in sorted(detectors, key=lambda records: sorted(records, reverse=True)):
        measured = line_of(graph.records[max(records)].place)
        if measured not in after:
            after[measured] = _place_after(graph, records, loops)
        by_line[after[measured]].append(records)
    seen: Counter[tuple[float, ...]] = Counter()
    previous = 0
    for index, batch in sorted(by_line.items()):
        if may_shift or any(line.name == "SHIFT_COORDS" for line in lines[previous : index + 1]):
            seen.clear()
        previous, added = index + 1, []
        for records in batch:
            qubits = _check_qubits(graph, records)
            if dimension and qubits and positions.keys() >= set(qubits):
                place = tuple(
                    round(fmean(positions[q][k] for q in qubits), 4) for k in range(dimension)
                )
            else:
                place = (round(fmean(qubits or [0]), 4), *[0.0] * (dimension - 1))
            time = 0 if loops[id(lines[index])] else seen[place]
            seen[place] += 1
            targets = tuple(record(number) for number in sorted(records, reverse=True))
            added.append(Instruction("DETECTOR", targets, tuple(map(number_text, (*place, time)))))
        if may_shift:
            added.append(Instruction("SHIFT_COORDS", (), ("0",) * max(dimension, 1) + ("1",)))
        rewrite.insert(place_at(index, len(groups(lines[index]))), added)


def _check_qubits(graph: Graph, records: Records) -> list[int]:
    """The qubits of the line on which the detector has fewest records: its check's ancilla."""
    by_line = defaultdict(list)
    for number in records:
        by_line[line_of(graph.records[number].place)].append(graph.records[number])
    fewest = by_line[min(by_line, key=lambda index: (len(by_line[index]), -index))]
    return sorted(qubit for measurement in fewest for qubit in measurement.qubits)


def _write_observable(rewrite: Rewrite, graph: Graph, index: int, records: Records) -> None:
    by_line = defaultdict(list)
    for number in sorted(records):
        by_line[line_of(graph.records[number].place)].append(number)
    for numbers in by_line.values():
        rewrite.add_observable(index, numbers)
