"""Strict reading of the values that JSON files and callers give."""

import numbers
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stimtwist.support.errors import InputError, listing


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the name of a file in front of the input errors raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A value for a message, cut short if it is long."""
    return reprlib.repr(value)


def whole(value: Any, what: str, least: int | None = 0, most: int | None = None) -> int:
    """The value, if it is an integer within the bounds."""
    is_integer = type(value) is int or (
        isinstance(value, numbers.Integral) and not isinstance(value, bool)
    )
    if is_integer and (least is None or value >= least) and (most is None or value <= most):
        return int(value)
    bounds = "" if least is None else f" from {least} " + ("up" if most is None else f"to {most:,}")
    raise InputError(f"{what} must be a whole number{bounds}, not {shown(value)}.")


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
    found = tuple(whole(entry, each, 0, most) for entry in items(value, what))
    require_distinct(found, what)
    return found


def require_distinct(entries: Collection[Any], what: str) -> None:
    """Refuses a list that holds an entry twice."""
    if len(set(entries)) < len(entries):
        seen = set()
        for entry in entries:
            if entry in seen:
                raise InputError(f"{what} lists {entry} twice. List each entry once.")
            seen.add(entry)


def record(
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
            raise InputError(f"{what} has the unknown key {shown(key)}. The keys are {known}.")
    for key in required:
        if key not in value:
            raise InputError(f"{what} lacks the key {key!r}. Add it.")
    return value


def gate_order(value: Any, what: str) -> int:
    """The order of an ansatz gate on qubits."""
    order = whole(value, f"{what}: 'order'", 2, 1 << 16)
    if order & (order - 1):
        raise InputError(
            f"{what}: 'order' must be a power of two (2 for Z, 4 for S, 8 for T), not {order}. "
            "For other angles use the ansatz ANY."
        )
    return order
