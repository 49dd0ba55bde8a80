"""A circuit with the rules that turn its shots into discards and errors."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sinter

from stimtwist.decoding.effects import empty_rows
from stimtwist.decoding.method import Method
from stimtwist.decoding.pipeline import Pipeline
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.sampling.hits import Hits
from stimtwist.sampling.sampler import Sampler
from stimtwist.study.gap_counts import gap_counts
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import is_postselected

SAMPLER_NAME = "stimtwist"
UNDECODABLE = "undecodable"  # the custom count of shots on which the decoder gave up
_BITS_AT_ONCE = 1 << 25


def sampler_name(method: Method | None) -> str:
    """What sinter calls the sampler that decodes in this way."""
    return SAMPLER_NAME if method is None else f"{SAMPLER_NAME}+{method.name}"


def packed_mask(indices: Iterable[int], length: int) -> np.ndarray:
    """The indices as sinter's packed mask."""
    bits = np.zeros(length, bool)
    bits[list(indices)] = True
    return np.packbits(bits, bitorder="little")


def marked_detectors(circuit: Circuit) -> frozenset[int]:
    """The detectors that stand for postselected random outcomes."""
    detectors = (line for line in circuit.unrolled() if line.name == "DETECTOR")
    return frozenset(index for index, line in enumerate(detectors) if is_postselected(line))


@dataclass(frozen=True)
class Experiment:
    """Everything that decides the statistics.

    Attributes:
        detectors: A shot is discarded when one of these fires. They include the marked ones.
        observables: A shot is discarded when one of these is predicted wrongly.
        method: Predicts the observables. Without one, the prediction is that none flips.
    """

    circuit: Circuit
    detectors: frozenset[int]
    observables: frozenset[int]
    method: Method | None

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        detectors: Iterable[int] | None,
        observables: Iterable[int],
        method: Method | None,
    ) -> "Experiment":
        """With `detectors=None`, all are postselected unless there is a decoder."""
        if detectors is None:
            detectors = range(circuit.num_detectors if method is None else 0)
        chosen = marked_detectors(circuit).union(detectors)
        if method is None and (rest := circuit.num_detectors - len(chosen)):
            raise InputError(
                f"the postselection leaves {plural(rest, 'detector')} to be decoded, but no "
                "decoder is named.",
                f"Postselect every detector, or name one: {option('decoder', 'pymatching')} in a "
                "study, 'stimtwist+pymatching' in sinter.",
                source=circuit.source,
            )
        return cls(circuit, chosen, frozenset(observables), method)


class ShotCounter:
    """A compiled experiment. One that cannot be run is refused here, before any shot.

    Attributes:
        pipeline: How it is decoded, if it is.
    """

    def __init__(self, experiment: Experiment, *, heralding: bool = True) -> None:
        circuit, method = experiment.circuit, experiment.method
        self._sampler = self.pipeline = None
        if method is None and not experiment.observables:
            self._sampler = Sampler(circuit)
            return
        self._faults = faults = sparse_model_of(circuit)
        self._hits, self._rng = Hits(faults), np.random.default_rng()
        if method is not None:
            self.pipeline = Pipeline(faults, method, experiment.detectors, heralding=heralding)
        self._postselected = np.isin(np.arange(faults.flip_count), list(experiment.detectors))
        self._beyond_gates = self._postselected.copy()
        self._beyond_gates[faults.probes.kicks.entries] = False
        self._observable_mask = packed_mask(experiment.observables, circuit.num_observables)
        self._at_once = max(1, _BITS_AT_ONCE // (circuit.num_detectors + len(faults.probes) + 256))

    def count(self, shots: int, seed: int | None = None) -> sinter.AnonTaskStats:
        """The statistics of new shots. With a seed, they depend on nothing that came before."""
        start = time.monotonic()
        if self._sampler is None:
            self._rng = self._rng if seed is None else np.random.default_rng(seed)
            sizes = (min(self._at_once, shots - done) for done in range(0, shots, self._at_once))
            stats = sum(map(self._count_batch, sizes), sinter.AnonTaskStats())
        else:
            if seed is not None:
                self._sampler.reseed(seed)
            counts = self._sampler.count(shots)
            stats = sinter.AnonTaskStats(
                shots=shots, errors=int(counts.errors), discards=int(counts.discards)
            )
        return stats + sinter.AnonTaskStats(seconds=time.monotonic() - start)

    def _count_batch(self, shots: int) -> sinter.AnonTaskStats:
        faults, pipeline = self._faults, self.pipeline
        flips, shifts = self._hits.draw(shots, self._rng)
        flips, shifts = _where_silent(self._beyond_gates, flips, shifts)
        frames = pipeline.frames_of(flips) if pipeline else empty_rows(len(flips))
        if len(faults.probes):
            flips ^= faults.leftovers.sample(shifts ^ frames, self._rng)
        flips, frames = _where_silent(self._postselected, flips, frames)
        wrong = flips.split(faults.num_detectors)[1].packed(faults.num_observables)
        discarded = failed = np.zeros(len(wrong), bool)
        gaps = None
        if pipeline:
            predicted, discarded, failed, gaps = pipeline.decode(flips, frames)
            wrong = wrong ^ predicted
        kept = failed | ~(discarded | (wrong & self._observable_mask).any(axis=1))
        errors = (failed | wrong.any(axis=1))[kept]
        counts = Counter() if gaps is None else gap_counts(gaps[kept], errors)
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(np.count_nonzero(errors)),
            discards=shots - len(errors),
            custom_counts=counts + Counter({UNDECODABLE: int(np.count_nonzero(failed))}),
        )


def _where_silent(watched: np.ndarray, flips: Rows, others: Rows) -> tuple[Rows, Rows]:
    """The rows of the shots in which no watched detector fires."""
    if not watched.any():
        return flips, others
    shots = np.flatnonzero(flips.where(watched[flips.entries]).lengths == 0)
    return flips.take(shots), others.take(shots)


class Pace:
    """How many shots last a given time, judged by the latest ones."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.shots = 256

    def observe(self, stats: sinter.AnonTaskStats) -> None:
        fitting = int(stats.shots * self._seconds / max(stats.seconds, 1e-6))
        self.shots = max(1, min(fitting, max(self.shots, 16 * stats.shots)))
