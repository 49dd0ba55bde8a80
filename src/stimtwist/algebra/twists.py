"""Valid gates modulo some that are declared trivial, as a few readings of their phase."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stimtwist.algebra.chain import Chain
from stimtwist.algebra.elimination import eliminate
from stimtwist.algebra.groups import Image
from stimtwist.algebra.kernel import solve_constraints
from stimtwist.algebra.problem import Problem, Reading
from stimtwist.algebra.pullback import Pullback
from stimtwist.algebra.sparse import SparseRows


def separating_readings(
    problem: Problem, trivial: Sequence[tuple[int, tuple[int, ...]]]
) -> list[Reading]:
    """Readings that vanish on a valid choice of gates exactly if `trivial` gates have its action.

    The trivial gates are given like the problem's own, and must act on logicals alone.
    """
    count = len(problem.gates)
    both = replace(problem, gates=[*problem.gates, *trivial])
    pullback = Pullback(both)
    _, valid = solve_constraints(both, pullback)
    monomials, rows = pullback.logical_rows(valid.orders)
    modulus, by_gate = pullback.modulus, rows.transposed()
    # The readings that vanish on the trivial gates are the solutions of their rows.
    declared = by_gate.take(np.arange(count, len(both.gates), dtype=np.int64))
    vanishing = Chain(eliminate(declared, modulus), modulus)
    values = vanishing.push(valid.push(rows).transposed()).transposed()
    pivots = [{factor.pivot: 1} for factor in Image(values, modulus).factors]
    chosen = SparseRows.from_vectors(pivots, len(monomials), modulus)
    solutions = vanishing.solutions(chosen, np.full(len(monomials), modulus, np.int64))
    return [{monomials[row]: n for row, n in solution.items()} for solution in solutions]
