"""A logical gate that squares to the identity, as a short product of physical Z and CZ gates."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, islice, product

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.kernel import Kernel
from stimtwist.algebra.light_coset import lightest
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.codes.code_parts import CodeParts
from stimtwist.codes.gauging.graph import Term
from stimtwist.search.codes.ansatz import OfferedGates
from stimtwist.search.codes.finite import qubit_kernel

_WORK = 1_000_000  # for the search for a light product
_MOST_MOVES = 5000


def terms_among(code: CodeParts, offered: Iterable[Term], logical: Polynomial) -> list[Term] | None:
    """The terms, from CZ on these pairs and Z anywhere; or else with S too, turned into CZ."""
    singles = [(qubit,) for qubit in range(code.n)]
    pairs = sorted(
        {tuple(sorted(qubits)) for qubits in offered if len(set(qubits)) == len(qubits) == 2}
    )
    gates = singles + pairs
    for level in (1, 2):
        levels = dict.fromkeys(singles, level) | dict.fromkeys(pairs, 2)
        kernel = qubit_kernel(code, OfferedGates(levels, False, []))
        assert isinstance(kernel, Kernel)
        if (powers := kernel.solve(logical)) is None:
            continue
        if level == 2:
            return _without_s(code, {gates[gate]: power for gate, power in powers.items()})
        moves = list(islice(kernel.trivial_gates(), _MOST_MOVES))
        weights = [1] * len(singles) + [3] * len(pairs)
        return [gates[gate] for gate in sorted(lightest(powers, moves, weights, _WORK))]
    return None


def _without_s(code: CodeParts, powers: dict[Term, int]) -> list[Term]:
    """The qubits with S form a product of Z checks, and S on the parity of a Z check does nothing.

    That gate is S on each of the check's qubits and CZ on each pair, so it takes the S gates away.
    """
    checks = Span()
    for number, check in enumerate(code.z_checks):
        checks.add(mask_of(check), 1 << number)
    odd = mask_of(term[0] for term, power in powers.items() if len(term) == 1 and power % 2)
    total = Counter(powers)
    for number in bits(checks.reduce(odd)[1]):
        qubits = sorted(code.z_checks[number])
        total.update([*combinations(qubits, 1), *combinations(qubits, 2)])
    return sorted(term for term, power in total.items() if power % (4 if len(term) == 1 else 2))


def terms_on_logicals(code: CodeParts, logical: Polynomial) -> list[Term]:
    """The terms that always exist: CZ between all qubits of two logical Z operators."""
    operators, terms = code.z_logicals(), set[Term]()
    for monomial in logical:
        for qubits in product(*(operators[variable] for variable in monomial)):
            terms ^= {tuple(sorted(set(qubits)))}
    return sorted(terms)
