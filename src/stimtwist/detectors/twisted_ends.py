"""Which checks a twist may modify: those that reach an open end, or span a whole code block."""

from collections import defaultdict
from collections.abc import Sequence

from stimtwist.algebra.gf2 import Span, combination, local_relations, mask_of
from stimtwist.detectors.history_basis import FreeBits
from stimtwist.graph.graph import Graph
from stimtwist.graph.wires import Wires


def split_at_open_ends(
    graph: Graph, checks: Sequence[FreeBits], logicals: Sequence[FreeBits]
) -> tuple[list[FreeBits], list[FreeBits]]:
    """The checks of the bulk, which gates must keep, and the others.

    A product of checks that vanishes on the ends belongs to the bulk, unless the qubits that it
    touches hold a logical operator. Such is the product of all X checks on a torus, which a twist
    turns into a logical measurement.
    """
    parities = graph.parities([*checks, *logicals])
    ends: list[list[int]] = [[] for _ in checks]
    for position, bit in enumerate([*graph.inputs, *graph.outputs]):
        for history in parities[bit]:
            if history < len(checks):
                ends[history].append(position)
    reaching = [k for k, positions in enumerate(ends) if positions]
    relations = (
        combination(checks, mask_of(reaching[k] for k in relation))
        for relation in local_relations([ends[k] for k in reaching])
    )
    inner = [check for check, positions in zip(checks, ends, strict=True) if not positions]
    inner += filter(None, relations)
    wide = _wide(graph, inner, parities, len(checks))
    bulk = [history for k, history in enumerate(inner) if k not in wide]
    return bulk, [checks[k] for k in reaching] + [inner[k] for k in sorted(wide)]


def _wide(
    graph: Graph, histories: Sequence[FreeBits], parities: Sequence[frozenset[int]], checks: int
) -> set[int]:
    """The products of checks of one round whose qubits hold a logical Z operator."""
    birth = Wires(graph).birth
    products = [k for k, of in enumerate(histories) if len({birth[bit] for bit in of}) == 1]
    holding = graph.parities(histories[k] for k in products)
    touched = defaultdict(list)
    for bit, qubit in (graph.inputs or graph.outputs).items():
        for product in set[int]().union(
            *(holding[s.bit] for s in graph.segments[qubit] if s.bit >= 0)
        ):
            touched[products[product]].append(parities[bit])
    wide = set()
    for history, on_qubits in touched.items():
        local_parts = Span(mask_of(v for v in parity if v < checks) for parity in on_qubits)
        if len(Span(map(mask_of, on_qubits))) > len(local_parts):
            wide.add(history)
    return wide
