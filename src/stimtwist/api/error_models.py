"""A detector error model that knows the gates."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from stimtwist.support.errors import Notice
from stimtwist.support.wording import plural
from stimtwist.text.circuit import CircuitLike, load
from stimtwist.text.noise import is_noisy
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    import stim


def dem(
    circuit: CircuitLike,
    *,
    on_notice: Callable[[Notice], None] | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> stim.DetectorErrorModel:
    """A detector error model that knows the non-Clifford gates, split into edges where it can be.

    A fault leaves a uniformly random point of an affine space of flips, and each point becomes an
    error. That is exact to first order in the noise. It leaves out that the faults of a channel
    exclude each other, and that two faults at one gate are not the sum of their flips. A space of
    more than 32 points becomes its offset, and each of its directions at half the probability.
    Marked postselected outcomes are taken to be 0.

    Args:
        circuit: A stim.Circuit, Circuit, path or text.
        on_notice: Called with what else a user of the model should know.
        max_operations: The largest circuit to accept, after unrolling.

    Raises:
        InputError: A detector or observable is random, or a gate lies above the third level.

    >>> print(dem("RX 0\\nT 0\\nX_ERROR(0.25) 0\\nT_DAG 0\\nMX 0\\nDETECTOR rec[-1]"))
    error(0.125) D0
    detector D0
    """
    from stimtwist.decoding.effects import Effects
    from stimtwist.decoding.gate_aware import gate_aware_model
    from stimtwist.faults.sparse import sparse_model_of

    loaded = load(circuit, max_operations)
    faults = sparse_model_of(loaded)
    effects = Effects.of(faults)
    model = gate_aware_model(faults, effects)
    errors, notices = model.errors, list(loaded.notices)
    if not is_noisy(loaded):
        notices.append(Notice("The circuit has no noise, so the model has no errors."))
    if model.loose:
        share = model.loose / float(effects.chances.sum())
        cause = f"{100 * share:.3g}% of the faults leave too many possible flips to list."
        notices.append(Notice(f"{cause} Their random flips are written as separate errors."))
    if wide := sum(any(map(errors.is_wide, error.parts)) for error in errors.errors):
        cause = f"{wide:,} of {plural(len(errors.errors), 'error')} do not split into edges."
        notices.append(Notice(cause, "A matcher ignores those."))
    if on_notice is not None:
        for notice in notices:
            on_notice(notice)
    return errors.to_stim(loaded.detector_coordinates())
