"""The integer equations on the angles of the gates, without listing all monomials.

A product of bits is a signed sum of their parities, so the total phase is a sum of one angle for
each distinct parity. A monomial of degree d then has the coefficient (-2)^(d-1) times the sum of
the angles of the parities that hold all its variables. If that row follows from earlier ones, so
do the rows of all the monomial's multiples, which keeps the work polynomial.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, combinations
from math import comb

from stimtwist.algebra.integer_span import IntegerSpan, Row, too_large
from stimtwist.algebra.polynomial import Monomial
from stimtwist.algebra.problem import Problem

_Parity = frozenset[int]
_MAX_PARITIES = 50_000
_MAX_EFFORT = 500_000_000  # rows to try times their width: about ten seconds
_MAX_LOGICAL_TERMS = 300_000


def angle_equations(problem: Problem) -> tuple[list[Row], dict[Monomial, Row]]:
    """The rows that must be whole turns, and the row of each logical monomial where they are."""
    first_y = problem.checks + problem.bystanders
    first_s = first_y + problem.logicals
    if sum(2 ** len(bits) - 1 for _, bits in problem.gates) > 20 * _MAX_PARITIES:
        raise too_large(f"it offers {len(problem.gates):,} gates")
    scale = 2 ** max((len(bits) for _, bits in problem.gates), default=0)
    shares = _parity_shares(problem, scale)
    if len(shares) > _MAX_PARITIES:
        raise too_large(f"its gates touch {len(shares):,} different parities")

    def may_be_half_turn(monomial: Monomial) -> bool:
        if len(monomial) == 1:
            return problem.free_signs
        return len(monomial) == 2 and monomial[1] >= first_s

    checked = _Conditions(shares, scale, may_be_half_turn)
    checked.forbid((x,) for x in sorted(checked.holders) if x < problem.checks)

    # What mixes y with s matters only where all other variables are 0, and there parities merge.
    merged: dict[_Parity, Row] = defaultdict(dict)
    for parity, share in shares.items():
        kept = frozenset(v for v in parity if v >= first_y)
        if kept and min(kept) < first_s <= max(kept):
            _add_to(merged[kept], share, 1)
    mixed = _Conditions(merged, scale, may_be_half_turn)
    mixed.forbid(sorted({(y, s) for p in merged for y in p for s in p if y < first_s <= s}))

    logicals = [sorted(v - first_y for v in p if first_y <= v < first_s) for p in shares]
    return checked.rows() + mixed.rows(), checked.logical_rows(logicals)


def _parity_shares(problem: Problem, scale: int) -> dict[_Parity, Row]:
    """The angle of each parity as a combination of the gates' angles, times `scale`."""
    shares: dict[_Parity, Row] = defaultdict(dict)
    for column, (_, bits) in enumerate(problem.gates):
        signed: list[tuple[_Parity, int]] = [(frozenset(), -2 * scale >> len(bits))]
        for bit in bits:
            signed += [(p.symmetric_difference(problem.parities[bit]), -c) for p, c in signed]
        for parity, share in signed:
            if parity:
                _add_to(shares[parity], {column: share}, 1)
    return shares


def _add_to(total: Row, row: Mapping[int, int], times: int) -> None:
    for column, entry in row.items():
        total[column] = total.get(column, 0) + times * entry


class _Conditions:
    """The lattice, over the parities' angles, of the coefficients of forbidden monomials."""

    def __init__(
        self, shares: Mapping[_Parity, Row], scale: int, half_turn: Callable[[Monomial], bool]
    ) -> None:
        self._parities = list(shares)
        self._shares = list(shares.values())
        self._scale = scale
        self._may_be_half_turn = half_turn
        self._span = IntegerSpan()
        self.holders: dict[int, set[int]] = defaultdict(set)
        for index, parity in enumerate(self._parities):
            for variable in parity:
                self.holders[variable].add(index)

    def forbid(self, monomials: Iterable[Monomial]) -> None:
        """Requires these monomials and all their multiples to vanish."""
        pending = deque(
            (m, frozenset(set.intersection(*(self.holders[v] for v in m)))) for m in monomials
        )
        touched = len(set().union(*(held for _, held in pending)))
        candidates = accumulate(len(held) * len(self._variables(held)) for _, held in pending)
        if any(touched * count > _MAX_EFFORT for count in candidates):
            raise too_large(f"its checks tie {touched:,} different parities together")
        # An average over 2^m histories isolates any one of 2^m parities, which bounds its order.
        for _, held in pending:
            for index in held:
                self._span.add({index: 4 << len(held).bit_length()})
        seen: set[frozenset[int]] = set()
        # The monomial x must vanish, but x*s may be a half turn. So the row of x must not make its
        # multiples look implied, and it is added last.
        lone = [held for m, held in pending if len(m) == 1 and not self._may_be_half_turn(m)]
        while pending:
            monomial, held = pending.popleft()
            if len(monomial) == 1 or self._may_be_half_turn(monomial):
                self._span.add(dict.fromkeys(held, 2 ** len(monomial)))
                pending.extend(self._multiples(monomial, held))
            elif held not in seen:  # at this degree or a lower one
                seen.add(held)
                if self._span.add(dict.fromkeys(held, 2 ** (len(monomial) - 1))):
                    pending.extend(self._multiples(monomial, held))
        for held in lone:
            self._span.add(dict.fromkeys(held, 1))

    def _variables(self, held: Collection[int]) -> set[int]:
        return set().union(*(self._parities[index] for index in held))

    def _multiples(
        self, monomial: Monomial, held: frozenset[int]
    ) -> Iterator[tuple[Monomial, frozenset[int]]]:
        for variable in sorted(self._variables(held).difference(monomial)):
            yield tuple(sorted((*monomial, variable))), held & self.holders[variable]

    def rows(self) -> list[Row]:
        """A basis of the conditions, over the gates."""
        return [self._over_gates(row) for _, row in sorted(self._span.rows.items())]

    def logical_rows(self, logicals: Sequence[Sequence[int]]) -> dict[Monomial, Row]:
        """The coefficient of each monomial, given the logical variables in each parity."""
        degrees = []
        for index, variables in enumerate(logicals):
            degree = 0
            while degree < len(variables) and self._span.reduce({index: 1 << degree}):
                degree += 1
            degrees.append(range(1, degree + 1))
        count = sum(comb(len(v), d) for v, ds in zip(logicals, degrees, strict=True) for d in ds)
        if count > _MAX_LOGICAL_TERMS:
            raise too_large(f"the logical action has {count:,} terms")
        rows: dict[Monomial, Row] = defaultdict(dict)
        for index, variables in enumerate(logicals):
            for degree in degrees[index]:
                for monomial in combinations(variables, degree):
                    rows[monomial][index] = (-2) ** (degree - 1)
        return {monomial: self._over_gates(row) for monomial, row in rows.items()}

    def _over_gates(self, row: Row) -> Row:
        total: Row = {}
        for index, entry in row.items():
            _add_to(total, self._shares[index], entry)
        return {column: entry // self._scale for column, entry in total.items() if entry}
