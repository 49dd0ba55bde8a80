"""Descent: multiply by a gate with no logical action whenever that lowers the cost."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice
from typing import TypeAlias

from stimtwist.algebra.kernel import BaseKernel, Coefficients

Moves: TypeAlias = list[tuple[int, Coefficients]]

_MOST_MOVES = 6000
_WORK = 100_000  # Descent looks at this many entries of them.


def moves_of(kernel: BaseKernel, orders: Sequence[int]) -> Moves:
    """Trivial gates, short ones first, each with its order."""
    trivial = filter(None, islice(kernel.trivial_gates(), _MOST_MOVES))
    return [
        (max(orders[c] // math.gcd(n, orders[c]) for c, n in move.items()), move)
        for move in sorted(trivial, key=len)
    ]


def descended(
    powers: Coefficients, moves: Moves, orders: Sequence[int], cost: Callable[[int, int], int]
) -> Coefficients:
    """Applies moves while they pay, the short ones first, within a fixed amount of work."""
    powers = dict(powers)

    @cache
    def price(column: int, power: int) -> int:
        """Among gates of one cost, T and T_DAG are written shorter than T^3 and T^5."""
        unit = math.gcd(power, orders[column])
        return 2 * cost(column, power) + (power not in (0, unit, orders[column] - unit))

    def gain(move: Coefficients, times: int) -> int:
        return sum(
            price(c, now := powers.get(c, 0)) - price(c, (now + times * n) % orders[c])
            for c, n in move.items()
        )

    work, improved = 0, True
    while improved:
        improved = False
        for order, move in moves:
            shared = len(move.keys() & powers.keys())
            if work > _WORK or len(move) > 8 * shared:
                continue
            multiples = range(1, order, max(1, order // 16))
            work += len(move) * len(multiples)
            best, times = max((gain(move, times), -times) for times in multiples)
            if best > 0:
                improved = True
                for column, n in move.items():
                    powers[column] = (powers.get(column, 0) - times * n) % orders[column]
                    if not powers[column]:
                        del powers[column]
    return powers
