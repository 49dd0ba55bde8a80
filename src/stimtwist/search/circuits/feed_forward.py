"""Clifford gates that random outcomes control, to mend what those outcomes do to earlier gates.

A gate on a bit that later outcomes flip differs from the intended one by a Clifford gate, whenever
the sum of those outcomes is 1. So each such sum is offered as a control, as soon as it is known.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from stimtwist.detectors.pauli_frames import PauliFrames, term_bits
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import Drop, ReadZ, Zero
from stimtwist.search.circuits.sites import Offer, Site, Sites
from stimtwist.text.places import Place, line_of, place_at


@dataclass
class _Exposure:
    """The gates that one control, or a product of two, has to mend."""

    qubits: set[int] = field(default_factory=set)
    parities: set[int] = field(default_factory=set)
    order: int = 2  # of the one-qubit corrections: 4 if they may be S


def controlled_offers(
    sites: Sites, offers: Sequence[Offer], qubits: Collection[int]
) -> list[Offer]:
    """Controlled S on the qubits near the gates that await an outcome, and controlled CZ.

    CZ goes on the pairs that the ansatz couples. Gates with two bits that await outcomes also get
    Z, under both controls.
    """
    first = sites.complex.first_outcome
    cores = [frozenset(v for v in parity if v < first) for parity in sites.parities]
    awaited = {
        number: sites.number(parity - core)
        for number, (parity, core) in enumerate(zip(list(sites.parities), cores, strict=True))
        if len(core) < len(parity)
    }
    if not awaited:
        return []
    exposures: dict[tuple[int, ...], _Exposure] = defaultdict(_Exposure)
    coupled: set[tuple[int, int]] = set()
    coupled_parities: set[tuple[int, int]] = set()
    for offer in offers:
        group = offer.sites
        coupled.update(combinations([site.qubit for site in group], 2))
        controls = sorted({awaited[site.parity] for site in group if site.parity in awaited})
        if not controls or offer.order << len(group) in (4, 8):
            continue  # A Clifford gate leaves only Paulis, and they go into the detectors.
        coupled_parities.update(combinations([site.parity for site in group], 2))
        for chosen in (*combinations(controls, 1), *combinations(controls, 2)):
            exposure = exposures[chosen]
            exposure.qubits.update(site.qubit for site in group)
            exposure.parities.update(site.parity for site in group)
            if offer.order != 2:
                exposure.order = 4
    by_place = defaultdict(list)
    for chosen in exposures:
        last = max(outcome for control in chosen for outcome in sites.outcomes_of(control))
        by_place[_known_at(sites.graph, sites.complex.outcome_places[last])].append(chosen)
    coupled_cores = {frozenset([cores[a], cores[b]]) for a, b in coupled_parities}

    def are_coupled(a: Site, b: Site) -> bool:
        by_qubit = (a.qubit, b.qubit) in coupled or (b.qubit, a.qubit) in coupled
        return by_qubit or frozenset([cores[a.parity], cores[b.parity]]) in coupled_cores

    result = []
    for place, of_place in sorted(by_place.items()):
        live = _Live(sites, place, qubits, cores)
        for chosen in of_place:
            exposure = exposures[chosen]
            targets = live.near(exposure)
            if len(chosen) == 2 or exposure.order == 4:
                order = 2 if len(chosen) == 2 else 4
                result += [Offer(order, (site,), place, place, chosen) for site in targets]
            if len(chosen) == 1:
                pairs = (pair for pair in combinations(targets, 2) if are_coupled(*pair))
                result += [Offer(2, pair, place, place, chosen) for pair in pairs]
    return result


def own_gates(sites: Sites) -> list[Offer]:
    """The circuit's own gates, in the form of offers, if they leave detectors to be mended."""
    complex_, graph = sites.complex, sites.graph
    if not complex_.verdict.detectors(complex_.verdict.random):
        return []
    frames = PauliFrames(graph, complex_.outcomes, term_bits(graph))
    qubit_of = {s.bit: qubit for qubit, segments in graph.segments.items() for s in segments}

    def site(bit: int, place: Place) -> Site:
        outcomes = (complex_.first_outcome + outcome for outcome in frames.outcomes_on(bit))
        parity = sites.number(complex_.parities[bit].union(outcomes))
        return Site(qubit_of.get(bit, -1), bit, 0, place, place, parity)

    return [
        Offer(turns.denominator, tuple(site(bit, place) for bit in bits), place, place)
        for turns, bits, place in graph.terms
    ]


class _Live:
    """The sites that can take a correction at one place."""

    def __init__(
        self, sites: Sites, place: Place, qubits: Collection[int], cores: Sequence[frozenset[int]]
    ) -> None:
        self._cores, self._first_logical = cores, sites.complex.first_logical
        alive = (sites.at(qubit, place) for qubit in qubits)
        self._on = {site.qubit: site for site in alive if site and cores[site.parity]}
        self._holding: dict[int, list[int]] = defaultdict(list)
        for qubit, site in self._on.items():
            for variable in cores[site.parity]:
                self._holding[variable].append(qubit)

    def near(self, exposure: _Exposure) -> list[Site]:
        """Those on the qubits of the exposed gates, and those that share a variable with them.

        A logical variable is spread wide, so it counts only for a bit that holds no other.
        """
        qubits = exposure.qubits & self._on.keys()
        for variable in set(self._variables(exposure)):
            qubits.update(self._holding.get(variable, ()))
        return [self._on[qubit] for qubit in sorted(qubits)]

    def _variables(self, exposure: _Exposure) -> Iterator[int]:
        for parity in exposure.parities:
            core = self._cores[parity]
            yield from [v for v in core if v < self._first_logical] or core


def _known_at(graph: Graph, measured: Place) -> Place:
    """The first tick after a Z measurement, or else the place before the next gate."""
    lines, line = graph.circuit.unrolled(), line_of(measured) + 1
    while line < len(lines):
        steps = graph.steps[graph.line_steps[line] : graph.line_steps[line + 1]]
        reads = any(isinstance(step, ReadZ) for step in steps)
        if steps and not (reads and all(isinstance(s, ReadZ | Zero | Drop) for s in steps)):
            break
        line += 1
        if lines[line - 1].name == "TICK":
            break
    return place_at(line)
