"""Ansatz gates as the unknowns of a problem, and solutions as gates at definite places."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from stimtwist.algebra.problem import Problem
from stimtwist.search.circuits.sites import Offer, Site, Sites
from stimtwist.text.places import Place, line_start


class Gate(NamedTuple):
    """An inserted gate: the phase `turns` when all its sites' bits are 1 in their frames."""

    turns: Fraction
    sites: tuple[Site, ...]
    place: Place

    @property
    def crosses(self) -> bool:
        return self.sites[-1].crossing is not None


class Columns:
    """Offers that act on the same parities are one unknown. Each keeps its list of offers."""

    def __init__(self, sites: Sites, offers: Iterable[Offer]) -> None:
        self.sites = sites
        merged: dict[tuple[int, ...], list[Offer]] = {}
        for offer in offers:
            group = offer.sites
            if len(group) == 1:
                key: tuple[int, ...] = (offer.order, group[0].parity)
            else:
                key = (offer.order, *sorted(site.parity for site in group))
            merged.setdefault(key, []).append(offer)
        self.keys = sorted(merged, key=itemgetter(1))
        self.offers = [merged[key] for key in self.keys]

    def __len__(self) -> int:
        return len(self.keys)

    def problem(self) -> Problem:
        """The problem, on just the parities that these columns use."""
        complex_, parities = self.sites.complex, self.sites.parities
        used: dict[int, int] = {}
        gates = [
            (key[0] or 2, tuple(used.setdefault(parity, len(used)) for parity in key[1:]))
            for key in self.keys
        ]
        return Problem(
            [parities[parity] for parity in used],
            gates,
            checks=len(complex_.checks),
            bystanders=len(complex_.boundary),
            logicals=len(complex_.logicals),
            outcomes=len(complex_.outcomes),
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
                gates.append(Gate(phases[column] % 1, offer.sites, ticks[tick]))
        for column in reach:
            offer = max(self.offers[column], key=lambda o: (not o.crosses, _lifetime(o)))
            place = max(offer.start, line_start(offer.end))  # Split no line without need.
            gates.append(Gate(phases[column] % 1, offer.sites, place))
        return _combined(gates)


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
    total: dict[tuple[Place, tuple[Site, ...]], Fraction] = {}
    for turns, sites, place in gates:
        key = (place, tuple(sorted(sites, key=lambda s: (s.crossing is not None, s.qubit))))
        total[key] = (total.get(key, Fraction(0)) + turns) % 1
    ordered = sorted(total, key=lambda key: (key[0], [site[:2] for site in key[1]]))
    return [Gate(total[key], key[1], key[0]) for key in ordered if total[key]]
