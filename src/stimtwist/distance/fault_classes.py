"""The faults of a circuit, grouped into classes of equal effect."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import accumulate, chain

import numpy as np

from stimtwist.algebra.gf2 import Span
from stimtwist.distance.exhaustive import ExhaustiveSearch
from stimtwist.faults import quadratic
from stimtwist.faults.channels import Fault, fault_of
from stimtwist.faults.model import FaultModel
from stimtwist.support.jit import run

_STEPS_PER_FAULT, _STEPS_PER_WORD = 300, 100


class FaultClasses:
    """Classes of faults. Two faults are in one class if their effects differ by a gauge.

    Attributes:
        effects: The effect of each class. Of the shifts that differ by a gauge, all classes use
            the one that disturbs the gates least.
        syndromes: What must cancel in any set of faults that no detector sees.
        members: For each class, the (probability, channel, outcome) of its faults.
    """

    def __init__(self, model: FaultModel) -> None:
        self.model, self.form = model, model.form
        by_effect = defaultdict(list)
        for number, channel in enumerate(model.channels):
            for outcome, effect in enumerate(channel.effects):
                by_effect[effect].append((channel.probabilities[outcome], number, outcome))
        gauges = Span(gauge for gauge in model.gauges if gauge > model.flip_mask)
        first_probe = model.first_probe
        shifts = sorted({effect >> first_probe for effect in by_effect}, key=int.bit_count)
        lightest: dict[int, int] = {}  # by reduced shift: the gauge that makes it lightest
        to_lightest = {}
        for shift in (shift << first_probe for shift in shifts):
            reduced = gauges.reduce(shift)[0]
            back = lightest.setdefault(reduced >> first_probe, shift ^ reduced)
            to_lightest[shift >> first_probe] = shift ^ reduced ^ back
        merged: dict[int, list[tuple[float, int, int]]] = defaultdict(list)
        for effect, members in by_effect.items():
            merged[effect ^ to_lightest[effect >> first_probe]] += members
        merged.pop(0, None)
        self.effects, self.members = list(merged), list(merged.values())
        self.syndromes = list(map(model.syndrome, self.effects))

    def __len__(self) -> int:
        return len(self.effects)

    @cached_property
    def search(self) -> ExhaustiveSearch:
        """The tables for trying all sets of these classes."""
        return ExhaustiveSearch(self.model, self.effects, self.syndromes)

    @cached_property
    def table(self) -> np.ndarray:
        """The effects, packed for the hot loops."""
        return quadratic.packed_sparsely(self.effects)

    @cached_property
    def chances(self) -> np.ndarray:
        """The summed probability of each class."""
        return np.array([sum(chance for chance, _, _ in members) for members in self.members])

    @cached_property
    def exclusive(self) -> np.ndarray:
        """1 for the classes in a channel where two faults do not always add up to a third.

        Any other channel can be hit twice in a harmful set only if a smaller one exists.
        """
        closed = cache(lambda effects: len(effects) == 1 << len(Span(effects)))
        is_open = [not closed(frozenset({0, *channel.effects})) for channel in self.model.channels]
        flags = [any(is_open[channel] for _, channel, _ in members) for members in self.members]
        return np.array(flags, np.int64)

    def can_harm(self) -> bool:
        """False if no sum of these faults flips observables and nothing else."""
        return self.model.can_harm(self.effects)

    def harm(self, sets: Sequence[Sequence[int]]) -> list[float]:
        """For each set of classes, the chance that it flips an observable and no detector."""
        used = {fault_class: row for row, fault_class in enumerate(dict.fromkeys(chain(*sets)))}
        arrays = (
            self.form,
            quadratic.packed_sparsely([self.effects[fault_class] for fault_class in used]),
            np.array([0, *accumulate(map(len, sets))], np.int64),
            np.array([used[fault_class] for fault_class in chain(*sets)], np.int64),
        )
        words = int(self.form[quadratic.EFFECT_WORDS])
        work = (_STEPS_PER_FAULT + _STEPS_PER_WORD * words) * len(arrays[3])
        answers = run(quadratic.weigh_sets, *arrays, work=work)
        return [quadratic.error_chance(int(a), int(b)) for a, b in zip(*answers, strict=True)]

    def chance(self, classes: Sequence[int], spared: int | None = None) -> float:
        """The probability of one fault of each class, no two in a channel, to leading order.

        The channel `spared` has no fault.
        """
        return self._ways(classes, lambda chance, channel: 0 if channel == spared else chance)

    def count(self, classes: Sequence[int]) -> int:
        """The number of ways to take one fault of each class, no two in a channel."""
        return int(self._ways(classes, lambda chance, channel: 1))

    def _ways(self, classes: Sequence[int], weight: Callable[[float, int], float]) -> float:
        by_channel: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for position, fault_class in enumerate(classes):
            for chance, channel, _ in self.members[fault_class]:
                by_channel[channel].append((1 << position, weight(chance, channel)))
        ways: dict[int, float] = {0: 1}  # The sum so far, by the mask of classes that have a fault.
        for faults in by_channel.values():
            for served, before in list(ways.items()):
                for bit, factor in faults:
                    if not served & bit:
                        ways[served | bit] = ways.get(served | bit, 0) + before * factor
        return ways.get((1 << len(classes)) - 1, 0)

    def rates(self, sets: np.ndarray, harms: np.ndarray) -> np.ndarray:
        """What each harmful set adds to the error rate, to leading order.

        A set is a row of classes, in which -1 stands for none.
        """
        chances = np.append(self.chances, 1.0)[sets].prod(axis=1)
        for row in np.flatnonzero(np.append(self.exclusive, 0)[sets].sum(axis=1) > 1):
            chances[row] = self.chance([number for number in sets[row].tolist() if number >= 0])
        return harms * chances

    def witness(self, classes: Sequence[int]) -> list[Fault] | None:
        """A likely fault of each class, no two in one channel; None if that cannot be."""
        taken: dict[int, tuple[int, int]] = {}  # channel -> class and outcome

        def match(fault_class: int, tried: set[int]) -> bool:
            for _, channel, outcome in sorted(
                self.members[fault_class], key=lambda member: -member[0]
            ):
                if channel not in tried:
                    tried.add(channel)
                    if channel not in taken or match(taken[channel][0], tried):
                        taken[channel] = (fault_class, outcome)
                        return True
            return False

        if not all(match(fault_class, set()) for fault_class in classes):
            return None
        model = self.model
        faults = (fault_of(model.graph, model.channels[c], o) for c, (_, o) in taken.items())
        return sorted(faults, key=lambda fault: fault.place)
