"""A circuit with gates inserted, and with its detectors and observables adjusted to them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import reduced_echelon
from stimtwist.algebra.polynomial import Polynomial, Term, expand
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction
from stimtwist.detectors.pauli_frames import (
    Exposed,
    PauliFrames,
    fixed_terms_exposed,
    sign_dependence,
    term_bits,
)
from stimtwist.emit.insert import Inserter, Noise, line
from stimtwist.emit.undo import add_undo
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import describe_detectors
from stimtwist.search.circuits.columns import Gate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice, StimtwistError
from stimtwist.support.wording import listing, plural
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
    keep_measured: bool = False  # To undo, copy the variables that are measured on the way.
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
        add_undo(rewrite, complex_, style.undo, (first, last), style.dialect, style.keep_measured)
    signs = _signs(complex_, gates, frames, needed, style)
    marks = reduced_echelon(frames.variables[outcome] for outcome in needed)
    folds = {k: frames.in_records(shift) for k, shift in signs.items() if k not in dropped}
    one = []
    if any(frame & 1 for frame in [*marks, *folds.values()]):
        one = [rewrite.new_record()]  # A record that is always 1 keeps the raw parities at 0.
        rewrite.insert(START, line("MPAD", 1), one)
    indices = sorted(graph.observables)
    for parity, frame in sorted(folds.items()):
        records = frames.records(frame) + one[: frame & 1]
        if parity < len(graph.detectors):
            rewrite.extend_detector(parity, records)
        else:
            rewrite.extend_observable(indices[parity - len(graph.detectors)], records)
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
        _confirm(result, style, complex_)
    return Circuit(result.body, graph.circuit.source, notices)


def _signs(
    complex_: Complex, gates: Sequence[Gate], frames: PauliFrames, needed: list[int], style: Style
) -> dict[int, int]:
    """For each detector and observable, the outcomes that must be folded into it."""
    verdict = complex_.verdict
    graph, holding = verdict.graph, verdict.regions.x_part
    terms: list[Exposed] = [
        (
            gate.turns,
            [(holding[s.bit], complex_.pending_outcomes(s.bit, gate.place)) for s in gate.sites],
        )
        for gate in gates
    ]
    signs = sign_dependence(terms, set(needed))
    if style.mending or style.undo is not None:
        # What the circuit's own gates make random may lack outcomes too.
        total = sign_dependence(terms + fixed_terms_exposed(graph, holding, frames), set(needed))
        declared = graph.detectors + [graph.observables[k] for k in sorted(graph.observables)]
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


def _confirm(circuit: Circuit, style: Style, complex_: Complex) -> None:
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
            source=circuit.source,
        )
