"""Strict reading of the values that callers and JSON files give. Each check stands here once."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, shown

Ticks: TypeAlias = str | int | range | slice | Sequence[int | None]
_EXACT_FLOATS = 2**53  # Beyond this, a float such as 1e23 is not the number that was typed.


@contextmanager
def located(source: object) -> Iterator[None]:
    """Puts the name of a file in front of the input errors raised within."""
    try:
        yield
    except InputError as error:
        raise error.within(str(source)) from None


def whole_number(value: Any, what: str, least: int | None = 0, most: int | None = None) -> int:
    """The value, if it is an integer within the bounds. True and False are not."""
    is_integer = type(value) is int or (
        isinstance(value, numbers.Integral) and not isinstance(value, bool)
    )
    if is_integer and (least is None or value >= least) and (most is None or value <= most):
        return int(value)
    bounds = "" if least is None else f" from {least} " + ("up" if most is None else f"to {most:,}")
    raise InputError(f"{what} must be a whole number{bounds}, not {shown(value)}.")


def count(value: Any, what: str, least: int = 0, most: int | None = None) -> int:
    """A whole number that may also be written as a float, like 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value) if abs(value) <= _EXACT_FLOATS else _as_printed(value)
    return whole_number(value, what, least, most)


def _as_printed(value: float) -> int:
    from decimal import Decimal

    return int(Decimal(repr(float(value))))


def number(value: Any, what: str, least: float, most: float = math.inf) -> float:
    """The value, if it is a finite number within the bounds."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if least <= value <= most and value != math.inf:  # type: ignore[operator]
            return float(value)
    bounds = f"from {least:g} " + (f"to {most:g}" if math.isfinite(most) else "up")
    raise InputError(f"{what} must be a number {bounds}, not {shown(value)}.")


def items(value: Any, what: str) -> list[Any]:
    """The value as a list, if it is a list or the like."""
    if type(value) is list:
        return value
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        if getattr(value, "ndim", 1):
            return list(value)
    raise InputError(f"{what} must be a list, not {shown(value)}.")


def indices(value: Any, what: str, count: int | None = None) -> tuple[int, ...]:
    """A list of different indices, each below `count`."""
    most = None if count is None else count - 1
    each = f"{what}: each entry"
    entries = tuple(whole_number(entry, each, 0, most) for entry in items(value, what))
    require_distinct(entries, what)
    return entries


def index_ranges(value: str | Iterable[int], noun: str) -> list[range]:
    """The ranges in a text like '0-14,20', or one for each entry of a list, in the order given.

    They are not spelt out, so that the caller can refuse a huge one first. `noun` is "qubit",
    "detector" or the like.
    """
    if not isinstance(value, str):
        entries = (whole_number(entry, f"Each {noun}") for entry in items(value, f"The {noun}s"))
        return [range(entry, entry + 1) for entry in entries]
    ranges = []
    for part in re.sub(r"\s*-\s*", "-", value).replace(",", " ").split():
        match = re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", part, re.ASCII)
        if match is None:
            raise InputError(f"Cannot read the {noun}s {shown(part)}.", "Write them like 0-14,20.")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"The {noun} range {part} runs backwards.", f"Write {last}-{first}.")
        ranges.append(range(first, last + 1))
    return ranges


class TickRange(NamedTuple):
    """The ticks from `start` up to, but without, `stop`. None leaves that end open."""

    start: int | None = None
    stop: int | None = None

    def covers(self, tick: int) -> bool:
        start, stop = self
        return (start is None or start <= tick) and (stop is None or tick < stop)


def tick_range(ticks: Ticks | None) -> TickRange | None:
    """'A:B', 'A:', ':B', one tick, a range, or a pair (A, B). A is included and B is not."""
    if ticks is None:
        return None
    if isinstance(ticks, range | slice) and ticks.step in (None, 1):
        ticks = (ticks.start, ticks.stop)
    if isinstance(ticks, tuple | list) and len(ticks) == 2:
        ticks = ":".join("" if end is None else str(end) for end in ticks)
    match = re.fullmatch(r"(\d{0,12})(:(\d{0,12}))?", str(ticks).replace(" ", ""), re.ASCII)
    if not match or not match[0]:
        raise InputError(
            f"Cannot read the ticks {ticks!r}.", "Write A:B for tick A up to, but without, tick B."
        )
    start = int(match[1]) if match[1] else None
    if not match[2]:
        return TickRange(start, int(match[1]) + 1)
    return TickRange(start, int(match[3]) if match[3] else None)


def require_distinct(
    entries: Collection[Any], what: str, remedy: str = "List each entry once."
) -> None:
    """Refuses a list that holds an entry twice."""
    if len(set(entries)) < len(entries):
        seen = set()
        for entry in entries:
            if entry in seen:
                raise InputError(f"{what} lists {entry} twice.", remedy)
            seen.add(entry)


def json_object(
    value: Any, what: str, required: Collection[str], optional: Collection[str] = ()
) -> Mapping[str, Any]:
    """The value, if it is an object with all the required keys and no unknown one."""
    if not isinstance(value, Mapping):
        raise InputError(
            f"{what} must be an object with the keys {listing(required)}, not {shown(value)}."
        )
    for key in value:
        if key not in required and key not in optional:
            known = listing([*required, *optional], 20)
            raise InputError(f"{what} has the unknown key {shown(key)}.", f"The keys are {known}.")
    for key in required:
        if key not in value:
            raise InputError(f"{what} lacks the key {key!r}.", "Add it.")
    return value


def gate_order(value: Any, what: str) -> int:
    """The order of an ansatz gate on qubits."""
    order = whole_number(value, f"{what}: 'order'", 2, 1 << 16)
    if order & (order - 1):
        raise InputError(
            f"{what}: 'order' must be a power of two (2 for Z, 4 for S, 8 for T), not {order}.",
            "For other angles use the ansatz ANY.",
        )
    return order
