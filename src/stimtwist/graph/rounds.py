"""Time in rounds of checks, counted along causal chains.

A wire *repeats* the last wire that had the same partners, or else the last wire on its qubit. Each
repeat takes one round, and a gate waits for the gates that it does not commute with. So the count
does not depend on ticks, on the order of lines, or on which ancilla measures a check.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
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
        piece: By wire, its connected piece. Wires that follow each other are connected.
        length: By piece, its number of rounds. Preparing and reading data qubits count as two more.
        repeating: The pieces in which some check is measured twice in the same way.
        checked: The wires on which those checks act.
        clocks: With every gate as early as it can be, and, if that differs, as late.
    """

    def __init__(self, wires: Wires) -> None:
        self._links, self._joint = wires.links, wires.graph.helpers
        self._previous, alike = _repeats(wires)
        reuses = [(w, e) for w in wires.entangled if (e := wires.before_on_qubit(w)) is not None]
        successions = [*self._previous.items(), *reuses]
        self._later, self._earlier = ({pair[k] for pair in successions} for k in (0, 1))
        parts = ParityUnionFind(wires.graph.bit_count)
        for pair in [*self._links, *successions]:
            parts.join(*pair)
        self.piece = {wire: parts.find(wire)[0] for wire in wires.entangled}
        self.repeating = {self.piece[wire] for wire in alike}
        repeats = set(alike)
        self.checked = {w for link in self._links if repeats & {*link} for w in link} - repeats
        self.length: dict[int, int] = {}
        first, last = _depths(self._links[::-1], ((b, a) for a, b in self._previous.items()))
        times = [
            _depths(self._links, self._previous.items()),
            ({w: -t for w, t in last.items()}, {w: -t for w, t in first.items()}),
        ]
        lasting = {w for first, last in times for w in first if first[w] < last[w]}
        # In the other pieces, each wire is a data qubit or the ancilla of one round.
        self._mixed = {self.piece[wire] for wire in lasting if not self.is_data(wire)}
        early, late = (self._clock(*each) for each in times)
        self.clocks = [early] if late == early else [early, late]

    def is_data(self, wire: int) -> bool:
        """Whether a wire has its qubit to itself, and is no repeated check."""
        return self.is_outermost(wire, last=False) and self.is_outermost(wire, last=True)

    def is_outermost(self, wire: int, last: bool) -> bool:
        """Whether a wire is the first on its qubit and among its repeats; or else the last."""
        return wire in self.piece and wire not in (self._earlier if last else self._later)

    def _clock(self, first: Mapping[int, int], last: Mapping[int, int]) -> Clock:
        members = defaultdict(list)
        for wire, piece in self.piece.items():
            members[piece].append(wire)
        clock = Clock({}, {}, {})
        moved = {
            wire
            for link in self._links
            if all(map(self.is_data, link)) and self._joint.isdisjoint(link)
            for wire in link
        }
        for piece, wires in members.items():
            start, end = min(first[w] for w in wires), max(last[w] for w in wires)
            # Where all other wires are ancillas, the data are there before and after them.
            margin = piece not in self._mixed
            length = end - start + 1 + 2 * margin
            self.length[piece] = max(length, self.length.get(piece, 0))
            for wire in wires:
                outer = margin and self.is_data(wire)
                # Checks that share an ancilla and never repeat are all one round to the data.
                always = piece not in self.repeating and not (wire in moved or wire in self._joint)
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

    def is_repeat(wire: int, earlier: int) -> bool:
        """Two data qubits of the same checks have the same partners too, but are busier."""
        if last[earlier] < first[wire]:
            return len(partners[wire]) > 1 or wires.before_on_qubit(wire) is not None
        has_one_role = len({partner < 0 for partner in partners[wire]}) == 1
        busiest = max(len(partners[max(p, ~p)]) for p in partners[wire])
        return has_one_role and 1 < len(partners[wire]) < busiest and last[earlier] < last[wire]

    previous, before = dict[int, int](), {wire: wires.before_on_qubit(wire) for wire in first}

    def match(name: Callable[[int], int]) -> None:
        latest, taken = dict[tuple[int, ...], int](), set(previous.values())
        for wire in first:
            key = tuple(sorted(name(p) if p >= 0 else ~name(~p) for p in partners[wire]))
            if wire not in previous and key in latest and is_repeat(wire, latest[key]):
                previous[wire] = latest[key]
            if wire not in taken:
                latest[key] = wire

    match(lambda wire: wire)
    # Where data move to other qubits, their checks go on with the new ones as partners.
    successions = [*previous.items(), *((w, e) for w, e in before.items() if e is not None)]
    ancillas = {wire for pair in successions for wire in pair}
    data = {max(p, ~p) for wire in ancillas for p in partners[wire]} - ancillas
    joins = [link for link in wires.links if data.issuperset(link)]
    degree = Counter(wire for link in joins for wire in link)  # An encoder joins many.
    if moves := [
        link for link in joins if all(degree[wire] <= 2 for wire in link) and _apart(link, partners)
    ]:
        same = ParityUnionFind(wires.graph.bit_count)
        for move in moves:
            same.join(*move)
        match(lambda wire: same.find(wire)[0])
    # One ancilla may serve several checks a round, so reuse counts only where partners fail to.
    alike, reuses = list(previous), {w: e for w, e in before.items() if e is not None}
    return previous if 2 * len(alike) >= len(reuses) else reuses | previous, alike


def _apart(link: tuple[int, int], partners: Mapping[int, list[int]]) -> bool:
    """Whether no check acts on both wires."""
    return set(partners[link[0]]).isdisjoint(partners[link[1]])


def _depths(
    links: Iterable[tuple[int, int]], repeats: Iterable[tuple[int, int]]
) -> tuple[dict[int, int], dict[int, int]]:
    """The earliest rounds of each wire's first and last gate. A repeat is (later, earlier)."""
    awaited = defaultdict(list)
    for later, earlier in repeats:
        awaited[later].append(earlier)
    first, last = dict[int, int](), dict[int, int]()
    # By wire: the earliest round of its next gate as a target, and as a control.
    as_target, as_control = dict[int, int](), dict[int, int]()
    for target, control in links:
        if target not in first or control not in first:
            for wire in {target, control} - first.keys():
                ready = max((last.get(e, 0) + 1 for e in awaited.get(wire, ())), default=0)
                as_target[wire] = as_control[wire] = last[wire] = ready
        now = max(as_target[target], as_control[control])
        as_control[target] = max(as_control[target], now)
        as_target[control] = max(as_target[control], now)
        for wire in (target, control):
            first[wire], last[wire] = min(first.get(wire, now), now), max(last[wire], now)
    return first, last
