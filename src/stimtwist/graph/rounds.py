"""Time in rounds of checks, counted along causal chains.

A wire *repeats* the last wire that had the same partners, or else the last wire on its qubit. Each
repeat takes one round, and a gate brings its two wires to the same round. So the count does not
depend on ticks, on delays, or on which ancilla measures a check.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from stimtwist.algebra.union_find import ParityUnionFind
from stimtwist.graph.wires import Wires


class Clock(NamedTuple):
    """When each wire begins and ends, counted from the start of its piece."""

    birth: dict[int, int]
    death: dict[int, int]
    remaining: dict[int, int]  # the rounds that the piece lasts after the wire

    def with_open_ends(self, inputs: Iterable[int], outputs: Collection[int]) -> "Clock":
        """The clock on which these wires begin before all others, and those end after them."""
        end = max(self.death.values(), default=0) + 1
        return Clock(
            self.birth | dict.fromkeys(inputs, -1),
            self.death | dict.fromkeys(outputs, end),
            self.remaining | dict.fromkeys(outputs, 0),
        )


class Rounds:
    """The rounds of the wires that take part in a gate.

    Attributes:
        piece: By wire, its connected piece. A wire is connected to the one that it repeats.
        length: By piece, its number of rounds. Preparing and reading data qubits count as two more.
        repeating: The pieces in which some check is measured twice in the same way.
        clocks: With every gate as early as it can be, and, if that differs, as late.
    """

    def __init__(self, wires: Wires) -> None:
        self._links = wires.links
        self._previous, alike = _repeats(wires)
        self._repeated = set(self._previous.values())
        parts = ParityUnionFind(wires.graph.bit_count)
        for pair in [*self._links, *self._previous.items()]:
            parts.join(*pair)
        self.piece = {wire: parts.find(wire)[0] for wire in wires.entangled}
        self.repeating = {self.piece[wire] for wire in alike}
        self.length: dict[int, int] = {}
        early = self._clock(*_depths(self._links, self._previous.items()))
        first, last = _depths(self._links[::-1], ((b, a) for a, b in self._previous.items()))
        late = self._clock({w: -t for w, t in last.items()}, {w: -t for w, t in first.items()})
        self.clocks = [early] if late == early else [early, late]

    def is_data(self, wire: int) -> bool:
        """Whether a wire repeats none and is repeated by none."""
        return self.is_outermost(wire, last=False) and self.is_outermost(wire, last=True)

    def is_outermost(self, wire: int, last: bool) -> bool:
        """Whether a wire is the first of its repeats, or else the last."""
        return wire in self.piece and wire not in (self._repeated if last else self._previous)

    def _clock(self, first: Mapping[int, int], last: Mapping[int, int]) -> Clock:
        members = defaultdict(list)
        for wire, piece in self.piece.items():
            members[piece].append(wire)
        clock = Clock({}, {}, {})
        moved = {wire for link in self._links if all(map(self.is_data, link)) for wire in link}
        for piece, wires in members.items():
            start, end = min(first[w] for w in wires), max(last[w] for w in wires)
            # Where all other wires are ancillas, the data are there before and after them.
            margin = all(first[wire] == last[wire] or self.is_data(wire) for wire in wires)
            length = self.length[piece] = end - start + 1 + 2 * margin
            for wire in wires:
                outer = margin and self.is_data(wire)
                # Checks that share an ancilla and never repeat are all one round to the data.
                always = piece not in self.repeating and wire not in moved
                birth, death = first[wire] - start + margin, last[wire] - start + margin + 1
                clock.birth[wire] = 0 if outer and (always or first[wire] == start) else birth
                clock.death[wire] = length if outer and (always or last[wire] == end) else death
                clock.remaining[wire] = length - clock.death[wire]
        return clock


def _repeats(wires: Wires) -> tuple[dict[int, int], list[int]]:
    """By wire, the one that it repeats; and the wires that repeat one with the same partners."""
    partners: dict[int, list[int]] = defaultdict(list)
    first, last = dict[int, int](), dict[int, int]()
    for position, (target, control) in enumerate(wires.links):
        partners[target].append(control)
        partners[control].append(~target)
        first.setdefault(target, position)
        first.setdefault(control, position)
        last[target] = last[control] = position
    previous, latest = dict[int, int](), dict[tuple[int, ...], int]()
    for wire in first:
        key = tuple(sorted(partners[wire]))
        if key in latest and last[latest[key]] < first[wire]:
            previous[wire] = latest[key]
        latest[key] = wire
    # Two data qubits of one check have the same single partner, and that is no repeat.
    previous = {
        wire: earlier
        for wire, earlier in previous.items()
        if len(partners[wire]) > 1 or wires.before_on_qubit(wire) is not None
    }
    alike, taken = list(previous), set(previous.values())
    for wire in first.keys() - previous.keys():
        if (earlier := wires.before_on_qubit(wire)) is not None and earlier not in taken:
            previous[wire] = earlier
    return previous, alike


def _depths(
    links: Iterable[tuple[int, int]], repeats: Iterable[tuple[int, int]]
) -> tuple[dict[int, int], dict[int, int]]:
    """The earliest rounds of each wire's first and last gate. A repeat is (later, earlier)."""
    awaited = defaultdict(list)
    for later, earlier in repeats:
        awaited[later].append(earlier)
    first, now = dict[int, int](), dict[int, int]()
    for a, b in links:
        if a in now and b in now:
            now[a] = now[b] = max(now[a], now[b])
            continue
        ready = [
            now[w] if w in now else max((now[e] + 1 for e in awaited[w]), default=0) for w in (a, b)
        ]
        now[a] = now[b] = max(ready)
        first.setdefault(a, now[a])
        first.setdefault(b, now[b])
    return first, now
