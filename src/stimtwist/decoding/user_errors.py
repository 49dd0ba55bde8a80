"""Exceptions in a user's decoder, put into words so that they reach the user from any worker."""

import traceback
from pathlib import Path

from stimtwist.support.errors import InputError

_FRAMES_SHOWN = 8
_PACKAGE = Path(__file__).parent.parent


class DecoderError(InputError):
    """A decoder raised an exception, or gave an answer that is no prediction."""


def described(error: BaseException) -> str:
    """The exception's type and message, and then the calls outside stimtwist that led to it."""
    parts = []
    report: traceback.TracebackException | None = traceback.TracebackException.from_exception(error)
    while report is not None:
        frames = [frame for frame in report.stack if _is_foreign(frame.filename)]
        lines = [*report.format_exception_only(), *traceback.format_list(frames[-_FRAMES_SHOWN:])]
        parts.append("".join(lines).rstrip())
        report = report.__cause__
    return "\nIt was caused by ".join(parts)


def _is_foreign(filename: str) -> bool:
    return _PACKAGE not in Path(filename).parents and not filename.startswith("<frozen")
