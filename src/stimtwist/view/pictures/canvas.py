"""A sheet of shapes and plain text, written as SVG, PNG or PDF through matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

INK, MUTED, FAINT, PANEL = "#1f2937", "#64748b", "#cbd5e1", "#f6f8fb"
PAULI_COLOURS = {"X": "#ef4444", "Y": "#22a55b", "Z": "#3b82f6"}  # the hues that stim uses
MARGIN = 16
_CHARACTER_WIDTH = 0.58  # of the font size
_MOST_PIXELS = 24e6


def printable(text: str) -> str:
    """The text with a space for each character that a picture or a page cannot hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def text_width(text: str, size: float) -> float:
    return _CHARACTER_WIDTH * size * len(text)


class Canvas:
    """Positions are x + iy in points, with y pointing down. Later shapes cover earlier ones."""

    def __init__(self, width: float) -> None:
        self.width = width
        self.bottom: float = MARGIN  # where the free space begins
        self._shapes: list[tuple[Any, str, str, float, float]] = []
        self._texts: list[tuple[complex, str, dict[str, Any]]] = []

    def disc(
        self, at: complex, radius: float, fill: str, edge: str = "none", alpha: float = 1
    ) -> None:
        from matplotlib.path import Path

        self._shapes.append((Path.circle((at.real, at.imag), radius), fill, edge, 0.9, alpha))

    def box(self, at: complex, size: complex, fill: str, edge: str = "none", r: float = 2) -> None:
        """A rectangle around `at`, with corners of radius r."""
        from matplotlib.patches import BoxStyle

        corner = at - size / 2
        path = BoxStyle.Round(pad=0, rounding_size=r)(
            corner.real, corner.imag, size.real, size.imag, 1
        )
        self._shapes.append((path, fill, edge, 0.8, 1))

    def polygon(
        self, corners: Sequence[complex], fill: str, edge: str = "none", alpha: float = 1
    ) -> None:
        from matplotlib.path import Path

        path = Path([(at.real, at.imag) for at in (*corners, corners[0])], closed=True)
        self._shapes.append((path, fill, edge, 0.9, alpha))

    def line(
        self, a: complex, b: complex, colour: str, width: float, bend: float = 0, alpha: float = 1
    ) -> None:
        """A line whose middle is moved sideways by `bend`."""
        from matplotlib.path import Path

        points, codes = [a, b], [Path.MOVETO, Path.LINETO]
        if bend and a != b:
            points.insert(1, (a + b) / 2 + 2j * bend * (b - a) / abs(b - a))
            codes[1:] = [Path.CURVE3] * 2
        path = Path([(at.real, at.imag) for at in points], codes)
        self._shapes.append((path, "none", colour, width, alpha))

    def text(
        self,
        at: complex,
        text: str,
        size: float,
        colour: str = INK,
        *,
        align: str = "center",
        bold: bool = False,
    ) -> None:
        """Text whose capitals are centred on the height of `at`. It covers all shapes."""
        style = {"size": size, "color": colour, "ha": align, "weight": "bold" if bold else "normal"}
        self._texts.append((at + 0.36j * size, printable(text), style))

    def paragraph(self, text: str, size: float, colour: str = INK, bold: bool = False) -> None:
        """Adds lines of text under everything else."""
        columns = int((self.width - 2 * MARGIN) / text_width("x", size * (1.14 if bold else 1)))
        for line in textwrap.wrap(printable(text), columns):
            at = complex(MARGIN, self.bottom + 0.6 * size)
            self.text(at, line, size, colour, align="left", bold=bold)
            self.bottom += 1.45 * size

    def render(self, file_format: str) -> bytes:
        """The sheet on a white card, so that it reads on light and dark pages alike."""
        import matplotlib
        from matplotlib.collections import PathCollection
        from matplotlib.colors import to_rgba
        from matplotlib.figure import Figure
        from matplotlib.transforms import Affine2D

        size = complex(self.width, self.bottom + MARGIN - 4)
        card = Canvas(self.width)
        card.box(size / 2, size, "white", r=8)
        paths, fills, edges, widths, alphas = zip(*card._shapes, *self._shapes, strict=True)
        settings = {"svg.fonttype": "none", "svg.hashsalt": "stimtwist", "pdf.fonttype": 42}
        stream = io.BytesIO()
        with matplotlib.rc_context(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(settings)  # type: ignore[arg-type]
            figure = Figure(figsize=(size.real / 72, size.imag / 72))
            points = Affine2D().scale(1 / size.real, -1 / size.imag).translate(0, 1)
            transform = points + figure.transFigure
            shapes = PathCollection(
                paths,
                facecolors=list(map(to_rgba, fills, alphas)),
                edgecolors=list(map(to_rgba, edges, alphas)),
                linewidths=widths,
                capstyle="round",
                joinstyle="round",
                transform=transform,
                snap=False,
            )
            figure.add_artist(shapes)
            fonts = ["DejaVu Sans", "sans-serif"]
            for at, text, style in self._texts:
                figure.text(
                    at.real, at.imag, text, transform=transform, parse_math=False, family=fonts,
                    **style,
                )  # fmt: skip
            dpi = 72 * min(2.5, math.sqrt(_MOST_PIXELS / size.real / size.imag), 30_000 / abs(size))
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
            figure.savefig(stream, format=file_format, dpi=dpi, transparent=True, metadata=undated)
        return stream.getvalue()
