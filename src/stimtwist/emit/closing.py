"""Closes a circuit that already holds its gates, so that its observables are deterministic."""

from typing import NamedTuple

from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.emit.decorate import Style, decorated
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import require_deterministic
from stimtwist.support.errors import Notice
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


class Closing(NamedTuple):
    """A circuit in which a flipped observable is an error, and what was done to get it."""

    circuit: Circuit
    notices: list[Notice]


def closed_if_needed(circuit: Circuit) -> Closing:
    """The circuit itself if its observables are deterministic, or else closed.

    Detectors and observables keep their indices. What is added is marked as ideal.
    """
    verdict = judged(circuit)
    require_deterministic(verdict)
    if not verdict.moved_observables():
        return Closing(circuit, [])
    notice = Notice("The circuit is closed by ideal Z checks and its logical gate's inverse.")
    return Closing(closed(circuit, "text", ComplexOptions(), keep_measured=True), [notice])
