"""A cheap physical gate for a logical one.

Candidates come from the whole ansatz and from single ticks, where transversal gates live. Each is
improved by descent: multiply by a gate with no logical action whenever that lowers the cost.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice
from typing import Any

from stimtwist.algebra.kernel import Coefficients, Equations, Kernel
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.problem import Problem
from stimtwist.search.columns import Columns, Gate, ticks_of
from stimtwist.search.costs import Costs
from stimtwist.search.integer_program import minimise, solves
from stimtwist.search.sites import Offer
from stimtwist.support.errors import InputError

_DESCENT_COLUMNS = 3000  # Descent lists the trivial gates of at most this many columns.
_TICK_COLUMNS = 30_000  # Single ticks are tried until their columns add up to this.


class Space:
    """A set of columns with its kernel."""

    def __init__(self, columns: Columns, problem: Problem | None = None) -> None:
        self.columns = columns
        self.any_angle = any(key[0] == 0 for key in columns.keys)
        self.kernel: Any
        if self.any_angle:
            from stimtwist.algebra.angles import AngleKernel

            self.kernel = AngleKernel(columns.problem())
        else:
            self.kernel = Kernel(problem or columns.problem())

    @cached_property
    def moves(self) -> dict[int, list[Coefficients]]:
        """By column, the trivial gates that touch it."""
        found = defaultdict(list)
        for move in islice(self.kernel.trivial_gates(), 2 * _DESCENT_COLUMNS):
            for column in move:
                found[column].append(move)
        return found

    def pricing(self, costs: Costs) -> Callable[[int, int], int]:
        """The cost of a power of a column."""
        columns, known = self.columns, dict[tuple[int, int, bool, int], int]()

        def price(column: int, power: int) -> int:
            order, *parities = columns.keys[column]
            key = (order, len(parities), columns.offers[column][0].crosses, power % order)
            if key not in known:
                known[key] = costs.of(Fraction(power, order), *key[1:3])
            return known[key]

        return price

    def descend(self, powers: Coefficients, costs: Costs) -> Coefficients:
        keys, cost, powers = self.columns.keys, self.pricing(costs), dict(powers)

        def price(column: int, power: int) -> int:
            """Among gates of one cost, T and T_DAG are written shorter than T^3 and T^5."""
            order = keys[column][0]
            unit = math.gcd(power, order)
            return 2 * cost(column, power) + (power % order not in (0, unit, order - unit))

        for _ in range(20):
            improved = False
            for column in sorted(powers, key=lambda c: -price(c, powers[c])):
                for move in self.moves.get(column, ()):
                    if column not in powers:
                        break
                    if len(move) > 4 * len(powers):
                        continue
                    order = keys[column][0]
                    now = sum(price(c, powers[c]) for c in move if c in powers)
                    # Only the multiples that make this very gate cheaper can start a gain.
                    options = [
                        (
                            sum(price(c, powers.get(c, 0) + times * n) for c, n in move.items()),
                            times,
                        )
                        for times in range(1, min(order, 16))
                        if price(column, powers[column] + times * move[column])
                        < price(column, powers[column])
                    ]
                    if options and min(options)[0] < now:
                        improved = True
                        for c, n in move.items():
                            powers[c] = (powers.get(c, 0) + min(options)[1] * n) % keys[c][0]
                            if not powers[c]:
                                del powers[c]
            if not improved:
                break
        return powers

    def tidied(self, powers: Coefficients, logical: Polynomial) -> Coefficients:
        """The same gate on every column in use, if that makes the logical gate too."""
        keys = self.columns.keys
        kinds = {(keys[c][0], math.gcd(power, keys[c][0])) for c, power in powers.items()}
        if len(kinds) == 1 and len(set(powers.values())) > 1:
            order, unit = kinds.pop()
            for power in (unit, order - unit):
                uniform = dict.fromkeys(powers, power)
                if solves(self.equations, uniform, logical):
                    return uniform
        return powers

    @cached_property
    def equations(self) -> Equations:
        return self.kernel.equations()

    def realise(self, logical: Polynomial, costs: Costs) -> list[Gate] | None:
        powers = self.kernel.solve(logical)
        if powers is None:
            return None
        columns = self.columns
        if self.any_angle:
            return columns.placed(powers)
        if len(columns) <= _DESCENT_COLUMNS:
            powers = self.tidied(self.descend(powers, costs), logical)
        elif 0 < len(powers) <= _DESCENT_COLUMNS:
            offers = (offer for column in powers for offer in columns.offers[column])
            return Space(Columns(columns.sites, offers)).realise(logical, costs)
        return columns.placed(columns.phases(powers))


class Cheapest:
    """Realises logical gates with the columns of a space."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.sites = space.columns.sites
        self._at_tick: dict[int, Space] = {}

    @cached_property
    def _spans(self) -> list[tuple[Offer, range]]:
        ticks = self.sites.graph.ticks
        offers = (offer for column in self.space.columns.offers for offer in column)
        return [(offer, span) for offer in offers if (span := ticks_of(ticks, offer))]

    @cached_property
    def _ticks(self) -> list[int]:
        """The ticks worth a try: first the one with fewest live sites, then around the middle."""
        changes = [0] * (len(self.sites.graph.ticks) + 1)
        fresh = set()
        for _, span in self._spans:
            changes[span.start] += 1
            changes[span.stop] -= 1
            fresh.add(span.start)
        alive = list(accumulate(changes))
        ticks = sorted((t for t, n in enumerate(alive) if n), key=lambda t: abs(2 * t - len(alive)))
        quiet = sorted(ticks[: max(3, len(ticks) // 2)], key=alive.__getitem__)[:1]
        ticks = quiet + [tick for tick in ticks if tick in fresh and tick not in quiet]
        totals = accumulate(alive[tick] + 200 for tick in ticks)
        return [
            t
            for k, (t, n) in enumerate(zip(ticks, totals, strict=True))
            if k < 8 or n < _TICK_COLUMNS
        ]

    def at_single_ticks(self, logical: Polynomial, costs: Costs) -> Iterator[list[Gate]]:
        places = self.sites.graph.ticks
        for tick in self._ticks:
            if tick not in self._at_tick:
                offers = [
                    Offer(offer.order, offer.sites, places[tick], places[tick])
                    for offer, span in self._spans
                    if tick in span
                ]
                self._at_tick[tick] = Space(Columns(self.sites, offers))
            if (gates := self._at_tick[tick].realise(logical, costs)) is not None:
                yield gates

    def best(self, logical: Polynomial, costs: Costs) -> list[Gate] | None:
        """The cheapest of a few candidates; None if the logical gate cannot be had."""
        general = self.space.realise(logical, costs)
        if not general:
            return general
        candidates = [*islice(self.at_single_ticks(logical, costs), 1), general]
        return min(candidates, key=lambda gates: self.rank(gates, costs))

    def optimised(
        self, logical: Polynomial, gates: list[Gate], costs: Costs, seconds: float
    ) -> tuple[list[Gate], str]:
        """The best that an integer program finds in that time, and whether it is proven minimal."""
        if self.space.any_angle:
            raise InputError("The integer program needs gates of fixed order, not the ansatz ANY.")
        space, proven = self.space, True
        if bound := sum(costs.of(gate.turns, len(gate.sites), gate.crosses) for gate in gates):
            orders = [key[0] for key in space.columns.keys]
            equations, price = space.equations, space.pricing(costs)
            powers, proven = minimise(equations, orders, price, logical, seconds, bound)
            if powers is not None:
                gates = space.columns.placed(space.columns.phases(powers))
        if proven:
            return gates, "The cost is proven minimal for this ansatz."
        return gates, f"The cost is not proven minimal: the search stopped after {seconds:g} s."

    def rank(self, gates: list[Gate], costs: Costs) -> tuple[int, ...]:
        """Lower is better: costly gates, layers, gates that await an outcome, cheap gates."""
        prices = [costs.of(gate.turns, len(gate.sites), gate.crosses) for gate in gates]
        minor = 0 if costs.custom else costs.of(Fraction(1, 4), 1)
        found = self.sites.complex
        awaiting = sum(
            gate.turns.denominator * len(gate.sites) > 2
            and any(
                found.outcome_places[outcome] >= gate.place
                for site in gate.sites
                for outcome in found.later_outcomes.get(site.bit, ())
            )
            for gate in gates
        )
        layers = len({gate.place for gate in gates})
        return sum(price for price in prices if price > minor), layers, awaiting, sum(prices)
