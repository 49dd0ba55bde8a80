"""Reading and checking the parts of a code: operators, gates, blocks and positions."""

import difflib
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, shown

Operator = dict[int, int]
"""The power of X, or of Z, on each qudit that an operator acts on."""

Gates = dict[tuple[Any, ...], int]
"""The highest level of the Clifford hierarchy on offer on each sorted set of qubits."""

MAX_ARITY = 10
_MAX_QUDIT_LEVEL = 12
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
    try:
        validate.require_distinct([qudit for qudit, _ in pairs], what)
    except InputError as error:
        raise InputError(f"{error} An operator is a list of qubits, not a row of bits.") from None
    return {qudit: power for qudit, power in pairs if power}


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
                    f"they share the qubits {shared}. {rule}"
                )


def read_gates(
    entries: Iterable[tuple[str, Any]],
    read_qubit: Callable[[Any, str], Any],
    qudits: bool = False,
) -> Gates:
    """The gates of an ansatz, given as (place for messages, entry)."""
    gates: Gates = {}
    for place, value in entries:
        entry = validate.json_object(value, place, ("qubits", "level" if qudits else "order"))
        qubits = [
            read_qubit(q, place) for q in validate.items(entry["qubits"], f"{place}: 'qubits'")
        ]
        validate.require_distinct(qubits, place)
        if not 1 <= len(qubits) <= MAX_ARITY:
            raise InputError(f"{place} must act on 1 to {MAX_ARITY} qubits, not {len(qubits)}.")
        if qudits:
            level = validate.whole_number(
                entry["level"], f"{place}: 'level'", len(qubits), _MAX_QUDIT_LEVEL
            )
        else:
            level = level_of(validate.gate_order(entry["order"], place), len(qubits))
        offer(gates, qubits, level)
    return gates


def numbered_gates(value: Any) -> list[tuple[str, Any]]:
    """The entries of the ansatz that a code or a lattice carries, each with its place."""
    entries = validate.items(() if value is None else value, "The ansatz")
    return [(f"Ansatz gate {index}", entry) for index, entry in enumerate(entries)]


def offer(gates: Gates, qubits: Iterable[Any], level: int) -> None:
    """Adds a gate. Of two on the same qubits, the finer one includes the other."""
    support = tuple(sorted(qubits))
    gates[support] = max(level, gates.get(support, 0))


def level_of(order: int, arity: int) -> int:
    """The level of the phase 1/order on `arity` qubits."""
    return arity + order.bit_length() - 2


def order_of(level: int, arity: int) -> int:
    """The order of the finest phase of this level on `arity` qubits."""
    return 2 << level - arity


def read_groups(value: Any, what: str, n: int, size: int | None = None) -> list[tuple[int, ...]]:
    """Disjoint lists of qubits, all of one size."""
    rows = validate.items(() if value is None else value, what)
    groups = [validate.indices(row, what, n) for row in rows]
    if any(len(group) != (size or len(groups[0])) for group in groups):
        raise InputError(f"{what} must all hold {size or 'equally many'} qubits.")
    validate.require_distinct([qubit for group in groups for qubit in group], what)
    return groups


def read_positions(value: Any, n: int) -> list[tuple[float, ...]]:
    """A position for each qubit."""
    rows = [validate.items(row, "A position") for row in validate.items(value, "The coordinates")]
    if len(rows) != n or not all(
        1 <= len(row) == len(rows[0]) <= 15
        and all(isinstance(v, numbers.Real) and v < 1e12 and not v <= -1e12 for v in row)
        for row in rows
    ):
        raise InputError(
            f"The coordinates must be {n} positions, one for each qubit: "
            "lists of 1 to 15 finite numbers, all of one length."
        )
    return [tuple(map(float, row)) for row in rows]


def known_fields(
    value: Any, what: str, required: Collection[str], optional: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The known keys of a file, and a notice about the others. A likely slip is refused."""
    if not isinstance(value, Mapping):
        validate.json_object(value, what, required)
    known = [*required, *optional]
    ignored = [key for key in value if key not in known]
    for key in ignored:
        for meant in difflib.get_close_matches(str(key).lower(), known, 1, 0.72):
            raise InputError(f"{what} has the unknown key {shown(key)}. Use {meant!r}.")
    kept = {key: entry for key, entry in value.items() if key in known}
    validate.json_object(kept, what, required, optional)
    unread = f"These keys were not read: {listing(map(validate.shown, ignored))}."
    return kept, [unread] if ignored else []
