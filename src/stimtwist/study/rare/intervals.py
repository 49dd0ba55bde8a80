"""Confidence intervals for sums of weighted rare events, and for their ratios."""

import math
import sys

from stimtwist.study.rates import CONFIDENCE, Rate

MISS = 1 - CONFIDENCE
_ROUNDING = 1e-12  # covers the arithmetic of a sum that was counted exactly


def weighted_events(total: float, squares: float, heaviest: float, miss: float) -> Rate:
    """The mean of a sum of independent events, from its value and its sum of squared weights.

    This is the gamma interval of Fay and Feuer, with `heaviest` the largest weight that any event
    can have, seen or not. With equal weights it is the exact Poisson interval. `miss` is the
    chance that it may fail.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, level: float) -> float:
        if not variance or not mean:
            return mean
        return float(gammaincinv(mean / variance * mean, level)) * (variance / mean)

    low = quantile(total, squares, miss / 2)
    high = quantile(total + heaviest, squares + heaviest**2, 1 - miss / 2)
    return Rate(total, low, high)


def added(*terms: Rate) -> Rate:
    """The sum. It fails only if one of the terms does."""
    return Rate(*(sum(ends) for ends in zip(exactly(0.0), *terms, strict=True)))


def exactly(value: float) -> Rate:
    """A number without uncertainty."""
    return Rate(value, value, value)


def scaled(rate: Rate, factor: float) -> Rate:
    """The multiple. The factor may be negative."""
    if not factor:
        return exactly(0.0)
    return Rate(rate.value * factor, *sorted((rate.low * factor, rate.high * factor)))


def share(part: Rate, rest: Rate) -> Rate:
    """part / (part + rest). It fails only if one of the two does."""

    def fraction(one: float, other: float, undefined: float) -> float:
        return one / (one + other) if 0 < one + other and one < math.inf else undefined

    return Rate(
        fraction(part.value, rest.value, 0.0),
        fraction(part.low, rest.high, 0.0),
        fraction(part.high, rest.low, 1.0),
    )


def probability(rate: Rate, *, may_be_zero: bool = False) -> Rate:
    """Within 0 and 1, and widened for rounding. Unless it may be 0, an underflow is no proof."""
    high = max(rate.high * (1 + _ROUNDING), 0.0 if may_be_zero else sys.float_info.min)
    return Rate(*(float(min(end, 1.0)) for end in (rate.value, rate.low * (1 - _ROUNDING), high)))


def half_width(rate: Rate) -> float:
    """Relative to the value. It is infinite while nothing was seen that could be there."""
    if rate.low == rate.high:
        return 0.0
    return (rate.high - rate.low) / (2 * rate.value) if rate.value else math.inf
