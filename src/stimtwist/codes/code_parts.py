"""The checked content of a `Code`, in the form that the search reads."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from stimtwist.codes import arrangement, gate_levels, operators, peeling, qudit_logicals
from stimtwist.codes.gate_levels import GateLevels
from stimtwist.codes.operators import Operator
from stimtwist.support import validate
from stimtwist.support.errors import InputError

MAX_QUBITS = 1 << 22
_MAX_DERIVED = 20_000  # operators
_MAX_COORDINATE = 10**12


class CodeParts:
    """The arguments of `Code`, checked. Logical operators are derived when first needed."""

    def __init__(
        self,
        *,
        n: object,
        x_checks: object,
        z_checks: object,
        x_logicals: object,
        z_logicals: object,
        qudit_dimension: object,
        ansatz: object,
        coordinates: object,
        blocks: object,
        fold: object,
    ) -> None:
        self.n = validate.whole_number(n, "The number of qubits, 'n',", 1, MAX_QUBITS)
        self.dimensions = operators.read_dimensions(qudit_dimension, self.n)
        self.is_binary = max(self.dimensions) == 2
        self.gates = self.read_gates(gate_levels.labelled_gates(ansatz))
        self.blocks = arrangement.read_groups(blocks, "The blocks", self.n)
        self.fold = arrangement.read_groups(fold, "The pairs of the fold", self.n, 2)
        self.positions = (
            None
            if coordinates is None
            else arrangement.read_positions(coordinates, [self.n], _MAX_COORDINATE)
        )
        self.x_checks = self._read(x_checks, "X check")
        self.given_x_logicals = None if x_logicals is None else self._read(x_logicals, "X logical")
        self.given_z_logicals = None if z_logicals is None else self._read(z_logicals, "Z logical")
        self.z_checks = (
            self._implied_z_checks() if z_checks is None else self._read(z_checks, "Z check")
        )
        _require_few(self.n - len(self.x_checks) - len(self.z_checks))
        self._require_commuting(self.x_checks, "X check", self.z_checks, "Z check")
        self._check_logicals()

    @cached_property
    def x_logicals(self) -> list[Operator]:
        """Those given, or else a basis that is dual to any Z logicals given."""
        if self.given_x_logicals is not None:
            return self.given_x_logicals
        if not self.is_binary:
            return qudit_logicals.logical_basis(self.x_checks, self.z_checks, self.dimensions)
        supports = self._derived_x
        if self.given_z_logicals is not None:
            supports = peeling.dual_basis(self.given_z_logicals, supports, self.n)
        return [dict.fromkeys(support, 1) for support in supports]

    def z_logicals(self) -> list[list[int]]:
        """Those given, or else the basis that is dual to the X logicals."""
        self.require_qubits("Z logicals")
        given = self.given_z_logicals
        rows = (
            peeling.dual_basis(self.x_logicals, self._derived_z, self.n) if given is None else given
        )
        return [list(row) for row in rows]

    def read_gates(self, entries: Iterable[tuple[str, object]]) -> GateLevels[int]:
        """The gates of an ansatz on this code, from (label for messages, entry)."""

        def read_qubit(value: object, label: str) -> int:
            return validate.whole_number(value, f"{label}: each qubit", 0, self.n - 1)

        return gate_levels.read_gates(entries, read_qubit, qudits=not self.is_binary)

    def require_qubits(self, what: str) -> None:
        """Refuses a code on qudits."""
        if not self.is_binary:
            raise InputError(f"{what} are for qubits only, and this code has other qudits.")

    def _read(self, rows: object, noun: str) -> list[Operator]:
        return operators.read_operators(rows, noun, self.dimensions)

    def _require_commuting(
        self, rows: Sequence[Operator], noun: str, others: Sequence[Operator], other_noun: str
    ) -> None:
        operators.require_commuting(rows, noun, others, other_noun, self.dimensions)

    def _implied_z_checks(self) -> list[Operator]:
        if self.given_x_logicals is None:
            raise InputError(
                "The code has no Z checks and nothing to derive them from.",
                "Give 'z_checks' ([] if there are none), or else 'x_logicals'.",
            )
        x_type = self.x_checks + self.given_x_logicals
        _require_few(self.n - len(x_type))
        if not self.is_binary:
            return qudit_logicals.commutant(x_type, self.dimensions)
        return [dict.fromkeys(check, 1) for check in peeling.null_vectors(x_type, self.n)]

    def _check_logicals(self) -> None:
        if self.given_z_logicals is not None:
            self.require_qubits("Z logicals")
            self._require_commuting(self.given_z_logicals, "Z logical", self.x_checks, "X check")
            peeling.require_basis(self.given_z_logicals, "Z", self._derived_x, self.n)
        if self.given_x_logicals is not None:
            self._require_commuting(self.given_x_logicals, "X logical", self.z_checks, "Z check")
            if self.is_binary:
                peeling.require_basis(self.given_x_logicals, "X", self._derived_z, self.n)
            else:
                qudit_logicals.require_basis(
                    self.given_x_logicals, self.x_checks, self.z_checks, self.dimensions
                )

    @cached_property
    def _derived_x(self) -> list[tuple[int, ...]]:
        return peeling.logical_basis(self.n, self.x_checks, self.z_checks)

    @cached_property
    def _derived_z(self) -> list[tuple[int, ...]]:
        return peeling.logical_basis(self.n, self.z_checks, self.x_checks)


def _require_few(derived: int) -> None:
    if derived > _MAX_DERIVED:
        raise InputError(
            f"At least {derived:,} operators would have to be derived, and the limit is "
            f"{_MAX_DERIVED:,}.",
            "Check 'n', and give all the checks.",
        )
