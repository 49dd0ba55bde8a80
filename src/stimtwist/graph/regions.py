"""Detecting regions: parities of records, followed backwards through the graph as stim does."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import NO_BIT, Cut, Drop, FeedbackZ, Free, PeekZ, ReadX, ReadZ, Sum, Zero


class Regions:
    """Follows many parities at once. A value says which of them: a frozenset or a bit mask.

    Clifford terms and cuts are followed exactly. Other terms are left to the caller of `rewind`.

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
        self._by_observable = by_observable
        self._empty = empty
        self._position = len(graph.steps)

    def rewind(
        self,
        position: int = 0,
        on_term: Callable[[int], None] | None = None,
        on_cut: Callable[[int], Any] | None = None,
    ) -> "Regions":
        """Goes back to just before the step `position`.

        `on_term` gets the number of each non-Clifford term. `on_cut` gets the bit that a cut frees,
        and gives the parities whose sign those terms make depend on that bit.
        """
        x, z, effect = self.x_part, self.z_part, self.record_effect
        steps, terms = self.graph.steps, self.graph.terms
        for index in range(self._position - 1, position - 1, -1):
            step = steps[index]
            if isinstance(step, Sum):
                bit, control = step.bit, step.control
                held, added = x[bit], x[control]
                x[step.before] = held ^ added if held and added else held or added
                if flips := z[bit]:
                    z[step.before] = flips
                    z[control] = z[control] ^ flips if z[control] else flips
            elif isinstance(step, (Drop, Free)):
                pass
            elif isinstance(step, ReadZ):
                if z[step.outcome]:
                    effect[step.record] = effect[step.record] ^ z[step.outcome]
                read = effect[step.record]
                z[step.bit] = z[step.bit] ^ read if z[step.bit] else read
                if x[step.bit]:
                    self.clashes.append((index, x[step.bit]))
            elif isinstance(step, ReadX):
                read = effect[step.record]
                x[step.bit] = (
                    read ^ x[step.after] if step.after != NO_BIT and x[step.after] else read
                )
            elif isinstance(step, Zero):
                if x[step.bit]:
                    self.clashes.append((index, x[step.bit]))
            elif isinstance(step, FeedbackZ):
                effect[step.record] = effect[step.record] ^ x[step.bit]
            elif isinstance(step, Cut):
                bit, before = step.bit, step.before
                x[before] = z[bit] ^ on_cut(bit) if on_cut else z[bit]
                z[bit] = z[bit] ^ x[before]
                z[before] = z[before] ^ x[bit]
            elif isinstance(step, PeekZ):
                z[step.bit] = z[step.bit] ^ self._by_observable.get(step.observable, self._empty)
            else:
                term = terms[step.number]
                if not term.is_clifford:
                    if on_term:
                        on_term(step.number)
                elif len(term.bits) == 2 or term.turns.denominator == 4:
                    for one, other in zip(term.bits, term.bits[::-1], strict=True):
                        z[one] = z[one] ^ x[other]
        self._position = min(self._position, position)
        return self

    def loose_ends(self) -> list[tuple[int, Any]]:
        """(free bit, parities whose value depends on it), once rewound to the start."""
        virtual, z = self.graph.virtual, self.z_part
        return [(bit, z[bit]) for bit in self.graph.freed_bits() if z[bit] and bit not in virtual]

    def histories(self, count: int) -> list[frozenset[int]]:
        """The free bits of each parity's history. Values must be sets of numbers below `count`."""
        free_bits: list[list[int]] = [[] for _ in range(count)]
        for bit in self.graph.free_bits():
            for number in self.x_part[bit]:
                free_bits[number].append(bit)
        return [frozenset(bits) for bits in free_bits]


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
        graph.declared(),
        {index: len(graph.detectors) + k for k, index in enumerate(indices)},
    )
