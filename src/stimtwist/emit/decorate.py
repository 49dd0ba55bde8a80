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
from stimtwist.support.errors import InputError, NoSuchGateError, StimtwistError
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import in_dialect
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


def needed_outcomes(found: Complex, gates: Sequence[Gate], mending: bool = False) -> list[int]:
    """Outcomes to postselect, so that the others meet checks and logicals only as signs."""
    first = found.first_outcome
    terms: list[Term] = [
        (
            gate.turns,
            tuple(
                found.parities[site.bit].union(
                    first + j for j in found.pending_outcomes(site.bit, gate.place)
                )
                for site in gate.sites
            ),
        )
        for gate in gates
    ]
    if mending:
        terms += [(turns % 1, (variables,)) for turns, variables in FixedAction(found).phases]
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


def decorated(found: Complex, gates: Sequence[Gate], style: Style) -> Circuit:
    """The circuit with these gates."""
    graph, notices = found.graph, []
    rewrite = Rewrite(graph.circuit)
    wanted = {site.bit for gate in gates for site in gate.sites} | term_bits(graph)
    frames = PauliFrames(graph, found.outcomes, wanted)
    Inserter(rewrite, frames, style.dialect, style.noise).insert(gates)
    needed = needed_outcomes(found, gates, style.mending) if style.postselect else []
    dropped = _drop_twisted_detectors(rewrite, found, gates)
    if dropped:
        notices.append(
            f"Removed {plural(len(dropped), 'detector')} that the twisted boundary modifies:"
            f" {describe_detectors(found.verdict.graph, dropped)}."
        )
    if style.undo is not None:
        places = [gate.place for gate in gates]
        own = [term for term in graph.terms if not term.is_pauli]
        first = min(places + [term.place for term in own], default=0)
        last = max(places + [term.place for term in own if not term.is_clifford], default=0)
        add_undo(rewrite, found, style.undo, (first, last), style.dialect, style.keep_measured)
    signs = _signs(found, gates, frames, needed, style)
    marks = reduced_echelon(frames.variables[outcome] for outcome in needed)
    folds = {k: frames.in_records(shift) for k, shift in signs.items() if k not in dropped}
    one = []
    if any(frame & 1 for frame in [*marks, *folds.values()]):
        one = [rewrite.new_record()]  # A record that is always 1 keeps the raw parities at 0.
        rewrite.insert((0, 0), line("MPAD", 1), one)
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
            f"Postselected {plural(len(marks), 'random outcome')}: the acceptance factor is"
            f" 2^-{len(marks)}."
        )
    result = in_dialect(rewrite.finish(), style.dialect)
    if style.confirm:
        _confirm(result, style, found)
    return Circuit(result.body, graph.circuit.source, notices)


def _signs(
    found: Complex, gates: Sequence[Gate], frames: PauliFrames, needed: list[int], style: Style
) -> dict[int, int]:
    """For each detector and observable, the outcomes that must be folded into it."""
    verdict = found.verdict
    graph, holding = verdict.graph, verdict.regions.x_part
    terms: list[Exposed] = [
        (
            gate.turns,
            [(holding[s.bit], found.pending_outcomes(s.bit, gate.place)) for s in gate.sites],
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


def _drop_twisted_detectors(rewrite: Rewrite, found: Complex, gates: Sequence[Gate]) -> list[int]:
    """In a memory, the detectors at a twisted end no longer hold, if a gate reaches them."""
    if not found.boundary:
        return []
    graph, holding = found.verdict.graph, found.verdict.regions.x_part
    at_ends = set[int]().union(
        *(holding[bit] for bit in [*found.graph.inputs, *found.graph.outputs])
    )
    reached = set[int]().union(*(holding[site.bit] for gate in gates for site in gate.sites))
    dropped = [k for k in sorted(at_ends & reached) if k < len(graph.detectors)]
    for detector in dropped:
        rewrite.replace((graph.detector_lines[detector], 0), [])
    return dropped


def _confirm(circuit: Circuit, style: Style, found: Complex) -> None:
    verdict = judged(circuit)
    # Inserted gates are valid by construction, even where `judge` cannot decide. A completion
    # across a cut is only a proposal, so it has to be proven.
    unproven = verdict.detectors(verdict.random | verdict.undecided)
    if unproven and style.mending and (found.graph.cuts or verdict.graph.cuts):
        lines = (found.graph if found.graph.cuts else verdict.graph).cut_lines()
        raise NoSuchGateError(
            f"No completion was found that provably mends detector {listing(unproven)} across"
            f" line {lines}, which no Hadamard frames make CSS."
        )
    if broken := verdict.detectors(verdict.random):
        raise StimtwistError(
            f"The decorated circuit failed its own check at detector {listing(broken)}, so it was"
            " not written. This is a bug in stimtwist; please report it with the circuit."
        )
    before = found.verdict
    unfixable = set(before.observables(before.clashing))
    if style.undo is not None and (random := set(verdict.observables(verdict.random)) - unfixable):
        raise InputError(
            f"{circuit.source}: cannot undo the gate: observable {listing(sorted(random))} stays"
            " random, since its phase does not depend on the logical variables alone."
        )
