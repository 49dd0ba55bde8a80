"""A circuit with gates inserted, and with its detectors and observables adjusted to them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import reduced_echelon
from stimtwist.algebra.polynomial import Polynomial, Term, expand, level
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.detectors.pauli_frames import (
    Exposed,
    PauliFrames,
    fixed_terms_exposed,
    sign_dependence,
    term_bits,
)
from stimtwist.emit.blind_spots import blind_spots, phase_observables
from stimtwist.emit.channel import Channel, Holding
from stimtwist.emit.insert import Inserter, Noise
from stimtwist.emit.raw_parities import extend_parity, record_of_one, with_even_parities
from stimtwist.emit.undo import Undo
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import Verdict, describe_detectors
from stimtwist.graph.graph import Graph
from stimtwist.search.circuits.columns import Gate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice, StimtwistError
from stimtwist.support.wording import command, listing, option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import in_dialect
from stimtwist.text.places import START, place_at
from stimtwist.text.rewrite import Rewrite


@dataclass(frozen=True)
class Style:
    """How to write the gates."""

    dialect: str = "text"
    noise: Noise = (0.0, 0.0)
    undo: Polynomial | None = None  # the logical action to undo before the readout
    postselect: bool = False
    mending: bool = False  # The gates complete the circuit's own.
    checks: bool = True  # To undo, add ideal Z checks as detectors.
    voting: bool = False  # To undo, make enough copies of a spread variable for a majority.
    warn: bool = True  # Say so if the observables cannot see the errors of the gates.
    confirm: bool = True  # Read the result back and check it.


def needed_outcomes(complex_: Complex, gates: Sequence[Gate], mending: bool = False) -> list[int]:
    """Outcomes to postselect, so that the others meet checks and logicals only as signs."""
    first = complex_.first_outcome
    terms: list[Term] = [
        (
            gate.turns,
            tuple(
                complex_.parities[site.bit].union(
                    first + j for j in complex_.pending_outcomes(site.bit, gate.place)
                )
                for site in gate.sites
            ),
        )
        for gate in gates
    ]
    if mending:
        terms += [(turns % 1, (variables,)) for turns, variables in FixedAction(complex_).phases]
    awaiting = (t for t in terms if any(v >= first for parity in t[1] for v in parity))
    harmful = {
        frozenset(v - first for v in monomial if v >= first)
        for monomial, turns in expand(awaiting).items()
        if monomial and monomial[0] < first <= monomial[-1]
        if len(monomial) > 2 or turns.denominator > 2
    }
    needed = {min(group) for group in harmful if len(group) == 1}
    while harmful := {group for group in harmful if needed.isdisjoint(group)}:
        counts = Counter(outcome for group in harmful for outcome in group)
        needed.add(max(sorted(counts), key=counts.__getitem__))
    return sorted(needed)


def decorated(complex_: Complex, gates: Sequence[Gate], style: Style) -> Circuit:
    """The circuit with these gates."""
    graph, notices = complex_.graph, []
    rewrite = Rewrite(graph.circuit)
    wanted = {site.bit for gate in gates for site in gate.sites} | term_bits(graph)
    frames = PauliFrames(graph, complex_.outcomes, wanted)
    channel = None
    if _closes_as_channel(complex_, style):
        channel = Channel(rewrite, complex_, min((g.place for g in gates), default=graph.end))
        channel.add_inputs()
    Inserter(rewrite, frames, style.dialect, style.noise).insert(gates)
    needed = needed_outcomes(complex_, gates, style.mending) if style.postselect else []
    dropped = _drop_twisted_detectors(rewrite, complex_, gates)
    if dropped:
        notices.append(
            Notice(
                f"Removed {plural(len(dropped), 'detector')} that the twisted boundary modifies:"
                f" {describe_detectors(complex_.verdict.graph, dropped)}."
            )
        )
    if style.undo is not None:
        places = [gate.place for gate in gates]
        own = [term for term in graph.terms if not term.is_pauli]
        first = min(places + [term.place for term in own], default=START)
        last = max(places + [term.place for term in own if not term.is_clifford], default=START)
        checks = style.checks and not (channel and channel.checks_output)
        undo = Undo(rewrite, complex_, (first, last), max(places, default=START), checks)
        undo.add(style.undo, style.dialect, style.voting)
        notices += undo.notices
        if channel:
            signs_for = partial(_sign_records, complex_, gates, frames, needed)
            notices.append(channel.add_outputs(signs_for, undo.readouts))
    signs = _signs(complex_, gates, frames, needed, style)
    marks = reduced_echelon(frames.variables[outcome] for outcome in needed)
    folds = {k: frames.in_records(shift) for k, shift in signs.items() if k not in dropped}
    one = []
    if any(frame & 1 for frame in [*marks, *folds.values()]):
        one = [record_of_one(rewrite)]  # It keeps the raw parities at 0.
    for parity, frame in sorted(folds.items()):
        extend_parity(rewrite, complex_.verdict, parity, frames.records(frame) + one[: frame & 1])
    for frame in marks:
        rewrite.add_detector(frames.records(frame) + one[: frame & 1], postselected=True)
    if marks:
        notices.append(
            Notice(
                f"Postselected {plural(len(marks), 'random outcome')}: the acceptance factor is"
                f" 2^-{len(marks)}."
            )
        )
    result = in_dialect(rewrite.finish(), style.dialect)
    if style.confirm:
        verdict = _confirmed(result, style, complex_)
        notices += _conventions(complex_, gates)
        notices += undecided_observables(verdict) if style.undo is not None else []
        if channel:
            result = with_even_parities(verdict, _new_parities(graph, verdict.graph))
        elif style.warn and not set(complex_.names) <= set(phase_observables(verdict)):
            notices += blind_spots(verdict)
    return Circuit(result.body, graph.circuit.source, notices)


def _conventions(complex_: Complex, gates: Sequence[Gate]) -> list[Notice]:
    """Says so if the new gates' action depends on a Pauli frame that the circuit leaves open."""
    # Gates that outcomes control state the frame themselves.
    if not gates or any(gate.controls for gate in gates) or not complex_.conventional:
        return []
    first, stop = complex_.first_logical, complex_.first_outcome

    def logicals(bit: int) -> list[int]:
        return [variable - first for variable in complex_.parities[bit] if first <= variable < stop]

    action = expand((gate.turns, tuple(logicals(s.bit) for s in gate.sites)) for gate in gates)
    moved = (of for of, turns in action.items() if len(of) > 1 or turns.denominator > 2)
    names = {complex_.names[variable] for monomial in moved for variable in monomial}
    if not (loose := sorted(names.intersection(complex_.conventional))):
        return []
    change = "the gate gains a logical Pauli" if level(action) == 2 else "T is T_DAG"
    return [
        Notice(
            f"Nothing in the circuit states the Pauli frame of logical variable {listing(loose)}"
            f" after its random outcomes, so it is a convention: in another, {change}.",
            f"Feedback, a Z-type observable or {option('open', True)} would state it.",
        )
    ]


def _closes_as_channel(complex_: Complex, style: Style) -> bool:
    """Whether to undo gates between open ends, neither twisted nor read by Pauli targets."""
    is_open = complex_.graph.inputs and not complex_.boundary and not complex_.graph.virtual
    return bool(is_open) and style.undo is not None and style.checks


def undecided_observables(verdict: Verdict) -> list[Notice]:
    """A warning if some observables may still be random."""
    if not (indices := verdict.observables(verdict.undecided)):
        return []
    return [
        Notice(
            f"Warning: observable {listing(indices)} may be random. Line"
            f" {verdict.graph.cut_lines()} fits no Hadamard frame, which leaves that undecided.",
            "A general simulator such as clifft can tell.",
        )
    ]


def _new_parities(before: Graph, after: Graph) -> list[int]:
    observables = enumerate(sorted(after.observables), len(after.detectors))
    return [
        *range(len(before.detectors), len(after.detectors)),
        *(parity for parity, index in observables if index not in before.observables),
    ]


def _exposed(complex_: Complex, gates: Sequence[Gate], holding: Holding) -> list[Exposed]:
    return [
        (
            gate.turns,
            [(holding[s.bit], complex_.pending_outcomes(s.bit, gate.place)) for s in gate.sites]
            + [(frozenset(), control) for control in gate.controls],
        )
        for gate in gates
    ]


def _sign_records(
    complex_: Complex,
    gates: Sequence[Gate],
    frames: PauliFrames,
    needed: list[int],
    holding: Holding,
) -> dict[int, list[int]]:
    """For each of some histories, the records on which all the gates make its sign depend."""
    terms = _exposed(complex_, gates, holding) + fixed_terms_exposed(
        complex_.graph, holding, frames
    )
    signs = sign_dependence(terms, set(needed))
    return {number: frames.records(frames.in_records(shift)) for number, shift in signs.items()}


def _signs(
    complex_: Complex, gates: Sequence[Gate], frames: PauliFrames, needed: list[int], style: Style
) -> dict[int, int]:
    """For each detector and observable, the outcomes that must be folded into it."""
    verdict = complex_.verdict
    graph, holding = verdict.graph, verdict.regions.x_part
    terms = _exposed(complex_, gates, holding)
    signs = sign_dependence(terms, set(needed))
    if style.mending or style.undo is not None:
        # What the circuit's own gates make random may lack outcomes too.
        total = sign_dependence(terms + fixed_terms_exposed(graph, holding, frames), set(needed))
        declared = graph.declared()
        for parity in (verdict.random | verdict.undecided) - verdict.clashing:
            present = parity_of([0, *map(frames.of_record, declared[parity])])
            signs[parity] = total[parity] ^ present & ~1
    return {parity: shift for parity, shift in signs.items() if shift}


def _drop_twisted_detectors(
    rewrite: Rewrite, complex_: Complex, gates: Sequence[Gate]
) -> list[int]:
    """In a memory, the detectors at a twisted end no longer hold, if a gate reaches them."""
    if not complex_.boundary:
        return []
    graph, holding = complex_.verdict.graph, complex_.verdict.regions.x_part
    at_ends = set[int]().union(
        *(holding[bit] for bit in [*complex_.graph.inputs, *complex_.graph.outputs])
    )
    reached = set[int]().union(*(holding[site.bit] for gate in gates for site in gate.sites))
    dropped = [k for k in sorted(at_ends & reached) if k < len(graph.detectors)]
    for detector in dropped:
        rewrite.replace(place_at(graph.detector_lines[detector]), [])
    return dropped


def _confirmed(circuit: Circuit, style: Style, complex_: Complex) -> Verdict:
    verdict = judged(circuit)
    # Inserted gates are valid by construction, even where `judge` cannot decide. A completion
    # across a cut is only a proposal, so it has to be proven.
    unproven = verdict.detectors(verdict.random | verdict.undecided)
    if unproven and style.mending and (complex_.graph.cuts or verdict.graph.cuts):
        lines = (complex_.graph if complex_.graph.cuts else verdict.graph).cut_lines()
        raise NoSuchGateError(
            f"No completion was found that provably mends detector {listing(unproven)} across"
            f" line {lines}, which no Hadamard frames make CSS."
        )
    if verdict.detectors(verdict.random) and _closes_as_channel(complex_, style):
        raise InputError(
            "cannot close the circuit as a channel: with an unknown input, its own gates or joint"
            " measurements disturb a check or a logical operator.",
            f"Close it as it is written, without {option('open')}.",
            source=circuit.source,
        )
    if broken := verdict.detectors(verdict.random):
        raise StimtwistError(
            f"The decorated circuit failed its own check at detector {listing(broken)}, so it was"
            " not written.",
            "This is a bug in stimtwist; please report it with the circuit.",
        )
    before = complex_.verdict
    unfixable = set(before.observables(before.clashing))
    if style.undo is not None and (random := set(verdict.observables(verdict.random)) - unfixable):
        raise InputError(
            f"cannot undo the gate: observable {listing(sorted(random))} stays"
            " random, since its phase does not depend on the logical variables alone.",
            "It also depends on a random outcome, or on an operator that nothing declares. If that"
            " is another logical qubit, give it an OBSERVABLE_INCLUDE. Otherwise the gates are not"
            f" valid: {command('annotate')} adds missing detectors, and {command('check')} names"
            " those that break.",
            source=circuit.source,
        )
    return verdict
