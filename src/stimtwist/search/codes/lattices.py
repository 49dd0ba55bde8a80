"""Translation-invariant gates: one unknown for each class of translates."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product

from stimtwist.algebra import groups
from stimtwist.algebra.kernel import Coefficients, Equations, Kernel, LogicalGenerator
from stimtwist.algebra.polynomial import Monomial, expand
from stimtwist.algebra.problem import Problem
from stimtwist.algebra.row_kernel import RowKernel, embedded, quotient_rows
from stimtwist.algebra.sparse import Vector
from stimtwist.codes import peeling
from stimtwist.codes.code_parts import CodeParts
from stimtwist.codes.gate_levels import GateLevels, order_of
from stimtwist.codes.lattice_parts import CellIndex, LatticeParts, anchored, moved
from stimtwist.codes.torus import Torus
from stimtwist.support.errors import InputError

_MAX_GATES_IN_BOX = 200_000


class LatticeKernel:
    """The gates of the infinite lattice that give every product of X checks the phase 0."""

    def __init__(self, lattice: LatticeParts, gates: GateLevels[CellIndex]) -> None:
        self._lattice = lattice
        self.supports = list(gates)
        self.orders = [order_of(level, len(qs)) for qs, level in gates.items()]
        self.modulus = max(self.orders)
        # Translates of a monomial share their coefficient, to which each translate of a gate adds.
        rows: dict[tuple[CellIndex, ...], Vector] = defaultdict(Counter)
        for column, support in enumerate(self.supports):
            numbers: dict[CellIndex, int] = {}
            parities = tuple(self._parity(qubit, numbers) for qubit in support)
            checks = list(numbers)
            for monomial, entry in self._entries(column, [parities]).items():
                rows[anchored(checks[v] for v in monomial)][column] += entry
        self._constraints = list(rows.values())

    def _parity(self, qubit: CellIndex, numbers: dict[CellIndex, int]) -> list[int]:
        return [numbers.setdefault(c, len(numbers)) for c in self._lattice.checks_on(qubit, "X")]

    def _entries(
        self, column: int, instances: Iterable[tuple[Sequence[int], ...]]
    ) -> dict[Monomial, int]:
        """The expansion of some translates of one gate, times the modulus."""
        turns = Fraction(1, self.orders[column])
        terms = expand((turns, parities) for parities in instances if all(parities))
        return {monomial: int(phase * self.modulus) for monomial, phase in terms.items()}

    @cached_property
    def kernel_group(self) -> dict[int, int]:
        return groups.kernel_group(self._constraints, self.orders, self.modulus)

    def local_gates(self, box: Sequence[int]) -> list[Coefficients]:
        """Generators of the sums of all translates of a valid gate from the box's cells."""
        if math.prod(box) * len(self.supports) > _MAX_GATES_IN_BOX:
            raise InputError(f"The box {list(box)} holds too many gates.", "Use a smaller one.")
        placed = [
            (column, [moved(qubit, cell) for qubit in support])
            for cell in product(*map(range, box))
            for column, support in enumerate(self.supports)
        ]
        qubits: dict[CellIndex, int] = {}
        gates = [
            (self.orders[column], tuple(qubits.setdefault(q, len(qubits)) for q in support))
            for column, support in placed
        ]
        checks: dict[CellIndex, int] = {}
        parities = [self._parity(qubit, checks) for qubit in qubits]
        sums = []
        for local in Kernel(Problem(parities, gates, len(checks))).all_gates():
            total: Coefficients = Counter()
            for gate, power in local.items():
                total[placed[gate][0]] += power
            sums.append(total)
        return sums

    def structure(self, gates: Iterable[Coefficients]) -> dict[int, int]:
        """The structure of the group that these gates generate."""
        vectors = [embedded(gate, self.orders, self.modulus) for gate in gates]
        return groups.span_group(vectors, self.modulus)

    def modulo(self, local: Iterable[Coefficients]) -> list[tuple[int, int, Coefficients]]:
        """(order, level, powers) for each cyclic factor of the quotient, at the lowest level."""
        cosets = quotient_rows(local, self.orders, self.modulus)
        whole = RowKernel(self.orders, Equations(self.modulus, self._constraints, cosets))
        pending: list[LogicalGenerator] = whole.generators
        factors, level = [], 0
        while pending:
            level += 1
            # A gate lies at or below the level when its power is a multiple of this step.
            steps = {
                column: max(1, order // order_of(level, len(support)))
                for column, (order, support) in enumerate(
                    zip(self.orders, self.supports, strict=True)
                )
                if len(support) <= level
            }
            if not steps:
                continue
            lower, columns = self._restricted(steps, cosets), list(steps)
            solved = [(generator, lower.solve(generator.logical)) for generator in pending]
            pending = [generator for generator, powers in solved if powers is None]
            factors += [
                (g.order, level, {columns[j]: p * steps[columns[j]] for j, p in powers.items()})
                for g, powers in solved
                if powers is not None
            ]
        return sorted(factors, key=lambda factor: (-factor[1], -factor[0]))

    def _restricted(self, steps: Mapping[int, int], cosets: Mapping[Monomial, Vector]) -> RowKernel:
        index = {column: position for position, column in enumerate(steps)}

        def scaled(row: Vector) -> Vector:
            return {index[c]: entry * steps[c] for c, entry in row.items() if c in steps}

        equations = Equations(
            self.modulus,
            [scaled(row) for row in self._constraints],
            {key: scaled(row) for key, row in cosets.items()},
        )
        return RowKernel([self.orders[c] // step for c, step in steps.items()], equations)

    def on_torus(self, torus: Torus, code: CodeParts) -> RowKernel:
        """Those of the gates that are valid on the compactified code, with their logical action."""
        checks, in_cell = len(code.x_checks), len(self._lattice.x_checks)
        parities = peeling.transposed(code.x_checks + code.x_logicals, code.n)
        logicals = peeling.transposed(code.x_logicals, code.n)
        # Translations permute the code states, so the checks of one cell stand for all of them.
        touched = set().union(*code.x_checks[:in_cell])
        mixed: dict[Monomial, Vector] = defaultdict(dict)
        logical: dict[Monomial, Vector] = defaultdict(dict)
        for column, support in enumerate(self.supports):
            translates = torus.translates(support)
            near = (qs for qs in translates if not touched.isdisjoint(qs))
            instances = (tuple(parities[q] for q in qubits) for qubits in near)
            for monomial, entry in self._entries(column, instances).items():
                if monomial[0] < in_cell and monomial[-1] >= checks:
                    mixed[monomial][column] = entry
            instances = (tuple(logicals[q] for q in qubits) for qubits in translates)
            for monomial, entry in self._entries(column, instances).items():
                logical[monomial][column] = entry
        constraints = self._constraints + list(mixed.values())
        return RowKernel(self.orders, Equations(self.modulus, constraints, logical))
