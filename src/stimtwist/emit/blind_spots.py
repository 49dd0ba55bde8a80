"""Warns when a circuit's observables cannot see the errors that its phase gates make."""

import dataclasses

from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.graph.determinism import Verdict
from stimtwist.graph.graph import FixedTerm, Graph
from stimtwist.graph.regions import declared_regions
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import as_typed, listing
from stimtwist.text.instructions import UNITARY_GATES
from stimtwist.text.noise import ideal_lines, ideal_qubits, noiseless_qubits
from stimtwist.text.places import line_of


def phase_observables(verdict: Verdict) -> list[int]:
    """The observables that a phase error can flip: those with an X-type part."""
    return verdict.observables(set[int]().union(*verdict.regions.x_part) - verdict.clashing)


def unseen_action(complex_: Complex, action: Polynomial) -> list[Notice]:
    """A warning if the action turns a variable whose phase no observable reads."""
    seen = phase_observables(complex_.verdict)
    turned = {complex_.names[variable] for monomial in action for variable in monomial}
    if not complex_.graph.observables or not (unseen := sorted(turned.difference(seen))):
        return []
    closing = as_typed(shell="`stimtwist decorate --open --undo`", python="open=True and undo=True")
    return [
        Notice(
            f"Warning: the gates act on logical variable {listing(unseen)}, but no observable reads"
            " its phase, so the errors that they make there are not counted.",
            f"Close the circuit as a channel with {closing}, or use a memory in the other basis.",
        )
    ]


def _real_gates(graph: Graph) -> list[FixedTerm]:
    """The terms of the phase gates, less those that are ideal or belong to a Y readout."""
    terms = [term for term in graph.terms if not term.is_pauli]
    lines, ideal = graph.circuit.unrolled(), ideal_lines(graph.circuit) if terms else ()
    return [
        term
        for term in terms
        if lines[line_of(term.place)].name in UNITARY_GATES and line_of(term.place) not in ideal
    ]


def blind_spots(verdict: Verdict) -> list[Notice]:
    """The warning for the gates that a circuit holds. Its detectors must be deterministic."""
    graph = verdict.graph
    gates = _real_gates(graph)
    if not gates or not graph.observables or graph.cuts and all(t.is_clifford for t in gates):
        return []
    # A logical qubit that starts and ends in the Z basis has a variable only once it is opened.
    has_z_type = len(phase_observables(verdict)) < len(graph.observables)
    if has_z_type and _is_closed_as_channel(verdict):
        return []
    try:
        complex_ = build_complex(graph.circuit, ComplexOptions(open=has_z_type, as_is=True))
    except InputError:
        if phase_observables(verdict):
            return []
        return [Notice("Warning: no observable can be flipped by the phase errors of the gates.")]
    real = dataclasses.replace(complex_.graph, terms=_real_gates(complex_.graph))
    return unseen_action(complex_, FixedAction(dataclasses.replace(complex_, graph=real)).logical())


def _is_closed_as_channel(verdict: Verdict) -> bool:
    """Whether every Z-type observable has an X-type partner, with which it anticommutes."""
    graph = verdict.graph
    first = len(graph.detectors)
    place = _real_gates(graph)[0].place
    regions = declared_regions(graph).rewind(graph.line_steps[line_of(place)])
    noiseless = noiseless_qubits(graph.circuit, graph.segments) | ideal_qubits(graph.circuit)
    partners = dict.fromkeys(range(first, first + len(graph.observables)), 0)
    for qubit in graph.segments.keys() - noiseless:
        segment = graph.segment_at(qubit, place)
        if segment and segment.bit >= 0:
            x_type = mask_of(k - first for k in regions.x_part[segment.bit] if k >= first)
            for parity in regions.z_part[segment.bit] & partners.keys():
                partners[parity] ^= x_type
    return len(Span(partners.values())) >= len(graph.observables) - len(phase_observables(verdict))
