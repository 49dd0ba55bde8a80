"""A local basis of a graph's histories: the declared ones, completed by derived ones."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from stimtwist.algebra.gf2 import combination
from stimtwist.detectors.lifetimes import Kind, Life, Trace, kinds_by_gap, shortest_lives
from stimtwist.detectors.lighten import lighten
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.detectors.trellis import Outcome, sweep
from stimtwist.detectors.undeclared import sort_undeclared
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import declared_regions
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.steps import Cut, Drop, ReadX, ReadZ
from stimtwist.graph.wires import Wires

FreeBits = frozenset[int]  # A history, by its free bits.


@dataclass
class Basis:
    """A basis of the histories, by kind.

    Attributes:
        declared: Those of the detectors that have one.
        observables: Those of the independent observables, by index.
        unclear: Undeclared ones that the circuit does not show to be local or logical.
        unread: Those that would be logical, if they did not end on a qubit that nothing reads.
        is_forced: See `Undeclared`.
    """

    declared: list[FreeBits]
    observables: dict[int, FreeBits]
    outcomes: list[Outcome]
    local: list[FreeBits] = field(default_factory=list)
    logical: list[FreeBits] = field(default_factory=list)
    unclear: list[FreeBits] = field(default_factory=list)
    unread: list[FreeBits] = field(default_factory=list)
    is_forced: bool = True


def basis_of(graph: Graph) -> Basis:
    """The basis of a graph's histories that starts with those it declares."""
    regions = declared_regions(graph).rewind()
    count, indices = len(graph.detectors), sorted(graph.observables)
    lost = set[int]().union(*(parities for _, parities in regions.clashes))
    histories = regions.histories(count + len(indices))
    histories = [frozenset() if k in lost else history for k, history in enumerate(histories)]
    observables = dict(zip(indices, histories[count:], strict=True))
    return find_basis(Wires(graph), histories[:count], observables)


def find_basis(
    wires: Wires, detectors: Sequence[FreeBits], observables: dict[int, FreeBits]
) -> Basis:
    """Completes the histories of the declared detectors and observables."""
    graph, known = wires.graph, SparseSpan()
    declared = [history for history in detectors if history]
    for history in declared:
        known.add(history)
    # Setting one free bit of each detector to 0 leaves only what is not declared to be swept.
    pivots = set(known.rows)
    independent = {index: bits for index, bits in sorted(observables.items()) if known.add(bits)}
    mixed = _of_both_types(graph, independent)
    histories, outcomes = sweep(graph, wires, pivots)
    if len(histories) == len(independent) and not mixed:
        return Basis(declared, independent, outcomes)
    if pivots:
        histories, outcomes = sweep(graph, wires)
    histories.sort(key=lambda history: history.end_layer - wires.birth[history.seed])
    candidates = [history.free_bits for history in histories]
    if graph.cuts:  # A history ends at a cut, where its operator goes on. So its life says nothing.
        local = lighten(graph, list(filter(known.add, candidates)), declared, mutual=True)
        return Basis(declared, independent, outcomes, local)
    traces = _traces(graph, wires, [*candidates, *independent.values()])
    kinds = _kinds(graph, wires, traces[: len(candidates)])
    by_index = dict(zip(independent, traces[len(candidates) :], strict=True))
    for index in _local_parts(kinds, {index: independent[index] for index in mixed}):
        del independent[index], by_index[index]
    split = sort_undeclared(candidates, kinds, declared, list(by_index.values()), wires)
    basis = Basis(declared, independent, outcomes, is_forced=split.is_forced)
    basis.local = lighten(graph, split.local, declared, mutual=True)
    basis.unclear = lighten(graph, split.unclear, basis.local + declared, mutual=True)
    if split.logical:
        others = [*declared, *basis.local, *basis.unclear]
        logical, basis.unread = _split_off_unread(graph, split.logical, others)
        basis.logical = lighten(graph, logical, basis.local + declared, mutual=False)
    return basis


def _of_both_types(graph: Graph, observables: Collection[int]) -> list[int]:
    """The observables that also hold Z-type records, in a circuit whose gates give no reason."""
    if any(not term.is_pauli for term in graph.terms) or graph.cuts:
        return []
    z_type = {step.record for step in graph.steps if isinstance(step, ReadZ)}
    return [index for index in observables if not z_type.isdisjoint(graph.observables[index])]


def _local_parts(kinds: dict[Life, Kind], observables: dict[int, FreeBits]) -> list[int]:
    """The observables whose X-type part is a mere detector: they are logical in the other basis."""
    local = SparseSpan()
    for life, kind in kinds.items() if observables else ():
        if kind is Kind.LOCAL:
            local.add(life.vector)
    return [index for index, history in observables.items() if not local.reduce(history)[0]]


def end_bits(graph: Graph) -> list[int]:
    """The bits on which a history can end."""
    ends = (step for step in graph.steps if isinstance(step, (ReadX, Drop, Cut)))
    return [step.before if isinstance(step, Cut) else step.bit for step in ends]


def _traces(graph: Graph, wires: Wires, histories: Sequence[FreeBits]) -> list[Trace]:
    parities, ends = graph.parities(histories), [list[int]() for _ in histories]
    for bit in end_bits(graph):
        for number in parities[bit]:
            ends[number].append(wires.wire_of[bit])
    return [Trace(h, h, frozenset(of)) for h, of in zip(histories, ends, strict=True)]


def _kinds(graph: Graph, wires: Wires, traces: Sequence[Trace]) -> dict[Life, Kind]:
    """In an open graph, what must run from an input to an output is logical, and nothing else."""
    rounds = Rounds(wires)
    if not graph.inputs:
        return kinds_by_gap(shortest_lives(traces, rounds.clocks, wires), rounds)
    outputs = {wires.wire_of[bit] for bit in graph.outputs}
    clock = rounds.clocks[0].with_open_ends(graph.inputs, outputs)
    return {
        life: Kind.LOGICAL if life.first in graph.inputs and life.last in outputs else Kind.LOCAL
        for life in shortest_lives(traces, [clock], wires)
    }


def _split_off_unread(
    graph: Graph, logical: Sequence[FreeBits], others: Sequence[FreeBits]
) -> tuple[list[FreeBits], list[FreeBits]]:
    """The combinations that the other histories can keep off every lost qubit, and the rest."""
    kept = graph.outputs if graph.inputs else ()
    lost = (s.bit for s in graph.steps if isinstance(s, Drop) and s.bit not in kept)
    parities, patterns = (
        graph.parities([*others, *logical]),
        [list[int]() for _ in (*others, *logical)],
    )
    for bit in lost:
        for number in parities[bit]:
            patterns[number].append(bit)
    span, read, unread = SparseSpan(), [], []
    for pattern in patterns[: len(others)]:
        span.add(frozenset(pattern))
    for number, pattern in enumerate(patterns[len(others) :]):
        if (members := span.relation(frozenset(pattern), 1 << number)) is None:
            unread.append(logical[number])
        else:
            read.append(combination(logical, members))
    return read, unread
