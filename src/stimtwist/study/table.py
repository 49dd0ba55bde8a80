"""The rates of a study with their confidence intervals, as data and as a table."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

CONFIDENCE = 0.95
LEFT_OUT = "The {model} of {circuit} is left out: {reason}"
_HEADINGS = (
    *("circuit", "model", "p", "shots", "kept", "errors"),
    *("discard rate", "errors per kept shot"),
)
_NUMBER_COLUMNS = range(3, 6)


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


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def labels(rows: Sequence[Row]) -> list[str]:
    """The circuit of each row, with its digest where two circuits share a name."""
    uses = Counter(name for name, _ in {(row.circuit, row.digest) for row in rows})
    return [printable(r.circuit) + f" ({r.digest})" * (uses[r.circuit] > 1) for r in rows]


def table(rows: Sequence[Row], left_out: Sequence[Mapping[str, str]]) -> str:
    """The rows in aligned columns, and why some comparisons have no row."""
    lines: list[Sequence[str]] = [_HEADINGS]
    for label, row in zip(labels(rows), rows, strict=True):
        kept = row.shots - row.discards
        lines.append(
            (
                *(label, row.model, "own" if row.p is None else f"{row.p:.12g}"),
                *(f"{count:,}" for count in (row.shots, kept, row.errors)),
                str(row.discard_rate or "no shots"),
                str(row.error_rate or ("no observable" if kept else "no shot kept")),
            )
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = [
        "  ".join(
            cell.rjust(width) if column in _NUMBER_COLUMNS else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]
    text.append(f"Brackets hold {CONFIDENCE:.0%} confidence intervals (Clopper-Pearson).")
    if failures := sum(row.undecodable for row in rows):
        text.append(f"The decoder gave up on {failures:,} of the shots. They count as errors.")
    text += [printable(LEFT_OUT.format_map(each)) for each in left_out]
    return "\n".join(text)
