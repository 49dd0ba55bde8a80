"""A light basis of the histories, and the random outcomes. It does not say which are logical.

One sweep through time carries the histories that are still open. A Z measurement that some of them
would flip is random, and spends the newest. After each layer, a history whose support newer ones
can cancel is finished.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from stimtwist.algebra.gf2 import Span, bits, combination
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import Cut, Drop, Free, ReadX, ReadZ, Sum
from stimtwist.graph.wires import Wires
from stimtwist.support.progress import progress

Age = tuple[int, int, int]  # Greater is newer: the epoch, then how soon the wire dies.


class History(NamedTuple):
    free_bits: frozenset[int]
    seed: int  # its oldest free bit
    end_layer: int


class Outcome(NamedTuple):
    """A random Z-type record, and a history that flips it and no earlier one."""

    record: int
    free_bits: frozenset[int]


def sweep(
    graph: Graph, wires: Wires, skipped: Collection[int] = ()
) -> tuple[list[History], list[Outcome]]:
    """The histories and random outcomes, among the histories that are 0 on `skipped` bits."""
    state = _Sweep(graph, wires, skipped)
    stops = [end for _, end in graph.layers] + [len(graph.steps)]
    with progress("histories", len(stops)) as bar:
        for layer, (start, stop) in enumerate(zip([0, *stops], stops, strict=False), 1):
            state.advance(start, stop, layer)
            state.finish_layer(layer)
            bar.update(1)
    return state.finished, state.outcomes


class _Sweep:
    def __init__(self, graph: Graph, wires: Wires, skipped: Collection[int]) -> None:
        self.graph, self.wires = graph, wires
        self.skipped = graph.idle.union(skipped)
        # Open histories are named by their seeds.
        self.free_bits: dict[int, set[int]] = {}
        self.support: dict[int, set[int]] = {}
        self.age: dict[int, Age] = {}
        self.holders: dict[int, set[int]] = {}  # by live bit
        self.ended: list[tuple[int, bool]] = []  # bits used up in this layer, and if unread
        self.last_read = -1
        self.outlived: set[Age] = set()
        self.finished: list[History] = []
        self.outcomes: list[Outcome] = []

    def advance(self, start: int, stop: int, layer: int) -> None:
        holders, support, wires = self.holders, self.support, self.wires
        for index, step in enumerate(self.graph.steps[start:stop], start):
            if isinstance(step, Sum):
                bit, a, b = step.bit, step.before, step.control
                before, added = holders.pop(a, None), holders.get(b)
                if before:
                    for history in before:
                        support[history].remove(a)
                    after = before ^ added if added else before
                elif added:
                    after = added.copy()
                else:
                    continue
                holders[bit] = after
                for history in after:
                    support[history].add(bit)
            elif isinstance(step, ReadZ):
                if holders.get(step.bit) and self.ended and self.starts_later_line(index):
                    self.finish_layer(layer)  # Checks pair up before a readout mixes them.
                if holders.get(step.bit):
                    self.spend(step.bit, step.record, layer)
            elif isinstance(step, (ReadX, Drop)):
                if holders.get(step.bit):
                    self.ended.append((step.bit, isinstance(step, Drop)))
                    self.last_read = index if isinstance(step, ReadX) else self.last_read
            elif isinstance(step, (Free, Cut)):
                bit = step.bit
                if isinstance(step, Cut) and holders.get(step.before):
                    self.ended.append((step.before, True))
                if bit not in self.skipped:
                    self.free_bits[bit], support[bit], holders[bit] = {bit}, {bit}, {bit}
                    self.age[bit] = (wires.birth[bit], -wires.death[bit], -self.line_hint(bit))

    def line_hint(self, wire: int) -> int:
        """In a circuit of one layer, the lightest checks are those read before the data."""
        return self.wires.last_line(wire) if len(self.graph.layers) == 1 else 0

    def starts_later_line(self, step: int) -> bool:
        """Whether X-type reads that are not yet dealt with stand on earlier lines only."""
        lines = self.graph.line_steps
        return 0 <= self.last_read < lines[bisect_right(lines, step) - 1]

    def spend(self, bit: int, record: int, layer: int) -> None:
        holders, support = self.holders, self.support
        flipping = holders[bit].copy()
        spent = max(flipping, key=lambda h: (self.age[h], -len(self.free_bits[h]), h))
        for held in support[spent]:
            holders[held] ^= flipping
        spent_support, spent_bits = support.pop(spent), self.free_bits.pop(spent)
        self.outcomes.append(Outcome(record, frozenset(spent_bits)))
        for history in sorted(flipping - {spent}):
            support[history] ^= spent_support
            self.free_bits[history] ^= spent_bits
            if not support[history]:
                self.finished.append(History(self.close(history), history, layer))

    def close(self, history: int) -> frozenset[int]:
        for bit in self.support.pop(history):
            self.holders[bit].remove(history)
        return frozenset(self.free_bits.pop(history))

    def finish_layer(self, layer: int) -> None:
        """Lets go of the ended bits: those read before those unread, young wires before old."""
        rounds = defaultdict(list)
        for bit, unread in self.ended:
            wire = self.wires.wire_of[bit]
            rounds[unread, -self.wires.birth[wire], self.line_hint(wire)].append(bit)
        self.ended, self.last_read = [], -1
        first_epoch = min((self.age[history][0] for history in self.support), default=0)
        for _, ended in sorted(rounds.items()):
            endings: dict[int, int] = defaultdict(int)
            for position, bit in enumerate(ended):
                for history in self.holders.pop(bit):
                    self.support[history].remove(bit)
                    endings[history] |= 1 << position
            if endings:
                self.finish_cancelled(endings, layer, first_epoch)

    def finish_cancelled(self, endings: dict[int, int], layer: int, first_epoch: int) -> None:
        position: dict[int, int] = {}
        by_age = defaultdict(list)
        for history in self.neighbourhood(endings):
            by_age[self.age[history]].append(history)
        newer, same_support, names = Span(), {0: 0}, list[int]()
        for age in sorted(by_age, reverse=True):
            done, staying = [], []
            for history in sorted(by_age[age], key=lambda h: (len(self.support[h]), h)):
                vector = sum(
                    1 << position.setdefault(b, len(position)) for b in self.support[history]
                )
                label = 1 << len(names)
                names.append(history)
                rest, partners = (
                    (0, same_support[vector]) if vector in same_support else newer.reduce(vector)
                )
                if rest:
                    staying.append((history, vector, label))
                else:
                    done.append((history, label | partners))
                    self.outlived.add(age)
            epoch, death = age[0], -age[1]
            on_data = epoch == first_epoch and death >= min(epoch + 3, len(self.graph.layers))
            for history, vector, label in staying:
                # Redundant checks stay open, to be matched one by one in their next round.
                relation = newer.add(vector, label)
                if relation is not None and (on_data or age in self.outlived):
                    done.append((history, relation))
                else:
                    same_support.setdefault(vector, label)
            batch = []
            for _, members in done:
                free_bits: frozenset[int] = frozenset()
                ending = 0
                for member in bits(members):
                    free_bits ^= self.free_bits[names[member]]
                    ending ^= endings.get(names[member], 0)
                batch.append((ending, free_bits))
            for (history, _), free_bits in zip(done, _untangled(batch), strict=True):
                self.finished.append(History(free_bits, history, layer))
                self.close(history)

    def neighbourhood(self, histories: Collection[int]) -> set[int]:
        """The open histories that share bits with these, directly or through others."""
        near, frontier, seen = set(histories), set(histories), set[int]()
        while frontier:
            reached = set().union(*(self.support[history] for history in frontier)) - seen
            seen |= reached
            frontier = set().union(*(self.holders[bit] for bit in reached)) - near
            near |= frontier
        return near


def _untangled(batch: list[tuple[int, frozenset[int]]]) -> list[frozenset[int]]:
    """Histories that end together, recombined to one measurement each if that is lighter."""
    histories = [free_bits for _, free_bits in batch]
    seen = 0
    for ending, _ in batch:
        if seen & ending:
            break
        seen |= ending
    else:
        return histories
    span, combinations = Span(), []
    for index, (ending, _) in enumerate(batch):
        if (relation := span.add(ending, 1 << index)) is not None:
            combinations.append((0, relation))
    for vector in span.basis():
        top = 1 << vector.bit_length() - 1
        rest, label = span.reduce(vector ^ top)
        combinations.append((top | rest, span.reduce(vector)[1] ^ label))
    rows = [(ending, combination(histories, members)) for ending, members in combinations]
    lighter = min(batch, rows, key=lambda of: sum(e.bit_count() + len(f) for e, f in of))
    return [free_bits for _, free_bits in lighter]
