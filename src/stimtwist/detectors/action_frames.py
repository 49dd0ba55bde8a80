"""Chooses each outcome's frame so that the circuit's non-Clifford gates do not depend on it."""

import dataclasses
from collections import defaultdict
from itertools import combinations_with_replacement

from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction


def in_frames_of_action(complex_: Complex) -> Complex:
    """The complex, with each outcome times the logical X that makes the action independent of it.

    Up to Clifford gates, a third-level action is a trilinear form. An outcome whose slice of that
    form, over pairs of logical variables, equals the slice of a logical X only applies that X.
    """
    first, stop = complex_.first_logical, complex_.first_outcome
    position: dict[tuple[int, ...], int] = {}
    slices: dict[int, int] = defaultdict(int)
    for turns, variables in FixedAction(complex_).phases if complex_.outcomes else ():
        if turns.denominator == 8:
            logical = sorted(variable for variable in variables if first <= variable < stop)
            pairs = combinations_with_replacement(logical, 2)
            pattern = sum(1 << position.setdefault(pair, len(position)) for pair in pairs)
            for variable in variables if pattern else ():
                slices[variable] ^= pattern
    span = Span()
    for number in range(len(complex_.logicals)):
        span.add(slices[first + number], 1 << number)
    outcomes = []
    for number, outcome in enumerate(complex_.outcomes):
        rest, members = span.reduce(slices[stop + number])
        added = frozenset() if rest else combination(complex_.logicals, members)
        outcomes.append(outcome._replace(free_bits=outcome.free_bits ^ added))
    return dataclasses.replace(complex_, outcomes=outcomes)
