"""Packs gates that commute into few layers, in each of which no qubit is used twice."""

import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import count

_TRIES = 8
_WORK = 200_000  # gates times layers, in all tries together


def parallel_layers(supports: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    """The positions of the supports, layer by layer, from a greedy colouring.

    Colouring again, one old layer after another, never adds a layer and often saves one.
    """
    load = Counter(qubit for support in supports for qubit in support)
    least, chance = max(load.values(), default=0), random.Random(0)
    best = _first_fit(supports, range(len(supports)))
    order = sorted(range(len(supports)), key=lambda k: -sum(load[q] for q in supports[k]))
    for _ in range(min(_TRIES, _WORK // max(1, len(supports) * len(best)))):
        if len(best) == least:
            break
        layers = _first_fit(supports, order)
        best = min(best, layers, key=len)
        order = [position for layer in chance.sample(layers, len(layers)) for position in layer]
    return best


def _first_fit(supports: Sequence[Sequence[Hashable]], order: Sequence[int]) -> list[list[int]]:
    taken: dict[Hashable, set[int]] = defaultdict(set)
    layers: dict[int, list[int]] = defaultdict(list)
    for position in order:
        busy = set[int]().union(*(taken[qubit] for qubit in supports[position]))
        layer = next(layer for layer in count() if layer not in busy)
        layers[layer].append(position)
        for qubit in supports[position]:
            taken[qubit].add(layer)
    return [sorted(layers[layer]) for layer in sorted(layers)]
