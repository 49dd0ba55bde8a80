"""A picture as one HTML page that loads nothing and runs nothing."""

from collections import defaultdict
from html import escape

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing
from stimtwist.view.pictures.canvas import printable
from stimtwist.view.pictures.crumble import crumble_url
from stimtwist.view.pictures.scene import Scene
from stimtwist.view.pictures.symbols import gate_kind

_MOST_ROWS = 300
_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem auto; padding: 0 1rem; max-width: 80rem; }
h1 { font-size: 1.3rem; overflow-wrap: anywhere; }
svg { max-width: 100%; height: auto; }
.wide { overflow-x: auto; }
.wide svg { max-width: none; }
table { border-collapse: collapse; }
th, td { text-align: left; vertical-align: top; padding: .3rem 1.5rem .3rem 0; }
tr { border-bottom: 1px solid #8884; }
"""


def page(scene: Scene, svg: str, is_wide: bool) -> str:
    """The picture, the Crumble link and a table of the marked gates."""
    source = escape(printable(scene.verdict.graph.circuit.source))
    try:
        link = (
            f'<a href="{escape(crumble_url(scene))}" rel="noreferrer">Open in Crumble</a>, where'
            " coloured polygons stand for the marked gates."
        )
    except InputError as error:
        link = escape(str(error))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{source}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{source}</h1>
<div class="{"wide" * is_wide}" role="img" aria-label="{escape(printable(scene.title))}">
{svg[svg.index("<svg") :]}</div>
<p>{link}</p>
{_gate_table(scene)}
</body>
</html>
"""


def _gate_table(scene: Scene) -> str:
    rows = []
    for part in scene.slices:
        kinds: dict[str, list[str]] = defaultdict(list)
        for gate in part.gates:
            kinds[gate_kind(gate)].append("·".join(map(str, gate.qubits)))
        for kind, targets in kinds.items():
            line = scene.verdict.graph.line_at(part.gates[0].place)
            cells = (part.title, str(line or ""), f"{len(targets)} × {kind}", listing(targets, 200))
            rows.append("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>")
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [f"<tr><td>and {len(rows) - _MOST_ROWS:,} more rows</td></tr>"]
    heading = "<tr><th>When</th><th>From line</th><th>Gates</th><th>Qubits</th></tr>"
    return "\n".join(["<table>", heading, *rows, "</table>"]) if rows else ""
