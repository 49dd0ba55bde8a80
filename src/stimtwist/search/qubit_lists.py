"""Reads the options `qubits` and `blocks`."""

from collections.abc import Iterable
from typing import SupportsIndex

from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option

QUBIT_LIMIT = 1 << 24  # stim's own


def parse_qubits(qubits: str | Iterable[SupportsIndex]) -> list[int]:
    """The qubits in '0-14,20' or in a list, in the order given, each once."""
    distinct = list(dict.fromkeys(_spelt_out(qubits)))
    if not distinct:
        raise InputError("The list of qubits is empty.", "Write it like 0-14,20.")
    return distinct


def parse_blocks(blocks: str | Iterable[Iterable[SupportsIndex]]) -> list[list[int]]:
    """The code blocks in '0-6/7-13' or in a list of lists. Their i-th qubits belong together."""
    parts = blocks.split("/") if isinstance(blocks, str) else validate.items(blocks, "The blocks")
    lists = [_spelt_out(part) for part in parts]
    if len(lists) < 2 or not all(lists):
        raise InputError(
            "There are too few blocks, or one is empty.",
            "Give two or more blocks of qubits, like 0-6/7-13.",
        )
    if len({len(block) for block in lists}) > 1:
        sizes = listing(len(block) for block in lists)
        raise InputError(f"The blocks must be of one size, but they hold {sizes} qubits.")
    every_qubit = [qubit for block in lists for qubit in block]
    validate.require_distinct(every_qubit, f"The option {option('blocks')}")
    return lists


def _spelt_out(qubits: str | Iterable[SupportsIndex]) -> list[int]:
    ranges = validate.index_ranges(qubits, "qubit")  # type: ignore[arg-type]
    for run in ranges:
        validate.whole_number(run[-1], "Each qubit", 0, QUBIT_LIMIT - 1)
    return [qubit for run in ranges for qubit in run]
