"""The points of a study: each circuit at each noise strength, as sinter tasks."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sinter
import stim

from stimtwist.decoding.method import BACKBONE, JUST_IN_TIME, Choice, has_gates
from stimtwist.decoding.user_errors import DecoderError
from stimtwist.emit.closing import closed_if_needed
from stimtwist.emit.stand_ins import s_stand_in
from stimtwist.study.experiment import Experiment, marked_detectors, packed_mask, sampler_name
from stimtwist.study.jobs import Parcel, counter_for
from stimtwist.study.postselection import Detectors, Indices, chosen_detectors, chosen_indices
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.progress import progress
from stimtwist.support.wording import command, listing, option, printable
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone
from stimtwist.text.noise import UNIFORM_MODEL, is_noisy, with_noise_strength
from stimtwist.text.t_powers import with_t_powers_spelt_out
from stimtwist.text.transport import packed

EXACT = "exact"
COMPARISONS: dict[str, Callable[[Circuit], Circuit]] = {
    "backbone": lambda circuit: backbone(with_t_powers_spelt_out(circuit)),
    "s-stand-in": s_stand_in,
}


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
            decoder=sampler_name(experiment.method),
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


def experiment_of(
    circuit: Circuit, detectors: Detectors | None, observables: Indices, choice: Choice
) -> Experiment:
    """The experiment that a user's options describe."""
    if detectors is not None:
        detectors = chosen_detectors(circuit, detectors)
    observables = chosen_indices(observables, circuit.num_observables, "observable", circuit.source)
    method = choice.method(circuit, marked_detectors(circuit).union(detectors or ()))
    return Experiment.of(circuit, detectors, observables, method)


def _decoding_notices(point: Point, choice: Choice) -> list[Notice]:
    """What the decoding of a point leaves out or assumes. They name no circuit, to be said once."""
    method, pipeline = point.experiment.method, counter_for(point.parcel).pipeline
    if method is None or pipeline is None:
        return []
    notices = list(pipeline.notices)
    if method.decoding == BACKBONE and not choice.decoding and has_gates(point.experiment.circuit):
        cause = (
            "The decoder knows only the backbone, not the Z errors that the gates make of X "
            "errors, so a single fault can defeat it and larger codes can do worse."
        )
        notices.append(Notice(cause, f"Use {option('decoding', JUST_IN_TIME)}."))
    return notices


def _sweep_notices(sweeps: Mapping[str, list[str]], noise: Sequence[float]) -> list[Notice]:
    """One for each way in which noise was added, given for the first strength."""
    others = f" Likewise for p = {listing(f'{p:g}' for p in noise[1:])}." * (len(noise) > 1)
    return [Notice(f"{listing(sources)}: {how}{others}") for how, sources in sweeps.items()]


def _notices(circuit: Circuit, has_sweep: bool) -> list[Notice]:
    notices = []
    if not has_sweep and not is_noisy(circuit):
        remedy = f"Add some with {option('noise', [0.001, 0.002])}."
        notices.append(Notice(f"{circuit.source} has no noise.", remedy))
    if not circuit.num_observables:
        cause = f"{circuit.source} has no observable, so no error can be counted."
        notices.append(Notice(cause, f"{command('annotate')} adds the missing ones."))
    return notices


def _compared(exact: Sequence[Point], model: str) -> list[Point]:
    """The same points for a Clifford version of their circuit."""
    if not has_gates(exact[0].experiment.circuit):
        raise InputError("the circuit is Clifford already.")
    points = []
    for point in exact:
        circuit = COMPARISONS[model](point.experiment.circuit)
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
    choice: Choice,
) -> Plan:
    """The points for some named circuits. Each is compiled here, so no worker can refuse it."""
    if unknown := [model for model in compare if model not in COMPARISONS]:
        raise InputError(
            f"Cannot compare with {unknown[0]!r}.", f"Choose from {listing(COMPARISONS)}."
        )
    result = Plan()
    seen = set()
    sweeps: dict[str, list[str]] = {}
    for name, circuit in circuits:
        digest = hashlib.sha256(str(packed(circuit)).encode()).hexdigest()[:8]
        if (name, digest) in seen:
            result.notices.append(Notice(f"{circuit.source} is given twice, and is sampled once."))
            continue
        seen.add((name, digest))
        result.notices += circuit.notices
        circuit, notices = closed_if_needed(circuit, decoded=choice != Choice())
        result.notices += notices + _notices(circuit, bool(noise))
        swept = {p: with_noise_strength(circuit, p) for p in noise}
        if noise:
            how = swept[noise[0]][1] + f" {UNIFORM_MODEL}" * (not is_noisy(circuit))
            sweeps.setdefault(how, []).append(circuit.source)
        noisiest = swept[max(noise)][0] if noise else circuit
        experiment = experiment_of(noisiest, detectors, observables, choice)
        exact = [] if noise else [Point(experiment, name, digest, EXACT, None)]
        for p, (noisy, _) in swept.items():
            exact.append(Point(replace(experiment, circuit=noisy), name, digest, EXACT, p))
        with progress(f"Preparing {printable(name)}", len(exact)) as bar:
            for point in exact:
                counter_for(point.parcel)
                result.notices += _decoding_notices(point, choice)
                bar.update(1)
        result.points += exact
        for model in compare:
            try:
                result.points += _compared(exact, model)
            except DecoderError:
                raise
            except InputError as refusal:
                reason = _reason(refusal)
                result.left_out.append({"circuit": name, "model": model, "reason": reason})
    result.notices = list(dict.fromkeys(_sweep_notices(sweeps, noise) + result.notices))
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
