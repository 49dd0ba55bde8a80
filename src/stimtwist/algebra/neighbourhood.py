"""Which variables can share a monomial with an anchor variable, and in how many ways.

The monomials whose first variable is the anchor come from the gates that the anchor flips. Later
variables matter only through the bits of those gates, so when the aim is to make the monomials
vanish, a linearly independent subset of the later variables says all that the whole set does.
"""

from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, zeros

_WORD_BITS = 62
_MAX_WORDS = 4_000_000  # in a larger neighbourhood every variable is kept, which is exact too


@hot
def select_variables(
    control: Ints,
    anchor_starts: Ints,
    anchor_gates: Ints,
    anchor_entries: Ints,
    gate_starts: Ints,
    variables: Ints,
    masks: Ints,
    arities: Ints,
    exponents: Ints,
    ranks: Ints,
    thin: bool,
    outcomes_apart: bool,
    limit: int,
) -> tuple[Ints, Ints, Ints]:
    """Choose the variables for each pair of an anchor and a gate that it flips.

    Args:
        anchor_starts, anchor_gates, anchor_entries: The pairs of each anchor: a gate, and the
            anchor's place among that gate's entries.
        gate_starts, variables, masks: The entries of each gate: its variables in ascending
            order, and which of its bits each one flips.
        arities, exponents: A gate has this many bits, and the order 2**exponent.
        ranks: 0, 1 or 2 for each variable; lower ranks are kept first. Outcomes have rank 2.
        thin: Whether to keep only independent variables.
        outcomes_apart: Whether outcomes need only be independent of one another.
        limit: Stop once there may be more monomials than this.

    Returns:
        The start of each pair's run of chosen entries; those runs, each with the anchor first;
        and for each anchor a bound on the monomials of its pairs.
    """
    anchors = len(anchor_starts) - 1
    starts, chosen, size = zeros(len(anchor_gates) + 1), zeros(len(variables)), 0
    bounds, total = zeros(anchors), 0
    slots, members = zeros(len(ranks)), zeros(len(ranks))  # slots count from 1; 0 is "left out"
    for anchor in range(anchors):
        if control[STOP] or total > limit:
            break
        control[DONE] = anchor
        pairs = range(anchor_starts[anchor], anchor_starts[anchor + 1])
        count, bits, entries = 0, 0, len(pairs)
        for pair in pairs:
            gate = anchor_gates[pair]
            if arities[gate] + exponents[gate] > 2:  # a lone half turn is linear
                bits += arities[gate]
                for entry in range(anchor_entries[pair] + 1, gate_starts[gate + 1]):
                    entries += 1
                    if not slots[variables[entry]]:
                        members[count] = variables[entry]
                        count += 1
                        slots[variables[entry]] = count

        words = bits // (_WORD_BITS - 9) + 1  # a gate has up to 10 bits and stays within a word
        if thin and 1 < count <= _MAX_WORDS // words:
            flips, word, shift = zeros(count * words), 0, 0
            for pair in pairs:
                gate = anchor_gates[pair]
                if arities[gate] + exponents[gate] > 2:
                    if shift + arities[gate] > _WORD_BITS:
                        word, shift = word + 1, 0
                    for entry in range(anchor_entries[pair] + 1, gate_starts[gate + 1]):
                        flips[(slots[variables[entry]] - 1) * words + word] |= masks[entry] << shift
                    shift += arities[gate]
            _drop_dependent(flips, words, members, count, ranks, outcomes_apart, slots)

        if size + entries > len(chosen):
            chosen = grown(chosen, 2 * size + entries)
        for pair in pairs:
            gate = anchor_gates[pair]
            chosen[size] = anchor_entries[pair]
            end = size + 1
            if arities[gate] + exponents[gate] > 2:
                for entry in range(anchor_entries[pair] + 1, gate_starts[gate + 1]):
                    if slots[variables[entry]]:
                        chosen[end] = entry
                        end += 1
            bound = _monomial_bound(masks, chosen, size, end, arities[gate], exponents[gate])
            if bound:
                size = end
                bounds[anchor] += bound
            starts[pair + 1] = size
        total += bounds[anchor]
        for member in range(count):
            slots[members[member]] = 0
    return starts, chosen, bounds


@hot
def _drop_dependent(
    flips: Ints,
    words: int,
    members: Ints,
    count: int,
    ranks: Ints,
    outcomes_apart: bool,
    slots: Ints,
) -> None:
    """Clear the slot of each member whose row of `flips` is a sum of preferred rows."""
    basis, lead_words, lead_bits, size = zeros(count), zeros(count), zeros(count), 0
    for rank in range(3):
        if rank == 2 and outcomes_apart:
            size = 0
        for member in range(count):
            if ranks[members[member]] != rank:
                continue
            row = member * words
            for known in range(size):
                if flips[row + lead_words[known]] & lead_bits[known]:
                    for word in range(lead_words[known], words):
                        flips[row + word] ^= flips[basis[known] + word]
            word = 0
            while word < words and not flips[row + word]:
                word += 1
            if word < words:
                basis[size], lead_words[size] = row, word
                lead_bits[size] = flips[row + word] & -flips[row + word]
                size += 1
            else:
                slots[members[member]] = 0


@hot
def _subsets(count: int, largest: int) -> float:
    """The number of subsets of up to `largest` things, out of `count`."""
    total = term = 1.0
    for size in range(min(count, largest)):
        term = term * (count - size) / (size + 1)
        total += term
    return total


@hot
def _monomial_bound(
    masks: Ints, chosen: Ints, start: int, end: int, arity: int, exponent: int
) -> int:
    """At least the number of a gate's monomials in the chosen variables that hold the first."""
    bound = _subsets(end - start - 1, arity + exponent - 2)
    if arity > 1:  # a monomial takes between 1 and `exponent` variables from each bit
        without_anchor, with_anchor = 1.0, 0.0
        for bit in range(arity):
            weight = 0
            for place in range(start + 1, end):
                weight += masks[chosen[place]] >> bit & 1
            ways = _subsets(weight, exponent) - 1
            anchored = _subsets(weight, exponent - 1) * (masks[chosen[start]] >> bit & 1)
            with_anchor = with_anchor * (ways + anchored) + without_anchor * anchored
            without_anchor *= ways
        bound = min(bound, with_anchor)
    return int(min(bound, 1e12) + 0.5)
