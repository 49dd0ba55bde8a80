"""A circuit as the operations that a picture shows, with its phase gates read back whole.

A CX ladder, or a gate between H gates or Pauli feedback, is one phase gate again. Control
wires are left out, and the gates that they control are marked.
"""

import itertools
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from stimtwist.algebra.polynomial import Term, expand
from stimtwist.graph.graph import Graph
from stimtwist.support.errors import InputError
from stimtwist.text.controls import control_wires
from stimtwist.text.instructions import (
    COMPOUND_GATES,
    HERALDED,
    RECORDING,
    RESETS,
    ROTATIONS,
    UNITARY_GATES,
    Instruction,
    groups,
    is_noise,
    qubits_in,
)
from stimtwist.text.places import Place, line_of, place_at
from stimtwist.text.rotations import elementary
from stimtwist.text.spellings import PHASE_GATES

_SHOWN = (UNITARY_GATES | RECORDING | RESETS) - {"I", "II", "MPAD", *HERALDED}
_PHASES = PHASE_GATES | {"Z": Fraction(1, 2), "S": Fraction(1, 4), "S_DAG": Fraction(3, 4)}
_WRAPPERS = ("H", "CX", "X", "X?")
_MOST_MONOMIALS = 2000  # of one parity phase; a ladder on ten qubits has 1023


class Operation(NamedTuple):
    """One gate, reset or measurement. The name of a Pauli under feedback ends in "?".

    A phase gate gives `turns` where the Pauli `axes[k]` of each `qubits[k]` is -1.
    """

    name: str
    qubits: tuple[int, ...]
    place: Place
    turns: Fraction = Fraction(0)
    axes: str = ""
    control: str = ""  # the record of a feedback
    framed: bool = False  # whether a Pauli frame wraps it
    fed_forward: bool = False  # whether outcomes control it
    is_inserted: bool = False  # an H that fits no frame, or that stands for a measurement

    @property
    def is_marked(self) -> bool:
        return bool(self.turns) or self.is_inserted


def operations_of(graph: Graph) -> Iterator[tuple[int, list[Operation]]]:
    """Each tick that has operations, with them. Those before the first TICK have tick -1."""
    wires_by_line = control_wires(graph.circuit.unrolled())
    for tick, of_tick in itertools.groupby(_as_written(graph), lambda o: graph.tick_at(o.place)):
        written = list(of_tick)
        wires = {qubit for o in written for qubit in wires_by_line.get(line_of(o.place), ())}
        kept = (o for o in written if o.name not in ("R", "X", "X?") or o.qubits[0] not in wires)
        operations: list[Operation] = []
        for may_spell, run in itertools.groupby(kept, _may_spell_a_phase):
            operations += (_read_back if may_spell else list)(list(run))
        yield tick, [_without(wires, operation) for operation in operations]


def _without(wires: set[int], gate: Operation) -> Operation:
    """A phase gate on control wires, as a fed-forward gate on its other qubits."""
    if not gate.turns or wires.isdisjoint(gate.qubits) or wires.issuperset(gate.qubits):
        return gate
    qubits, axes = zip(
        *(leg for leg in zip(gate.qubits, gate.axes, strict=True) if leg[0] not in wires),
        strict=True,
    )
    return gate._replace(qubits=qubits, axes="".join(axes), fed_forward=True)


def _may_spell_a_phase(operation: Operation) -> bool:
    return operation.name == "PHASE" or operation.name in _WRAPPERS


def _as_written(graph: Graph) -> Iterator[Operation]:
    terms = {term.place for term in graph.terms}
    cuts = {place for place, _ in graph.cuts}
    lines = graph.circuit.unrolled()
    for index, line in enumerate(lines):
        for number, group in enumerate(groups(line) if line.name in _SHOWN else ()):
            place = place_at(index, number)
            if line.name in COMPOUND_GATES:
                for part in elementary(line._replace(targets=group)):
                    for targets in groups(part):
                        yield from _operation(part, targets, place)
            else:
                is_inserted = line.name == "H" and (place in cuts or _is_padded(lines, index))
                yield from _operation(line, group, place, place in terms, is_inserted)


def _operation(
    line: Instruction,
    group: tuple[str, ...],
    place: Place,
    is_term: bool = False,
    is_inserted: bool = False,
) -> Iterator[Operation]:
    """What a line does to one group of its targets, unless that is nothing."""
    name = line.name
    qubits = tuple(qubits_in(group))
    if control := next((target for target in group if target.endswith("]")), ""):
        if qubits:
            pauli = name[0] if name in ("XCZ", "YCZ") else name[-1]
            yield Operation(f"{pauli}?", qubits, place, control=control)
    elif name in _PHASES or (name == "CZ" and is_term):
        turns = _PHASES.get(name, Fraction(1, 2))
        yield Operation("PHASE", qubits, place, turns, "Z" * len(qubits))
    elif name == "CCX":
        yield Operation(name, qubits, place, Fraction(1, 2), "ZZX")
    elif name in ROTATIONS:
        if turns := Fraction(line.args[0]) / 2 % 1:
            yield Operation(name.replace("R_Z", "PHASE"), qubits, place, turns, name[-1])
    else:
        yield Operation(name, qubits, place, is_inserted=is_inserted)


def _is_padded(lines: Sequence[Instruction], index: int) -> bool:
    """Whether MPAD follows a line, as it does where an H has replaced a measurement."""
    later = (line for line in lines[index + 1 : index + 3] if not is_noise(line.name))
    after = next(later, Instruction(""))
    return after.name == "MPAD" and len(after.targets) == len(lines[index].targets)


def _read_back(run: list[Operation]) -> list[Operation]:
    """Replaces each stretch whose wrappers cancel by the phase gates that it amounts to."""
    if not any(operation.turns for operation in run):
        return run
    returns = _returns(run)
    result: list[Operation] = []
    layer, start = _Layer(), 0
    while start < len(run):
        end = returns[start]
        block = _Layer()
        if end is None or not block.read(run[start:end]):
            result += [*layer.gates(), run[start]]
            layer, start = _Layer(), start + 1
            continue
        if not layer.absorb(block):
            result += layer.gates()
            layer = block
        start = end
    return result + layer.gates()


def _returns(run: Sequence[Operation]) -> list[int | None]:
    """For each position, the next one at which the wrappers in between have cancelled.

    The wrappers act on random words that stand for each qubit's X and Z, so that equal
    fingerprints mean equal Clifford gates.
    """
    chance = random.Random(0)
    words: dict[object, int] = defaultdict(lambda: chance.getrandbits(60))
    fingerprint, waiting = 0, {0: 0}
    returns: list[int | None] = [None] * (len(run) + 1)
    for position, (name, qubits, *_) in enumerate(run, 1):
        a, b = qubits[0], qubits[-1]
        fingerprint -= sum(hash((q, words[q, "X"], words[q, "Z"])) for q in qubits)
        if name == "H":
            words[a, "X"], words[a, "Z"] = words[a, "Z"], words[a, "X"]
        elif name == "CX":
            words[b, "Z"] ^= words[a, "Z"]
            words[a, "X"] ^= words[b, "X"]
        elif name != "PHASE":
            words[a, "Z"] ^= words[run[position - 1].control]
        fingerprint += sum(hash((q, words[q, "X"], words[q, "Z"])) for q in qubits)
        if fingerprint in waiting:
            returns[waiting[fingerprint]] = position
        waiting[fingerprint] = position
    return returns


class _Layer:
    """Phase gates that commute, as phases on parities of qubits."""

    def __init__(self) -> None:
        self.written: list[Operation] = []
        self.terms: list[Term] = []
        self.axes: dict[int, str] = {}
        self.framed: set[int] = set()

    def read(self, block: list[Operation]) -> bool:
        """Takes in a stretch whose wrappers cancel; False if it is no layer of phase gates."""
        added: dict[int, frozenset[int]] = {}  # what the CX gates so far added to each qubit
        turned: set[int] = set()

        def parity(qubit: int) -> frozenset[int]:
            return added.get(qubit, frozenset()) ^ {qubit}

        for name, qubits, _, turns, *_ in block:
            if name == "H":
                if any(added.values()):
                    return False
                turned ^= {qubits[0]}
            elif name == "CX":
                added[qubits[1]] = added.get(qubits[1], frozenset()) ^ parity(qubits[0])
            elif name == "PHASE":
                self.terms.append((turns, tuple(map(parity, qubits))))
                for qubit in frozenset().union(*self.terms[-1][1]):
                    axis = "X" if qubit in turned else "Z"
                    if self.axes.setdefault(qubit, axis) != axis:
                        return False
            else:
                self.framed.add(qubits[0])
        self.written = block
        return bool(self.terms) and not turned and not any(added.values())

    def absorb(self, other: "_Layer") -> bool:
        """Appends another layer, unless the two turn a qubit about different axes."""
        if any(self.axes.get(qubit, axis) != axis for qubit, axis in other.axes.items()):
            return False
        self.written += other.written
        self.terms += other.terms
        self.axes |= other.axes
        self.framed |= other.framed
        return True

    def gates(self) -> list[Operation]:
        """One gate for each product of qubits, unless the layer is shorter as it was written."""
        try:
            phases = expand(self.terms, _MOST_MONOMIALS + 8 * len(self.terms))
        except InputError:
            return self.written
        phases.pop((), None)
        if len(phases) > len(self.terms):
            return self.written
        return [
            Operation(
                "PHASE",
                qubits,
                self.written[0].place,
                turns,
                "".join(self.axes[qubit] for qubit in qubits),
                framed=not self.framed.isdisjoint(qubits),
            )
            for qubits, turns in phases.items()
        ]
