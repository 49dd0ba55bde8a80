"""Ansatz gates as the unknowns of a problem, and solutions as gates at definite places."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from stimtwist.algebra.layers import parallel_layers
from stimtwist.algebra.problem import Problem
from stimtwist.search.circuits.sites import Offer, Site, SiteOffers, Sites
from stimtwist.text.places import Place, line_start


class Gate(NamedTuple):
    """An inserted gate: the phase `turns` when all its sites' bits are 1 in their frames."""

    turns: Fraction
    sites: tuple[Site, ...]
    place: Place
    controls: tuple[frozenset[int], ...] = ()  # It acts if each of these sums of outcomes is 1.

    @property
    def crosses(self) -> bool:
        return self.sites[-1].crossing is not None

    @property
    def arity(self) -> int:
        """The number of wires of the gate as it is written, with one for each control."""
        return len(self.sites) + len(self.controls)


def layers_of(gates: Sequence[Gate]) -> list[list[Gate]]:
    """Gates at one place, in parallel layers. Controls are classical, so gates may share them."""
    ordered = sorted(gates, key=lambda gate: (gate.arity, gate.turns))
    supports = [[(site.qubit, site.crossing) for site in gate.sites] for gate in ordered]
    return [[ordered[k] for k in layer] for layer in parallel_layers(supports)]


def depth_of(gates: Sequence[Gate]) -> int:
    """The number of parallel layers that gates in circuit order take in all."""
    return sum(len(layers_of(list(at))) for _, at in groupby(gates, attrgetter("place")))


class _OffersByParity(Sequence[list[Offer]]):
    """One list for each parity, in increasing order, made when it is first read."""

    def __init__(self, offers: SiteOffers) -> None:
        self.every: SiteOffers = offers[np.argsort(offers.table.parities, kind="stable")]
        parities = self.every.table.parities
        firsts = np.flatnonzero(np.diff(parities, prepend=-1))
        self.parities: list[int] = parities[firsts].tolist()
        self._starts = [*firsts.tolist(), len(parities)]
        self._made: dict[int, list[Offer]] = {}

    def __len__(self) -> int:
        return len(self.parities)

    def __getitem__(self, column: Any) -> Any:
        if column not in self._made:
            self._made[column] = list(self.every[self._starts[column] : self._starts[column + 1]])
        return self._made[column]


class Columns:
    """Offers that act on the same parities are one unknown. Each keeps its list of offers."""

    def __init__(self, sites: Sites, offers: Iterable[Offer], merge: bool = True) -> None:
        """Without `merge`, column k is offer k."""
        self.sites = sites
        self.offers: Sequence[list[Offer]]
        self.keys: list[tuple[int, ...]]
        if merge and isinstance(offers, SiteOffers):
            self.offers = _OffersByParity(offers)
            self.keys = [(offers.order, parity) for parity in self.offers.parities]
            return
        if not merge:
            self.offers = [[offer] for offer in offers]
            self.keys = [_key(offer) for (offer,) in self.offers]
            return
        merged: dict[tuple[int, ...], list[Offer]] = {}
        for offer in offers:
            if (column := merged.get(key := _key(offer))) is None:
                merged[key] = [offer]
            else:
                column.append(offer)
        self.keys = sorted(merged, key=itemgetter(1))
        self.offers = [merged[key] for key in self.keys]

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def every(self) -> Sequence[Offer]:
        """The offers of all columns in turn."""
        if isinstance(self.offers, _OffersByParity):
            return self.offers.every
        return list(chain.from_iterable(self.offers))

    @property
    def orders(self) -> list[int]:
        return [key[0] for key in self.keys]

    def problem(self) -> Problem:
        """The problem, on just the parities that these columns use."""
        complex_, parities = self.sites.complex, self.sites.parities
        used: dict[int, int] = {}
        number = used.setdefault
        gates = [
            (key[0] or 2, (number(key[1], len(used)),))
            if len(key) == 2  # the bulk of a large search
            else (key[0] or 2, tuple([number(parity, len(used)) for parity in key[1:]]))
            for key in self.keys
        ]
        # A twist is read from the phase on the boundary's variables and the logical ones.
        free = len(complex_.boundary) if self.sites.readings is None else 0
        return Problem(
            [parities[parity] for parity in used],
            gates,
            checks=len(complex_.checks),
            bystanders=free,
            logicals=complex_.first_outcome - len(complex_.checks) - free,
            outcomes=len(complex_.outcomes),
            readings=self.sites.readings,
        )

    def phases(self, powers: Mapping[int, int]) -> dict[int, Fraction]:
        return {column: Fraction(power, self.keys[column][0]) for column, power in powers.items()}

    def placed(self, phases: Mapping[int, Fraction]) -> list[Gate]:
        """Puts each gate on one of its offers, sharing as few ticks as a greedy choice can."""
        ticks = self.sites.graph.moments
        choices = {
            column: [(offer, ticks_of(ticks, offer)) for offer in self.offers[column]]
            for column, turns in phases.items()
            if turns % 1
        }
        reach = {c: set().union(*(span for _, span in of)) for c, of in choices.items()}
        votes = Counter(tick for within in reach.values() for tick in within)
        gates = []
        while reach and +votes:
            tick = max(votes, key=lambda t: (votes[t], t))
            for column in [column for column, within in reach.items() if tick in within]:
                votes.subtract(reach.pop(column))
                offer = max((o for o, span in choices[column] if tick in span), key=_lifetime)
                gates.append(self._gate(phases[column], offer, ticks[tick]))
        for column in reach:
            offer = max(self.offers[column], key=lambda o: (not o.crosses, _lifetime(o)))
            place = max(offer.start, line_start(offer.end))  # Split no line without need.
            gates.append(self._gate(phases[column], offer, place))
        return _combined(gates)

    def _gate(self, turns: Fraction, offer: Offer, place: Place) -> Gate:
        controls = tuple(map(self.sites.outcomes_of, offer.controls))
        return Gate(turns % 1, offer.sites, place, controls)


def _key(offer: Offer) -> tuple[int, ...]:
    """The order, and the parities that the gate multiplies."""
    order, group, _, _, controls = offer
    if len(group) == 1 and not controls:
        return order, group[0].parity
    return order, *sorted([*(site.parity for site in group), *controls])


def ticks_of(ticks: Sequence[Place], offer: Offer) -> range:
    """The ticks at which an offer can stand. One across a measurement stands at none."""
    if offer.crosses:
        return range(0)
    return range(bisect_left(ticks, offer.start), bisect_right(ticks, offer.end))


def _lifetime(offer: Offer) -> int:
    """Data qubits hold a parity for longer than the ancillas that copy it."""
    return min(site.end - site.start for site in offer.sites)


def _combined(gates: list[Gate]) -> list[Gate]:
    """In circuit order, with gates on the same sites at the same place multiplied together."""
    total: dict[tuple[tuple[Site, ...], Place, tuple[frozenset[int], ...]], Fraction] = {}
    for turns, sites, place, controls in gates:
        in_order = tuple(sorted(sites, key=lambda s: (s.crossing is not None, s.qubit)))
        key = (in_order, place, controls)
        total[key] = (total.get(key, Fraction(0)) + turns) % 1
    ordered = sorted(total, key=lambda key: (key[1], [site[:2] for site in key[0]]))
    return [Gate(total[key], *key) for key in ordered if total[key]]
