"""The rows of a study: counts, and rates with their confidence intervals."""

from dataclasses import dataclass
from typing import NamedTuple

CONFIDENCE = 0.95


class Rate(NamedTuple):
    """A measured rate, and the ends of its 95% Clopper-Pearson interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if self.low > 0.5:  # Near 1, the digits that matter are those of the remainder.
            digits = max(4, 3 - int(f"{1 - self.low:e}".partition("e")[2]))
            return "{:.{d}f} [{:.{d}f}, {:.{d}f}]".format(*self, d=digits)
        style = "#.4g" if self.value >= 0.01 else ".2e"
        return "{} [{}, {}]".format(*(format(x, style) if x else "0" for x in self))


def rate(hits: int, trials: int) -> Rate | None:
    """None when there were no trials."""
    from scipy.special import betainccinv, betaincinv

    if not trials:
        return None
    tail, misses = (1 - CONFIDENCE) / 2, trials - hits
    low = betaincinv(float(hits), misses + 1.0, tail) if hits else 0.0
    high = betainccinv(hits + 1.0, float(misses), tail) if misses else 1.0
    return Rate(hits / trials, float(low), float(high))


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
