"""Twists: valid gates on an open circuit, modulo the gates that are local to its two ends.

A twist cannot be pushed out of the bulk. It changes the topological phase of the circuit, and with
it the X stabilizers at the ends.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

from stimtwist.algebra.problem import Reading
from stimtwist.algebra.twists import separating_readings
from stimtwist.codes.gate_levels import level_of, order_of
from stimtwist.search.circuits.ansatz import Ansatz, Offers
from stimtwist.search.circuits.columns import Columns
from stimtwist.search.circuits.sites import Offer, Sites
from stimtwist.search.circuits.stack import joined_qubits


def twist_sites(sites: Sites, ansatz: Ansatz) -> Sites:
    """The same sites, on which a search finds twists in place of logical gates."""
    unread = Sites(sites.complex, sites.postselect_random, readings=())
    offers = Offers(unread, ansatz)
    listed = offers.all(offers.widest_extent)
    return Sites(sites.complex, sites.postselect_random, _readings(unread, listed))


def _readings(sites: Sites, offers: Sequence[Offer]) -> list[Reading]:
    """Functions of the phase on the ends that tell the twists among these gates apart."""
    columns = Columns(sites, offers)
    problem, complex_ = columns.problem(), sites.complex
    parities, ends = list(problem.parities), {**complex_.graph.inputs, **complex_.graph.outputs}
    number = {bit: len(parities) + k for k, bit in enumerate(ends)}
    parities += [complex_.parities[bit] for bit in ends]
    outer = [all(len(complex_.checks) <= v < complex_.first_outcome for v in of) for of in parities]
    local = [gate for gate in problem.gates if all(outer[parity] for parity in gate[1])]
    for end in complex_.graph.inputs, complex_.graph.outputs:
        on = {qubit: number[bit] for bit, qubit in end.items() if complex_.parities[bit]}
        local += [
            (order_of(level, len(qubits)), tuple(map(on.__getitem__, qubits)))
            for qubits, level in _shadows(sites, offers, set(on)).items()
        ]
    return separating_readings(dataclasses.replace(problem, parities=parities), local)


def _shadows(sites: Sites, offers: Sequence[Offer], end: set[int]) -> dict[tuple[int, ...], int]:
    """The local gates of an end, with their levels: those no wider and no higher than an offer.

    An ancilla stands for the nearest qubits of the end.
    """
    adjacent: dict[int, set[int]] = defaultdict(set)
    for gate in joined_qubits(sites.graph.circuit, sites.graph.segments):
        for qubit in gate:
            adjacent[qubit].update(gate)

    @cache
    def nearest(qubit: int) -> frozenset[int]:
        ball = rim = {qubit}
        while rim and end.isdisjoint(rim):
            rim = set[int]().union(*(adjacent[member] for member in rim)) - ball
            ball = ball | rim
        return frozenset(rim & end)

    levels: dict[tuple[int, ...], int] = {}
    shapes = {(o.order, tuple(nearest(site.qubit) for site in o.sites)) for o in offers}
    by_level: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    for order, legs in shapes:
        by_level[level_of(order, len(legs))].update(_widest(order, legs))
    for level, widest in sorted(by_level.items()):
        for qubits in {tuple(sorted(set(qubits))) for qubits in widest}:
            for size in range(1, len(qubits) + 1):
                levels |= dict.fromkeys(combinations(qubits, size), level)
    return levels


def _widest(order: int, legs: Sequence[frozenset[int]]) -> Iterator[tuple[int, ...]]:
    """The largest products of qubits in a gate on the parities of these sets."""
    if order == 2:
        return product(*filter(None, legs))
    qubits = sorted(frozenset[int]().union(*legs))
    return combinations(qubits, min(len(qubits), level_of(order, len(legs))))
