"""Adding gates to a circuit until its own gates are valid."""

import dataclasses

from stimtwist.api import options
from stimtwist.api.options import CostOption, OutputCodeOption, Ticks
from stimtwist.api.types import (
    AnsatzFileOption,
    AnsatzOption,
    BlocksOption,
    QubitsOption,
)
from stimtwist.detectors.building import build_complex
from stimtwist.emit.closing import closed
from stimtwist.emit.decorate import Style, decorated
from stimtwist.search.circuits.ansatz import Offers
from stimtwist.search.circuits.completion import completion
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import plural
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.text.spellings import check_dialect


def complete(
    circuit: CircuitLike,
    ansatz: AnsatzOption | None = None,
    *,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    ticks: Ticks | None = None,
    qubits: QubitsOption | None = None,
    blocks: BlocksOption | None = None,
    fold: bool = False,
    basis: str = "auto",
    open: bool = False,
    twisted_boundary: bool = False,
    output_code: OutputCodeOption | None = None,
    postselect_random: bool = False,
    dialect: str = "text",
    gate_noise: float | None = None,
    undo: bool = False,
    cost: CostOption | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Circuit:
    """Keeps a circuit's gates, and adds ansatz gates until every detector is deterministic again.

    The search options are those of `find`, and the others those of its result's `decorate`.

    Raises:
        NoSuchGateError: No choice of the ansatz gates mends the circuit.
    """
    check_dialect(dialect)
    wanted = options.ansatz_of(ansatz, ansatz_file, radius, ticks, qubits, blocks)
    if any(kind.order == 0 for kind in wanted.kinds):
        raise InputError("Completion takes gates of the Clifford hierarchy, not the ansatz ANY.")
    complex_options = options.complex_options_of(basis, open, twisted_boundary, output_code)
    with collector_paused():
        complex_ = build_complex(
            load(circuit, max_operations), dataclasses.replace(complex_options, as_is=True)
        )
        noise, notices = options.gate_noise_of(complex_.circuit, gate_noise)
        sites = Sites(complex_, postselect_random)
        choices = [
            Offers(sites, a)
            for a in (options.folds(complex_.circuit, wanted) if fold else [wanted])
        ]
        gates = completion(sites, (offers.all() for offers in choices), Costs(cost))
        result = decorated(complex_, gates, Style(dialect, noise, None, postselect_random, True))
        notices = [*complex_.notices, *choices[0].notices, *notices * bool(gates), *result.notices]
        if undo:
            result = closed(result, dialect, dataclasses.replace(complex_options, as_is=True))
    notices.append(Notice(f"Added {plural(len(gates), 'gate')}; every detector is deterministic."))
    return Circuit(result.body, result.source, notices)
