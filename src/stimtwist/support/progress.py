"""Progress bars that appear only on a terminal, and only for work that lasts."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS = 1.0


class Bar:
    """Counts finished steps. tqdm is not even imported until there is something to show."""

    def __init__(self, label: str, total: int | None) -> None:
        self.done = 0
        self._label, self._total = label, total
        self._tqdm: Any = None
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._show_at = time.monotonic() + _QUIET_SECONDS if on_terminal else None

    def update(self, steps: int = 1) -> None:
        """Count this many more steps as done."""
        self.done += steps
        if self._tqdm is not None:
            self._tqdm.update(steps)
        elif self._show_at is not None and time.monotonic() >= self._show_at:
            from tqdm import tqdm

            self._tqdm = tqdm(desc=self._label, total=self._total, initial=self.done, leave=False)

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._tqdm is not None:
            self._tqdm.close()


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Bar]:
    """A bar on standard error for the work inside the `with` block."""
    bar = Bar(label, total)
    try:
        yield bar
    finally:
        bar.close()
