"""The search of a circuit, which takes a very large ansatz in two stages."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.search.circuits.ansatz import MAX_MULTI_QUBIT_OFFERS, Ansatz, Offers
from stimtwist.search.circuits.cheapest import Cheapest, ValidGates
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.support.errors import Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import option

_ONE_STAGE = 20_000  # Up to this many gates across layers, a first stage would save nothing.


class Search:
    """The logical gates that an ansatz makes.

    Stacked layers offer millions of gates. The first stage keeps only those that dress an X
    measurement or stand at one quiet tick. The whole ansatz is solved only if a question needs it.
    """

    def __init__(self, sites: Sites, ansatz: Ansatz) -> None:
        self.sites, self.offers = sites, Offers(sites, ansatz)
        self._one_tick = ansatz.mirror is not None
        self._is_staged = self.offers.stacked_count > _ONE_STAGE
        self._first = self._stage(narrow=self._is_staged)
        if not self._is_staged:
            _ = self._first.valid.kernel  # A search that is too large fails here, not later.

    def _stage(self, narrow: bool) -> Cheapest:
        columns = Columns(self.sites, self.offers.all(narrow))
        return Cheapest(ValidGates(columns), self._one_tick)

    @cached_property
    def _first_has_all(self) -> bool:
        """Whether the first stage has every product of logical variables that the gates touch."""
        if not self._is_staged:
            return True
        reach = self.offers.logical_reach()
        return reach is not None and all(
            self._first.valid.kernel.solve({tuple(sorted(set(factors))): Fraction(1, 2)})
            is not None
            for layers in reach
            for factors in product(*layers)
        )

    @cached_property
    @collector_paused()
    def _whole(self) -> Cheapest:
        if self._first_has_all or self.offers.stacked_count > MAX_MULTI_QUBIT_OFFERS:
            return self._first
        return self._stage(narrow=False)

    @property
    def caveats(self) -> list[Notice]:
        """Says so if part of the ansatz was left out, and might give more."""
        if self._whole is not self._first or self._first_has_all:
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

    @property
    def generators(self) -> Sequence[LogicalGenerator]:
        return list(self.kernel.generators)

    @property
    def continuous(self) -> Sequence[Polynomial] | None:
        """With gates of any angle, the rotations that can be had."""
        return list(self.kernel.continuous) if self._first.valid.any_angle else None

    def solve(self, logical: Polynomial, /) -> object:
        """Valid powers with this logical action, or None."""
        powers = self._first.valid.kernel.solve(logical)
        return self.kernel.solve(logical) if powers is None else powers

    def realise(self, logical: Polynomial, costs: Costs) -> tuple[list[Gate], Cheapest] | None:
        """Cheap gates with this logical action, and the stage that has them."""
        if (gates := self._first.best(logical, costs)) is not None:
            return gates, self._first
        if self._whole is self._first or (gates := self._whole.best(logical, costs)) is None:
            return None
        return gates, self._whole
