"""Discard rates and logical error rates, through sinter or in a study of our own."""

from __future__ import annotations

import html
import numbers
import os
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

from stimtwist.api.study_json import CrossingJson, RowJson, StudyJson
from stimtwist.study.crossings import Crossing, crossings
from stimtwist.study.rates import CONFIDENCE, Row, rate
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import option
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.view.plot import plot_format, save_figure, study_figure
from stimtwist.view.table import table

if TYPE_CHECKING:
    import sinter
    from matplotlib.figure import Figure

    from stimtwist.study.collect import Tally
    from stimtwist.study.postselection import Detectors, Indices
    from stimtwist.study.tasks import Plan

Circuits: TypeAlias = CircuitLike | Iterable[CircuitLike] | Mapping[str, CircuitLike]

_MOST_SHOTS = 10**18


class Study:
    """The result of `run_study`. It prints as a table.

    Attributes:
        rows: One for each circuit, model and noise strength, with `shots`, `discards`, `errors`,
            `discard_rate` and `error_rate`. A rate has a `value`, a `low` and a `high`.
            With `gap`, a row's `gaps` give `kept` and `errors` for each cut on the gap.
        left_out: The comparisons that could not be made: `circuit`, `model` and `reason`.
        notices: How noise was added, and whatever else a reader of the rates should know.
        seed: The seed, drawn at random if none was given.
    """

    def __init__(
        self, rows: list[Row], left_out: list[dict[str, str]], notices: list[Notice], seed: int
    ) -> None:
        self.rows, self.left_out, self.notices, self.seed = rows, left_out, notices, seed

    @property
    def crossings(self) -> list[Crossing]:
        """Where the error rate of each circuit crosses that of the next larger one, in a sweep."""
        return crossings(self.rows)

    def __str__(self) -> str:
        return table(self.rows, self.left_out)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def to_json(self) -> StudyJson:
        """What `stimtwist study --json` prints."""
        rows = [asdict(row) for row in self.rows]
        for row in rows:
            for key in ("discard_rate", "error_rate"):
                row[key] = row[key] and row[key]._asdict()
            row["gaps"] = [
                {**cut, "error_rate": cut["error_rate"]._asdict()} for cut in row["gaps"]
            ]
        return {
            "rows": cast(list[RowJson], rows),
            "crossings": [cast(CrossingJson, asdict(each)) for each in self.crossings],
            "left_out": self.left_out,
            "notices": list(map(str, self.notices)),
            "confidence": CONFIDENCE,
            "seed": self.seed,
        }

    def plot(self) -> Figure:
        """A matplotlib figure of the rates against the noise strength, and of the gaps."""
        return study_figure(self.rows)


class StudyInterrupted(KeyboardInterrupt):
    """Ctrl-C during a study. `study` holds the shots so far."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.study = study


def _named(circuits: Circuits, max_operations: float) -> list[tuple[str, Circuit]]:
    import stim

    if isinstance(circuits, Mapping):
        named = [(str(name), load(each, max_operations)) for name, each in circuits.items()]
        named = [(name, Circuit(each.body, name, each.notices)) for name, each in named]
    else:
        if isinstance(circuits, str | stim.Circuit) or not isinstance(circuits, Iterable):
            circuits = [circuits]
        loaded = [load(each, max_operations) for each in circuits]
        named = [(Path(each.source).name.removesuffix(".stim"), each) for each in loaded]
    if not named:
        raise InputError("There is no circuit to study.", "Give at least one.")
    return named


def noise_strengths(noise: float | Iterable[float] | None) -> list[float]:
    """The strengths of a sweep, checked and without repeats."""
    if noise is None:
        return []
    given = [noise] if isinstance(noise, numbers.Real) else validate.items(noise, "The noise")
    if not given:
        raise InputError(
            "The list of noise strengths is empty.",
            f"Give some, as in {option('noise', [0.001, 0.002])}.",
        )
    strengths = [validate.number(p, "A noise strength", 0, 1) for p in given]
    # Arithmetic such as 3 * 1e-4 must name the same task as the number typed out.
    return list(dict.fromkeys(float(f"{abs(p):.14g}") for p in strengths))


def _plan(
    circuits: Circuits,
    noise: float | Iterable[float] | None,
    compare: str | Iterable[str],
    postselect: Detectors | None,
    postselect_observables: Indices,
    decoder: str | None,
    custom_decoders: Mapping[str, sinter.Decoder] | None,
    decoding: str | None,
    gap: bool,
    max_operations: float,
) -> Plan:
    from stimtwist.decoding.method import Choice
    from stimtwist.study.tasks import plan

    models = compare.split(",") if isinstance(compare, str) else validate.items(compare, "compare")
    return plan(
        noise=noise_strengths(noise),
        compare=list(dict.fromkeys(str(model).strip().lower() for model in models)),
        detectors=postselect,
        observables=postselect_observables,
        choice=Choice.of(decoder, custom_decoders, decoding, gap),
        circuits=_named(circuits, max_operations),
    )


def sinter_decoders(
    custom_decoders: Mapping[str, sinter.Decoder] | None = None,
) -> dict[str, sinter.Sampler]:
    """The exact sampler, for the `custom_decoders` of `sinter.collect`.

    "stimtwist" postselects every detector. "stimtwist+pymatching", and likewise for each of
    sinter's decoders and "tesseract", postselects those in a task's mask and decodes the rest. It
    uses the error model of the circuit without its non-Clifford gates, or the gate-aware one if
    there is none; never the task's own. Each name also exists with "+gate-aware" or
    "+just-in-time" added, and then with "+gap".

    Args:
        custom_decoders: More decoders by name, each of which adds "stimtwist+NAME".

    >>> "stimtwist+pymatching" in sinter_decoders()
    True
    """
    from stimtwist.study.sinter_plugin import samplers

    return samplers(custom_decoders)


def sinter_tasks(
    circuits: Circuits,
    *,
    noise: float | Iterable[float] | None = None,
    compare: str | Iterable[str] = (),
    postselect: Detectors | None = None,
    postselect_observables: Indices = (),
    decoder: str | None = None,
    decoding: str | None = None,
    gap: bool = False,
    custom_decoders: Mapping[str, sinter.Decoder] | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> list[sinter.Task]:
    """Tasks for `sinter.collect(custom_decoders=sinter_decoders())`.

    Args:
        circuits: A circuit or a path, a list of them, or a dict from names to them. One whose
            gates make an observable random is closed by their ideal inverse.
        noise: Strengths to sweep. A noiseless circuit gets a uniform model, and a noisy one has
            its probabilities scaled. By default each circuit keeps its own noise.
        compare: "backbone", "s-stand-in" or both, as further tasks.
        postselect: The detectors that discard a shot: indices, "all", "none", "x-type", "z-type",
            "4-coordinates", "ticks=A:B", a list of those, or a function of a detector's index and
            coordinates. By default all, or none when decoding. Detectors marked as postselected
            are always added.
        postselect_observables: The observables that discard a shot when predicted wrongly.
        decoder: The name of a decoder for the other detectors, such as "pymatching" or "tesseract".
            With `decoding` or `gap` alone, it is the first of those that suits the circuit.
        decoding: What the decoder knows. "backbone" ignores the non-Clifford gates, "gate-aware"
            models what they do to errors, and "just-in-time" also corrects X errors before each
            gate. By default "backbone" if that has an error model and `gap` is not set.
        gap: Whether to count each kept shot's complementary gap.
        custom_decoders: More decoders by name. Give the same to `sinter_decoders`.
        max_operations: The size limit of a circuit after unrolling.

    Raises:
        InputError: If a circuit, or a comparison, cannot be sampled exactly.

    >>> [task] = sinter_tasks({"idle": "R 0\\nM 0\\nDETECTOR rec[-1]"}, noise=1e-3)
    >>> task.decoder, task.json_metadata["circuit"], task.json_metadata["p"]
    ('stimtwist', 'idle', 0.001)
    """
    from stimtwist.study.jobs import forget_counters

    rules = postselect, postselect_observables, decoder, custom_decoders, decoding, gap
    try:
        plan = _plan(circuits, noise, compare, *rules, max_operations)
    finally:
        forget_counters()
    if plan.left_out:
        cause = "The {model} of {circuit} cannot be sampled: {reason}".format_map(plan.left_out[0])
        raise InputError(cause, f"Leave it out of {option('compare')}.")
    return [point.task for point in plan.points]


def _row(name: str, tally: Tally) -> Row:
    from stimtwist.study.experiment import UNDECODABLE
    from stimtwist.study.gap_counts import gap_cuts

    point, total = tally.point, tally.total
    experiment = point.experiment
    can_fail = experiment.circuit.num_observables > len(experiment.observables)
    return Row(
        circuit=name,
        digest=point.digest,
        model=point.model,
        p=point.p,
        decoder=point.task.decoder,
        strong_id=point.task.strong_id(),
        shots=total.shots,
        discards=total.discards,
        errors=total.errors,
        undecodable=total.custom_counts[UNDECODABLE],
        seconds=total.seconds,
        discard_rate=rate(total.discards, total.shots),
        error_rate=rate(total.errors, total.shots - total.discards) if can_fail else None,
        decoding=experiment.method.decoding if experiment.method else None,
        gaps=gap_cuts(total.custom_counts, total.shots) if can_fail else (),
        detectors=experiment.circuit.num_detectors,
    )


def run_study(
    circuits: Circuits,
    *,
    max_shots: float,
    max_errors: float | None = None,
    noise: float | Iterable[float] | None = None,
    compare: str | Iterable[str] = (),
    postselect: Detectors | None = None,
    postselect_observables: Indices = (),
    decoder: str | None = None,
    decoding: str | None = None,
    gap: bool = False,
    custom_decoders: Mapping[str, sinter.Decoder] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    csv: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    on_notice: Callable[[Notice], None] | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Study:
    """Measures discard rates and logical error rates. See `sinter_tasks` for the other arguments.

    Args:
        max_shots: Where each row stops, counting discarded shots and those already in the CSV.
            Like `max_errors`, it is a whole number that may be written like 1e6.
        max_errors: A row also stops soon after this many errors.
        seed: Fixes the counts, whatever the workers, for one version of stimtwist.
        workers: How many processes sample; by default this one alone. With more, a script must
            make the call under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then sample instead.
        csv: A file in sinter's format to resume from and to append to.
        plot: A .png, .svg or .pdf file to draw the rates into.
        on_notice: Called with each notice as it arises.

    >>> flips = "R 0\\nX_ERROR(1) 0\\nM 0\\nDETECTOR rec[-1]"
    >>> run_study(flips, max_shots=100).rows[0].discards
    100
    """
    import sinter

    from stimtwist.study.collect import Tally, collect
    from stimtwist.study.csv_layout import CUSTOM_COUNTS
    from stimtwist.study.csv_log import open_log
    from stimtwist.study.jobs import forget_counters
    from stimtwist.study.tasks import with_earlier_names
    from stimtwist.study.workers import open_workers

    max_shots = validate.count(max_shots, "The number of shots", 1, _MOST_SHOTS)
    if max_errors is not None:
        max_errors = validate.count(max_errors, "The number of errors", 1)
    seed = secrets.randbits(52) if seed is None else validate.count(seed, "The seed")
    if plot is not None:
        plot_format(plot)
        if csv is not None and os.path.realpath(csv) == os.path.realpath(plot):
            raise InputError(
                "the plot would replace the CSV.", "Give them different names.", source=str(plot)
            )
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        if on_notice is not None:
            on_notice(notice)

    unopened_pool = open_workers(workers, scheduler, notify)
    with ExitStack() as stack:
        stack.callback(forget_counters)
        rules = postselect, postselect_observables, decoder, custom_decoders, decoding, gap
        plan = _plan(circuits, noise, compare, *rules, max_operations)
        for notice in plan.notices:
            notify(notice)
        pool = stack.enter_context(unopened_pool)
        log = None if csv is None else stack.enter_context(open_log(csv))
        earlier = log.earlier if log else {}
        if log and log.was_torn:
            notify(Notice(f"{csv}: removed an unfinished last row. Its shots are sampled again."))
        if log and plan.points[0].experiment.method and CUSTOM_COUNTS not in log.layout.columns:
            remedy = f"To keep it, add a column {CUSTOM_COUNTS} to the header."
            if gap:
                raise InputError(
                    "there is no place for the count of gaps.", remedy, source=str(csv)
                )
            notify(Notice(f"{csv} has no place for the number of undecodable shots.", remedy))
        tallies = []
        for point in with_earlier_names(plan.points, earlier):
            stats = earlier.get(point.task.strong_id())
            so_far = stats.to_anon_stats() if stats else sinter.AnonTaskStats()
            tallies.append(
                Tally(point, so_far, seed=seed, max_shots=max_shots, max_errors=max_errors)
            )
        if resumed := sum(tally.total.shots for tally in tallies):
            notify(Notice(f"{csv}: resuming from {resumed:,} shots."))

        def result() -> Study:
            rows = [_row(point.name, t) for point, t in zip(plan.points, tallies, strict=True)]
            return Study(rows, plan.left_out, notices, seed)

        def drawn(study: Study) -> Study:
            if plot is not None:
                save_figure(study.plot(), plot)
            return study

        try:
            collect(tallies, pool, log.append if log else lambda rows: None)
        except KeyboardInterrupt:
            raise StudyInterrupted(drawn(result())) from None
    return drawn(result())
