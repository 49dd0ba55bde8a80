"""Reads which detectors and observables a study postselects."""

import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

from stimtwist.graph.basis_choice import Lowerer
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import plural, shown
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import lookback, measurement_count

Indices: TypeAlias = str | Iterable[int]
Detectors: TypeAlias = str | Iterable[int | str] | Callable[[int, tuple[float, ...]], bool]

FORMS = "all, none, x-type, z-type, 4-coordinates, ticks=A:B and indices like 0-14,20"


def chosen_indices(chosen: Indices, count: int, noun: str, source: str) -> list[int]:
    """'all', 'none', or indices below `count`. `noun` is "detector" or "observable"."""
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


def chosen_detectors(circuit: Circuit, chosen: Detectors) -> list[int]:
    """The detectors that a predicate accepts, or that any of a list of FORMS names.

    `x-type` detectors come from X-basis checks and see Z errors; `z-type` ones are the others.
    `4-coordinates` are those with exactly four coordinates, and `ticks=A:B` those whose last
    measurement follows tick A and precedes tick B.
    """
    if callable(chosen):
        return [k for k, place in enumerate(circuit.detector_coordinates()) if chosen(k, place)]
    entries = [chosen] if isinstance(chosen, str) else validate.items(chosen, "The detectors")
    numbers = [entry for entry in entries if not isinstance(entry, str)]
    text = ",".join(entry for entry in entries if isinstance(entry, str))
    words = re.sub(r"\s*([-=:])\s*", r"\1", text).replace(",", " ").lower().split()
    if isinstance(chosen, str) and not words:
        raise InputError("No detectors to postselect are named.", f"Choose from {FORMS}.")
    found = set(chosen_indices(numbers, circuit.num_detectors, "detector", circuit.source))
    for word in words:
        found.update(_named(circuit, word))
    return sorted(found)


def _named(circuit: Circuit, word: str) -> list[int]:
    if re.fullmatch(r"all|none|[0-9]+(-[0-9]+)?", word):
        return chosen_indices(word, circuit.num_detectors, "detector", circuit.source)
    if word in ("x-type", "z-type"):
        fits = [is_x == (word == "x-type") for is_x in _x_types(circuit)]
    elif word == "4-coordinates":
        fits = [len(place) == 4 for place in circuit.detector_coordinates()]
    elif word.startswith("ticks="):
        span = validate.tick_range(word.removeprefix("ticks=")) or validate.TickRange()
        fits = [span.covers(tick) for tick in _ticks(circuit)]
    else:
        raise InputError(f"Cannot read the detectors {shown(word)}.", f"Choose from {FORMS}.")
    if not any(fits):
        raise InputError(
            f"no detector fits {word}, so it would postselect nothing.",
            "Leave it out, or write 'none'.",
            source=circuit.source,
        )
    return [index for index, fit in enumerate(fits) if fit]


def _x_types(circuit: Circuit) -> list[bool]:
    """For each detector, whether it is X-type in the Hadamard frames that flip the fewest wires."""
    lowerer = Lowerer(circuit)
    verdict, turned = lowerer.judged_in("auto")
    with_history = set[int]().union(*verdict.regions.x_part)
    readouts = lowerer.frames.readouts
    return [
        (index in with_history) != any((leg := readouts[r]) and leg[0] in turned for r in records)
        for index, records in enumerate(verdict.graph.detectors)
    ]


def _ticks(circuit: Circuit) -> list[int]:
    """For each detector, the last tick before its last measurement; -1 before the first."""
    tick, of_records, of_detectors = -1, list[int](), []
    for line in circuit.unrolled():
        tick += line.name == "TICK"
        of_records += [tick] * measurement_count(line)
        if line.name == "DETECTOR":
            of_detectors.append(max((of_records[-lookback(t)] for t in line.targets), default=tick))
    return of_detectors
