"""Closes a circuit that already holds its gates, so that its observables are deterministic."""

import dataclasses
from collections import defaultdict
from typing import NamedTuple

from stimtwist.algebra.gf2 import Span, bits
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.action_frames import with_checks_of_action
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.emit.blind_spots import blind_spots
from stimtwist.emit.decorate import Style, decorated
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import Verdict, require_deterministic
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import Regions
from stimtwist.search.logical_names import format_logical, named_terms
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import listing
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import checked_copy

_AS_WRITTEN = ComplexOptions()
_LONGEST_NAME = 80


class Closing(NamedTuple):
    """A circuit in which a flipped observable is an error, and what was done to get it."""

    circuit: Circuit
    notices: list[Notice]


def standing_action(complex_: Complex) -> Polynomial:
    """The logical action of a circuit's own gates, unless the observables hold in spite of it."""
    graph = complex_.graph
    holds = graph.observables and not graph.inputs and not complex_.verdict.moved_observables()
    return {} if holds else FixedAction(complex_).logical()


def close(
    circuit: Circuit, complex_options: ComplexOptions = _AS_WRITTEN, style: Style | None = None
) -> Closing:
    """The circuit with ideal Z checks and the ideal inverse of its logical gate.

    Its detectors must be deterministic. An opened circuit is closed as a channel.
    """
    complex_ = build_complex(circuit, dataclasses.replace(complex_options, as_is=True))
    if not complex_.graph.inputs and complex_.verdict.moved_observables():
        complex_ = with_checks_of_action(complex_)
    action = standing_action(complex_)
    result = decorated(complex_, [], dataclasses.replace(style or Style(), undo=action))
    name = format_logical(named_terms(action, complex_.names), range(max([0, *complex_.names]) + 1))
    name = f" ({name})" if len(name) <= _LONGEST_NAME else ""
    notice = Notice(
        f"The circuit is closed by ideal Z checks and its logical gate's inverse{name}."
    )
    assumed = [each for each in complex_.notices if each not in circuit.notices]
    notices = [*assumed, *[notice] * bool(action), *result.notices]
    return Closing(Circuit(result.body, circuit.source, circuit.notices), notices)


def closed_if_needed(circuit: Circuit, decoded: bool = False) -> Closing:
    """The circuit itself if its observables are deterministic, or else closed.

    Detectors and observables keep their indices. What is added is marked as ideal.

    Args:
        circuit: Any circuit whose detectors are deterministic.
        decoded: Whether a decoder will take a majority of the `copy_checks`.

    Raises:
        InputError: A detector is random, or no inverse gate makes the observables deterministic.
    """
    verdict = judged(circuit)
    require_closable(verdict)
    if not verdict.moved_observables():
        return Closing(circuit, blind_spots(verdict))
    return close(circuit, style=Style(voting=decoded))


def copy_checks(circuit: Circuit) -> dict[int, list[int]]:
    """By qubit that holds the copy of a spread variable: the detectors that compare it with others.

    Each fires when one other copy disagrees. They are no part of the real experiment.
    """
    checks = defaultdict(list)
    detectors = (line for line in circuit.unrolled() if line.name == "DETECTOR")
    for index, line in enumerate(detectors):
        if (qubit := checked_copy(line)) is not None:
            checks[qubit].append(index)
    return dict(checks)


def require_closable(verdict: Verdict) -> None:
    """Refuses random detectors, and observables that are random whatever phase gates do."""
    require_deterministic(verdict)
    if not (lost := verdict.lost_observables()):
        return
    remedy = "Correct its records, or delete its OBSERVABLE_INCLUDE lines."
    if product := _missing_readout(verdict.graph, lost[0]):
        remedy = (
            "It is the byproduct of a state that stays on unread qubits. To test that state, end"
            f" the circuit with the lines 'MPP {product}' and 'OBSERVABLE_INCLUDE({lost[0]})"
            " rec[-1]'."
        )
    raise InputError(
        f"observable {listing(lost)} is random (not deterministic) even without noise and phase"
        " gates, so no inverse gate can close the circuit, and a flip of it is no error.",
        remedy,
        source=verdict.graph.circuit.source,
    )


def _missing_readout(graph: Graph, index: int) -> str:
    """The X-type operator on unread qubits that completes an observable's history, if one does."""
    unread = [(bit, qubit) for bit, qubit in graph.outputs.items() if bit not in graph.idle]
    regions = Regions(graph, dict.fromkeys(graph.observables[index], 1), {index: 1}, 0)
    for number, (bit, _) in enumerate(unread, 1):
        regions.x_part[bit] = 1 << number
    regions.rewind()
    trouble = [0] * (len(unread) + 1)  # for the observable, then for X on each unread qubit
    for position, (_, members) in enumerate(regions.clashes + regions.loose_ends()):
        for number in bits(members):
            trouble[number] |= 1 << position
    span = Span()
    for number, pattern in enumerate(trouble[1:]):
        span.add(pattern, 1 << number)
    rest, members = span.reduce(trouble[0])
    qubits = [] if rest else sorted(unread[number][1] for number in bits(members))
    return "*".join(f"{'XZ'[graph.segments[qubit][-1].flipped]}{qubit}" for qubit in qubits)
