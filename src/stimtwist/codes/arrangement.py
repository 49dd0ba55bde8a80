"""Reads how a code's qubits are arranged: in blocks, in the pairs of a fold, and in space."""

import numbers
from collections.abc import Sequence
from typing import Any, cast

from stimtwist.support import validate
from stimtwist.support.errors import InputError


def read_groups(value: Any, what: str, n: int, size: int | None = None) -> list[tuple[int, ...]]:
    """Disjoint lists of qubits, all of one size."""
    rows = validate.items(() if value is None else value, what)
    groups = [validate.indices(row, what, n) for row in rows]
    if any(len(group) != (size or len(groups[0])) for group in groups):
        raise InputError(f"{what} must all hold {size or 'equally many'} qubits.")
    validate.require_distinct([qubit for group in groups for qubit in group], what)
    return groups


def read_positions(value: Any, counts: Sequence[int], largest: int) -> list[tuple[float, ...]]:
    """As many positions as one of the counts, with no coordinate above `largest` in size."""
    rows = [validate.items(row, "A position") for row in validate.items(value, "The coordinates")]
    if len(rows) not in counts:
        raise InputError(
            f"The coordinates must be {' or '.join(map(str, counts))} positions, not {len(rows)}.",
            "Give one for each qubit.",
        )
    if not all(
        1 <= len(row) == len(rows[0]) <= 15
        and all(isinstance(v, numbers.Real) and abs(cast(float, v)) <= largest for v in row)
        for row in rows
    ):
        raise InputError(
            "The coordinates must be lists of 1 to 15 finite numbers, all of one length, "
            f"and none above {largest:,} in size."
        )
    return [tuple(map(float, row)) for row in rows]
