"""A regular physical gate: the same pattern at every check and in every round, where one exists.

Gates that should have the same power are tied into one unknown. That leaves so few unknowns that
a light solution is easy to find. A tie can lose solutions, but never admits a wrong one.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.kernel import Coefficients, Kernel
from stimtwist.algebra.light_coset import lightest
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.descent import descended, moves_of
from stimtwist.search.circuits.dressing import dressing_places
from stimtwist.search.circuits.sites import Offer, Sites
from stimtwist.search.costs import Costs
from stimtwist.text.places import Place

_WORK = 20_000_000  # for each search for a light solution


def regular_gates(
    sites: Sites, offers: Iterable[Offer], logical: Polynomial, costs: Costs
) -> Iterator[list[Gate]]:
    """Solutions among the gates that dress X measurements, from the most regular to the least."""
    fresh = dressing_places(sites.graph)
    dressing, controlled = [], []
    for offer in offers:
        if offer.controls:
            controlled.append(offer)
        elif not offer.crosses:
            places = {fresh[site.bit] for site in offer.sites if site.bit in fresh}
            within = (place for place in sorted(places) if offer.start <= place <= offer.end)
            if (place := next(within, None)) is not None:
                dressing.append(Offer(offer.order, offer.sites, place, place))
    if not dressing:
        return
    layout = _Layout(sites, fresh)
    ties: list[Callable[[Offer], Hashable]] = [layout.shape] if layout.covers(dressing) else []
    ties += [_qubits, lambda offer: offer]
    choices = list(_choices(sites, dressing, controlled, fresh))
    for tie in ties:
        for chosen in choices:
            if gates := _tied_solution(sites, chosen, tie, layout, logical, costs):
                yield gates
                break


def _choices(
    sites: Sites, dressing: list[Offer], controlled: list[Offer], fresh: dict[int, Place]
) -> Iterator[list[Offer]]:
    """First the half turns alone, and just the controls that flip an ancilla. Then everything."""
    own = {sites.outcomes_of(s.parity) for o in dressing for s in o.sites if s.bit in fresh}
    plain = [o for o in controlled if all(sites.outcomes_of(c) in own for c in o.controls)]
    few = [offer for offer in dressing + plain if offer.order == 2]
    if 0 < len(few) < len(dressing) + len(controlled):
        yield few
    yield dressing + controlled


def _qubits(offer: Offer) -> Hashable:
    return offer.order, frozenset(site.qubit for site in offer.sites)


class _Layout:
    """Where the qubits lie in the plane of their first two coordinates, which may be a torus."""

    def __init__(self, sites: Sites, fresh: dict[int, Place]) -> None:
        self._fresh = fresh
        self._points = {
            q: (*p, 0.0)[:2] + p[2:]
            for q, p in sites.graph.circuit.qubit_coordinates().items()
            if p
        }
        self._periods = (0.0, 0.0)
        self._offsets: dict[tuple[int, int], tuple[float, ...]] = {}

    def covers(self, offers: Sequence[Offer]) -> bool:
        """Whether all these gates have coordinates. Their reach shows which axes wrap round."""
        groups = {tuple(site.qubit for site in offer.sites) for offer in offers}
        used = {qubit for group in groups for qubit in group}
        if not self._points.keys() >= used:
            return False
        periods = []
        for axis in (0, 1):
            values = sorted({self._points[qubit][axis] for qubit in used})
            ends = {values[0], values[-1]}
            wraps = len(ends) > 1 and any(
                ends <= {self._points[qubit][axis] for qubit in group} for group in groups
            )
            step = min((b - a for a, b in pairwise(values)), default=0.0)
            periods.append(values[-1] - values[0] + step if wraps else 0.0)
        self._periods = (periods[0], periods[1])
        return True

    def _offset(self, origin: int, qubit: int) -> tuple[float, ...]:
        if (origin, qubit) not in self._offsets:
            start, end = self._points[origin], self._points[qubit]
            steps = (
                (b - a + period / 2) % period - period / 2 if period else b - a
                for a, b, period in zip(start, end, self._periods, strict=False)
            )
            self._offsets[origin, qubit] = (*(round(step, 6) for step in steps), *end[2:])
        return self._offsets[origin, qubit]

    def shape(self, offer: Offer) -> Hashable:
        """What a gate has in common with its translates."""
        ancillas = (s for s in offer.sites if self._fresh.get(s.bit) == offer.start)
        return offer.order, min(
            tuple(sorted(self._offset(ancilla.qubit, site.qubit) for site in offer.sites))
            for ancilla in ancillas
        )

    def spread(self, offer: Offer) -> int:
        """The sum of the squared distances between a gate's qubits; 0 without coordinates."""
        qubits = [site.qubit for site in offer.sites if site.qubit in self._points]
        offsets = (self._offset(a, b) for a in qubits for b in qubits if a < b)
        return round(sum(offset[0] ** 2 + offset[1] ** 2 for offset in offsets))


def _tied_solution(
    sites: Sites,
    offers: list[Offer],
    tie: Callable[[Offer], Hashable],
    layout: _Layout,
    logical: Polynomial,
    costs: Costs,
) -> list[Gate] | None:
    numbers: dict[Hashable, int] = {}
    ties = [numbers.setdefault(o if o.controls else tie(o), len(numbers)) for o in offers]
    columns = Columns(sites, offers, merge=False)
    kernel = Kernel(columns.problem(), ties)
    powers = kernel.solve(logical)
    if not powers:
        return None
    members: list[list[Offer]] = [[] for _ in numbers]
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
