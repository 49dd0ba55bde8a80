"""Detecting regions: parities of records, followed backwards through the graph as stim does."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stimtwist.graph.graph import (
    CUT,
    FREE,
    KICK,
    PEEK_Z,
    READ_X,
    READ_Z,
    SUM,
    TERM,
    ZERO,
    Graph,
)


class Regions:
    """Follows many parities at once. A value says which of them: a frozenset or a bit mask.

    Clifford terms and cuts are followed exactly. Other terms are passed over; `on_term` and
    `on_cut` let a caller deal with them.

    Attributes:
        x_part: by bit, the parities whose history holds it. A Z fault there flips them.
        z_part: by bit, the parities that an X fault flips, at the step rewound to.
        record_effect: by record, the parities that a wrong result flips, feedback included.
        clashes: (step, parities) wherever a history meets a Z-type reset or measurement.
    """

    def __init__(
        self,
        graph: Graph,
        by_record: Mapping[int, Any],
        by_observable: Mapping[int, Any],
        empty: Any,
    ) -> None:
        self.graph = graph
        self.x_part = [empty] * graph.bit_count
        self.z_part = [empty] * graph.bit_count
        self.record_effect = [by_record.get(r, empty) for r in range(len(graph.records))]
        self.clashes: list[tuple[int, Any]] = []
        self.on_term: Callable[[int], None] = lambda term: None
        self.on_cut: Callable[[int], Any] = lambda bit: empty
        self._by_observable = by_observable
        self._empty = empty
        self._position = len(graph.steps)

    def rewind(self, position: int = 0) -> "Regions":
        """Goes back to just before the step `position`."""
        x, z, effect = self.x_part, self.z_part, self.record_effect
        steps, terms = self.graph.steps, self.graph.terms
        for index in range(self._position - 1, position - 1, -1):
            kind, bit, a, b = steps[index]
            if kind == SUM:
                x[a] = x[bit] ^ x[b] if x[b] else x[bit]
                if flips := z[bit]:
                    z[a] = flips
                    z[b] = z[b] ^ flips
            elif kind == READ_Z:
                effect[b] = effect[b] ^ z[bit]
                z[a] = z[a] ^ effect[b]
                if x[a]:
                    self.clashes.append((index, x[a]))
            elif kind == READ_X:
                x[bit] = effect[b] ^ x[a] if a >= 0 else effect[b]
            elif kind == ZERO:
                if x[bit]:
                    self.clashes.append((index, x[bit]))
            elif kind == KICK:
                effect[b] = effect[b] ^ x[bit]
            elif kind == CUT:
                x[a] = z[bit] ^ self.on_cut(bit)
                z[bit] = z[bit] ^ x[a]
                z[a] = z[a] ^ x[bit]
            elif kind == PEEK_Z:
                z[bit] = z[bit] ^ self._by_observable.get(b, self._empty)
            elif kind == TERM:
                term = terms[a]
                if not term.is_clifford:
                    self.on_term(a)
                elif len(term.bits) == 2 or term.turns.denominator == 4:
                    for one, other in zip(term.bits, term.bits[::-1], strict=True):
                        z[one] = z[one] ^ x[other]
        self._position = min(self._position, position)
        return self

    def loose_ends(self) -> list[tuple[int, Any]]:
        """(free bit, parities whose value depends on it), once rewound to the start."""
        imagined, z = self.graph.imagined, self.z_part
        return [
            (bit, z[bit])
            for kind, bit, _, _ in self.graph.steps
            if kind in (FREE, CUT) and z[bit] and bit not in imagined
        ]

    def histories(self, count: int) -> list[frozenset[int]]:
        """The free bits of each parity's history. Values must be sets of numbers below `count`."""
        found: list[list[int]] = [[] for _ in range(count)]
        for bit in self.graph.free_bits():
            for number in self.x_part[bit]:
                found[number].append(bit)
        return [frozenset(bits) for bits in found]


def regions_of(
    graph: Graph, parities: Iterable[Iterable[int]], observables: Mapping[int, int] | None = None
) -> Regions:
    """Regions whose values are sets of positions in `parities`, not yet rewound.

    `observables` gives the position of each observable among them, for its Pauli targets.
    """
    by_record: dict[int, list[int]] = {}
    for number, records in enumerate(parities):
        for record in records:
            by_record.setdefault(record, []).append(number)
    return Regions(
        graph,
        {record: frozenset(numbers) for record, numbers in by_record.items()},
        {index: frozenset([number]) for index, number in (observables or {}).items()},
        frozenset(),
    )


def declared_regions(graph: Graph) -> Regions:
    """The declared detectors, then the observables in order of index; not yet rewound."""
    indices = sorted(graph.observables)
    return regions_of(
        graph,
        graph.detectors + [graph.observables[index] for index in indices],
        {index: len(graph.detectors) + k for k, index in enumerate(indices)},
    )
