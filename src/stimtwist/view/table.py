"""The rows of a study as a table."""

from collections import Counter
from collections.abc import Mapping, Sequence

from stimtwist.study.rates import CONFIDENCE, Row
from stimtwist.support.wording import printable

LEFT_OUT = "The {model} of {circuit} is left out: {reason}"
_HEADINGS = (
    *("circuit", "model", "p", "shots", "kept", "errors"),
    *("discard rate", "errors per kept shot"),
)
_NUMBER_COLUMNS = range(3, 6)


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
