"""CSS codes on qubits or qudits."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stimtwist.codes import operators, peeling, qudit_logicals
from stimtwist.codes.operators import Gates, Operator
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json, write_atomically
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import plural, shown

if TYPE_CHECKING:
    import stim

MAX_QUBITS = 1 << 22
_MAX_LOGICALS = 20_000
_OPTIONAL_KEYS = (
    *("z_checks", "x_logicals", "z_logicals", "qudit_dimension"),
    *("name", "ansatz", "coordinates", "blocks", "fold"),
)

Rows = Iterable[Iterable[Any]]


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

    Raises:
        InputError: Two checks do not commute, or the logical operators are no basis.

    >>> Code(4, [[0, 1, 2, 3]], [[0, 1, 2, 3]]).k
    2
    """

    @collector_paused()
    def __init__(
        self,
        n: int,
        x_checks: Rows,
        z_checks: Rows | None = None,
        *,
        x_logicals: Rows | None = None,
        z_logicals: Rows | None = None,
        qudit_dimension: int | Sequence[int] = 2,
        name: str = "",
        ansatz: Iterable[Mapping[str, Any]] | None = None,
        coordinates: Rows | None = None,
        blocks: Rows | None = None,
        fold: Rows | None = None,
    ) -> None:
        self.n = validate.whole_number(n, "The number of qubits, 'n',", 1, MAX_QUBITS)
        if not isinstance(name, str):
            raise InputError(f"The name must be text, not {shown(name)}.")
        self.name = name
        self._dimensions = operators.read_dimensions(qudit_dimension, self.n)
        self._is_binary = max(self._dimensions) == 2
        self._notices: list[str] = []
        self._gates = self._read_gates(operators.numbered_gates(ansatz))
        self._blocks = operators.read_groups(blocks, "The blocks", self.n)
        self._fold = operators.read_groups(fold, "The pairs of the fold", self.n, 2)
        self._positions = (
            None if coordinates is None else operators.read_positions(coordinates, self.n)
        )
        self._x = self._read(x_checks, "X check")
        self._given_x = None if x_logicals is None else self._read(x_logicals, "X logical")
        self._given_z = None if z_logicals is None else self._read(z_logicals, "Z logical")
        self._z = self._implied_z_checks() if z_checks is None else self._read(z_checks, "Z check")
        self._require_few(self.n - len(self._x) - len(self._z))
        self._require_commuting(self._x, "X check", self._z, "Z check")
        self._check_logicals()

    @classmethod
    def from_json(cls, value: Mapping[str, Any]) -> Code:
        """From a dict whose keys are the arguments of `Code`."""
        if isinstance(value, Mapping) and "dimension" in value:
            raise InputError(
                "A code has no key 'dimension'. For qudits use 'qudit_dimension'; "
                "a lattice needs 'qubits_per_cell' too."
            )
        parts, notices = operators.known_fields(
            value, "The code", ("n", "x_checks"), _OPTIONAL_KEYS
        )
        code = cls(**parts)
        code._notices = notices
        return code

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Code:
        """From a JSON file."""
        value = read_json(path)
        with validate.located(path):
            return cls.from_json(value)

    @classmethod
    def from_matrices(
        cls,
        x_checks: Any,
        z_checks: Any,
        *,
        x_logicals: Any = None,
        qudit_dimension: int | Sequence[int] = 2,
    ) -> Code:
        """From numpy or scipy matrices with a row for each check and a column for each qubit."""
        from stimtwist.codes.conversions import from_matrices

        matrices = {"x_checks": x_checks, "z_checks": z_checks, "x_logicals": x_logicals}
        binary = not isinstance(qudit_dimension, Iterable) and qudit_dimension == 2
        parts = {"x_checks": [], **from_matrices(matrices, binary)}
        return cls(**parts, qudit_dimension=qudit_dimension)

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
    def from_qldpc(cls, code: Any) -> Code:
        """From a `qldpc.codes.CSSCode` over a prime field, with its logical operators."""
        from stimtwist.codes.conversions import from_qldpc

        return cls(**from_qldpc(code))

    @property
    def k(self) -> int:
        """The number of logical qubits or qudits."""
        return len(self._logicals)

    @property
    def qudit_dimension(self) -> int | list[int]:
        """2 for qubits; a list if the qudits differ."""
        return self._dimensions[0] if len(set(self._dimensions)) == 1 else list(self._dimensions)

    @property
    def x_checks(self) -> list[list[Any]]:
        return _written(self._x)

    @property
    def z_checks(self) -> list[list[Any]]:
        return _written(self._z)

    @property
    def x_logicals(self) -> list[list[Any]]:
        """The operators that flip the logical variables 0, 1, ..."""
        return _written(self._logicals)

    @property
    def z_logicals(self) -> list[list[int]]:
        """Those given, or else the ones that read the logical variables. For qubits only."""
        self._require_qubits("Z logicals")
        if self._given_z is not None:
            return _written(self._given_z)
        return [list(z) for z in peeling.dual_basis(self._logicals, self._derived_z, self.n)]

    def stack(self, *others: Code) -> Code:
        """This code and the others side by side, numbered in turn, logical qubits included.

        If all are of one size, their i-th qubits count as one site, so that CZ and CCZ are offered
        transversally. An ansatz that they carry is left behind.
        """
        if not others or not all(isinstance(other, Code) for other in others):
            raise InputError("Give one or more codes to stack, as in code.stack(code, code).")
        rows: dict[str, Any] = {"x_checks": [], "z_checks": [], "x_logicals": [], "fold": []}
        blocks: list[list[int]] = []
        dimensions: list[int] = []
        for code in (self, *others):
            start = len(dimensions)
            parts = {"x_checks": code._x, "z_checks": code._z, "x_logicals": code._logicals}
            for key, part in parts.items():
                rows[key] += _written({q + start: p for q, p in row.items()} for row in part)
            rows["fold"] += [(a + start, b + start) for a, b in code._fold]
            blocks += [[q + start for q in b] for b in code._blocks or [tuple(range(code.n))]]
            dimensions += code._dimensions
        aligned = len({len(block) for block in blocks}) == 1
        return Code(
            len(dimensions), **rows, qudit_dimension=dimensions, blocks=blocks if aligned else None
        )

    def fold(self, pairs: Mapping[int, int] | Rows) -> Code:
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
            raise InputError("The fold pairs no two qubits. Give pairs like [[0, 5], [1, 4]].")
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
        from stimtwist.codes.memory import memory_circuit

        self._require_qubits("Memory circuits")
        return memory_circuit(
            self.n,
            self.x_checks,
            self.z_checks,
            self.x_logicals,
            self.z_logicals,
            rounds=rounds,
            basis=basis,
            noise=noise,
            coordinates=self._positions,
            bare=bool(bare),
        )

    def to_json(self) -> dict[str, Any]:
        """The dict that `from_json` reads, with the X logicals."""
        optional = {
            "name": self.name,
            "qudit_dimension": None if self._is_binary else self.qudit_dimension,
            "z_logicals": _written(self._given_z or ()),
            "ansatz": [
                {"qubits": list(qs), "order": operators.order_of(level, len(qs))}
                if self._is_binary
                else {"qubits": list(qs), "level": level}
                for qs, level in self._gates.items()
            ],
            "coordinates": [list(position) for position in self._positions or ()],
            "blocks": [list(block) for block in self._blocks],
            "fold": [list(pair) for pair in self._fold],
        }
        return {
            "n": self.n,
            "x_checks": self.x_checks,
            "z_checks": self.z_checks,
            "x_logicals": self.x_logicals,
            **{key: value for key, value in optional.items() if value},
        }

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Writes the code as JSON."""
        write_atomically(path, json.dumps(self.to_json()) + "\n")

    def __repr__(self) -> str:
        size = plural(self.n, "qubit" if self._is_binary else "qudit")
        checks = f"{plural(len(self._x), 'X check')}, {plural(len(self._z), 'Z check')}"
        return f"<Code{' ' + repr(self.name) if self.name else ''}: {size}, {checks}>"

    def _read(self, rows: Rows, noun: str) -> list[Operator]:
        return operators.read_operators(rows, noun, self._dimensions)

    def _read_gates(self, entries: Iterable[tuple[str, Any]]) -> Gates:
        def read_qubit(value: Any, place: str) -> int:
            return validate.whole_number(value, f"{place}: each qubit", 0, self.n - 1)

        return operators.read_gates(entries, read_qubit, qudits=not self._is_binary)

    def _require_qubits(self, what: str) -> None:
        if not self._is_binary:
            raise InputError(f"{what} are for qubits only, and this code has other qudits.")

    def _require_few(self, count: int) -> None:
        if count > _MAX_LOGICALS:
            raise InputError(
                f"At least {count:,} operators would have to be derived, and the limit is "
                f"{_MAX_LOGICALS:,}. Check 'n', and give all the checks."
            )

    def _require_commuting(
        self, rows: Sequence[Operator], noun: str, others: Sequence[Operator], other_noun: str
    ) -> None:
        operators.require_commuting(rows, noun, others, other_noun, self._dimensions)

    def _implied_z_checks(self) -> list[Operator]:
        if self._given_x is None:
            raise InputError("Give 'z_checks' ([] if there are none), or else 'x_logicals'.")
        x_type = self._x + self._given_x
        self._require_few(self.n - len(x_type))
        if not self._is_binary:
            return qudit_logicals.commutant(x_type, self._dimensions)
        return [dict.fromkeys(check, 1) for check in peeling.null_vectors(x_type, self.n)]

    def _check_logicals(self) -> None:
        if self._given_z is not None:
            self._require_qubits("Z logicals")
            self._require_commuting(self._given_z, "Z logical", self._x, "X check")
            peeling.require_basis(self._given_z, "Z", self._derived_x, self.n)
        if self._given_x is not None:
            self._require_commuting(self._given_x, "X logical", self._z, "Z check")
            if self._is_binary:
                peeling.require_basis(self._given_x, "X", self._derived_z, self.n)
            else:
                qudit_logicals.require_basis(self._given_x, self._x, self._z, self._dimensions)

    @cached_property
    def _derived_x(self) -> list[tuple[int, ...]]:
        return peeling.logical_basis(self.n, self._x, self._z)

    @cached_property
    def _derived_z(self) -> list[tuple[int, ...]]:
        return peeling.logical_basis(self.n, self._z, self._x)

    @cached_property
    def _logicals(self) -> list[Operator]:
        if self._given_x is not None:
            return self._given_x
        if not self._is_binary:
            return qudit_logicals.logical_basis(self._x, self._z, self._dimensions)
        supports = self._derived_x
        if self._given_z is not None:
            supports = peeling.dual_basis(self._given_z, supports, self.n)
        return [dict.fromkeys(support, 1) for support in supports]


def _written(rows: Iterable[Operator]) -> list[list[Any]]:
    return [[q if power == 1 else [q, power] for q, power in row.items()] for row in rows]
