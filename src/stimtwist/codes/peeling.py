"""Logical operators of large sparse codes, by peeling in place of elimination."""

from collections import deque
from collections.abc import Collection, Iterable, Sequence

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.support.errors import InputError
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import plural

Supports = Sequence[Collection[int]]


def transposed(rows: Iterable[Iterable[int]], width: int) -> list[list[int]]:
    """For each column, the rows that hold it."""
    columns: list[list[int]] = [[] for _ in range(width)]
    for index, row in enumerate(rows):
        for column in row:
            columns[column].append(index)
    return columns


@collector_paused()
def logical_basis(n: int, checks: Supports, other_checks: Supports) -> list[tuple[int, ...]]:
    """Light operators that commute with `other_checks` and form a basis modulo `checks`."""
    checks_on = transposed(checks, n)
    # Each class has one member that avoids a maximal set of qubits on which the checks act freely.
    gauge = _Peeling(checks_on, len(checks)).independent
    rest = [[q for q in check if q not in gauge] for check in other_checks]
    logicals = _Peeling(rest, n, absent=gauge).solutions()
    return [_lightened(logical, checks, checks_on) for logical in logicals]


def null_vectors(rows: Supports, width: int) -> list[list[int]]:
    """A basis of the supports that meet every row an even number of times."""
    return _Peeling(rows, width).solutions()


def pairings(rows: Supports, others: Supports, width: int) -> list[int]:
    """For each row, the mask of the others that it meets an odd number of times."""
    on_column = transposed(others, width)
    return [mask_of(index for column in row for index in on_column[column]) for row in rows]


def dual_basis(basis: Supports, candidates: Supports, width: int) -> list[tuple[int, ...]]:
    """Sums of the candidates, of which the i-th meets only the i-th of the basis oddly."""
    span = Span()
    for index, pairing in enumerate(pairings(candidates, basis, width)):
        span.add(pairing, 1 << index)
    duals = []
    for position in range(len(basis)):
        support: set[int] = set()
        for index in bits(span.reduce(1 << position)[1]):
            support.symmetric_difference_update(candidates[index])
        duals.append(tuple(sorted(support)))
    return duals


def require_basis(given: Supports, basis: str, duals: Supports, n: int) -> None:
    """Refuses logical operators unless they pair fully with a basis of the other type."""
    span = Span()
    for index, pairing in enumerate(pairings(given, duals, n)):
        if span.add(pairing) is not None:
            raise InputError(
                f"{basis} logical {index} is a product of {basis} checks and earlier logicals.",
                "Remove it, or leave the logicals out to have them derived.",
            )
    if len(given) < len(duals):
        raise InputError(
            f"The checks leave {plural(len(duals), 'logical qubit')}, but the {basis} logicals "
            f"number {len(given)}.",
            "Add the missing checks or logicals, or leave the logicals out.",
        )


class _Peeling:
    """Solves parity equations, always taking one with the fewest unknowns left.

    An equation with one unknown fixes it. When none is left, an unknown becomes a parameter. Only
    the parameters, which are few in a local code, need dense elimination.
    """

    def __init__(self, rows: Supports, width: int, absent: Collection[int] = ()) -> None:
        self._rows = rows
        self._rows_on = transposed(rows, width)
        self._unknowns = [len(row) for row in rows]
        self._waiting: list[deque[int]] = [deque() for _ in range(max([1, *self._unknowns]) + 1)]
        for index, row in enumerate(rows):
            self._waiting[len(row)].append(index)
        self._values: dict[int, int] = {}  # a mask over the parameters for each known column
        self._parameters = 0
        self.independent: set[int] = set()  # a maximal independent set of rows
        self._peel()
        for column in range(width):
            if column not in self._values and column not in absent:
                self._set_free(column)
        self._relations = Span()
        for index, row in enumerate(rows):
            if index not in self.independent and self._relations.add(self._sum(row)) is None:
                self.independent.add(index)

    def _peel(self) -> None:
        count = 1
        while count < len(self._waiting):
            if not self._waiting[count]:
                count += 1
                continue
            index = self._waiting[count].popleft()
            if self._unknowns[index] == count:
                *others, last = (c for c in self._rows[index] if c not in self._values)
                for column in others:
                    self._set_free(column)
                self._set(last, self._sum(self._rows[index]))
                self.independent.add(index)
                count = 1

    def _sum(self, row: Iterable[int]) -> int:
        total = 0
        for column in row:
            total ^= self._values.get(column, 0)
        return total

    def _set_free(self, column: int) -> None:
        self._set(column, 1 << self._parameters)
        self._parameters += 1

    def _set(self, column: int, value: int) -> None:
        self._values[column] = value
        for index in self._rows_on[column]:
            self._unknowns[index] -= 1
            self._waiting[self._unknowns[index]].append(index)

    def solutions(self) -> list[list[int]]:
        """A basis of the solutions, as supports."""
        supports: dict[int, list[int]] = {}
        reduced: dict[int, list[int]] = {}
        for column, value in sorted(self._values.items()):
            if value not in reduced:
                reduced[value] = bits(self._relations.reduce(value)[0])
            for parameter in reduced[value]:
                supports.setdefault(parameter, []).append(column)
        return sorted(supports.values())


def _lightened(operator: Iterable[int], checks: Supports, checks_on: Supports) -> tuple[int, ...]:
    """The operator times checks, for as long as one of them lowers its weight."""
    support = set(operator)
    pending = {index for qubit in support for index in checks_on[qubit]}
    while pending:
        check = checks[pending.pop()]
        if 2 * len(support.intersection(check)) > len(check):
            support.symmetric_difference_update(check)
            pending.update(index for qubit in check for index in checks_on[qubit])
    return tuple(sorted(support))
