"""Writes results and notices."""

import sys
from collections.abc import Iterable

from stimtwist.support.files import write_atomically
from stimtwist.support.wording import printable


def write_result(text: str, output: str | None) -> None:
    """Writes to a file, or to standard output."""
    if output is None or str(output) == "-":
        print(text)
    else:
        write_atomically(output, text + "\n")


def print_notice(notice: str) -> None:
    """Writes one line to standard error."""
    print(f"note: {printable(notice)}", file=sys.stderr)


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print_notice(notice)
