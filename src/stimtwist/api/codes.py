"""Finding the logical gates of a code."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import stim

from stimtwist.api.code_gates import CodeGates, QuditGates
from stimtwist.api.gate_set import richness
from stimtwist.api.types import AnsatzFileOption, BlocksOption, FoldOption, GateNames, QubitsOption
from stimtwist.codes.code import Code
from stimtwist.codes.gate_levels import order_of
from stimtwist.codes.json_files import build_from_file
from stimtwist.codes.lattice import Lattice
from stimtwist.search.codes import finite
from stimtwist.search.codes.ansatz import SearchOptions, offer_on_code
from stimtwist.search.mirrors import mirror_pairings
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, option, plural


def as_code(source: Any) -> Code | Lattice | None:
    """The code or lattice that an object stands for, or None if it is neither.

    It may be a JSON dict or the path of a .json file, a pair of numpy or scipy check matrices, a
    list of Pauli strings, or a code of the qLDPC package.
    """
    if isinstance(source, Code | Lattice):
        return source
    if isinstance(source, Mapping):
        return _from_json(source)
    if isinstance(source, str | os.PathLike):
        is_json_path = "\n" not in str(source) and str(source).lower().endswith(".json")
        return build_from_file(source, _from_json) if is_json_path else None
    if any(kind.__module__.startswith("qldpc.") for kind in type(source).__mro__):
        return Code.from_qldpc(source)
    if isinstance(source, list | tuple) and source:
        if all(isinstance(entry, stim.PauliString | str) for entry in source):
            return Code.from_paulis(source)
        if len(source) == 2 and all(hasattr(entry, "shape") for entry in source):
            return Code.from_matrices(*source)
    return None


def from_parsed_file(value: Any, name: str) -> Code | Lattice:
    """The code or lattice in the JSON value of a file that was read already."""
    with validate.located(name):
        return _from_json(value)


def _from_json(value: Any) -> Code | Lattice:
    is_lattice = isinstance(value, Mapping) and "qubits_per_cell" in value
    return (Lattice if is_lattice else Code).from_json(value)


def find_on_code(
    code: Code,
    *,
    ansatz: GateNames | None = None,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    within: str | None = None,
    qubits: QubitsOption | None = None,
    fold: FoldOption | None = False,
    blocks: BlocksOption | None = None,
    stack: bool = False,
    **others: object,
) -> CodeGates:
    """All logical gates of a code that are products of the gates on offer.

    The method is that of Andreas Bauer, "Finding diagonal logical gates in CSS codes and
    circuits", with the exact condition, so it holds for small codes too.

    Args:
        code: The code.
        ansatz: Gates such as "T,CZ", or "ANY" for all angles. The default is the code's own
            ansatz; else S and CZ if it is folded, CZ and CCZ if it has blocks, and otherwise T.
        ansatz_file: A path or a list of {"qubits": [0, 5], "order": 2}, offered besides `ansatz`.
        radius: How many checks apart the qubits of one gate may be.
        within: "X", "Z" or "XZ": one gate's qubits lie in one check of that type. The default is
            "XZ", or radius 0 with blocks or a fold.
        qubits: The only qubits that take gates, like "0-14,20".
        fold: Pairs of qubits that count as one site, or True for the best mirror line of the
            code's coordinates.
        blocks: Lists of qubits, like "0-6/7-13", whose i-th entries count as one site.
        stack: Take each gate's qubits from different blocks, all near one of them. At radius 1
            that holds the cup product of three codes.

    >>> find_on_code(Code(4, [[0, 1, 2, 3]], [[0, 1, 2, 3]]), ansatz="S").logical_group
    {2: 3}
    """
    refuse_options(others, "a finite code")
    options = SearchOptions(ansatz, ansatz_file, radius, within, qubits, blocks, bool(stack))
    if fold is not None and not isinstance(fold, bool):
        return _search(code, options, code.fold(fold).parts.fold)
    if not fold or code.parts.fold:
        return _search(code, options, code.parts.fold)
    mirrors = mirror_pairings(dict(enumerate(code.parts.positions or ())))
    if not mirrors:
        raise InputError(
            "There is no mirror line to fold along.",
            "Give the code 'coordinates' that have one, or list the pairs of qubits under 'fold'.",
        )
    notice = Notice(f"Of {plural(len(mirrors), 'mirror line')}, the one with most gates was taken.")
    folds = ([(a, b) for a, b in mirror.items() if a < b] for mirror in mirrors)
    return max((_search(code, options, pairs, [notice]) for pairs in folds), key=richness)


def refuse_options(options: Mapping[str, object], subject: str) -> None:
    """Refuses options that are set although they do not apply."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given:
        raise InputError(
            f"These options do not apply to {subject}: {listing(map(option, given))}.",
            "Remove them.",
        )


@collector_paused()
def _search(
    code: Code,
    options: SearchOptions,
    fold: Sequence[Sequence[int]],
    notices: Iterable[Notice] = (),
) -> CodeGates:
    offer = offer_on_code(code, options, fold)
    notices = [*offer.notices, *notices]
    if not code.parts.is_binary:
        return QuditGates(code, finite.qudit_kernel(code.parts, offer), [], notices)
    gates = [
        (1 if offer.any_angle else order_of(level, len(qubits)), qubits)
        for qubits, level in offer.levels.items()
    ]
    return CodeGates(code, finite.qubit_kernel(code.parts, offer), gates, notices)
