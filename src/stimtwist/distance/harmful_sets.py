"""Harmful sets of faults, ranked by what they add to the error rate."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stimtwist.distance.exhaustive import ExhaustiveSearch, SearchOutcome
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.distance.growth import NO_CLASS
from stimtwist.faults.channels import Fault, fault_of


class HarmfulGroup(NamedTuple):
    """The harmful sets that take one fault of each of some kinds.

    Attributes:
        kinds: Indices into `Listing.kinds`.
        count: How many sets of faults these are.
        harm: The chance that such a set flips an observable and no detector.
        rate: What they add to the postselected error rate, to leading order.
        share: The same, as a part of the whole leading term.
    """

    kinds: tuple[int, ...]
    count: int  # type: ignore[assignment]  # Hides tuple.count, which nobody needs here.
    harm: float
    rate: float
    share: float


class WeakPlace(NamedTuple):
    """One noise channel, and the share of the leading term that would go with it."""

    line: int
    tick: int
    qubits: tuple[int, ...]
    share: float


class Listing(NamedTuple):
    """Every smallest harmful set of faults.

    Attributes:
        kinds: Lists of faults that have the same effect, each with its likeliest first.
        groups: The sets, grouped by the kinds of their faults, the largest share first.
        places: The noise channels that take part, the largest share first.
    """

    kinds: list[list[Fault]]
    groups: list[HarmfulGroup]
    places: list[WeakPlace]


@dataclass(frozen=True)
class HarmfulSets:
    """Sets of classes, the likeliest first. Each stands for every choice of one fault a class.

    Attributes:
        sets: One row of classes for each; NO_CLASS pads the smaller ones.
        harms: The chance that each flips an observable and no detector, once it has happened.
        rates: What each adds to the postselected error rate, to leading order.
    """

    classes: FaultClasses
    sets: np.ndarray
    harms: np.ndarray
    rates: np.ndarray

    @classmethod
    def ranked(cls, classes: FaultClasses, found: SearchOutcome) -> Self:
        """Leaves out the sets that would need two faults of one channel."""
        rates = classes.rates(found.sets, found.harms)
        possible = rates > 0
        for row in np.flatnonzero(~possible):  # A rate may also be too small for a float.
            possible[row] = bool(classes.witness(found.sets[row][found.sets[row] >= 0].tolist()))
        order = np.flatnonzero(possible)[np.argsort(-rates[possible], kind="stable")]
        return cls(classes, found.sets[order], found.harms[order], rates[order])

    @classmethod
    def estimated(cls, classes: FaultClasses, sizes: range, budget: int) -> tuple[Self, int]:
        """Sets of these sizes whose rates add up to an estimate of theirs, and the steps taken.

        Where all sets of a size would take more than `budget` steps, a random part of the classes
        is searched, mostly likely ones, and each rate is divided by its set's chance to be in it.
        """
        parts, steps = [], 0
        coins = np.random.default_rng(0).random(len(classes))
        for size in sizes:
            odds, kept = np.ones(len(classes)), np.arange(len(classes))
            found = classes.search.up_to(size, budget)
            scale = 1 / classes.chances.min()
            while not found.complete:
                steps, most = steps + found.steps, 0.7 * odds.sum()
                while odds.sum() > most:
                    scale *= 0.9
                    odds = np.minimum(scale * classes.chances, 1)
                kept = np.flatnonzero(coins < odds)
                columns = ([each[k] for k in kept] for each in (classes.effects, classes.syndromes))
                found = ExhaustiveSearch(classes.model, *columns).up_to(size, budget)
            full = (found.sets != NO_CLASS).all(axis=1)
            sets, harms, steps = kept[found.sets[full]], found.harms[full], steps + found.steps
            rates = classes.rates(sets, harms) / odds[sets].prod(axis=1)
            padded = np.pad(sets, ((0, 0), (sizes[-1] - size, 0)), constant_values=NO_CLASS)
            parts.append((padded, harms, rates))
        sets, harms, rates = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(-rates, kind="stable")
        return cls(classes, sets[order], harms[order], rates[order]), steps

    def __len__(self) -> int:
        return len(self.sets)

    def members(self, number: int) -> list[int]:
        """The classes of one set."""
        return [member for member in self.sets[number].tolist() if member != NO_CLASS]

    def larger_than(self, size: int) -> Self:
        """Only the sets of more than this many faults."""
        kept = (self.sets != NO_CLASS).sum(axis=1) > size
        return type(self)(self.classes, self.sets[kept], self.harms[kept], self.rates[kept])

    @property
    def rate(self) -> float:
        return math.fsum(self.rates.tolist())

    def listed(self) -> Listing:
        """The sets as a user would look for them. All must be of one size."""
        classes, model = self.classes, self.classes.model
        shares = self.rates / (self.rate or 1)
        kind_of = {member: k for k, member in enumerate(dict.fromkeys(self.sets.ravel().tolist()))}
        groups = []
        by_channel: dict[int, float] = defaultdict(float)
        by_class = np.zeros(len(classes))
        for row, harm, rate, share in zip(
            *(column.tolist() for column in (self.sets, self.harms, self.rates, shares)),
            strict=True,
        ):
            count = math.prod(len(classes.members[member]) for member in row)
            if classes.exclusive[row].sum() < 2:
                by_class[row] += share
            else:  # Some choices need one channel twice.
                count, whole = classes.count(row), classes.chance(row)
                for channel in {c for member in row for _, c, _ in classes.members[member]}:
                    by_channel[channel] += share * (1 - classes.chance(row, channel) / (whole or 1))
            groups.append(
                HarmfulGroup(tuple(sorted(map(kind_of.__getitem__, row))), count, harm, rate, share)
            )
        kinds = []
        for member in kind_of:
            faults = sorted(classes.members[member], key=lambda fault: -fault[0])
            kinds.append([fault_of(model.graph, model.channels[c], o) for _, c, o in faults])
            for chance, channel, _ in faults:
                by_channel[channel] += float(by_class[member] * chance / classes.chances[member])
        places = []
        for number, share in sorted(by_channel.items(), key=lambda item: -item[1]):
            channel = model.channels[number]
            own = [fault_of(model.graph, channel, o) for o in range(len(channel.effects))]
            qubits = tuple(sorted({qubit for fault in own for qubit in fault.qubits}))
            places.append(WeakPlace(own[0].line, own[0].tick, qubits, share))
        return Listing(kinds, groups, [place for place in places if place.share > 0])
