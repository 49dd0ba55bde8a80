"""The gates that twist the backbone of a gauging protocol.

The ancilla of vertex v controls the terms U_v of that vertex. An X check of the code changes each
U_v by a product of Z operators, Q_v, and these multiply to a stabilizer. So the check commutes with
the vertices again once its ancilla controls a CZ between each Q_v and a path to v from one root.
"""

from collections import defaultdict
from collections.abc import Sequence

from stimtwist.algebra.gf2 import bits
from stimtwist.codes.gauging.graph import GaugeGraph, Supports, Term


def dressings(graph: GaugeGraph, x_checks: Supports, first_edge: int) -> list[list[Term]]:
    """For each X check, the terms that its ancilla controls. Edge e is qubit `first_edge` + e."""
    terms_on = defaultdict(list)
    for vertex, terms in enumerate(graph.terms):
        for term in terms:
            for qubit in term:
                terms_on[qubit].append((vertex, term))
    result = []
    for check in x_checks:
        changes: dict[int, set[Term]] = defaultdict(set)  # by vertex: Q_v, with () for a sign
        for vertex, term in {held for qubit in check for held in terms_on[qubit]}:
            for qubit in set(term).intersection(check):
                changes[vertex] ^= {tuple(other for other in term if other != qubit)}
            if len(term) == 2 and set(term).issubset(check):
                changes[vertex] ^= {()}
        changes = {vertex: factors for vertex, factors in changes.items() if factors}
        choices = (_from_root(graph, root, changes, first_edge) for root in sorted(changes))
        result.append(min(choices, key=len, default=[]))
    return result


def _from_root(
    graph: GaugeGraph, root: int, changes: dict[int, set[Term]], first_edge: int
) -> list[Term]:
    paths, terms = graph.paths_to(root, changes), set[Term]()
    for vertex, factors in changes.items():
        terms ^= {(*factor, first_edge + e) for factor in factors for e in bits(paths[vertex])}
    return sorted(terms)


def stages(x_checks: Supports, dressed: Sequence[Sequence[Term]]) -> list[list[int]]:
    """The X checks in groups to measure in turn: none flips a qubit under another one's gates."""
    groups: list[tuple[list[int], set[int], set[int]]] = []
    for number, (check, terms) in enumerate(zip(x_checks, dressed, strict=True)):
        read = {qubit for term in terms for qubit in term}
        fitting = (g for g in groups if g[1].isdisjoint(read) and g[2].isdisjoint(check))
        if (group := next(fitting, None)) is None:
            groups.append(group := ([], set(), set()))
        group[0].append(number)
        group[1].update(check)
        group[2].update(read)
    return [members for members, _, _ in groups]
