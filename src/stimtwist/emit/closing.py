"""Closes a circuit that already holds its gates, so that its observables are deterministic."""

from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.building import Reading, read_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.emit.decorate import Style, decorated
from stimtwist.text.circuit import Circuit


def standing_action(found: Complex) -> Polynomial:
    """The logical action of a circuit's own gates, unless its observables hold in spite of it."""
    random = found.verdict.moved_observables()
    return FixedAction(found).logical() if random or not found.graph.observables else {}


def closed(
    circuit: Circuit, dialect: str, reading: Reading, keep_measured: bool = False
) -> Circuit:
    """The circuit with ideal Z checks and the ideal inverse of its logical gate."""
    found = read_complex(circuit, reading)
    return decorated(
        found, [], Style(dialect, undo=standing_action(found), keep_measured=keep_measured)
    )
