"""The error rate and the acceptance against the noise strength, and the shares of the errors."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from stimtwist.study.rare.rows import RateRow
from stimtwist.study.rates import CONFIDENCE, Rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_TICKS = 7
_LEAST_SHARE = 1e-3


def _say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _draw_curve(
    axes: "Axes",
    rows: Sequence[RateRow],
    curve: Sequence[RateRow],
    rate_of: Callable[[RateRow], Rate | None],
) -> None:
    rates = [(row.p, rate) for row in curve if (rate := rate_of(row))]
    if not any(rate.high for _, rate in rates):
        _say(axes, "exactly 0" if rates else "no observable")
        return
    axes.set(xscale="log", yscale="log", xlabel="noise strength p")
    asked = sorted(row.p for row in rows if row.p)
    if seen := [(p, *rate) for p, rate in rates if rate.value]:
        strengths, values, lows, highs = zip(*seen, strict=True)
        marked = [k for k, p in enumerate(strengths) if p in asked]
        axes.plot(strengths, values, "o-", color="C0", markevery=marked)
        axes.fill_between(
            strengths, lows, highs, color="C0", alpha=0.25, lw=0, label=f"{CONFIDENCE:.0%} interval"
        )
    if unseen := [(p, rate.high) for p, rate in rates if not rate.value]:
        axes.plot(*zip(*unseen, strict=True), "v:", color="grey", label="none seen: upper bound")
    ticks = sorted({*asked, rates[0][0]})
    if len(ticks) <= _MAX_TICKS:
        axes.set_xticks(ticks, [f"{p:g}" for p in ticks])
        axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend()


def _draw_shares(axes: "Axes", rows: Sequence[RateRow]) -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    rows = sorted((row for row in rows if row.shares), key=lambda row: row.p)
    if not rows:
        _say(axes, "none found")
        return
    rows = rows[:: -(-len(rows) // _MAX_TICKS)]
    for number, row in enumerate(rows):
        shares = [(s.faults, *s.share) for s in row.shares if s.share.value >= _LEAST_SHARE]
        axes.bar(
            [faults + 0.8 * ((number + 0.5) / len(rows) - 0.5) for faults, *_ in shares],
            [value for _, value, _, _ in shares],
            0.8 / len(rows),
            yerr=[[v - low for _, v, low, _ in shares], [high - v for _, v, _, high in shares]],
            color=colormaps["viridis"]((number + 0.5) / len(rows)),
            label=f"p = {row.p:g}",
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="number of faults", ylim=(0, 1))
    axes.legend()


def rate_figure(rows: Sequence[RateRow], curve: Sequence[RateRow]) -> "Figure":
    """Three panels. Dots mark the strengths that were asked for."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4.2), layout="constrained")
    errors, acceptance, shares = figure.subplots(1, 3)
    _draw_curve(errors, rows, curve, lambda row: row.error_rate)
    _draw_curve(acceptance, rows, curve, lambda row: row.acceptance)
    _draw_shares(shares, rows)
    errors.set_ylabel("errors per kept shot")
    acceptance.set_ylabel("acceptance")
    shares.set_ylabel("share of the errors")
    return figure
