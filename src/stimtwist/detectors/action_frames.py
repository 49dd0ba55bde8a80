"""Redefines outcomes and undeclared checks so that the circuit's own gates do not depend on them.

Each of those is a history only up to a logical X. Up to lower levels, a third-level action is a
trilinear form. If a variable's slice of that form, over pairs of logical variables, equals that of
a logical X, then the variable only applies that X. A Clifford action has a bilinear form.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement

from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.detectors.history_basis import FreeBits


def _logical_parts(complex_: Complex, variables: Iterable[int]) -> list[FreeBits]:
    """For each of these variables, the logical history that it applies; empty if none."""
    first, stop = complex_.first_logical, complex_.first_outcome
    phases = FixedAction(complex_).phases
    is_clifford = all(term.is_clifford for term in complex_.graph.terms)
    denominator, degree = (4, 1) if is_clifford else (8, 2)
    position: dict[tuple[int, ...], int] = {}
    slices: dict[int, int] = defaultdict(int)
    for turns, parity in phases:
        if turns.denominator == denominator:
            logical = sorted(variable for variable in parity if first <= variable < stop)
            keys = combinations_with_replacement(logical, degree)
            pattern = sum(1 << position.setdefault(key, len(position)) for key in keys)
            for variable in parity if pattern else ():
                slices[variable] ^= pattern
    span = Span()
    for number in range(len(complex_.logicals)):
        span.add(slices[first + number], 1 << number)
    found = (span.reduce(slices[variable]) for variable in variables)
    return [frozenset() if rest else combination(complex_.logicals, of) for rest, of in found]


def in_frames_of_action(complex_: Complex) -> Complex:
    """The complex, with each outcome times the logical X that frees the action of it."""
    if not complex_.outcomes:
        return complex_
    first = complex_.first_outcome
    parts = _logical_parts(complex_, range(first, first + len(complex_.outcomes)))
    outcomes = [
        outcome._replace(free_bits=outcome.free_bits ^ part)
        for outcome, part in zip(complex_.outcomes, parts, strict=True)
    ]
    return dataclasses.replace(complex_, outcomes=outcomes)


def with_checks_of_action(complex_: Complex) -> Complex:
    """The complex, with each undeclared check times the logical X that frees the action of it.

    That picks, as the logical Z of an observable, the one on which the gates act.
    """
    undeclared = range(complex_.declared_count, len(complex_.checks))
    if not undeclared or not any(parts := _logical_parts(complex_, undeclared)):
        return complex_
    checks = complex_.checks.copy()
    for number, part in zip(undeclared, parts, strict=True):
        checks[number] ^= part
    parities = complex_.graph.parities(checks + complex_.boundary + complex_.logicals)
    return dataclasses.replace(complex_, checks=checks, parities=parities)
