"""The noise model that a circuit follows, read off its lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from stimtwist.distance.repair.timeline import Layer, Tick, Timeline, is_operation
from stimtwist.text.instructions import (
    GROUP_SIZE,
    RECORDING,
    RESETS,
    Instruction,
    groups,
    is_noise,
    is_noisy_line,
    number_text,
    qubits_in,
)
from stimtwist.text.noise import own_gate_noise

RESET, MEASURE, ONE_QUBIT, TWO_QUBIT = "reset", "measure", "one-qubit gate", "two-qubit gate"
_Item = TypeVar("_Item", bound=tuple[object, ...])
Channels = tuple[Instruction, ...]  # noise lines without their targets


class Recipe(NamedTuple):
    """The noise around one operation, and the probability that it gives a wrong result."""

    before: Channels = ()
    args: tuple[str, ...] = ()
    after: Channels = ()

    def in_other_basis(self) -> "Recipe":
        names = {"X_ERROR": "Z_ERROR", "Z_ERROR": "X_ERROR"}
        before, after = (
            tuple(line._replace(name=names.get(line.name, line.name)) for line in channels)
            for channels in (self.before, self.after)
        )
        return Recipe(before, self.args, after)


def strength(channels: Channels) -> float:
    """The mean number of faults in these channels."""
    return sum(float(arg) for line in channels for arg in line.args)


def kind_of(name: str) -> str:
    if name in RECORDING or name in RESETS:
        return MEASURE if name in RECORDING else RESET
    return ONE_QUBIT if GROUP_SIZE.get(name) == 1 else TWO_QUBIT


def _commonest(items: Iterable[_Item], default: _Item) -> _Item:
    tally = Counter(items)
    return max(tally, key=lambda item: (tally[item], any(item)), default=default)


class _Use(NamedTuple):
    """One application of an operation, and the noise that it has."""

    line: Instruction
    before: list[Instruction]
    after: list[Instruction]


class OwnNoise:
    """The commonest noise on each kind of operation, and on idle qubits.

    Attributes:
        is_ideal: For each layer, whether it is meant to have no noise. Flags keep out of those.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, layers = timeline, timeline.layers
        noisy = [m for m, layer in enumerate(layers) if layer.is_noisy] or [0, len(layers) - 2]
        real = [
            noisy[0] <= m <= noisy[-1] and not layer.is_marked_ideal
            for m, layer in enumerate(layers)
        ]
        ticks = {x.tick.moment: x.tick for x, is_real in zip(layers, real, strict=True) if is_real}
        counted = {id(op) for x, r in zip(layers, real, strict=True) if r for op in x.operations}
        self._idle: dict[int, Channels] = {}
        recipes: dict[str, list[Recipe]] = defaultdict(list)
        idle: dict[str, list[Channels]] = defaultdict(list)
        for key, tick in ticks.items():
            uses, resting = self._read(tick)
            for use in (use for use in uses if id(use.line) in counted):
                for name, recipe in _recipes(use):
                    recipes[name].append(recipe)
            if resting:
                self._idle[key] = _commonest(resting, ())
                kinds = {kind_of(use.line.name) for use in uses}
                for kind in {MEASURE} & kinds or {RESET} & kinds or kinds:
                    idle[kind].append(self._idle[key])
        self._recipes = {name: _commonest(seen, Recipe()) for name, seen in recipes.items()}
        usual = _commonest(self._idle.values(), ())
        kinds = {RESET, MEASURE, ONE_QUBIT, TWO_QUBIT}
        self._idle_beside = {kind: _commonest(idle[kind], usual) for kind in kinds}
        self.is_ideal = [
            not is_real or self._lacks_its_noise(layer)
            for layer, is_real in zip(layers, real, strict=True)
        ]

    def _read(self, tick: Tick) -> tuple[list[_Use], list[Channels]]:
        """The operations of a tick with their noise, and the noise of each idle qubit."""
        timeline = self._timeline
        uses: list[_Use] = []
        latest: dict[int, tuple[_Use, tuple[int, ...]]] = {}
        loose: dict[int, list[Instruction]] = defaultdict(list)
        for line in (timeline.lines[index] for index in tick.lines):
            if is_operation(line):
                for group in groups(line):
                    qubits = tuple(qubits_in(group))
                    before = [loose.pop(qubit, []) for qubit in qubits]
                    if qubits and not any(target.endswith("]") for target in group):
                        uses.append(_Use(line, before[0], []))
                        latest.update(dict.fromkeys(qubits, (uses[-1], qubits)))
            elif is_noise(line.name) and is_noisy_line(line) and line.name in GROUP_SIZE:
                channel = Instruction(line.name, (), line.args, line.tag)
                for group in groups(line):
                    qubits = tuple(map(int, group))
                    if qubits[0] not in latest:
                        loose[qubits[0]] += [channel] if len(qubits) == 1 else []
                    elif qubits == latest[qubits[0]][1][: len(qubits)]:
                        latest[qubits[0]][0].after.append(channel)
        resting = (q for q in timeline.qubits if q not in tick.busy)
        return uses, [tuple(loose[q]) for q in resting if timeline.is_live(q, tick.moment)]

    def _lacks_its_noise(self, layer: Layer) -> bool:
        gates = any(kind_of(line.name) == TWO_QUBIT for line in layer.operations)
        return gates and not layer.tick.noisy and any(self.recipe("CX"))

    def recipe(self, name: str) -> Recipe:
        """The noise for R, RX, M, MX or a gate. What the circuit lacks gets its usual noise."""
        kind, known = kind_of(name), self._recipes
        if kind in (RESET, MEASURE):
            other = name[0] if name.endswith("X") else name + "X"
            if name in known or other in known:
                return known[name] if name in known else known[other].in_other_basis()
        if kind in known:
            return known[kind]
        one, two = own_gate_noise(self._timeline.circuit)
        p = (number_text(one if kind == ONE_QUBIT else two),)
        if not two or kind == MEASURE:
            return Recipe(args=p if two else ())
        names = {
            "R": "X_ERROR",
            "RX": "Z_ERROR",
            ONE_QUBIT: "DEPOLARIZE1",
            TWO_QUBIT: "DEPOLARIZE2",
        }
        return Recipe(after=(Instruction(names.get(name) or names[kind], (), p),))

    def idle_in(self, layer: Layer) -> Channels:
        """The noise of an idle qubit in the tick of this layer."""
        kinds = {kind_of(line.name) for line in layer.operations}
        return self._idle.get(layer.tick.moment, self.idle_beside(kinds))

    def idle_beside(self, kinds: set[str]) -> Channels:
        """The noise of an idle qubit in a tick with these kinds of operation."""
        slowest = next((k for k in (MEASURE, RESET, TWO_QUBIT) if k in kinds), ONE_QUBIT)
        return self._idle_beside[slowest]

    def has_room(self, moment: int, kind: str) -> bool:
        """Whether this layer can take one more operation: its idle qubits wait long enough."""
        layer = self._timeline.layers[moment]
        if self.is_ideal[moment] or not layer.opens_tick:
            return False
        return strength(self.idle_in(layer)) >= strength(self.idle_beside({kind}))

    def is_open(self, moment: int) -> bool:
        """Whether a new tick may stand at this moment."""
        beside_noise = not all(self.is_ideal[max(moment - 1, 0) : moment + 1])
        return beside_noise and not self._timeline.layers[moment].follows_ideal_mark


def _recipes(use: _Use) -> Iterator[tuple[str, Recipe]]:
    """What one use says about the operations that flags are made of."""
    name, before, after = use.line.name, tuple(use.before), tuple(use.after)
    args = use.line.args if name in RECORDING and is_noisy_line(use.line) else ()
    if name in ("MR", "MRX"):
        yield name.replace("R", ""), Recipe(before, args)
        yield name[1:], Recipe(after=after)
    elif name in ("M", "MX", "R", "RX"):
        yield name, Recipe(before, args, after)
    elif name in RECORDING:
        yield MEASURE, Recipe(args=args)
    elif name not in RESETS and name not in ("I", "II", "X", "Y", "Z"):
        if GROUP_SIZE.get(name, 3) < 3 and not name.startswith("SPP"):
            yield kind_of(name), Recipe(before, (), after)
