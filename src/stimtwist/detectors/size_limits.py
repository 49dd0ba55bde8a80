"""Refuses, before any work is done, a circuit whose histories would not fit in memory."""

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import groups, qubits_in, written

MOST_UNDECLARED = 250_000  # Each takes some kilobytes.
WIDEST_PRODUCT = 1_000  # Its partial sums take memory quadratic in its width.


def require_moderate_size(circuit: Circuit) -> None:
    """A detector is taken to account for two measurements: its own, and one of the other type."""
    if circuit.num_measurements - 2 * circuit.num_detectors > MOST_UNDECLARED:
        raise InputError(
            f"too large: its {circuit.num_detectors:,} detectors leave more than"
            f" {MOST_UNDECLARED:,} of its {circuit.num_measurements:,} measurements"
            " to be analysed.",
            "Use fewer rounds, or declare its detectors.",
            source=circuit.source,
        )
    for line, _ in written(circuit.body):
        for group in groups(line) if line.name == "MPP" else ():
            if (width := len(qubits_in(group))) > WIDEST_PRODUCT:
                raise circuit.error(
                    line,
                    f"this measures a product of {width:,} qubits, and at most {WIDEST_PRODUCT:,}"
                    " can be analysed.",
                    "Measure the qubits one by one, or use a smaller code.",
                )
