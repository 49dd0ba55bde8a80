"""Which circuits have faults that can be followed exactly."""

from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import Verdict, require_deterministic
from stimtwist.graph.graph import Graph
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option
from stimtwist.text.circuit import Circuit
from stimtwist.text.places import line_of

ELSEWHERE = "A general simulator such as clifft can run it."


def _require_third_level(verdict: Verdict) -> None:
    graph = verdict.graph
    for term in graph.terms:
        if 16 % (term.turns.denominator << len(term.bits)):
            raise graph.circuit.error(
                graph.circuit.unrolled()[line_of(term.place)],
                "this gate is above the third level of the Clifford hierarchy (T, CS, CCZ), where"
                " faults cannot be followed exactly.",
                ELSEWHERE,
            )


def _require_fixed_observables(verdict: Verdict) -> None:
    source = verdict.graph.circuit.source
    if indices := verdict.observables(verdict.random):
        raise InputError(
            f"observable {listing(indices)} is random (not deterministic) without noise,"
            " so a flip of it is no error.",
            f"If a logical gate causes that, decorate the circuit with {option('undo', True)};"
            " otherwise correct or remove the observable.",
            source=source,
        )
    if indices := verdict.observables(verdict.undecided):
        raise InputError(
            "Hadamard gates among the non-Clifford gates leave it undecided whether"
            f" observable {listing(indices)} is deterministic.",
            ELSEWHERE,
            source=source,
        )


def followable_graph(circuit: Circuit) -> Graph:
    """The graph of a circuit that is third-level, and deterministic without noise."""
    verdict = judged(circuit)
    _require_third_level(verdict)
    require_deterministic(verdict)
    _require_fixed_observables(verdict)
    return verdict.graph
