"""Problems for the tests of the algebra, and answers to them by brute force."""

import itertools
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction
from unittest import mock

import numpy as np

from stimtwist.algebra.problem import Problem
from stimtwist.support import jit


@contextmanager
def hot_loops(*, compiled):
    """Run every hot loop compiled, or every one interpreted."""
    with mock.patch.multiple(jit, _forced=compiled, _numba_loaded=jit._numba_loaded):
        yield


def code_problem(code):
    """The problem of a dict with n, x_checks, x_logicals and ansatz."""
    parities = [set() for _ in range(code["n"])]
    for variable, support in enumerate(code["x_checks"] + code["x_logicals"]):
        for qubit in support:
            parities[qubit].add(variable)
    gates = [(gate["order"], tuple(gate["qubits"])) for gate in code["ansatz"]]
    return Problem(parities, gates, len(code["x_checks"]), logicals=len(code["x_logicals"]))


def colour_code_problem(side):
    """The hexagonal colour code on a torus of 2 * side**2 qubits, with S and nearby CZ gates.

    The side is a multiple of 3. The four logicals are strings of two colours in two directions.
    """

    def qubit(i, j, kind):
        return 2 * (i % side * side + j % side) + kind

    face = [(-1, 1, 1), (0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (1, 0, 0)]
    partners = [(0, 1, 1), (1, -1, 0), (1, -1, 1), (1, 0, 0), (1, 0, 1), (0, 0, 0)]
    checks, ansatz = [], []
    for i, j in itertools.product(range(side), repeat=2):
        checks.append([qubit(i + di, j + dj, kind) for di, dj, kind in face])
        pairs = [[qubit(i, j, 1), qubit(i + di, j + dj, kind)] for di, dj, kind in partners]
        ansatz += [{"qubits": pair, "order": 2} for pair in pairs]
        ansatz += [{"qubits": [qubit(i, j, kind)], "order": 4} for kind in (0, 1)]
    # Each string is a zigzag line of qubits with every third one left out.
    lines = [
        [qubit(k, 0, kind) for k in range(side) for kind in (0, 1)],
        [qubit(-k, k, kind) for k in range(side) for kind in (1, 0)],
    ]
    logicals = [
        [q for place, q in enumerate(line) if place % 3 != gap] for line in lines for gap in (0, 1)
    ]
    code = {"n": 2 * side**2, "x_checks": checks, "x_logicals": logicals, "ansatz": ansatz}
    return code_problem(code)


def random_problem(rng, *, gates, most=2, orders=(2, 2, 4, 4, 8), fixed=0):
    """Up to `most` variables of each kind. Bits may be empty, equal or dependent."""
    counts = [rng.randint(0, most), rng.randint(0, 1), rng.randint(0, most), rng.randint(0, most)]
    density = rng.choice([1.0, 1.5, 3.0]) / max(3, sum(counts))
    parities = [
        {variable for variable in range(sum(counts)) if rng.random() < density}
        for _ in range(rng.randint(1, gates + 1))
    ]

    def bits():
        return tuple(rng.choices(range(len(parities)), k=rng.choice([0, 1, 1, 1, 1, 1, 2, 2, 3])))

    return Problem(
        parities,
        [(rng.choice(orders), bits()) for _ in range(gates)],
        *counts,
        fixed=[(Fraction(rng.randint(-8, 8), rng.choice(orders)), bits()) for _ in range(fixed)],
        free_signs=rng.random() < 0.3,
    )


def interpolate(parities, variables):
    """The integer coefficient of each monomial in a product of parities, from its truth table.

    Monomials are numbered by the bit mask of their variables.
    """
    points = np.arange(1 << variables)
    table = np.ones_like(points)
    for parity in parities:
        table *= sum(points >> variable & 1 for variable in parity) % 2
    for variable in range(variables):
        halves = table.reshape(-1, 2, 1 << variable)
        halves[:, 1] -= halves[:, 0]
    return table


def span(vectors, moduli):
    """Every sum of the sparse vectors, as tuples; position j counts modulo `moduli[j]`."""
    elements = {(0,) * len(moduli)}
    for vector in vectors:
        fresh = elements
        while fresh:
            shifted = {
                tuple((a + vector.get(j, 0)) % moduli[j] for j, a in enumerate(element))
                for element in fresh
            }
            fresh = shifted - elements
            elements = elements | fresh
    return elements


def order_counts(elements, moduli, subgroup=None):
    """How many elements, or cosets of the subgroup, have each order. This fixes the group."""
    subgroup = subgroup or {(0,) * len(moduli)}

    def order(element):
        multiples = (
            tuple(n * a % m for a, m in zip(element, moduli, strict=True))
            for n in itertools.count(1)
        )
        return next(n for n, multiple in enumerate(multiples, 1) if multiple in subgroup)

    return {n: count // len(subgroup) for n, count in Counter(map(order, elements)).items()}


def order_counts_of(structure):
    """The same for a group given by its cyclic factors."""
    moduli = list(Counter(structure).elements())
    return order_counts(itertools.product(*map(range, moduli)), moduli)
