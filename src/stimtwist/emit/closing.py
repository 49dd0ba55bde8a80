"""Closes a circuit that already holds its gates, so that its observables are deterministic."""

from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.emit.decorate import Style, decorated
from stimtwist.text.circuit import Circuit


def standing_action(complex_: Complex) -> Polynomial:
    """The logical action of a circuit's own gates, unless its observables hold in spite of it."""
    random = complex_.verdict.moved_observables()
    return FixedAction(complex_).logical() if random or not complex_.graph.observables else {}


def closed(
    circuit: Circuit, dialect: str, complex_options: ComplexOptions, keep_measured: bool = False
) -> Circuit:
    """The circuit with ideal Z checks and the ideal inverse of its logical gate."""
    complex_ = build_complex(circuit, complex_options)
    return decorated(
        complex_, [], Style(dialect, undo=standing_action(complex_), keep_measured=keep_measured)
    )
