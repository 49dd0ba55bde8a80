"""Taking a circuit that already holds its gates: swapping its stand-ins, and closing it."""

from stimtwist.api import options
from stimtwist.api.repairing import with_distance
from stimtwist.api.types import QubitsOption
from stimtwist.emit import closing
from stimtwist.emit.decorate import Style
from stimtwist.emit.stand_ins import true_circuit
from stimtwist.graph.basis_choice import judged
from stimtwist.search.qubit_lists import parse_qubits
from stimtwist.support import validate
from stimtwist.support.errors import Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.validate import Ticks
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.text.spellings import check_dialect


@collector_paused()
def s_to_t(
    circuit: CircuitLike,
    *,
    ticks: Ticks | None = None,
    qubits: QubitsOption | None = None,
    basis: str = "auto",
    open: bool = False,
    dialect: str = "text",
    undo: bool = False,
    min_distance: int | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Circuit:
    """The true circuit of a stim circuit in which S stands in for T. See its `notices`.

    Each S becomes T and each S_DAG becomes T_DAG, in the Pauli frame that it needs. Detectors gain
    or lose random outcomes to match. If an observable turns random, the circuit is closed.

    Args:
        circuit: A stim.Circuit, Circuit, path or text.
        ticks: Swap only the gates that follow these ticks, such as "10:20".
        qubits: Swap only the gates on these qubits, such as "0-6".
        basis: As for `find`.
        open: Read the circuit as a channel.
        dialect: "text" for clifft and tsim, or "tagged", which is valid stim.
        undo: Close the circuit even if its observables stay deterministic.
        min_distance: Insist on this fault distance, adding flags if need be.
        max_operations: The largest circuit to accept, after unrolling.

    Raises:
        NoSuchGateError: No frames keep the detectors deterministic. The message names them.
            Or the distance is out of reach.

    >>> print(s_to_t("RX 0\\nS 0\\nS_DAG 0\\nMX 0\\nDETECTOR rec[-1]"))
    RX 0
    T 0
    T_DAG 0
    MX 0
    DETECTOR rec[-1]
    """
    check_dialect(dialect)
    span = validate.tick_range(ticks) or validate.TickRange()
    named = None if qubits is None else set(parse_qubits(qubits))

    def chosen(tick: int, qubit: int) -> bool:
        return span.covers(tick) and (named is None or qubit in named)

    complex_options = options.complex_options_of(basis, open, False, None)
    result = true_circuit(load(circuit, max_operations), chosen, complex_options, dialect, undo)
    return result if min_distance is None else with_distance(result, min_distance)


@collector_paused()
def close(
    circuit: CircuitLike,
    *,
    basis: str = "auto",
    open: bool = False,
    dialect: str = "text",
    max_operations: float = MAX_OPERATIONS,
) -> Circuit:
    """The circuit with the ideal inverse of its logical gate, so that a flip is an error.

    `distance` and `run_study` do this by themselves. With `open`, the circuit is closed as a
    channel, and gains observables for logical errors of both kinds. The other options are those of
    `s_to_t`.

    Raises:
        InputError: A detector is random, or no inverse gate makes the observables deterministic.
    """
    check_dialect(dialect)
    loaded = load(circuit, max_operations)
    closing.require_closable(judged(loaded))
    complex_options = options.complex_options_of(basis, open, False, None)
    result, notices = closing.close(loaded, complex_options, Style(dialect))
    notices = notices or [Notice("The observables hold already, so there is no gate to undo.")]
    return Circuit(result.body, result.source, [*loaded.notices, *notices])
