"""Why a set of faults does harm: the gates that its X errors cross, and what that leaves behind."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.algebra.polynomial import expand
from stimtwist.distance.narrative import QUARTER_TURN
from stimtwist.faults.channels import Fault
from stimtwist.faults.quadratic import SEEN, error_chance
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel, sparse_model_of
from stimtwist.search.logical_names import gate_name
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import groups, qubits_in
from stimtwist.text.places import Place, group_of, line_of
from stimtwist.text.spellings import PHASE_GATES


class Flips(NamedTuple):
    """Some detectors and observables, by index."""

    detectors: tuple[int, ...]
    observables: tuple[int, ...]


class FaultEffect(NamedTuple):
    """What one fault flips apart from its leftovers, and how many non-Clifford gates it crosses."""

    flips: Flips
    gates: int


class Leftover(NamedTuple):
    """A Clifford gate that follows a crossed one, such as S or CZ."""

    name: str
    qubits: tuple[int, ...]


class CrossedGate(NamedTuple):
    """A non-Clifford gate that the faults together reach as an X error.

    Attributes:
        line: Its line in the circuit's text; 0 in an added closing.
        flipped: The qubits with that error, in the gate's own basis.
        leaves: What follows the gate, besides the error itself.
    """

    line: int
    tick: int
    name: str
    qubits: tuple[int, ...]
    flipped: tuple[int, ...]
    leaves: tuple[Leftover, ...]
    place: Place


class Kick(NamedTuple):
    """A Z error on a leg of the crossed gate with this index, in that gate's own basis."""

    gate: int
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Explanation:
    """What a set of faults does, step by step.

    Attributes:
        faults: The effect of each on its own.
        flips: What they flip together, if the crossed gates left nothing behind.
        gates: The crossed gates. Two errors on one leg cancel, and then it is not crossed.
        random: What the leftovers make random.
        silent_chance: The chance that every detector stays silent all the same.
        error_chance: The chance that they do, and an observable is flipped.
        kicks: One Z error among the leftovers' outcomes with which that happens.
        with_s: If only T-like gates are crossed, what is flipped when each leaves a certain Z,
            as an S gate would.
    """

    faults: tuple[FaultEffect, ...]
    flips: Flips
    gates: tuple[CrossedGate, ...]
    random: Flips
    silent_chance: float
    error_chance: float
    kicks: tuple[Kick, ...]
    with_s: Flips | None


def _number_of(model: SparseModel, fault: Fault) -> int:
    """Channels are in the order of the circuit, so the fault's own is found by bisection."""

    def last_place(number: int) -> tuple[int, int]:
        channel = model.channel(number)
        return channel.lines[-1], channel.group

    starts = model.channel_starts
    channel = bisect_left(range(len(starts) - 1), fault.place, key=last_place)
    return next(k for k in range(starts[channel], starts[channel + 1]) if model.fault(k) == fault)


def _left_by(turns: Fraction, legs: int, flipped: Sequence[int]) -> dict[tuple[int, ...], Fraction]:
    """The phase that follows a gate and an X on some legs, as turns by set of legs.

    It is the gate's phase, less that with those bits inverted.
    """
    one = legs  # a variable that stands for the constant 1
    inverted = tuple(frozenset({leg, one} if leg in flipped else {leg}) for leg in range(legs))
    plain = tuple(frozenset({leg}) for leg in range(legs))
    phases: dict[tuple[int, ...], Fraction] = {}
    for monomial, phase in expand([(turns, plain), (-turns % 1, inverted)]).items():
        key = tuple(leg for leg in monomial if leg != one)
        phases[key] = (phases.get(key, 0) + phase) % 1
    return {key: phase for key, phase in sorted(phases.items()) if key and phase}


def _crossed(model: SparseModel, shift: list[int]) -> Iterator[tuple[CrossedGate, dict[int, Kick]]]:
    """Each crossed gate, with a Z error for every probe that its leftover acts on."""
    graph, probes = model.graph, model.probes
    lines = graph.circuit.unrolled()
    for index, (gate, hit) in enumerate(groupby(shift, lambda probe: int(probes.gate[probe]))):
        first = int(probes.gate_starts[gate])
        term, flipped = graph.terms[probes.term[first]], [probe - first for probe in hit]
        line = lines[line_of(term.place)]
        qubits = tuple(qubits_in(groups(line)[group_of(term.place)]))
        is_plain = line.name in (*PHASE_GATES, "R_Z", "CCX")
        legs = [(qubit,) for qubit in qubits] if is_plain else [qubits] * len(term.bits)
        phases = _left_by(term.turns, len(term.bits), flipped)
        leaves = []
        for subset, turns in phases.items():
            name = gate_name(turns, len(subset)) if is_plain else QUARTER_TURN
            if line.name == "CCX" and 2 in subset:
                name = name.replace("Z", "X")
            on = tuple(qubits[leg] for leg in subset) if is_plain else qubits
            leaves.append(Leftover(name, on))
        crossed = CrossedGate(
            line.line,
            graph.tick_at(term.place),
            line.name,
            qubits,
            tuple(dict.fromkeys(qubit for leg in flipped for qubit in legs[leg])),
            tuple(leaves),
            term.place,
        )
        yield crossed, {first + leg: Kick(index, legs[leg]) for subset in phases for leg in subset}


def _harmful_outcome(offset: int, directions: list[int], detectors: int) -> int | None:
    """A point of the affine space that flips observables and no detector."""
    span = Span()
    unseen = [span.add(direction & detectors, direction) or 0 for direction in directions]
    fired, change = span.reduce(offset & detectors)
    if fired:
        return None
    return offset ^ change or next(filter(None, unseen), None)


def explained(circuit: Circuit, faults: Sequence[Fault]) -> Explanation:
    """The explanation of some faults of a circuit that the sampler takes."""
    model = sparse_model_of(circuit)
    count, probes = model.num_detectors, model.probes

    def named(mask: int) -> Flips:
        return Flips(tuple(bits(mask & (1 << count) - 1)), tuple(bits(mask >> count)))

    numbers = np.array([_number_of(model, fault) for fault in faults], np.int64)
    own_flips = model.flips.take(model.flip_row[numbers])
    own_shifts = model.shifts.take(model.shift_row[numbers])
    effects = tuple(
        FaultEffect(named(mask_of(flips)), len(set(probes.gate[shift].tolist())))
        for flips, shift in zip(own_flips, own_shifts, strict=True)
    )
    together = Rows.of([range(len(faults))])
    flips, shift = own_flips.sums(together), own_shifts.sums(together)
    flipped = mask_of(flips[0])
    crossed = list(_crossed(model, shift[0].tolist()))
    kicks = {probe: kick for _, each in crossed for probe, kick in each.items()}

    space = model.leftovers.spaces(shift)
    offset, directions = flipped ^ mask_of(space.offsets[0]), [*map(mask_of, space.directions)]
    outcome = _harmful_outcome(offset, directions, (1 << count) - 1)
    by_kicks = Span()
    for probe in kicks:
        by_kicks.add(mask_of(probes.kicks[probe]), 1 << probe)
    needed = [] if outcome is None else bits(by_kicks.reduce(outcome ^ flipped)[1])
    silent, clean = (int(each[0]) for each in model.leftovers.weigh(flips, shift))
    gates = [model.graph.terms[probes.term[probe]] for probe in shift[0]]
    is_t_like = bool(gates) and all(len(gate.bits) == 1 for gate in gates)
    return Explanation(
        faults=effects,
        flips=named(flipped),
        gates=tuple(gate for gate, _ in crossed),
        random=named(mask_of({flip for direction in directions for flip in bits(direction)})),
        silent_chance=0.0 if silent == SEEN else 0.5**silent,
        error_chance=error_chance(silent, clean),
        kicks=tuple(kicks[probe] for probe in needed),
        with_s=named(flipped ^ mask_of(probes.kicks.sums(shift)[0])) if is_t_like else None,
    )
