"""The rates, their shares and their series as text."""

import math
from collections.abc import Sequence

from stimtwist.study.rare.rows import RateRow, Share, Term
from stimtwist.study.rates import CONFIDENCE, Rate
from stimtwist.view.columns import aligned

_MOST_DIGITS = 10
_LEAST_SHARE = 5e-4  # Smaller ones would print as 0.0%.


def _interval(rate: Rate) -> str:
    """With as many digits as the width deserves. The ends are rounded outwards."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    size, width = max(abs(rate.low), abs(rate.high)), rate.high - rate.low
    if width <= size * 10.0**-_MOST_DIGITS:
        return f"{rate.value:.{_MOST_DIGITS}g}"
    digits = min(max(2 + math.ceil(math.log10(size / width)), 3), _MOST_DIGITS)
    low = float(Context(digits, ROUND_FLOOR).create_decimal(repr(rate.low)))
    high = float(Context(digits, ROUND_CEILING).create_decimal(repr(rate.high)))
    texts = (f"{x:#.{digits}g}".removesuffix(".") if x else "0" for x in (rate.value, low, high))
    return "{} [{}, {}]".format(*texts)


def _rates(rows: Sequence[RateRow]) -> list[str]:
    lines = [("p", "acceptance", "errors per kept shot", "")]
    for row in rows:
        remarks = ["from plain shots"] * (row.method == "shots")
        remarks += ["precision not reached"] * (not row.precise)
        errors = _interval(row.error_rate) if row.error_rate else "no observable"
        lines.append((f"{row.p:.12g}", _interval(row.acceptance), errors, ", ".join(remarks)))
    return aligned(lines)


def _share(shares: Sequence[Share]) -> str:
    """The sum of some shares, or its upper limit if no such set was seen."""
    value, high = (sum(getattr(s.share, end) for s in shares) for end in ("value", "high"))
    if value >= _LEAST_SHARE:
        return f"{value:.1%}"
    return f"<{min(math.ceil(1000 * high) / 1000, 1):.1%}" if high else "0"


def _shares(rows: Sequence[RateRow]) -> list[str]:
    rows = [row for row in rows if row.shares]
    shown = [s.faults for row in rows for s in row.shares if s.share.value >= _LEAST_SHARE]
    if not shown:
        return []
    numbers = range(min(row.shares[0].faults for row in rows), max(shown) + 1)
    counted = {s.faults for row in rows for s in row.shares if s.counted}
    lines = [["p", *(f"{k}{'*' * (k in counted)}" for k in numbers), "more"]]
    for row in rows:
        cells = [
            _share([s for s in row.shares if s.faults == k or s.or_more and s.faults < k])
            for k in numbers
        ]
        rest = [s for s in row.shares if s.faults >= numbers.stop or s.or_more]
        lines.append([f"{row.p:.12g}", *cells, _share(rest)])
    return ["", "Share of the errors by number of faults (* all counted):", *aligned(lines)]


def _series(terms: Sequence[Term]) -> list[str]:
    lines = [(f"x^{t.power}", _interval(t.coefficient), "exact" * t.exact) for t in terms]
    title = "Errors per kept shot as a series in x = p / (1 - p):"
    return ["", title, *aligned(lines)] if lines else []


def rate_table(rows: Sequence[RateRow], terms: Sequence[Term]) -> str:
    """Three tables, of which the empty ones are left out."""
    note = f"Brackets hold {CONFIDENCE:.0%} confidence intervals. A rate without them is exact."
    return "\n".join([*_rates(rows), note, *_shares(rows), *_series(terms)])
