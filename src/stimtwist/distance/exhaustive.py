"""All the harmful sets of up to a given number of faults."""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, reduce
from itertools import accumulate, chain
from operator import or_
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, bits
from stimtwist.distance.growth import NO_CLASS, grow
from stimtwist.faults.model import FaultModel, hashes_of
from stimtwist.faults.quadratic import CERTAIN, packed_sparsely
from stimtwist.support.jit import run

MOST_SETS = 3_000_000  # that one search keeps


class SearchOutcome(NamedTuple):
    """What one search gave.

    Attributes:
        sets: One row of classes for each harmful set, in increasing order after any NO_CLASS.
        harms: For each, the chance that it flips an observable and no detector.
        complete: Whether every harmful set is here, or holds one that is.
        steps: The work done.
        needed: An estimate of the work that a complete search takes.
    """

    sets: np.ndarray
    harms: np.ndarray
    complete: bool
    steps: int = 0
    needed: float = 0


def list_of_lists(lists: Sequence[Sequence[int]]) -> np.ndarray:
    """For a hot loop: where each list starts and ends in the array, and then the items."""
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return np.array([*starts, *chain.from_iterable(lists)], np.int64)


def _by_column(masks: Sequence[int], order: Iterable[int], columns: int) -> np.ndarray:
    """For each bit, the masks that have it, in this order."""
    holders: list[list[int]] = [[] for _ in range(columns)]
    for number in order:
        for column in bits(masks[number]):
            holders[column].append(number)
    return list_of_lists(holders)


def _lightened(effect: int, gauges: Sequence[int], first_probe: int) -> int:
    """The same effect, times the gauges that leave it fewer probes to shift."""
    while True:
        lightest = min(
            (effect, *(effect ^ gauge for gauge in gauges)),
            key=lambda option: (option >> first_probe).bit_count(),
        )
        if lightest == effect:
            return effect
        effect = lightest


class ExhaustiveSearch:
    """Searches among classes of faults, which are given by their effects and syndromes."""

    def __init__(self, model: FaultModel, effects: Sequence[int], syndromes: Sequence[int]) -> None:
        flip_mask, columns = model.flip_mask, model.first_probe
        by_family = defaultdict(list)
        for number, (effect, syndrome) in enumerate(zip(effects, syndromes, strict=True)):
            shift = effect >> columns
            by_family[shift, syndrome, 0 if shift or syndrome else effect].append(number)
        keys, families = list(by_family), list(by_family.values())
        self._classes = np.array([*chain.from_iterable(families), NO_CLASS], np.int64)
        starts = list(accumulate(map(len, families), initial=0))

        kicks = model.reach
        kicked = cache(lambda shift: reduce(or_, (kicks[probe] for probe in bits(shift)), 0))
        parities = [1 << column for column in range(columns)]
        for probe, kick in enumerate(kicks, columns):
            for column in bits(kick):
                parities[column] |= 1 << probe
        gauges = [gauge for gauge in model.gauges if gauge > flip_mask]
        members, differences, spanning, changed = [], [], [], []
        for (shift, syndrome, _), family, start in zip(keys, families, starts, strict=False):
            first = effects[family[0]]
            own, span = [effects[number] ^ first for number in family], Span()
            first = _lightened(first, gauges, columns) if shift and not syndrome else first
            members += [first ^ flips for flips in own]
            differences += own
            spanning.append([start + k for k, flips in enumerate(own) if span.add(flips) is None])
            changed.append(reduce(or_, own, first))
        reach = [effect & flip_mask | kicked(effect >> columns) for effect in changed]

        shown = [syndrome for _, syndrome, _ in keys]
        order = list(range(len(keys)))
        random.Random(0).shuffle(order)  # So that the work so far predicts the rest.
        reaching = _by_column(reach, order, columns)
        observables = bits(reduce(or_, reach, 0) & ~model.detector_mask)
        self._roots = sum(int(reaching[k + 1] - reaching[k]) for k in observables)
        self._branching = sum(map(int.bit_count, reach)) / max(reduce(or_, reach, 1).bit_count(), 1)
        self._tables = (
            model.form,
            packed_sparsely(members),
            np.array(starts, np.int64),
            packed_sparsely(shown),
            hashes_of(shown),
            packed_sparsely(changed),
            packed_sparsely(parities),
            packed_sparsely(differences),
            list_of_lists(spanning),
            _by_column(shown, order, columns),
            reaching,
            _by_column(reach, (family for family in order if not shown[family]), columns),
            np.array(observables, np.int64),
            max(map(int.bit_count, shown), default=0),
        )

    def up_to(
        self, size: int, budget: int, most_sets: int = MOST_SETS, *, hopeful: bool = True
    ) -> SearchOutcome:
        """The harmful sets of up to `size` classes, within about `budget` steps.

        The first families cost the most, since none is banned yet. A search that is not `hopeful`
        takes them to be typical, and so gives up on more.
        """
        work = 30 * self._roots * min(self._branching, 1e3) ** min(size - 1, 20)
        flat, steps, done, complete = run(
            grow,
            *self._tables,
            *(size, budget, budget * (2 * size if hopeful else 1), most_sets),
            work=work,
            label=f"sets of {size} faults",
            total=self._roots,
        )
        rows = flat.reshape(-1, size + 2)
        sets, firsts = np.unique(np.sort(self._classes[rows[:, :size]]), axis=0, return_index=True)
        silent, clean = rows[firsts, size], rows[firsts, size + 1]
        flipped = np.where(clean == CERTAIN, 1, 1 - 0.5**clean)
        harms = 0.5 ** np.minimum(silent, 1000) * flipped
        return SearchOutcome(sets, harms, bool(complete), steps, steps * self._roots / (done + 1))
