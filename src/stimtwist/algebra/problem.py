"""The question that circuits and codes both put to the algebra."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

Reading: TypeAlias = Mapping[tuple[int, ...], int]
"""A sum of multiples of the phases of some monomials in the logicals, which are numbered from 0."""


@dataclass
class Problem:
    """Candidate diagonal gates on bits that are parities of variables.

    The variables are numbered in the order checks (x), bystanders, logicals (y), outcomes (s).
    A choice of powers of the gates is valid when no monomial of their total phase holds an x,
    and none mixes an s with a y; the half turns s*x/2 and s*y/2 are allowed. Monomials that hold
    a bystander and no x are unconstrained. Those in y alone are the logical action.

    Attributes:
        parities: Each bit, as the set of variables that it is the sum of.
        gates: (order, indices into `parities`). Power c of a gate is the phase c/order when all
            its bits are 1. The order is a power of two up to 2**30; there are at most 10 bits.
        fixed: (dyadic phase, indices into `parities`) of the terms that are already present.
        free_signs: Whether the lone half turn x/2 is allowed too.
        readings: If given, all that counts of a logical action. Reading j takes the place of the
            monomial (j,).
    """

    parities: Sequence[Collection[int]]
    gates: Sequence[tuple[int, tuple[int, ...]]]
    checks: int
    bystanders: int = 0
    logicals: int = 0
    outcomes: int = 0
    fixed: Sequence[tuple[Fraction, tuple[int, ...]]] = ()
    free_signs: bool = False
    readings: Sequence[Reading] | None = None
