"""The hot loop that chooses flags: simulated annealing, one flag at a time.

Taps are numbered in time order, and a flag is a sorted list of them. Every move keeps the sum of
its signatures at 0: it drops some taps, may add one, and then adds a tap with the missing
signature. A threat is one bit of a row of words; the threats that must be seen come first.

Some threats hold a fault of a flag's own. Such a fault has a key, and the threat counts only while
some flag has that key. That flag is no help against it, since its fault can flip its result too.
"""

import math
from typing import Any, NamedTuple

from stimtwist.faults.quadratic import WORD
from stimtwist.support.jit import DONE, STOP, Ints, hot, lean, lowest_bit, zeros

NO_TAP = -1
MOVES = 150  # on one flag, before the next has its turn
KEYS_PER_TAP = 4
AT_TAP, IN_NEW_TICK, HOOK, HOOK_AT_TAP = range(KEYS_PER_TAP)
NO_KEY = -1
_MODULUS = 2**31 - 1


class Taps(NamedTuple):
    """The taps to choose from. A list of lists is where each starts and ends, then the items."""

    signature: Ints
    stretch: Ints  # equal for taps on which every Pauli has the same effect
    moment: Ints
    qubit: Ints  # an index among the circuit's qubits
    sort: Ints  # equal for taps that may share a flag
    needs_tick: Ints
    crossing: Ints  # rows of bits: whether the tap notices each earlier tap
    known: Ints  # the different signatures, sorted
    alike: Ints  # for each of those, the list of its taps
    linked: Ints  # for each tap, the list of those that a gate joins it to
    spots: Ints  # for each qubit, a row of bits: the spots that reach it
    spare_until: Ints  # for each qubit and moment; see `Timeline.spare_until`
    moments: int


class Threats(NamedTuple):
    """What flags should see."""

    hits: Ints  # for each tap, a row of bits: the threats that it notices
    demands: Ints  # row k: the threats that more than k flags must see
    words: int
    urgent_words: int  # the others are samples of the error rate
    useful: Ints  # the taps that notice some threat
    always: Ints  # a row: the threats that hold no fault of a flag
    keys: Ints  # of the others, sorted
    untried: int  # the samples that a hook is taken to raise, if its key is not among those
    raised: Ints  # for each key, its threats, as a table for `add_row`


class Prices(NamedTuple):
    """The terms of the energy, and the temperatures between which it is lowered."""

    unmet: float  # for the logarithm of the demands that are not met
    rate: float  # for the logarithm of the samples that no flag sees
    floor: float  # samples that count as unseen anyway
    tap: float
    layer: float  # for each layer that a flag lasts
    tick: float  # for each new tick
    hottest: float
    coldest: float


@lean
def write_keys(taps: Taps, flag: Ints, count: int, keys: Ints) -> None:
    """For each tap, the keys of the faults that it brings, or NO_KEY.

    Those are faults on its qubit, faults in the new tick that it needs, and hooks: faults on the
    flag that spread through the later taps, alone or together with one on the tap's qubit.
    """
    hook = 0
    for position in range(count):
        tap, start = flag[position], position * KEYS_PER_TAP
        moment, is_inner = taps.moment[tap], 0 < position < count - 1
        hook ^= taps.signature[tap]
        waits = taps.needs_tick[tap] or position and taps.moment[flag[position - 1]] == moment
        keys[start + AT_TAP] = tap
        keys[start + IN_NEW_TICK] = moment if waits else NO_KEY
        keys[start + HOOK] = hook if is_inner and position < count - 2 else NO_KEY
        keys[start + HOOK_AT_TAP] = hook ^ taps.stretch[tap] if is_inner else NO_KEY
        for kind in range(KEYS_PER_TAP):
            keys[start + kind] |= kind << WORD


@lean
def _below(state: Ints, limit: int) -> int:
    state[0] = state[0] * 48271 % _MODULUS
    return state[0] * limit >> 31


@lean
def _one_of(state: Ints, lists: Ints, number: int) -> int:
    count = lists[number + 1] - lists[number]
    return lists[lists[number] + _below(state, count)] if count else NO_TAP


@lean
def _ones(word: int) -> int:
    word -= word >> 1 & 0x55555555555555
    word = (word & 0x33333333333333) + (word >> 2 & 0x33333333333333)
    word = word + (word >> 4) & 0x0F0F0F0F0F0F0F
    word += word >> 8
    word += word >> 16
    return word + (word >> 32) & 63


@lean
def _position(ordered: Ints, value: int) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low if low < len(ordered) and ordered[low] == value else NO_TAP


@lean
def _toggle(flag: Ints, count: int, tap: int) -> int:
    """Adds a tap to a sorted list, or drops it if it is there. Gives the new length."""
    for position in range(count):
        if flag[position] == tap:
            for later in range(position + 1, count):
                flag[later - 1] = flag[later]
            return count - 1
    position = count
    while position and flag[position - 1] > tap:
        flag[position] = flag[position - 1]
        position -= 1
    flag[position] = tap
    return count + 1


@lean
def _move(state: Ints, taps: Taps, useful: Ints, flag: Ints, count: int) -> int:
    """Changes a flag at random. Gives its new length, or NO_TAP if that made it invalid."""
    missing, last, way = 0, NO_TAP, _below(state, 16)
    drops = 0 if way < 2 else 1 if way < 10 else 2 if way < 15 else count
    for _ in range(min(drops, count)):
        last = flag[_below(state, count)]
        missing ^= taps.signature[last]
        count = _toggle(flag, count, last)
    if last == NO_TAP or way in (7, 8, 9, 13, 14, 15):
        if last == NO_TAP or way == 15 or not _below(state, 4):
            added = useful[_below(state, len(useful))]
        else:
            added = _one_of(state, taps.linked, last)
        if added == NO_TAP:
            return NO_TAP
        missing ^= taps.signature[added]
        count = _toggle(flag, count, added)
    if not missing and _below(state, 4):
        return count
    number = _position(taps.known, missing)
    if number == NO_TAP:
        return NO_TAP if missing else count
    return _toggle(flag, count, _one_of(state, taps.alike, number))


@lean
def _crosses(taps: Taps, later: int, earlier: int) -> int:
    row = len(taps.crossing) // len(taps.moment)
    return taps.crossing[later * row + earlier // WORD] >> earlier % WORD & 1


@lean
def _has_spot(taps: Taps, flag: Ints, count: int) -> bool:
    qubits = len(taps.spare_until) // taps.moments
    row = len(taps.spots) // qubits
    first, last = max(taps.moment[flag[0]] - 1, 0), taps.moment[flag[count - 1]] + 1
    for position in range(row - 1, -1, -1):
        word = taps.spots[taps.qubit[flag[0]] * row + position]
        for k in range(1, count):
            word &= taps.spots[taps.qubit[flag[k]] * row + position]
        while word:
            spot = position * WORD + lowest_bit(word)
            word &= word - 1
            if spot >= qubits or taps.spare_until[spot * taps.moments + first] > last:
                return True
    return False


@lean
def _fits(taps: Taps, flag: Ints, count: int, others: Ints, most: int) -> bool:
    """Whether a flag can be built, beside the `others`."""
    crossings = 0
    for position in range(count):
        tap = flag[position]
        if taps.sort[tap] != taps.sort[flag[0]]:
            return False
        for earlier in flag[:position]:
            crossings ^= _crosses(taps, tap, earlier)
            if taps.moment[earlier] == taps.moment[tap] and taps.qubit[earlier] == taps.qubit[tap]:
                return False
    for start in range(0, len(others), most):  # Flags that cross an odd number of times are random.
        if crossings:
            return False
        for other in others[start : start + most]:
            for tap in flag[: count if other != NO_TAP else 0]:
                crossings ^= _crosses(taps, tap, other)
                if taps.moment[other] == taps.moment[tap] and taps.qubit[other] == taps.qubit[tap]:
                    return False
    return not crossings and (not count or _has_spot(taps, flag, count))


@lean
def _price(taps: Taps, prices: Prices, flag: Ints, count: int, ticks: Ints, book: bool) -> float:
    """What a flag costs, given the new `ticks` at each moment. With `book`, adds its own."""
    if not count:
        return 0.0
    price = prices.tap * count + prices.layer * (
        taps.moment[flag[count - 1]] - taps.moment[flag[0]]
    )
    waiting = 0
    for position in range(count):
        moment = taps.moment[flag[position]]
        if position + 1 < count and taps.moment[flag[position + 1]] == moment:
            waiting += 1
            continue
        needed, waiting = waiting + taps.needs_tick[flag[position]], 0
        if needed > ticks[moment]:
            price += prices.tick * (needed - ticks[moment])
            if book:
                ticks[moment] = needed
    return price


@lean
def _seen(threats: Threats, flag: Ints, count: int, position: int) -> int:
    word = 0
    for k in range(count):
        word ^= threats.hits[flag[k] * threats.words + position]
    return word


@lean
def _newly_seen(threats: Threats, flag: Ints, count: int, open_: Ints, start: int, end: int) -> int:
    total = 0
    for position in range(start, end):
        if open_[position]:
            total += _ones(_seen(threats, flag, count, position) & open_[position])
    return total


@lean
def _raise(taps: Taps, threats: Threats, flag: Ints, count: int, keys: Ints, own: Ints) -> int:
    """Sets `own` to the threats that hold a fault of this flag. Counts its untried hooks."""
    untried = 0
    for position in range(len(own)):
        own[position] = 0
    write_keys(taps, flag, count, keys)
    for key in keys[: count * KEYS_PER_TAP]:
        number = _position(threats.keys, key)
        untried += number == NO_TAP and key >> WORD >= HOOK
        if number != NO_TAP:
            for entry in range(threats.raised[number], threats.raised[number + 1], 2):
                own[threats.raised[entry]] |= threats.raised[entry + 1]
    return untried


@lean
def _energy(prices: Prices, price: float, unmet: int, unseen: int) -> float:
    rate = prices.rate * math.log(1 + unseen / prices.floor)
    return price + prices.unmet * math.log(1 + unmet) + rate


@hot
def anneal(
    control: Ints, taps: Taps, threats: Threats, prices: Prices, start: Ints, most: int, turns: int,
    seed: int,
) -> Any:  # fmt: skip
    """(flags, unmet demands, unseen samples) at the lowest energy that was met.

    Flags are given and returned as `most` taps each, padded with NO_TAP.
    """
    words, urgent, total = threats.words, threats.urgent_words, len(start) // most
    levels = len(threats.demands) // words
    flags, best, state = zeros(len(start)), zeros(len(start)), zeros(1)
    for position in range(len(start)):
        flags[position] = best[position] = start[position]
    state[0] = 1 + seed * 1_000_003 % (_MODULUS - 1)
    flag, trial, other = zeros(most + 2), zeros(most + 2), zeros(most + 2)
    ticks, short = zeros(taps.moments), zeros(len(threats.demands))
    keys, own, active, open_ = zeros(most * KEYS_PER_TAP), zeros(words), zeros(words), zeros(words)
    lowest_energy, best_unmet, best_unseen = 1e300, 0, 0
    for turn in range(turns):
        control[DONE] = turn
        if control[STOP]:
            break
        heat = prices.hottest * (prices.coldest / prices.hottest) ** (turn / turns)
        mine, count, others_price = turn % total * most, 0, 0.0
        while count < most and flags[mine + count] != NO_TAP:
            flag[count], flags[mine + count] = flags[mine + count], NO_TAP
            count += 1

        lacking = samples = 0
        count = count if _fits(taps, flag, count, flags, most) else 0

        # What the other flags leave to do: row k of `short` lacks more than k of them.
        for position in range(len(ticks)):
            ticks[position] = 0
        for position in range(len(short)):
            short[position] = threats.demands[position]
        for position in range(words):
            active[position] = threats.always[position]
        for begin in range(0, len(flags), most):
            length = 0
            while length < most and flags[begin + length] != NO_TAP:
                other[length] = flags[begin + length]
                length += 1
            others_price += _price(taps, prices, other, length, ticks, True)
            samples += threats.untried * _raise(taps, threats, other, length, keys, own)
            for position in range(words if length else 0):
                seen = _seen(threats, other, length, position) & ~own[position]
                active[position] |= own[position]
                for entry in range(position, levels * words, words):
                    above = short[entry + words] if entry + words < len(short) else 0
                    short[entry] = short[entry] & ~seen | above & seen
        for entry in range(len(short)):
            lack = _ones(short[entry] & active[entry % words])
            lacking += lack if entry % words < urgent else 0
            samples += lack if entry % words >= urgent else 0
        for position in range(words):
            open_[position] = short[position] & active[position]

        energy = 1e300
        for move in range(MOVES):
            for position in range(count):
                trial[position] = flag[position]
            length = _move(state, taps, threats.useful, trial, count) if move else count
            if not 0 <= length <= most:
                continue
            limit = energy - heat * math.log((1 + _below(state, 1 << 30)) / (1 << 30))
            price = others_price + _price(taps, prices, trial, length, ticks, False)
            unmet = lacking - _newly_seen(threats, trial, length, open_, 0, urgent)
            if price + prices.unmet * math.log(1 + unmet) > limit:
                continue
            unseen = samples
            if prices.rate:
                unseen -= _newly_seen(threats, trial, length, open_, urgent, words)
            if _energy(prices, price, unmet, unseen) > limit:
                continue
            if move and not _fits(taps, trial, length, flags, most):
                continue
            unseen += threats.untried * _raise(taps, threats, trial, length, keys, own)
            for position in range(words):
                if own[position]:
                    lack = _ones(
                        own[position] & open_[position] & _seen(threats, trial, length, position)
                    )
                    for entry in range(position, levels * words, words):
                        lack += _ones(short[entry] & own[position] & ~active[position])
                    unmet += lack if position < urgent else 0
                    unseen += lack if position >= urgent else 0
            new = _energy(prices, price, unmet, unseen)
            if new > limit:
                continue
            energy, count = new, length
            for position in range(count):
                flag[position] = trial[position]
            if energy < lowest_energy:
                lowest_energy, best_unmet, best_unseen = energy, unmet, unseen
                for position in range(len(flags)):
                    is_mine = mine <= position < mine + count
                    best[position] = flag[position - mine] if is_mine else flags[position]
        for position in range(count):
            flags[mine + position] = flag[position]
    return best, best_unmet, best_unseen
