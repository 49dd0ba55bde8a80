"""Independent errors as plain data, to and from stim's detector error models.

A flip is a number: detector k is k, and observable k is k plus the number of detectors.
"""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import stim

from stimtwist.decoding.names import hypergraph_advice
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing

Flips: TypeAlias = frozenset[int]
NO_FLIPS: Flips = frozenset()


class Error(NamedTuple):
    """It flips the sum of its parts, which a matcher takes as edges."""

    probability: float
    parts: tuple[Flips, ...]

    @property
    def flips(self) -> Flips:
        total = NO_FLIPS
        for part in self.parts:
            total ^= part
        return total


def either(one: float, other: float) -> float:
    """The chance that exactly one of two independent things happens."""
    return one + other - 2 * one * other


@dataclass(frozen=True)
class ErrorModel:
    num_detectors: int
    num_observables: int
    errors: list[Error]

    @classmethod
    def of(cls, dem: stim.DetectorErrorModel) -> "ErrorModel":
        count = dem.num_detectors

        def flips(targets: Iterable[stim.DemTarget]) -> Flips:
            return frozenset(t.val + count * t.is_logical_observable_id() for t in targets)

        errors = [
            Error(line.args_copy()[0], tuple(map(flips, line.target_groups())))
            for line in dem.flattened()  # type: ignore[attr-defined]
            if line.type == "error"
        ]
        return cls(count, dem.num_observables, errors)

    def to_stim(self, coordinates: Sequence[Sequence[float]] = ()) -> stim.DetectorErrorModel:
        names = [f"D{k}" for k in range(self.num_detectors)]
        names += [f"L{k}" for k in range(self.num_observables)]
        texts = {part: "" for error in self.errors for part in error.parts}
        for part in texts:
            texts[part] = " ".join([names[flip] for flip in sorted(part)])
        lines = [
            f"error({chance!r}) {' ^ '.join([texts[part] for part in parts])}"
            for chance, parts in self.errors
        ]
        places = {k: f"({', '.join(map(repr, at))})" for k, at in enumerate(coordinates) if at}
        if self.num_detectors:
            places.setdefault(self.num_detectors - 1, "")
        lines += [f"detector{place} D{k}" for k, place in places.items()]
        lines += [f"logical_observable L{self.num_observables - 1}"] * bool(self.num_observables)
        return stim.DetectorErrorModel("\n".join(lines))

    def detectors(self, flips: Flips) -> Flips:
        if not flips or max(flips) < self.num_detectors:
            return flips
        return frozenset([flip for flip in flips if flip < self.num_detectors])

    def is_wide(self, flips: Flips) -> bool:
        """Whether it has too many detectors for an edge."""
        return len(flips) > 2 and len(self.detectors(flips)) > 2

    def hyperedge(self, postselected: Set[int]) -> Flips | None:
        """The detectors of a part that is no edge, in an error that no postselection discards."""
        for error in self.errors:
            for part in error.parts:
                if self.is_wide(part) and all(map(postselected.isdisjoint, error.parts)):
                    return self.detectors(part)
        return None

    def given_silent(self, postselected: Set[int]) -> "ErrorModel":
        """For a matcher: without the errors of several parts that postselection discards.

        Their other parts would count as likely edges. They stay, as rare ones, only where a
        detector has no other edge.
        """
        kept: list[Error] = []
        dropped: list[Error] = []
        for error in self.errors if postselected else ():
            is_kept = len(error.parts) == 1 or all(map(postselected.isdisjoint, error.parts))
            (kept if is_kept else dropped).append(error)
        if not dropped:
            return self
        reached = NO_FLIPS.union(*(part for error in kept for part in error.parts))
        for chance, parts in dropped:
            kept += [Error(chance**2, (p,)) for p in parts if not self.detectors(p) <= reached]
        return replace(self, errors=kept)

    def without_hyperedges(self) -> "ErrorModel":
        errors = [
            Error(chance, edges)
            for chance, parts in self.errors
            if (edges := tuple(part for part in parts if not self.is_wide(part)))
        ]
        return replace(self, errors=errors)

    def chances_of_parts(self) -> dict[Flips, float]:
        chances: dict[Flips, float] = {}
        for chance, parts in self.errors:
            for part in parts:
                chances[part] = either(chances.get(part, 0.0), chance)
        return chances

    def as_graph(self) -> "ErrorModel":
        """An error for each edge. Parallel edges become one, with the likeliest observables."""
        chances = self.chances_of_parts()
        edges: dict[Flips, Error] = {}
        for part in sorted(chances, key=chances.__getitem__, reverse=True):
            if not self.is_wide(part):
                chance, parts = edges.get(ends := self.detectors(part), Error(0.0, (part,)))
                edges[ends] = Error(either(chance, chances[part]), parts)
        return replace(self, errors=list(edges.values()))


def not_matchable(name: str, hyperedge: Flips, source: str) -> InputError:
    return InputError(
        f"{name} matches pairs of detectors, but one fault here flips "
        f"{listing(f'D{d}' for d in sorted(hyperedge))}.",
        f"Postselect one of those, or use a decoder for hypergraphs: {hypergraph_advice()}.",
        source=source,
    )
