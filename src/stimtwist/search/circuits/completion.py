"""Completion: ansatz gates that make the detectors of a circuit with gates deterministic again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from stimtwist.algebra.kernel import complete
from stimtwist.algebra.problem import Problem
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.search.circuits.cheapest import DESCENT_COLUMNS, ValidGates
from stimtwist.search.circuits.columns import Columns, Gate, ticks_of
from stimtwist.search.circuits.sites import Offer, Sites
from stimtwist.search.costs import Costs
from stimtwist.support.errors import NoSuchGateError
from stimtwist.support.wording import command, listing, option
from stimtwist.text.places import line_of, line_start


def completion(sites: Sites, ansatzes: Iterable[Sequence[Offer]], costs: Costs) -> list[Gate]:
    """Gates to add, from the first ansatz that has them, and near the circuit's own gates."""
    complex_ = sites.complex
    verdict = complex_.verdict
    if not verdict.detectors(verdict.random | verdict.undecided) and complex_.declared_count:
        return []
    action = FixedAction(complex_)
    for turns, _ in action.phases:
        if turns.denominator & (turns.denominator - 1) or turns.denominator > 1 << 30:
            raise NoSuchGateError(
                f"The circuit holds a rotation by {abs(turns)} of a turn, which gates of the"
                " Clifford hierarchy cannot make up for."
            )
    for free in (free for offers in ansatzes for free in _free_offers(sites, offers)):
        for chosen in _widening(sites, free):
            columns = Columns(sites, chosen)
            problem = _problem(columns, action, sites.postselect_random)
            for free_signs in (False, True):
                powers = complete(replace(problem, free_signs=free_signs))
                if powers is not None:
                    if len(columns) <= DESCENT_COLUMNS:
                        powers = ValidGates(columns, replace(problem, fixed=())).descend(
                            powers, costs
                        )
                    return columns.placed(columns.phases(powers))
    which = "detector" if complex_.declared_count else "undeclared detector"
    raise NoSuchGateError(
        f"No choice of the ansatz gates makes every {which} deterministic again.",
        f"Offer more with {listing(map(option, ('ansatz', 'radius', 'ticks', 'qubits')))};"
        f" {command('check')} shows what is broken.",
    )


def _free_offers(sites: Sites, offers: Sequence[Offer]) -> Iterator[list[Offer]]:
    """The offers that stay off the bits under the user's gates, and off copies of those bits.

    Multi-qubit gates share bits by nature. If they cannot be mended otherwise, their bits may take
    further multi-qubit gates, though never one on the very same bits.
    """
    complex_, parities = sites.complex, sites.parities
    lines = complex_.circuit.unrolled()
    terms = [
        term
        for term in complex_.graph.terms
        if not term.is_pauli and not lines[line_of(term.place)].name.startswith(("M", "RY"))
    ]
    held = {frozenset(complex_.parities[bit] for bit in term.bits) for term in terms}
    anywhere = frozenset().union(*held)
    alone = frozenset().union(*(group for group in held if len(group) == 1))
    cores = [frozenset(v for v in parity if v < complex_.first_outcome) for parity in parities]
    groups = [frozenset(cores[site.parity] for site in offer.sites) for offer in offers]
    # A gate that an outcome controls is a correction, which belongs on those very bits.
    pairs = list(zip(offers, groups, strict=True))
    yield [offer for offer, group in pairs if offer.controls or anywhere.isdisjoint(group)]
    if anywhere != alone:
        yield [
            offer
            for offer, group in pairs
            if offer.controls
            or (group not in held and (alone if len(group) > 1 else anywhere).isdisjoint(group))
        ]


def _widening(sites: Sites, offers: list[Offer]) -> Iterator[list[Offer]]:
    """First the offers beside the gates that touch broken detectors, then all of them."""
    verdict, ticks = sites.complex.verdict, sites.graph.moments
    broken = verdict.random | verdict.undecided
    places = {
        line_start(term.place): None
        for term in sites.graph.terms
        if not term.is_pauli
        and (not broken or any(verdict.regions.x_part[bit] & broken for bit in term.bits))
    }
    corrections = [offer for offer in offers if offer.controls]
    plain = [offer for offer in offers if not offer.controls]
    for place in list(places)[:4]:
        beside = (offer for offer in plain if offer.start <= place <= offer.end)
        yield [offer._replace(start=place, end=place) for offer in beside] + corrections
    yield [offer for offer in plain if ticks_of(ticks, offer)] + corrections
    yield offers


def _problem(columns: Columns, action: FixedAction, postselect: bool) -> Problem:
    """Watches the declared detectors, the observables that hold, and what no gate disturbs."""
    complex_, base = action.complex, columns.problem()
    verdict, first = complex_.verdict, complex_.first_outcome
    disturbed = frozenset().union(*(variables for _, variables in action.phases))
    watched = [
        v
        for v in range(len(complex_.checks))
        if v < complex_.declared_count or not complex_.declared_count or v not in disturbed
    ]
    holding = set(complex_.graph.observables) - set(verdict.observables(verdict.random))
    touched = set(verdict.observables(verdict.touched()))
    logicals = dict(enumerate(complex_.names, complex_.first_logical))
    watched += [v for v, name in logicals.items() if name in holding & touched]
    logical = [v for v, name in logicals.items() if name not in holding & touched]
    bystanders = sorted(set(range(complex_.first_logical)) - set(watched))
    number = {v: k for k, v in enumerate(watched + bystanders + logical)}

    def renumbered(variables: frozenset[int]) -> frozenset[int]:
        return frozenset(number.get(v, v) for v in variables if v < first or not postselect)

    parities = [renumbered(frozenset(parity)) for parity in base.parities]
    fixed: list[tuple[Fraction, tuple[int, ...]]] = []
    for turns, variables in action.phases:
        fixed.append((turns % 1, (len(parities),)))
        parities.append(renumbered(variables))
    counts = len(watched), len(bystanders), len(logical), len(complex_.outcomes)
    return Problem(parities, base.gates, *counts, fixed=fixed)
