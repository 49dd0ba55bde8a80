"""Finite abelian p-groups given by sparse vectors modulo a prime power.

A vector is a dict from position to entry. A factor of smaller order n is embedded in the integers
modulo the modulus as the multiples of modulus/n. The structure of a group is the number of cyclic
factors of each order: Z2^3 x Z8 is {2: 3, 8: 1}.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from stimtwist.algebra.chain import Chain
from stimtwist.algebra.elimination import Steps, eliminate, prime_of
from stimtwist.algebra.sparse import Array, SparseRows, Vector
from stimtwist.support.progress import progress

Vectors = Iterable[Mapping[int, int]]


def span_group(vectors: Vectors, modulus: int) -> dict[int, int]:
    """The structure of the group that the vectors generate."""
    return quotient_group(vectors, [], modulus)


def quotient_group(vectors: Vectors, relations: Vectors, modulus: int) -> dict[int, int]:
    """The structure of the group that the vectors generate modulo the span of the relations."""
    vectors, relations = list(vectors), list(relations)
    width = 1 + max((max(vector, default=0) for vector in vectors + relations), default=0)
    chain = Chain(eliminate(SparseRows.from_vectors(relations, width, modulus), modulus), modulus)
    # A vector is a sum of relations exactly when it vanishes on all their solutions.
    rows = chain.push(SparseRows.from_vectors(vectors, width, modulus))
    sizes = [
        _log_span(rows.with_values(rows.values * power % modulus), modulus)
        for power in _powers(modulus)
    ]
    return _structure([larger - smaller for larger, smaller in pairwise(sizes)], modulus)


def kernel(rows: Vectors, orders: Sequence[int], modulus: int) -> Iterator[Vector]:
    """Generators of the solutions of rows * x = 0, where x[j] counts modulo `orders[j]`."""
    steps = eliminate(_homomorphism(rows, orders, modulus), modulus)
    return Chain(steps, modulus).generators(np.array(orders, np.int64))


def kernel_group(rows: Vectors, orders: Sequence[int], modulus: int) -> dict[int, int]:
    """The structure of the group that `kernel` generates."""
    matrix = _homomorphism(rows, orders, modulus)
    return solution_group(matrix, np.array(orders, np.int64), modulus)


def solve(
    rows: Vectors, targets: Sequence[int], orders: Sequence[int], modulus: int
) -> Vector | None:
    """An x with rows * x = targets, or None."""
    extended = [{**row, len(orders): -target} for row, target in zip(rows, targets, strict=True)]
    steps = eliminate(_homomorphism(extended, [*orders, modulus], modulus), modulus)
    return solution_ending_in_one(Chain(steps, modulus), np.array([*orders, modulus], np.int64))


def solution_ending_in_one(chain: Chain, orders: Array) -> Vector | None:
    """The rest of a solution whose last variable is 1, or None if there is none."""
    last, modulus = chain.width - 1, chain.modulus
    (row,) = chain.push(SparseRows.from_vectors([{last: 1}], chain.width, modulus)).vectors()
    for parameter, value in row.items():
        if value % prime_of(modulus):
            choice = {parameter: pow(value, -1, modulus)}
            parameters = SparseRows.from_vectors([choice], chain.width, modulus)
            (solution,) = chain.solutions(parameters, orders)
            del solution[last]
            return solution
    return None


def solution_group(rows: SparseRows, orders: Array, modulus: int) -> dict[int, int]:
    """The structure of the kernel, from the number of solutions of each order."""
    sizes = [0]
    for power in _powers(modulus)[1:]:
        torsion = np.minimum(orders, power)
        scaled = rows.with_values(rows.values * (orders // torsion)[rows.columns] % modulus)
        sizes.append(_log_product(torsion, modulus) - _log_span(scaled, modulus))
    return _structure([larger - smaller for smaller, larger in pairwise(sizes)], modulus)


@dataclass
class CyclicFactor:
    """One cyclic factor: `vector` has modulus/order at `pivot`, and comes from `preimage`."""

    order: int
    pivot: int
    vector: Vector
    preimage: Vector


class Image:
    """The span of a matrix's columns, split into independent cyclic factors.

    Factors of high order come first, and early rows are preferred as pivots.
    """

    def __init__(self, rows: SparseRows, modulus: int) -> None:
        self.modulus = modulus
        self.steps: Steps = eliminate(rows, modulus)
        pivots = np.unique(self.steps.pivots)  # these columns span the rest
        vectors = list(rows.transposed().take(pivots).vectors())
        self.factors = _split(vectors, [{pivot: 1} for pivot in pivots.tolist()], modulus)

    def preimage(self, target: Mapping[int, int]) -> Vector | None:
        """An x with rows * x = target, or None."""
        rest: Vector = {}
        preimage: Vector = {}
        _add_multiple(rest, target, 1, self.modulus)
        for factor in self.factors:
            if times := rest.get(factor.pivot, 0) // (self.modulus // factor.order):
                _add_multiple(rest, factor.vector, -times, self.modulus)
                _add_multiple(preimage, factor.preimage, times, self.modulus)
        return None if rest else preimage


def _split(vectors: list[Vector], preimages: list[Vector], modulus: int) -> list[CyclicFactor]:
    """Gauss-Jordan elimination in place, always on an entry of the highest order left."""
    holders = defaultdict(set)  # the vectors that have, or once had, an entry at each position
    for number, vector in enumerate(vectors):
        for position in vector:
            holders[position].add(number)
    factors: dict[int, CyclicFactor] = {}
    with progress("sorting generators", len(vectors)) as bar:
        for (divisor, coarser), position in product(pairwise(_powers(modulus)), sorted(holders)):
            entries = {number: vectors[number].get(position, 0) for number in holders[position]}
            candidates = [n for n, entry in entries.items() if entry % coarser and n not in factors]
            if not candidates:
                continue
            chosen = min(candidates, key=lambda number: (len(vectors[number]), number))
            vector, preimage = vectors[chosen], preimages[chosen]
            inverse = pow(entries.pop(chosen) // divisor, -1, modulus)
            for part in (vector, preimage):
                part.update({key: value * inverse % modulus for key, value in part.items()})
            others = {number for number, entry in entries.items() if entry >= divisor}
            for other in others:
                _add_multiple(vectors[other], vector, -(entries[other] // divisor), modulus)
                _add_multiple(preimages[other], preimage, -(entries[other] // divisor), modulus)
            for key in vector:
                holders[key] |= others
            factors[chosen] = CyclicFactor(modulus // divisor, position, vector, preimage)
            bar.update()
    return list(factors.values())


def _add_multiple(total: Vector, vector: Mapping[int, int], times: int, modulus: int) -> None:
    for position, value in vector.items():
        if value := (total.get(position, 0) + times * value) % modulus:
            total[position] = value
        else:
            total.pop(position, None)


def _homomorphism(rows: Vectors, orders: Sequence[int], modulus: int) -> SparseRows:
    matrix = SparseRows.from_vectors(rows, len(orders), modulus)
    if any(modulus % order for order in set(orders)):
        raise ValueError(f"every order must divide the modulus {modulus}")
    if (matrix.values * np.array(orders, np.int64)[matrix.columns] % modulus).any():
        raise ValueError("an entry has a higher order than its column")
    return matrix


def _powers(modulus: int) -> list[int]:
    """1, p, p**2 and so on, up to the modulus."""
    powers = [1]
    while powers[-1] < modulus:
        powers.append(powers[-1] * prime_of(modulus))
    return powers


def _log_product(powers: Array, modulus: int) -> int:
    return int(np.searchsorted(np.array(_powers(modulus), np.int64), powers).sum(dtype=np.int64))


def _log_span(rows: SparseRows, modulus: int) -> int:
    """The logarithm to base p of the size of the rows' span, which is that of the columns' too."""
    return _log_product(eliminate(rows, modulus).indices, modulus) if len(rows.values) else 0


def _structure(at_least: list[int], modulus: int) -> dict[int, int]:
    """The structure of a group that has `at_least[k]` cyclic factors of order above p**k."""
    counts = (more - fewer for more, fewer in pairwise([*at_least, 0]))
    return {order: n for order, n in zip(_powers(modulus)[1:], counts, strict=True) if n}
