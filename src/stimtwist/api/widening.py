"""Tries a few cheap wider searches, so that a poor answer can name the one that gives more."""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stimtwist.search.logical_names import format_group
from stimtwist.support.errors import Notice, StimtwistError
from stimtwist.support.wording import as_typed, option

if TYPE_CHECKING:
    from stimtwist.api.gate_set import GateSet

Keywords = Mapping[str, Any]

_SECONDS = 3.0  # of processor time, after which no further search is begun
# Each widening, with the most gates of a circuit and the most qubits of a code to try it on.
_WIDENINGS: list[tuple[Keywords, int, int]] = [
    ({"ansatz": "CCZ", "stack": True, "radius": 3, "feed_forward": True}, 1_500, 0),
    ({"fold": True}, 12_000, 500),
    ({"open": True}, 12_000, 0),
    ({"open": True, "fold": True}, 12_000, 0),
    ({"ansatz": "CCZ", "stack": True, "radius": 1}, 0, 300),
    ({"ansatz": "CZ", "stack": True, "radius": 1}, 3_000, 500),
    ({"ansatz": "T,CZ"}, 3_000, 500),
    ({"ansatz": "T,CS,CCZ"}, 600, 100),
]


@dataclass(frozen=True)
class Widening:
    """A search as it was asked for. `size` counts a circuit's gates, or a code's qubits."""

    source: Any
    keywords: Keywords
    size: int
    is_code: bool
    name: str  # of the file

    def hints(self, is_better: Callable[["GateSet"], bool]) -> list[Notice]:
        """The first wider search whose result is better; else those that were not tried."""
        from stimtwist.api.finding import find

        deadline, untried = time.process_time() + _SECONDS, []
        for keywords, most in self._searches():
            if self.size > most or time.process_time() > deadline:
                untried.append(keywords)
                continue
            try:
                gates = find(self.source, **keywords)
                if is_better(gates):
                    group = format_group(gates.logical_group)
                    cause = f"A wider search gives {group}, up to level {gates.max_level}:"
                    return [Notice(cause, self._command(keywords))]
            except StimtwistError:  # It does not apply here, as a fold with no coordinates.
                continue
        if untried:
            cause = "Wider searches would take too long to try unasked. Begin with:"
            return [Notice(cause, self._command(untried[0]))]
        return []

    def _searches(self) -> Iterator[tuple[Keywords, int]]:
        """The widenings that only add to the user's own options."""
        for change, for_circuit, for_code in _WIDENINGS:
            most = for_code if self.is_code else for_circuit
            if most and self.keywords.keys().isdisjoint(change):
                yield {**self.keywords, **change}, most

    def _command(self, keywords: Keywords) -> str:
        options = [option(keyword, value) for keyword, value in keywords.items()]
        is_piped = self.name in ("", "standard input")
        file = "IN" if not self.name else "-" if is_piped else shlex.quote(self.name)
        return as_typed(
            shell=" ".join(["stimtwist find", file, *options]),
            python=f"stimtwist.find({'code' if self.is_code else 'circuit'}, {', '.join(options)})",
        )


current_search: ContextVar[Widening | None] = ContextVar("current_search", default=None)


@contextmanager
def searching(widening: Widening) -> Iterator[None]:
    """The results that are made within this block can widen this search."""
    token = current_search.set(widening)
    try:
        yield
    finally:
        current_search.reset(token)
