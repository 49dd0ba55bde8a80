"""The exact sampler as a `sinter.Sampler`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sinter

from stimtwist.decoding.method import BACKBONE, Method, default_decoding, methods_with
from stimtwist.decoding.names import known_decoders
from stimtwist.study.experiment import Experiment, Pace, ShotCounter, sampler_name
from stimtwist.text.transport import unpacked

_BATCH_SECONDS = 0.25


def _indices(mask: np.ndarray | None, length: int) -> list[int] | None:
    if mask is None:
        return None
    return np.flatnonzero(np.unpackbits(mask, count=length, bitorder="little")).tolist()


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, experiment: Experiment) -> None:
        self._counter = ShotCounter(experiment)
        self._pace = Pace(_BATCH_SECONDS)

    def handles_throttling(self) -> bool:
        return True  # sinter's own batches stop growing at 1024 shots.

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        stats = self._counter.count(max(1, min(suggested_shots, self._pace.shots)))
        self._pace.observe(stats)
        return stats


@dataclass(frozen=True)
class ExactSampler(sinter.Sampler):
    """Runs the tagged gates of a task's circuit, and applies the task's masks."""

    method: Method | None = None

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        circuit = unpacked(task.circuit)
        detectors = _indices(task.postselection_mask, circuit.num_detectors)
        observables = _indices(task.postselected_observables_mask, circuit.num_observables)
        method = self.method
        if method is not None and method.decoding == BACKBONE and not method.gap:
            method = method._replace(decoding=default_decoding(circuit, gap=False))
        return _CompiledSampler(Experiment.of(circuit, detectors, observables or (), method))


def samplers(custom_decoders: Mapping[str, sinter.Decoder] | None) -> dict[str, sinter.Sampler]:
    """The sampler without a decoder, and one for each way to use each decoder."""
    decoders = known_decoders(custom_decoders).values()
    methods = [None, *(method for decoder in decoders for method in methods_with(decoder))]
    return {sampler_name(method): ExactSampler(method) for method in methods}
