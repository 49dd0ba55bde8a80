"""The hot loop of the exhaustive search: sets of faults, grown along what still shows them.

Every step names a short list of faults of which any harmful superset must hold one:

- While the syndrome is not empty, those that flip one of its bits.
- Once it is, the set leaves an affine space of flips. If that holds no unseen error, some parity
  of detectors and the observable is fixed at the wrong value: an obstacle.
  Then, those that reach the obstacle.

A fault that has had its turn in a list is banned for the later turns, so few sets come up twice.
Faults are chosen by family, whose classes differ only in flips that the syndrome does not show.
Its class is chosen only once no obstacle holds for all the choices.

A list of lists is one array: where each list starts and ends in it, and then the items.
"""

from typing import Any

from stimtwist.faults.quadratic import (
    DETECTOR_WORDS,
    EFFECT_WORDS,
    FLIP_WORDS,
    FLIPS,
    LEADS,
    NO_LEAD,
    SEEN,
    WORD,
    add_row,
    coins_of,
    flip_space,
    odd,
    reduce_row,
    sum_of,
    workspace,
)
from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, lean, lowest_bit, zeros

NO_CLASS = -1  # pads a set that is smaller than the size searched

# Work is counted in steps of very roughly a nanosecond, so that results do not depend on a clock.
_GLANCE, _MOVE, _WEIGHING = 6, 60, 500
_TRIAL = 100_000_000  # after this many steps, the total is projected
_OBSTACLES = 6  # kept for each set
_EMPTY = -1  # a slot of the hash table


@hot
def _table(hashes: Ints) -> Any:
    """Open addressing: the hash in each slot, its first family, and the next of each family."""
    size = 4
    while size < 8 * len(hashes):
        size *= 2
    keys, firsts, nexts = zeros(size), zeros(size), zeros(len(hashes))
    for slot in range(size):
        keys[slot] = firsts[slot] = _EMPTY
    for family in range(len(hashes)):
        slot = _slot(keys, hashes[family])
        keys[slot], nexts[family], firsts[slot] = hashes[family], firsts[slot], family
    return keys, firsts, nexts


@lean
def _slot(keys: Ints, key: int) -> int:
    slot = key & len(keys) - 1
    while keys[slot] != _EMPTY and keys[slot] != key:
        slot = slot + 1 & len(keys) - 1
    return slot


@lean
def _rarest(syndrome: Ints, flipping: Ints) -> tuple[int, int]:
    """The bit of the syndrome that the fewest families flip, and the syndrome's weight."""
    best, fewest, weight = NO_LEAD, 1 << 60, 0
    for position in range(len(syndrome)):
        word = syndrome[position]
        while word:
            column = position * WORD + lowest_bit(word)
            word &= word - 1
            weight += 1
            if flipping[column + 1] - flipping[column] < fewest:
                best, fewest = column, flipping[column + 1] - flipping[column]
    return best, weight


@hot
def _obstacles(
    form: Ints,
    space: Any,
    count: int,
    observable: int,
    lists: Ints,
    parities: Ints,
    out: Ints,
    depth: int,
) -> int:
    """Writes the number of obstacles of a harmless flip space, and then each as an effect.

    An obstacle holds its detectors, and the probes on which a Z error flips their parity. Gives
    the start in `out` of the one that the fewest families of `lists` reach.
    """
    rows, leads, words = space[FLIPS], space[LEADS], form[FLIP_WORDS]
    detector_words, offset = form[DETECTOR_WORDS], count * form[FLIP_WORDS]
    start = depth * (_OBSTACLES * form[EFFECT_WORDS] + 1)
    is_fixed = True
    for index in range(count):
        is_fixed = is_fixed and leads[index] < detector_words * WORD
    found, best, fewest = 0, 0, 1 << 60
    for position in range(words):
        wrong = rows[offset + position]
        if position >= detector_words:
            wrong = ~wrong & 1 << observable % WORD
            wrong = wrong if is_fixed and position == observable // WORD else 0
        while wrong and found < _OBSTACLES:
            row = start + 1 + found * form[EFFECT_WORDS]
            for other in range(form[EFFECT_WORDS]):
                out[row + other] = 0
            families = 0
            for index in range(count, -1, -1):  # Makes the parity blind to each direction.
                column, overlap = position * WORD + lowest_bit(wrong), 1
                if index < count:
                    column, overlap = leads[index], 0
                    for other in range(words):
                        overlap ^= rows[index * words + other] & out[row + other]
                if overlap and odd(overlap):
                    for entry in range(parities[column], parities[column + 1], 2):
                        out[row + parities[entry]] ^= parities[entry + 1]
                    families += lists[column + 1] - lists[column]
            if families < fewest:
                best, fewest = row, families
            wrong &= wrong - 1
            found += 1
    out[start] = found
    return best


@lean
def _reach_all(
    form: Ints, reach: Ints, families: Ints, begin: int, end: int, net: Ints, obstacles: Ints
) -> bool:
    """Whether families[begin:end] together reach every obstacle of the set before them.

    Their flips are united, since their classes are still open. Their shifts may cancel.
    """
    for position in range(begin, end):
        for entry in range(reach[families[position]], reach[families[position] + 1], 2):
            if reach[entry] < form[FLIP_WORDS]:
                net[reach[entry]] |= reach[entry + 1]
            else:
                net[reach[entry]] ^= reach[entry + 1]
    reached, words = 1, form[EFFECT_WORDS]
    row = begin * (_OBSTACLES * words + 1)
    for number in range(obstacles[row]):
        reached = 0
        for position in range(begin, end):
            for entry in range(reach[families[position]], reach[families[position] + 1], 2):
                reached |= net[reach[entry]] & obstacles[row + 1 + number * words + reach[entry]]
        if not reached:
            break
    for position in range(begin, end):
        for entry in range(reach[families[position]], reach[families[position] + 1], 2):
            net[reach[entry]] = 0
    return reached != 0


@lean
def _next_classes(starts: Ints, families: Ints, classes: Ints, begin: int, end: int) -> bool:
    """Steps through the classes of families[begin:end] like an odometer. False after the last."""
    for position in range(begin, end):
        classes[position] += 1
        if classes[position] < starts[families[position] + 1]:
            return True
        classes[position] = starts[families[position]]
    return False


@lean
def _repeats(classes: Ints, end: int) -> bool:
    for position in range(end):
        for earlier in range(position):
            if classes[earlier] == classes[position]:
                return True
    return False


@hot
def _widen(
    form: Ints, space: Any, count: int, differences: Ints, spanning: Ints, family: int
) -> int:
    """Widens a flip space to hold every class of one of its families. Counts its directions."""
    rows, leads, words = space[FLIPS], space[LEADS], form[FLIP_WORDS]
    for index in range(spanning[family], spanning[family + 1]):
        row, spare = count * words, (count + 1) * words
        for position in range(words):  # The offset moves down, and a direction takes its row.
            rows[spare + position], rows[row + position] = rows[row + position], 0
        for entry in range(differences[spanning[index]], differences[spanning[index] + 1], 2):
            rows[row + differences[entry]] = differences[entry + 1]
        leads[count] = reduce_row(rows, count, leads, count, words)
        if leads[count] != NO_LEAD:
            count += 1
        else:
            for position in range(words):
                rows[row + position] = rows[spare + position]
    leads[count] = reduce_row(rows, count, leads, count, words)
    return count


@hot
def _noted(found: Ints, used: int, classes: Ints, end: int, silent: int, clean: int) -> Ints:
    """The list of harmful sets, with classes[:end] added at `used`."""
    size = len(classes)
    if used == len(found):
        found = grown(found, 2 * used + size + 2)
    for position in range(size):
        found[used + position] = classes[position] if position < end else NO_CLASS
    found[used + size], found[used + size + 1] = silent, clean
    return found


@hot
def grow(
    control: Ints,
    form: Ints,
    effects: Ints,
    starts: Ints,
    syndromes: Ints,
    hashes: Ints,
    reach: Ints,
    parities: Ints,
    differences: Ints,
    spanning: Ints,
    flipping: Ints,
    reaching: Ints,
    unseen_reaching: Ints,
    observables: Ints,
    heaviest: int,
    size: int,
    budget: int,
    hope: int,
    most_sets: int,
) -> Any:
    """(harmful sets, steps, first families done, whether that was all).

    Finds every harmful set of up to `size` classes that holds no smaller one, and maybe others.
    Each is followed by the two numbers that `weigh` gives. `ExhaustiveSearch` makes the tables.
    It stops after `budget` steps, or once the work so far projects too much for all first families:
    more than `hope` at the start, which falls to `budget` at the end.
    """
    total_families, words = len(hashes), form[FLIP_WORDS]
    keys, firsts, nexts = _table(hashes)
    longest = roots = 0
    for family in range(total_families):
        longest = max(longest, spanning[family + 1] - spanning[family])
    for observable in observables:
        roots += reaching[observable + 1] - reaching[observable]
    effect, space = zeros(form[EFFECT_WORDS]), workspace(form, size * longest + 1)
    rows, leads = space[FLIPS], space[LEADS]
    syndrome, offset, net = zeros(form[DETECTOR_WORDS]), zeros(words), zeros(len(effect))
    # By depth: the choice made there, the list that it comes from, and the obstacles.
    families, classes = zeros(size), zeros(size)
    options, cursors, ends = zeros(size * total_families), zeros(size), zeros(size)
    obstacles = zeros(size * (_OBSTACLES * len(effect) + 1))
    closed_at = zeros(size + 1)  # the last depth so far at which the syndrome was empty
    chosen_to = zeros(size + 1)  # classes are chosen for the families before this depth
    banned, listed = zeros(total_families), zeros(total_families)
    found, used, steps, done, stamp, total = zeros(0), 0, 0, 0, 0, 0

    for observable in observables:
        depth, entering = 0, True
        while depth >= 0:
            allowed = hope - (hope - budget) // max(roots, 1) * done
            hopeless = steps > _TRIAL and steps // (done + 1) > allowed // max(roots, 1)
            if control[STOP] or steps > budget or hopeless or used >= most_sets * (size + 2):
                return found[:used], steps, done, False
            steps += _MOVE
            left, base = size - depth, depth * total_families
            begin = chosen_to[depth - 1] if depth else 0

            if not entering and left and cursors[depth] < ends[depth]:  # Takes the next family.
                family = families[depth] = options[cursors[depth]]
                classes[depth] = starts[family]
                if left > 1 or _reach_all(
                    form, reach, families, closed_at[depth], size, net, obstacles
                ):
                    add_row(syndromes, family, syndrome)
                    total ^= hashes[family]
                    depth, entering = depth + 1, True
                else:
                    cursors[depth] += 1
                continue

            if not entering:  # The list is used up: on to the next classes, or else back.
                for entry in range(base, ends[depth] if left else base):
                    banned[options[entry]] = 0
                if not _next_classes(starts, families, classes, begin, chosen_to[depth]):
                    depth -= 1
                    if depth >= 0:
                        add_row(syndromes, families[depth], syndrome)
                        total ^= hashes[families[depth]]
                        banned[families[depth]] = 1
                        cursors[depth] += 1
                        done += depth == 0
                        control[DONE] = done
                    continue
            else:
                chosen_to[depth] = begin
            is_new, entering, end = entering, False, base
            if left:
                cursors[depth] = ends[depth] = base

            column, weight = _rarest(syndrome, flipping)
            steps += len(syndrome) + _GLANCE * weight
            if weight:  # Lists the families that may clear the syndrome.
                closed_at[depth] = closed_at[depth - 1]
                if weight > left * heaviest:
                    continue
                if left == 1:
                    family = firsts[_slot(keys, total)]
                    while family != _EMPTY:
                        options[end] = family
                        end += not banned[family]
                        family = nexts[family]
                else:
                    steps += _GLANCE * (flipping[column + 1] - flipping[column])
                    for entry in range(flipping[column], flipping[column + 1]):
                        family = flipping[entry]
                        rest = total ^ hashes[family]
                        if left == 2 and rest and keys[_slot(keys, rest)] == _EMPTY:
                            continue
                        if not banned[family]:
                            options[end] = family
                            end += 1
                ends[depth] = end
                continue

            # Weighs the set: at first all choices of its open classes at once, which may suffice.
            closed_at[depth] = depth
            sum_of(effects, classes, 0, depth, effect)
            count = exact = flip_space(form, effect, space)
            for position in range(words):
                offset[position] = rows[count * words + position]
            for position in range(begin, depth if is_new else begin):
                count = _widen(form, space, count, differences, spanning, families[position])
            steps += _WEIGHING + 10 * len(effect) + count * (200 + 12 * words)
            silent, clean = coins_of(form, leads, count)
            if is_new and silent != SEEN and clean:
                count, chosen_to[depth] = exact, depth if left else begin
                while True:  # The choices share the directions. Only a full set tries all here.
                    steps += _MOVE + 2 * (words + count)
                    row = count * words
                    for position in range(words):
                        rows[row + position] = offset[position]
                    for position in range(begin, depth):
                        chosen = classes[position]
                        for entry in range(differences[chosen], differences[chosen + 1], 2):
                            rows[row + differences[entry]] ^= differences[entry + 1]
                    leads[count] = reduce_row(rows, count, leads, count, words)
                    silent, clean = coins_of(form, leads, count)
                    if left or control[STOP] or steps > budget:
                        break
                    if silent != SEEN and clean and not _repeats(classes, size):
                        found = _noted(found, used, classes, size, silent, clean)
                        used += size + 2
                    if not _next_classes(starts, families, classes, begin, size):
                        break
            if not left or _repeats(classes, chosen_to[depth]):
                continue
            if silent != SEEN and clean:
                found = _noted(found, used, classes, depth, silent, clean)
                used += size + 2
                continue
            does_something = count
            for word in effect:
                does_something |= word
            if depth and not does_something:
                continue

            lists = unseen_reaching if left == 1 else reaching  # Lists those at an obstacle.
            best = _obstacles(form, space, count, observable, lists, parities, obstacles, depth)
            stamp += 1
            for position in range(words):
                word = obstacles[best + position]
                while word:
                    column = position * WORD + lowest_bit(word)
                    word &= word - 1
                    steps += _GLANCE * (lists[column + 1] - lists[column])
                    for entry in range(lists[column], lists[column + 1]):
                        family = lists[entry]
                        if not banned[family] and listed[family] != stamp:
                            listed[family], options[end] = stamp, family
                            end += 1
            ends[depth] = end
    return found[:used], steps, done, True
