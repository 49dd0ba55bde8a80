"""A light vector in a coset of a binary code, by a random walk over information sets.

The moves, a basis of the code, are kept in systematic form. Each change of pivot brings new short
codewords into view, and one is added to the vector if that makes it no heavier. This is the walk
of Canteaut and Chabaud, "A new algorithm for finding minimum-weight words in a linear code", made
to stay near the best vector so far.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Sequence

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.union_find import ParityUnionFind

_PATIENCE = 20  # steps without a gain for each move, after which the walk ends
_KICK_EVERY = 12  # steps without a gain, after which a move is applied whatever it costs


def lightest(
    start: Collection[int], moves: Sequence[Collection[int]], weights: Sequence[int], work: int
) -> set[int]:
    """The positions of a light sum of the start and some moves. The result is repeatable.

    Moves that share no position, even through others, are treated apart. `work` bounds the number
    of times that a move is looked at.
    """
    parts = ParityUnionFind(len(weights))
    for move in moves:
        first = min(move, default=0)
        for position in move:
            parts.join(first, position)
    groups = defaultdict(list)
    for move in filter(None, moves):
        groups[parts.find(min(move))[0]].append(move)
    result = set(start)
    touched = [groups[part] for part in sorted({parts.find(p)[0] for p in start} & groups.keys())]
    total = sum(map(len, touched))
    for group in touched:
        names = sorted(set[int]().union(*group))
        index = {position: k for k, position in enumerate(names)}
        vector = mask_of(k for k, position in enumerate(names) if position in result)
        span = Span()
        masks = (mask_of(map(index.__getitem__, move)) for move in sorted(group, key=len))
        basis = [mask for mask in masks if span.add(mask) is None]
        allowed = work * len(group) // total
        best = _walk(vector, basis, [weights[position] for position in names], allowed)
        result ^= {names[k] for k in bits(vector ^ best)}
    return result


def _walk(vector: int, moves: list[int], weights: Sequence[int], work: int) -> int:
    chance = random.Random(0)
    # A move can pay only if at least this share of its positions is in the vector.
    share = max(1 / 3, min(weights) / (min(weights) + max(weights) or 1)) - 1e-9

    def weight(mask: int) -> int:
        return sum(weights[k] for k in bits(mask))

    def descended(vector: int, candidates: Sequence[int]) -> int:
        nonlocal work
        work -= len(candidates)
        for move in candidates:
            if (move & vector).bit_count() >= share * move.bit_count():
                work -= move.bit_count()
                if weight(move & vector) >= weight(move & ~vector):
                    vector ^= move
        return vector

    before = None
    while (now := weight(vector)) != before:
        vector, before = descended(vector, moves), now
    best, least, stale = vector, now, 0
    while best and work > 0 and stale < _PATIENCE * len(moves):
        chosen = chance.randrange(len(moves))
        move, start = moves[chosen], vector
        stale += 1
        if stale % _KICK_EVERY == 0 and move & vector:
            vector = (best if now > 1.5 * least else vector) ^ move
        pivot = 1 << chance.choice(bits(move & ~vector or move))
        changed = [k for k, other in enumerate(moves) if other & pivot and k != chosen]
        for k in changed:
            moves[k] ^= move
        vector = descended(vector, [moves[k] for k in changed])
        work -= len(moves) // 4 + 1
        if vector != start:
            vector = descended(vector, moves)
            now = weight(vector)
        if now < least:
            best, least, stale = vector, now, 0
    return best
