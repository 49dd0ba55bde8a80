"""What `Code` and `Lattice` take and give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NotRequired, Protocol, SupportsFloat, SupportsIndex, TypeAlias, TypedDict

QubitLists: TypeAlias = Iterable[Iterable[SupportsIndex]]

OperatorLists: TypeAlias = Iterable[Iterable[SupportsIndex | Sequence[SupportsIndex]]]
"""A list for each operator. An entry is a qubit, or [qudit, power]."""

CellOperatorLists: TypeAlias = Iterable[Iterable[Sequence[object]]]
"""A list for each check of a lattice. An entry is [cell, index], such as [[0, -1], 1]."""

WrittenOperator: TypeAlias = list[int | list[int]]
"""An operator's qubits. A qudit on which the power is not 1 is written [qudit, power]."""

AnsatzEntry: TypeAlias = Mapping[str, object]
"""One gate of an ansatz file, such as {"qubits": [0, 5], "order": 2}."""

Coordinates: TypeAlias = Iterable[Iterable[SupportsFloat]]

Pairs: TypeAlias = Mapping[int, int] | QubitLists

TorusShape: TypeAlias = str | Iterable[SupportsIndex] | Iterable[Iterable[SupportsIndex]]
"""Sizes, [6, 6] or "6,6"; or period vectors, [[6, 0], [3, 6]] or "6,0/3,6"."""


class Matrix(Protocol):
    """A numpy array or a scipy sparse matrix."""

    @property
    def shape(self) -> tuple[int, ...]: ...


class QldpcCode(Protocol):
    """A `qldpc.codes.CSSCode`."""

    @property
    def matrix_x(self) -> Matrix: ...
    @property
    def matrix_z(self) -> Matrix: ...


class AnsatzGateJson(TypedDict):
    """One gate of an ansatz file. On qudits it has "level" in place of "order"."""

    qubits: list[int]
    order: NotRequired[int]
    level: NotRequired[int]
    ticks: NotRequired[list[int]]


class CodeJson(TypedDict):
    """A code file. The keys are the arguments of `Code`."""

    n: int
    x_checks: list[WrittenOperator]
    z_checks: list[WrittenOperator]
    x_logicals: list[WrittenOperator]
    name: NotRequired[str]
    qudit_dimension: NotRequired[int | list[int]]
    z_logicals: NotRequired[list[WrittenOperator]]
    ansatz: NotRequired[list[AnsatzGateJson]]
    coordinates: NotRequired[list[list[float]]]
    blocks: NotRequired[list[list[int]]]
    fold: NotRequired[list[list[int]]]
