"""A lattice wrapped round a torus: which cells it has, and how their qubits are numbered."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from stimtwist.codes.code_parts import MAX_QUBITS
from stimtwist.codes.lattice_parts import Cell, CellIndex, LatticeParts
from stimtwist.codes.types import TorusShape
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import plural, shown


def read_sizes(value: Any, what: str, dimension: int, least: int | None) -> list[int]:
    """One whole number for each direction, from '3,3', '3x3' or a list."""
    if isinstance(value, str):
        try:
            value = [int(word) for word in value.replace("x", ",").split(",")]
        except ValueError:
            example = ",".join("4" * dimension)
            raise InputError(
                f"{what} must be numbers like {example}, not {shown(value)}."
            ) from None
    sizes = [
        validate.whole_number(v, f"{what}: each entry", least) for v in validate.items(value, what)
    ]
    if len(sizes) != dimension:
        raise InputError(
            f"{what} needs {plural(dimension, 'number')}, one for each direction, not {len(sizes)}."
        )
    return sizes


class Torus:
    """A lattice's cells modulo period vectors."""

    def __init__(self, lattice: LatticeParts, periods: TorusShape) -> None:
        self.periods = _read_periods(periods, lattice.dimension)
        self._per_cell = lattice.qubits_per_cell
        self._hermite = _hermite_form(self.periods)
        sizes = [row[axis] for axis, row in enumerate(self._hermite)]
        if not all(sizes):
            raise InputError(
                "The period vectors of the torus are linearly dependent.",
                "Give independent ones, or sizes.",
            )
        if math.prod(sizes) * self._per_cell > MAX_QUBITS:
            raise InputError(
                f"The torus holds more than {MAX_QUBITS:,} qubits.", "Use a smaller one."
            )
        self.cells = list(itertools.product(*map(range, sizes)))
        self._shifts: dict[Cell, list[int]] = {}

    def translates(self, qubits: Sequence[CellIndex]) -> list[tuple[int, ...]]:
        """For each cell, the numbers of these qubits once they are moved to that cell."""
        columns = [[first + i for first in self._first_qubits(cell)] for cell, i in qubits]
        return list(zip(*columns, strict=True)) if columns else [()] * len(self.cells)

    def checks(self, checks: Sequence[Sequence[CellIndex]]) -> list[Sequence[int]]:
        """All translates of the checks, cell by cell. A qubit that is met twice drops out."""
        return [
            check
            if len(set(check)) == len(check)
            else [q for q in set(check) if check.count(q) % 2]
            for of_cell in zip(*map(self.translates, checks), strict=True)
            for check in of_cell
        ]

    def _first_qubits(self, shift: Cell) -> list[int]:
        if shift not in self._shifts:
            self._shifts[shift] = [
                self._number([a + b for a, b in zip(cell, shift, strict=True)]) * self._per_cell
                for cell in self.cells
            ]
        return self._shifts[shift]

    def _number(self, cell: list[int]) -> int:
        number = 0
        for axis, row in enumerate(self._hermite):
            if wraps := cell[axis] // row[axis]:
                cell = [a - wraps * b for a, b in zip(cell, row, strict=True)]
            number = number * row[axis] + cell[axis]
        return number


def _read_periods(value: Any, dimension: int) -> list[list[int]]:
    rows = value.split("/") if isinstance(value, str) else validate.items(value, "The torus")
    if isinstance(value, str) and len(rows) == 1 or not any(isinstance(r, Iterable) for r in rows):
        sizes = read_sizes(value if isinstance(value, str) else rows, "The torus", dimension, 1)
        return [[size * (i == j) for j in range(dimension)] for i, size in enumerate(sizes)]
    if len(rows) != dimension:
        raise InputError(f"The torus needs {plural(dimension, 'period vector')}, not {len(rows)}.")
    return [read_sizes(row, "A period vector", dimension, None) for row in rows]


def _hermite_form(periods: list[list[int]]) -> list[list[int]]:
    from flint import fmpz_mat

    return [[int(entry) for entry in row] for row in fmpz_mat(periods).hnf().tolist()]
