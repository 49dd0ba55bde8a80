"""How a result shows itself."""

import html

from stimtwist.support.errors import Notice


class Report:
    """A result that shows as a few lines in a terminal, and as a table in a notebook."""

    notices: list[Notice]

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(f"{name}: {text}" for name, text in self._rows())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = self._rows() + [("Note", notice) for notice in self.notices]
        cells = (f"<tr><th>{html.escape(a)}</th><td>{html.escape(b)}</td></tr>" for a, b in rows)
        return f"<table>{''.join(cells)}</table>"
