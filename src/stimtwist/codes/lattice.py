"""Translation-invariant CSS codes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from stimtwist.codes import json_files
from stimtwist.codes.code import Code
from stimtwist.codes.gate_levels import GateLevels, add_gate, level_of, order_of
from stimtwist.codes.lattice_parts import LatticeParts
from stimtwist.codes.torus import Torus
from stimtwist.codes.types import AnsatzEntry, CellOperatorLists, QubitLists, TorusShape
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import plural


class Lattice:
    """A CSS code on qubits that repeats in every direction. Pass it to `stimtwist.find`.

    Args:
        dimension: The number of directions.
        qubits_per_cell: A qubit is written [cell, index], such as [[0, -1], 1].
        x_checks, z_checks: A list of qubits for each check of the cell at the origin.
        name: A label.
        ansatz: The gates to offer by default; each stands for all its translates.
        blocks: Lists of indices whose i-th entries count as one site, as after `stack`.
        notices: Remarks on how the lattice was read, which every search on it repeats.

    Attributes:
        dimension, qubits_per_cell, x_checks, z_checks, name, notices: As given.
        parts: The lattice as stimtwist's own modules read it. Its content may change in any
            release.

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
        x_checks: CellOperatorLists,
        z_checks: CellOperatorLists,
        *,
        name: str = "",
        ansatz: Iterable[AnsatzEntry] | None = None,
        blocks: QubitLists | None = None,
        notices: Iterable[Notice] = (),
    ) -> None:
        self.name = json_files.read_name(name)
        self.parts = parts = LatticeParts(
            dimension=dimension,
            qubits_per_cell=qubits_per_cell,
            x_checks=x_checks,
            z_checks=z_checks,
            ansatz=ansatz,
            blocks=blocks,
        )
        self.dimension, self.qubits_per_cell = parts.dimension, parts.qubits_per_cell
        self.x_checks, self.z_checks = parts.x_checks, parts.z_checks
        self.notices: list[Notice] = list(notices)

    @classmethod
    def from_json(cls, value: Mapping[str, object]) -> Lattice:
        """From a dict whose keys are the arguments of `Lattice`."""
        if isinstance(value, Mapping) and "qudit_dimension" in value:
            raise InputError("A lattice is made of qubits.", "Give qudits as a finite code.")
        required = ("dimension", "qubits_per_cell", "x_checks", "z_checks")
        optional = ("name", "ansatz", "blocks")
        return cls(**json_files.constructor_arguments(value, "The lattice", required, optional))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Lattice:
        """From a JSON file."""
        return json_files.build_from_file(path, cls.from_json)

    def stack(self, *others: Lattice) -> Lattice:
        """This lattice and the others in one cell, numbered in turn. See `Code.stack`."""
        if not others or not all(
            isinstance(other, Lattice) and other.dimension == self.dimension for other in others
        ):
            raise InputError(
                "A lattice can be stacked only with lattices of its own dimension.",
                f"Give one or more lattices of dimension {self.dimension}.",
            )
        x_checks, z_checks, blocks, start = [], [], [], 0
        for layer in (self, *others):
            x_checks += [[(cell, i + start) for cell, i in check] for check in layer.x_checks]
            z_checks += [[(cell, i + start) for cell, i in check] for check in layer.z_checks]
            own = layer.parts.blocks or [tuple(range(layer.qubits_per_cell))]
            blocks += [[i + start for i in block] for block in own]
            start += layer.qubits_per_cell
        aligned = len({len(block) for block in blocks}) == 1
        return Lattice(
            self.dimension, start, x_checks, z_checks, blocks=blocks if aligned else None
        )

    def compactify(self, torus: TorusShape) -> Code:
        """The finite code on a torus, with the lattice's ansatz in every cell.

        Args:
            torus: The size in each direction, [6, 6] or "6,6", or one period vector for each
                direction, [[6, 0], [3, 6]] or "6,0/3,6", which may twist the torus. Qubit i of
                the c-th cell, in lexicographic order, gets the number c * qubits_per_cell + i.
        """
        shape = Torus(self.parts, torus)
        gates: GateLevels[int] = {}
        for support, level in self.parts.gates.items():
            order = order_of(level, len(support))
            for qubits in shape.translates(support):
                add_gate(gates, set(qubits), level_of(order, len(set(qubits))))
        return Code(
            len(shape.cells) * self.qubits_per_cell,
            shape.checks(self.x_checks),
            shape.checks(self.z_checks),
            name=self.name,
            ansatz=[
                {"qubits": qubits, "order": order_of(level, len(qubits))}
                for qubits, level in gates.items()
            ],
            blocks=[
                [c * self.qubits_per_cell + i for c in range(len(shape.cells)) for i in block]
                for block in self.parts.blocks
            ],
        )

    def __repr__(self) -> str:
        size = f"{plural(self.dimension, 'dimension')}, {plural(self.qubits_per_cell, 'qubit')}"
        return f"<Lattice{' ' + repr(self.name) if self.name else ''}: {size} a cell>"
