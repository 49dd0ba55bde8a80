"""Exact samples of a noisy third-level circuit, at any number of non-Clifford gates."""

from functools import cached_property
from typing import Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from stimtwist.faults.sparse import SparseModel, sparse_model_of
from stimtwist.sampling.few_hits import FewHits
from stimtwist.sampling.hits import Hits
from stimtwist.sampling.writer import Writer
from stimtwist.support import validate
from stimtwist.text.circuit import Circuit

_BATCH_WORDS = 1 << 19  # bounds the arrays of one batch
_MOST_SHOTS = 2**63 - 1

_Bits = NDArray[np.bool_]
_Bytes = NDArray[np.uint8]


class Counts(NamedTuple):
    """Attempted shots, those with a detector fired, and the others with an observable flipped."""

    shots: int
    discards: int
    errors: int


class _Shots:
    """Shots of one circuit. Without `coins`, the random marked outcomes all come out as 0."""

    def __init__(self, model: SparseModel, *, coins: bool) -> None:
        self.hits = Hits(model, coins=coins)
        self.writer = Writer(model, self.hits)
        self.few_hits = FewHits(model.leftovers, self.hits)


def _bit_generator(seed: int | None) -> np.random.PCG64:
    return np.random.PCG64(None if seed is None else validate.count(seed, "The seed"))


class Sampler:
    """Samples the detectors and observables of a noisy circuit with T, CS and CCZ gates, exactly.

    All detectors and observables must be deterministic without noise, apart from the detectors
    that are marked as postselected outcomes. The same seed and calls give the same results, and a
    pickled copy goes on with the same shots as the original.

    Attributes:
        num_detectors: As in stim.
        num_observables: As in stim.
        acceptance: The chance that all the marked outcomes are 0 in a shot without faults.
    """

    def __init__(self, circuit: Circuit, seed: int | None = None) -> None:
        self._rng = np.random.Generator(_bit_generator(seed))
        self._circuit = circuit
        self._model = sparse_model_of(circuit)
        self.num_detectors: int = circuit.num_detectors
        self.num_observables: int = circuit.num_observables
        self.acceptance: float = 0.5 ** len(self._model.coin_flips)

    def reseed(self, seed: int | None) -> None:
        """Goes on as a new sampler with this seed would, without compiling the circuit again."""
        self._rng.bit_generator.state = _bit_generator(seed).state

    def __getstate__(self) -> tuple[Circuit, np.random.Generator]:
        return self._circuit, self._rng

    def __setstate__(self, state: tuple[Circuit, np.random.Generator]) -> None:
        circuit, rng = state
        Sampler.__init__(self, circuit)
        self._rng = rng

    @cached_property
    def _accepted(self) -> _Shots:
        """Shots in which the random outcomes that are marked as postselected all came out as 0."""
        return _Shots(self._model, coins=False)

    @cached_property
    def _attempted(self) -> _Shots:
        """Shots with any outcomes."""
        return _Shots(self._model, coins=True) if len(self._model.coin_flips) else self._accepted

    @overload
    def sample(
        self, shots: float, *, bit_packed: Literal[False] = False
    ) -> tuple[_Bits, _Bits]: ...

    @overload
    def sample(self, shots: float, *, bit_packed: Literal[True]) -> tuple[_Bytes, _Bytes]: ...

    @overload
    def sample(
        self, shots: float, *, bit_packed: bool
    ) -> tuple[_Bits | _Bytes, _Bits | _Bytes]: ...

    def sample(
        self, shots: float, *, bit_packed: bool = False
    ) -> tuple[_Bits | _Bytes, _Bits | _Bytes]:
        """The flips of the detectors and of the observables, one row a shot.

        They are booleans, or with `bit_packed` bytes in little-endian bit order, as in stim.
        `shots` is a whole number, which may be written like 1e6.
        """
        shots = validate.count(shots, "The number of shots", most=_MOST_SHOTS)
        hits, writer, rng = self._attempted.hits, self._attempted.writer, self._rng
        hits.expect(shots * (hits.rate + 0.1))
        writer.expect(shots * (hits.rate + 0.1))
        buffer = writer.new_buffer(shots)
        batch = int(_BATCH_WORDS / (hits.rate + writer.probe_rate / 4 + 1)) + 1
        for start in range(0, shots, batch):
            effects = hits.effects(hits.sizes(min(batch, shots - start), rng), rng)
            writer.write(effects, rng, buffer, shots, start)
        results, widths = writer.parts(buffer, shots), (self.num_detectors, self.num_observables)
        if not bit_packed:
            results = [
                np.unpackbits(result, axis=1, count=width, bitorder="little").view(np.bool_)
                for result, width in zip(results, widths, strict=True)
            ]
        return results[0], results[1]

    def count(self, shots: float) -> Counts:
        """Runs shots with every detector postselected. Much faster than `sample`."""
        shots = validate.count(shots, "The number of shots", most=_MOST_SHOTS)
        source, rng = self._accepted, self._rng
        chances = source.hits.size_chances()
        # Rare sizes go first, since the last one takes up the rounding errors.
        order = np.argsort(chances)
        by_size = np.zeros(len(chances), np.int64)
        by_size[order] = rng.multinomial(rng.binomial(shots, self.acceptance), chances[order])
        kept = errors = 0
        for size in range(3):
            if by_size[size] and (bulk := source.few_hits.chances(size, int(by_size[size]))):
                survivors = int(rng.binomial(by_size[size], bulk.kept))
                errors += int(rng.binomial(survivors, bulk.wrong / bulk.kept)) if survivors else 0
                kept += survivors
                by_size[size] = 0
        sizes, writer = np.arange(len(by_size), dtype=np.float64), source.writer
        source.hits.expect(float(sizes @ by_size), screened=True)
        words = sizes + 1 + sum(writer.widths) / 8
        while by_size.any():
            taken = -(-by_size // (1 + int(words @ by_size / _BATCH_WORDS)))
            by_size -= taken
            effects = source.hits.screened_effects(taken, rng)
            buffer = writer.new_buffer(len(effects))
            writer.write(effects, rng, buffer, len(effects), 0)
            fired, flipped = (part.any(axis=1) for part in writer.parts(buffer, len(effects)))
            kept += int((~fired).sum())
            errors += int((~fired & flipped).sum())
        return Counts(shots, shots - kept, errors)
