"""What a set of faults does: the affine space of detector and observable flips that it leaves.

Each flipped probe leaves an S or S_DAG on a parity of the basis probes. Together they are a
quadratic form q mod 4, which acts as a uniformly random Z error t on the basis probes: t ranges
over the vectors with 2 t.r = q(r) for every r in the radical of q's bilinear form.

Bit vectors are arrays of words. An effect is the words of the detectors, then of the observables,
then of the probes; its first two parts are its flips.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stimtwist.support.jit import DONE, STOP, Ints, hot, lean, lowest_bit, zeros

WORD = 56  # whole bytes, and within the 63 bits that hot loops may use
# The first entries of a packed form: sizes, then where its tables start. The probes follow.
DETECTOR_WORDS, FLIP_WORDS, EFFECT_WORDS, BASIS_WORDS, _PARITIES, _KICKS, _PROBES = range(7)
SEEN = -1  # in place of a number of coins: some detector always fires
CERTAIN = -1  # in place of a number of coins: some observable always flips
FLIPS, LEADS = 8, 9  # where a workspace holds the result of `flip_space`
NO_LEAD = -1  # in place of the lowest bit of an empty row

_ROWS_AT_ONCE = 4096


def words_for(bit_count: int) -> int:
    """How many words hold this many bits."""
    return -(-bit_count // WORD)


def packed(masks: Sequence[int], words: int) -> np.ndarray:
    """One row of words for each mask."""
    data = b"".join(mask.to_bytes(7 * words, "little") for mask in masks)
    rows = np.zeros((len(masks), words, 8), np.uint8)
    rows[:, :, :7] = np.frombuffer(data, np.uint8).reshape(len(masks), words, 7)
    return rows.view("<i8")[:, :, 0].astype(np.int64)


def as_bytes(rows: np.ndarray) -> np.ndarray:
    """Rows of words as rows of little-endian bytes."""
    count, words = rows.shape
    data = np.ascontiguousarray(rows, "<i8").view(np.uint8).reshape(count, words, 8)
    return data[:, :, :7].reshape(count, 7 * words)


def packed_sparsely(masks: Sequence[int]) -> np.ndarray:
    """A table for `add_row`: where each mask starts, then (position, word) for nonzero words."""
    words = words_for(max(masks, default=0).bit_length())
    sizes, pairs = [np.array([len(masks) + 1])], []
    for start in range(0, len(masks), _ROWS_AT_ONCE):
        rows = packed(masks[start : start + _ROWS_AT_ONCE], words)
        where = np.nonzero(rows)
        sizes.append(2 * np.count_nonzero(rows, axis=1))
        pairs.append(np.column_stack([where[1], rows[where]]).ravel())
    return np.concatenate([np.cumsum(np.concatenate(sizes)), *pairs]).astype(np.int64)


def packed_form(
    detector_words: int, flip_words: int, parities: list[int], powers: list[int], kicks: list[int]
) -> np.ndarray:
    """A flip of probe j leaves S^powers[j] on parities[j]; Z on basis probe k flips kicks[k]."""
    numbers = {parity: number for number, parity in enumerate(dict.fromkeys(parities))}
    probes = [4 * numbers[p] + power % 4 for p, power in zip(parities, powers, strict=True)]
    basis_words = words_for(len(kicks))
    table = packed(list(numbers), basis_words).ravel()
    start = _PROBES + len(probes)
    sizes = [detector_words, flip_words, flip_words + words_for(len(probes)), basis_words]
    head = np.array([*sizes, start, start + len(table), *probes], np.int64)
    return np.concatenate([head, table, packed(kicks, flip_words).ravel()])


@lean
def odd(word: int) -> int:
    """1 if the word has an odd number of set bits, else 0."""
    for shift in (32, 16, 8, 4, 2, 1):
        word ^= word >> shift
    return word & 1


@lean
def add_row(table: Ints, row: int, vector: Ints) -> None:
    """XORs one mask of a sparse table into a vector."""
    for entry in range(table[row], table[row + 1], 2):
        vector[table[entry]] ^= table[entry + 1]


@hot
def workspace(form: Ints, spare_rows: int = 0) -> Any:
    """The arrays that `flip_space` works in, with room for the caller to add rows of flips."""
    probes, size = form[_PARITIES] - _PROBES, form[BASIS_WORDS] * WORD
    return (
        zeros(probes),
        zeros(probes),
        zeros(size),
        zeros(size * 2 * form[BASIS_WORDS]),
        zeros(size),
        zeros(form[BASIS_WORDS]),
        zeros(size),
        zeros(form[BASIS_WORDS]),
        zeros((size + spare_rows + 1) * form[FLIP_WORDS]),
        zeros(size + spare_rows + 1),
    )


@hot
def _build(form: Ints, effect: Ints, space: Any) -> None:
    """The form that the effect leaves: its value and its bilinear row on each basis vector."""
    powers, touched, values, rows, _, support, _, offset, _, _ = space
    words, flip_words = form[BASIS_WORDS], form[FLIP_WORDS]
    count = 0
    for position in range(flip_words, form[EFFECT_WORDS]):
        word = effect[position]
        while word:
            probe = form[_PROBES + (position - flip_words) * WORD + lowest_bit(word)]
            word &= word - 1
            if not powers[probe >> 2]:
                touched[count] = probe >> 2
                count += 1
            powers[probe >> 2] += probe & 3
    for position in range(words):
        support[position] = offset[position] = 0
    for index in range(count):
        power, parity = powers[touched[index]] & 3, form[_PARITIES] + touched[index] * words
        powers[touched[index]] = 0
        for position in range(words if power else 0):
            word = form[parity + position]
            if power == 2:
                offset[position] ^= word
                continue
            while word:
                bit, variable = word & -word, position * WORD + lowest_bit(word)
                word ^= bit
                row = 2 * words * variable  # The row is followed by the vector that it belongs to.
                if not support[position] & bit:
                    support[position] |= bit
                    values[variable] = 0
                    for other in range(2 * words):
                        rows[row + other] = 0
                    rows[row + words + position] = bit
                values[variable] += power
                for other in range(words):
                    rows[row + other] ^= form[parity + other]


@hot
def _spread(form: Ints, effect: Ints, space: Any) -> int:
    """Finds the Z errors: `offset` plus any sum of the `rows` at `spanning`. Counts those rows."""
    _build(form, effect, space)
    _, _, values, rows, pivots, support, spanning, offset, _, _ = space
    words, rank = form[BASIS_WORDS], 0
    for position in range(words):
        word = support[position]
        while word:
            bit, variable = word & -word, position * WORD + lowest_bit(word)
            word ^= bit
            row, lead = 2 * words * variable, 0
            while lead < words:
                if not rows[row + lead]:
                    lead += 1
                    continue
                column = lead * WORD + lowest_bit(rows[row + lead])
                if not pivots[column]:
                    pivots[column] = variable + 1
                    spanning[rank] = column
                    rank += 1
                    break
                pivot, overlap = 2 * words * (pivots[column] - 1), 0
                for other in range(lead, words):
                    overlap ^= rows[pivot + other] & rows[row + words + other]
                value = values[variable] + values[pivots[column] - 1] + 2 * odd(overlap)
                values[variable] = value & 3
                for other in range(lead, 2 * words):
                    rows[row + other] ^= rows[pivot + other]
            if lead == words and values[variable] & 2:
                offset[position] ^= bit
    for index in range(rank):
        column = spanning[index]
        spanning[index] = 2 * words * (pivots[column] - 1)
        pivots[column] = 0
    return rank


@lean
def _add_kicks(form: Ints, errors: Ints, start: int, flips: Ints, target: int) -> None:
    """XORs what the Z errors at errors[start:] flip into flips[target:]."""
    flip_words = form[FLIP_WORDS]
    for position in range(form[BASIS_WORDS]):
        word = errors[start + position]
        while word:
            kick = form[_KICKS] + (position * WORD + lowest_bit(word)) * flip_words
            word &= word - 1
            for other in range(flip_words):
                flips[target + other] ^= form[kick + other]


@lean
def reduce_row(rows: Ints, row: int, leads: Ints, count: int, words: int) -> int:
    """Clears the leads of the first `count` rows from a row. Gives its lowest bit, or NO_LEAD."""
    start = row * words
    for index in range(count):
        first = leads[index] // WORD
        if rows[start + first] >> leads[index] % WORD & 1:
            for position in range(first, words):
                rows[start + position] ^= rows[index * words + position]
    for position in range(words):
        if rows[start + position]:
            return position * WORD + lowest_bit(rows[start + position])
    return NO_LEAD


@hot
def flip_space(form: Ints, effect: Ints, space: Any) -> int:
    """Leaves the effect's affine space of flips in `space[FLIPS]`, and counts its directions.

    The directions come first, FLIP_WORDS words each, and then the offset. `space[LEADS]` holds the
    lowest bit of each of these rows, or NO_LEAD. No row has the lead of an earlier one.
    """
    rank = _spread(form, effect, space)
    _, _, _, rows, _, _, spanning, offset, flips, leads = space
    words, count = form[FLIP_WORDS], 0
    for index in range(rank):
        for position in range(words):
            flips[count * words + position] = 0
        _add_kicks(form, rows, spanning[index], flips, count * words)
        leads[count] = reduce_row(flips, count, leads, count, words)
        count += leads[count] != NO_LEAD
    for position in range(words):
        flips[count * words + position] = effect[position]
    _add_kicks(form, offset, 0, flips, count * words)
    leads[count] = reduce_row(flips, count, leads, count, words)
    return count


@lean
def coins_of(form: Ints, leads: Ints, count: int) -> tuple[int, int]:
    """The first two answers of `weigh`, from the leads that `flip_space` leaves."""
    first_observable, silent = form[DETECTOR_WORDS] * WORD, 0
    for index in range(count):
        silent += leads[index] < first_observable
    if leads[count] == NO_LEAD:
        return silent, count - silent
    return (SEEN, count - silent) if leads[count] < first_observable else (silent, CERTAIN)


@hot
def weigh(form: Ints, effect: Ints, space: Any) -> tuple[int, int, int]:
    """(a, b, steps): all detectors are silent with chance 2^-a, and then all observables with 2^-b.

    a may be SEEN, and b CERTAIN. The effect is harmful if a is not SEEN and b is not 0.
    """
    count = flip_space(form, effect, space)
    silent, clean = coins_of(form, space[LEADS], count)
    return silent, clean, (count + 1) * (count + 16) * (form[FLIP_WORDS] + form[BASIS_WORDS])


@hot
def error_chance(silent: int, clean: int) -> float:
    """The chance of an unseen error, from the answer of `weigh`. It is 0 only if it truly is."""
    if silent == SEEN:
        return 0.0
    return 0.5 ** min(silent, 1000) * (1.0 if clean == CERTAIN else 1 - 0.5**clean)


@lean
def sum_of(effects: Ints, members: Ints, start: int, end: int, effect: Ints) -> None:
    """Sets `effect` to the sum of the effects members[start:end]."""
    for position in range(len(effect)):
        effect[position] = 0
    for entry in range(start, end):
        add_row(effects, members[entry], effect)


@hot
def weigh_sets(control: Ints, form: Ints, effects: Ints, starts: Ints, members: Ints) -> Any:
    """`weigh` for each set of effects; set k is members[starts[k]:starts[k + 1]]."""
    count = len(starts) - 1
    silent, clean = zeros(count), zeros(count)
    effect, space = zeros(form[EFFECT_WORDS]), workspace(form)
    for number in range(count):
        if control[STOP]:
            break
        sum_of(effects, members, starts[number], starts[number + 1], effect)
        silent[number], clean[number], _ = weigh(form, effect, space)
        control[DONE] = number + 1
    return silent, clean


@hot
def sample_sets(
    control: Ints, form: Ints, effects: Ints, starts: Ints, members: Ints, coins: Ints
) -> Ints:
    """The flips of one shot for each set of effects. Each takes BASIS_WORDS random words."""
    words, flip_words = form[BASIS_WORDS], form[FLIP_WORDS]
    flips = zeros((len(starts) - 1) * flip_words)
    effect, space = zeros(form[EFFECT_WORDS]), workspace(form)
    _, _, _, rows, _, _, spanning, errors, _, _ = space
    for number in range(len(starts) - 1):
        if control[STOP]:
            break
        if starts[number] == starts[number + 1]:
            continue
        sum_of(effects, members, starts[number], starts[number + 1], effect)
        shifted = 0
        for position in range(flip_words, len(effect)):
            shifted |= effect[position]
        for position in range(flip_words):
            flips[number * flip_words + position] = effect[position]
        if shifted:
            for index in range(_spread(form, effect, space)):
                if coins[number * words + index // WORD] >> index % WORD & 1:
                    for position in range(words):
                        errors[position] ^= rows[spanning[index] + position]
            _add_kicks(form, errors, 0, flips, number * flip_words)
    return flips
