"""Single faults, tried through a decoder."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict

from stimtwist.api.distance_json import FaultJson, fault_json
from stimtwist.api.report import Report
from stimtwist.distance.descriptions import describe_fault
from stimtwist.distance.preparing import noisy
from stimtwist.emit.closing import closed_if_needed
from stimtwist.support.errors import Notice
from stimtwist.support.wording import plural
from stimtwist.text.circuit import CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    import sinter

    from stimtwist.faults.channels import Fault
    from stimtwist.study.postselection import Detectors

_FAULTS_SHOWN = 10


class FailureJson(FaultJson):
    chance: float


class SingleFaultsJson(TypedDict):
    decoder: str
    decoding: str
    tried: int
    sampled: int
    failures: list[FailureJson]
    error_rate: float
    notices: list[str]


class SingleFaults(Report):
    """What a decoder makes of each single fault.

    Attributes:
        decoder, decoding: As in a study.
        tried: The number of faults.
        sampled: How many of them can leave more than 256 sets of flips. Only 256 were tried.
        failures: Each fault that can end in a kept, wrong shot, with the chance that it does.
            Those that add most to the error rate come first.
        error_rate: What they add to the errors per shot, to first order in the noise.
    """

    def __init__(
        self,
        decoder: str,
        decoding: str,
        counts: tuple[int, int],
        failures: list[tuple[Fault, float]],
        error_rate: float,
        notices: list[Notice],
    ) -> None:
        self.decoder, self.decoding = decoder, decoding
        self.tried, self.sampled = counts
        self.failures, self.error_rate, self.notices = failures, error_rate, notices

    def to_json(self) -> SingleFaultsJson:
        """The result as `stimtwist distance --decoder NAME --json` includes it."""
        return {
            "decoder": self.decoder,
            "decoding": self.decoding,
            "tried": self.tried,
            "sampled": self.sampled,
            "failures": [
                {**fault_json(fault), "chance": chance} for fault, chance in self.failures
            ],
            "error_rate": self.error_rate,
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        faults = plural(self.tried, "single fault")
        verdict = f"fails on none of {faults}"
        if self.failures:
            verdict = f"fails on {len(self.failures):,} of {faults}, which add"
            verdict += f" {self.error_rate:.3g} errors per shot"
        if self.sampled:
            verdict += f"; the flips of {self.sampled:,} faults were sampled, not all tried"
        rows = [(f"Decoder {self.decoder}, {self.decoding}", verdict)]
        for fault, chance in self.failures[:_FAULTS_SHOWN]:
            rows.append(("Fails on", f"{describe_fault(fault)} ({100 * chance:.3g}% of the time)"))
        if rest := self.failures[_FAULTS_SHOWN:]:
            rows.append(("Fails on", f"{len(rest):,} more, which the JSON lists"))
        return rows


def decode_single_faults(
    circuit: CircuitLike,
    decoder: str | None = None,
    *,
    decoding: str = "just-in-time",
    postselect: Detectors | None = None,
    custom_decoders: Mapping[str, sinter.Decoder] | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> SingleFaults:
    """Tries every single fault through a decoder, with all the flips that the gates make of it.

    The arguments are those of `run_study`. The circuit is closed if it needs it, and gets uniform
    noise if it has none. The decoder's weights are those of the circuit's own noise.
    """
    import numpy as np

    from stimtwist.decoding.method import JUST_IN_TIME, Choice
    from stimtwist.decoding.pipeline import Pipeline
    from stimtwist.decoding.single_faults import single_fault_outcomes
    from stimtwist.faults.sparse import sparse_model_of
    from stimtwist.study.tasks import experiment_of

    choice = Choice.of(decoder, custom_decoders, JUST_IN_TIME if decoding is None else decoding)
    loaded = load(circuit, max_operations)
    with_noise, notices = noisy(loaded)
    closed, closing = closed_if_needed(with_noise, decoded=True)
    notices += closing
    if not closed.num_observables:
        notices.append(Notice("The circuit has no observable, so no fault can do harm."))
    experiment = experiment_of(closed, postselect, (), choice)
    method, faults = experiment.method, sparse_model_of(closed)
    assert method is not None
    pipeline = Pipeline(faults, method, experiment.detectors)
    wrong, is_exact = single_fault_outcomes(faults, pipeline, experiment.detectors)
    harm = wrong * faults.probabilities
    failing = np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)].tolist()
    return SingleFaults(
        method.decoder.name,
        method.decoding,
        (len(wrong), int(np.count_nonzero(~is_exact))),
        [(faults.fault(number), float(wrong[number])) for number in failing],
        float(harm.sum()),
        list(dict.fromkeys([*loaded.notices, *notices, *pipeline.notices])),
    )
