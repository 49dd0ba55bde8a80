"""What the gates leave behind for each shift of their bits, remembered since shifts recur."""

from typing import Any

from stimtwist.faults.quadratic import (
    BASIS_WORDS,
    EFFECT_WORDS,
    FLIP_WORDS,
    FLIPS,
    LEADS,
    WORD,
    flip_space,
)
from stimtwist.support.jit import Ints, hot, lean, zeros

# A memory starts with how much of it is used, its number of slots, and the work done so far. Each
# slot may point to an entry: a shift, its number of coins, and a row for each coin and the offset.
_USED, _SLOTS, STEPS, _FIRST_SLOT = range(4)
_WORD_STEPS = 60


@lean
def digest_of(words: Ints, start: int, end: int) -> int:
    """Some words folded into one, so that the digest of a sum is the sum of the digests."""
    digest = 0
    for position in range(start, end):
        turn = 23 * position % WORD
        digest ^= words[position] >> turn | (words[position] & (1 << turn) - 1) << WORD - turn
    return digest


@lean
def _largest_entry(form: Ints) -> int:
    return form[EFFECT_WORDS] + (form[BASIS_WORDS] * WORD + 1) * (form[FLIP_WORDS] + 1) + 1


@hot
def new_memory(form: Ints, slots: int) -> Ints:
    """With room for about as many small entries as slots."""
    memory = zeros(_FIRST_SLOT + slots * (2 + 2 * form[EFFECT_WORDS]) + _largest_entry(form))
    memory[_USED], memory[_SLOTS] = _FIRST_SLOT + slots, slots
    return memory


@lean
def recall(memory: Ints, form: Ints, effect: Ints) -> int:
    """Where the memory has the number of coins for the effect's shift, or else minus its slot.

    After that number come the coins' directions and last the offset, each as its lowest column and
    then its words. The lowest columns increase. The offset is without the effect's own flips.
    """
    first, end = form[FLIP_WORDS], form[EFFECT_WORDS]
    slot = _FIRST_SLOT + digest_of(effect, first, end) % memory[_SLOTS]
    entry, changes = memory[slot], 0
    for position in range(first, end if entry else 0):
        changes |= memory[entry + position - first] ^ effect[position]
    return entry + end - first if entry and not changes else -slot


@hot
def remember(memory: Ints, slot: int, form: Ints, effect: Ints, space: Any) -> int:
    """Works out an entry that `recall` missed, and gives what that would have given."""
    words = form[FLIP_WORDS]
    if memory[_USED] + _largest_entry(form) > len(memory):
        memory[_USED] = _FIRST_SLOT + memory[_SLOTS]
        for position in range(_FIRST_SLOT, memory[_USED]):
            memory[position] = 0
    memory[slot] = start = memory[_USED]
    shift = zeros(len(effect))
    for position in range(words, len(effect)):
        memory[start] = shift[position] = effect[position]
        start += 1
    memory[start] = count = flip_space(form, shift, space)
    rows, leads = space[FLIPS], space[LEADS]
    for row in range(count + 1):
        rank = count
        if row < count:
            for other in range(count):
                rank -= leads[other] >= leads[row]
        place = start + 1 + rank * (words + 1)
        memory[place] = leads[row]
        for position in range(words):
            memory[place + 1 + position] = rows[row * words + position]
    memory[_USED] = start + 1 + (count + 1) * (words + 1)
    memory[STEPS] += _WORD_STEPS * (count + 4) * (words + form[BASIS_WORDS])
    return start
