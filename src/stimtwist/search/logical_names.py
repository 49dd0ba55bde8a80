"""Names of diagonal gates and of groups: reading them and writing them."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NotRequired, TypedDict

from stimtwist.algebra.polynomial import Polynomial
from stimtwist.support.errors import InputError, NoSuchGateError
from stimtwist.support.wording import listing, plural

_BASES = {2: "Z", 4: "S", 8: "T", 16: "SQRT_T"}
_ORDERS = {name: order for order, name in _BASES.items()}
_ALIASES = {"H": "CZ", "WEAK": "CS"}
_STATEMENT = re.compile(
    r"(?:PHASE\s*\((?P<turns>[^()]*)\)|(?P<name>[A-Z_]+))(?:\^(?P<power>-?\d{1,9}))?"
    r"(?P<targets>\s.*)?",
    re.ASCII | re.DOTALL,
)
_TURNS = re.compile(r"[-+]?(\d{1,40}(/0*[1-9]\d{0,39}|\.\d{0,40})?|\.\d{1,40})", re.ASCII)
_SYNTAX = (
    "Write gates such as 'T 0', 'S_DAG 0; CZ 0 1', 'T^3 0' or 'PHASE(3/16) 0 1' (in turns). The "
    "names are I, Z, S, T and SQRT_T, with a C in front for each control and _DAG for the inverse."
)


class PhaseTerm(TypedDict):
    """A phase, in turns, on a product of logical variables. On qudits each has a power."""

    qubits: list[int]
    powers: NotRequired[list[int]]
    phase: str


def parse_logical(text: str, variables: Sequence[int]) -> Polynomial:
    """The phase polynomial of gates such as 'S_DAG 0; CZ 0 1', keyed by position in `variables`."""
    total: Polynomial = {}
    for statement, turns, arity, words in statements(text):
        if not all(word.isascii() and word.isdigit() and len(word) < 19 for word in words):
            raise InputError(f"The targets of {statement!r} must be numbers.", _SYNTAX)
        if not words and not turns:
            continue
        targets = [int(word) for word in words] or _implied_targets(statement, arity, variables)
        arity = arity or len(targets)
        if len(targets) % arity:
            raise InputError(
                f"{statement!r} has {plural(len(targets), 'target')}, but the gate takes {arity}.",
                f"Give it {plural(arity, 'target')}, or a multiple of that.",
            )
        for start in range(0, len(targets), arity):
            group = targets[start : start + arity]
            if len(set(group)) < arity:
                raise InputError(f"{statement!r} names one logical variable twice in one gate.")
            monomial = tuple(sorted(position_of(target, variables) for target in group))
            total[monomial] = (total.get(monomial, Fraction(0)) + turns) % 1
    return {monomial: turns for monomial, turns in total.items() if turns}


def statements(text: str) -> list[tuple[str, Fraction, int, list[str]]]:
    """Each gate of a text: its wording, turns, arity (0 for PHASE) and target words."""
    if not isinstance(text, str):
        raise InputError(f"A logical gate is given as text, not {type(text).__name__}.", _SYNTAX)
    parsed = []
    for statement in filter(None, (part.strip() for part in re.split(r"[;\n]", text))):
        match = _STATEMENT.fullmatch(statement.upper())
        if match is None:
            raise InputError(f"Cannot read the logical gate {statement!r}.", _SYNTAX)
        if match["name"]:
            turns, arity = _named_gate(match["name"])
        elif _TURNS.fullmatch(match["turns"].strip()):
            turns, arity = Fraction(match["turns"].strip()), 0
        else:
            raise InputError(f"The phase in {statement!r} must be a number of turns, such as 3/16.")
        words = (match["targets"] or "").replace(",", " ").split()
        parsed.append((statement, turns * int(match["power"] or 1), arity, words))
    if not parsed:
        raise InputError("No logical gate is named.", _SYNTAX)
    return parsed


def position_of(name: int, variables: Sequence[int]) -> int:
    """Where a logical variable stands among those that exist."""
    if name not in variables:
        known = f"The logical variables are {listing(variables)}" if variables else "There are none"
        raise NoSuchGateError(f"There is no logical variable {name}. {known}.")
    return variables.index(name)


def _named_gate(name: str) -> tuple[Fraction, int]:
    if name == "I":
        return Fraction(0), 1
    stem = name.removesuffix("_DAG")
    controlled = _ALIASES.get(stem, stem)
    base = controlled.lstrip("C")
    if base not in _ORDERS:
        raise InputError(f"{name!r} is not a diagonal gate that stimtwist knows.", _SYNTAX)
    return Fraction(1 if stem == name else -1, _ORDERS[base]), len(controlled) - len(base) + 1


def _implied_targets(statement: str, arity: int, variables: Sequence[int]) -> list[int]:
    needed = arity or 1
    if len(variables) == needed:
        return list(variables)
    if len(variables) < needed:
        raise NoSuchGateError(
            f"{statement!r} acts on {plural(needed, 'logical variable')}, "
            f"but there {'is' if len(variables) == 1 else 'are'} {len(variables) or 'none'}."
        )
    example = " ".join([statement, *map(str, variables[:needed])])
    raise InputError(
        f"{statement!r} needs targets.",
        f"Write them as in {example!r}. The logical variables are {listing(variables)}.",
    )


def gate_name(turns: Fraction, arity: int) -> str:
    """The name of the gate that adds this phase when all its `arity` bits are 1."""
    turns = Fraction(turns) % 1
    if not turns:
        return "I"
    if turns.denominator not in _BASES:
        return f"PHASE({turns})"
    name = "C" * (arity - 1) + _BASES[turns.denominator]
    if turns.numerator == 1:
        return name
    return name + ("_DAG" if turns.numerator == turns.denominator - 1 else f"^{turns.numerator}")


def named_terms(poly: Mapping[tuple[int, ...], Any], variables: Sequence[int]) -> Polynomial:
    """The terms keyed by the variables' names, those on fewest variables first."""
    terms = {tuple(sorted(variables[v] for v in key)): c for key, c in poly.items() if key and c}
    return {key: terms[key] for key in sorted(terms, key=lambda key: (len(key), key))}


def format_logical(poly: Polynomial, variables: Sequence[int]) -> str:
    """The text that `parse_logical` reads back as this polynomial."""
    gates = (
        " ".join([gate_name(turns, len(names)), *map(str, names)])
        for names, turns in named_terms(poly, variables).items()
    )
    return "; ".join(gates) or "I"


def logical_json(poly: Polynomial, variables: Sequence[int]) -> list[PhaseTerm]:
    """The terms as [{"qubits": [0, 1], "phase": "7/8"}]."""
    return [
        {"qubits": list(names), "phase": str(turns % 1)}
        for names, turns in named_terms(poly, variables).items()
    ]


def format_group(group: Mapping[int, int]) -> str:
    """'Z8 x Z2^3' for {2: 3, 8: 1}."""
    factors = [
        f"Z{order}" + (f"^{count}" if count > 1 else "")
        for order, count in sorted(group.items(), reverse=True)
        if count
    ]
    return " x ".join(factors) or "trivial"


def group_json(group: Mapping[int, int]) -> dict[str, int]:
    """{"2": 3, "8": 1} for {2: 3, 8: 1}."""
    return {str(order): int(count) for order, count in sorted(group.items()) if count}
