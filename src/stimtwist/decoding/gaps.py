"""Complementary gaps: how much heavier the best explanation is with an observable flipped."""

import math
from collections.abc import Callable, Iterable, Set

import numpy as np

from stimtwist.decoding.error_model import Error, ErrorModel, Flips
from stimtwist.decoding.names import NamedDecoder, hypergraph_advice
from stimtwist.decoding.pairings import MOST_EVENTS, Pairings, is_within_reach
from stimtwist.decoding.predictor import Predictor
from stimtwist.support.errors import InputError, Notice

LARGEST_GAP = 999  # in decibels; also that of a shot with no other explanation
_DECIBELS = 10 / math.log(10)
_NEVER = 1e-150  # the chance of an error that stands in where nothing else explains the events
_BITS_AT_ONCE = 1 << 24

_Weigher = Callable[[np.ndarray], np.ndarray]


def _sides(model: ErrorModel, flip: int, postselected: Set[int]) -> tuple[set[int], set[Flips]]:
    """Detectors to add to an observable so that only edges to the boundary flip it.

    Also the edges for which that fails, because they close a loop that flips the observable.
    Edges at postselected detectors come last, so that they are the ones to fail.
    """
    chances = model.chances_of_parts()
    inner = [edge for edge in chances if len(model.detectors(edge)) == 2]
    inner.sort(key=lambda edge: (not postselected.isdisjoint(edge), -chances[edge]))
    groups = [[detector] for detector in range(model.num_detectors)]
    added: set[int] = set()
    failed = set()
    for edge in inner:
        small, large = sorted((groups[end] for end in model.detectors(edge)), key=len)
        is_odd = (len(edge & added) + (flip in edge)) % 2
        if small is not large:
            if is_odd:
                added.symmetric_difference_update(small)
            large += small
            for detector in small:
                groups[detector] = large
        elif is_odd:
            failed.add(edge)
    return added, failed


def has_odd_loop(graph: ErrorModel, observable: int, postselected: Set[int]) -> bool:
    """Whether a loop of edges that avoids the boundary and the postselected detectors flips it."""
    failed = _sides(graph, graph.num_detectors + observable, postselected)[1]
    return any(map(postselected.isdisjoint, failed))


def _matching_weights(model: ErrorModel) -> _Weigher:
    import pymatching

    # Errors of several parts are the heralds, which act through correlations.
    heralded = any(len(error.parts) > 1 for error in model.errors)
    matching = pymatching.Matching.from_detector_error_model(
        model.to_stim(), enable_correlations=heralded
    )
    return lambda events: matching.decode_batch(
        events, return_weights=True, bit_packed_shots=True, enable_correlations=heralded
    )[1]


def _chosen_weights(model: ErrorModel, named: NamedDecoder, source: str) -> _Weigher:
    """With an observable for each error, any decoder tells which errors it chose."""
    from scipy.sparse import csr_array

    count = model.num_detectors
    chances = model.chances_of_parts()
    errors = [Error(p, (part | {count + k},)) for k, (part, p) in enumerate(chances.items())]
    predictor = Predictor(ErrorModel(count, len(errors), errors).to_stim(), named, source)
    odds = np.clip(list(chances.values()), _NEVER, 1 - 1e-15)
    weights = np.log((1 - odds) / odds)
    rows, columns = np.array([(k, d) for k, part in enumerate(chances) for d in part]).T
    checks = csr_array((np.ones(len(rows), np.uint8), (rows, columns)), (len(errors), count))

    def weigh(events: np.ndarray) -> np.ndarray:
        chosen = csr_array(np.unpackbits(predictor.predict(events).flips, 1, len(errors), "little"))
        fired = np.packbits((chosen @ checks).toarray() & 1, 1, "little")
        return np.where((fired == events).all(axis=1), chosen @ weights, -math.log(_NEVER) * count)

    step = max(1, _BITS_AT_ONCE // len(errors))
    return lambda events: np.concatenate(
        [weigh(events[start : start + step]) for start in range(0, len(events), step)]
    )


class _Complement:
    """The model with one observable as a last detector, which can then be set either way."""

    def __init__(
        self,
        model: ErrorModel,
        observable: int,
        postselected: Set[int],
        named: NamedDecoder,
        source: str,
    ) -> None:
        self._count = count = model.num_detectors
        flip = count + observable
        added, failed = _sides(model, flip, postselected) if named.is_matcher else (set(), set())

        def forced(part: Flips) -> Flips:
            is_odd = (len(part & added) + (flip in part)) % 2
            return model.detectors(part) | {count} if is_odd else model.detectors(part)

        errors = []
        for error in model.errors:
            parts = error.parts if named.is_matcher else (error.flips,)
            if kept := tuple(filter(None, (forced(p) for p in parts if p not in failed))):
                errors.append(Error(error.probability, kept))
        last_resorts = range(0 if named.is_matcher else count, count + 1)
        errors += [Error(_NEVER, (frozenset([detector]),)) for detector in last_resorts]
        checked = ErrorModel(count + 1, 0, errors)
        self._weigh = (
            _matching_weights(checked)
            if named.is_pymatching
            else _chosen_weights(checked, named, source)
        )
        self._added = np.packbits(np.isin(np.arange(count), list(added)), bitorder="little")

    def excess(self, events: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The weight with the observable opposite to its prediction, less that with it."""
        shift = np.bitwise_xor.reduce(events & self._added, axis=1)
        value = predicted ^ (np.unpackbits(shift[:, None], axis=1).sum(axis=1, dtype=np.uint8) & 1)
        byte, bit = divmod(self._count, 8)
        longer = np.zeros((len(events), byte + 1), np.uint8)
        longer[:, : events.shape[1]] = events
        longer[:, byte] |= value << bit
        agreeing = self._weigh(longer)
        longer[:, byte] ^= 1 << bit
        return self._weigh(longer) - agreeing


class Gaps:
    """The least gap over some observables. A matcher needs the model as a graph."""

    def __init__(
        self,
        model: ErrorModel,
        observables: Iterable[int],
        postselected: Set[int],
        named: NamedDecoder,
        source: str,
    ) -> None:
        self._complements: dict[int, _Complement | Pairings] = {}
        self.notices: list[Notice] = []
        for k in observables:
            if not (named.is_matcher and has_odd_loop(model, k, postselected)):
                self._complements[k] = _Complement(model, k, postselected, named, source)
                continue
            cause = "loop of errors that reaches no boundary, as on a torus, changes the answer"
            if not is_within_reach(model, model.num_detectors + k):
                raise InputError(
                    f"matching gives no gap here: a {cause}, and shots have too many detection "
                    "events to try all their pairings.",
                    f"Lower the noise or the size, or use {hypergraph_advice()}.",
                    source=source,
                )
            self._complements[k] = Pairings(model, model.num_detectors + k)
            limit = f"a shot with more than {MOST_EVENTS} events in one matching graph gets gap 0"
            self.notices = [Notice(f"A {cause}. So gaps come from all pairings, and {limit}.")]

    def of(self, events: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The gap of each shot in whole decibels. Events and predictions are bit-packed."""
        gaps = np.full(len(events), float(LARGEST_GAP))
        for k, complement in self._complements.items() if len(events) else ():
            excess = complement.excess(events, predicted[:, k // 8] >> k % 8 & 1)
            gaps = np.minimum(gaps, _DECIBELS * excess)
        return np.rint(np.maximum(gaps, 0)).astype(np.int64)
