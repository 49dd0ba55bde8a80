"""CSS codes on qubits or qudits."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence

import stim

from stimtwist.codes import json_files
from stimtwist.codes.code_parts import CodeParts
from stimtwist.codes.gate_levels import order_of
from stimtwist.codes.operators import Operator, written
from stimtwist.codes.types import (
    AnsatzEntry,
    CodeJson,
    Coordinates,
    Matrix,
    OperatorLists,
    Pairs,
    QldpcCode,
    QubitLists,
    WrittenOperator,
)
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.files import write_atomically
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import plural

_OPTIONAL_KEYS = (
    *("z_checks", "x_logicals", "z_logicals", "qudit_dimension"),
    *("name", "ansatz", "coordinates", "blocks", "fold"),
)


class Code:
    """A CSS code. Pass it to `stimtwist.find`.

    Args:
        n: The number of qubits.
        x_checks, z_checks: A list of qubits for each check; they may be redundant. For qudits an
            entry may be [qudit, power]. Without `z_checks`, `x_logicals` determine them.
        x_logicals, z_logicals: A full basis, derived when absent. Logical variable i is the bit
            that X logical i flips.
        qudit_dimension: One number, or one for each qudit.
        name: A label.
        ansatz: The gates to offer by default, as in an ansatz file.
        coordinates: A position for each qubit, to fold along a mirror line and to draw circuits.
        blocks: Lists of qubits whose i-th entries count as one site, as after `stack`.
        fold: Pairs of qubits that count as one site, as after `fold`.
        notices: Remarks on how the code was read, which every search on it repeats.

    Attributes:
        n, name, notices: As given.
        parts: The code as stimtwist's own modules read it. Its content may change in any release.

    Raises:
        InputError: Two checks do not commute, or the logical operators are no basis.

    >>> Code(4, [[0, 1, 2, 3]], [[0, 1, 2, 3]]).k
    2
    """

    @collector_paused()
    def __init__(
        self,
        n: int,
        x_checks: OperatorLists,
        z_checks: OperatorLists | None = None,
        *,
        x_logicals: OperatorLists | None = None,
        z_logicals: OperatorLists | None = None,
        qudit_dimension: int | Sequence[int] = 2,
        name: str = "",
        ansatz: Iterable[AnsatzEntry] | None = None,
        coordinates: Coordinates | None = None,
        blocks: QubitLists | None = None,
        fold: QubitLists | None = None,
        notices: Iterable[Notice] = (),
    ) -> None:
        self.name = json_files.read_name(name)
        self.parts = CodeParts(
            n=n,
            x_checks=x_checks,
            z_checks=z_checks,
            x_logicals=x_logicals,
            z_logicals=z_logicals,
            qudit_dimension=qudit_dimension,
            ansatz=ansatz,
            coordinates=coordinates,
            blocks=blocks,
            fold=fold,
        )
        self.n = self.parts.n
        self.notices: list[Notice] = list(notices)

    @classmethod
    def from_json(cls, value: Mapping[str, object]) -> Code:
        """From a dict whose keys are the arguments of `Code`."""
        if isinstance(value, Mapping) and "dimension" in value:
            raise InputError(
                "A code has no key 'dimension'.",
                "For qudits use 'qudit_dimension'; a lattice needs 'qubits_per_cell' too.",
            )
        required = ("n", "x_checks")
        return cls(**json_files.constructor_arguments(value, "The code", required, _OPTIONAL_KEYS))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Code:
        """From a JSON file."""
        return json_files.build_from_file(path, cls.from_json)

    @classmethod
    def from_matrices(
        cls,
        x_checks: Matrix | Sequence[Sequence[int]],
        z_checks: Matrix | Sequence[Sequence[int]] | None,
        *,
        x_logicals: Matrix | Sequence[Sequence[int]] | None = None,
        qudit_dimension: int | Sequence[int] = 2,
    ) -> Code:
        """From numpy or scipy matrices with a row for each check and a column for each qubit."""
        from stimtwist.codes.conversions import from_matrices

        matrices = {"x_checks": x_checks, "z_checks": z_checks, "x_logicals": x_logicals}
        binary = not isinstance(qudit_dimension, Iterable) and qudit_dimension == 2
        arguments = {"x_checks": [], **from_matrices(matrices, binary)}
        return cls(**arguments, qudit_dimension=qudit_dimension)

    @classmethod
    def from_paulis(
        cls,
        stabilizers: Iterable[stim.PauliString | str],
        *,
        logicals: Iterable[stim.PauliString | str] | None = None,
    ) -> Code:
        """From Pauli strings that are each all X or all Z, with the sign +."""
        from stimtwist.codes.conversions import from_paulis

        return cls(**from_paulis(stabilizers, logicals))

    @classmethod
    def from_qldpc(cls, code: QldpcCode) -> Code:
        """From a `qldpc.codes.CSSCode` over a prime field, with its logical operators."""
        from stimtwist.codes.conversions import from_qldpc

        return cls(**from_qldpc(code))

    @property
    def k(self) -> int:
        """The number of logical qubits or qudits."""
        return len(self.parts.x_logicals)

    @property
    def qudit_dimension(self) -> int | list[int]:
        """2 for qubits; a list if the qudits differ."""
        dimensions = self.parts.dimensions
        return dimensions[0] if len(set(dimensions)) == 1 else list(dimensions)

    @property
    def x_checks(self) -> list[WrittenOperator]:
        return written(self.parts.x_checks)

    @property
    def z_checks(self) -> list[WrittenOperator]:
        return written(self.parts.z_checks)

    @property
    def x_logicals(self) -> list[WrittenOperator]:
        """The operators that flip the logical variables 0, 1, ..."""
        return written(self.parts.x_logicals)

    @property
    def z_logicals(self) -> list[list[int]]:
        """Those given, or else the ones that read the logical variables. For qubits only."""
        return self.parts.z_logicals()

    def stack(self, *others: Code) -> Code:
        """This code and the others side by side, numbered in turn, logical qubits included.

        If all are of one size, their i-th qubits count as one site, so that CZ and CCZ are offered
        transversally. An ansatz that they carry is left behind.
        """
        if not others or not all(isinstance(other, Code) for other in others):
            raise InputError(
                "A code can be stacked only with other codes.",
                "Give one or more, as in code.stack(code, code).",
            )
        x_checks, z_checks, x_logicals, fold, blocks = [], [], [], [], []
        dimensions: list[int] = []
        for layer in (code.parts for code in (self, *others)):
            start = len(dimensions)
            x_checks += _shifted(layer.x_checks, start)
            z_checks += _shifted(layer.z_checks, start)
            x_logicals += _shifted(layer.x_logicals, start)
            fold += [(a + start, b + start) for a, b in layer.fold]
            blocks += [[q + start for q in b] for b in layer.blocks or [tuple(range(layer.n))]]
            dimensions += layer.dimensions
        aligned = len({len(block) for block in blocks}) == 1
        return Code(
            len(dimensions),
            x_checks,
            z_checks,
            x_logicals=x_logicals,
            qudit_dimension=dimensions,
            blocks=blocks if aligned else None,
            fold=fold,
        )

    def fold(self, pairs: Pairs) -> Code:
        """The same code, with each of these pairs of qubits counting as one site.

        CZ is then offered on the pairs, and S everywhere. An ansatz it carries is left behind.
        """
        listed = pairs.items() if isinstance(pairs, Mapping) else validate.items(pairs, "The pairs")
        sets = (
            frozenset(validate.whole_number(q, "A qubit") for q in validate.items(pair, "A pair"))
            for pair in listed
        )
        fold = sorted({tuple(sorted(pair)) for pair in sets if len(pair) != 1})
        if not fold:
            raise InputError("The fold pairs no two qubits.", "Give pairs like [[0, 5], [1, 4]].")
        return Code.from_json({**self.to_json(), "ansatz": None, "fold": fold})

    def memory_circuit(
        self, *, rounds: int = 3, basis: str = "X", noise: float = 0.0, bare: bool = False
    ) -> stim.Circuit:
        """A memory experiment with detectors, whose data are the qubits 0 to n - 1.

        Args:
            rounds: How often the checks are measured.
            basis: "X" has the logical variables as its observables; "Z" protects the others.
            noise: The probability of each fault.
            bare: Whether to leave out the flag qubits, which guard against hook errors.
        """
        from stimtwist.codes.memory.circuit import memory_circuit

        parts = self.parts
        parts.require_qubits("Memory circuits")
        return memory_circuit(
            self.n,
            [list(check) for check in parts.x_checks],
            [list(check) for check in parts.z_checks],
            [list(logical) for logical in parts.x_logicals],
            parts.z_logicals(),
            rounds=rounds,
            basis=basis,
            noise=noise,
            coordinates=parts.positions,
            bare=bool(bare),
        )

    def to_json(self) -> CodeJson:
        """The dict that `from_json` reads, with the X logicals."""
        parts = self.parts
        content: CodeJson = {
            "n": self.n,
            "x_checks": self.x_checks,
            "z_checks": self.z_checks,
            "x_logicals": self.x_logicals,
        }
        if self.name:
            content["name"] = self.name
        if not parts.is_binary:
            content["qudit_dimension"] = self.qudit_dimension
        if parts.given_z_logicals:
            content["z_logicals"] = written(parts.given_z_logicals)
        if parts.gates:
            content["ansatz"] = [
                {"qubits": list(qubits), "order": order_of(level, len(qubits))}
                if parts.is_binary
                else {"qubits": list(qubits), "level": level}
                for qubits, level in parts.gates.items()
            ]
        if parts.positions:
            content["coordinates"] = [list(position) for position in parts.positions]
        if parts.blocks:
            content["blocks"] = [list(block) for block in parts.blocks]
        if parts.fold:
            content["fold"] = [list(pair) for pair in parts.fold]
        return content

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Writes the code as JSON."""
        write_atomically(path, json.dumps(self.to_json()) + "\n")

    def __repr__(self) -> str:
        parts = self.parts
        size = plural(self.n, "qubit" if parts.is_binary else "qudit")
        checks = plural(len(parts.x_checks), "X check"), plural(len(parts.z_checks), "Z check")
        return f"<Code{' ' + repr(self.name) if self.name else ''}: {size}, {', '.join(checks)}>"


def _shifted(rows: Iterable[Operator], start: int) -> list[WrittenOperator]:
    return written({q + start: power for q, power in row.items()} for row in rows)
