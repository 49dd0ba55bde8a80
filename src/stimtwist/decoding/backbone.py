"""The error model of a circuit without its non-Clifford gates, as stim makes it."""

import itertools
from collections.abc import Set

import stim

from stimtwist.support.errors import InputError
from stimtwist.support.wording import option
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone
from stimtwist.text.instructions import is_postselected
from stimtwist.text.t_powers import with_t_powers_spelt_out
from stimtwist.text.transport import packed, unpacked


def _plain(circuit: Circuit, hidden: Set[int] = frozenset()) -> stim.Circuit:
    as_sent = unpacked(packed(circuit))  # One strong id has one model, in sinter or in a study.
    # Marked detectors are random. They keep their numbers, and never fire in a kept shot.
    plain = backbone(with_t_powers_spelt_out(as_sent)).converted(
        lambda line: [line._replace(targets=()) if is_postselected(line) else line]
    )
    if hidden:
        numbers = itertools.count()
        plain = Circuit(
            [
                line._replace(targets=())
                if line.name == "DETECTOR" and next(numbers) in hidden
                else line
                for line in plain.unrolled()
            ]
        )
    return plain.to_stim()


def has_backbone_model(circuit: Circuit) -> bool:
    """Whether the detectors and observables stay deterministic without the gates."""
    try:
        _plain(circuit).without_noise().detector_error_model()
    except ValueError:
        return False
    return True


def backbone_model(circuit: Circuit, hidden: Set[int]) -> stim.DetectorErrorModel:
    """No error flips the `hidden` detectors."""
    plain = _plain(circuit, hidden)
    try:
        return plain.detector_error_model(
            decompose_errors=True,
            ignore_decomposition_failures=True,
            approximate_disjoint_errors=True,
        )
    except ValueError:
        pass  # stim gives up on decomposing an error that flips very many detectors.
    try:
        return plain.detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")  # Many lines of advice follow.
        raise InputError(
            "backbone decoding needs the error model of the circuit without its non-Clifford "
            f"gates, and stim cannot make it: {reason}.",
            f"Use {option('decoding', 'gate-aware')}.",
            source=circuit.source,
        ) from None
