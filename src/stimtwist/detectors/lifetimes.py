"""How long operators live, and the gap between the short lives and the long ones.

In a minimal-span (trellis) basis each operator begins as late and ends as early as it can. A check
then lives for about two rounds, and a logical operator for as long as its qubit.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.graph.rounds import Clock, Rounds
from stimtwist.graph.wires import Wires

_CHECK = 2  # the life of a check that is measured in every round


class Trace(NamedTuple):
    """An operator, as a set of free bits or of records, with the wires where it starts and ends."""

    vector: frozenset[int]
    starts: frozenset[int]
    ends: frozenset[int]


class Life(NamedTuple):
    """An operator of a minimal-span basis, from its first wire to its last."""

    vector: frozenset[int]
    starts: frozenset[int]
    first: int
    last: int
    start: int
    end: int
    remaining: int  # the rounds that its piece lasts after it

    @property
    def length(self) -> int:
        return self.end - self.start


class Kind(Enum):
    LOCAL = "local"
    LOGICAL = "logical"
    UNCLEAR = "unclear"


def minimal_spans(traces: Sequence[Trace], clock: Clock, wires: Wires) -> list[Life]:
    """A basis of the same operators, with distinct first wires and distinct last wires.

    Within one round, the qubits that the file reads last count as the first to start and the last
    to end, and joint measurements stand between in their order. Unread wires end last of all.
    """
    (birth, death, remaining), ending, joint = clock, wires.ending, wires.graph.helpers
    starts = sorted(
        {wire for trace in traces for wire in trace.starts},
        key=lambda w: (birth.get(w, 0), w if w in joint else -ending.get(w, 0), w),
    )
    ends = sorted(
        {wire for trace in traces for wire in trace.ends},
        key=lambda w: (wires.readout(w) is None, death.get(w, 0), ending.get(w, 0), w),
    )
    start_rank = {wire: rank for rank, wire in enumerate(starts)}
    end_rank = {wire: rank for rank, wire in enumerate(ends)}
    lives, by_first = [], dict[int, Trace]()
    for vector, its_starts, its_ends in traces:
        row = Trace(
            vector,
            frozenset(map(start_rank.__getitem__, its_starts)),
            frozenset(map(end_rank.__getitem__, its_ends)),
        )
        while row.starts and (first := min(row.starts)) in by_first:
            row = _sum(row, by_first[first])
        if row.starts:
            by_first[first] = row
        elif row.vector:  # a constant, such as a padding record
            lives.append(Life(row.vector, row.starts, -1, -1, 0, 0, 0))
    by_last: dict[int, Trace] = {}
    for first in sorted(by_first, reverse=True):
        row = by_first.pop(first)
        while row.ends and (last := max(row.ends)) in by_last:
            row = _sum(row, by_last[last])
        if row.ends:
            by_last[last] = row
        start, latest = starts[first], (ends[rank] for rank in sorted(row.ends, reverse=True))
        end = max(latest, key=lambda wire: death.get(wire, 0), default=start)
        times = birth.get(start, 0), death.get(end, 0), remaining.get(end, 0)
        its_starts = frozenset(map(starts.__getitem__, row.starts))
        lives.append(Life(row.vector, its_starts, start, end, *times))
    return lives


def _sum(a: Trace, b: Trace) -> Trace:
    return Trace(a.vector ^ b.vector, a.starts ^ b.starts, a.ends ^ b.ends)


def shortest_lives(traces: Sequence[Trace], clocks: Sequence[Clock], wires: Wires) -> list[Life]:
    """A basis with the shortest lives on any clock, so that mere waiting makes no life long."""
    lives = [life for clock in clocks for life in minimal_spans(traces, clock, wires)]
    if len(clocks) == 1:
        return lives
    span = SparseSpan()
    return [life for life in sorted(lives, key=lambda life: life.length) if span.add(life.vector)]


def kinds_by_gap(lives: Iterable[Life], rounds: Rounds) -> dict[Life, Kind]:
    """Splits each piece's lives at their widest gap. Without a clear gap, long ones are unclear."""
    by_piece: dict[int | None, list[Life]] = defaultdict(list)
    for life in lives:
        by_piece[rounds.piece.get(life.first)].append(life)
    # Qubits that meet no gate belong to no code, unless they are all there is.
    lone = by_piece.pop(None, [])
    kinds = dict.fromkeys(lone, Kind.LOCAL if rounds.piece else Kind.UNCLEAR)
    for piece, members in by_piece.items():
        assert piece is not None
        whole = rounds.length[piece]
        short = _longest_local(members, whole, checks := _check_lives(members, piece, rounds))
        if short is None:
            kinds |= {m: Kind.UNCLEAR if 2 * m.length > whole else Kind.LOCAL for m in members}
        else:
            longest = max(checks, default=_CHECK)
            kinds |= {
                m: Kind.UNCLEAR if _evades_checks(m, longest, rounds) else Kind.LOCAL
                for m in members
            }
            kinds |= _kinds_of_long([m for m in members if m.length > short], short)
    return kinds


def _evades_checks(life: Life, longest_check: int, rounds: Rounds) -> bool:
    """Whether an operator is prepared and read on data alone, so that it may well be logical."""
    if life.last in rounds.checked and rounds.checked.issuperset(life.starts):
        return life.length >= _CHECK
    return rounds.is_data(life.first) and rounds.is_data(life.last) and life.length > longest_check


def _check_lives(lives: Sequence[Life], piece: int, rounds: Rounds) -> list[int]:
    """The lives of what is evidently a check: it is measured in one round and again in another."""
    return [_CHECK] * (piece in rounds.repeating) + [
        life.length
        for life in lives
        if life.length >= _CHECK
        and not rounds.is_data(life.first)
        and not rounds.is_data(life.last)
    ]


def _longest_local(lives: Sequence[Life], whole: int, checks: Sequence[int]) -> int | None:
    """The length below the widest gap, or None if no gap is clear."""
    lengths = {life.length for life in lives} | {whole}
    if not checks:  # Nothing sets the scale, so only the two extremes are beyond doubt.
        extreme = whole > 2 * _CHECK and all(n <= _CHECK or n == whole for n in lengths)
        return _CHECK if extreme else None
    steps = pairwise(sorted({max(length, min(checks)) for length in lengths} | {min(checks)}))
    short, long = max(steps, key=lambda step: step[1] / step[0], default=(1, 1))
    # A gap is clear if it doubles the life, or adds half and has only whole lives above it.
    only_whole = long == whole and any(life.length == whole for life in lives)
    return short if 2 * long >= (3 if only_whole else 4) * short else None


def _kinds_of_long(lives: Sequence[Life], short: int) -> Mapping[Life, Kind]:
    """A rarely measured check lives long too. Its lives follow one another, away from the ends."""
    if not lives:
        return {}
    together = min(life.end for life in lives) - max(life.start for life in lives) > short
    reaches = any if together else all
    return {
        life: Kind.LOGICAL if reaches((life.start <= 1, life.remaining <= 1)) else Kind.UNCLEAR
        for life in lives
    }
