"""Gives flags their qubits and their ticks, and writes them into a circuit with their noise."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stimtwist.distance.repair.own_noise import (
    MEASURE,
    RESET,
    Channels,
    OwnNoise,
    kind_of,
)
from stimtwist.distance.repair.spots import Spots
from stimtwist.distance.repair.taps import Tap
from stimtwist.distance.repair.timeline import Timeline
from stimtwist.text.circuit import Circuit, shifted
from stimtwist.text.instructions import (
    RECORDING,
    Instruction,
    measurement_count,
    number_text,
)
from stimtwist.text.places import START, Place
from stimtwist.text.rewrite import Rewrite

_FARTHEST = 8  # layers that a flag waits for one in which it can be reset or measured
_ROOTS = {"X": "SQRT_X", "Y": "SQRT_Y", "Z": "S"}
_TICK = Instruction("TICK")


class Flag(NamedTuple):
    """Paulis whose product is 1 in every history, or -1 if `inverted`.

    With `as_gates` it has two taps and no qubit. They are then the square root of a Pauli and its
    inverse: a trivial gate, which gives an error in between one more Pauli for a detector to see.
    """

    taps: tuple[Tap, ...]
    inverted: bool = False
    as_gates: bool = False


class Step(NamedTuple):
    """One operation of a flag. `tap` is -1 for its reset, and one past the last for its readout."""

    flag: int
    tap: int
    name: str
    qubits: tuple[int, ...]


class NoRoom(Exception):
    """Too many flags need the same few spots."""


class Wiring:
    """Flags with their qubits and ticks.

    Attributes:
        hosts: The qubit of each flag that has one.
        windows: The moments of each such flag's reset and readout.
        new_qubits: With their coordinates, if any.
        new_ticks: By moment, the steps of each tick that is put there.
        within: By moment, the steps that join that layer.
    """

    def __init__(
        self, timeline: Timeline, noise: OwnNoise, spots: Spots, flags: Sequence[Flag]
    ) -> None:
        self._timeline, self._noise, self._spots, self.flags = timeline, noise, spots, flags
        self.windows = {
            number: (self._room(taps[0].moment, -1, RESET), self._room(taps[-1].moment, 1, MEASURE))
            for number, (taps, _, as_gates) in enumerate(flags)
            if not as_gates
        }
        self.hosts: dict[int, int] = {}
        self.new_qubits: dict[int, tuple[float, ...]] = {}
        self._coordinates: dict[int, tuple[float, ...]] = {}
        self._choose_hosts()
        self.new_ticks: dict[int, list[list[Step]]] = defaultdict(list)
        self.within: dict[int, list[Step]] = defaultdict(list)
        for number in range(len(flags)):
            for moment, steps in itertools.groupby(self._steps(number), lambda pair: pair[0]):
                self._schedule(moment, [step for _, step in steps])

    def _room(self, moment: int, direction: int, kind: str) -> int:
        """The nearest layer before or after a tap that can take a reset or a readout.

        If there is none, this is the tap's own moment, where a new tick must go.
        """
        for layer in range(moment + direction, moment + direction * _FARTHEST, direction):
            if not 0 <= layer < len(self._timeline.layers) or self._noise.is_ideal[layer]:
                break
            if self._noise.has_room(layer, kind):
                return layer
        return moment

    def _choose_hosts(self) -> None:
        """An idle qubit of the circuit, or else one that an earlier flag has left, or a new one."""
        spots, timeline = self._spots, self._timeline
        qubit_at = dict(enumerate(spots.qubits))
        taken_until: dict[int, int] = {}
        unused = itertools.filterfalse(spots.index.__contains__, itertools.count())
        for number, (first, last) in sorted(self.windows.items(), key=lambda item: item[1]):
            options = [
                spot
                for spot in spots.nearest_first([tap.qubit for tap in self.flags[number].taps])
                if taken_until.get(spot, -1) < first
                and (
                    spot >= len(spots.qubits) or timeline.spare_until(qubit_at[spot], first) > last
                )
            ]
            if not options:
                raise NoRoom
            spot = next((spot for spot in options if spot in qubit_at), options[0])
            place = () if spots.coordinates is None else tuple(spots.coordinates[spot].tolist())
            if spot not in qubit_at:
                qubit_at[spot] = next(unused)
                self.new_qubits[qubit_at[spot]] = place
            self.hosts[number], taken_until[spot] = qubit_at[spot], last
            self._coordinates[number] = place if all(x == x for x in place) else ()

    def _steps(self, number: int) -> Iterator[tuple[int, Step]]:
        """A flag's operations in order, each with its moment."""
        flag = self.flags[number]
        if flag.as_gates:
            for k, (moment, qubit, pauli) in enumerate(flag.taps):
                name = _ROOTS[pauli] + "_DAG" * (k and not flag.inverted)
                yield moment, Step(number, k, name, (qubit,))
            return
        host, (first, last) = self.hosts[number], self.windows[number]
        basis = "" if all(tap.pauli == "Z" for tap in flag.taps) else "X"
        yield first, Step(number, -1, "R" + basis, (host,))
        for k, (moment, qubit, pauli) in enumerate(flag.taps):
            gate = ("C" + pauli, (host, qubit)) if basis else ("CX", (qubit, host))
            yield moment, Step(number, k, *gate)
        yield last, Step(number, len(flag.taps), "M" + basis, (host,))

    def _schedule(self, moment: int, steps: list[Step]) -> None:
        """The last of one flag's steps at a moment joins the layer, if it can."""
        last, busy = steps[-1], self._timeline.layers[moment].tick.busy
        if self._noise.has_room(moment, kind_of(last.name)) and busy.isdisjoint(last.qubits):
            self.within[moment].append(steps.pop())
        ticks = self.new_ticks[moment]
        ticks += [[] for _ in steps[len(ticks) :]]
        for tick, step in zip(ticks, steps, strict=False):
            tick.append(step)

    def added_ticks(self) -> int:
        """New ticks in the middle of an old one also split that in two."""
        layers = self._timeline.layers
        inner = (m for m, ticks in self.new_ticks.items() if ticks and not layers[m].opens_tick)
        splits = sum(m < len(layers) - 1 for m in inner)
        return sum(map(len, self.new_ticks.values())) + splits

    def steps_in_order(self) -> list[Step]:
        moments = sorted({*self.new_ticks, *self.within})
        ticks = (tick for m in moments for tick in (*self.new_ticks[m], self.within[m]))
        return [step for tick in ticks for step in tick]

    def _operations(self, steps: list[Step]) -> list[Instruction]:
        """The steps of one tick, each kind in one line, with its noise around it."""
        lines = []
        for name in dict.fromkeys(step.name for step in steps):
            own = [step for step in steps if step.name == name]
            qubits = [qubit for step in own for qubit in step.qubits]
            inverted = {
                s.qubits[0] for s in own if name in RECORDING and self.flags[s.flag].inverted
            }
            targets = tuple("!" * (qubit in inverted) + str(qubit) for qubit in qubits)
            before, args, after = self._noise.recipe(name)
            lines += [*_on(before, qubits), Instruction(name, targets, args), *_on(after, qubits)]
        return lines

    def _waiting(self, steps: list[Step], done: set[tuple[int, int]]) -> list[int]:
        """The flag qubits that idle during these steps. Adds the steps to those `done`."""
        done.update((step.flag, step.tap) for step in steps)
        acting = {step.flag for step in steps}
        return [
            host
            for number, host in self.hosts.items()
            if (number, -1) in done and number not in acting
            if (number, len(self.flags[number].taps)) not in done
        ]

    def _lines_at(self, moment: int, done: set[tuple[int, int]]) -> list[Instruction]:
        timeline, noise = self._timeline, self._noise
        layer, lines = timeline.layers[moment], []
        neighbours = timeline.layers[max(moment - 1, 0) : moment + 1]
        noisy = {qubit for each in neighbours for qubit in each.tick.noisy}
        for steps in self.new_ticks[moment]:
            resting = noisy.union(self._waiting(steps, done))
            resting -= {qubit for step in steps for qubit in step.qubits}
            idle = noise.idle_beside({kind_of(step.name) for step in steps})
            lines += [*self._operations(steps), *_on(idle, sorted(resting))]
            lines += [_TICK] * timeline.has_ticks
        if lines and timeline.has_ticks and not layer.opens_tick:
            lines.insert(0, _TICK)
        lines += self._operations(self.within[moment])
        waiting = set(self._waiting(self.within[moment], done)) - layer.tick.noisy
        if layer.opens_tick and not noise.is_ideal[moment]:
            lines += _on(noise.idle_in(layer), sorted(waiting))
        return lines

    def written_into(self, circuit: Circuit, places: Sequence[Place]) -> Circuit:
        """The circuit with the flags. `places` says where each line of the timeline is in it.

        The flags' detectors come after the circuit's own, in the order of the flags.
        """
        rewrite, timeline = Rewrite(circuit), self._timeline
        header = [
            Instruction("QUBIT_COORDS", (str(qubit),), tuple(map(number_text, place)))
            for qubit, place in self.new_qubits.items()
            if place
        ]
        rewrite.insert(places[timeline.layers[0].start] if header else START, header)
        done: set[tuple[int, int]] = set()
        readouts: dict[int, int] = {}
        heralds = []
        for moment, layer in enumerate(timeline.layers):
            ticks = (*self.new_ticks[moment], self.within[moment])
            flag_on = [s for tick in ticks for s in tick if s.name in RECORDING]
            for line in self._lines_at(moment, done):
                records = [rewrite.new_record() for _ in range(measurement_count(line))]
                rewrite.insert(places[layer.start], [line], records)
                if line.name in ("M", "MX"):
                    flag_of = {step.qubits[0]: step.flag for step in flag_on}
                    flags = (flag_of[int(target.lstrip("!"))] for target in line.targets)
                    readouts.update(zip(flags, records, strict=True))
                else:
                    heralds += records
        shift: list[float] = []
        for line in timeline.lines:
            shift = shifted(shift, line) if line.name == "SHIFT_COORDS" else shift
        for number, record in sorted(readouts.items()):
            place = self._coordinates[number][:2]
            own = [x - offset for x, offset in zip(place, [*shift, 0, 0], strict=False)]
            rewrite.add_detector([record], [*own, 0] if own else ())
        for record in heralds:
            rewrite.add_detector([record])
        return rewrite.finish()


def _on(channels: Channels, qubits: Sequence[int]) -> list[Instruction]:
    targets = tuple(map(str, qubits))
    return [line._replace(targets=targets) for line in channels if targets]
