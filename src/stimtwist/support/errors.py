"""The exceptions that users see."""

from collections.abc import Iterable


class StimtwistError(Exception):
    """Base of every error that stimtwist raises on purpose."""


class InputError(StimtwistError, ValueError):
    """The input cannot be used. The message gives the place, the cause and the remedy."""


class NoSuchGateError(StimtwistError):
    """The input is fine, but the gate asked for cannot be had."""


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items for a message, with a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def plural(count: int, noun: str) -> str:
    """'1 gate' or '2 gates'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
