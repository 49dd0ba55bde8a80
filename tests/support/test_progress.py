import io

import pytest

from stimtwist.support import progress


@pytest.mark.parametrize(
    ("terminal", "quiet_seconds", "shown"), [(True, 0, True), (False, 0, False), (True, 60, False)]
)
def test_only_long_work_on_a_terminal_gets_a_bar(terminal, quiet_seconds, shown, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    with progress.progress("solving", 10) as bar:
        bar.update(3)
    assert (
        "solving" in screen.getvalue() and "3/10" in screen.getvalue()
        if shown
        else not screen.tell()
    )
