"""A cheap physical gate for a logical one.

Candidates come from the whole ansatz, from single ticks, where transversal gates live, and from
patterns that repeat in every round. Each is improved by descent.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice
from typing import Any

import numpy as np

from stimtwist.algebra.kernel import Coefficients, Equations, Kernel, LogicalGenerator
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.problem import Problem
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.descent import Moves, descended, moves_of
from stimtwist.search.circuits.regular import regular_gates
from stimtwist.search.circuits.sites import Offer, standing
from stimtwist.search.costs import Costs
from stimtwist.search.integer_program import Proof, minimise, solves, with_plain_signs
from stimtwist.support.errors import InputError

DESCENT_COLUMNS = 3000  # Descent lists the trivial gates of at most this many columns.
_FEW_GATES = 20
_TICK_COLUMNS = 30_000  # Single ticks are tried until their columns add up to this.


class ValidGates:
    """A set of columns with its kernel."""

    def __init__(self, columns: Columns, problem: Problem | None = None) -> None:
        self.columns = columns
        self.any_angle = any(key[0] == 0 for key in columns.keys)
        self._problem = problem

    @cached_property
    def kernel(self) -> Any:
        if self.any_angle:
            from stimtwist.algebra.angles import AngleKernel

            return AngleKernel(self.columns.problem())
        return Kernel(self._problem or self.columns.problem())

    @cached_property
    def _moves(self) -> Moves:
        return moves_of(self.kernel, self.columns.orders)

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
        return descended(powers, self._moves, self.columns.orders, self.pricing(costs))

    def tidied(self, powers: Coefficients, logical: Polynomial) -> Coefficients:
        """The same gate on every column in use, or else no T^3 and T^5, where that works too."""
        keys = self.columns.keys
        kinds = {(keys[c][0], math.gcd(power, keys[c][0])) for c, power in powers.items()}
        if len(kinds) == 1 and len(set(powers.values())) > 1:
            order, unit = kinds.pop()
            for power in (unit, order - unit):
                uniform = dict.fromkeys(powers, power)
                if solves(self.equations, uniform, logical):
                    return uniform
        if any(power % 8 in (3, 5) for power in powers.values()):
            return with_plain_signs(self.equations, self.columns.orders, powers, logical)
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
        if len(columns) <= DESCENT_COLUMNS:
            powers = self.tidied(self.descend(powers, costs), logical)
        elif 0 < len(powers) <= DESCENT_COLUMNS:
            offers = (offer for column in powers for offer in columns.offers[column])
            return ValidGates(Columns(columns.sites, offers)).realise(logical, costs)
        return columns.placed(columns.phases(powers))


class Cheapest:
    """Realises logical gates with the columns of a search."""

    def __init__(self, valid: ValidGates, one_tick: bool = False) -> None:
        """With `one_tick`, gates at a single tick win over cheaper ones that are spread out."""
        self.valid, self._one_tick = valid, one_tick
        self.sites = valid.columns.sites
        self._at_tick: dict[int, ValidGates] = {}

    @cached_property
    def offers(self) -> list[Offer]:
        return list(self.valid.columns.every)

    @cached_property
    def _spans(self) -> tuple[Sequence[Offer], np.ndarray, np.ndarray]:
        """The offers that can stand at a tick, with the range of those ticks."""
        ticks = np.array(self.sites.graph.moments, np.int64)
        offers, starts, ends = standing(self.valid.columns.every)
        return offers, np.searchsorted(ticks, starts), np.searchsorted(ticks, ends, "right")

    @cached_property
    def _ticks(self) -> list[int]:
        """The ticks worth a try: first the one with fewest live sites, then around the middle."""
        _, starts, stops = self._spans
        size = len(self.sites.graph.moments) + 1
        changes = np.bincount(starts, minlength=size) - np.bincount(stops, minlength=size)
        alive, fresh = np.cumsum(changes).tolist(), set(starts[starts < stops].tolist())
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
        places = self.sites.graph.moments
        for tick in self._ticks:
            if tick not in self._at_tick:
                every, starts, stops = self._spans
                alive = np.flatnonzero((starts <= tick) & (tick < stops)).tolist()
                offers = [Offer(*every[k][:2], places[tick], places[tick]) for k in alive]
                self._at_tick[tick] = ValidGates(Columns(self.sites, offers))
            if (gates := self._at_tick[tick].realise(logical, costs)) is not None:
                yield gates

    def best(self, logical: Polynomial, costs: Costs) -> list[Gate] | None:
        """The cheapest of a few candidates; None if the logical gate cannot be had."""
        if self.valid.any_angle and self.valid.kernel.solve(logical) is not None:
            # Gates of the hierarchy, where they suffice, can be made cheap.
            order = max(
                (turns.denominator << len(m) - 1 for m, turns in logical.items()), default=2
            )
            if order.bit_count() == 1 and order <= 1 << 10:
                offers = (offer._replace(order=order) for offer in self.offers)
                if gates := Cheapest(ValidGates(Columns(self.sites, offers))).best(logical, costs):
                    return gates
        if self.valid.any_angle or not logical:
            return self.valid.realise(logical, costs)
        if self.valid.kernel.solve(logical) is None:
            return None
        candidates = list(islice(self.at_single_ticks(logical, costs), 1))
        if not candidates and (regular := next(self.regular(logical, costs), None)):
            # Descent gets nowhere on so many columns, and a few gates are not worth a pattern.
            if len(self.valid.columns) > DESCENT_COLUMNS and len(regular) > _FEW_GATES:
                return regular
            candidates.append(regular)
        candidates.append(self.valid.realise(logical, costs) or [])
        if self._one_tick and not costs.custom:
            return candidates[0]
        return min(candidates, key=lambda gates: self.rank(gates, costs))

    def transversal_generators(self) -> Iterator[LogicalGenerator]:
        """Those of the gates at the quietest tick, where no check is half measured."""
        for place in (self.sites.graph.moments[tick] for tick in self._ticks[:1]):
            alive = (o for o in self._spans[0] if o.start <= place <= o.end)
            yield from ValidGates(Columns(self.sites, list(alive))).kernel.generators

    def regular(self, logical: Polynomial, costs: Costs) -> Iterator[list[Gate]]:
        """Gates that dress the X measurements, the same in each round and at each check if so."""
        return regular_gates(self.sites, self.offers, logical, costs)

    def optimised(
        self, logical: Polynomial, gates: list[Gate], costs: Costs, seconds: float
    ) -> tuple[list[Gate], str]:
        """The best that an integer program finds in that time, and whether it is proven minimal."""
        if self.valid.any_angle:
            raise InputError("The integer program needs gates of fixed order, not the ansatz ANY.")
        valid, proof = self.valid, Proof.MINIMAL
        if bound := sum(costs.of(gate.turns, gate.arity, gate.crosses) for gate in gates):
            orders = valid.columns.orders
            equations, price = valid.equations, valid.pricing(costs)
            powers, proof = minimise(equations, orders, price, logical, seconds, bound)
            if powers is not None:
                gates = valid.columns.placed(valid.columns.phases(powers))
        if proof is Proof.MINIMAL:
            return gates, "The cost is proven minimal for this ansatz."
        if proof is Proof.OUT_OF_TIME:
            return gates, f"The cost is not proven minimal: the search stopped after {seconds:g} s."
        return gates, "The cost is not proven minimal: the solver's rounding left no exact proof."

    def rank(self, gates: list[Gate], costs: Costs) -> tuple[int, ...]:
        """Lower is better: costly gates, layers, gates that await an outcome, cheap gates."""
        prices = [costs.of(gate.turns, gate.arity, gate.crosses) for gate in gates]
        minor = 0 if costs.custom else costs.of(Fraction(1, 4), 1)
        complex_ = self.sites.complex
        awaiting = sum(
            gate.turns.denominator * len(gate.sites) > 2
            and any(complex_.pending_outcomes(site.bit, gate.place) for site in gate.sites)
            for gate in gates
        )
        layers = len({gate.place for gate in gates})
        return sum(price for price in prices if price > minor), layers, awaiting, sum(prices)
