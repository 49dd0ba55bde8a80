"""All the harmful sets of a given number of faults, by meeting in the middle.

A set is listed in increasing order of fault class. Its last one or two classes are looked up by
the hash of the syndrome that they must cancel. Each earlier one must begin no later than the first
detector that is still fired, or nothing after it could cancel that detector.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.faults.channels import Fault
from stimtwist.faults.model import hashes_of
from stimtwist.faults.quadratic import (
    DETECTOR_WORDS,
    EFFECT_WORDS,
    WORD,
    add_row,
    error_chance,
    lowest,
    packed_sparsely,
    sum_of,
    weigh,
    workspace,
)
from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, run, zeros

# Work is counted in steps of very roughly a nanosecond, so that results do not depend on a clock.
_LOOKUP, _CANDIDATE, _DOUBTFUL = 10, 100, 50_000
_TRIAL = 500_000_000  # after this many steps, the total is projected
_MAX_PAIRS = 12_000_000
_INDEX_BITS = 31


class SizeResult(NamedTuple):
    """What the search of one size gave. If it is not `complete`, `needed` estimates its steps."""

    witness: list[Fault] | None
    rate: float
    complete: bool
    steps: int
    needed: float


@hot
def _tails(hashes: Ints, length: int) -> Any:
    """A hash table of all classes, or all pairs. A bucket lists late first classes first."""
    count = len(hashes)
    entries = count if length == 1 else count * (count - 1) // 2
    size = 1
    while size < min(4 * entries, max(entries // 2, 1 << 20)):
        size *= 2
    heads, links = zeros(size), zeros(2 * entries + 2)
    entry = 2
    for first in range(count):
        for second in range(first + length - 1, count if length == 2 else first + 1):
            bucket = (hashes[first] ^ hashes[second] if length == 2 else hashes[first]) & size - 1
            links[entry], links[entry + 1] = first << _INDEX_BITS | second, heads[bucket]
            heads[bucket] = entry
            entry += 2
    return heads, links


@hot
def _next_limit(syndrome: Ints, ends: Ints, count: int) -> int:
    for position in range(len(syndrome)):
        if syndrome[position]:
            return ends[position * WORD + lowest(syndrome[position])]
    return count


@hot
def _search(
    control: Ints,
    form: Ints,
    effects: Ints,
    syndromes: Ints,
    hashes: Ints,
    ends: Ints,
    chances: Any,
    exclusive: Ints,
    firsts: Ints,
    size: int,
    tail: int,
    budget: int,
    stop_at_first: int,
) -> Any:
    """(rate, likeliest set, doubtful sets, steps, first classes done).

    A set is doubtful if it may need two faults of one channel, which exclude each other. It is not
    in the rate, but listed with the two numbers that `weigh` gave, for the caller to judge.
    """
    count, last = len(hashes), size - tail - 1
    heads, links = _tails(hashes, tail)
    effect, space = zeros(form[EFFECT_WORDS]), workspace(form)
    syndrome = zeros(form[DETECTOR_WORDS])
    chosen, limits, best, doubtful = zeros(size), zeros(size), zeros(0), zeros(0)
    rate, best_rate, steps, used = 0.0, -1.0, 0, 0
    for done in range(count):
        control[DONE] = done
        level = total = 0
        chosen[0], limits[0] = firsts[done], firsts[done] + 1
        while level >= 0:
            fault_class = chosen[level]
            if fault_class >= limits[level]:
                level -= 1
                if level >= 0:
                    add_row(syndromes, chosen[level], syndrome)
                    total ^= hashes[chosen[level]]
                    chosen[level] += 1
                hopeless = steps > _TRIAL and steps // (done + 1) > 2 * budget // count
                if control[STOP] or steps > budget or hopeless:
                    return rate, best, doubtful[:used], steps, done
                continue
            steps += _LOOKUP
            if level < last:
                add_row(syndromes, fault_class, syndrome)
                total ^= hashes[fault_class]
                level += 1
                chosen[level], limits[level] = fault_class + 1, _next_limit(syndrome, ends, count)
                steps += _LOOKUP + len(syndrome)
                continue
            wanted = total ^ hashes[fault_class]
            entry = heads[wanted & len(heads) - 1]
            while entry and links[entry] >> _INDEX_BITS > fault_class:
                first, second = links[entry] >> _INDEX_BITS, links[entry] & (1 << _INDEX_BITS) - 1
                entry = links[entry + 1]
                steps += _LOOKUP
                if (hashes[first] ^ hashes[second] if tail == 2 else hashes[first]) != wanted:
                    continue
                chosen[last + 1], chosen[size - 1] = first, second
                sum_of(effects, chosen, 0, size, effect)
                silent, clean, cost = weigh(form, effect, space)
                steps += _CANDIDATE + cost
                if control[STOP] or steps > budget:
                    return rate, best, doubtful[:used], steps, done
                chance, doubts = error_chance(silent, clean), 0
                if not chance:
                    continue
                for position in range(size):
                    chance *= chances[chosen[position]]
                    doubts += exclusive[chosen[position]]
                if doubts > 1:
                    if used == len(doubtful):
                        doubtful = grown(doubtful, 2 * used + size + 2)
                    for position in range(size):
                        doubtful[used + position] = chosen[position]
                    doubtful[used + size], doubtful[used + size + 1] = silent, clean
                    used += size + 2
                    steps += _DOUBTFUL
                    continue
                rate += chance
                if chance > best_rate:
                    best_rate, best = chance, grown(chosen, size)
                if stop_at_first:
                    return rate, best, doubtful[:used], steps, done
            chosen[level] += 1
    return rate, best, doubtful[:used], steps, count


def single_faults(classes: FaultClasses, *, interpreted: bool = False) -> SizeResult:
    """The harmful sets of one fault."""
    unseen = [fault_class for fault_class, syndrome in enumerate(classes.syndromes) if not syndrome]
    harms = classes.harm([[fault_class] for fault_class in unseen], interpreted=interpreted)
    rates = {
        fault_class: harm * classes.chance([fault_class])
        for fault_class, harm in zip(unseen, harms, strict=True)
        if harm
    }
    witness = classes.witness([max(rates, key=rates.__getitem__)]) if rates else None
    return SizeResult(witness, math.fsum(rates.values()), True, 0, 0)


class ExhaustiveSearch:
    """Searches one size after another. Each search assumes that no smaller set is harmful."""

    def __init__(self, classes: FaultClasses) -> None:
        self._classes = classes
        leads = [(syndrome & -syndrome).bit_length() for syndrome in classes.syndromes if syndrome]
        self._unseen = len(classes) - len(leads)
        columns = np.arange(1, int(classes.form[DETECTOR_WORDS]) * WORD + 1, dtype=np.int64)
        self._arrays = (
            classes.form,
            classes.table,
            packed_sparsely(classes.syndromes),
            hashes_of(classes.syndromes),
            np.searchsorted(leads, columns, side="right").astype(np.int64),
            classes.chances,
            classes.exclusive,
            # In a shuffled order, the work so far predicts the rest.
            np.random.RandomState(0).permutation(len(classes)).astype(np.int64),
        )

    def of_size(self, size: int, budget: int, *, stop_at_first: bool = False) -> SizeResult:
        """The harmful sets of this many faults, within about `budget` steps."""
        classes, count = self._classes, len(self._classes)
        if size == 1:
            return single_faults(classes)
        tail = 2 if size >= 4 and math.comb(count, 2) <= _MAX_PAIRS else 1
        table = math.comb(count, tail)
        work = 5 * (table + math.comb(count, size - tail)) + 300 * math.comb(self._unseen, size)
        rate, best, doubtful, steps, done = run(
            _search,
            *self._arrays,
            *(size, tail, budget, int(stop_at_first)),
            work=work,
            label=f"sets of {size} faults",
            total=count,
        )
        witness = classes.witness(best.tolist()) if len(best) else None
        for *chosen, silent, clean in doubtful.reshape(-1, size + 2).tolist():
            witness = witness or classes.witness(chosen)
            if witness and stop_at_first:
                break
            rate += error_chance(silent, clean) * classes.chance(chosen)
        needed = steps * count / min(done + 1, count)
        return SizeResult(witness, rate, done == count, steps + 2 * _LOOKUP * table, needed)
