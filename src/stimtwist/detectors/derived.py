"""The detectors and observables that a circuit has but does not declare, as sets of records."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, bits
from stimtwist.detectors.across_gates import (
    clifford_parities,
    clifford_stand_ins,
    holding,
    sorted_parities,
)
from stimtwist.detectors.history_basis import Basis, FreeBits, basis_of
from stimtwist.detectors.pauli_frames import (
    PauliFrames,
    fixed_terms_exposed,
    sign_dependence,
    term_bits,
)
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.graph.dual import dual
from stimtwist.graph.graph import Graph
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.steps import Cut, Drop
from stimtwist.graph.wires import Wires


class Flow(NamedTuple):
    """What a history reads, the open outputs that it ends on, and the size of its region."""

    records: frozenset[int]
    outputs: frozenset[int]
    free_bits: FreeBits
    size: int


@dataclass
class Derived:
    """Deterministic parities that are independent of the declared ones.

    Attributes:
        wide: Products of many redundant checks.
        unclear: Those that the circuit does not show to be detectors or observables.
        broken: How many detectors of the backbone the circuit's gates make random, or undecided.
        is_forced: False if the observables allow other choices of detectors.
    """

    detectors: list[frozenset[int]] = field(default_factory=list)
    wide: list[frozenset[int]] = field(default_factory=list)
    observables: list[frozenset[int]] = field(default_factory=list)
    unclear: list[frozenset[int]] = field(default_factory=list)
    broken: int = 0
    is_forced: bool = True


def flows(
    graph: Graph, histories: Sequence[FreeBits], keep_outputs: bool = False
) -> list[Flow | None]:
    """Each history, plus earlier ones that cancel what it leaves unread; None if none do."""
    parities = graph.parities(histories)
    records: list[set[int]] = [set() for _ in histories]
    for record, readers in enumerate(graph.readings(parities, frozenset())):
        for history in readers:
            records[history].add(record)
    sizes = [0] * len(histories)
    for parity in parities:
        for history in parity:
            sizes[history] += 1
    outputs: list[set[int]] = [set() for _ in histories]
    unread = [0] * len(histories)
    lost = [
        s.bit if isinstance(s, Drop) else s.before
        for s in graph.steps
        if isinstance(s, (Drop, Cut))
    ]
    lost += [s.bit for s in graph.steps if isinstance(s, Cut)] + [*graph.inputs, *graph.virtual]
    for position, bit in enumerate(bit for bit in lost if parities[bit]):
        for history in parities[bit]:
            if keep_outputs and bit in graph.outputs and bit not in graph.inputs:
                outputs[history].add(bit)
            else:
                unread[history] |= 1 << position
    span, completed = Span(), list[Flow | None]()
    for number, pattern in enumerate(unread):
        relation = span.add(pattern, 1 << number) if pattern else 0
        if relation is None:
            completed.append(None)
            continue
        members = bits(relation) or [number]
        parts = (records, outputs, histories)
        read, left, free = (parity_of(frozenset(of[k]) for k in members) for of in parts)
        completed.append(Flow(read, left, free, sum(sizes[k] for k in members)))
    return completed


def derive(graph: Graph) -> Derived:
    """The parities of both types that a circuit lacks."""
    backbone = _of_backbone(graph)
    if not graph.cuts and all(term.is_pauli for term in graph.terms):
        return backbone
    ordinary = backbone.detectors + backbone.unclear
    others = backbone.wide + backbone.observables
    pool = [of for each in clifford_stand_ins(graph) for of in clifford_parities(each)]
    held = holding(graph, ordinary + others + pool)
    split = sorted_parities(graph, held)
    result = Derived(observables=split.logical, unclear=split.unclear, is_forced=split.is_forced)
    # The backbone tells which products are wide only if the gates leave its detectors plain.
    is_plain = not graph.cuts and not split.unclear and set(held).issuperset(ordinary)
    wide = set(backbone.wide) if is_plain else set()
    for records in split.local:
        (result.wide if records in wide else result.detectors).append(records)
    if not graph.cuts:
        # The gates may have moved the backbone's logical operators, which are observables still.
        if not graph.observables:
            result.observables = result.observables or backbone.observables
            result.unclear += set(backbone.unclear).difference(held)
        result.broken = max(0, len(ordinary) - len(result.detectors) - len(result.unclear))
    elif not all(term.is_clifford for term in graph.terms):
        most = min(len(clifford_parities(each)) for each in clifford_stand_ins(graph))
        span = SparseSpan()
        known = [*graph.detectors, *graph.observables.values(), *held]
        result.broken = max(0, most - sum(map(span.add, known)))
    return result


def _of_backbone(graph: Graph) -> Derived:
    result, known = Derived(), SparseSpan()
    for records in [*graph.detectors, *graph.observables.values()]:
        known.add(records)
    for view in (graph, dual(graph)):
        basis = basis_of(view)
        groups = (basis.declared, basis.local, basis.unclear + basis.unread, basis.logical)
        completed = flows(view, [history for group in groups for history in group])
        if view is graph and any(not term.is_pauli for term in graph.terms):
            completed = _with_signs_folded(graph, basis, completed)
        remaining = iter(completed)
        declared, local, unclear, logical = (
            [flow for _ in group if (flow := next(remaining))] for group in groups
        )
        limit = _widest_local(view, declared + local)
        # A product of redundant checks lives within one round, and starts on no data qubit.
        is_data = Rounds(Wires(view)).is_data if any(f.size > limit for f in local) else bool
        # A declared detector may be a product of both types, whose factors are then missing.
        for flow in declared + local:
            if known.add(flow.records):
                is_wide = flow.size > limit and not any(map(is_data, flow.free_bits))
                (result.wide if is_wide else result.detectors).append(flow.records)
        result.unclear += [flow.records for flow in unclear if known.add(flow.records)]
        result.observables += [flow.records for flow in logical if known.add(flow.records)]
        result.is_forced &= basis.is_forced
    return result


def _with_signs_folded(
    graph: Graph, basis: Basis, completed: list[Flow | None]
) -> list[Flow | None]:
    frames = PauliFrames(graph, basis.outcomes, term_bits(graph))
    holding = graph.parities(flow.free_bits if flow else () for flow in completed)
    signs = sign_dependence(fixed_terms_exposed(graph, holding, frames))
    return [
        flow
        and flow._replace(records=flow.records ^ set(frames.records(frames.in_records(signs[k]))))
        for k, flow in enumerate(completed)
    ]


def _widest_local(graph: Graph, detectors: list[Flow]) -> float:
    """Twice the largest region of a detector that compares rounds or has at most two records."""
    wires = Wires(graph)
    layer = {
        read.record: wires.death[wire] for wire in wires.ending if (read := wires.readout(wire))
    }
    sizes = [
        flow.size
        for flow in detectors
        if len(flow.records) <= 2 or len({layer.get(record) for record in flow.records}) > 1
    ]
    return 2 * max(sizes) if sizes and len(graph.layers) > 1 else float("inf")
