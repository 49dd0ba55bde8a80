"""Hot loops that work out what a shift leaves, once, and keep it as a record in a store.

A record starts with a head, which says where each of its sections ends and how many words of coins
its strokes need. The sections follow:

- strokes, which write one sample of its space of flips: each XORs a mask into one byte of a shot,
  always or if a certain coin is 1;
- its gates, each as PATTERNS * gate + flipped legs;
- its footprint, the variables that its form acts on, as positions of words and their masks;
- those variables again, each as 4 * variable + power of S;
- the pairs of them that have a CZ, each as one number.

A record of two shifts has only strokes. The store's first entry says where the store ends.
"""

from stimtwist.faults.gauss_sums import (
    PATTERNS,
    Gates,
    Workspace,
    build,
    row_words,
    set_bits,
    write_space,
)
from stimtwist.faults.quadratic import WORD
from stimtwist.support.jit import Ints, grown, hot, lean, lowest_bit, zeros

STROKES, GATES, FOOTPRINT, VARIABLES, EDGES, COIN_WORDS, HEAD = range(7)
# From its low end, a stroke has a mask, a bit for "always", the number of a coin, and a byte.
ALWAYS_BIT, COIN_BIT, BYTE_BIT = 8, 9, 32
COINS_PER_WORD = 32
EDGE_BIT = 31  # where the first variable of a pair starts
_LOOKBACK = 8  # how far back a stroke is sought that can take one more bit


@hot
def _with_room(store: Ints, room: int) -> Ints:
    return store if store[0] + room <= len(store) else grown(store, 3 * (store[0] + room) // 2)


@lean
def _write_strokes(pairs: Ints, length: int, places: Ints, store: Ints, start: int) -> int:
    """Turns the pairs of `write_space` into strokes from store[start] on. Returns their end."""
    end = start
    for entry in range(0, length, 2):
        place, vector = places[pairs[entry]], pairs[entry + 1]
        stroke = place >> 3 << BYTE_BIT | (vector - 1 << COIN_BIT if vector else 1 << ALWAYS_BIT)
        same, oldest = end - 1, max(start, end - _LOOKBACK)
        while same >= oldest and store[same] & ~255 != stroke:
            same -= 1
        if same < oldest:
            same, store[end] = end, stroke
            end += 1
        store[same] |= 1 << (place & 7)
    return end


@hot
def keep_space(
    matrix: Ints, count: int, space: Workspace, places: Ints, store: Ints
) -> tuple[Ints, int]:
    """Appends a record with the strokes of a form. Returns the store and the record's position."""
    pairs, length, directions = write_space(matrix, count, space, len(places), zeros(0), 0)
    store = _with_room(store, HEAD + length)
    record = store[0]
    store[record + COIN_WORDS] = -(-directions // COINS_PER_WORD)
    store[0] = store[record + STROKES] = _write_strokes(pairs, length, places, store, record + HEAD)
    return store, record


@lean
def _write_form(
    matrix: Ints, count: int, names: Ints, powers: Ints, store: Ints, record: int
) -> None:
    """Appends the last three sections. Variables on which everything cancels are left out."""
    words, start = row_words(count), store[0]
    end = start
    for number in range(count):
        acts = powers[number] & 3
        for position in range(words):
            acts |= matrix[number * words + position]
        if not acts:
            powers[number] = -1
            continue
        powers[number] &= 3
        position, same = names[number] // WORD, end - 2
        while same >= start and store[same] != position:
            same -= 2
        if same < start:
            same, store[end], store[end + 1] = end, position, 0
            end += 2
        store[same + 1] |= 1 << names[number] % WORD
    store[record + FOOTPRINT] = end
    for number in range(count):
        store[end] = 4 * names[number] + powers[number]
        end += powers[number] >= 0
    store[record + VARIABLES] = end
    for number in range(count):
        for position in range(number // WORD, words):
            word = matrix[number * words + position]
            while word:
                other = position * WORD + lowest_bit(word)
                word &= word - 1
                store[end] = names[number] << EDGE_BIT | names[other]
                end += other > number
    store[0] = store[record + EDGES] = end


@hot
def keep_shift(
    gates: Gates, space: Workspace, touched: int, places: Ints, store: Ints
) -> tuple[Ints, int]:
    """Appends the record of the touched gates. Returns the store and the record's position."""
    flipped = zeros(touched)
    for index in range(touched):
        gate = space.touched[index]
        flipped[index] = PATTERNS * gate + space.patterns[gate] % PATTERNS
    matrix, count = build(gates, space, touched)
    powers = zeros(count)
    for number in range(count):
        powers[number] = space.powers[number]
    store, record = keep_space(matrix, count, space, places, store)
    store = _with_room(store, touched + 3 * count + set_bits(matrix, count) + 1)
    for index in range(touched):
        store[store[0] + index] = flipped[index]
    store[0] = store[record + GATES] = store[0] + touched
    _write_form(matrix, count, space.names, powers, store, record)
    return store, record
