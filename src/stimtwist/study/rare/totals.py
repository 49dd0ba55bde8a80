"""What is known so far about the odds of a kept shot with an error, or of one without."""

import math
from collections.abc import Callable

import numpy as np

from stimtwist.sampling.rare.counted import ORDERS, Sums
from stimtwist.sampling.rare.drawn import Drawn, Source, Tally, add_to
from stimtwist.study.rare.intervals import added, exactly, scaled, weighted_events
from stimtwist.study.rates import Rate

UNKNOWN = Rate(0.0, 0.0, math.inf)
_LOG_HUGE = 700.0


class Total:
    """A sum over sets of faults. Small sets are counted, and all others are drawn.

    Attributes:
        counted: The sums for 0, 1, 2, ... faults. It must be complete before any set is drawn.
        steps: The work that the drawing has taken.
    """

    def __init__(self, source: Source, *, harmful: bool) -> None:
        self.source, self.harmful = source, harmful
        self.counted: list[Sums] = []
        self.steps = 0
        self._tally: Tally = {}
        self._sizes = np.arange(len(source.bounds.odds) + 1, dtype=np.int64)
        self._log_intensities = np.full(len(self._sizes), -math.inf)  # of all walks together
        self._log_ratios = np.log(source.strengths) - math.log(source.p)

    @property
    def is_exact(self) -> bool:
        """Whether no set is left to draw."""
        classes = self.source.classes
        has_all_sizes = len(self.counted) > len(classes.members.totals)
        return has_all_sizes or (self.harmful and not classes.can_harm)

    @property
    def fault_numbers(self) -> list[int]:
        """The numbers of faults in the sets that were found."""
        counted = {k for k, sums in enumerate(self.counted) if sums.series[0]}
        return sorted(counted | {faults for _, faults in self._tally})

    def add(self, log_intensities: np.ndarray, parts: list[Drawn]) -> None:
        """Takes in all the parts of one walk."""
        tally = dict(self._tally)
        for part in parts:
            add_to(tally, part.tally)
        summed = np.logaddexp(self._log_intensities, log_intensities)
        self._tally, self._log_intensities = tally, summed
        self.steps += sum(part.steps for part in parts)

    def log_intensities(self, point: int, log_resolution: float) -> np.ndarray:
        """For a walk in which a drawn set weighs at most 1 / resolution at one of the strengths."""
        faults = np.maximum(self._sizes, len(self.counted))
        return log_resolution + self.source.bounds.log_scale + faults * self._log_ratios[point]

    def log_resolution(
        self, point: int, least_faults: int = 0, most_faults: float = math.inf
    ) -> float:
        """Minus the logarithm of the most that a drawn set can weigh at one of the strengths."""
        sizes = self._sizes[self._sizes <= most_faults]
        faults = np.maximum(sizes, max(len(self.counted), least_faults))
        log_odds = self.source.bounds.log_scale + faults * self._log_ratios[point]
        return float((self._log_intensities[sizes] - log_odds).min())

    def _drawn(
        self, term: Callable[[int], tuple[int, float] | None], log_heaviest: float, miss: float
    ) -> Rate:
        """A sum over drawn sets. For a number of faults, `term` gives the column of the tally to
        take and the logarithm of a factor for it."""
        if log_heaviest > _LOG_HUGE:
            return UNKNOWN
        total = squares = 0.0  # in units of the heaviest weight, lest the squares underflow
        for (size, faults), sums in self._tally.items():
            if (taken := term(faults)) and sums[0, taken[0]]:
                column, log_factor = taken
                log_factor += self.source.bounds.log_scale - self._log_intensities[size]
                weight = math.exp(math.log(sums[0, column]) + log_factor - log_heaviest)
                total += weight
                squares += weight**2 * (sums[1, column] / sums[0, column] / sums[0, column] or 1.0)
        return scaled(weighted_events(total, squares, 1.0, miss), math.exp(log_heaviest))

    def odds(self, point: int, miss: float, least: int = 0, most: float = math.inf) -> Rate:
        """At one of the strengths, relative to no fault, for a range of numbers of faults."""
        counted = [sums.odds[point] for k, sums in enumerate(self.counted) if least <= k <= most]
        known = exactly(math.fsum(counted))
        if self.is_exact or most < max(least, len(self.counted)) or least == math.inf:
            return known
        heaviest = -self.log_resolution(point, least, most)
        return added(
            known,
            self._drawn(lambda k: (point, 0.0) if least <= k <= most else None, heaviest, miss),
        )

    def coefficient(self, power: int, miss: float) -> Rate:
        """Of x^power, which must be within ORDERS of the fewest faults that any set can have."""
        terms = [(power - k, sums) for k, sums in enumerate(self.counted)]
        known = exactly(math.fsum(sums.series[t] for t, sums in terms if 0 <= t < ORDERS))
        if self.is_exact or power < len(self.counted):
            return known
        source = self.source
        log_p, first = math.log(source.p), len(source.strengths)
        slope = float(np.abs(1 - source.classes.members.totals).max())
        heaviest = source.bounds.log_scale + max(
            math.log(math.comb(power - 1, power - k) * slope ** (power - k))
            - k * log_p
            - self._log_intensities[min(k, len(self._sizes) - 1)]
            for k in range(max(len(self.counted), 1), power + 1)
            if slope or k == power
        )

        def part(start: int, miss: float) -> Rate:
            def term(k: int) -> tuple[int, float] | None:
                return (start + power - k, -k * log_p) if 0 <= power - k < ORDERS else None

            return self._drawn(term, heaviest, miss)

        if power == len(self.counted):  # The first term of a set's series is positive.
            return added(known, part(first, miss))
        return added(known, part(first, miss / 2), scaled(part(first + ORDERS, miss / 2), -1))
