"""X-type and Z-type operators on qubits or qudits: reading, writing and commutation."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from stimtwist.codes.types import WrittenOperator
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing

Operator = dict[int, int]
"""The power of X, or of Z, on each qudit that an operator acts on."""

_MAX_DIMENSION = 1 << 10


def read_dimensions(value: Any, n: int) -> list[int]:
    """The dimension of each qudit, from one number or a list."""
    listed = isinstance(value, Iterable) and not isinstance(value, str)
    entries = validate.items(value, "'qudit_dimension'") if listed else [value]
    dimensions = [validate.whole_number(d, "'qudit_dimension'", 2, _MAX_DIMENSION) for d in entries]
    if listed and len(dimensions) != n:
        raise InputError(f"'qudit_dimension' must be one number or {n}, not {len(dimensions)}.")
    return dimensions if listed else dimensions * n


def read_operators(value: Any, noun: str, dimensions: Sequence[int]) -> list[Operator]:
    """Operators from lists whose entries are a qudit, or [qudit, power]."""
    operators = []
    n = len(dimensions)
    for index, row in enumerate(validate.items(value, f"The {noun}s")):
        if type(row) in (list, tuple) and all(type(q) is int and 0 <= q < n for q in row):
            operator = dict.fromkeys(row, 1)
            if len(operator) == len(row):
                operators.append(operator)
                continue
        operators.append(_read_operator(row, f"{noun} {index}", dimensions))
    return operators


def _read_operator(row: Any, what: str, dimensions: Sequence[int]) -> Operator:
    pairs = []
    for entry in validate.items(row, what):
        is_pair = isinstance(entry, list | tuple) and len(entry) == 2
        qudit, power = entry if is_pair else (entry, 1)
        qudit = validate.whole_number(qudit, f"{what}: each qubit", 0, len(dimensions) - 1)
        pairs.append(
            (qudit, validate.whole_number(power, f"{what}: a power", None) % dimensions[qudit])
        )
    qudits = [qudit for qudit, _ in pairs]
    validate.require_distinct(qudits, what, "An operator is a list of qubits, not a row of bits.")
    return {qudit: power for qudit, power in pairs if power}


def written(rows: Iterable[Operator]) -> list[WrittenOperator]:
    """The lists that `read_operators` reads back as these operators."""
    return [[q if power == 1 else [q, power] for q, power in row.items()] for row in rows]


def require_commuting(
    rows: Sequence[Operator],
    noun: str,
    others: Sequence[Operator],
    other_noun: str,
    dimensions: Sequence[int],
) -> None:
    """Refuses the first pair of an X-type and a Z-type operator that do not commute."""
    modulus = math.lcm(*set(dimensions))
    on_qudit: dict[int, list[int]] = {}
    for index, other in enumerate(others):
        for qudit in other:
            on_qudit.setdefault(qudit, []).append(index)
    for index, row in enumerate(rows):
        phases: dict[int, int] = {}
        for qudit, power in row.items():
            weight = power * (modulus // dimensions[qudit])
            for partner in on_qudit.get(qudit, ()):
                phases[partner] = phases.get(partner, 0) + weight * others[partner][qudit]
        for partner, phase in phases.items():
            if phase % modulus:
                shared = listing(sorted(row.keys() & others[partner].keys()))
                rule = (
                    "They must share an even number."
                    if modulus == 2
                    else "The products of their powers there must add up to whole turns."
                )
                raise InputError(
                    f"{noun} {index} and {other_noun} {partner} do not commute: "
                    f"they share the qubits {shared}.",
                    rule,
                )
