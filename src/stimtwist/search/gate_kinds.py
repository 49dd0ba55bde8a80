"""The names that an ansatz may hold, for codes and circuits alike."""

from collections.abc import Iterable
from typing import NamedTuple

from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option, shown


class GateKind(NamedTuple):
    """A gate with all its powers: 1/order turn when `arity` bits are 1. Order 0 is any angle."""

    name: str
    arity: int
    order: int


KINDS = {
    kind.name: kind
    for kind in (
        GateKind("Z", 1, 2),
        GateKind("S", 1, 4),
        GateKind("T", 1, 8),
        GateKind("SQRT_T", 1, 16),
        GateKind("CZ", 2, 2),
        GateKind("CS", 2, 4),
        GateKind("CCZ", 3, 2),
        GateKind("H", 2, 2),
        GateKind("WEAK", 2, 4),
        GateKind("FOURIER", 2, 2),
        GateKind("CH", 3, 2),
        GateKind("ANY", 1, 0),
    )
}
CROSSING_KINDS = ("H", "WEAK", "FOURIER", "CH")  # those that act across an X measurement


def parse_kinds(names: str | Iterable[str]) -> list[GateKind]:
    """The kinds in 'T,CZ' or ['T', 'CZ'], each once."""
    known = f"Choose from {listing(KINDS, 20)}, separated by commas."
    parts = [names] if isinstance(names, str) else validate.items(names, "The ansatz")
    kinds = []
    for part in parts:
        if not isinstance(part, str):
            raise InputError(
                f"The ansatz holds {shown(part)}, which is no gate name.",
                f"{known} Gates on given qubits go in {option('ansatz_file')}.",
            )
        for name in part.replace(",", " ").split():
            if name.upper() not in KINDS:
                raise InputError(f"Unknown ansatz gate {shown(name)}.", known)
            kinds.append(KINDS[name.upper()])
    if not kinds:
        raise InputError("The ansatz is empty.", known)
    return list(dict.fromkeys(kinds))
