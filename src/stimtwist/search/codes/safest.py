"""On a code of qubits: generators and physical gates that keep the distance, where some do."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, islice

from stimtwist.algebra.kernel import Coefficients, Kernel, LogicalGenerator
from stimtwist.algebra.light_coset import lightest
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.algebra.rebasing import rebased
from stimtwist.codes import peeling
from stimtwist.codes.code_parts import CodeParts
from stimtwist.search.codes.finite import UniformFirst, problem_of
from stimtwist.search.codes.spreading import Spreading

_MOST_MOVES = 40_000
_WORK = 500_000  # for the search for a light product


class Safest:
    """Looks first among the gates that cannot spread an error over a logical operator."""

    def __init__(
        self, code: CodeParts, gates: Sequence[tuple[int, tuple[int, ...]]], whole: Kernel
    ) -> None:
        self._code, self._gates, self._whole = code, gates, whole
        self._kernels: dict[int, Kernel] = {}

    @cached_property
    def _spreading(self) -> Spreading:
        return Spreading(self._code)

    def weak_qubit(self, powers: Coefficients) -> int | None:
        """A qubit on which these gates spread an X error over a logical Z, if there is one."""
        joint = [qubits for gate in powers if len(qubits := self._gates[gate][1]) > 1]
        return self._spreading.weak_qubit(joint) if joint else None

    @cached_property
    def _choices(self) -> list[list[int]]:
        """Safe parts of the ansatz: first of the gates whose qubits checks link, then of all."""
        code = self._code
        checks_on = peeling.transposed(code.x_checks + code.z_checks, code.n)
        near = [{-1 - qubit, *checks} for qubit, checks in enumerate(checks_on)]
        for site in [*zip(*code.blocks, strict=True), *code.fold]:
            shared = set[int]().union(*(near[qubit] for qubit in site))
            for qubit in site:
                near[qubit] = shared

        def is_linked(qubits: Sequence[int]) -> bool:
            links = sum(not near[a].isdisjoint(near[b]) for a, b in combinations(qubits, 2))
            return links >= len(qubits) - 1

        every = list(range(len(self._gates)))
        linked = [gate for gate in every if is_linked(self._gates[gate][1])]
        return [
            [gates[k] for k in self._spreading.contained([self._gates[g][1] for g in gates])]
            for gates in ([linked] if 0 < len(linked) < len(every) else []) + [every]
        ]

    def _parts(self) -> Iterator[tuple[list[int], Kernel]]:
        for number, chosen in enumerate(self._choices):
            if number not in self._kernels:
                gates = [self._gates[gate] for gate in chosen]
                self._kernels[number] = UniformFirst(problem_of(self._code, gates))
            yield chosen, self._kernels[number]

    @cached_property
    def generators(self) -> list[LogicalGenerator]:
        basis = self._whole.generators
        if all(len(qubits) == 1 for _, qubits in self._gates) or len(basis) < 2:
            return basis
        solutions = (self._whole.solve(generator.logical) or {} for generator in basis)
        if all(self.weak_qubit(powers) is None for powers in solutions):
            return basis
        return rebased(basis, (gate for _, part in self._parts() for gate in part.generators))

    def solve(self, logical: Polynomial) -> Coefficients | None:
        general = self._whole.solve(logical)
        if general is None or self.weak_qubit(general) is None:
            return general
        for chosen, part in self._parts():
            if (powers := part.solve(logical)) is not None:
                if all(self._gates[gate][0] == 2 for gate in chosen):
                    moves = list(islice(part.trivial_gates(), _MOST_MOVES))
                    powers = dict.fromkeys(lightest(powers, moves, [1] * len(chosen), _WORK), 1)
                return {chosen[gate]: power for gate, power in powers.items()}
        return general
