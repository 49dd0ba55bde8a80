"""From faults to a prediction: frames, the flips that the gates leave, heralds, decoding, gaps."""

from collections.abc import Callable, Iterable, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stimtwist.decoding.backbone import backbone_model
from stimtwist.decoding.effects import (
    Effects,
    distinct,
    empty_rows,
    unpacked_rows,
    z_type_detectors,
)
from stimtwist.decoding.error_model import Error, ErrorModel, Flips, not_matchable
from stimtwist.decoding.frames import Frames, Stage, closing_probes
from stimtwist.decoding.gaps import Gaps, has_odd_loop
from stimtwist.decoding.gate_aware import GateAwareModel, gate_aware_model
from stimtwist.decoding.heralds import Heralds
from stimtwist.decoding.method import BACKBONE, JUST_IN_TIME, Method
from stimtwist.decoding.names import CORRELATED_MATCHER, MATCHER, decoder_named, hypergraph_advice
from stimtwist.decoding.predictor import Predictor
from stimtwist.emit.closing import copy_checks
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import option


class Decoded(NamedTuple):
    """A `Prediction`, and each shot's gap in decibels if gaps were asked for."""

    flips: np.ndarray
    discarded: np.ndarray
    failed: np.ndarray
    gaps: np.ndarray | None


def _with_rare_edges(model: ErrorModel, possible: Iterable[Flips]) -> ErrorModel:
    """Also with those of these flips that are edges, as errors that take two faults."""
    rare = max(min((error.probability for error in model.errors), default=1e-3) ** 2, 1e-30)
    added = [Error(rare, (flips,)) for flips in possible if 0 < len(model.detectors(flips)) <= 2]
    return replace(model, errors=model.errors + added)


class Pipeline:
    """One method of decoding, compiled for one circuit.

    Attributes:
        frames: None if no gate gets a frame.
        notices: What limits the decoding.
    """

    def __init__(
        self,
        faults: SparseModel,
        method: Method,
        postselected: Set[int] = frozenset(),
        *,
        heralding: bool = True,
        causal: bool = False,
    ) -> None:
        """With `causal`, even the ideal closing gates take their frames from earlier records."""
        self._faults, self._method, self._postselected = faults, method, postselected
        self._source = faults.graph.circuit.source
        named = method.decoder
        if method.gap and named.is_correlated:
            raise InputError(
                f"{named.name} changes its weights with each matching, so it gives no gap.",
                f"Use {option('decoder', MATCHER)}.",
            )
        self.frames: Frames | None = None
        self.notices: list[Notice] = []
        # The checks of a closing's copies are no part of the real experiment.
        checks = [d for group in copy_checks(faults.graph.circuit).values() for d in group]
        self._is_shown = ~np.isin(np.arange(faults.flip_count), checks)
        self._heralds: tuple[Heralds, Stage] | None = None
        self._gaps: Gaps | None = None
        self._closing_gaps: Callable[[Rows], np.ndarray] | None = None
        if method.decoding == BACKBONE:
            dem = backbone_model(faults.graph.circuit, set(checks))
            if named.is_matcher or method.gap:
                model = ErrorModel.of(dem)
                self._require_edges(model)
            if named.is_matcher and method.gap:
                model = model.given_silent(postselected).as_graph()
                dem = model.to_stim()
        else:
            model = self._model_with_gates(heralding, causal)
            loops = (has_odd_loop(model, k, postselected) for k in range(faults.num_observables))
            if method.gap and self._heralds and any(loops):
                self._heralds = None  # `Pairings` has the same weights for all shots.
                model = self._model_with_gates(False, causal)
                self.notices.append(Notice("With gaps, this circuit is decoded without heralds."))
            dem = model.to_stim()
        decoder = decoder_named(CORRELATED_MATCHER) if self._heralds else named
        self._predictor = Predictor(dem, decoder, self._source)
        if method.gap:
            observables = range(faults.num_observables)
            self._gaps = Gaps(model, observables, postselected, named, self._source)
            self.notices += self._gaps.notices
            self._closing_gaps = self.frames and self._gaps_of_closing(self.frames)

    def _require_edges(self, model: ErrorModel | GateAwareModel) -> None:
        named = self._method.decoder
        if named.is_matcher and (wide := model.hyperedge(self._postselected)):
            raise not_matchable(named.name, wide, self._source)

    def _shown(self, flips: Rows) -> Rows:
        """Without the detectors that the final decoder does not read."""
        return flips if self._is_shown.all() else flips.where(self._is_shown[flips.entries])

    def _hide_idle_graph(self) -> None:
        """Plain matching can skip the Z-type detectors if their edges flip no observable."""
        faults = self._faults
        z_type = z_type_detectors(faults)[0]
        detectors, observables = faults.flips.split(faults.num_detectors)
        x_type = detectors.where(~np.isin(detectors.entries, z_type))
        if not observables.lengths[(detectors.lengths > 0) & (x_type.lengths == 0)].any():
            self._is_shown[np.setdiff1d(z_type, list(self._postselected))] = False

    def _frames_for(self, effects: Effects, causal: bool) -> Frames | None:
        """The frames of all gates just in time, or else of the closing ones."""
        faults, method = self._faults, self._method
        probes = np.arange(len(faults.probes), dtype=np.int64)
        closing = probes[:0] if causal or not len(probes) else closing_probes(faults)
        probes = probes if method.decoding == JUST_IN_TIME else closing
        if not len(probes):
            return None
        frames = Frames(faults, effects, probes, closing, method.decoder, self._postselected)
        if frames.stages and len(closing):
            cause = "The noiseless gates at the end take their frames from the final decoding."
            self.notices.append(Notice(cause))
        return frames if frames.stages else None

    def _model_with_gates(self, heralding: bool, causal: bool) -> ErrorModel:
        faults, named = self._faults, self._method.decoder
        effects = Effects.of(faults)
        self.frames = frames = self._frames_for(effects, causal)
        if named.is_pymatching and not named.is_correlated:
            self._hide_idle_graph()
        hindsight = None
        if frames:
            if heralding and named.is_pymatching and self._method.decoding == JUST_IN_TIME:
                # The heralds cover all that hindsight knows, so the model holds only the rest.
                hindsight = frames.hindsight()
            effects = frames.applied_to(effects, hindsight)
        model = gate_aware_model(faults, effects.showing(self._is_shown))
        if not named.is_matcher:
            return model.errors
        self._require_edges(model)
        if model.awkward(self._postselected) or (frames and frames.has_made_up_edges):
            cause = (
                f"Some single errors flip more than two detectors, and {named.name} takes each for "
                "several, so it may correct fewer faults than the code could."
            )
            self.notices.append(Notice(cause, f"Use {hypergraph_advice()}."))
        # Two faults together can leave a kick that neither leaves alone.
        errors = _with_rare_edges(model.errors.given_silent(self._postselected), model.kicks)
        if frames and hindsight:
            directions = faults.leftovers.spaces(frames.single_mistakes(hindsight)).directions
            errors = _with_rare_edges(errors, map(frozenset, distinct(directions)[0]))
        graph = errors.as_graph()
        errors = errors.without_hyperedges() if named.is_correlated else graph
        if hindsight is None:
            return errors
        reach = frozenset().union(*model.kicks)
        erasable = [edge for _, (edge,) in graph.errors if graph.detectors(edge) and edge <= reach]
        heralds = Heralds(faults, errors, erasable)
        self._heralds = heralds, hindsight
        return heralds.model

    def _gaps_of_closing(self, frames: Frames) -> Callable[[Rows], np.ndarray] | None:
        """The gaps of the closing gates' logical bits. A wrong frame there is a logical X error."""
        faults, stage = self._faults, frames.stages[-1]
        count, closing = stage.model.num_detectors, set(closing_probes(faults).tolist())
        # A Z on a logical bit flips observables, and no detector. Equal kicks mean equal bits.
        logical = {
            tuple(kick): k
            for k, kick in enumerate(faults.probes.kicks.take(stage.probes))
            if stage.probes[k] in closing and kick and kick[0] >= faults.num_detectors
        }
        if not logical:
            return None
        # X errors among postselected detectors may be harmless, and are for the main gap to judge.
        postselected = frames.among_detectors(self._postselected)
        postselected = frozenset(position for position in postselected if position < count)
        errors = [error for error in stage.model.errors if postselected.isdisjoint(error.flips)]
        model = replace(stage.model, errors=errors)
        gaps = Gaps(model, logical.values(), postselected, self._method.decoder, self._source)
        self.notices += gaps.notices

        def of(flips: Rows) -> np.ndarray:
            events = frames.syndromes(flips).packed(count)
            return gaps.of(events, stage.predictor.predict(events).flips)

        return of

    def frames_of(self, flips: Rows) -> Rows:
        """For each shot, the probes whose frames are set. Only Z-type detectors are read."""
        if self.frames is None:
            return empty_rows(len(flips))
        return self.frames.of(self.frames.syndromes(flips))

    def decode(self, flips: Rows, frames: Rows) -> Decoded:
        """Decodes shots that ran under these frames. Flips of observables are not read."""
        known = None
        if self._heralds and self.frames:
            heralds, hindsight = self._heralds
            mistakes = hindsight.frames(self.frames.syndromes(flips)) ^ frames
            events, known = heralds.events(self._shown(flips), mistakes)
        else:
            events = self._shown(flips).packed(self._faults.num_detectors)
        predicted, discarded, failed = self._predictor.predict(events)
        gaps = None
        if self._gaps:
            gaps = np.where(failed, 0, self._gaps.of(events, predicted.astype(np.uint8)))
            if self._closing_gaps:
                gaps = np.minimum(gaps, self._closing_gaps(flips))
        return Decoded(predicted if known is None else predicted ^ known, discarded, failed, gaps)

    def decode_packed(self, events: np.ndarray) -> Decoded:
        """Decodes bit-packed detection events, from shots that ran under this method's frames."""
        flips = unpacked_rows(events)
        return self.decode(flips, self.frames_of(flips))
