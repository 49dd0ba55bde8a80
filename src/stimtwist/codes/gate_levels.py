"""The gates on offer on a code or a lattice, as a level for each set of qubits."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

from stimtwist.support import validate
from stimtwist.support.errors import InputError

Qubit = TypeVar("Qubit", int, tuple[tuple[int, ...], int])
"""A number in a finite code; a cell and an index in a lattice."""

GateLevels: TypeAlias = dict[tuple[Qubit, ...], int]
"""The highest level of the Clifford hierarchy on offer on each sorted set of qubits."""

_MAX_ARITY = 10
_MAX_QUDIT_LEVEL = 12


def read_gates(
    entries: Iterable[tuple[str, Any]],
    read_qubit: Callable[[Any, str], Qubit],
    qudits: bool = False,
) -> GateLevels[Qubit]:
    """The gates of an ansatz, given as (label for messages, entry)."""
    gates: GateLevels[Qubit] = {}
    for label, value in entries:
        entry = validate.json_object(value, label, ("qubits", "level" if qudits else "order"))
        qubits = [
            read_qubit(q, label) for q in validate.items(entry["qubits"], f"{label}: 'qubits'")
        ]
        validate.require_distinct(qubits, label)
        if not 1 <= len(qubits) <= _MAX_ARITY:
            raise InputError(f"{label} must act on 1 to {_MAX_ARITY} qubits, not {len(qubits)}.")
        if qudits:
            level = validate.whole_number(
                entry["level"], f"{label}: 'level'", len(qubits), _MAX_QUDIT_LEVEL
            )
        else:
            level = level_of(validate.gate_order(entry["order"], label), len(qubits))
        add_gate(gates, qubits, level)
    return gates


def labelled_gates(value: Any) -> list[tuple[str, Any]]:
    """The entries of the ansatz that a code or a lattice carries, each with its label."""
    entries = validate.items(() if value is None else value, "The ansatz")
    return [(f"Ansatz gate {index}", entry) for index, entry in enumerate(entries)]


def add_gate(gates: GateLevels[Qubit], qubits: Iterable[Qubit], level: int) -> None:
    """Adds a gate. Of two on the same qubits, the finer one includes the other."""
    support = tuple(sorted(qubits))
    gates[support] = max(level, gates.get(support, 0))


def level_of(order: int, arity: int) -> int:
    """The level of the phase 1/order on `arity` qubits."""
    return arity + order.bit_length() - 2


def order_of(level: int, arity: int) -> int:
    """The order of the finest phase of this level on `arity` qubits."""
    return 2 << level - arity
