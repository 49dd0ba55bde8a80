"""The noise channels of a circuit, and what each of their faults flips."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import Regions
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    GROUP_SIZE,
    HERALDED,
    RECORDING,
    Instruction,
    groups,
    is_noise,
    is_noisy_line,
    measurement_count,
    qubits_in,
)
from stimtwist.text.places import Place, place_at
from stimtwist.text.rewrite import Rewrite

_CHAINED = ("E", "ELSE_CORRELATED_ERROR")

Effect: TypeAlias = frozenset[int]
NOTHING: Effect = frozenset()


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


class Noise(NamedTuple):
    """The channels of one line, one for each group of targets, or an E chain, which is one channel.

    The faults of a channel exclude each other. Each is a sum of the channel's parts, which are a
    wrong result, or X or Z on one qubit, or a link of the chain.

    Attributes:
        lines: The index of the line in the unrolled circuit; for a chain, that of each fault.
        probabilities: Of the faults of one channel.
        recipes: For each of those faults, the positions of its parts among those of the channel.
        channel_count: How many channels there are.
        parts: The effects of the parts, channel by channel.
        record: The index of the first channel's measurement result or herald, if any.
    """

    lines: tuple[int, ...]
    probabilities: tuple[float, ...]
    recipes: tuple[tuple[int, ...], ...]
    channel_count: int
    parts: list[Effect]
    record: int | None = None


class Channel(NamedTuple):
    """Faults that exclude each other, with bit masks as effects. See `Noise` for `lines`."""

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


@cache
def _recipes(words: tuple[str, ...], has_record: bool) -> tuple[tuple[int, ...], ...]:
    """A channel's parts are its wrong result if it has one, then X and Z on each qubit."""
    of_pauli = {"I": (), "X": (0,), "Y": (0, 1), "Z": (1,)}
    return tuple(
        (0,) * has_record
        + tuple(has_record + 2 * k + part for k, p in enumerate(word) for part in of_pauli[p])
        for word in words
    )


def _chain(links: list[tuple[int, float, Effect]]) -> Noise:
    """From the line, conditional probability and effect of each link, last link first."""
    spared, chances, effects, lines = 1.0, [], [], []
    for index, chance, effect in reversed(links):
        if chance * spared:
            chances.append(chance * spared)
            effects.append(effect)
            lines.append(index)
        spared *= 1 - chance
    recipes = tuple((link,) for link in range(len(lines)))
    return Noise(tuple(lines), tuple(chances), recipes, 1, effects)


def noise_of(regions: Regions, on_term: Callable[[int], None]) -> Iterator[Noise]:
    """Rewinds regions of sets through the noise, last line first. See `Regions.rewind`."""
    graph = regions.graph
    lines = graph.circuit.unrolled()
    record = graph.circuit.num_measurements
    links: list[tuple[int, float, Effect]] = []
    x_part, z_part = regions.x_part, regions.z_part
    # By target, the qubit's segments that start no later than the line reached.
    earlier = {str(qubit): list(segments) for qubit, segments in graph.segments.items()}

    def x_and_z(target: str, place: Place) -> tuple[Effect, Effect]:
        segments = earlier.get(target) or earlier.get(str(int(target.lstrip("!"))))
        if not segments:
            return NOTHING, NOTHING
        while segments[-1][0] > place:
            segments.pop()
        _, bit, flipped, hidden_turn = segments[-1]
        if bit < 0:
            return NOTHING, NOTHING
        x, z = (x_part[bit], z_part[bit]) if flipped else (z_part[bit], x_part[bit])
        if hidden_turn:
            return (x ^ z, z) if hidden_turn == "Z" else (x, x ^ z)
        return x, z

    for index in reversed(range(len(lines))):
        line = lines[index]
        name, records = line.name, measurement_count(line)
        record -= records
        if not is_noisy_line(line) and name not in _CHAINED:
            continue
        regions.rewind(graph.line_steps[index], on_term)
        place = place_at(index)
        if name in _CHAINED:
            effect = NOTHING
            for qubit, pauli in _factors(line):
                x, z = x_and_z(str(qubit), place)
                effect ^= {"X": x, "Y": x ^ z, "Z": z}[pauli]
            links.append((index, float(line.args[0]), effect))
            if name == "E":
                yield _chain(links)
                links = []
            continue
        words, chances = _outcomes(name, line.args)
        parts = regions.record_effect[record : record + records]
        if name in HERALDED:
            pairs = zip(parts, line.targets, strict=True)
            parts = [part for herald, target in pairs for part in (herald, *x_and_z(target, place))]
        elif not records:
            parts = [part for target in line.targets for part in x_and_z(target, place)]
        if words and parts:
            count = len(line.targets) // GROUP_SIZE[name]
            recipes = _recipes(words, records > 0)
            yield Noise((index,), chances, recipes, count, parts, record if records else None)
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
        qubits = qubits_in(targets)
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
