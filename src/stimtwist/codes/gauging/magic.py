"""The state that measuring a product of logical Z and CZ gates leaves, if it starts in |+...+>."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import product

from stimtwist.algebra.polynomial import Monomial


def normal_form(monomials: Iterable[Monomial]) -> tuple[int, Fraction]:
    """How many disjoint CZ gates the gate is in a suitable basis, and the chance of outcome 1.

    With affine forms A and B, ab + aA + bB is (a + B)(b + A) + AB, which splits off one CZ.
    """
    terms, rank = {frozenset(monomial) for monomial in monomials}, 0
    while pair := next((term for term in terms if len(term) == 2), None):
        first, second = ([t - {v} for t in terms if v in t and t != pair] for v in pair)
        terms = {term for term in terms if term.isdisjoint(pair)}
        for a, b in product(first, second):
            terms ^= {a | b}
        rank += 1
    bias = 0 if any(terms) else Fraction((-1) ** len(terms), 2**rank)
    return rank, (1 - bias) / Fraction(2)


def describe_state(monomials: Iterable[Monomial]) -> str:
    """A sentence on the state, which holds up to the Z frame that the preparation leaves."""
    gates = sorted(monomials)
    rank, odd = normal_form(gates)
    if not rank:
        return "The gate is a Pauli, so the result is a stabilizer state, not a magic state."
    if len(gates) == 1:
        return (
            "Outcome 0, in 3/4 of shots, leaves the CZ magic state (|00> + |01> + |10>)/sqrt(3) on"
            f" logical qubits {gates[0][0]} and {gates[0][1]}; outcome 1 leaves |11>."
        )
    pairs = " + ".join(f"a{k} b{k}" for k in range(1, rank + 1)) if rank < 4 else ""
    form = pairs or f"a1 b1 + ... + a{rank} b{rank}"
    if odd == Fraction(1, 2):
        name = "the Toffoli (CCZ) state" if rank == 1 else "a magic state"
        return (
            f"Either outcome leaves {name}: up to Clifford gates, the sum of all bit strings with"
            f" c = {form} (mod 2)."
        )
    name = "the CZ magic state" if rank == 1 else "a magic state"
    return (
        f"Outcome {int(odd > Fraction(1, 2))}, in {max(odd, 1 - odd)} of shots, leaves {name}:"
        f" up to Clifford gates, the sum of all bit strings with {form} = 0 (mod 2)."
    )
