"""Phase polynomials: functions of bits, written as sums of monomials with phases in turns."""

from collections.abc import Collection, Iterable
from fractions import Fraction
from math import comb, lcm
from typing import TypeAlias

from stimtwist.support.errors import InputError

Monomial: TypeAlias = tuple[int, ...]
"""A product of distinct variables, sorted."""

Polynomial: TypeAlias = dict[Monomial, Fraction]
"""The phase of each monomial, strictly between 0 and 1 turn."""

Term: TypeAlias = tuple[Fraction, tuple[Collection[int], ...]]
"""A phase times a product of parities of variables."""


def level(polynomial: Polynomial) -> int:
    """The level in the Clifford hierarchy of a dyadic polynomial; 0 for a global phase."""
    levels = (
        len(monomial) + phase.denominator.bit_length() - 2
        for monomial, phase in polynomial.items()
        if monomial
    )
    return max(levels, default=0)


def add(p: Polynomial, q: Polynomial, times: int = 1) -> Polynomial:
    """p + times * q."""
    total = dict(p)
    for monomial, phase in q.items():
        total[monomial] = (total.get(monomial, 0) + times * phase) % 1
    return {monomial: phase for monomial, phase in total.items() if phase}


def expand(terms: Iterable[Term], max_monomials: int = 2_000_000) -> Polynomial:
    """The sum of the terms as a polynomial. Any rational phases will do.

    Raises:
        InputError: The expansion passes through more than `max_monomials` monomials.
    """
    terms = list(terms)
    modulus = lcm(*(phase.denominator for phase, _ in terms))
    total: dict[Monomial, int] = {}
    for phase, parities in terms:
        masks: dict[int, int] = {}  # which of the term's bits each variable flips
        for position, parity in enumerate(parities):
            for variable in parity:
                masks[variable] = masks.get(variable, 0) ^ 1 << position
        flips = sorted(masks.items())
        numerator = int(phase * modulus) % modulus
        least = _parity_monomials(len(flips), phase) if len(parities) == 1 else 0
        # A monomial's coefficient is the term's derivative along its variables, taken at 0.
        pending: list[tuple[Monomial, int, dict[int, int]]] = [
            ((), 0, {(1 << len(parities)) - 1: numerator})
        ]
        while pending:
            monomial, first, values = pending.pop()
            if 0 in values:
                total[monomial] = total.get(monomial, 0) + values[0]
            if max(least, len(total)) > max_monomials:
                raise InputError(
                    f"The gates expand to more than {max_monomials:,} monomials: a bit under one "
                    f"of them depends on {len(flips):,} variables.",
                    "Use fewer or coarser gates.",
                )
            derivatives = {m: _derivative(values, m, modulus) for m in set(masks.values())}
            if any(derivatives.values()):
                pending.extend(
                    ((*monomial, variable), index + 1, derivatives[mask])
                    for index, (variable, mask) in enumerate(flips[first:], first)
                    if derivatives[mask]
                )
    return {
        monomial: Fraction(value % modulus, modulus)
        for monomial, value in sorted(total.items())
        if value % modulus
    }


def _parity_monomials(weight: int, phase: Fraction) -> int:
    """The number of monomials of a phase on one parity; degree d has (-2)**(d - 1) times it."""
    degrees = range(1, min(weight, 64) + 1)
    return sum(comb(weight, d) for d in degrees if (1 << d - 1) % phase.denominator)


def _derivative(values: dict[int, int], mask: int, modulus: int) -> dict[int, int]:
    """f(bits ^ mask) - f(bits), for a function given by its nonzero values."""
    differences = {
        bits: (values.get(bits ^ mask, 0) - values.get(bits, 0)) % modulus
        for point in values
        for bits in (point, point ^ mask)
    }
    return {bits: value for bits, value in differences.items() if value}
