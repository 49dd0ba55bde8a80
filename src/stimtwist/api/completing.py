"""Adding gates to a circuit until its own gates are valid."""

import dataclasses
from collections.abc import Iterator

from stimtwist.api import options
from stimtwist.api.options import CostOption, OutputCodeOption
from stimtwist.api.repairing import with_distance
from stimtwist.api.types import (
    AnsatzFileOption,
    AnsatzOption,
    BlocksOption,
    QubitsOption,
)
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.emit.closing import close
from stimtwist.emit.decorate import Style, decorated, needed_outcomes
from stimtwist.emit.gate_frames import with_gate_frames
from stimtwist.search.circuits.ansatz import Offers
from stimtwist.search.circuits.completion import completion
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.validate import Ticks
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
    stack: bool = False,
    feed_forward: bool = False,
    basis: str = "auto",
    open: bool = False,
    twisted_boundary: bool = False,
    output_code: OutputCodeOption | None = None,
    postselect_random: bool = False,
    dialect: str = "text",
    gate_noise: float | None = None,
    undo: bool = False,
    cost: CostOption | None = None,
    min_distance: int | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Circuit:
    """Keeps a circuit's gates, and adds ansatz gates until every detector is deterministic again.

    Gates that meet the Pauli frame of a random outcome are put into that frame.
    The search options are those of `find`, and the others those of its result's `decorate`.

    Raises:
        NoSuchGateError: No choice of the ansatz gates mends the circuit, or not at that distance.
    """
    check_dialect(dialect)
    wanted = options.ansatz_of(
        ansatz, ansatz_file, radius, ticks, qubits, blocks, stack=stack, feed_forward=feed_forward
    )
    if any(kind.order == 0 for kind in wanted.kinds):
        raise InputError("Completion takes gates of the Clifford hierarchy, not the ansatz ANY.")
    complex_options = options.complex_options_of(basis, open, twisted_boundary, output_code)
    complex_options = dataclasses.replace(complex_options, as_is=True)
    with collector_paused():
        loaded = load(circuit, max_operations)
        noise, noise_notices = options.gate_noise_of(loaded, gate_noise)
        style = Style(dialect, noise, None, postselect_random, True, warn=not undo)
        ansatzes = options.folds(loaded, wanted) if fold else [wanted]

        def completed(
            complex_: Complex, framing: list[Notice]
        ) -> tuple[Circuit, list[Notice], int]:
            sites = Sites(complex_, postselect_random)
            choices = [Offers(sites, each) for each in ansatzes]
            gates = completion(sites, (offers.all() for offers in choices), Costs(cost))
            told = [*complex_.notices, *choices[0].notices, *framing, *noise_notices * bool(gates)]
            return decorated(complex_, gates, style), told, len(gates)

        for attempt in _attempts(loaded, complex_options, postselect_random or feed_forward):
            try:
                result, notices, count = completed(*attempt)
                break
            except NoSuchGateError as error:
                refusal = error
        else:
            raise refusal
        notices += result.notices
        if undo:
            result, closing = close(result, complex_options, Style(dialect))
            notices += closing
    notices.append(Notice(f"Added {plural(count, 'gate')}; every detector is deterministic."))
    result = Circuit(result.body, result.source, list(dict.fromkeys(notices)))
    return result if min_distance is None else with_distance(result, min_distance)


def _attempts(
    circuit: Circuit, complex_options: ComplexOptions, tamed: bool
) -> Iterator[tuple[Complex, list[Notice]]]:
    """The circuit as it is, and with Pauli frames on its gates.

    Frames come first where outcomes do harm that no gate can mend, unless they are `tamed` by
    postselection or feed-forward.
    """
    complex_ = build_complex(circuit, complex_options)
    verdict = complex_.verdict
    is_broken = bool(verdict.detectors(verdict.random | verdict.undecided))
    frames_first = is_broken and not tamed and bool(needed_outcomes(complex_, [], True))
    if not frames_first:
        yield complex_, []
    framed, notices = with_gate_frames(complex_)
    if notices:
        yield build_complex(framed, complex_options), notices
    if frames_first:
        yield complex_, []
