"""Tells local histories from logical ones by a code that the user names for the unread qubits."""

from collections.abc import Sequence
from typing import NamedTuple

from stimtwist.algebra.gf2 import Span, combination, mask_of
from stimtwist.detectors.history_basis import FreeBits
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ReadZ, Sum
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option


class OutputCode(NamedTuple):
    """The X operators of a code, on the circuit's unread qubits in increasing order."""

    size: int
    checks: Sequence[Sequence[int]]
    logicals: Sequence[Sequence[int]]


def _code_qubits(graph: Graph, size: int) -> list[int]:
    """The unread qubits, less those that were just reset and, if need be, just measured."""
    used = {bit for s in graph.steps if isinstance(s, Sum) for bit in (s.before, s.control)}
    fresh = {bit for bit in graph.part_of_bit if bit not in used} if graph.records else set()
    measured = {step.bit for step in graph.steps if isinstance(step, ReadZ)}
    for spare in (set(), fresh, fresh | measured):
        qubits = sorted(q for bit, q in graph.outputs.items() if bit not in spare | graph.idle)
        if len(qubits) == size:
            break
    else:
        raise InputError(
            f"the output code has {size} qubits, but the circuit leaves"
            f" {len(qubits)} unread ({listing(qubits)}).",
            "Give the code on exactly those, in order.",
            source=graph.circuit.source,
        )
    if turned := [qubit for qubit in qubits if graph.segments[qubit][-1].flipped]:
        raise InputError(
            f"output qubit {listing(turned)} ends in a Hadamard frame, so"
            " the code's X operators are not X-type there.",
            f"Use the other {option('basis')}.",
            source=graph.circuit.source,
        )
    return qubits


def sort_by_output_code(
    graph: Graph, histories: Sequence[FreeBits], code: OutputCode
) -> tuple[list[FreeBits], list[FreeBits]]:
    """A basis of the same histories: the local ones, and one for each logical X of the code."""
    position = {qubit: k for k, qubit in enumerate(_code_qubits(graph, code.size))}
    parities = graph.parities(histories)
    operators = [0] * len(histories)
    for bit, qubit in graph.outputs.items():
        for history in parities[bit] if qubit in position else ():
            operators[history] |= 1 << position[qubit]
    span = Span()
    relations = [span.add(operator, 1 << k) for k, operator in enumerate(operators)]

    def realise(support: Sequence[int], what: str) -> int:
        rest, members = span.reduce(mask_of(support))
        if rest:
            raise InputError(
                f"the output is not an eigenstate of the output code's"
                f" {what} on its qubits {listing(support)}.",
                "Check the code and its qubit order.",
                source=graph.circuit.source,
            )
        return members

    local = [relation for relation in relations if relation is not None]
    local += [realise(check, "X check") for check in code.checks]
    logical = [realise(operator, "logical X") for operator in code.logicals]
    known = Span(local + logical)
    local += [1 << k for k in range(len(histories)) if known.add(1 << k) is None]
    return [combination(histories, m) for m in local], [combination(histories, m) for m in logical]
