"""Translation-invariant CSS codes, and their compactification on a torus."""

from __future__ import annotations

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stimtwist.codes import operators
from stimtwist.codes.code import MAX_QUBITS, Code, Rows
from stimtwist.codes.operators import Gates
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json
from stimtwist.support.wording import plural, shown

Cell = tuple[int, ...]
Place = tuple[Cell, int]
"""A cell, and the index of a qubit or a check within it."""

_MAX_PER_CELL = 10_000


def moved(place: Place, shift: Sequence[int], sign: int = 1) -> Place:
    """The place translated by sign * shift."""
    return tuple(a + sign * b for a, b in zip(place[0], shift, strict=True)), place[1]


def anchored(places: Iterable[Place]) -> tuple[Place, ...]:
    """The translate of a set of places whose least one lies in the cell at the origin."""
    ordered = sorted(places)
    return tuple(moved(place, ordered[0][0], -1) for place in ordered)


class Lattice:
    """A CSS code on qubits that repeats in every direction. Pass it to `stimtwist.find`.

    Args:
        dimension: The number of directions.
        qubits_per_cell: A qubit is written [cell, index], such as [[0, -1], 1].
        x_checks, z_checks: A list of qubits for each check of the cell at the origin.
        name: A label.
        ansatz: The gates to offer by default; each stands for all its translates.
        blocks: Lists of indices whose i-th entries count as one site, as after `stack`.

    Raises:
        InputError: Two checks do not commute.

    >>> chain = Lattice(1, 1, [], [[[[0], 0], [[1], 0]]])
    >>> chain.compactify([5]).k
    1
    """

    def __init__(
        self,
        dimension: int,
        qubits_per_cell: int,
        x_checks: Rows,
        z_checks: Rows,
        *,
        name: str = "",
        ansatz: Iterable[Mapping[str, Any]] | None = None,
        blocks: Rows | None = None,
    ) -> None:
        self.dimension = validate.whole_number(dimension, "'dimension'", 1, 16)
        self.qubits_per_cell = validate.whole_number(
            qubits_per_cell, "'qubits_per_cell'", 1, _MAX_PER_CELL
        )
        if not isinstance(name, str):
            raise InputError(f"The name must be text, not {shown(name)}.")
        self.name = name
        self.x_checks = self._read_checks(x_checks, "X check")
        self.z_checks = self._read_checks(z_checks, "Z check")
        self._gates = self._read_gates(operators.numbered_gates(ansatz))
        self._blocks = operators.read_groups(blocks, "The blocks", self.qubits_per_cell)
        self._notices: list[str] = []
        self._incidence = {"X": _by_index(self.x_checks), "Z": _by_index(self.z_checks)}
        for index, check in enumerate(self.x_checks):
            overlaps = Counter(z for qubit in check for z in self._checks_on(qubit, "Z"))
            for (cell, other), count in overlaps.items():
                if count % 2:
                    raise InputError(
                        f"X check {index} and Z check {other} of the cell {list(cell)} do not "
                        f"commute: they share {plural(count, 'qubit')}. The number must be even."
                    )

    @classmethod
    def from_json(cls, value: Mapping[str, Any]) -> Lattice:
        """From a dict whose keys are the arguments of `Lattice`."""
        required = ("dimension", "qubits_per_cell", "x_checks", "z_checks")
        if isinstance(value, Mapping) and "qudit_dimension" in value:
            raise InputError("A lattice is made of qubits. Give qudits as a finite code.")
        parts, notices = operators.known_fields(
            value, "The lattice", required, ("name", "ansatz", "blocks")
        )
        lattice = cls(**parts)
        lattice._notices = notices
        return lattice

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Lattice:
        """From a JSON file."""
        value = read_json(path)
        with validate.located(path):
            return cls.from_json(value)

    def stack(self, *others: Lattice) -> Lattice:
        """This lattice and the others in one cell, numbered in turn. See `Code.stack`."""
        if not others or not all(
            isinstance(other, Lattice) and other.dimension == self.dimension for other in others
        ):
            raise InputError(f"Give one or more lattices of dimension {self.dimension} to stack.")
        x_checks, z_checks, blocks, start = [], [], [], 0
        for layer in (self, *others):
            x_checks += [[(cell, i + start) for cell, i in check] for check in layer.x_checks]
            z_checks += [[(cell, i + start) for cell, i in check] for check in layer.z_checks]
            own = layer._blocks or [tuple(range(layer.qubits_per_cell))]
            blocks += [[i + start for i in block] for block in own]
            start += layer.qubits_per_cell
        aligned = len({len(block) for block in blocks}) == 1
        return Lattice(
            self.dimension, start, x_checks, z_checks, blocks=blocks if aligned else None
        )

    def compactify(self, torus: str | Iterable[Any]) -> Code:
        """The finite code on a torus, with the lattice's ansatz in every cell.

        Args:
            torus: The size in each direction, [6, 6] or "6,6", or one period vector for each
                direction, [[6, 0], [3, 6]] or "6,0/3,6", which may twist the torus. Qubit i of
                the c-th cell, in lexicographic order, gets the number c * qubits_per_cell + i.
        """
        shape = Torus(self, torus)
        gates: Gates = {}
        for support, level in self._gates.items():
            order = operators.order_of(level, len(support))
            for qubits in shape.translates(support):
                operators.offer(gates, set(qubits), operators.level_of(order, len(set(qubits))))
        return Code(
            len(shape.cells) * self.qubits_per_cell,
            shape.checks(self.x_checks),
            shape.checks(self.z_checks),
            name=self.name,
            ansatz=[
                {"qubits": qubits, "order": operators.order_of(level, len(qubits))}
                for qubits, level in gates.items()
            ],
            blocks=[
                [c * self.qubits_per_cell + i for c in range(len(shape.cells)) for i in block]
                for block in self._blocks
            ],
        )

    def __repr__(self) -> str:
        size = f"{plural(self.dimension, 'dimension')}, {plural(self.qubits_per_cell, 'qubit')}"
        return f"<Lattice{' ' + repr(self.name) if self.name else ''}: {size} a cell>"

    def _checks_on(self, qubit: Place, basis: str) -> list[Place]:
        """The checks of one type that act on a qubit."""
        return [moved(check, qubit[0]) for check in self._incidence[basis].get(qubit[1], ())]

    def _support(self, check: Place, basis: str) -> list[Place]:
        """The qubits of a check."""
        checks = self.x_checks if basis == "X" else self.z_checks
        return [moved(qubit, check[0]) for qubit in checks[check[1]]]

    def _read_qubit(self, value: Any, what: str) -> Place:
        is_pair = isinstance(value, list | tuple) and len(value) == 2
        if not is_pair or not isinstance(value[0], list | tuple) or len(value[0]) != self.dimension:
            raise InputError(
                f"{what}: a qubit is a cell and an index, like [{[0] * self.dimension}, 0], "
                f"not {shown(value)}."
            )
        cell = tuple(
            validate.whole_number(step, f"{what}: a coordinate", None) for step in value[0]
        )
        return cell, validate.whole_number(
            value[1], f"{what}: an index", 0, self.qubits_per_cell - 1
        )

    def _read_checks(self, rows: Rows, noun: str) -> list[tuple[Place, ...]]:
        checks = []
        for index, row in enumerate(validate.items(rows, f"The {noun}s")):
            what = f"{noun} {index}"
            checks.append(tuple(self._read_qubit(q, what) for q in validate.items(row, what)))
            validate.require_distinct(checks[-1], what)
        return checks

    def _read_gates(self, entries: Iterable[tuple[str, Any]]) -> Gates:
        gates: Gates = {}
        for support, level in operators.read_gates(entries, self._read_qubit).items():
            operators.offer(gates, anchored(support), level)
        return gates


def _by_index(checks: Sequence[Sequence[Place]]) -> dict[int, list[Place]]:
    """The checks on each qubit of the cell at the origin."""
    incidence: dict[int, list[Place]] = {}
    for number, check in enumerate(checks):
        for cell, index in check:
            incidence.setdefault(index, []).append((tuple(-step for step in cell), number))
    return incidence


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

    def __init__(self, lattice: Lattice, periods: str | Iterable[Any]) -> None:
        self.periods = _read_periods(periods, lattice.dimension)
        self._per_cell = lattice.qubits_per_cell
        self._hermite = _hermite_form(self.periods)
        sizes = [row[axis] for axis, row in enumerate(self._hermite)]
        if not all(sizes):
            raise InputError("The period vectors of the torus are linearly dependent.")
        if math.prod(sizes) * self._per_cell > MAX_QUBITS:
            raise InputError(f"The torus holds more than {MAX_QUBITS:,} qubits. Use a smaller one.")
        self.cells = list(itertools.product(*map(range, sizes)))
        self._shifts: dict[Cell, list[int]] = {}

    def translates(self, places: Sequence[Place]) -> list[tuple[int, ...]]:
        """For each cell, the numbers of the qubits at these places relative to it."""
        columns = [[first + i for first in self._first_qubits(cell)] for cell, i in places]
        return list(zip(*columns, strict=True)) if columns else [()] * len(self.cells)

    def checks(self, checks: Sequence[Sequence[Place]]) -> list[Sequence[int]]:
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
