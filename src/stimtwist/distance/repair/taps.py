"""Which Pauli operators, at which moments, notice a fault.

A flag applies Paulis to qubits, its taps, under the control of a qubit in |+>. It fires if they
anticommute with an error an odd number of times. It is valid if no gauge makes it fire: no Pauli
that leaves the noiseless state alone, or that a non-Clifford gate may apply.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from stimtwist.algebra.gf2 import bits, nullspace
from stimtwist.distance.repair.timeline import Timeline, is_operation, support
from stimtwist.text.instructions import (
    HERALDED,
    NON_STIM_GATES,
    RECORDING,
    RESETS,
    UNITARY_GATES,
    Instruction,
    groups,
)

_AXES = {"R_X": "X", "R_Y": "Y", "CCX": "ZZX"}  # of the gates that are not diagonal


class Tap(NamedTuple):
    """A Pauli on a qubit, at the start of a layer."""

    moment: int
    qubit: int
    pauli: str


class Error(NamedTuple):
    """A Pauli on a qubit, at a time that `before_line` or `after_line` gives."""

    time: int
    qubit: int
    pauli: str


def before_line(index: int) -> int:
    """The time before a line of the timeline, but after any taps there."""
    return 2 * index


def after_line(index: int) -> int:
    return 2 * index + 1


def _stim_text(line: Instruction, random: bool) -> str:
    """A line without its noise. If `random`, with every gauge that stim does not know of."""
    name, targets = line.name, " ".join(line.targets)
    if name in HERALDED or name == "MPAD":
        return f"MPAD({random / 2})" + " 0" * len(line.targets)
    if name in RECORDING:  # A flag reads no result, so it must not depend on feedback either.
        return f"{name}({random / 2}) {targets}"
    if name in NON_STIM_GATES:
        legs = (pair for g in groups(line) for pair in zip(_AXES.get(name, "ZZZ"), g, strict=False))
        return "\n".join(f"{axis}_ERROR(0.5) {qubit}" for axis, qubit in legs if random)
    if name == "OBSERVABLE_INCLUDE" and is_operation(line) and random:
        return "E(0.5) " + " ".join(t.lstrip("!") for t in line.targets if t[0] != "r")
    return f"{name} {targets}" if name in UNITARY_GATES | RESETS | {"DETECTOR"} else ""


class TapReader:
    """Follows errors through a circuit with stim, and reads them at the given taps."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._programs = {
            random: [stim.Circuit(_stim_text(line, random)) for line in timeline.lines]
            for random in (False, True)
        }
        self._preparations = self._unseen_preparations()

    def _run(
        self, shots: Sequence[Iterable[Error]], taps: Sequence[Tap], random: bool = False
    ) -> tuple[np.ndarray, stim.FlipSimulator]:
        timeline, width = self._timeline, max(self._timeline.qubits, default=0) + 1
        simulator = stim.FlipSimulator(
            batch_size=len(shots), num_qubits=width, disable_stabilizer_randomization=not random
        )
        errors: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for shot, own in enumerate(shots):
            for error in own:
                errors[error.time][error.pauli].append((error.qubit, shot))
        readers = defaultdict(list)
        for number, tap in enumerate(taps):
            readers[timeline.layers[tap.moment].start].append(number)
        qubits = np.array([tap.qubit for tap in taps], np.int64)
        sees_x, sees_z = (np.array([[t.pauli != p] for t in taps], np.uint8) for p in "XZ")
        seen = np.zeros((len(taps), (len(shots) + 7) // 8), np.uint8)

        def inject(time: int) -> None:
            for pauli, places in errors.get(time, {}).items():
                mask = np.zeros((width, len(shots)), bool)
                np.logical_xor.at(mask, tuple(np.array(places).T), True)
                simulator.broadcast_pauli_errors(pauli=pauli, mask=mask)

        inject(after_line(-1))
        for index, step in enumerate([*self._programs[random], stim.Circuit()]):
            if here := readers.get(index):
                xs, zs, *_ = simulator.to_numpy(  # type: ignore[misc]
                    bit_packed=True, output_xs=True, output_zs=True
                )
                seen[here] = xs[qubits[here]] * sees_x[here] ^ zs[qubits[here]] * sees_z[here]
            inject(before_line(index))
            simulator.do(step)
            inject(after_line(index))
        return seen, simulator

    def _unseen_preparations(self) -> list[list[Error]]:
        """Flips of resets that together fire no detector, such as the other logical state.

        These count as gauges too, or else a flag could measure the logical qubit.
        """
        timeline = self._timeline
        flips = [Error(after_line(-1), q, "X") for q in timeline.qubits if timeline.is_live(q, 0)]
        for index, line in enumerate(timeline.lines):
            if line.name in RESETS:
                pauli = "Z" if line.name.endswith("X") else "X"
                flips += [Error(after_line(index), qubit, pauli) for qubit in support(line)]
        if not flips:
            return []
        fired = self._run([[flip] for flip in flips], [])[1].get_detector_flips()
        syndromes = (int.from_bytes(np.packbits(row).tobytes(), "little") for row in fired.T)
        return [[flips[k] for k in bits(members)] for members in nullspace(syndromes)]

    def noticed(self, shots: Sequence[Iterable[Error]], taps: Sequence[Tap]) -> np.ndarray:
        """For each tap, little-endian packed bits: whether it anticommutes with each error."""
        return self._run(shots, taps)[0]

    def signatures(self, taps: Sequence[Tap], length: int) -> np.ndarray:
        """The same for `length` random gauges. The signatures of a valid flag add up to 0."""
        coins = np.random.default_rng(0).integers(2, size=(length, len(self._preparations)))
        shots = []
        for row in coins:
            flips: set[Error] = set()
            for number in np.flatnonzero(row):
                flips.symmetric_difference_update(self._preparations[number])
            shots.append(flips)
        return self._run(shots, taps, random=True)[0]

    def gauge_count(self) -> int:
        """No more gauges than this are independent."""
        kinds = NON_STIM_GATES | RESETS | RECORDING | {"OBSERVABLE_INCLUDE"}
        lines = (line for line in self._timeline.lines if line.name in kinds)
        return 2 * sum(len(line.targets) for line in lines) + 2 * len(self._timeline.qubits)
