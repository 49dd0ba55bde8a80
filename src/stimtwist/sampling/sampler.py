"""Exact samples of a noisy third-level circuit, at any number of non-Clifford gates."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from stimtwist.faults import quadratic
from stimtwist.faults.model import FaultModel, hashes_of, model_of
from stimtwist.faults.quadratic import BASIS_WORDS, DETECTOR_WORDS, FLIP_WORDS, WORD
from stimtwist.sampling.draws import RANDOM_BITS, Hits, draw_faults
from stimtwist.support import validate
from stimtwist.support.jit import run
from stimtwist.text.circuit import Circuit

_BATCH_WORDS = 1 << 20  # bounds the arrays of one batch
_STEPS_PER_HIT = 20
_MOST_SHOTS = 2**63 - 1

_Bits = NDArray[np.bool_]
_Bytes = NDArray[np.uint8]


class Counts(NamedTuple):
    """Attempted shots, those with a detector fired, and the others with an observable flipped."""

    shots: int
    discards: int
    errors: int


class _Shots:
    """Shots of one circuit. `coins` are the effects of random outcomes, each 1 half of the time."""

    def __init__(self, model: FaultModel, coins: list[int], rng: np.random.Generator) -> None:
        channels = [(channel.probabilities, channel.effects) for channel in model.channels]
        self.hits = Hits(channels + [([0.5], [coin]) for coin in coins])
        self._form, self._rng = model.form, rng
        self._effects = quadratic.packed_sparsely(self.hits.effects)
        self._hashes = hashes_of(map(model.syndrome, self.hits.effects))
        self._table, self._shift = self.hits.alias_table(self._hashes)
        self._steps = 0.0  # The work of all calls so far decides when the loops are compiled.

    def _run(self, loop: Callable[..., Any], *args: Any, steps: float) -> Any:
        self._steps += steps + sum(arg.size for arg in args if isinstance(arg, np.ndarray))
        return run(loop, *args, work=self._steps, label="sampling")

    def expect(self, hits: float) -> None:
        """Announces work, so that a long job is compiled from its first batch on."""
        self._steps += _STEPS_PER_HIT * hits

    def flips(self, sizes: np.ndarray, *, screened: bool) -> np.ndarray:
        """The flips of shots with these numbers of hits.

        With `screened`, shots that are sure to fire a detector are left out.
        """
        randoms = self._rng.bit_generator.random_raw(int(sizes.sum()))
        randoms >>= np.uint64(64 - RANDOM_BITS)
        starts, members, count = self._run(
            draw_faults,
            *(self._table, self._shift, self.hits.channel_count, sizes, randoms.view(np.int64)),
            int(self.hits.effects[0] != 0),
            int(self._hashes[0]) if screened else -1,
            steps=0,
        )
        sets = (starts[: count + 1], members[: starts[count]])
        coins = self._rng.integers(
            1 << WORD, size=count * int(self._form[BASIS_WORDS]), dtype=np.int64
        )
        steps = _STEPS_PER_HIT * len(sets[1]) * int(self._form[BASIS_WORDS])
        flips = self._run(
            quadratic.sample_sets, self._form, self._effects, *sets, coins, steps=steps
        )
        return flips.reshape(count, int(self._form[FLIP_WORDS]))

    @cached_property
    def few_hit_chances(self) -> list[tuple[float, float]]:
        """For shots with no hit and with one: the chances to be kept, and kept with an error."""
        unseen = np.flatnonzero(self._hashes[1:] == self._hashes[0]) + 1
        members = np.concatenate(
            [[0], np.column_stack([0 * unseen, unseen]).ravel()], dtype=np.int64
        )
        starts = np.concatenate([[0], np.arange(1, len(members) + 1, 2, dtype=np.int64)])
        silent, clean = self._run(
            quadratic.weigh_sets,
            self._form,
            self._effects,
            starts,
            members,
            steps=100 * len(starts),
        )
        kept = np.where(silent == quadratic.SEEN, 0.0, 0.5**silent)
        wrong = np.array(list(map(quadratic.error_chance, silent.tolist(), clean.tolist())))
        rates = np.bincount(self.hits.numbers, self.hits.rates, len(self._hashes))
        shares = rates[unseen] / (self.hits.rate or 1)
        return [(kept[0], wrong[0]), (float(shares @ kept[1:]), float(shares @ wrong[1:]))]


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
        self._model = model_of(circuit)
        self.num_detectors: int = circuit.num_detectors
        self.num_observables: int = circuit.num_observables
        self.acceptance: float = 0.5 ** len(self._model.coins)
        self._detector_words = int(self._model.form[DETECTOR_WORDS])
        self._shot_words = int(self._model.form[FLIP_WORDS] + self._model.form[BASIS_WORDS]) + 1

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
        return _Shots(self._model, [], self._rng)

    @cached_property
    def _attempted(self) -> _Shots:
        """Shots with any outcomes."""
        coins = self._model.coins
        return _Shots(self._model, coins, self._rng) if coins else self._accepted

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
        source = self._attempted
        source.expect(shots * (source.hits.rate + 0.1))
        widths = (self.num_detectors, self.num_observables)
        results = [np.empty((shots, -(-width // 8)), np.uint8) for width in widths]
        batch = int(_BATCH_WORDS / (source.hits.rate + self._shot_words)) + 1
        for start in range(0, shots, batch):
            sizes = self._rng.poisson(source.hits.rate, min(batch, shots - start))
            flips = source.flips(sizes, screened=False)
            for result, part in zip(results, np.hsplit(flips, [self._detector_words]), strict=True):
                result[start : start + batch] = quadratic.as_bytes(part)[:, : result.shape[1]]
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
        source.expect(float(np.arange(2.0, len(by_size)) @ by_size[2:]))
        kept = errors = 0
        for count, (keeping, erring) in zip(by_size, source.few_hit_chances, strict=False):
            survivors = int(rng.binomial(count, min(keeping, 1.0)))
            kept += survivors
            errors += int(rng.binomial(survivors, min(erring / keeping, 1.0))) if survivors else 0
        by_size[:2] = 0
        sizes = np.arange(len(by_size), dtype=np.int64)
        while by_size.any():
            batches = 1 + int((sizes + float(self._shot_words)) @ by_size / _BATCH_WORDS)
            taken = -(-by_size // batches)
            by_size -= taken
            flips = source.flips(np.repeat(sizes, taken), screened=True)
            silent = ~flips[:, : self._detector_words].any(axis=1)
            kept += int(silent.sum())
            errors += int((silent & flips[:, self._detector_words :].any(axis=1)).sum())
        return Counts(shots, shots - kept, errors)
