"""Writes gates into a circuit: in their Hadamard and Pauli frames, or across a measurement."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from stimtwist.algebra.gf2 import mask_of
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.graph.graph import Crossing
from stimtwist.search.circuits.columns import Gate, layers_of
from stimtwist.text.instructions import Instruction
from stimtwist.text.noise import depolarize
from stimtwist.text.phase_gates import phase_instructions
from stimtwist.text.places import Place, next_group
from stimtwist.text.records import record
from stimtwist.text.rewrite import Rewrite

Noise = tuple[float, float]  # after one-qubit gates, and after larger ones


def line(name: str, *targets: int | str) -> list[Instruction]:
    """The instruction, or nothing if it has no targets."""
    return [Instruction(name, tuple(map(str, targets)))] if targets else []


def frame_flips(
    frames: PauliFrames, on: Iterable[tuple[int, int]], pauli: str = "X"
) -> list[Instruction]:
    """The feedback that applies, and so also removes, a frame on each of these qubits."""
    pairs = list(on)
    fed = [t for qubit, frame in pairs for r in frames.records(frame) for t in (record(r), qubit)]
    return line("C" + pauli, *fed) + line(pauli, *(qubit for qubit, frame in pairs if frame & 1))


class Inserter:
    def __init__(self, rewrite: Rewrite, frames: PauliFrames, dialect: str, noise: Noise) -> None:
        self.rewrite, self.frames, self.dialect, self.noise = rewrite, frames, dialect, noise
        self._pool: list[int] = []  # spare qubits for gates across a measurement
        self._wires: list[int] = []  # and for controls

    def insert(self, gates: Sequence[Gate]) -> None:
        by_place, by_crossing = defaultdict(list), defaultdict(list)
        for gate in gates:
            for site in gate.sites:
                if site.crossing:
                    by_crossing[site.crossing].append(gate)
        hadamards = {c: of[0] for c, of in by_crossing.items() if self._is_hadamard(c, of)}
        for crossing, gate in hadamards.items():
            self._replace_by_hadamard(crossing, gate)
        for gate in gates:
            if gate.sites[-1].crossing not in hadamards:
                by_place[gate.place].append(gate)
        layers = {place: layers_of(by_place[place]) for place in sorted(by_place)}
        # If the gates are spread in time and several layers deep, a TICK ends each layer.
        deep = any(sum(len(layer[-1].sites) > 1 for layer in at) > 1 for at in layers.values())
        ticks = set(self.frames.graph.ticks) if deep and len(layers) > 1 else set()
        for place, at in layers.items():
            self._insert_at(place, at, place in ticks)

    def _noise(self, qubits: Sequence[int]) -> list[Instruction]:
        strength = self.noise[len(qubits) > 1]
        return depolarize(strength, qubits) if strength else []

    def _is_hadamard(self, crossing: Crossing, gates: list[Gate]) -> bool:
        """Whether a*b/2 is all that couples the bit after a measurement to the past."""
        gate = gates[0]
        return (
            len(gates) == 1
            and gate.turns == Fraction(1, 2)
            and not gate.controls
            and [site.qubit for site in gate.sites] == [crossing.qubit] * 2
            and not self.frames.known_at(crossing.after, gate.place)
        )

    def _replace_by_hadamard(self, crossing: Crossing, gate: Gate) -> None:
        """H is the measurement's outcome 0, so MPAD keeps the record with that value."""
        qubit = crossing.qubit
        frame = self.frames.known_at(crossing.before, gate.place)
        instructions = frame_flips(self.frames, [(qubit, frame)], "XZ"[crossing.flipped])
        instructions += line("H", qubit) + self._noise([qubit])
        instructions += line("MPAD", int(self.frames.graph.records[crossing.record].inverted))
        self.rewrite.replace(crossing.place, instructions, [crossing.record])

    def _insert_at(self, place: Place, layers: list[list[Gate]], ticks: bool) -> None:
        gates = [gate for layer in layers for gate in layer]
        crossings = sorted({site.crossing for g in gates for site in g.sites if site.crossing})
        controls = sorted({control for gate in gates for control in gate.controls}, key=sorted)
        spare = dict(zip(crossings, self._spares(self._pool, len(crossings)), strict=True))
        wire = dict(zip(controls, self._spares(self._wires, len(controls)), strict=True))
        body: list[Instruction] = []
        flipped: dict[int, None] = {}
        framed: dict[int, int] = {}
        for layer in layers:
            noise = []
            for gate in layer:
                qubits = [spare[s.crossing] if s.crossing else s.qubit for s in gate.sites]
                for qubit, site in zip(qubits, gate.sites, strict=True):
                    if site.flipped:
                        flipped[qubit] = None
                    # A flip of the bit only changes the sign of Z.
                    if gate.arity > 1 or gate.turns.denominator > 2:
                        framed[qubit] = self.frames.known_at(site.bit, place)
                wires = [wire[control] for control in gate.controls]
                body += phase_instructions(gate.turns, wires + qubits, self.dialect)
                noise += self._noise(qubits)
            body += noise + [Instruction("TICK")] * ticks
        hadamards = line("H", *sorted(flipped))
        flips = frame_flips(self.frames, sorted(framed.items()))
        values = [(q, self.frames.in_records(mask_of(of) << 1)) for of, q in wire.items()]
        start = line("R", *wire.values()) + frame_flips(self.frames, values)
        start += line("RX", *spare.values())
        self.rewrite.insert(place, start + hadamards + flips + body + flips + hadamards)
        for crossing, qubit in spare.items():
            self._hand_over(crossing, qubit)

    def _spares(self, pool: list[int], count: int) -> list[int]:
        pool += self.rewrite.spare_qubits(max(0, count - len(pool)))
        return pool[:count]

    def _hand_over(self, crossing: Crossing, spare: int) -> None:
        """After the old qubit is measured, the spare takes its place, as MX would have left it."""
        sign = []
        if not crossing.resets:
            sign = line("CZ", record(crossing.record), spare)
            if self.frames.graph.records[crossing.record].inverted:
                sign += line("Z", spare)
        turn = line("H", spare) if crossing.flipped else []
        swap = line("SWAP", crossing.qubit, spare)
        self.rewrite.insert(next_group(crossing.place), sign + turn + swap)
