"""Hot loops that find the Z errors which a shift leaves, on just the variables that it touches.

The shifted gates leave a quadratic form q mod 4 on the variables v. It acts as the Z error t with
chance |sum_v i^q(v) (-1)^(t.v)|^2. Summing out one variable, or two neighbours, leaves a form of
the same kind on the rest, and only their neighbours change. Their own errors are fair coins, but
for a variable with no neighbour and an even power, whose error is fixed.

`form` is `Leftovers.form`, and `space` a `workspace`. A matrix has a row of words for each touched
variable: its neighbours, and itself if its power is odd. A parity of those variables is a stretch
of `pairs`, which holds positions of words and their masks in turn.
"""

from typing import Any

from stimtwist.faults.quadratic import CERTAIN, SEEN, WORD
from stimtwist.support.jit import Ints, grown, hot, lean, lowest_bit, zeros

PATTERNS = 8  # the sets of flipped legs that a gate can have, and a mark for a listed gate
# A rule has two bits for the power of S on each leg, then a bit for CZ on each of these pairs.
LEG_PAIRS = ((0, 1), (0, 2), (1, 2))
FIRST_PAIR_BIT = 6
_ERROR, _RANDOM = 2, 1  # the bits of a variable's power once it is summed out


@hot
def workspace(form: Any, variable_count: int) -> Any:
    """(patterns, touched gates, 1 + local numbers, touched variables, powers, pairs, alive)."""
    gates = len(form[1])
    return (
        zeros(gates),
        zeros(gates),
        zeros(variable_count),
        zeros(variable_count),
        zeros(variable_count),
        zeros(6 * variable_count + 8),
        zeros(variable_count // WORD + 1),
    )


@lean
def add_shift(form: Any, space: Any, probes: Ints, start: int, end: int, gates: int) -> int:
    """Flips probes[start:end]. Takes and returns the number of gates touched so far."""
    legs, patterns, touched = form[0], space[0], space[1]
    for entry in range(start, end):
        leg = legs[probes[entry]]
        pattern = patterns[leg >> 2]
        touched[gates] = leg >> 2
        gates += pattern == 0
        patterns[leg >> 2] = (pattern | PATTERNS) ^ 1 << (leg & 3)
    return gates


@lean
def legs_in(rule: int) -> int:
    """The mask of the legs on which a rule leaves anything."""
    ab, ac, bc = rule >> 6 & 1, rule >> 7 & 1, rule >> 8 & 1
    powered = rule | rule >> 1
    return (
        (powered & 1 | ab | ac)
        | (powered >> 2 & 1 | ab | bc) << 1
        | (powered >> 4 & 1 | ac | bc) << 2
    )


@lean
def _cross(
    matrix: Ints, words: int, space: Any, start: int, end: int, other: int, stop: int, power: int
) -> None:
    """Adds the parity pairs[other:stop] to the rows of pairs[start:end], and a power to each."""
    powers, pairs = space[4], space[5]
    for entry in range(start, end, 2):
        position, word = pairs[entry], pairs[entry + 1]
        while word:
            bit, variable = word & -word, position * WORD + lowest_bit(word)
            word ^= bit
            total = power
            for added in range(other, stop, 2):
                matrix[variable * words + pairs[added]] ^= pairs[added + 1]
                total += (pairs[added] == position) & (pairs[added + 1] & bit != 0)
            powers[variable] += total


@lean
def _add_power(matrix: Ints, words: int, space: Any, start: int, end: int, power: int) -> None:
    """Applies a power of S to a parity."""
    if power & 3:
        stop = end if power & 1 else start
        _cross(matrix, words, space, start, end, start, stop, power & 2)


@lean
def _add_cz(matrix: Ints, words: int, space: Any, a: int, a_end: int, b: int, b_end: int) -> None:
    """Applies CZ to two parities."""
    _cross(matrix, words, space, a, a_end, b, b_end, 0)
    _cross(matrix, words, space, b, b_end, a, a_end, 0)


@lean
def _number_variables(form: Any, space: Any, gates: int) -> int:
    """Lists the variables on which the touched gates leave anything, and counts them."""
    _, firsts, rules, starts, variables = form
    patterns, touched, numbers, names, powers, _, _ = space
    count = 0
    for index in range(gates):
        gate = touched[index]
        legs = legs_in(rules[PATTERNS * (gate - 1) + patterns[gate]])
        while legs:
            probe = firsts[gate] + lowest_bit(legs)
            legs &= legs - 1
            for entry in range(starts[probe], starts[probe + 1]):
                if not numbers[variables[entry]]:
                    names[count], powers[count] = variables[entry], 0
                    count += 1
                    numbers[variables[entry]] = count
    return count


@lean
def _clear(space: Any, gates: int, count: int) -> None:
    patterns, touched, numbers, names, _, _, _ = space
    for index in range(gates):
        patterns[touched[index]] = 0
    for variable in range(count):
        numbers[names[variable]] = 0


@lean
def touched_variables(form: Any, space: Any, gates: int) -> int:
    """Lists in `space` the variables that the shift touches, and counts them. Clears the shift."""
    count = _number_variables(form, space, gates)
    _clear(space, gates, count)
    return count


@lean
def _leg_parity(form: Any, space: Any, probe: int, end: int) -> int:
    """Writes a probe's parity at pairs[end:], and returns where it ends."""
    starts, variables, numbers, pairs = form[3], form[4], space[2], space[5]
    for entry in range(starts[probe], starts[probe + 1]):
        number = numbers[variables[entry]] - 1
        pairs[end], pairs[end + 1] = number // WORD, 1 << number % WORD
        end += 2
    return end


@hot
def build(form: Any, space: Any, gates: int) -> tuple[Ints, int]:
    """The matrix of what the touched gates leave, and its number of variables. Clears the shift."""
    firsts, rules, patterns, touched = form[1], form[2], space[0], space[1]
    count = _number_variables(form, space, gates)
    words = count // WORD + 1
    matrix = zeros(count * words)
    for index in range(gates):
        gate = touched[index]
        rule = rules[PATTERNS * (gate - 1) + patterns[gate]]
        legs = legs_in(rule)
        b = _leg_parity(form, space, firsts[gate], 0) if legs & 1 else 0
        c = _leg_parity(form, space, firsts[gate] + 1, b) if legs & 2 else b
        end = _leg_parity(form, space, firsts[gate] + 2, c) if legs & 4 else c
        _add_power(matrix, words, space, 0, b, rule)
        _add_power(matrix, words, space, b, c, rule >> 2)
        _add_power(matrix, words, space, c, end, rule >> 4)
        if rule >> FIRST_PAIR_BIT & 1:
            _add_cz(matrix, words, space, 0, b, b, c)
        if rule >> FIRST_PAIR_BIT & 2:
            _add_cz(matrix, words, space, 0, b, c, end)
        if rule >> FIRST_PAIR_BIT & 4:
            _add_cz(matrix, words, space, b, c, c, end)
    _clear(space, gates, count)
    return matrix, count


@lean
def _neighbours(matrix: Ints, words: int, space: Any, variable: int, first: int, end: int) -> int:
    """Writes the living neighbours from word `first` on at pairs[end:]. Returns where they end."""
    pairs, alive = space[5], space[6]
    for position in range(first, words):
        word = matrix[variable * words + position] & alive[position]
        pairs[end], pairs[end + 1] = position, word
        end += 2 * (word != 0)
    return end


@lean
def sum_out(matrix: Ints, count: int, space: Any, coins: Ints, first_coin: int) -> None:
    """Draws one Z error, for `has_error`. Reads count // WORD + 1 words of coins."""
    powers, pairs, alive = space[4], space[5], space[6]
    words = count // WORD + 1
    for position in range(words):
        alive[position] = (1 << min(WORD, count - position * WORD)) - 1
    for position in range(words):
        while alive[position]:
            place = lowest_bit(alive[position])
            alive[position] &= alive[position] - 1
            variable = position * WORD + place
            end = _neighbours(matrix, words, space, variable, position, 0)
            if not (end or powers[variable] & 1):
                continue
            error = _ERROR * (coins[first_coin + position] >> place & 1)
            power = powers[variable] + error
            powers[variable] = error | _RANDOM
            if power & 1:
                _add_power(matrix, words, space, 0, end, -power)
                continue
            # The sum over this variable fixes its first neighbour, given the other ones.
            place = lowest_bit(pairs[1])
            partner = pairs[0] * WORD + place
            pairs[1] ^= 1 << place
            alive[pairs[0]] ^= 1 << place
            stop = _neighbours(matrix, words, space, partner, position, end)
            error = _ERROR * (coins[first_coin + pairs[0]] >> place & 1)
            its_power = powers[partner] + error
            powers[partner] = error | _RANDOM
            if its_power & 1:
                _add_power(matrix, words, space, 0, end, its_power + (power & 2))
                its_power = 0
            _cross(matrix, words, space, 0, end, end, stop, its_power & 2)
            _cross(matrix, words, space, end, stop, 0, end, power & 2)


@lean
def has_error(space: Any, variable: int) -> int:
    """1 if `sum_out` drew a Z error on this touched variable, else 0."""
    return space[4][variable] >> 1 & 1


@hot
def _solved(form: Any, space: Any, gates: int) -> tuple[Ints, int]:
    """Like `build`, and finds one error. The rows of the random variables lead to the others."""
    matrix, count = build(form, space, gates)
    sum_out(grown(matrix, len(matrix)), count, space, zeros(count // WORD + 1), 0)
    return matrix, count


@hot
def write_space(
    form: Any, space: Any, gates: int, flip_count: int, out: Ints, end: int
) -> tuple[Ints, int, int]:
    """Appends the affine space of flips to out[:end]. Returns those and the count of directions.

    It is written as pairs of a flip and its vector: 0 for the offset, then the directions from 1.
    """
    matrix, count = _solved(form, space, gates)
    names, powers = space[3], space[4]
    words, directions = count // WORD + 1, 0
    for variable in range(-1, count):
        if variable >= 0 and not powers[variable] & _RANDOM:
            continue
        if end + 2 * count > len(out):
            out = grown(out, 2 * (end + count))
        start = end
        for other in range(count if variable < 0 else 0):
            out[end], out[end + 1] = names[other], 0
            end += 2 * (has_error(space, other) & (names[other] < flip_count))
        for position in range(0 if variable < 0 else words):
            word = matrix[variable * words + position]
            while word:
                out[end], out[end + 1] = names[position * WORD + lowest_bit(word)], directions + 1
                word &= word - 1
                end += 2 * (out[end] < flip_count)
        directions += variable >= 0 and end > start
    return out, end, directions


@hot
def weigh(
    form: Any, space: Any, gates: int, sizes: tuple[int, int], flips: Ints, start: int, end: int
) -> tuple[int, int]:
    """As `quadratic.weigh`, for the shift with flips[start:end]. `sizes`: detectors and flips."""
    matrix, count = _solved(form, space, gates)
    _, _, numbers, names, powers, pivots, _ = space
    words = count // WORD + 1
    matrix = grown(matrix, (count + 3) * words)
    offset, detectors, observables = count * words, (count + 1) * words, (count + 2) * words
    for variable in range(count):
        position, place = variable // WORD, variable % WORD
        numbers[names[variable]] = variable + 1
        matrix[offset + position] |= has_error(space, variable) << place
        if names[variable] < sizes[1]:
            matrix[(detectors if names[variable] < sizes[0] else observables) + position] |= (
                1 << place
            )
    is_seen = is_certain = False
    for entry in range(start, end):
        variable = numbers[flips[entry]] - 1
        if variable >= 0:
            matrix[offset + variable // WORD] ^= 1 << variable % WORD
        elif flips[entry] < sizes[0]:
            is_seen = True
        else:
            is_certain = True
    for variable in range(count):
        numbers[names[variable]] = 0
    silent = clean = 0
    for variable in range(0 if is_seen else count + 1):  # the directions, and last the offset
        if variable < count and not powers[variable] & _RANDOM:
            continue
        row, kept = variable * words, 3 * (silent + clean)
        for entry in range(0, kept, 3):
            if matrix[row + pivots[entry + 1]] & pivots[entry + 2]:
                for position in range(words):
                    matrix[row + position] ^= matrix[pivots[entry] + position]
        for index in range(2 * words):  # A detector leads if there is one, else an observable.
            word = matrix[row + index % words] & matrix[detectors + index]
            if word and variable == count:
                is_seen, is_certain = index < words, True
                break
            if word:
                pivots[kept], pivots[kept + 1], pivots[kept + 2] = row, index % words, word & -word
                silent += index < words
                clean += index >= words
                break
    return SEEN if is_seen else silent, CERTAIN if is_certain else clean
