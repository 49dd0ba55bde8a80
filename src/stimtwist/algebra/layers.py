"""Packs gates that commute into few layers, in each of which no qubit is used twice."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import count


def parallel_layers(supports: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    """The positions of the supports, layer by layer: the better of two greedy colourings."""
    load = Counter(qubit for support in supports for qubit in support)
    as_given = range(len(supports))
    busiest_first = sorted(as_given, key=lambda k: -sum(load[qubit] for qubit in supports[k]))
    return min((_first_fit(supports, order) for order in (as_given, busiest_first)), key=len)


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
