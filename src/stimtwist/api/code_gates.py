"""The gates found on a finite code."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, SupportsIndex, TypeAlias, cast

from stimtwist.algebra.angles import AngleKernel
from stimtwist.algebra.kernel import BaseKernel, Kernel, LogicalGenerator
from stimtwist.algebra.layers import parallel_layers
from stimtwist.algebra.polynomial import Polynomial, add
from stimtwist.algebra.qudits import QuditKernel
from stimtwist.api.gate_set import GateChoice, GateSet, shortened
from stimtwist.api.gates_json import CellGate, CodeGatesJson, GateList, PhysicalGate
from stimtwist.codes.code import Code
from stimtwist.codes.types import AnsatzGateJson
from stimtwist.search.codes import qudit_names
from stimtwist.search.codes.safest import Safest
from stimtwist.search.logical_names import PhaseTerm, gate_name, group_json
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.phase_gates import phase_instructions
from stimtwist.text.spellings import check_dialect

_MOST_CHECKED = 20  # generators
CodeKernel: TypeAlias = BaseKernel | AngleKernel | QuditKernel


def gate_list(phases: Polynomial) -> GateList:
    """The gates that put these phases on sets of qubits, in order. Whole turns are left out."""
    return [
        {"qubits": list(qubits), "phase": str(turns), "name": gate_name(turns, len(qubits))}
        for qubits, turns in sorted(add({}, phases).items())
    ]


def gate_list_text(gates: Iterable[PhysicalGate | CellGate]) -> str:
    """A gate list on one line."""

    def targets(gate: Mapping[str, Any]) -> Iterator[str]:
        for position, qubit in enumerate(gate["qubits"]):
            power = gate["powers"][position] if "powers" in gate else 1
            yield str(qubit).replace(" ", "") + (f"^{power}" if power > 1 else "")

    return "; ".join(" ".join([gate["name"], *targets(gate)]) for gate in gates)


class CodeGates(GateSet):
    """The logical gates of a code. `"T 0" in gates` tells whether one is among them.

    Attributes:
        code: The code, whose `x_logicals` define the logical variables 0, 1, ...
        logical_group, max_level, generators, continuous, notices: As in every `GateSet`.
        kernel_group: The cyclic factors of the group of all valid physical gates, the trivial
            ones included. With the ansatz ANY it is the finite part.
    """

    _kernel: CodeKernel

    def __init__(
        self,
        code: Code,
        kernel: CodeKernel,
        gates: Sequence[tuple[int, tuple[int, ...]]],
        notices: Iterable[Notice],
    ) -> None:
        super().__init__(kernel, range(code.k), notices)
        self.code = code
        self._gates = gates  # (order, qubits); the order is 1 where the kernel gives angles
        is_plain = gates and isinstance(kernel, Kernel)
        self._safest = Safest(code.parts, gates, cast(Kernel, kernel)) if is_plain else None
        self._solutions: dict[str, Any] = {}

    @property
    def _factors(self) -> Sequence[LogicalGenerator]:
        return (self._safest or self._kernel).generators

    def _solve(self, wanted: Polynomial) -> Any:
        if (key := self._format(wanted)) not in self._solutions:
            safe = self._safest.solve(wanted) if self._safest else None
            self._solutions[key] = super()._solve(wanted) if safe is None else safe
        return self._solutions[key]

    def _weakness(self, logical: Polynomial) -> list[Notice]:
        qubit = self._safest.weak_qubit(self._solve(logical)) if self._safest else None
        if qubit is None:
            return []
        return [
            Notice(
                f"Warning: the gates for {shortened(self._format(logical))} spread an X error on"
                f" qubit {qubit} over a whole logical Z, so they may lower the distance to 2."
            )
        ]

    @cached_property
    def warnings(self) -> list[Notice]:
        """The first generators whose physical gates may lower the distance."""
        first = self._factors[:_MOST_CHECKED]
        return [warning for factor in first for warning in self._weakness(factor.logical)]

    def _summary(self, position: int) -> str:
        name = super()._summary(position)
        if not self._safest:
            return name
        supports = [self._gates[gate][1] for gate in self._solve(self._factors[position].logical)]
        depth = len(parallel_layers(supports)) if max(map(len, supports)) > 1 else 1
        return f"{name}, {plural(len(supports), 'gate')}, depth {depth}"

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *self.warnings])

    @property
    def kernel_group(self) -> dict[int, int]:
        return dict(sorted(self._kernel.kernel_group.items()))

    def gates_for(self, logical: GateChoice) -> GateList:
        """Physical gates that make a logical gate, as [{"qubits", "phase", "name"}].

        Raises:
            NoSuchGateError: The gates on offer cannot make it.
        """
        return self._gates_for(self._chosen(logical))

    def decorate(self, logical: GateChoice, *, dialect: str = "text") -> Circuit:
        """The circuit of a logical gate on the code's qubits. For qudits see `QuditGates`.

        A phase whose denominator is no power of two is written to double precision.
        """
        check_dialect(dialect)
        body = []
        for gate in self.gates_for(logical):
            body += phase_instructions(Fraction(gate["phase"]), gate["qubits"], dialect)
        return Circuit(body, notices=self._weakness(self._chosen(logical)))

    def as_ansatz(
        self, logical: GateChoice, *, ticks: Iterable[SupportsIndex] | None = None
    ) -> list[AnsatzGateJson]:
        """The gates of a logical gate as an ansatz file, to search the code's memory circuit.

        Args:
            logical: The logical gate.
            ticks: The ticks at which to offer the gates; by default all.
        """
        when = None if ticks is None else validate.indices(ticks, "The ticks")
        ansatz: list[AnsatzGateJson] = []
        for gate in self.gates_for(logical):
            order = Fraction(gate["phase"]).denominator
            if order.bit_count() > 1:
                raise InputError(
                    f"An ansatz file cannot hold the phase {gate['phase']}.",
                    "Search the circuit with the ansatz ANY.",
                )
            ansatz.append({"qubits": gate["qubits"], "order": order})
            if when is not None:
                ansatz[-1]["ticks"] = list(when)
        return ansatz

    def trivial_gates(self) -> Iterator[GateList]:
        """Generators of the valid gates that act as the logical identity; they may be dependent."""
        if isinstance(self._kernel, AngleKernel):
            raise InputError("Trivial gates are not listed for the ansatz ANY.", "Use T or SQRT_T.")
        return filter(None, map(self._gate_list, self._kernel.trivial_gates()))

    def to_json(self) -> CodeGatesJson:
        """The result as `stimtwist find --json` prints it."""
        result: CodeGatesJson = {
            **super().to_json(),
            "kernel_group": group_json(self.kernel_group),
            "x_logicals": self.code.x_logicals,
            "warnings": list(map(str, self.warnings)),
        }
        if isinstance(self._kernel, AngleKernel):
            result["kernel_circles"] = self._kernel.kernel_circles
        return result

    def _gate_list(self, coefficients: Any) -> GateList:
        placed = ((self._gates[index], power) for index, power in coefficients.items())
        return gate_list({qubits: Fraction(power, order) for (order, qubits), power in placed})


class QuditGates(CodeGates):
    """The logical gates of a code on qudits. Each term of a gate also has "powers"."""

    def decorate(self, logical: GateChoice, *, dialect: str = "text") -> GateList:  # type: ignore[override]
        """The gate list of a logical gate, since stim has no qudits."""
        if dialect != "text":
            raise InputError(
                "Gates on qudits are a list, which has no dialect.",
                f"Leave {option('dialect')} out.",
            )
        return self.gates_for(logical)

    def as_ansatz(
        self, logical: GateChoice, *, ticks: Iterable[SupportsIndex] | None = None
    ) -> list[AnsatzGateJson]:
        raise InputError("There are no circuits on qudits.", "Use the gate list itself.")

    def _gate_list(self, coefficients: Any) -> GateList:
        return [
            {**qudit_names.term_json(*term), "name": f"PHASE({term[1]})"}
            for term in sorted(coefficients.items())
        ]

    def _is_pauli(self, factor: LogicalGenerator) -> bool:
        return False  # Paulis of several orders do not fit in one line.

    def _parse(self, text: str) -> Polynomial:
        return qudit_names.parse_qudit_logical(text, self.code.k)

    def _format(self, logical: Polynomial) -> str:
        return qudit_names.format_qudit_logical(logical)

    def _logical_json(self, logical: Polynomial) -> list[PhaseTerm]:
        return [qudit_names.term_json(*term) for term in sorted(logical.items())]
