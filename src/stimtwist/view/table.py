"""The rows of a study as a table."""

from collections import Counter
from collections.abc import Mapping, Sequence

from stimtwist.study.crossings import Crossing, crossings
from stimtwist.study.rates import CONFIDENCE, Row
from stimtwist.support.wording import printable
from stimtwist.view.columns import aligned

LEFT_OUT = "The {model} of {circuit} is left out: {reason}"
_COUNTS = ("shots", "kept", "errors", "gap (dB)", "attempts per kept shot")
_GAP_STEP = 10


def labels(rows: Sequence[Row]) -> list[str]:
    """The circuit of each row, with its digest where two circuits share a name."""
    uses = Counter(name for name, _ in {(row.circuit, row.digest) for row in rows})
    return [printable(r.circuit) + f" ({r.digest})" * (uses[r.circuit] > 1) for r in rows]


def decoder_label(row: Row) -> str:
    """Such as "pymatching, just-in-time"; empty without a decoder."""
    if row.decoding is None:
        return ""
    name = row.decoder.partition("+")[2].removesuffix("+gap").removesuffix(f"+{row.decoding}")
    return f"{printable(name)}, {row.decoding}"


def _under_keys(lines: Sequence[Mapping[str, str]]) -> list[str]:
    return aligned([list(lines[0]), *(list(line.values()) for line in lines)], _COUNTS)


def _gap_table(label: str, row: Row) -> list[str]:
    """Every tenth decibel, until no error is left."""
    lines: list[dict[str, str]] = []
    least = 0
    for cut in row.gaps:
        if cut.gap < least:
            continue
        lines.append(
            {
                "gap (dB)": f">= {least}",
                "kept": f"{cut.kept:,}",
                "errors": f"{cut.errors:,}",
                "attempts per kept shot": f"{cut.attempts:.3f}",
                "errors per kept shot": str(cut.error_rate),
            }
        )
        least = (cut.gap // _GAP_STEP + 1) * _GAP_STEP
        if not cut.errors:
            break
    where = "" if row.p is None else f", p = {row.p:.12g}"
    return ["", f"Gaps of {label}, {row.model}{where}:", *_under_keys(lines)]


def _crossing_line(crossing: Crossing) -> str:
    low, high = (
        f"{end:.3g}" if end else "beyond the sweep" for end in (crossing.low, crossing.high)
    )
    model = f" ({crossing.model})" * (crossing.model != "exact")
    names = printable(f"{crossing.smaller} and {crossing.larger}{model}")
    return f"The error rates of {names} cross at p = {crossing.p:.3g} [{low}, {high}]."


def table(rows: Sequence[Row], left_out: Sequence[Mapping[str, str]]) -> str:
    """The rows in aligned columns, why some comparisons have no row, crossings, and gaps."""
    is_decoded = any(row.decoding for row in rows)
    names = labels(rows)
    lines = []
    for label, row in zip(names, rows, strict=True):
        kept = row.shots - row.discards
        no_rate = "no observable" if kept else "no shot kept"
        line = {
            "circuit": label,
            "model": row.model,
            "decoder": decoder_label(row),
            "p": "own" if row.p is None else f"{row.p:.12g}",
            "shots": f"{row.shots:,}",
            "kept": f"{kept:,}",
            "errors": f"{row.errors:,}",
            "discard rate": str(row.discard_rate or "no shots"),
            "errors per kept shot": str(row.error_rate or no_rate),
        }
        lines.append(line)
    hidden = [] if is_decoded else ["decoder"]
    if is_decoded and not any(row.discards for row in rows):
        hidden = ["discard rate"]
    text = _under_keys([{k: cell for k, cell in line.items() if k not in hidden} for line in lines])
    text.append(f"Brackets hold {CONFIDENCE:.0%} confidence intervals (Clopper-Pearson).")
    if failures := sum(row.undecodable for row in rows):
        text.append(f"The decoder gave up on {failures:,} of the shots. They count as errors.")
    text += [printable(LEFT_OUT.format_map(each)) for each in left_out]
    text += map(_crossing_line, crossings(rows))
    for label, row in zip(names, rows, strict=True):
        text += _gap_table(label, row) if row.gaps else []
    return "\n".join(text)
