"""The rows of a study: counts, and rates with their confidence intervals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

CONFIDENCE = 0.95
_LOPSIDED, _HUGE = 1e3, 1e9  # Beyond these, the limits of a beta distribution are good to 7 digits.


class Rate(NamedTuple):
    """A measured rate, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if self.low > 0.5:  # Near 1, the digits that matter are those of the remainder.
            digits = max(4, 3 - int(f"{1 - self.low:e}".partition("e")[2]))
            return "{:.{d}f} [{:.{d}f}, {:.{d}f}]".format(*self, d=digits)
        style = "#.4g" if self.value >= 0.01 else ".2e"
        return "{} [{}, {}]".format(*(format(x, style) if x else "0" for x in self))


def _beta_quantile(a: float, b: float, q: float) -> float:
    """scipy's own is far off for some large arguments, such as a = 1000 with b = 1e9."""
    from scipy.special import betaincinv, gammaincinv, ndtri

    if min(a, b) > _HUGE:
        return (a + float(ndtri(q)) * math.sqrt(a * b / (a + b))) / (a + b)
    if b > _LOPSIDED * a:
        return -math.expm1(-gammaincinv(a, q) / (b + (a - 1) / 2))
    if a > _LOPSIDED * b:
        return 1 - _beta_quantile(b, a, 1 - q)
    return float(betaincinv(a, b, q))


def rate(hits: int, trials: int) -> Rate | None:
    """None when there were no trials."""
    if not trials:
        return None
    tail, misses = (1 - CONFIDENCE) / 2, trials - hits
    low = _beta_quantile(float(hits), misses + 1.0, tail) if hits else 0.0
    high = _beta_quantile(hits + 1.0, float(misses), 1 - tail) if misses else 1.0
    return Rate(hits / trials, low, high)


@dataclass(frozen=True)
class GapCut:
    """The kept shots whose complementary gap is at least `gap` decibels.

    Attributes:
        attempts: All shots, discarded ones included, for each of these.
    """

    gap: int
    kept: int
    errors: int
    attempts: float
    error_rate: Rate


@dataclass(frozen=True)
class Row:
    """One circuit at one noise strength.

    Attributes:
        circuit: The circuit's name.
        digest: A short hash of the circuit as it was given.
        model: "exact", "backbone" or "s-stand-in".
        p: The noise strength, or None for the circuit's own noise.
        undecodable: How many of the errors are shots on which the decoder gave up.
        error_rate: Errors per kept shot; None with no kept shot, or no observable to get wrong.
        decoding: "backbone", "gate-aware" or "just-in-time"; None without a decoder.
        gaps: If they were asked for, a cut at each gap that occurred, in increasing order.
        detectors: How many the circuit has.
    """

    circuit: str
    digest: str
    model: str
    p: float | None
    decoder: str
    strong_id: str
    shots: int
    discards: int
    errors: int
    undecodable: int
    seconds: float
    discard_rate: Rate | None
    error_rate: Rate | None
    decoding: str | None = None
    gaps: tuple[GapCut, ...] = ()
    detectors: int = 0
