"""The notation for gates on qudits: 'PHASE(1/5) 0^3 1' is the phase a0^3 * a1 / 5, in turns."""

import re
from collections import Counter
from fractions import Fraction

from stimtwist.algebra.polynomial import Monomial, Polynomial, add
from stimtwist.search.logical_names import PhaseTerm, position_of, statements
from stimtwist.support.errors import InputError

_SYNTAX = "On qudits write 'PHASE(1/5) 0^3 1' for the phase a0^3 * a1 / 5, in turns."
_MAX_DEGREE = 64


def parse_qudit_logical(text: str, count: int) -> Polynomial:
    """The polynomial of a text, in `count` logical variables."""
    total: Polynomial = {}
    for statement, turns, arity, words in statements(text):
        if not turns and not words:
            continue
        factors = [re.fullmatch(r"(\d{1,18})(?:\^([1-9]\d?))?", w, re.ASCII) for w in words]
        if arity or not factors or not all(factors):
            raise InputError(f"Cannot read {statement!r} as a gate on qudits.", _SYNTAX)
        monomial = sorted(
            position_of(int(factor[1]), range(count))
            for factor in filter(None, factors)
            for _ in range(int(factor[2] or 1))
        )
        if len(monomial) > _MAX_DEGREE:
            raise InputError(
                f"The degree of {statement!r} is above {_MAX_DEGREE}.", "Use lower powers."
            )
        total = add(total, {tuple(monomial): turns})
    return total


def term_json(monomial: Monomial, turns: Fraction) -> PhaseTerm:
    """One term as {"qubits": [0, 1], "powers": [3, 1], "phase": "1/5"}."""
    powers = Counter(monomial)
    return {"qubits": list(powers), "powers": list(powers.values()), "phase": str(turns)}


def format_qudit_logical(poly: Polynomial) -> str:
    """The text that `parse_qudit_logical` reads back as this polynomial."""
    terms = (
        f"PHASE({turns}) "
        + " ".join(f"{v}^{e}" if e > 1 else str(v) for v, e in Counter(monomial).items())
        for monomial, turns in sorted(poly.items())
    )
    return "; ".join(terms) or "I"
