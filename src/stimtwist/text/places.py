"""Places: the moments of an unrolled circuit at which something can be inserted.

A place lies just before one target group of one line. It is packed into an integer, since a large
circuit has millions of them. Places compare in time order, and only this module knows the packing.
"""

from typing import NewType

Place = NewType("Place", int)

_GROUP_BITS = 32
_GROUP_MASK = (1 << _GROUP_BITS) - 1

START = Place(0)


def place_at(line: int, group: int = 0) -> Place:
    """The place before a target group. `line` is an index into `Circuit.unrolled()`."""
    return Place(line << _GROUP_BITS | group)


def line_of(place: Place) -> int:
    return place >> _GROUP_BITS


def group_of(place: Place) -> int:
    return place & _GROUP_MASK


def line_start(place: Place) -> Place:
    """The place before the whole line."""
    return Place(place & ~_GROUP_MASK)


def next_line(place: Place) -> Place:
    """The place before the following line."""
    return Place((place | _GROUP_MASK) + 1)


def next_group(place: Place) -> Place:
    """The place just after the target group that follows this place."""
    return Place(place + 1)


def just_before(place: Place) -> Place:
    """The latest place that is earlier than this one."""
    return Place(place - 1)
