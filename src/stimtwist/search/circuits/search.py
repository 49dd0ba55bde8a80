"""The search of a circuit, which takes a very large ansatz in stages."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, product
from typing import Any

from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.rebasing import rebased
from stimtwist.search.circuits.ansatz import Ansatz, Extent, Offers
from stimtwist.search.circuits.cheapest import Cheapest, ValidGates
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.regular import regular_actions
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.support.errors import Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import option

_ONE_STAGE = 20_000  # Up to this many gates across layers, a first stage would save nothing.


class Search:
    """The logical gates that an ansatz makes.

    Stacked layers offer millions of gates. So the search goes through ever wider stages, and only
    as far as a question needs.
    """

    def __init__(self, sites: Sites, ansatz: Ansatz) -> None:
        self.sites, self.offers = sites, Offers(sites, ansatz)
        self._one_tick = ansatz.mirror is not None
        self._stages: dict[Extent, Cheapest] = {}
        self._extents = [Extent.ALL]
        if self.offers.stacked_count > _ONE_STAGE:
            self._extents = [extent for extent in Extent if extent <= self.offers.widest_extent]
        else:
            _ = self.kernel  # A search that is too large fails here, not later.

    @collector_paused()
    def _stage(self, extent: Extent) -> Cheapest:
        if extent not in self._stages:
            columns = Columns(self.sites, self.offers.lazily(extent))
            self._stages[extent] = Cheapest(ValidGates(columns), self._one_tick)
        return self._stages[extent]

    def _needed_stages(self) -> Iterator[Cheapest]:
        """The stages in turn, up to one that is known to give all that the ansatz does."""
        for extent in self._extents:
            yield self._stage(extent)
            if self._has_all(extent):
                return

    def _has_all(self, extent: Extent) -> bool:
        """Also true if a stage has every product of logical variables that any gate touches."""
        if extent is Extent.ALL:
            return True
        reach = self.offers.logical_reach() if self.sites.readings is None else None
        kernel = self._stage(extent).valid.kernel
        return reach is not None and all(
            kernel.solve({tuple(sorted(set(factors))): Fraction(1, 2)}) is not None
            for layers in reach
            for factors in product(*layers)
        )

    @cached_property
    def _last_extent(self) -> Extent:
        first, last = self._extents[0], self._extents[-1]
        return first if self._has_all(first) else last

    @property
    def _whole(self) -> Cheapest:
        return self._stage(self._last_extent)

    @property
    def caveats(self) -> list[Notice]:
        """Says so if part of the ansatz was left out, and might give more."""
        if self._has_all(self._last_extent):
            return []
        return [
            Notice(
                f"The ansatz holds about {self.offers.stacked_count:,} gates, so only those that"
                " dress an X measurement or stand at one quiet tick were searched. There may be"
                " more logical gates.",
                f"With a smaller {option('radius')} or fewer {option('ticks')}, all are searched.",
            )
        ]

    @property
    def kernel(self) -> Any:
        return self._whole.valid.kernel

    @property
    def column_count(self) -> int:
        return len(self._whole.valid.columns)

    @property
    def logical_group(self) -> Mapping[int, int]:
        return dict(self.kernel.logical_group)

    @property
    def max_level(self) -> int:
        return int(self.kernel.max_level)

    @cached_property
    def generators(self) -> Sequence[LogicalGenerator]:
        """By level, and then those that are likely to keep the distance.

        Those are the transversal gates of a quiet tick and, across layers, the most compact regular
        patterns. Others may stand on a half-measured check, or reach round a logical operator.
        """
        generators, whole = list(self.kernel.generators), self._whole
        if len(generators) < 2 or whole.valid.any_angle:
            return generators
        compact = regular_actions(self.sites, whole.offers) if self.offers.stacked_count else ()
        return rebased(generators, chain(whole.transversal_generators(), compact))

    @property
    def continuous(self) -> Sequence[Polynomial] | None:
        """With gates of any angle, the rotations that can be had."""
        return (
            list(self.kernel.continuous) if self._stage(self._extents[0]).valid.any_angle else None
        )

    def solve(self, logical: Polynomial, /) -> object:
        """Valid powers with this logical action, or None."""
        solutions = (stage.valid.kernel.solve(logical) for stage in self._needed_stages())
        return next((powers for powers in solutions if powers is not None), None)

    def realise(self, logical: Polynomial, costs: Costs) -> tuple[list[Gate], Cheapest] | None:
        """Cheap gates with this logical action, and the stage that has them."""
        for stage in self._needed_stages():
            if (gates := stage.best(logical, costs)) is not None:
                return gates, stage
        return None
