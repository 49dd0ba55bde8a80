"""Pieces of messages: lists, plurals, and the names of options as the caller would type them."""

import reprlib
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_in_shell = ContextVar("in_shell", default=False)


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items for a message, with a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def plural(count: int, noun: str) -> str:
    """'1 gate' or '2 gates'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: object) -> str:
    """A value for a message, cut short if it is long."""
    return reprlib.repr(value)


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@contextmanager
def addressing_the_shell() -> Iterator[None]:
    """Within this block, messages name flags and commands in place of keywords and functions."""
    token = _in_shell.set(True)
    try:
        yield
    finally:
        _in_shell.reset(token)


def as_typed(*, shell: str, python: str) -> str:
    """Whichever of the two spellings the caller would type."""
    return shell if _in_shell.get() else python


def option(keyword: str, value: object = None) -> str:
    """An option with the value to give it, if any: `--ticks 0:5` in the shell.

    >>> option("ticks", "0:5"), option("open", True), option("output_code")
    ("ticks='0:5'", 'open=True', '`output_code`')
    """
    flag = "--" + keyword.replace("_", "-")
    if value is None:
        return as_typed(shell=flag, python=f"`{keyword}`")
    words = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    shell = flag if value is True else f"{flag} {shlex.quote(words)}"
    return as_typed(shell=shell, python=f"{keyword}={value!r}")


def command(name: str) -> str:
    """A command that has a Python function of the same name."""
    return as_typed(shell=f"`stimtwist {name}`", python=f"`stimtwist.{name}`")
