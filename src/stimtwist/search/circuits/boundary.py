"""The X stabilizers of a twisted boundary: each is a Pauli times diagonal gates."""

from collections.abc import Sequence
from typing import TypedDict

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.polynomial import expand
from stimtwist.detectors.complex import Complex
from stimtwist.search.circuits.columns import Gate
from stimtwist.search.logical_names import gate_name
from stimtwist.support.errors import InputError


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

    def outer(bit: int) -> int:
        return mask_of(variable - first for variable in complex_.parities[bit] if variable >= first)

    masks = [outer(bit) for bit, _ in ends]
    phases = [
        (share, parity_of(subset))
        for gate in gates
        for share, subset in as_parities(gate.turns, [outer(site.bit) for site in gate.sites])
    ]
    span, single = Span(), dict[int, int]()
    for number, mask in enumerate(masks):
        span.add(mask, 1 << number)
        single.setdefault(mask, number)
    stabilizers: list[ModifiedStabilizer] = []
    for variable in range(len(complex_.boundary)):
        moved = [(turns, mask) for turns, mask in phases if mask >> variable & 1]
        terms = []
        for turns, mask in moved:
            rest, members = (0, 1 << single[mask]) if mask in single else span.reduce(mask)
            if rest:
                raise InputError(
                    "The gates tie the open boundary to a logical variable that is measured inside"
                    " the circuit, so the boundary has no stabilizers of its own."
                )
            terms.append((-2 * turns % 1, (bits(members),)))
        diagonal, phase = expand(terms), sum(turns for turns, _ in moved) % 1
        if diagonal or phase:
            stabilizers.append(
                {
                    "x": [
                        end for (_, end), m in zip(ends, masks, strict=True) if m >> variable & 1
                    ],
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
