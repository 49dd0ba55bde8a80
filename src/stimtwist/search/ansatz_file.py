"""Reads an ansatz file: a list of gates on given qubits."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from stimtwist.search.qubit_lists import QUBIT_LIMIT
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json


class AnsatzGate(NamedTuple):
    """A gate on given qubits. `after` holds those whose bit just after an X measurement counts."""

    qubits: tuple[int, ...]
    order: int
    ticks: tuple[int, ...] | None = None
    after: tuple[int, ...] = ()


def ansatz_entries(source: Any) -> list[tuple[str, Any]]:
    """The entries of an ansatz file or list, each with its label for messages."""
    name = "The ansatz"
    if isinstance(source, str | os.PathLike):
        name, source = str(source), read_json(source)
    entries = validate.items(source, name)
    if not entries:
        raise InputError(f"{name} lists no gate.", 'Add some, like {"qubits": [0], "order": 8}.')
    return [(f"{name}, gate {index}", entry) for index, entry in enumerate(entries)]


def read_ansatz(source: str | os.PathLike[str] | Iterable[Mapping[str, Any]]) -> list[AnsatzGate]:
    """The gates of an ansatz file, or of a list of the same form."""
    return [_ansatz_gate(entry, label) for label, entry in ansatz_entries(source)]


def _ansatz_gate(value: Any, label: str) -> AnsatzGate:
    entry = validate.json_object(value, label, ("qubits", "order"), ("ticks", "after"))
    qubits = validate.indices(entry["qubits"], f"{label}: 'qubits'", QUBIT_LIMIT)
    after = validate.indices(entry.get("after", ()), f"{label}: 'after'", QUBIT_LIMIT)
    if not qubits and not after:
        raise InputError(f"{label}: 'qubits' is empty.", "List the qubits that the gate acts on.")
    ticks = None
    if entry.get("ticks") is not None:
        ticks = validate.indices(entry["ticks"], f"{label}: 'ticks'")
        if not ticks:
            raise InputError(f"{label}: 'ticks' is empty.", "Leave it out to mean every tick.")
    return AnsatzGate(qubits, validate.gate_order(entry["order"], label), ticks, after)
