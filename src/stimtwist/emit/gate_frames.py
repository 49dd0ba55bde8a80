"""Puts the non-Clifford gates of a circuit into the Pauli frames that they need.

An X before S only leaves a Z behind, but before T it has to be removed. Such an X comes from a
random outcome, or is fixed. A fixed one turns T into T_DAG.
"""

from bisect import bisect_left
from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import Span, bits, combination, mask_of
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.pauli_frames import PauliFrames, term_bits
from stimtwist.detectors.trellis import Outcome
from stimtwist.emit.insert import frame_flips
from stimtwist.graph.graph import FixedTerm, Graph, Segment
from stimtwist.support.errors import Notice
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction, groups, qubits_in
from stimtwist.text.places import Place, group_of, line_of, line_start, next_group, next_line
from stimtwist.text.rewrite import Rewrite

_INVERSE = {"T": "T_DAG", "T_DAG": "T"}

Gates = dict[Place, dict[int, Segment]]  # in time order, each with what its qubits hold


class Framed(NamedTuple):
    circuit: Circuit
    notices: list[Notice]  # empty if no gate needs a frame


def with_gate_frames(complex_: Complex) -> Framed:
    """The circuit with frames on its gates. Its detectors may still lack some outcomes."""
    graph, lines = complex_.graph, complex_.circuit.unrolled()
    gates = _gates(complex_)
    wanted = term_bits(graph) | {s.bit for legs in gates.values() for s in legs.values()}
    frames = PauliFrames(graph, _steady(graph, _causal(complex_, gates), gates), wanted)
    rewrite = Rewrite(graph.circuit)
    around: dict[tuple[Place, Place], list[Instruction]] = defaultdict(list)
    framed = 0
    for place, legs in gates.items():
        # The frame goes round the whole line, unless that has another gate on the same qubit.
        qubits = qubits_in(lines[line_of(place)].targets)
        whole = len(set(qubits)) == len(qubits)
        ends = (line_start(place), next_line(place)) if whole else (place, next_group(place))
        flips = [
            flip
            for qubit, leg in legs.items()
            for flip in frame_flips(
                frames, [(qubit, frames.known_at(leg.bit, place) & ~1)], "XZ"[leg.flipped]
            )
        ]
        around[ends] += flips
        framed += bool(flips)
    for ends, flips in around.items():
        for place in ends if flips else ():
            rewrite.insert(place, flips)
    inverted = _gates_to_invert(complex_, frames, set(gates))
    for place in inverted:
        line = lines[line_of(place)]
        gate = Instruction(_INVERSE[line.name], groups(line)[group_of(place)], tag=line.tag)
        rewrite.replace(place, [gate])
    notices = []
    if framed:
        notices.append(
            Notice(f"Put {plural(framed, 'gate')} into the Pauli frame of earlier random outcomes.")
        )
    if inverted:
        where = listing(dict.fromkeys(graph.line_at(place) for place in inverted))
        notices.append(
            Notice(
                f"Exchanged T and T_DAG in {plural(len(inverted), 'gate')} on line {where}, which"
                " need a fixed X frame."
            )
        )
    return Framed(rewrite.finish(), notices)


def _causal(complex_: Complex, gates: Gates) -> list[Outcome]:
    """The outcomes, each with no frame on the gates before it, where that can be had."""
    graph = complex_.graph
    legs = [(place, leg.bit) for place, of in gates.items() for leg in of.values()]
    shifts = PauliFrames(graph, complex_.outcomes, (bit for _, bit in legs)).shifts
    flipped: dict[int, int] = defaultdict(int)  # by variable: the legs that it flips
    for number, (_, bit) in enumerate(legs):
        outcomes = (complex_.first_outcome + j for j in bits(shifts[bit] >> 1))
        for variable in (*complex_.parities[bit], *outcomes):
            flipped[variable] |= 1 << number
    histories = complex_.checks + complex_.boundary + complex_.logicals

    @cache
    def on_first(count: int) -> Span:
        span = Span()
        for variable in range(len(histories)):
            span.add(flipped[variable] & (1 << count) - 1, 1 << variable)
        return span

    result = []
    for number, outcome in enumerate(complex_.outcomes):
        count = bisect_left(legs, complex_.outcome_places[number], key=lambda leg: leg[0])
        early = flipped[complex_.first_outcome + number] & (1 << count) - 1
        rest, members = on_first(count).reduce(early) if early else (0, 0)
        added = frozenset() if rest else combination(histories, members)
        result.append(outcome._replace(free_bits=outcome.free_bits ^ added))
    return result


def _steady(graph: Graph, causal: list[Outcome], gates: Gates) -> list[Outcome]:
    """The outcomes, each with the same frame on all later gates of a qubit where that can be had.

    After a logical X measurement, a frame is fixed only up to that X. The gates on its two sides
    undo each other only if their frames agree.
    """
    previous: dict[int, tuple[Place, int]] = {}
    pairs = []  # the place of a gate, its bit, and the bit of the next gate on that qubit
    for place, legs in gates.items():
        for qubit, leg in legs.items():
            if qubit in previous:
                pairs.append((*previous[qubit], leg.bit))
            previous[qubit] = place, leg.bit
    pairs.sort()
    under = {bit for _, *both in pairs for bit in both}
    free = [bit for bit in graph.free_bits() if bit <= max(under, default=0)]
    values = graph.propagate({bit: 1 << k for k, bit in enumerate(free)}, 0, keep=under)
    parted: dict[int, int] = defaultdict(int)  # by free bit: the pairs in which it flips one bit
    for number, (_, first, second) in enumerate(pairs):
        for position in bits(values[first] ^ values[second]):
            parted[free[position]] |= 1 << number
    outcomes = []
    for outcome in causal:
        record = graph.records[outcome.record]
        later = -1 << bisect_left(pairs, (record.place,))
        uneven = parity_of([0, *(parted.get(bit, 0) for bit in outcome.free_bits)]) & later
        span = Span()
        for position in reversed(range(bisect_left(free, record.bit), len(free) * bool(uneven))):
            span.add(parted.get(free[position], 0) & later, 1 << position)
        rest, members = span.reduce(uneven)
        added = frozenset() if rest else frozenset(free[position] for position in bits(members))
        outcomes.append(outcome._replace(free_bits=outcome.free_bits ^ added))
    return outcomes


def _gates(complex_: Complex) -> Gates:
    """The gates that are not Clifford."""
    graph, lines = complex_.graph, complex_.circuit.unrolled()
    gates = {}
    for place in sorted(
        {t.place for t in graph.terms if not t.is_clifford} - dict(graph.cuts).keys()
    ):
        targets = groups(lines[line_of(place)])[group_of(place)]
        held = ((q, graph.segment_at(q, place)) for q in qubits_in(targets))
        gates[place] = {qubit: segment for qubit, segment in held if segment and segment.bit >= 0}
    return gates


def _gates_to_invert(complex_: Complex, frames: PauliFrames, framed: set[Place]) -> list[Place]:
    """T gates whose inversion makes the detectors deterministic; none if no choice does.

    Inverting the T on a bit adds half a turn on that bit to the phase of each detector through it.
    So the choice solves linear equations, one for each detector and variable.
    """
    graph, lines = complex_.graph, complex_.circuit.unrolled()
    holding, detectors = complex_.verdict.regions.x_part, len(graph.detectors)

    def equations(subset: list[int]) -> list[tuple[int, int]]:
        variables = parity_of(complex_.parities[bit] for bit in subset)
        through = parity_of(holding[bit] for bit in subset)
        return [(k, variable) for k in through if k < detectors for variable in variables]

    def fixed_flip(term: FixedTerm, bit: int) -> int:
        is_framed = term.place in framed
        return (frames.known_at(bit, term.place) if is_framed else frames.shifts[bit]) & 1

    phases: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for term in graph.all_terms():
        for share, subset in () if term.is_pauli else as_parities(term.turns, term.bits):
            sign = -1 if parity_of(fixed_flip(term, bit) for bit in subset) else 1
            for equation in equations(subset):
                phases[equation] += 2 * sign * share
    position = {equation: number for number, equation in enumerate(phases)}
    wrong = mask_of(position[equation] for equation, phase in phases.items() if phase % 1)
    if not wrong or any(2 * phase % 1 for phase in phases.values()):
        return []
    gates = [term for term in graph.terms if lines[line_of(term.place)].name in _INVERSE]
    effects = [mask_of(position[e] for e in equations(list(term.bits))) for term in gates]
    # The likeliest causes come first: another value of an outcome, which keeps the logical action;
    # the circuit's Paulis; a qubit's sign throughout; and last a single gate.
    causes: dict[tuple[int, int], int] = defaultdict(int)
    for number, term in enumerate(gates):
        shift = frames.shifts[term.bits[0]]
        qubit = int(groups(lines[line_of(term.place)])[group_of(term.place)][0])
        keys = [(0, j) for j in bits(shift >> 1)] + [(1, 0)] * (shift & 1)
        for key in [*keys, (2, qubit), (3, number)]:
            causes[key] |= 1 << number
    span = Span()
    for _, members in sorted(causes.items()):
        span.add(parity_of(effects[number] for number in bits(members)), members)
    rest, members = span.reduce(wrong)
    return [] if rest else [gates[number].place for number in bits(members)]
