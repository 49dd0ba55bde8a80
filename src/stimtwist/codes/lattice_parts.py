"""The checked content of a `Lattice`, in the form that the search reads."""

from collections import Counter
from collections.abc import Iterable, Sequence

from stimtwist.codes import arrangement, gate_levels
from stimtwist.codes.gate_levels import GateLevels
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import plural, shown

Cell = tuple[int, ...]
CellIndex = tuple[Cell, int]
"""A cell, and the index of a qubit or a check within it."""

_MAX_PER_CELL = 10_000


def moved(member: CellIndex, shift: Sequence[int], sign: int = 1) -> CellIndex:
    """A qubit or a check, translated by sign * shift."""
    return tuple(a + sign * b for a, b in zip(member[0], shift, strict=True)), member[1]


def anchored(qubits: Iterable[CellIndex]) -> tuple[CellIndex, ...]:
    """The translate of a set of qubits whose least one lies in the cell at the origin."""
    ordered = sorted(qubits)
    return tuple(moved(qubit, ordered[0][0], -1) for qubit in ordered)


class LatticeParts:
    """The arguments of `Lattice`, checked. Each gate is `anchored`."""

    def __init__(
        self,
        *,
        dimension: object,
        qubits_per_cell: object,
        x_checks: object,
        z_checks: object,
        ansatz: object,
        blocks: object,
    ) -> None:
        self.dimension = validate.whole_number(dimension, "'dimension'", 1, 16)
        self.qubits_per_cell = validate.whole_number(
            qubits_per_cell, "'qubits_per_cell'", 1, _MAX_PER_CELL
        )
        self.x_checks = self._read_checks(x_checks, "X check")
        self.z_checks = self._read_checks(z_checks, "Z check")
        self.gates = self.read_gates(gate_levels.labelled_gates(ansatz))
        self.blocks = arrangement.read_groups(blocks, "The blocks", self.qubits_per_cell)
        self._incidence = {"X": _by_index(self.x_checks), "Z": _by_index(self.z_checks)}
        self._require_commuting()

    def checks_on(self, qubit: CellIndex, basis: str) -> list[CellIndex]:
        """The checks of one type that act on a qubit."""
        return [moved(check, qubit[0]) for check in self._incidence[basis].get(qubit[1], ())]

    def support(self, check: CellIndex, basis: str) -> list[CellIndex]:
        """The qubits of a check."""
        checks = self.x_checks if basis == "X" else self.z_checks
        return [moved(qubit, check[0]) for qubit in checks[check[1]]]

    def read_gates(self, entries: Iterable[tuple[str, object]]) -> GateLevels[CellIndex]:
        """The gates of an ansatz on this lattice, from (label for messages, entry)."""
        gates: GateLevels[CellIndex] = {}
        for support, level in gate_levels.read_gates(entries, self._read_qubit).items():
            gate_levels.add_gate(gates, anchored(support), level)
        return gates

    def _require_commuting(self) -> None:
        for index, check in enumerate(self.x_checks):
            overlaps = Counter(z for qubit in check for z in self.checks_on(qubit, "Z"))
            for (cell, other), count in overlaps.items():
                if count % 2:
                    raise InputError(
                        f"X check {index} and Z check {other} of the cell {list(cell)} do not "
                        f"commute: they share {plural(count, 'qubit')}.",
                        "The number must be even.",
                    )

    def _read_qubit(self, value: object, what: str) -> CellIndex:
        if not (
            isinstance(value, list | tuple)
            and len(value) == 2
            and isinstance(value[0], list | tuple)
            and len(value[0]) == self.dimension
        ):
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

    def _read_checks(self, rows: object, noun: str) -> list[tuple[CellIndex, ...]]:
        checks = []
        for index, row in enumerate(validate.items(rows, f"The {noun}s")):
            what = f"{noun} {index}"
            checks.append(tuple(self._read_qubit(q, what) for q in validate.items(row, what)))
            validate.require_distinct(checks[-1], what)
        return checks


def _by_index(checks: Sequence[Sequence[CellIndex]]) -> dict[int, list[CellIndex]]:
    """The checks on each qubit of the cell at the origin."""
    incidence: dict[int, list[CellIndex]] = {}
    for number, check in enumerate(checks):
        for cell, index in check:
            incidence.setdefault(index, []).append((tuple(-step for step in cell), number))
    return incidence
