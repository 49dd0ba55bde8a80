"""The types of the sources and options of a search."""

import os
from collections.abc import Iterable, Mapping
from typing import SupportsIndex, TypeAlias

import stim

from stimtwist.codes.code import Code
from stimtwist.codes.types import AnsatzEntry, Matrix, Pairs, QldpcCode, QubitLists, TorusShape

FilePath: TypeAlias = str | os.PathLike[str]

# Not `Sequence[str]`, which the text of a circuit would match too.
PauliStrings: TypeAlias = (
    list[stim.PauliString]
    | list[str]
    | list[stim.PauliString | str]
    | tuple[stim.PauliString | str, ...]
)

CodeSource: TypeAlias = Code | tuple[Matrix, Matrix] | PauliStrings | QldpcCode
"""Whatever is sure to be a finite code."""

JsonSource: TypeAlias = Mapping[str, object]
"""The content of a code file or a lattice file; its keys tell which. A path may name one too."""

GateNames: TypeAlias = str | Iterable[str]
"""The ansatz of a code or a lattice: "T,CZ" or ["T", "CZ"]."""

AnsatzOption: TypeAlias = str | Iterable[str | AnsatzEntry]
"""The ansatz of a circuit or a graph, where entries of an ansatz file may stand among the names."""

AnsatzFileOption: TypeAlias = FilePath | Iterable[AnsatzEntry]

QubitsOption: TypeAlias = str | Iterable[SupportsIndex]
"""Qubits, as a list or like "0-14,20"."""

BlocksOption: TypeAlias = str | QubitLists
"""Code blocks, as lists of qubits or like "0-6/7-13"."""

FoldOption: TypeAlias = bool | Pairs
"""True for the best mirror line; for a code also the pairs of qubits themselves."""

TorusOption: TypeAlias = TorusShape

BoxOption: TypeAlias = str | Iterable[SupportsIndex]
"""A number of cells for each direction, as a list or like "3,3"."""
