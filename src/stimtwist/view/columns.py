"""Lines of cells as aligned text."""

from collections.abc import Container, Sequence


def aligned(lines: Sequence[Sequence[str]], to_right: Container[str] = ()) -> list[str]:
    """Columns are aligned to the left, apart from those whose first cell is in `to_right`."""
    columns = []
    for cells in zip(*lines, strict=True):
        pad, width = str.rjust if cells[0] in to_right else str.ljust, max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
