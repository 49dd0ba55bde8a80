"""A basis of a group of logical gates that holds as many preferred gates as it can."""

from collections.abc import Iterable, Sequence
from math import lcm

from stimtwist.algebra.groups import Image
from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import level
from stimtwist.algebra.sparse import SparseRows


def rebased(
    basis: Sequence[LogicalGenerator], preferred: Iterable[LogicalGenerator]
) -> list[LogicalGenerator]:
    """Independent generators of the same group: by level, and then the preferred ones first.

    A preferred gate takes the place of a generator of its own order that it holds an odd power of.
    """
    modulus = lcm(*(turns.denominator for g in basis for turns in g.logical.values()))
    row_of = {m: row for row, m in enumerate(dict.fromkeys(m for g in basis for m in g.logical))}

    def vector(gate: LogicalGenerator) -> dict[int, int]:
        return {row_of[m]: int(turns * modulus) for m, turns in gate.logical.items()}

    columns = SparseRows.from_vectors(map(vector, basis), len(row_of), modulus)
    image = Image(columns.transposed(), modulus)
    exchanges: list[tuple[int, dict[int, int]]] = []  # a position, and the powers of its new gate
    chosen: dict[int, LogicalGenerator] = {}
    for gate in preferred:
        powers = image.preimage(vector(gate)) or {}
        for position, new in exchanges:
            if times := powers.pop(position, 0) * pow(new[position], -1, modulus) % modulus:
                powers |= {k: (powers.get(k, 0) - times * n) % modulus for k, n in new.items()}
                powers[position] = times
        fitting = (k for k, n in powers.items() if n % 2 and basis[k].order == gate.order)
        open_ = [
            k for k in fitting if k not in chosen and level(basis[k].logical) >= level(gate.logical)
        ]
        if open_:
            exchanges.append((min(open_), powers))
            chosen[min(open_)] = gate
        if len(chosen) == len(basis):
            break
    rest = (gate for position, gate in enumerate(basis) if position not in chosen)
    return sorted([*chosen.values(), *rest], key=lambda gate: -level(gate.logical))
