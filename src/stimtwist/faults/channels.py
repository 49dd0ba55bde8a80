"""The noise channels of a circuit, and what each of their faults flips."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import Regions
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    HERALDED,
    RECORDING,
    Instruction,
    groups,
    is_noise,
    is_noisy_line,
    measurement_count,
    qubits_of,
)
from stimtwist.text.places import place_at
from stimtwist.text.rewrite import Rewrite

_CHAINED = ("E", "ELSE_CORRELATED_ERROR")


class Fault(NamedTuple):
    """One thing that goes wrong.

    Attributes:
        line: Its line in the circuit's text.
        tick: The last tick before it, or -1.
        qubits: The qubits that it acts on, or whose measurement it spoils.
        pauli: One of X, Y, Z for each qubit; empty if only a result is wrong.
        place: The index of its line in the unrolled circuit, and of its group of targets there.
        record: The index of the measurement result or herald that it flips, if any.
    """

    line: int
    tick: int
    qubits: tuple[int, ...]
    pauli: str
    place: tuple[int, int]
    record: int | None = None


class Channel(NamedTuple):
    """Faults that exclude each other. Only an E chain has more than one line, one a fault."""

    probabilities: Sequence[float]
    effects: Sequence[int]
    lines: Sequence[int]
    group: int = 0
    record: int | None = None


@cache
def _outcomes(name: str, args: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """The possible Pauli errors of one application of a line, and their probabilities."""
    chances = [float(arg) for arg in args]
    if name in HERALDED:
        words = list("IXYZ")
    elif name in RECORDING:
        words = [""]
    elif name.endswith("_ERROR"):
        words = [name[0]]
    else:
        words = ["".join(word) for word in itertools.product("IXYZ", repeat=int(name[-1]))][1:]
    if len(chances) == 1:
        chances = [chances[0] / len(words)] * len(words)
    possible = [(word, chance) for word, chance in zip(words, chances, strict=True) if chance]
    return tuple(word for word, _ in possible), tuple(chance for _, chance in possible)


def _factors(line: Instruction) -> list[tuple[int, str]]:
    factors = (factor.lstrip("!") for target in line.targets for factor in target.split("*"))
    return [(int(factor[1:]), factor[0]) for factor in factors]


def _chain(links: list[tuple[int, float, int]]) -> Channel:
    """From the line, conditional probability and effect of each link, last link first."""
    spared, chances, effects, lines = 1.0, [], [], []
    for index, chance, effect in reversed(links):
        if chance * spared:
            chances.append(chance * spared)
            effects.append(effect)
            lines.append(index)
        spared *= 1 - chance
    return Channel(chances, effects, lines)


def channels_of(
    regions: Regions, on_term: Callable[[int], None], keep: Callable[[int], int]
) -> Iterator[Channel]:
    """Rewinds regions of bit masks through the noise, last channel first.

    `on_term` is that of `Regions.rewind`. Every effect passes through `keep`, which can share the
    equal ones.
    """
    graph = regions.graph
    lines = graph.circuit.unrolled()
    record = graph.circuit.num_measurements
    links: list[tuple[int, float, int]] = []

    def paulis_on(qubit: int, index: int) -> dict[str, int]:
        segment = graph.segment_at(qubit, place_at(index))
        x = z = 0
        if segment and segment.bit >= 0:
            x, z = regions.z_part[segment.bit], regions.x_part[segment.bit]
            x, z = (z, x) if segment.flipped else (x, z)
            x, z = {"": (x, z), "Z": (x ^ z, z), "X": (x, x ^ z)}[segment.hidden_turn]
        return {"I": 0, "X": x, "Y": x ^ z, "Z": z}

    for index in reversed(range(len(lines))):
        line = lines[index]
        name, records = line.name, measurement_count(line)
        record -= records
        if not is_noisy_line(line) and name not in _CHAINED:
            continue
        regions.rewind(graph.line_steps[index], on_term)
        if name in _CHAINED:
            effect = 0
            for qubit, pauli in _factors(line):
                effect ^= paulis_on(qubit, index)[pauli]
            links.append((index, float(line.args[0]), keep(effect)))
            if name == "E":
                yield _chain(links)
                links = []
            continue
        words, chances = _outcomes(name, line.args)
        for group, targets in reversed(list(enumerate(groups(line))) if words else []):
            effects = [regions.record_effect[record + group] if records else 0] * len(words)
            for position, target in enumerate(targets if is_noise(name) else ()):
                paulis = paulis_on(int(target.lstrip("!")), index)
                effects = [e ^ paulis[w[position]] for e, w in zip(effects, words, strict=True)]
            flipped = record + group if records else None
            yield Channel(chances, list(map(keep, effects)), (index,), group, flipped)
    if links:
        yield _chain(links)


def fault_of(graph: Graph, channel: Channel, outcome: int) -> Fault:
    """One outcome of a channel, as a user would look for it."""
    index = channel.lines[outcome if len(channel.lines) > 1 else 0]
    line = graph.circuit.unrolled()[index]
    if line.name in _CHAINED:
        factors = _factors(line)
    else:
        targets = groups(line)[channel.group] if line.name != "MPAD" else ()
        qubits = [qubit for target in targets for qubit in qubits_of(target)]
        word = _outcomes(line.name, line.args)[0][outcome]
        factors = [(q, p) for q, p in zip(qubits, word, strict=False) if p != "I"]
        factors = factors or [(qubit, "") for qubit in qubits]
    return Fault(
        line.line,
        graph.tick_at(place_at(index)),
        tuple(qubit for qubit, _ in factors),
        "".join(pauli for _, pauli in factors),
        (index, channel.group),
        channel.record,
    )


def with_only_faults(circuit: Circuit, witness: Iterable[Fault]) -> Circuit:
    """The circuit without its noise, but for these faults, which are certain."""

    def quiet(line: Instruction) -> list[Instruction]:
        if line.name in HERALDED:
            return [Instruction("MPAD", ("0",) * len(line.targets), line=line.line)]
        if is_noise(line.name):  # A blank line keeps the places of the others.
            return [Instruction("", line=line.line, comment=line.comment)]
        return [line._replace(args=()) if line.name in RECORDING else line]

    rewrite = Rewrite(circuit.converted(quiet))
    for fault in witness:
        index, group = fault.place
        errors = [
            Instruction(f"{pauli}_ERROR", (str(qubit),), ("1",))
            for qubit, pauli in zip(fault.qubits, fault.pauli, strict=False)
        ]
        if fault.record is None:
            rewrite.insert(place_at(index), errors)
        else:
            line = rewrite.circuit.unrolled()[index]
            wrong = line._replace(targets=groups(line)[group], args=("1",), comment="")
            rewrite.replace(place_at(index, group), [wrong, *errors], [fault.record])
    return rewrite.finish().converted(lambda line: [line] if line.name or line.comment else [])
