"""A circuit with the rules that turn its shots into discards and errors."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sinter

from stimtwist.decoding.predictor import NamedDecoder, Predictor
from stimtwist.sampling.sampler import Sampler
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import is_postselected

SAMPLER_NAME = "stimtwist"
UNDECODABLE = "undecodable"  # the custom count of shots on which the decoder gave up
_BITS_AT_ONCE = 1 << 25


def sampler_name(decoder: NamedDecoder | None) -> str:
    """What sinter calls the sampler that works with this decoder."""
    return SAMPLER_NAME if decoder is None else f"{SAMPLER_NAME}+{decoder.name}"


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
        decoder: Predicts the observables. Without one, the prediction is that none flips.
    """

    circuit: Circuit
    detectors: frozenset[int]
    observables: frozenset[int]
    decoder: NamedDecoder | None

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        detectors: Iterable[int] | None,
        observables: Iterable[int],
        decoder: NamedDecoder | None,
    ) -> "Experiment":
        """With `detectors=None`, all are postselected unless there is a decoder."""
        if detectors is None:
            detectors = range(circuit.num_detectors if decoder is None else 0)
        chosen = marked_detectors(circuit).union(detectors)
        if decoder is None and (rest := circuit.num_detectors - len(chosen)):
            raise InputError(
                f"the postselection leaves {plural(rest, 'detector')} to be decoded, but no "
                "decoder is named.",
                f"Postselect every detector, or name one: {option('decoder', 'pymatching')} in a "
                "study, 'stimtwist+pymatching' in sinter.",
                source=circuit.source,
            )
        return cls(circuit, chosen, frozenset(observables), decoder)


class ShotCounter:
    """A compiled experiment. One that cannot be run is refused here, before any shot."""

    def __init__(self, experiment: Experiment) -> None:
        circuit, decoder = experiment.circuit, experiment.decoder
        self._sampler = Sampler(circuit)
        self._predictor = decoder and Predictor(circuit, experiment.detectors, decoder)
        self._needs_shots = decoder is not None or bool(experiment.observables)
        self._detector_mask = packed_mask(experiment.detectors, circuit.num_detectors)
        self._observable_mask = packed_mask(experiment.observables, circuit.num_observables)
        self._at_once = max(1, _BITS_AT_ONCE // (circuit.num_detectors + 256))

    def count(self, shots: int, seed: int | None = None) -> sinter.AnonTaskStats:
        """The statistics of new shots. With a seed, they depend on nothing that came before."""
        start = time.monotonic()
        if seed is not None:
            self._sampler.reseed(seed)
        if self._needs_shots:
            sizes = (min(self._at_once, shots - done) for done in range(0, shots, self._at_once))
            stats = sum(map(self._count_batch, sizes), sinter.AnonTaskStats())
        else:
            counts = self._sampler.count(shots)
            stats = sinter.AnonTaskStats(
                shots=shots, errors=int(counts.errors), discards=int(counts.discards)
            )
        return stats + sinter.AnonTaskStats(seconds=time.monotonic() - start)

    def _count_batch(self, shots: int) -> sinter.AnonTaskStats:
        events, wrong = self._sampler.sample(shots, bit_packed=True)
        silent = ~(events & self._detector_mask).any(axis=1)
        wrong = wrong[silent]
        discarded = failed = np.zeros(len(wrong), bool)
        if self._predictor is not None:
            predicted, discarded, failed = self._predictor.predict(events[silent])
            wrong = wrong ^ predicted
        kept = failed | ~(discarded | (wrong & self._observable_mask).any(axis=1))
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(np.count_nonzero(kept & (failed | wrong.any(axis=1)))),
            discards=shots - int(np.count_nonzero(kept)),
            custom_counts=+Counter({UNDECODABLE: int(np.count_nonzero(failed))}),
        )


class Pace:
    """How many shots last a given time, judged by the latest ones."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.shots = 256

    def observe(self, stats: sinter.AnonTaskStats) -> None:
        fitting = int(stats.shots * self._seconds / max(stats.seconds, 1e-6))
        self.shots = max(1, min(fitting, max(self.shots, 16 * stats.shots)))
