"""The points of a study: each circuit at each noise strength, as sinter tasks."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import sinter
import stim

from stimtwist.decoding.predictor import NamedDecoder
from stimtwist.decoding.user_errors import DecoderError
from stimtwist.study.experiment import Experiment, packed_mask, sampler_name
from stimtwist.study.jobs import Parcel, counter_for
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import command, listing, option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone, s_stand_in
from stimtwist.text.instructions import NON_STIM_GATES, written
from stimtwist.text.noise import UNIFORM_MODEL, is_noisy, with_noise_strength
from stimtwist.text.t_powers import with_t_powers_spelt_out
from stimtwist.text.transport import packed

EXACT = "exact"
COMPARISONS = {"backbone": backbone, "s-stand-in": s_stand_in}

Indices: TypeAlias = str | Iterable[int]
Detectors: TypeAlias = Indices | Callable[[int, tuple[float, ...]], bool]


@dataclass(frozen=True)
class Point:
    """One row of a study. `digest` tells apart circuits of one name."""

    experiment: Experiment
    name: str
    digest: str
    model: str
    p: float | None

    @property
    def metadata(self) -> dict[str, object]:
        experiment = self.experiment
        return {
            "circuit": self.name,
            "digest": self.digest,
            "model": self.model,
            "p": self.p,
            "postselected_detectors": len(experiment.detectors),
            "postselected_observables": len(experiment.observables),
        }

    @cached_property
    def parcel(self) -> Parcel:
        circuit = self.experiment.circuit
        bare = Circuit(circuit.body, circuit.source)  # without its caches
        return Parcel.of(replace(self.experiment, circuit=bare))

    @cached_property
    def task(self) -> sinter.Task:
        experiment, circuit = self.experiment, self.experiment.circuit
        detectors, observables = circuit.num_detectors, circuit.num_observables
        # Given no model, sinter makes one, and fails where stim misreads the gates.
        stub = [f"detector D{detectors - 1}"] * bool(detectors)
        stub += [f"logical_observable L{observables - 1}"] * bool(observables)
        return sinter.Task(
            circuit=packed(circuit),
            decoder=sampler_name(experiment.decoder),
            detector_error_model=stim.DetectorErrorModel("\n".join(stub)),
            postselection_mask=packed_mask(experiment.detectors, detectors),
            postselected_observables_mask=packed_mask(experiment.observables, observables),
            json_metadata=self.metadata,
        )

    def stats(self, counts: sinter.AnonTaskStats) -> sinter.TaskStats:
        """The counts with this point's identity."""
        task = self.task
        return sinter.TaskStats(task.strong_id(), task.decoder, self.metadata, **vars(counts))


@dataclass
class Plan:
    """The points to sample, what the user should know, and the comparisons that cannot be made."""

    points: list[Point] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    left_out: list[dict[str, str]] = field(default_factory=list)


def _indices(chosen: Indices, count: int, noun: str, source: str) -> list[int]:
    if isinstance(chosen, str) and chosen in ("all", "none"):
        return list(range(count if chosen == "all" else 0))
    ranges = validate.index_ranges(chosen, noun)
    if isinstance(chosen, str) and not ranges:
        raise InputError(
            f"No {noun}s to postselect are named.", "Write 'all', 'none', or indices like 0-14,20."
        )
    for indices in ranges:
        if indices[-1] >= count:
            raise InputError(
                f"there is no {noun} {indices[-1]} to postselect.",
                f"The circuit has {plural(count, noun)}, counted from 0.",
                source=source,
            )
    return [index for indices in ranges for index in indices]


def _experiment(
    circuit: Circuit,
    detectors: Detectors | None,
    observables: Indices,
    decoder: NamedDecoder | None,
) -> Experiment:
    if callable(detectors):
        detectors = [i for i, at in enumerate(circuit.detector_coordinates()) if detectors(i, at)]
    if detectors is not None:
        detectors = _indices(detectors, circuit.num_detectors, "detector", circuit.source)
    observables = _indices(observables, circuit.num_observables, "observable", circuit.source)
    return Experiment.of(circuit, detectors, observables, decoder)


def _notices(circuit: Circuit, has_sweep: bool) -> list[Notice]:
    notices = list(circuit.notices)
    if not has_sweep and not is_noisy(circuit):
        remedy = f"Add some with {option('noise', [0.001, 0.002])}."
        notices.append(Notice(f"{circuit.source} has no noise.", remedy))
    if not circuit.num_observables:
        cause = f"{circuit.source} has no observable, so no error can be counted."
        notices.append(Notice(cause, f"{command('annotate')} adds the missing ones."))
    return notices


def _compared(exact: Sequence[Point], model: str) -> list[Point]:
    """The same points for a Clifford version of their circuit."""
    if not any(
        line.name in NON_STIM_GATES for line, _ in written(exact[0].experiment.circuit.body)
    ):
        raise InputError("the circuit is Clifford already.")
    points = []
    for point in exact:
        circuit = COMPARISONS[model](with_t_powers_spelt_out(point.experiment.circuit))
        circuit = Circuit(circuit.body, f"the {model} of {circuit.source}")
        experiment = replace(point.experiment, circuit=circuit)
        points.append(replace(point, experiment=experiment, model=model))
        counter_for(points[-1].parcel)
    return points


def _reason(refusal: InputError) -> str:
    """Why a comparison is left out. The refusal's remedy is for a circuit of the user's own."""
    return f"line {refusal.line}: {refusal.cause}" if refusal.line else refusal.cause


def plan(
    circuits: Sequence[tuple[str, Circuit]],
    *,
    noise: Sequence[float],
    compare: Sequence[str],
    detectors: Detectors | None,
    observables: Indices,
    decoder: NamedDecoder | None,
) -> Plan:
    """The points for some named circuits. Each is compiled here, so no worker can refuse it."""
    if unknown := [model for model in compare if model not in COMPARISONS]:
        raise InputError(
            f"Cannot compare with {unknown[0]!r}.", f"Choose from {listing(COMPARISONS)}."
        )
    result = Plan()
    seen = set()
    uniform_model = UNIFORM_MODEL  # spelt out only once
    for name, circuit in circuits:
        digest = hashlib.sha256(str(packed(circuit)).encode()).hexdigest()[:8]
        if (name, digest) in seen:
            result.notices.append(Notice(f"{circuit.source} is given twice, and is sampled once."))
            continue
        seen.add((name, digest))
        result.notices += _notices(circuit, bool(noise))
        experiment = _experiment(circuit, detectors, observables, decoder)
        exact = [] if noise else [Point(experiment, name, digest, EXACT, None)]
        for p in noise:
            noisy, how = with_noise_strength(circuit, p)
            exact.append(Point(replace(experiment, circuit=noisy), name, digest, EXACT, p))
            if not is_noisy(circuit):
                how, uniform_model = f"{how} {uniform_model}", "The model is as above."
            result.notices.append(Notice(f"{circuit.source}: {how}"))
        for point in exact:
            counter_for(point.parcel)
        result.points += exact
        for model in compare:
            try:
                result.points += _compared(exact, model)
            except DecoderError:
                raise
            except InputError as refusal:
                reason = _reason(refusal)
                result.left_out.append({"circuit": name, "model": model, "reason": reason})
    return result


def with_earlier_names(
    points: Sequence[Point], earlier: Mapping[str, sinter.TaskStats]
) -> list[Point]:
    """The points, each under the name that it had before its file was renamed, if any.

    sinter hashes the metadata, and with it the name, into a task's strong id.
    """
    taken = {point.task.strong_id() for point in points}

    def renamed(point: Point) -> Point:
        if point.task.strong_id() in earlier:
            return point
        for strong_id, stats in earlier.items():
            if strong_id in taken or not isinstance(stats.json_metadata, dict):
                continue
            old = replace(point, name=str(stats.json_metadata.get("circuit")))
            if old.metadata == stats.json_metadata and old.task.strong_id() == strong_id:
                taken.add(strong_id)
                return old
        return point

    return [renamed(point) for point in points]
