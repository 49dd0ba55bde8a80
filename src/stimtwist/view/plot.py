"""The rates of a study against its noise strength, and its errors against attempts."""

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stimtwist.study.crossings import crossings
from stimtwist.study.rates import CONFIDENCE, Rate, Row
from stimtwist.support.errors import InputError
from stimtwist.support.files import refuse_read_only, write_atomically
from stimtwist.view.table import decoder_label, labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_STYLES = {"exact": ("o", "-"), "backbone": ("s", "--"), "s-stand-in": ("D", ":")}
_LABEL_WIDTH = 44
_MAX_TICKS = 7


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that the file's name asks for. Refuses a path that cannot take a plot."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(
            "this is no format for a plot.", "End the name in .png, .svg or .pdf.", source=str(path)
        )
    if os.path.isdir(path) or not os.access(Path(path).parent, os.W_OK):
        raise InputError(
            "cannot be written.", "Name a file in a folder that exists.", source=str(path)
        )
    refuse_read_only(path)
    return suffix


def _draw(
    axes: "Axes", rates: Sequence[tuple[float, Rate | None]], colour: str, model: str
) -> None:
    marker, line = _STYLES[model]
    seen = [(x, rate) for x, rate in rates if rate and rate.value]
    if seen:
        axes.errorbar(
            [x for x, _ in seen],
            [rate.value for _, rate in seen],
            [[r.value - r.low for _, r in seen], [r.high - r.value for _, r in seen]],
            color=colour,
            marker=marker,
            markerfacecolor=colour if model == "exact" else "none",
            linestyle=line,
            capsize=3,
        )
    for x, rate in rates:
        if rate and not rate.value:
            face = colour if model == "exact" else "none"
            axes.plot([x], [rate.high], "v", color=colour, markerfacecolor=face)


def _lay_out_x(axes: "Axes", strengths: Sequence[float], names: Sequence[str]) -> None:
    if not strengths:
        axes.set_xticks(range(len(names)), [str(n + 1) for n in range(len(names))])
        axes.set(xlim=(-0.5, len(names) - 0.5), xlabel="circuit, with its own noise")
        return
    axes.set(xscale="log" if strengths[0] else "linear", xlabel="noise strength p")
    if len(strengths) <= _MAX_TICKS:
        axes.set_xticks(strengths, [f"{p:g}" for p in strengths])
        axes.set_xticks([], minor=True)


def _draw_gaps(axes: "Axes", row: Row, colour: str, has_sweep: bool) -> None:
    """The curve that a rising cut on the gap traces, as far as errors were seen."""
    cuts = [cut for cut in row.gaps if cut.errors]
    attempts = [cut.attempts for cut in cuts]
    if cuts:
        values, lows, highs = zip(*(cut.error_rate for cut in cuts), strict=True)
        axes.plot(attempts, values, color=colour, linestyle=_STYLES[row.model][1], marker=".")
        axes.fill_between(attempts, lows, highs, color=colour, alpha=0.15, linewidth=0)
    for cut in row.gaps[len(cuts) : len(cuts) + 1]:
        axes.plot([cut.attempts], [cut.error_rate.high], "v", color=colour)
    if has_sweep and row.gaps:
        first = row.gaps[0]
        height = first.error_rate.value or first.error_rate.high
        axes.annotate(f" p = {row.p:g}", (first.attempts, height), color=colour, fontsize="small")


def study_figure(rows: Sequence[Row]) -> "Figure":
    """A panel each for errors, discards and gaps, as far as there are any.

    A study with no sweep has its circuits side by side, or if it has gaps, their panel alone.
    """
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import LogFormatter

    series: dict[tuple[str, str], list[Row]] = {}
    for label, row in zip(labels(rows), rows, strict=True):
        series.setdefault((label, row.model), []).append(row)
    names = list(dict.fromkeys(label for label, _ in series))
    strengths = sorted({row.p for row in rows if row.p is not None})
    has_gaps = any(row.gaps for row in rows)
    titles = {"error_rate": "errors per kept shot", "discard_rate": "discard rate"}
    if has_gaps and len(strengths) < 2:
        titles = {}
    elif not any(row.discards for row in rows):
        titles = {"error_rate": "errors per shot"}

    count = len(titles) + has_gaps
    figure = Figure(figsize=(max(7.5, 5 * count), 4.2 + 0.11 * len(series)), layout="constrained")
    [panels] = figure.subplots(1, count, squeeze=False)
    decoders = {decoder_label(row) for row in rows}
    handles, texts = [], []
    for (label, model), points in series.items():
        position = names.index(label)
        colour, beside = f"C{position % 10}", position + 0.12 * list(_STYLES).index(model)
        located = [(beside if row.p is None else row.p, row) for row in points]
        located.sort(key=lambda pair: pair[0])
        for axes, key in zip(panels, titles, strict=False):
            _draw(axes, [(x, getattr(row, key)) for x, row in located], colour, model)
        for row in points if has_gaps else ():
            _draw_gaps(panels[-1], row, colour, len(strengths) > 1)
        marker, line = _STYLES[model]
        face = colour if model == "exact" else "none"
        handles.append(Line2D([], [], color=colour, marker=marker, ls=line, markerfacecolor=face))
        text = f"{position + 1}: " * bool(titles and not strengths) + label
        text += f", {model}" * (model != "exact")
        text += f" ({decoder_label(points[0])})" * (len(decoders) > 1)
        texts.append(textwrap.fill(text, _LABEL_WIDTH))
    if any(line.get_marker() == "v" for axes in panels for line in axes.lines):
        handles.append(Line2D([], [], color="grey", marker="v", linestyle=""))
        texts.append("none seen: upper bound")
    for axes, (key, title) in zip(panels, titles.items(), strict=False):
        if not axes.has_data():
            axes.text(0.5, 0.5, "no data", ha="center", transform=axes.transAxes)
            axes.set_ylim(1e-3, 1)
        axes.set_ylabel(title)
        _lay_out_x(axes, strengths, names)
        if key == "error_rate":
            axes.set_yscale("log")
        else:
            top = axes.get_ylim()[1]
            axes.set_ylim(-0.02 * top, 1.02 * top)
    if found := crossings(rows):
        for crossing in found:
            upright = panels[0].axvline(crossing.p, color="grey", linestyle="-.", linewidth=0.8)
        handles.append(upright)
        texts.append("sizes cross at p = " + ", ".join(f"{each.p:.2g}" for each in found))
    if has_gaps:
        axes = panels[-1]
        axes.set(xscale="log", yscale="log", ylabel="errors per kept shot")
        axes.set_xlabel("attempts per kept shot, as the cut on the gap rises")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
    for axes in panels:
        axes.grid(alpha=0.3)
    if len(decoders) == 1 and (decoder := decoders.pop()):
        figure.suptitle(f"Decoder: {decoder}", fontsize="medium", parse_math=False, usetex=False)
    title = f"{'Bars' if titles else 'Bands'} are {CONFIDENCE:.0%} confidence intervals"
    blanks = [" "] * len(handles)
    legend = figure.legend(handles, blanks, loc="outside lower center", ncols=2, title=title)
    # Set afterwards, because matplotlib gives "$" and a leading "_" in a label a meaning.
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, parse_math=False, usetex=False)
    return figure


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Writes a PNG, SVG or PDF file."""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=plot_format(path), dpi=150)
    write_atomically(path, picture.getvalue())
