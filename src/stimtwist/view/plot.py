"""The error rate and the discard rate of a study, against its noise strength."""

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stimtwist.study.rates import CONFIDENCE, Rate, Row
from stimtwist.support.errors import InputError
from stimtwist.support.files import refuse_read_only, write_atomically
from stimtwist.view.table import labels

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


def study_figure(rows: Sequence[Row]) -> "Figure":
    """Two panels. A study with no sweep has its circuits side by side."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    series: dict[tuple[str, str], list[Row]] = {}
    for label, row in zip(labels(rows), rows, strict=True):
        series.setdefault((label, row.model), []).append(row)
    names = list(dict.fromkeys(label for label, _ in series))
    strengths = sorted({row.p for row in rows if row.p is not None})

    figure = Figure(figsize=(10, 4.2 + 0.11 * len(series)), layout="constrained")
    errors, discards = figure.subplots(1, 2)
    handles, texts = [], []
    for (label, model), points in series.items():
        position = names.index(label)
        colour, beside = f"C{position % 10}", position + 0.12 * list(_STYLES).index(model)
        located = [(beside if row.p is None else row.p, row) for row in points]
        located.sort(key=lambda pair: pair[0])
        _draw(errors, [(x, row.error_rate) for x, row in located], colour, model)
        _draw(discards, [(x, row.discard_rate) for x, row in located], colour, model)
        marker, line = _STYLES[model]
        face = colour if model == "exact" else "none"
        handles.append(Line2D([], [], color=colour, marker=marker, ls=line, markerfacecolor=face))
        text = f"{position + 1}: " * (not strengths) + label + f", {model}" * (model != "exact")
        texts.append(textwrap.fill(text, _LABEL_WIDTH))
    if any(r and not r.value for row in rows for r in (row.error_rate, row.discard_rate)):
        handles.append(Line2D([], [], color="grey", marker="v", linestyle=""))
        texts.append("none seen: upper bound")
    for axes, title in ((errors, "errors per kept shot"), (discards, "discard rate")):
        if not axes.has_data():
            axes.text(0.5, 0.5, "no data", ha="center", transform=axes.transAxes)
            axes.set_ylim(1e-3, 1)
        axes.set_ylabel(title)
        axes.grid(alpha=0.3)
        _lay_out_x(axes, strengths, names)
    errors.set_yscale("log")
    top = discards.get_ylim()[1]
    discards.set_ylim(-0.02 * top, 1.02 * top)
    title = f"Bars are {CONFIDENCE:.0%} confidence intervals"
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
