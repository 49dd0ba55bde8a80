"""What `rate` reports: rows, shares and the terms of the series."""

from dataclasses import dataclass
from typing import NamedTuple

from stimtwist.study.rare.intervals import half_width
from stimtwist.study.rates import Rate


class Share(NamedTuple):
    """The part of the error rate that comes from shots with this many faults.

    Attributes:
        counted: Whether all these sets were counted. Their share is still as uncertain as the rate.
        or_more: Set on the last share, which stands for all the larger numbers too.
    """

    faults: int
    share: Rate
    counted: bool
    or_more: bool = False


class Term(NamedTuple):
    """One term of the errors per kept shot, as a series in x = p / (1 - p)."""

    power: int
    coefficient: Rate
    exact: bool


@dataclass(frozen=True)
class RateRow:
    """The rates at one noise strength, each with a `value` and a 95% interval `low` to `high`.

    Attributes:
        acceptance: The chance that no detector fires.
        error_rate: Errors per kept shot; None if there is no observable to get wrong.
        shares: By the number of faults. Empty if no error was found, or if shots were counted.
        precise: Whether both rates have the precision that was asked for.
        method: "sets" of faults, or plain "shots" where the noise is too strong for that.
    """

    p: float
    acceptance: Rate
    error_rate: Rate | None
    shares: tuple[Share, ...] = ()
    precise: bool = False
    method: str = "sets"

    @property
    def half_width(self) -> float:
        """The larger of the two intervals' half-widths, each relative to its value."""
        return max(half_width(rate) for rate in (self.acceptance, self.error_rate) if rate)
