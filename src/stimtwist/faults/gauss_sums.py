"""Hot loops that find the Z errors which a shift leaves, on just the variables that it touches.

The shifted gates leave a quadratic form q mod 4 on the variables v. It acts as the Z error t with
chance |sum_v i^q(v) (-1)^(t.v)|^2. Summing out one variable, or two neighbours, leaves a form of
the same kind on the rest, in which only their neighbours have changed. Their own errors are fair
coins, but for a variable with no neighbour and an even power of S, whose error is fixed.

A form is the `powers` of a workspace and a matrix, which has a row of words for each touched
variable: its neighbours by CZ, and itself if its power is odd.
"""

from typing import NamedTuple

from stimtwist.faults.quadratic import CERTAIN, SEEN, WORD
from stimtwist.support.jit import Ints, grown, hot, lean, lowest_bit, zeros

PATTERNS = 8  # the sets of flipped legs that a gate can have; also the mark of a listed gate
# A rule has two bits for the power of S on each leg, then a bit for CZ on each of these pairs.
LEG_PAIRS = ((0, 1), (0, 2), (1, 2))
FIRST_PAIR_BIT = 6
_ERROR, _RANDOM = 2, 1  # the bits of a variable's power once it is summed out


class Gates(NamedTuple):
    """The non-Clifford gates of a circuit."""

    legs: Ints  # by probe: 4 * gate + leg
    first_probes: Ints  # by gate
    rules: Ints  # at PATTERNS * gate + pattern: what the gate leaves
    starts: Ints  # by probe: where its variables start
    variables: Ints
    variable_count: int
    detector_count: int  # The detectors are the first variables,
    flip_count: int  # and the observables follow up to here.


class Workspace(NamedTuple):
    """The arrays that the loops work in. Touched variables have local numbers, from 0."""

    patterns: Ints  # by gate: its flipped legs, plus PATTERNS if it is in `touched`
    touched: Ints  # a list of gates
    numbers: Ints  # by variable: 1 + its local number, or 0
    names: Ints  # by local number: the variable
    powers: Ints  # by local number
    pairs: Ints  # holds parities, each as the positions and masks of some words in turn
    alive: Ints  # the words of the variables that are not yet summed out


@hot
def workspace(gates: Gates) -> Workspace:
    gate_count, count = len(gates.first_probes), gates.variable_count + 1
    return Workspace(
        zeros(gate_count),
        zeros(gate_count),
        zeros(count),
        zeros(count),
        zeros(count),
        zeros(6 * count),
        zeros(row_words(count)),
    )


@lean
def row_words(count: int) -> int:
    """The words in a row of a matrix on this many variables."""
    return count // WORD + 1


@lean
def flip_legs(space: Workspace, gate: int, pattern: int, touched: int) -> int:
    """Flips some legs of a gate. Takes and returns the number of gates touched so far."""
    before = space.patterns[gate]
    space.patterns[gate] = (before | PATTERNS) ^ pattern
    space.touched[touched] = gate
    return touched + (before == 0)


@lean
def add_shift(
    gates: Gates, space: Workspace, starts: Ints, probes: Ints, row: int, touched: int
) -> int:
    """Flips one row of probes. Takes and returns the number of gates touched so far."""
    for entry in range(starts[row], starts[row + 1]):
        leg = gates.legs[probes[entry]]
        touched = flip_legs(space, leg >> 2, 1 << (leg & 3), touched)
    return touched


@lean
def rule_of(gates: Gates, gate: int, pattern: int) -> int:
    return gates.rules[PATTERNS * gate + (pattern & PATTERNS - 1)]


@lean
def cross_terms(gates: Gates, gate: int, one: int, other: int) -> int:
    """What two patterns leave together beyond what each does: a Z on leg k where bit 2k is set."""
    first, second = rule_of(gates, gate, one), rule_of(gates, gate, other)
    carries = first & second
    return ((rule_of(gates, gate, one ^ other) ^ first ^ second) >> 1 ^ carries) & 0b010101


@lean
def _legs_in(rule: int) -> int:
    """The mask of the legs on which a rule leaves anything."""
    pairs, powered = rule >> FIRST_PAIR_BIT, rule | rule >> 1
    ab, ac, bc = pairs & 1, pairs >> 1 & 1, pairs >> 2
    a, b, c = powered & 1 | ab | ac, powered >> 2 & 1 | ab | bc, powered >> 4 & 1 | ac | bc
    return a | b << 1 | c << 2


@lean
def touch(space: Workspace, variable: int, count: int) -> int:
    """Gives a variable a local number if it has none. Takes and returns how many have one."""
    is_new = space.numbers[variable] == 0
    space.names[count], space.powers[count] = variable, 0
    space.numbers[variable] += is_new * (count + 1)
    return count + is_new


@lean
def forget_numbers(space: Workspace, count: int) -> None:
    for number in range(count):
        space.numbers[space.names[number]] = 0


@lean
def forget_gates(space: Workspace, touched: int) -> None:
    for index in range(touched):
        space.patterns[space.touched[index]] = 0


@lean
def _cross(
    matrix: Ints, words: int, space: Workspace, a: int, a_end: int, b: int, b_end: int, power: int
) -> None:
    """Adds the parity pairs[b:b_end] to the rows of pairs[a:a_end], and a power to each."""
    pairs = space.pairs
    while a < a_end:
        position, word = pairs[a], pairs[a + 1]
        a += 2
        while word:
            place = lowest_bit(word)
            word &= word - 1
            number, total, added = position * WORD + place, power, b
            while added < b_end:
                matrix[number * words + pairs[added]] ^= pairs[added + 1]
                total += (pairs[added] == position) & pairs[added + 1] >> place
                added += 2
            space.powers[number] += total


@lean
def _add_power(matrix: Ints, words: int, space: Workspace, a: int, a_end: int, power: int) -> None:
    """Applies a power of S to a parity."""
    if power & 3:
        _cross(matrix, words, space, a, a_end, a, a_end if power & 1 else a, power & 2)


@lean
def _write_leg(gates: Gates, space: Workspace, probe: int, end: int) -> int:
    """Writes a probe's parity at pairs[end:], and returns where it ends."""
    for entry in range(gates.starts[probe], gates.starts[probe + 1]):
        number = space.numbers[gates.variables[entry]] - 1
        space.pairs[end], space.pairs[end + 1] = number // WORD, 1 << number % WORD
        end += 2
    return end


@lean
def _add_gate(gates: Gates, space: Workspace, gate: int, matrix: Ints, words: int) -> None:
    rule, probe = rule_of(gates, gate, space.patterns[gate]), gates.first_probes[gate]
    legs = _legs_in(rule)
    b = _write_leg(gates, space, probe, 0) if legs & 1 else 0
    c = _write_leg(gates, space, probe + 1, b) if legs & 2 else b
    bounds = (0, b, c, _write_leg(gates, space, probe + 2, c) if legs & 4 else c)
    for leg in range(3):
        start, end = bounds[leg], bounds[leg + 1]
        _add_power(matrix, words, space, start, end, rule >> 2 * leg)
        for other in range(3):  # The sum of two legs tells their pair.
            if other != leg and rule >> FIRST_PAIR_BIT + leg + other - 1 & 1:
                _cross(matrix, words, space, start, end, bounds[other], bounds[other + 1], 0)


@lean
def _touch_legs(gates: Gates, space: Workspace, touched: int) -> int:
    """Numbers the variables on which the touched gates leave anything, and counts them."""
    count = 0
    for index in range(touched):
        gate = space.touched[index]
        legs = _legs_in(rule_of(gates, gate, space.patterns[gate]))
        while legs:
            probe = gates.first_probes[gate] + lowest_bit(legs)
            legs &= legs - 1
            for entry in range(gates.starts[probe], gates.starts[probe + 1]):
                count = touch(space, gates.variables[entry], count)
    return count


@lean
def _add_gates(gates: Gates, space: Workspace, touched: int, matrix: Ints, count: int) -> None:
    for index in range(touched):
        _add_gate(gates, space, space.touched[index], matrix, row_words(count))
    forget_gates(space, touched)
    forget_numbers(space, count)


@hot
def build(gates: Gates, space: Workspace, touched: int) -> tuple[Ints, int]:
    """The matrix of what the touched gates leave, and its number of variables. Clears the shift."""
    count = _touch_legs(gates, space, touched)
    matrix = zeros(count * row_words(count))
    _add_gates(gates, space, touched, matrix, count)
    return matrix, count


@lean
def _write_neighbours(
    matrix: Ints, words: int, space: Workspace, number: int, position: int, end: int
) -> int:
    """Writes the living neighbours from a word on at pairs[end:], and returns where they end."""
    while position < words:
        word = matrix[number * words + position] & space.alive[position]
        space.pairs[end], space.pairs[end + 1] = position, word
        end += 2 * (word != 0)
        position += 1
    return end


@lean
def sum_out(matrix: Ints, count: int, space: Workspace, coins: Ints, first_coin: int) -> None:
    """Draws one Z error, for `has_error`. Spoils the matrix, and reads a row's worth of coins."""
    powers, pairs, alive, words = space.powers, space.pairs, space.alive, row_words(count)
    for position in range(words):
        alive[position] = (1 << min(WORD, count - position * WORD)) - 1
    for position in range(words):
        while alive[position]:
            place = lowest_bit(alive[position])
            alive[position] &= alive[position] - 1
            number = position * WORD + place
            end = _write_neighbours(matrix, words, space, number, position, 0)
            if not end | powers[number] & 1:
                continue
            error = _ERROR * (coins[first_coin + position] >> place & 1)
            power = powers[number] + error
            powers[number] = error | _RANDOM
            if power & 1:
                _add_power(matrix, words, space, 0, end, -power)
                continue
            # The sum over this variable fixes its first neighbour, given the other ones.
            place = lowest_bit(pairs[1])
            partner = pairs[0] * WORD + place
            pairs[1] ^= 1 << place
            alive[pairs[0]] ^= 1 << place
            stop = _write_neighbours(matrix, words, space, partner, position, end)
            error = _ERROR * (coins[first_coin + pairs[0]] >> place & 1)
            its_power = powers[partner] + error
            powers[partner] = error | _RANDOM
            if its_power & 1:
                _add_power(matrix, words, space, 0, end, its_power + (power & 2))
                its_power = 0
            _cross(matrix, words, space, 0, end, end, stop, its_power & 2)
            _cross(matrix, words, space, end, stop, 0, end, power & 2)


@lean
def has_error(space: Workspace, number: int) -> int:
    """1 if `sum_out` drew a Z error on this touched variable, else 0."""
    return space.powers[number] >> 1 & 1


@lean
def set_bits(matrix: Ints, count: int) -> int:
    """How many bits are set in a matrix."""
    total = 0
    for position in range(count * row_words(count)):
        word = matrix[position]
        while word:
            word &= word - 1
            total += 1
    return total


@hot
def _find_one_error(matrix: Ints, count: int, space: Workspace) -> None:
    """The other errors differ from it by sums of the rows of the variables marked as random."""
    words = row_words(count)
    copy = zeros(count * words)
    for position in range(len(copy)):
        copy[position] = matrix[position]
    sum_out(copy, count, space, zeros(words), 0)


@hot
def write_space(
    matrix: Ints, count: int, space: Workspace, flip_count: int, out: Ints, end: int
) -> tuple[Ints, int, int]:
    """Appends a form's space of flips to out[:end]. Returns those and the count of directions.

    It is written as pairs of a flip and its vector: 0 for the offset, then the directions from 1.
    """
    _find_one_error(matrix, count, space)
    names, words, directions = space.names, row_words(count), 0
    room = 2 * (count + set_bits(matrix, count))
    if end + room > len(out):
        out = grown(out, 2 * end + room)
    for number in range(count):
        out[end], out[end + 1] = names[number], 0
        end += 2 * (has_error(space, number) & (names[number] < flip_count))
    for number in range(count):
        start = end
        for position in range(words if space.powers[number] & _RANDOM else 0):
            word = matrix[number * words + position]
            while word:
                out[end], out[end + 1] = names[position * WORD + lowest_bit(word)], directions + 1
                word &= word - 1
                end += 2 * (out[end] < flip_count)
        directions += end > start
    return out, end, directions


@hot
def weigh(
    gates: Gates, space: Workspace, touched: int, flips: Ints, start: int, end: int
) -> tuple[int, int]:
    """As `quadratic.weigh`, for the touched gates together with flips[start:end]."""
    matrix, count = build(gates, space, touched)
    _find_one_error(matrix, count, space)
    names, pivots, words = space.names, space.pairs, row_words(count)
    matrix = grown(matrix, (count + 3) * words)  # The new rows are these:
    offset, detectors, observables = count * words, (count + 1) * words, (count + 2) * words
    for number in range(count):
        position, place = number // WORD, number % WORD
        space.numbers[names[number]] = number + 1
        matrix[offset + position] |= has_error(space, number) << place
        if names[number] < gates.flip_count:
            kind = detectors if names[number] < gates.detector_count else observables
            matrix[kind + position] |= 1 << place
    is_seen = is_certain = False
    for entry in range(start, end):
        number = space.numbers[flips[entry]] - 1
        if number >= 0:
            matrix[offset + number // WORD] ^= 1 << number % WORD
        elif flips[entry] < gates.detector_count:
            is_seen = True
        else:
            is_certain = True
    forget_numbers(space, count)
    silent = clean = 0
    for number in range(0 if is_seen else count + 1):  # the directions, and last the offset
        if number < count and not space.powers[number] & _RANDOM:
            continue
        row, kept = number * words, 3 * (silent + clean)  # A pivot is a row, a word and a bit.
        for entry in range(0, kept, 3):
            if matrix[row + pivots[entry + 1]] & pivots[entry + 2]:
                for position in range(words):
                    matrix[row + position] ^= matrix[pivots[entry] + position]
        for index in range(2 * words):  # A detector leads if there is one, else an observable.
            word = matrix[row + index % words] & matrix[detectors + index]
            if word and number == count:
                is_seen, is_certain = index < words, True
                break
            if word:
                pivots[kept], pivots[kept + 1], pivots[kept + 2] = row, index % words, word & -word
                silent += index < words
                clean += index >= words
                break
    return SEEN if is_seen else silent, CERTAIN if is_certain else clean
