"""From a circuit with S standing in for T to the true circuit, and back."""

import dataclasses
from collections.abc import Callable

from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.emit.closing import close
from stimtwist.emit.decorate import Style, decorated, undecided_observables
from stimtwist.emit.gate_frames import with_gate_frames
from stimtwist.emit.raw_parities import with_even_parities
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import Verdict, describe_detectors
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.wording import command, listing, option, plural
from stimtwist.text import dialects
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction, written
from stimtwist.text.loops import rolled
from stimtwist.text.noise import ideal_lines
from stimtwist.text.t_powers import ROOTS, with_t_powers_spelt_out

_AS_IS = ComplexOptions(as_is=True)

Chosen = Callable[[int, int], bool]  # of a gate's tick and qubit


def swapped(circuit: Circuit, chosen: Chosen) -> tuple[Circuit, int]:
    """The circuit with T for each chosen S and T_DAG for each chosen S_DAG, and their number."""
    tick, count, edited = -1, 0, []
    for line in circuit.unrolled():
        tick += line.name == "TICK"
        roots = tuple(q for q in line.targets if chosen(tick, int(q))) if line.name in ROOTS else ()
        if not roots:
            edited.append([line])
            continue
        count += len(roots)
        others = line._replace(targets=tuple(q for q in line.targets if q not in roots), comment="")
        # The T comes first, since an S just before a T reads as one gate, the cube of T.
        gates = [line._replace(name=ROOTS[line.name], targets=roots), others]
        edited.append([gate for gate in gates if gate.targets])
    return Circuit(rolled(circuit.body, iter(edited)), circuit.source, circuit.notices), count


def true_circuit(
    stand_in: Circuit, chosen: Chosen, complex_options: ComplexOptions, dialect: str, undo: bool
) -> Circuit:
    """The stand-in with T for the chosen S gates, in their frames.

    It is closed with `undo`, and also if the swap makes an observable random.
    """
    circuit, count = swapped(stand_in, chosen)
    if not count:
        has_any = any(line.name in ROOTS for line, _ in written(stand_in.body))
        raise InputError(
            f"there is no S or S_DAG to swap for T{' at these ticks and qubits' * has_any}.",
            f"Widen {option('ticks')} or {option('qubits')}." * has_any,
            source=stand_in.source,
        )
    before = judged(stand_in)
    complex_options = dataclasses.replace(complex_options, as_is=True)
    complex_ = build_complex(circuit, complex_options)
    circuit, framing = with_gate_frames(complex_)
    notices = [*complex_.notices, Notice(f"Swapped {plural(count, 'S gate')} for T."), *framing]
    if framing:
        complex_ = build_complex(circuit, complex_options)
    verdict = complex_.verdict
    if verdict.random or verdict.undecided:
        verdict = judged(decorated(complex_, [], Style(mending=True, confirm=False)))
        notices += _folding(complex_.verdict, verdict)
    _require_mended(verdict, before, complex_.verdict)
    circuit = verdict.graph.circuit
    if undo or set(verdict.moved_observables()) - set(before.observables(before.random)):
        circuit, closing = close(circuit, complex_options)
        notices += closing
        verdict = judged(circuit)
    notices += undecided_observables(verdict)
    circuit = with_even_parities(verdict, range(circuit.num_detectors + circuit.num_observables))
    notices.append(Notice(f"Every detector is deterministic ({circuit.num_detectors:,} in all)."))
    body = dialects.in_dialect(circuit, dialect).body
    return Circuit(body, stand_in.source, list(dict.fromkeys(notices)))


def _folding(before: Verdict, after: Verdict) -> list[Notice]:
    old, new = before.graph, after.graph
    offset = new.circuit.num_measurements - old.circuit.num_measurements  # a constant, put first
    pairs = zip(old.detectors, new.detectors, strict=True)
    changed = [k for k, (a, b) in enumerate(pairs) if {record + offset for record in a} != b]
    return [Notice(f"Changed the random outcomes in detector {listing(changed)}.")] * bool(changed)


def _require_mended(verdict: Verdict, stand_in: Verdict, unfolded: Verdict) -> None:
    if broken := verdict.detectors(verdict.random):
        if own := stand_in.detectors(stand_in.random.intersection(broken)):
            raise InputError(
                f"{plural(len(own), 'detector')} already random (not deterministic) before any S is"
                f" swapped: {describe_detectors(stand_in.graph, own)}.",
                f"{command('check')} names the gates on them.",
                source=stand_in.graph.circuit.source,
            )
        raise NoSuchGateError(
            f"With T for S, no Pauli frames mend {plural(len(broken), 'detector')}:"
            f" {describe_detectors(unfolded.graph, broken)}.",
            f"If some S gates are real ones, name the stand-ins with {option('ticks')} and"
            f" {option('qubits')}.",
        )
    if undecided := verdict.detectors(verdict.undecided):
        raise InputError(
            f"with T for S, the H on line {verdict.graph.cut_lines()} fits no frame, and leaves it"
            f" undecided whether {describe_detectors(unfolded.graph, undecided)} is deterministic.",
            source=verdict.graph.circuit.source,
        )


def s_stand_in(circuit: Circuit) -> Circuit:
    """The Clifford circuit with S for every T, closed again if that changes its logical action.

    It has the same detectors and observables.

    Raises:
        InputError: A gate has no stand-in, or the stand-in's detectors are random.
    """
    lines = circuit.unrolled()
    closing = {id(lines[index]) for index in ideal_lines(circuit)}

    def without_ideal_ccz(line: Instruction) -> list[Instruction]:
        return [] if line.name == "CCZ" and id(line) in closing else [line]

    plain = dialects.s_stand_in(with_t_powers_spelt_out(circuit.converted(without_ideal_ccz)))
    verdict = judged(plain)
    if verdict.detectors(verdict.random):
        plain = decorated(build_complex(plain, _AS_IS), [], Style(mending=True, confirm=False))
        verdict = judged(plain)
    if broken := verdict.detectors(verdict.random):
        raise InputError(
            f"with S for T, detector {listing(broken)} is random.", source=circuit.source
        )
    if verdict.moved_observables():
        plain = close(plain, style=Style(checks=False)).circuit
    return Circuit(plain.body, circuit.source, circuit.notices)
