"""Valid diagonal gates on qudits of any dimension.

A gate of level l is a periodic polynomial of degree l on the integers, with phases as values. It
is written in the binomials C(a, e), which make the coefficients unique and the pullback integral.
Periodicity is one more set of equations, and it yields the right coefficient groups by itself.
A monomial repeats a variable for each degree: (0, 0, 1) is C(a0, 2) * a1, or a0^2 * a1 in powers.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from typing import TypeAlias

from stimtwist.algebra.kernel import Equations, LogicalGenerator
from stimtwist.algebra.polynomial import Monomial, Polynomial, add
from stimtwist.algebra.row_kernel import RowKernel, UniformSolver, prime_powers
from stimtwist.support.errors import InputError

_Series: TypeAlias = dict[Monomial, int]
_MAX_ENTRIES = 5_000_000


class QuditKernel:
    """The valid gates of a code on qudits. All polynomials going in or out are in powers.

    Args:
        dimensions: The dimension of each qudit.
        forms: Each qudit's value, as the multiple of each variable: checks first, then logicals.
        gates: The highest level on offer on each sorted set of qudits.
        checks: The number of check variables.
        logical_orders: The number of values of each logical variable.
    """

    def __init__(
        self,
        dimensions: Sequence[int],
        forms: Sequence[Mapping[int, int]],
        gates: Mapping[tuple[int, ...], int],
        checks: int,
        logical_orders: Sequence[int],
    ) -> None:
        self._dimensions, self._logical_orders = dimensions, logical_orders
        self._by_prime = {}
        for prime in prime_powers(math.lcm(*set(dimensions))):
            coupled = {
                qudits: level
                for qudits, level in gates.items()
                if all(dimensions[qudit] % prime == 0 for qudit in qudits)
            }
            if coupled:
                self._by_prime[prime] = _PrimeGates(
                    prime, dimensions, forms, coupled, checks, logical_orders
                )

    @property
    def logical_group(self) -> dict[int, int]:
        return _joined(factor.kernel.logical_group for factor in self._by_prime.values())

    @property
    def kernel_group(self) -> dict[int, int]:
        return _joined(factor.kernel.kernel_group for factor in self._by_prime.values())

    @property
    def max_level(self) -> int:
        return max((level for level, _ in self._levelled), default=0)

    @property
    def generators(self) -> list[LogicalGenerator]:
        """Independent generators of the logical group, highest level first."""
        return [generator for _, generator in self._levelled]

    @cached_property
    def _levelled(self) -> list[tuple[int, LogicalGenerator]]:
        levelled = [
            (factor.level(g.logical), LogicalGenerator(g.order, _in_powers(g.logical, prime)))
            for prime, factor in self._by_prime.items()
            for g in factor.kernel.generators
        ]
        return sorted(levelled, key=lambda pair: (-pair[0], -pair[1].order, list(pair[1].logical)))

    def solve(self, logical: Polynomial) -> Polynomial | None:
        """A polynomial in the qudits' values with this logical action, or None."""
        wanted = _in_binomials(logical, self._logical_orders)
        physical: Polynomial = {}
        for prime, factor in self._by_prime.items():
            part = {monomial: _prime_part(phase, prime) for monomial, phase in wanted.items()}
            coefficients = factor.kernel.solve(part)
            if coefficients is None:
                return None
            wanted = add(wanted, part, -1)
            options = (factor.solve_uniformly(part) or coefficients, coefficients)
            physical = add(physical, min((self._physical(prime, c) for c in options), key=len))
        return None if wanted else physical

    def trivial_gates(self) -> Iterator[Polynomial]:
        """Generators of the valid gates that have no logical action."""
        for prime, factor in self._by_prime.items():
            yield from (self._physical(prime, gate) for gate in factor.kernel.trivial_gates())

    def _physical(self, prime: int, coefficients: Mapping[int, int]) -> Polynomial:
        factor = self._by_prime[prime]
        terms = {factor.columns[j]: Fraction(c, factor.modulus) for j, c in coefficients.items()}
        return _in_powers(
            {m: c for m, c in terms.items() if _is_ever_nonzero(m, self._dimensions)}, prime
        )


class _PrimeGates:
    """The gates whose order is a power of one prime."""

    def __init__(
        self,
        prime: int,
        dimensions: Sequence[int],
        forms: Sequence[Mapping[int, int]],
        gates: Mapping[tuple[int, ...], int],
        checks: int,
        logical_orders: Sequence[int],
    ) -> None:
        period = max(prime_powers(d).get(prime, 1) for d in set(dimensions))
        self.modulus = period * prime ** ((max(gates.values()) - 1) // (prime - 1))
        entries = sum(
            math.comb(len(set().union(*(forms[q] for q in qudits))) + level, level)
            * math.comb(level, len(qudits))
            for qudits, level in gates.items()
        )
        if entries > _MAX_ENTRIES:
            raise InputError(
                f"These gates lead to about {entries:,} terms, and the limit on qudits is "
                f"{_MAX_ENTRIES:,}.",
                "Offer fewer gates or a lower level, or use lighter checks.",
            )
        self.columns: list[Monomial] = []
        periodicity: list[dict[int, int]] = []
        rows: dict[Monomial, dict[int, int]] = defaultdict(dict)
        for qudits, level in gates.items():
            terms = [tuple(sorted(qudits + more)) for more in _up_to(qudits, level - len(qudits))]
            column_of = {term: column for column, term in enumerate(terms, len(self.columns))}
            self.columns += terms
            periodicity += _periodicity(column_of, dimensions, self.modulus)
            for monomial, series in _pullback({q: forms[q] for q in qudits}, level, self.modulus):
                for term in series.keys() & column_of.keys():
                    rows[monomial][column_of[term]] = series[term]
        self._logical = {
            tuple(v - checks for v in m): row for m, row in rows.items() if m[0] >= checks
        }
        constraints = periodicity + [row for m, row in rows.items() if m[0] < checks]
        nonzero = {
            m: row for m, row in self._logical.items() if _is_ever_nonzero(m, logical_orders)
        }
        equations = Equations(self.modulus, constraints, nonzero)
        self.kernel = RowKernel([self.modulus] * len(self.columns), equations)

    def solve_uniformly(self, logical: Polynomial) -> dict[int, int] | None:
        """A solution with the same gate on all qudits, if one is found."""
        return (
            self._uniform.solve(logical)
            if len(self.columns) <= UniformSolver.MAX_UNKNOWNS
            else None
        )

    @cached_property
    def _uniform(self) -> UniformSolver:
        degrees = [tuple(Counter(term).values()) for term in self.columns]
        return UniformSolver(self.kernel, degrees, [self.modulus] * len(degrees))

    def level(self, logical: Polynomial) -> int:
        """The degree of a logical action as a periodic polynomial."""
        powers = self.kernel.solve(logical) or {}
        return max(
            len(monomial)
            for monomial, row in self._logical.items()
            if sum(entry * powers.get(j, 0) for j, entry in row.items()) % self.modulus
        )


def _up_to(variables: Sequence[int], degree: int) -> Iterator[Monomial]:
    for size in range(degree + 1):
        yield from combinations_with_replacement(variables, size)


def _periodicity(
    column_of: Mapping[Monomial, int], dimensions: Sequence[int], modulus: int
) -> Iterator[dict[int, int]]:
    """The coefficients of f(a + d) - f(a), for a step d along each qudit."""
    for term in column_of:
        for qudit in set(term):
            row, higher = {}, term
            while higher in column_of:
                steps = len(higher) - len(term) + 1
                row[column_of[higher]] = math.comb(dimensions[qudit], steps) % modulus
                higher = tuple(sorted((*higher, qudit)))
            yield row


def _pullback(
    forms: Mapping[int, Mapping[int, int]], level: int, modulus: int
) -> Iterator[tuple[Monomial, _Series]]:
    """Each monomial in the variables, with its coefficient in each term on these qudits.

    The terms are the coefficients of the product of (1 + z_q)^(a_q), by Vandermonde's identity.
    """
    variables = sorted(set().union(*forms.values()))
    steps = []
    for variable in variables:
        step: _Series = {(): 1}
        for qudit, form in forms.items():
            power = form.get(variable, 0)
            factor = {(qudit,) * e: math.comb(power, e) for e in range(min(power, level) + 1)}
            step = _times(step, factor, level, modulus)
        del step[()]
        steps.append(step)
    pending: list[tuple[Monomial, int, _Series]] = [((), 0, {(): 1})]
    while pending:
        monomial, first, series = pending.pop()
        for index in range(first, len(variables)):
            if longer := _times(series, steps[index], level, modulus):
                yield (*monomial, variables[index]), longer
                if len(monomial) + 1 < level:
                    pending.append(((*monomial, variables[index]), index, longer))


def _times(left: _Series, right: _Series, degree: int, modulus: int) -> _Series:
    total: _Series = defaultdict(int)
    for (a, x), (b, y) in product(left.items(), right.items()):
        if len(a) + len(b) <= degree:
            total[tuple(sorted(a + b))] += x * y
    return {monomial: value % modulus for monomial, value in total.items() if value % modulus}


def _is_ever_nonzero(monomial: Monomial, sizes: Sequence[int]) -> bool:
    """Whether a product of binomials is ever nonzero on the values 0 to size - 1."""
    return all(degree < sizes[variable] for variable, degree in Counter(monomial).items())


def _prime_part(phase: Fraction, prime: int) -> Fraction:
    """The summand of a phase whose order is a power of the prime."""
    power = math.gcd(phase.denominator, prime ** phase.denominator.bit_length())
    return Fraction(phase.numerator * pow(phase.denominator // power, -1, power) % power, power)


@cache
def _differences(power: int, size: int) -> list[tuple[int, int]]:
    """(e, coefficient of C(a, e) in a^power), for the values 0 to size - 1."""
    return [
        (e, sum((-1) ** (e - a) * math.comb(e, a) * a**power for a in range(e + 1)))
        for e in range(1, min(power + 1, size))
    ]


def _in_binomials(powers: Polynomial, sizes: Mapping[int, int] | Sequence[int]) -> Polynomial:
    total: Polynomial = defaultdict(Fraction)
    for monomial, phase in powers.items():
        degrees = Counter(monomial)
        for choice in product(*(_differences(e, sizes[v]) for v, e in degrees.items())):
            term = tuple(v for v, (e, _) in zip(degrees, choice, strict=True) for _ in range(e))
            total[term] += phase * math.prod(count for _, count in choice)
    return {term: phase % 1 for term, phase in total.items() if term and phase % 1}


def _in_powers(binomials: Polynomial, prime: int) -> Polynomial:
    """The same function, with the least coefficients whose denominators are powers of the prime."""
    rest, powers = dict(binomials), {}
    for degree in range(max(map(len, rest), default=0), 0, -1):
        highest = {
            monomial: _divided(
                phase, math.prod(map(math.factorial, Counter(monomial).values())), prime
            )
            for monomial, phase in rest.items()
            if len(monomial) == degree
        }
        powers.update(highest)
        rest = add(
            rest, _in_binomials(highest, dict.fromkeys(set().union(*highest), degree + 1)), -1
        )
    return dict(sorted(powers.items()))


def _divided(phase: Fraction, divisor: int, prime: int) -> Fraction:
    """The least quotient whose order is a power of the prime."""
    power = math.gcd(divisor, prime ** divisor.bit_length())
    return phase * pow(divisor // power, -1, phase.denominator) % 1 / power


def _joined(structures: Iterable[Mapping[int, int]]) -> dict[int, int]:
    return dict(sorted(pair for structure in structures for pair in structure.items()))
