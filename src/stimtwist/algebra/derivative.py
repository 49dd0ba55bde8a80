"""Sums of phases on parities, with any rational angles: their derivatives, and when they vanish.

A parity is a bit mask over the variables, whose bit 0 stands for the constant 1.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations
from math import lcm
from operator import xor
from typing import Any

from stimtwist.algebra.gf2 import Span, bits

PhaseSum = list[tuple[Fraction, int]]

_LIGHT = 3  # Parities with no more variables than this on average gain nothing from another basis.


@lru_cache(maxsize=1024)
def _shares(numerator: int, denominator: int, count: int) -> list[Fraction]:
    """The phase on a parity of 1, 2, ... of `count` factors."""
    return [Fraction(numerator * (-1) ** k, denominator << count - 1) for k in range(count)]


def as_parities(turns: Fraction, factors: Sequence[Any]) -> Iterator[tuple[Fraction, list[Any]]]:
    """A phase on a product of bits, as phases on the parities of their subsets."""
    for size, share in enumerate(_shares(turns.numerator, turns.denominator, len(factors)), 1):
        for subset in combinations(factors, size):
            yield share, list(subset)


def parity_of(values: Iterable[Any]) -> Any:
    """The XOR of one or more bit masks or sets."""
    return reduce(xor, values)


def derivative(phases: PhaseSum, direction: int) -> tuple[Fraction, PhaseSum]:
    """f(v + direction) - f(v), as a constant and a sum of phases."""
    moved = [(turns, parity) for turns, parity in phases if (parity & direction).bit_count() % 2]
    return sum((turns for turns, _ in moved), Fraction(0)), [(-2 * t, p) for t, p in moved]


def constant_value(offset: Fraction, phases: PhaseSum) -> Fraction | None:
    """The value mod 1 of offset + phases if it is the same for all variables, else None."""
    ratios = [turns.as_integer_ratio() for turns, _ in phases]
    modulus = lcm(*{denominator for _, denominator in ratios})
    merged: dict[int, int] = defaultdict(int)
    constant = 0
    for (numerator, denominator), (_, parity) in zip(ratios, phases, strict=True):
        amount = numerator * (modulus // denominator)
        if parity & 1:
            constant, amount = constant + amount, -amount
        if parity > 1:
            merged[parity >> 1] += amount
    offset += Fraction(constant, modulus)
    # Away from the prime 2, different parities cannot cancel.
    power_of_two = modulus & -modulus
    if any(amount % (modulus // power_of_two) for amount in merged.values()):
        return None
    terms = [(amount, parity) for parity, amount in merged.items() if amount % power_of_two]
    if power_of_two > 4 and _differs_at_a_trial_point(terms, power_of_two):
        return None
    return offset % 1 if _vanishes(_lightened(terms), power_of_two, {}) else None


def _lightened(terms: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same sum with a basis of its own parities as the variables, if that makes it shorter."""
    weight = sum(parity.bit_count() for _, parity in terms)
    if weight <= _LIGHT * len(terms):
        return terms
    span, lighter = Span(), []
    for amount, parity in sorted(terms, key=lambda term: term[1].bit_count()):
        variable = 1 << len(span)
        dependency = span.add(parity, variable)
        lighter.append((amount, variable if dependency is None else dependency ^ variable))
    return lighter if sum(parity.bit_count() for _, parity in lighter) < weight else terms


def _differs_at_a_trial_point(terms: list[tuple[int, int]], modulus: int) -> bool:
    """Whether the sum is nonzero at one of a few points. That spares `_vanishes` its deep work."""
    chance = random.Random(0)
    size = max((parity.bit_length() for _, parity in terms), default=0)
    return any(
        sum(amount for amount, parity in terms if (parity & point).bit_count() % 2) % modulus
        for point in (chance.getrandbits(size) for _ in range(16))
    )


def _vanishes(terms: list[tuple[int, int]], modulus: int, variables: dict[int, list[int]]) -> bool:
    """A function that is 0 at 0 vanishes if its derivative along each variable does."""
    if modulus <= 2:
        return not reduce(xor, (parity for amount, parity in terms if amount % modulus), 0)
    holding = defaultdict(list)
    for index, (amount, parity) in enumerate(terms):
        if amount % modulus:
            if parity not in variables:
                variables[parity] = bits(parity)
            for variable in variables[parity]:
                holding[variable].append(index)
    for indices in set(map(tuple, holding.values())):
        moved = [terms[index] for index in indices]
        if sum(amount for amount, _ in moved) % modulus:
            return False
        if not _vanishes(moved, modulus // 2, variables):
            return False
    return True
