"""Gives a circuit what a fault distance needs: noise, and deterministic observables."""

from stimtwist.emit.closing import closed_if_needed
from stimtwist.support.errors import Notice
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import UNIFORM_MODEL, is_noisy, with_uniform_noise

STAND_IN_NOISE = 0.001  # for a noiseless circuit; a distance does not depend on the strength


def noisy(circuit: Circuit) -> tuple[Circuit, list[Notice]]:
    """The circuit itself if it has noise, or else with the uniform model."""
    if is_noisy(circuit):
        return circuit, []
    notice = Notice(f"The circuit has no noise, so it gets p = {STAND_IN_NOISE}. {UNIFORM_MODEL}")
    return with_uniform_noise(circuit, STAND_IN_NOISE), [notice]


def prepared(circuit: Circuit) -> tuple[Circuit, list[Notice]]:
    """The circuit with noise, and closed if its gates make an observable random."""
    circuit, notices = noisy(circuit)
    circuit, closing_notices = closed_if_needed(circuit)
    return circuit, notices + closing_notices
