"""Greedy reduction of the regions of histories and detectors."""

from collections import Counter
from collections.abc import Sequence, Set
from itertools import chain

from stimtwist.graph.graph import Graph

_CROWDED = 64  # Looking for tools where more regions meet would take cubic time.


def lighten(
    graph: Graph, targets: Sequence[frozenset[int]], tools: Sequence[frozenset[int]], mutual: bool
) -> list[frozenset[int]]:
    """The target histories, each plus any of the tools that shrink its region.

    With `mutual`, the targets serve as tools for each other too.
    """
    if not targets:
        return []
    histories = [*targets, *tools]
    return shrink(histories, graph.parities(histories), len(targets), mutual)


def shrink(
    members: Sequence[frozenset[int]], holding: Sequence[Set[int]], targets: int, mutual: bool
) -> list[frozenset[int]]:
    """Greedy descent for the first `targets` sets. `holding` lists, by spot, whose region it is."""
    histories = list(members)
    holders = [set(spot) for spot in holding]
    regions: list[set[int]] = [set() for _ in histories]
    for bit, spot in enumerate(holders):
        for history in spot:
            regions[history].add(bit)
    first_tool = 0 if mutual else targets
    pending = set(range(targets))
    while pending:
        changed = set()
        for target in sorted(pending, key=lambda history: (len(regions[history]), history)):
            region = regions[target]
            spots = (holders[bit] for bit in region if len(holders[bit]) <= _CROWDED)
            overlaps = Counter(chain.from_iterable(spots))
            gains = [(len(regions[tool]) - 2 * shared, tool) for tool, shared in overlaps.items()]
            for _, tool in sorted(gain for gain in gains if gain[0] < 0):
                if tool == target or tool < first_tool:
                    continue
                if 2 * len(region & regions[tool]) > len(regions[tool]):
                    region ^= regions[tool]
                    histories[target] ^= histories[tool]
                    for bit in regions[tool]:
                        holders[bit] ^= {target}
                    changed.add(target)
        reached = {bit for target in changed for bit in regions[target]}
        near = changed.union(*(holders[bit] for bit in reached))
        pending = {other for other in near if other < targets} if mutual else changed
    return histories[:targets]
