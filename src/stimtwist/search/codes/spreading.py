"""Whether gates on a code can spread one error over a whole logical operator.

An X error on a qubit leaves Z errors on the qubits that share a gate with it. If those hold a
logical Z, the gates can lower the distance to 2: the X error comes before them and goes after.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.codes import peeling
from stimtwist.codes.code_parts import CodeParts


class Spreading:
    def __init__(self, code: CodeParts) -> None:
        self._logicals = len(code.x_logicals)
        self._variables = peeling.transposed(code.x_logicals + code.x_checks, code.n)

    def _too_far(self, gates: Iterable[Sequence[int]]) -> Iterator[tuple[int, int]]:
        """Pairs of a qubit and a partner that completes a logical Z among its closer partners."""
        shared: dict[int, Counter[int]] = defaultdict(Counter)
        for qubits in gates:
            for qubit, partner in permutations(qubits, 2):
                shared[qubit][partner] += 1
        for qubit, partners in sorted(shared.items()):
            span, position = Span(), {v: v for v in range(self._logicals)}
            for partner, _ in partners.most_common():
                variables = (
                    position.setdefault(v, len(position)) for v in self._variables[partner]
                )
                rest, _ = span.reduce(mask_of(variables))
                if 0 < rest < 1 << self._logicals:
                    yield qubit, partner
                else:
                    span.add(rest)

    def weak_qubit(self, gates: Iterable[Sequence[int]]) -> int | None:
        """A qubit whose partners in these gates hold a logical Z, if there is one."""
        return next((qubit for qubit, _ in self._too_far(gates)), None)

    def contained(self, gates: Sequence[Sequence[int]]) -> list[int]:
        """The positions of most of the gates, so chosen that no product has a weak qubit."""
        banned = set(self._too_far(gates))
        return [k for k, qubits in enumerate(gates) if banned.isdisjoint(permutations(qubits, 2))]
