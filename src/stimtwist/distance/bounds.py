"""The fewest faults that can flip an observable while every detector stays silent."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stimtwist.distance.exhaustive import MOST_SETS, ExhaustiveSearch, SearchOutcome
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.distance.graphlike import sector_masks, shortest_error
from stimtwist.distance.harmful_sets import HarmfulSets, Listing
from stimtwist.distance.heuristic import small_harmful_set
from stimtwist.faults.channels import Fault
from stimtwist.faults.model import backbone_of, model_of
from stimtwist.support.errors import InputError
from stimtwist.support.wording import command, option
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import own_gate_noise

# In steps of very roughly a nanosecond.
_DEFAULT_BUDGET = 2 * 10**10
_COUNTING_BUDGET = 2 * 10**9  # for the leading term, once the distance is known
_LARGEST_BUDGET = 10**12
_FEW_CLASSES = 100  # are searched sooner than scipy is imported


class LeadingTerm(NamedTuple):
    """At low noise the postselected error rate is `rate` = coefficient * p ** power.

    p is the circuit's commonest noise after two-qubit gates, or else its commonest noise.
    """

    coefficient: float
    power: int
    p: float
    rate: float


@dataclass(frozen=True)
class Bounds:
    """What is known about a fault distance.

    Attributes:
        lower: Proven: fewer faults do no harm.
        upper: The size of the witness, if one was found.
        witness: Faults that can flip an observable unseen; empty if none were found.
        leading_term: Given when all harmful sets of the smallest size were added up.
        harmless: Proven: no faults of this noise do harm. `lower` is then one more than the number
            of noise channels.
        backbone: The same, with faults passing through non-Clifford gates as if they were absent.
        artificial: Set on a backbone that has random detectors or observables of its own, as in
            cultivation. Its bounds are then no distance of any circuit.
        smallest: All harmful sets of the smallest size, if they were asked for.
    """

    lower: int
    upper: int | None
    witness: list[Fault]
    leading_term: LeadingTerm | None = None
    harmless: bool = False
    backbone: "Bounds | None" = None
    artificial: bool = False
    smallest: Listing | None = None

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper


class Search:
    """Raises the lower bound and lowers the upper one, by the cheapest means that apply."""

    def __init__(self, classes: FaultClasses, max_faults: int | None) -> None:
        self.classes, self.max_faults = classes, max_faults
        self.lower, self.witness = 1, list[Fault]()
        self.impossible = min(len(classes), len(classes.model.channels)) + 1
        self.budget = _DEFAULT_BUDGET if max_faults is None else _LARGEST_BUDGET
        self.smallest: HarmfulSets | None = None

    @cached_property
    def _class_of(self) -> dict[int, int]:
        return {effect: number for number, effect in enumerate(self.classes.effects)}

    @property
    def _unsettled(self) -> bool:
        """Whether sets of `lower` faults are still to be tried."""
        limit = self.impossible if self.max_faults is None else self.max_faults + 1
        return self.lower < min(limit, self.impossible, len(self.witness) or limit)

    def offer(self, witness: list[Fault] | None) -> None:
        if witness and (not self.witness or len(witness) < len(self.witness)):
            self.witness = witness

    def _offer_effects(self, effects: list[int] | None) -> None:
        if effects and all(effect in self._class_of for effect in effects):
            self.offer(self.classes.witness([self._class_of[effect] for effect in effects]))

    def prove(self) -> None:
        """Tries one size after another, until the bounds meet or the budget is spent."""
        classes, model = self.classes, self.classes.model
        is_large = len(classes) > _FEW_CLASSES
        if is_large:
            likeliest = (classes.effects[k] for k in np.argsort(-classes.chances, kind="stable"))
            plain = (effect for effect in likeliest if effect <= model.flip_mask)
            self._offer_effects(shortest_error(plain, model.detector_mask))
        if not self.witness and not classes.can_harm():
            self.lower = self.impossible
        if is_large and self.lower < self.impossible and max(classes.effects) <= model.flip_mask:
            if not self._prove_by_sector():
                return
        while self._unsettled:
            found = self._spend(self.classes.search, most_sets=1)
            if len(found.sets) and not self._offer_likeliest(found):
                found = self._spend(
                    self.classes.search
                )  # The first needed two faults of a channel.
                self._offer_likeliest(found)
            if len(self.witness) == self.lower or not self._cleared(found):
                return

    def smallest_set(self) -> list[Fault] | None:
        """A smallest harmful set, or None if none has at most `max_faults` faults."""
        self.prove()
        return self.witness if 0 < len(self.witness) <= (self.max_faults or 0) else None

    def _prove_by_sector(self) -> bool:
        """Where flips add up, searches each sector alone. False if the budget ran out."""
        model = self.classes.model
        shortest, searches = self.impossible, []
        for mask in sector_masks(model):
            effects = list(dict.fromkeys(e & mask for e in self.classes.effects if e & mask))
            syndromes = [effect & model.detector_mask for effect in effects]
            if all(syndrome.bit_count() <= 2 for syndrome in syndromes):
                error = shortest_error(effects, model.detector_mask)
                shortest = min(shortest, len(error or ()) or shortest)
                self._offer_effects(error)
            else:
                searches.append((effects, ExhaustiveSearch(model, effects, syndromes)))
        if not searches:
            self.lower = shortest
        while self._unsettled and self.lower < shortest:
            for effects, search in searches:
                found = self._spend(search, most_sets=1)
                if len(found.sets):
                    self._offer_effects([effects[number] for number in found.sets[0]])
                    return True
                if not found.complete:
                    return self._cleared(found)
            self.lower += 1
        return True

    def _spend(self, search: ExhaustiveSearch, most_sets: int = MOST_SETS) -> SearchOutcome:
        found = search.up_to(self.lower, self.budget, most_sets)
        self.budget = max(self.budget - found.steps, 0)
        return found

    def _cleared(self, found: SearchOutcome) -> bool:
        """Counts a size as harmless if its search was complete."""
        if not found.complete and self.max_faults is not None:
            raise self._too_many(
                found,
                f"No set of {self.lower - 1} or fewer is harmful.",
                f"Ask for at most {self.lower - 1}.",
            )
        self.lower += found.complete
        return found.complete

    def _too_many(self, found: SearchOutcome, known: str, remedy: str) -> InputError:
        why = (
            f"more than {MOST_SETS:,} are harmful"
            if found.steps < found.needed <= _LARGEST_BUDGET
            else f"{len(self.classes):,} different faults need about {found.needed:.0e} steps or"
            f" more, and the limit is {_LARGEST_BUDGET:.0e}"
        )
        return InputError(
            f"too many sets of {self.lower} faults to try them all: {why}. {known}",
            remedy,
            source=self.classes.model.graph.circuit.source,
        )

    def _offer_likeliest(self, found: SearchOutcome) -> HarmfulSets:
        sets = HarmfulSets.ranked(self.classes, found)
        if sets:
            self.witness = self.classes.witness(sets.members(0)) or []
        return sets

    def count(self, *, insist: bool) -> None:
        """Lists all smallest harmful sets, once the bounds have met, if that is cheap enough."""
        budget = _LARGEST_BUDGET if insist else _COUNTING_BUDGET
        found = self.classes.search.up_to(self.lower, budget, hopeful=insist)
        if found.complete:
            self.smallest = self._offer_likeliest(found)
        elif insist:
            raise self._too_many(
                found, f"The distance is {self.lower}.", f"Leave out {option('all', True)}."
            )


def _bounds(classes: FaultClasses, max_faults: int | None, *, insist: bool = False) -> Bounds:
    search = Search(classes, max_faults)
    search.prove()
    lower, circuit = search.lower, classes.model.graph.circuit
    if lower >= search.impossible:
        return Bounds(len(classes.model.channels) + 1, None, [], harmless=True)
    if len(search.witness) != lower:
        search.offer(small_harmful_set(classes, lower, search.witness))
    if len(search.witness) == lower and (insist or max_faults is None or lower <= max_faults):
        search.count(insist=insist)
    term, p = None, own_gate_noise(circuit)[1]
    if search.smallest and p**lower:
        term = LeadingTerm(search.smallest.rate / p**lower, lower, p, search.smallest.rate)
    smallest = search.smallest.listed() if insist and search.smallest else None
    return Bounds(lower, len(search.witness) or None, search.witness, term, smallest=smallest)


def require_observable(circuit: Circuit) -> None:
    if not circuit.num_observables:
        raise InputError(
            "there is no observable for faults to flip.",
            f"Add OBSERVABLE_INCLUDE lines, or run {command('annotate')}.",
            source=circuit.source,
        )


def fault_distance(
    circuit: Circuit, max_faults: int | None = None, *, list_all: bool = False
) -> Bounds:
    """Bounds on the fault distance of a noisy circuit whose observables are deterministic.

    All sets of up to `max_faults` faults are tried; by default, what a fixed budget allows.
    With `list_all`, the smallest harmful sets are kept, even if it takes long to find them all.
    """
    require_observable(circuit)
    model = model_of(circuit)
    bounds = _bounds(FaultClasses(model), max_faults, insist=list_all)
    if all(term.is_clifford for term in model.graph.terms):
        return replace(bounds, backbone=bounds)
    plain = backbone_of(model.graph)
    backbone = _bounds(FaultClasses(plain), max_faults)
    return replace(bounds, backbone=replace(backbone, artificial=bool(plain.gauges)))


def quick_bounds(circuit: Circuit, budget: int) -> Bounds:
    """The bounds that this many steps of the exact search give."""
    search = Search(FaultClasses(model_of(circuit)), None)
    search.budget = budget
    search.prove()
    harmless = search.lower >= search.impossible
    return Bounds(search.lower, len(search.witness) or None, search.witness, harmless=harmless)


def harmful_set(circuit: Circuit, max_faults: int) -> list[Fault] | None:
    """A smallest harmful set of faults, or None if none has at most `max_faults`."""
    return Search(FaultClasses(model_of(circuit)), max_faults).smallest_set()


def single_fault(circuit: Circuit) -> Fault | None:
    """The likeliest fault that is harmful on its own, if there is one."""
    classes = FaultClasses(model_of(circuit))
    unseen = [[number] for number, syndrome in enumerate(classes.syndromes) if not syndrome]
    harms = classes.harm(unseen)
    rates = [harm * classes.chance(alone) for alone, harm in zip(unseen, harms, strict=True)]
    witness = classes.witness(unseen[rates.index(max(rates))]) if any(rates) else None
    return witness[0] if witness else None
