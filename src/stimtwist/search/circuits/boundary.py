"""The X stabilizers of a twisted boundary: each is a Pauli times diagonal gates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import TypedDict

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.algebra.kernel import Kernel
from stimtwist.algebra.polynomial import Polynomial, expand, level
from stimtwist.algebra.problem import Problem
from stimtwist.codes.gate_levels import order_of
from stimtwist.detectors.complex import Complex
from stimtwist.search.circuits.columns import Gate
from stimtwist.search.circuits.descent import descended, moves_of
from stimtwist.search.logical_names import gate_name
from stimtwist.support.errors import InputError

_MOST_QUBITS = 40  # Among more, only independent ones take gates, and no shorter form is sought.


class BoundaryGate(TypedDict):
    """A gate on the open ends of a circuit. A qubit is ["in", 3] or ["out", 3]."""

    name: str
    phase: str
    qubits: list[list[str | int]]


class ModifiedStabilizer(TypedDict):
    """A stabilizer of a twisted boundary: the gates, then X on the qubits "x", times a phase."""

    x: list[list[str | int]]
    phase: str
    gates: list[BoundaryGate]


def modified_stabilizers(complex_: Complex, gates: Sequence[Gate]) -> list[ModifiedStabilizer]:
    """The stabilizers that the gates change, where all random outcomes are 0.

    The amplitude is unchanged by: first the diagonal gates, then X on the qubits in "x", times the
    phase. A qubit is written ["in", 3] or ["out", 3], and is taken in its Hadamard frame.
    """
    graph, first = complex_.graph, len(complex_.checks)
    ends: list[tuple[int, list[str | int]]] = [
        (bit, ["out", qubit]) for bit, qubit in graph.outputs.items()
    ]
    ends += [(bit, ["in", qubit]) for bit, qubit in graph.inputs.items()]

    def outer(bit: int) -> frozenset[int]:
        return frozenset(v - first for v in complex_.parities[bit] if v >= first)

    parities = [outer(bit) for bit, _ in ends]
    holding = defaultdict(list)
    for number, parity in enumerate(parities):
        for variable in parity:
            holding[variable].append(number)
    moved = defaultdict(list)  # by variable: the phases on parities that hold it
    for gate in (gate for gate in gates if not gate.controls):
        for share, subset in as_parities(gate.turns, [outer(site.bit) for site in gate.sites]):
            for variable in (parity := parity_of(subset)):
                moved[variable].append((share, parity))
    stabilizers: list[ModifiedStabilizer] = []
    for variable in range(len(complex_.boundary)):
        change = expand((-2 * turns % 1, (parity,)) for turns, parity in moved[variable])
        phase = sum(turns for turns, _ in moved[variable]) % 1
        if holding[variable] and (change or phase):
            rings = _rings(variable, change, parities, holding, len(complex_.boundary))
            diagonal = _on_the_ends(change, parities, rings)
            stabilizers.append(
                {
                    "x": [ends[number][1] for number in holding[variable]],
                    "phase": str(phase),
                    "gates": [
                        {
                            "name": gate_name(turns, len(monomial)),
                            "qubits": [ends[number][1] for number in monomial],
                            "phase": str(turns),
                        }
                        for monomial, turns in diagonal.items()
                    ],
                }
            )
    return stabilizers


def _rings(
    variable: int,
    change: Polynomial,
    parities: Sequence[frozenset[int]],
    holding: Mapping[int, list[int]],
    first_logical: int,
) -> Iterator[list[int]]:
    """Ever larger sets of the ends' qubits around a stabilizer, and at last all of them."""
    inside = {v for monomial in change for v in monomial} | {variable}
    yield [k for k in sorted({k for v in inside for k in holding[v]}) if parities[k] <= inside]
    for _ in range(2):
        near = sorted({k for v in inside if v < first_logical for k in holding[v]})
        yield near
        inside = inside.union(*(parities[k] for k in near))
    yield list(range(len(parities)))


def _on_the_ends(
    change: Polynomial, parities: Sequence[frozenset[int]], rings: Iterable[list[int]]
) -> Polynomial:
    """A polynomial in the variables as few gates on the qubits of the first ring that will do."""
    top = level(change)
    for ring in rings if change else ():
        span = Span()
        independent = [k for k in ring if span.add(mask_of(parities[k])) is None]
        pool = ring if len(ring) <= _MOST_QUBITS else independent
        supports = [qubits for size in range(1, top + 1) for qubits in combinations(pool, size)]
        number = {
            v: k
            for k, v in enumerate(sorted(set().union(*change, *map(parities.__getitem__, pool))))
        }
        problem = Problem(
            [[number[v] for v in parity] if k in pool else [] for k, parity in enumerate(parities)],
            [(order_of(top, len(qubits)), qubits) for qubits in supports],
            checks=0,
            logicals=len(number),
        )
        kernel = Kernel(problem)
        powers = kernel.solve({tuple(map(number.__getitem__, m)): t for m, t in change.items()})
        if powers is not None:
            orders = [order for order, _ in problem.gates]
            powers = descended(powers, moves_of(kernel, orders), orders, lambda _, n: int(n > 0))
            return {supports[k]: Fraction(powers[k], orders[k]) for k in sorted(powers)}
    if change:
        raise InputError(
            "The gates tie the open boundary to a logical variable that is measured inside"
            " the circuit, so the boundary has no stabilizers of its own."
        )
    return {}
