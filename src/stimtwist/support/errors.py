"""What users are told: errors and notices, each with its cause and its remedy as data."""

import copy
from typing import Self


class StimtwistError(Exception):
    """Base of every error that stimtwist raises on purpose.

    Attributes:
        cause: What is wrong.
        remedy: What to do about it; empty if the cause says that already.
        source: The file or other input that is at fault; may be empty.
        line: The line there, counted from 1; 0 if no one line is at fault.
        excerpt: The start of that line.
    """

    def __init__(
        self,
        cause: str = "",
        remedy: str = "",
        *,
        source: str = "",
        line: int = 0,
        excerpt: str = "",
    ) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy
        self.source, self.line, self.excerpt = source, line, excerpt

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.source, f"line {self.line}" if self.line else ""]))
        text = _joined(f"{where}: {self.cause}" if where else str(self.cause), self.remedy)
        return f"{text}\n    {self.excerpt}" if self.excerpt else text

    def within(self, source: str) -> Self:
        """The same error, said of a file that holds the faulty part."""
        located = copy.copy(self)
        located.source = f"{source}: {self.source}" if self.source else source
        return located


class InputError(StimtwistError, ValueError):
    """The input cannot be used. On the command line, the exit status is 2."""


class NoSuchGateError(StimtwistError):
    """The input is fine, but the gate asked for cannot be had. The exit status is 1."""


class Notice(str):
    """Something that the reader of a result should know. It is a string: cause, then remedy.

    Attributes:
        cause: What was assumed, added or left out.
        remedy: What to do if that is not wanted; may be empty.
    """

    cause: str
    remedy: str

    def __new__(cls, cause: str, remedy: str = "") -> Self:
        notice = super().__new__(cls, _joined(cause, remedy))
        notice.cause, notice.remedy = cause, remedy
        return notice


def _joined(cause: str, remedy: str) -> str:
    """A remedy follows on the same line, unless the cause is a list of several."""
    return ("\n" if "\n" in cause else " ").join(filter(None, [cause, remedy]))
