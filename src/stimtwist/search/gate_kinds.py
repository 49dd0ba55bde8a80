"""The options that say which gates are on offer, for codes and circuits alike."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json
from stimtwist.support.wording import listing, shown

_QUBIT_LIMIT = 1 << 24  # stim's own


class Kind(NamedTuple):
    """A gate with all its powers: 1/order turn when `arity` bits are 1. Order 0 is any angle."""

    name: str
    arity: int
    order: int


class AnsatzGate(NamedTuple):
    """A gate on given qubits. `after` holds those whose bit just after an X measurement counts."""

    qubits: tuple[int, ...]
    order: int
    ticks: tuple[int, ...] | None = None
    after: tuple[int, ...] = ()


KINDS = {
    kind.name: kind
    for kind in (
        Kind("Z", 1, 2),
        Kind("S", 1, 4),
        Kind("T", 1, 8),
        Kind("SQRT_T", 1, 16),
        Kind("CZ", 2, 2),
        Kind("CS", 2, 4),
        Kind("CCZ", 3, 2),
        Kind("H", 2, 2),
        Kind("WEAK", 2, 4),
        Kind("FOURIER", 2, 2),
        Kind("CH", 3, 2),
        Kind("ANY", 1, 0),
    )
}
CROSSING_KINDS = ("H", "WEAK", "FOURIER", "CH")  # those that act across an X measurement


def parse_kinds(names: str | Iterable[str]) -> list[Kind]:
    """The kinds in 'T,CZ' or ['T', 'CZ'], each once."""
    known = f"Choose from {listing(KINDS, 20)}, separated by commas."
    parts = [names] if isinstance(names, str) else validate.items(names, "The ansatz")
    kinds = []
    for part in parts:
        if not isinstance(part, str):
            raise InputError(
                f"The ansatz holds {shown(part)}, which is no gate name. {known} "
                "Gates on given qubits go in ansatz_file."
            )
        for name in part.replace(",", " ").split():
            if name.upper() not in KINDS:
                raise InputError(f"Unknown ansatz gate {shown(name)}. {known}")
            kinds.append(KINDS[name.upper()])
    if not kinds:
        raise InputError(f"The ansatz is empty. {known}")
    return list(dict.fromkeys(kinds))


def parse_qubits(qubits: str | Iterable[int]) -> list[int]:
    """The qubits in '0-14,20' or in a list, in the order given, each once."""
    found = list(dict.fromkeys(_qubit_list(qubits)))
    if not found:
        raise InputError("The list of qubits is empty. Write it like 0-14,20.")
    return found


def _qubit_list(qubits: str | Iterable[int]) -> list[int]:
    if not isinstance(qubits, str):
        entries = validate.items(qubits, "The qubits")
        return [validate.whole_number(qubit, "A qubit", 0, _QUBIT_LIMIT - 1) for qubit in entries]
    found: list[int] = []
    for part in re.sub(r"\s*-\s*", "-", qubits).replace(",", " ").split():
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part, re.ASCII)
        if match is None:
            raise InputError(f"Cannot read the qubits {part!r}. Write them like 0-14,20.")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"The qubit range {part} runs backwards. Write {last}-{first}.")
        validate.whole_number(last, "A qubit", 0, _QUBIT_LIMIT - 1)
        found += range(first, last + 1)
    return found


def parse_blocks(blocks: str | Iterable[Iterable[int]]) -> list[list[int]]:
    """The code blocks in '0-6/7-13' or in a list of lists. Their i-th qubits belong together."""
    parts = blocks.split("/") if isinstance(blocks, str) else validate.items(blocks, "The blocks")
    found = [_qubit_list(part) for part in parts]
    if len(found) < 2 or not all(found):
        raise InputError("Give two or more blocks of qubits, like 0-6/7-13.")
    if len({len(block) for block in found}) > 1:
        sizes = listing(len(block) for block in found)
        raise InputError(f"The blocks must be of one size, but they hold {sizes} qubits.")
    validate.require_distinct([qubit for block in found for qubit in block], "The option 'blocks'")
    return found


def ansatz_entries(source: Any) -> list[tuple[str, Any]]:
    """The entries of an ansatz file or list, each with its place for messages."""
    name = "The ansatz"
    if isinstance(source, str | os.PathLike):
        name, source = str(source), read_json(source)
    entries = validate.items(source, name)
    if not entries:
        raise InputError(f'{name} lists no gate. Add some, like {{"qubits": [0], "order": 8}}.')
    return [(f"{name}, gate {index}", entry) for index, entry in enumerate(entries)]


def read_ansatz(source: str | os.PathLike[str] | Iterable[Mapping[str, Any]]) -> list[AnsatzGate]:
    """The gates of an ansatz file, or of a list of the same form."""
    return [_ansatz_gate(entry, place) for place, entry in ansatz_entries(source)]


def _ansatz_gate(value: Any, place: str) -> AnsatzGate:
    entry = validate.json_object(value, place, ("qubits", "order"), ("ticks", "after"))
    qubits = validate.indices(entry["qubits"], f"{place}: 'qubits'", _QUBIT_LIMIT)
    after = validate.indices(entry.get("after", ()), f"{place}: 'after'", _QUBIT_LIMIT)
    if not qubits and not after:
        raise InputError(f"{place}: 'qubits' is empty. List the qubits that the gate acts on.")
    ticks = None
    if entry.get("ticks") is not None:
        ticks = validate.indices(entry["ticks"], f"{place}: 'ticks'")
        if not ticks:
            raise InputError(f"{place}: 'ticks' is empty. Leave it out to mean every tick.")
    return AnsatzGate(qubits, validate.gate_order(entry["order"], place), ticks, after)


def mirror_pairings(coordinates: Mapping[int, Sequence[float]]) -> list[dict[int, int]]:
    """A layout's reflections in the axes and diagonals, those that pair up most qubits first.

    Each maps a qubit to its image, both ways round. A qubit on the mirror maps to itself, and one
    without an image is left out. The first two coordinates are reflected; any others are kept.
    """
    places = {qubit: (*place, 0)[: max(2, len(place))] for qubit, place in coordinates.items()}
    pairings = []
    for a, b in ((1, -1), (1, 1), (1, 0), (0, 1)):
        # A reflection keeps a qubit on its line across the mirror and turns its offset round.
        lines: dict[tuple[float, ...], dict[int, int]] = {}
        for qubit, place in sorted(places.items()):
            if len(place) >= 2:
                x, y, *rest = (round(value * 10_000) for value in place)
                lines.setdefault((b * x - a * y, *rest), {}).setdefault(a * x + b * y, qubit)
        votes = Counter(s + t for line in lines.values() for s in line for t in line)
        most = max(votes.values(), default=0)
        for centre in sorted(centre for centre, count in votes.items() if count == most)[:4]:
            pairing = {
                qubit: line[centre - offset]
                for line in lines.values()
                for offset, qubit in line.items()
                if centre - offset in line
            }
            if pairing not in pairings and any(q != image for q, image in pairing.items()):
                pairings.append(pairing)
    return sorted(pairings, key=len, reverse=True)
