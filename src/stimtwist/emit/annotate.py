"""Adds the detectors and observables that a circuit lacks."""

from collections import Counter, defaultdict
from statistics import fmean

from stimtwist.detectors.derived import derive
from stimtwist.detectors.size_limits import require_moderate_size
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.basis_choice import Lowerer
from stimtwist.graph.determinism import completing, require_deterministic
from stimtwist.graph.graph import Graph
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import Notice
from stimtwist.support.wording import as_typed, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction, Repeat, groups, is_noise, number_text, written
from stimtwist.text.places import line_of, place_at
from stimtwist.text.records import record
from stimtwist.text.rewrite import Rewrite

Records = frozenset[int]


def annotated(circuit: Circuit, nonlocal_detectors: bool = False) -> Circuit:
    """The circuit with its missing detectors, and with observables if it has none."""
    require_moderate_size(circuit)
    lowerer = Lowerer(circuit, as_written=True)
    verdict, _ = lowerer.judged_in("auto")
    graph, notices = verdict.graph, list(lowerer.notices)
    lowerer.require_css_backbone(graph)
    require_deterministic(verdict)
    derived = derive(graph)
    is_unclear = derived.unclear or graph.cuts and derived.observables
    if is_unclear and not graph.observables and not _prepares_a_state(graph):
        raise unclear_histories(graph)
    detectors = derived.detectors + derived.unclear + derived.wide * nonlocal_detectors
    observables = derived.observables
    if derived.unclear and graph.observables:
        notices.append(
            Notice(
                "Warning: the circuit does not show which of its parities are logical, so all that"
                " the observables leave was taken for detectors. Another choice may give a"
                " greater distance."
            )
        )
    elif not derived.is_forced:
        notices.append(
            Notice(
                "Warning: an observable is a product of parities that look like detectors. The"
                " last of them was left out. Another choice may give a greater distance."
            )
        )
    if derived.broken:
        notices.append(
            Notice(
                f"Warning: the circuit's gates make {plural(derived.broken, 'detector')} of its"
                " backbone random, or undecided, and those are left out. The distance may suffer.",
                f"{completing()} on the input may mend them.",
            )
        )
    if derived.wide and not nonlocal_detectors:
        notices.append(
            Notice(
                f"Left out {plural(len(derived.wide), 'wide product')} of redundant checks.",
                as_typed(shell="--nonlocal", python="nonlocal_detectors=True")
                + " adds them, which may raise the distance.",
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


def _prepares_a_state(graph: Graph) -> bool:
    """Whether more qubits stay unread than there are measurements, which then only verify them."""
    wires = Wires(graph, whole=True)
    return sum(wires.readout(wire) is None for wire in wires.entangled) > len(graph.records)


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
