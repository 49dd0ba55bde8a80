"""A regular physical gate: the same pattern at every check and in every round, where one exists.

Gates that should have the same power are tied into one unknown. That leaves so few unknowns that
a light solution is easy to find. A tie can lose solutions, but never admits a wrong one.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import compress, islice, pairwise, product

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.kernel import Coefficients, Kernel, LogicalGenerator
from stimtwist.algebra.light_coset import lightest
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.descent import descended, moves_of
from stimtwist.search.circuits.dressing import dressing_places
from stimtwist.search.circuits.sites import Offer, Sites
from stimtwist.search.costs import Costs

_MOST_LIMITS = 8  # on the size of a gate, tried in turn
_WORK = 3_000_000  # for each search for a light solution


def regular_gates(
    sites: Sites, offers: Sequence[Offer], logical: Polynomial, costs: Costs
) -> Iterator[list[Gate]]:
    """Solutions among the gates that dress X measurements, from the most regular to the least."""
    family = cache(partial(_Dressing, sites, offers))
    for tie, throughout in product((_Dressing.shape, _Dressing.qubits, None), (False, True)):
        dressing = family(throughout)
        if dressing.gates and (tie is not _Dressing.shape or dressing.layout.covers):
            solutions = (
                _tied_solution(dressing, chosen, dressing.ties(chosen, tie), logical, costs)
                for chosen in dressing.choices()
            )
            yield from islice(filter(None, solutions), 1)


def regular_actions(sites: Sites, offers: Sequence[Offer]) -> Iterator[LogicalGenerator]:
    """The logical actions of patterns that repeat at every check, those of compact gates first."""
    dressing = _Dressing(sites, offers, throughout=True)
    if not dressing.gates or not dressing.layout.covers:
        return
    spreads = list(map(dressing.layout.spread, dressing.gates))
    limits = sorted(set(spreads))
    for limit in sorted({*limits[:: -(-len(limits) // _MOST_LIMITS)], limits[-1]}):
        chosen = [*compress(dressing.gates, (s <= limit for s in spreads)), *dressing.controlled]
        problem = Columns(sites, chosen, merge=False).problem()
        kernel = Kernel(problem, dressing.ties(chosen, _Dressing.shape))
        yield from kernel.generators


class _Dressing:
    """The offers that dress X measurements, once for each moment, and the controlled offers."""

    def __init__(self, sites: Sites, offers: Sequence[Offer], throughout: bool) -> None:
        self.sites = sites
        self._fresh = fresh = dressing_places(sites.graph, throughout)
        self.controlled = [offer for offer in offers if offer.controls]
        self.gates = [
            Offer(offer.order, offer.sites, place, place)
            for offer in offers
            if not offer.controls and not offer.crosses
            for place in {place for site in offer.sites for place in fresh.get(site.bit, ())}
            if offer.start <= place <= offer.end
        ]
        self.layout = _Layout(sites, self.gates)

    def choices(self) -> Iterator[list[Offer]]:
        """First the half turns alone, with just the controls that flip an ancilla. Then all."""
        outcomes, every = self.sites.outcomes_of, self.gates + self.controlled
        parities = {s.parity for gate in self.gates for s in gate.sites if s.bit in self._fresh}
        own = set(map(outcomes, parities))
        is_own = cache(lambda control: outcomes(control) in own)
        few = [offer for offer in every if offer.order == 2 and all(map(is_own, offer.controls))]
        if 0 < len(few) < len(every):
            yield few
        yield every

    def ties(
        self, offers: Sequence[Offer], tie: "Callable[[_Dressing, Offer], Hashable] | None"
    ) -> list[int]:
        """The unknown of each gate. Corrections are not tied: their controls are not local."""
        numbers: dict[Hashable, int] = {}
        keys = (tie(self, o) if tie and not o.controls else k for k, o in enumerate(offers))
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    def _ages(self, offer: Offer) -> list[tuple[int, int]]:
        """Each leg's qubit, and the moments since its reset; -1 if it is no ancilla."""
        places = ((site.qubit, self._fresh.get(site.bit, ())) for site in offer.sites)
        return [(q, of.index(offer.start) if offer.start in of else -1) for q, of in places]

    def qubits(self, offer: Offer) -> Hashable:
        """What a gate has in common with its copies in other rounds."""
        return offer.order, frozenset(self._ages(offer))

    def shape(self, offer: Offer) -> Hashable:
        """What it also has in common with its translates."""
        legs, offset = self._ages(offer), self.layout.offset
        return offer.order, min(
            tuple(sorted((*offset(ancilla, qubit), age) for qubit, age in legs))
            for ancilla, lead in legs
            if lead >= 0
        )


class _Layout:
    """Where the qubits lie in the plane of their first two coordinates, which may be a torus.

    Attributes:
        covers: Whether all the gates have coordinates. Their reach shows which axes wrap round.
    """

    def __init__(self, sites: Sites, gates: Sequence[Offer]) -> None:
        coordinates = sites.graph.circuit.qubit_coordinates()
        self._points = {q: (*p, 0.0)[:2] + p[2:] for q, p in coordinates.items() if p}
        groups = {tuple(site.qubit for site in gate.sites) for gate in gates}
        self.covers = bool(groups) and all(q in self._points for group in groups for q in group)
        self._periods = [self._period(axis, groups) if self.covers else 0.0 for axis in (0, 1)]
        self.offset = cache(self._offset)

    def _period(self, axis: int, groups: Collection[Sequence[int]]) -> float:
        reached = {frozenset(self._points[qubit][axis] for qubit in group) for group in groups}
        values = sorted(frozenset[float]().union(*reached))
        if len(values) == 1 or not any({values[0], values[-1]} <= of for of in reached):
            return 0.0
        return values[-1] - values[0] + min(b - a for a, b in pairwise(values))

    def _offset(self, origin: int, qubit: int) -> tuple[float, ...]:
        """The way from one qubit to another in the plane, and the other one's layer."""
        start, end = self._points[origin], self._points[qubit]
        steps = (
            (b - a + period / 2) % period - period / 2 if period else b - a
            for a, b, period in zip(start, end, self._periods, strict=False)
        )
        return *(round(step, 6) for step in steps), *end[2:]

    def spread(self, offer: Offer) -> int:
        """The sum of the squared distances between a gate's qubits; 0 without coordinates."""
        qubits = [site.qubit for site in offer.sites if site.qubit in self._points]
        offsets = (self.offset(a, b) for a in qubits for b in qubits if a < b)
        return round(sum(offset[0] ** 2 + offset[1] ** 2 for offset in offsets))


def _tied_solution(
    dressing: _Dressing, offers: list[Offer], ties: list[int], logical: Polynomial, costs: Costs
) -> list[Gate] | None:
    sites, layout = dressing.sites, dressing.layout
    columns = Columns(sites, offers, merge=False)
    kernel = Kernel(columns.problem(), ties)
    powers = kernel.solve(logical)
    if not powers:
        return None
    members: list[list[Offer]] = [[] for _ in range(max(ties) + 1)]
    for offer, unknown in zip(offers, ties, strict=True):
        members[unknown].append(offer)
    orders = [of[0].order for of in members]

    def price(unknown: int, power: int) -> int:
        """Of equal gates, compact ones are easier to make, and spread faults less far."""
        first = members[unknown][0]
        cost = costs.of(Fraction(power, first.order), len(first.sites) + len(first.controls))
        spread = min(layout.spread(first), 999) if power % first.order else 0
        return len(members[unknown]) * (cost + cost * spread // 100_000)

    if set(orders) == {2}:
        weights = [price(unknown, 1) for unknown in range(len(members))]
        controlled = {unknown for unknown, of in enumerate(members) if of[0].controls}
        powers = _lightest_binary(powers, list(kernel.trivial_gates()), weights, controlled)
    else:
        powers = descended(powers, moves_of(kernel, orders), orders, price)
    chosen = {column: powers[unknown] for column, unknown in enumerate(ties) if unknown in powers}
    return columns.placed(columns.phases(chosen))


def _lightest_binary(
    powers: Coefficients, trivial: list[Coefficients], weights: list[int], controlled: set[int]
) -> Coefficients:
    """First the gates themselves are made light, and then the corrections that they need."""
    span, moves = Span(), list[set[int]]()
    corrections: list[Iterable[int]] = []
    for move in sorted(trivial, key=len):
        if own := move.keys() - controlled:
            if (rest := span.add(mask_of(own), mask_of(move))) is None:
                moves.append(own)
            else:
                corrections.append(bits(rest))
        else:
            corrections.append(move)
    own = powers.keys() - controlled
    change = span.reduce(mask_of(own ^ lightest(own, moves, weights, _WORK)))[1]
    start = powers.keys() ^ set(bits(change))
    return dict.fromkeys(lightest(start, list(map(list, corrections)), weights, _WORK), 1)
