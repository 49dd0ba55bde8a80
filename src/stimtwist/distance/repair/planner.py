"""Chooses the fewest flags that see given errors, and among those the least noisy."""

import random
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stimtwist.distance.repair.annealing import (
    HOOK,
    KEYS_PER_TAP,
    MOVES,
    NO_KEY,
    NO_TAP,
    Prices,
    Threats,
    anneal,
    write_keys,
)
from stimtwist.distance.repair.catalogue import Catalogue, as_words
from stimtwist.distance.repair.own_noise import TWO_QUBIT, OwnNoise, strength
from stimtwist.distance.repair.timeline import Timeline
from stimtwist.distance.repair.trial import Threat
from stimtwist.faults.quadratic import WORD, packed_sparsely, words_for
from stimtwist.support.jit import run

MOST_TAPS = 6  # of one flag
_TURNS = 1500  # of one annealing, for each flag, up to `_MOST_TURNS`
_MOST_TURNS = 12_000
_PATIENCE = 3  # flags that are added in vain before the planner gives up

Plan = list[tuple[int, ...]]  # flags, as sorted numbers of taps


class _Outcome(NamedTuple):
    plan: Plan
    unmet: int
    unseen: int


class Planner:
    """Collects what flags must see and what they had better see, and plans by annealing."""

    def __init__(self, catalogue: Catalogue, timeline: Timeline, noise: OwnNoise, seed: int):
        self._catalogue, self._seed = catalogue, seed
        # A threat is the packed bits of the taps that notice it, and the key that raises it.
        self._demands: dict[tuple[bytes, int], int] = {}
        self._samples: list[tuple[tuple[bytes, int], int]] = []
        self._tried: set[int] = set()  # the keys whose samples have been drawn
        self._too_few = 0  # flags
        self.turns = 0  # of all annealing so far
        self._threats: Threats | None = None
        # The faults that a flag adds, in units of those of one two-qubit gate.
        self._gate = strength(noise.recipe("CX").after) or 0.001
        self._layer = strength(noise.idle_beside({TWO_QUBIT})) / self._gate
        self._tick = max(self._layer * max(len(x.tick.noisy) for x in timeline.layers), 1.0)

    def keys(self, flag: tuple[int, ...]) -> list[int]:
        keys = [NO_KEY] * (len(flag) * KEYS_PER_TAP)
        write_keys(self._catalogue.tables, flag, len(flag), keys)
        return list(map(int, keys))

    def _columns(
        self, threats: Sequence[Threat], plan: Plan
    ) -> list[tuple[tuple[bytes, int], int]]:
        """Each threat as it is stored, and how many flags of the plan seem to see it."""
        if not threats:
            return []
        catalogue, keys = self._catalogue, list(map(self.keys, plan))
        rows = catalogue.reader.noticed([threat.errors for threat in threats], catalogue.taps)
        seen = np.unpackbits(rows, axis=1, count=len(threats), bitorder="little")
        fired = [np.bitwise_xor.reduce(seen[[*flag]]).tolist() for flag in plan]
        columns = []
        for number, column in enumerate(np.packbits(seen.T, axis=1)):
            causes = threats[number].causes
            key = max(
                (keys[f][tap * KEYS_PER_TAP + kind] for f, tap, kind in causes), default=NO_KEY
            )
            helping = (
                row for row, own in zip(fired, keys, strict=True) if key < 0 or key not in own
            )
            columns.append(((column.tobytes(), key), sum(row[number] for row in helping)))
        return columns

    def demand(self, threats: Sequence[Threat], plan: Plan, distance: int) -> None:
        """These do harm under the plan. One more flag must see them for each missing fault."""
        for threat, (column, count) in zip(threats, self._columns(threats, plan), strict=True):
            count += distance - len(threat.lines)
            self._demands[column] = max(self._demands.get(column, 0), count)
        self._threats = None

    def prefer(self, samples: Sequence[Threat], plan: Plan) -> None:
        """Threats of equal shares in the error rate under the plan: the more seen the better."""
        columns = self._columns(samples, plan)
        self._samples += [(c, count + 1) for c, count in columns if c[1] not in self._tried]
        self._tried.update([NO_KEY], *map(self.keys, plan))
        self._threats = None

    def _tables(self) -> Threats:
        if self._threats is None:
            count, urgent = len(self._catalogue.taps), words_for(len(self._demands))
            blank = (bytes((count + 7) // 8), NO_KEY), 0
            padding = [blank] * (urgent * WORD - len(self._demands))
            entries = [*self._demands.items(), *padding, *self._samples]
            words = words_for(len(entries))

            def rows(table: np.ndarray) -> np.ndarray:
                return as_words(np.packbits(table, axis=1, bitorder="little"), words)

            columns = np.frombuffer(b"".join(column for (column, _), _ in entries), np.uint8)
            seen = np.unpackbits(columns.reshape(len(entries), -1), axis=1, count=count).T
            wanted = np.array([demand for _, demand in entries])
            raised: dict[int, int] = defaultdict(int)
            for number, ((_, key), _) in enumerate(entries):
                raised[key] |= 1 << number
            keys = sorted({*raised, *self._tried} - {NO_KEY})
            hooks = sum(key >> WORD >= HOOK for key in self._tried)
            drawn = [key for (_, key), _ in self._samples]
            on_hooks = sum(key >> WORD >= HOOK for key in drawn) + drawn.count(NO_KEY) // 5
            self._threats = Threats(
                rows(seen),
                rows(wanted > np.arange(wanted.max())[:, None]),
                words,
                urgent,
                np.flatnonzero(seen.any(axis=1)).astype(np.int64),
                rows(np.array([[key == NO_KEY for (_, key), _ in entries]])),
                np.array(keys, np.int64),
                on_hooks // (2 * hooks + 2),  # Half the mean so far, so that new ones are tried.
                packed_sparsely([raised[key] for key in keys]),
            )
        return self._threats

    def _anneal(self, plan: Plan, flags: int, prices: Prices, effort: float = 1) -> _Outcome:
        start = np.full((flags, MOST_TAPS), NO_TAP, np.int64)
        for row, flag in zip(start, plan, strict=False):
            row[: len(flag)] = flag
        self._seed += 1
        turns = int(effort * min(_TURNS * flags, _MOST_TURNS))
        self.turns += turns
        best, unmet, unseen = run(
            anneal,
            *(self._catalogue.tables, self._tables(), prices),
            *(start.ravel(), MOST_TAPS, turns, self._seed),
            work=100 * MOVES * turns,
            label="flags",
            total=turns,
        )
        rows = (tuple(t for t in row if t != NO_TAP) for row in best.reshape(flags, -1).tolist())
        return _Outcome(list(filter(None, rows)), unmet, unseen)

    def _prices(
        self, unmet: float, rate: float, tap: float, noise: float, hottest: float
    ) -> Prices:
        """`noise` is the price of a factor e in the number of attempts."""
        unit, floor = noise * self._gate, 1 + 0.05 * sum(key < 0 for (_, key), _ in self._samples)
        waits = (unit * self._layer, unit * self._tick)
        return Prices(unmet, rate, floor, tap + unit, *waits, hottest, hottest / 100)

    def _one_fewer(self, plan: Plan) -> Plan:
        """Joins a short flag to another where the two fit in one, or else drops it."""
        chance = random.Random(self._seed)
        short, *rest = sorted(plan, key=lambda flag: len(flag) + 3 * chance.random())
        for number, flag in enumerate(rest):
            if len(joined := set(short) ^ set(flag)) <= MOST_TAPS:
                return [*rest[:number], tuple(sorted(joined)), *rest[number + 1 :]]
        return rest

    def fewest(self, plan: Plan) -> Plan | None:
        """Few flags with few gates that meet every demand, starting from a plan. None if none."""
        if not len(self._tables().useful):
            return None
        self._too_few = self._too_few if plan else 0
        covering = self._prices(1.0, 0.0, 0.02, 0.0, 0.1)._replace(coldest=0.01)
        best, vain = self._anneal(plan, max(len(plan), self._too_few + 1), covering), 0
        while best.unmet:
            slots = len(best.plan) + 1 + vain + len(best.plan) // 3
            # Among many threats, a flag that sees a few is worth little but still needed.
            thrifty = covering._replace(
                tap=0.02 / 4**vain, hottest=0.05 / 4**vain, coldest=0.005 / 4**vain
            )
            more = self._anneal(best.plan, slots, thrifty, 0.5)
            vain = vain + 1 if more.unmet >= best.unmet else 0
            if vain > _PATIENCE:
                return None
            best = min(best, more, key=lambda outcome: outcome.unmet)
        vain = 0
        while len(best.plan) > self._too_few + 1 and vain < _PATIENCE:
            fewer = self._anneal(self._one_fewer(best.plan), len(best.plan) - 1, covering, 1 + vain)
            best, vain = (best, vain + 1) if fewer.unmet else (fewer, 0)
        self._too_few = len(best.plan) - 1
        tidy = self._anneal(best.plan, len(best.plan), self._prices(9.0, 0.7, 1.0, 1.0, 1.0), 2)
        return best.plan if tidy.unmet else tidy.plan

    def quietest(self, plan: Plan, flags: int) -> Plan | None:
        """Up to this many flags that meet every demand, with the lowest error rate in sight."""
        best = self._anneal(plan, flags, self._prices(1.0, 1.0, 0.008, 1.5, 0.05), 4)
        return None if best.unmet else best.plan
