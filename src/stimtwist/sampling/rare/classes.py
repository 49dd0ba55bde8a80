"""The faults of a circuit in classes of equal effect, in the order in which the tree takes them.

The tree has two stages. The first settles the syndrome, which no gate can change. Then the gates
act, and the second settles the other detectors, with faults that cross no gate. Each stage has its
own columns of bits. The classes whose lowest bit is in one column are that column's group. Each
stage ends with a free group, whose classes have no bit in its columns.
"""

import heapq
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.faults import quadratic
from stimtwist.faults.model import FaultModel
from stimtwist.faults.quadratic import DETECTOR_WORDS, WORD, words_for


class Members(NamedTuple):
    """Where each class can happen: class j has the entries starts[j]:starts[j + 1].

    Attributes:
        channels: The entry's noise channel. They increase within a class.
        chances: Its probability at noise strength p, divided by p.
        totals: For each channel, the sum of its chances.
    """

    starts: np.ndarray
    channels: np.ndarray
    chances: np.ndarray
    totals: np.ndarray

    @property
    def owners(self) -> np.ndarray:
        """The class of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int64), np.diff(self.starts))

    def odds(self, p: float) -> np.ndarray:
        """Each entry's probability, relative to that of no fault in its channel."""
        return self.chances * p / (1 - self.totals[self.channels] * p)

    def log_faultless(self, p: float) -> float:
        """The logarithm of the chance of a shot without faults."""
        return float(np.log1p(-self.totals * p).sum())


class Layout(NamedTuple):
    """What the tree needs to know about the classes, at any noise strength.

    Attributes:
        form: As in the model.
        effects: Each class's effect, as a table for `add_row`.
        rows: Likewise, its bits in the columns of its stage.
        groups: Its group.
        group_starts: The first class of each column's group, and last the number of classes.
        second_stage: The first column of the second stage. The column before it is the first
            stage's free group. The one after the detectors' words is the second stage's.
    """

    form: np.ndarray
    effects: np.ndarray
    rows: np.ndarray
    groups: np.ndarray
    group_starts: np.ndarray
    second_stage: int

    def is_free(self) -> np.ndarray:
        """For each class, whether it is in a free group."""
        return np.isin(self.groups, [self.second_stage - 1, len(self.group_starts) - 2])


class Classes(NamedTuple):
    """All that a rate depends on. Outcomes of a channel that change nothing are no faults here.

    Attributes:
        can_harm: False if no sum of faults flips observables and nothing else.
        coins: The number of independent random outcomes that are postselected.
    """

    members: Members
    layout: Layout
    can_harm: bool
    coins: int


def _by_effect(model: FaultModel) -> dict[int, dict[int, float]]:
    """For each effect, its probability in each channel. Effects that a gauge links are one."""
    gauges = Span(gauge for gauge in model.gauges if gauge > model.flip_mask)
    reduced: dict[int, int] = {}
    simplest: dict[int, int] = {}  # Of the linked effects, the one that crosses the fewest gates.
    places: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for number, channel in enumerate(model.channels):
        for chance, effect in zip(channel.probabilities, channel.effects, strict=True):
            if effect not in reduced:
                key = reduced[effect] = gauges.reduce(effect)[0]
                best = simplest.get(key, key)
                simplest[key] = min(best, effect, key=lambda e: (e & ~model.flip_mask).bit_count())
            if reduced[effect] and chance:
                places[reduced[effect]][number] += chance
    return {simplest[key]: chances for key, chances in places.items()}


def _column_order(syndromes: list[list[int]], masses: list[float]) -> dict[int, int]:
    """A column for each detector. The next is always the one that leaves the lightest group."""
    touching = defaultdict(list)
    left: dict[int, float] = defaultdict(float)
    for number, detectors in enumerate(syndromes):
        for detector in detectors:
            touching[detector].append(number)
            left[detector] += masses[number]
    queue = [(mass, detector) for detector, mass in left.items()]
    heapq.heapify(queue)
    columns: dict[int, int] = {}
    taken = set()
    while queue:
        _, detector = heapq.heappop(queue)
        if detector in columns:
            continue
        columns[detector] = len(columns)
        changed = set()
        for number in touching[detector]:
            if number not in taken:
                taken.add(number)
                changed.update(syndromes[number])
                for other in syndromes[number]:
                    left[other] -= masses[number]
        for other in changed - {detector}:
            heapq.heappush(queue, (left[other], other))
    return columns


def _members(places: list[dict[int, float]], p: float) -> Members:
    _, channels = np.unique(
        np.array([channel for each in places for channel in each], np.int64), return_inverse=True
    )
    chances = np.array([chance for each in places for chance in each.values()], np.float64) / p
    starts = np.cumsum([0, *map(len, places)], dtype=np.int64)
    return Members(starts, channels.astype(np.int64), chances, np.bincount(channels, chances))


def classes_of(model: FaultModel, p: float) -> Classes:
    """The classes of a model whose noise has strength p."""
    places = _by_effect(model)
    effects = list(places)
    syndromes = [bits(model.syndrome(effect)) for effect in effects]
    columns = _column_order(syndromes, [sum(places[effect].values()) for effect in effects])
    second_stage = words_for(len(columns) + 1) * WORD
    last_group = second_stage + int(model.form[DETECTOR_WORDS]) * WORD
    entries = []
    for effect, detectors in zip(effects, syndromes, strict=True):
        if detectors or effect > model.flip_mask:
            row, free = mask_of(columns[detector] for detector in detectors), second_stage - 1
        else:
            row, free = effect << second_stage, last_group
        entries.append((min((row & -row).bit_length() - 1, free) if row else free, row, effect))
    entries.sort()
    groups = np.array([group for group, _, _ in entries], np.int64)
    layout = Layout(
        model.form,
        quadratic.packed_sparsely([effect for _, _, effect in entries]),
        quadratic.packed_sparsely([row for _, row, _ in entries]),
        groups,
        np.searchsorted(groups, np.arange(last_group + 2)).astype(np.int64),
        second_stage,
    )
    members = _members([places[effect] for _, _, effect in entries], p)
    return Classes(members, layout, model.can_harm(effects), len(model.coins))
