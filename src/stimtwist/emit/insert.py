"""Writes gates into a circuit: in their Hadamard and Pauli frames, or across a measurement."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.graph.graph import Crossing
from stimtwist.search.circuits.columns import Gate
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
        self._pool: list[int] = []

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
        for place in sorted(by_place):
            self._insert_layer(place, by_place[place])

    def _noise(self, qubits: Sequence[int]) -> list[Instruction]:
        strength = self.noise[len(qubits) > 1]
        return depolarize(strength, qubits) if strength else []

    def _is_hadamard(self, crossing: Crossing, gates: list[Gate]) -> bool:
        """Whether a*b/2 is all that couples the bit after a measurement to the past."""
        gate = gates[0]
        return (
            len(gates) == 1
            and gate.turns == Fraction(1, 2)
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

    def _insert_layer(self, place: Place, gates: list[Gate]) -> None:
        crossings = sorted({site.crossing for g in gates for site in g.sites if site.crossing})
        self._pool += self.rewrite.spare_qubits(max(0, len(crossings) - len(self._pool)))
        spare = dict(zip(crossings, self._pool, strict=False))
        body, noise = [], []
        flipped: dict[int, None] = {}
        framed: dict[int, int] = {}
        for gate in sorted(gates, key=lambda gate: (len(gate.sites), gate.turns)):
            qubits = [spare[site.crossing] if site.crossing else site.qubit for site in gate.sites]
            for qubit, site in zip(qubits, gate.sites, strict=True):
                if site.flipped:
                    flipped[qubit] = None
                if (
                    len(qubits) > 1 or gate.turns.denominator > 2
                ):  # A flip of the bit only changes the sign of Z.
                    framed[qubit] = self.frames.known_at(site.bit, place)
            body += phase_instructions(gate.turns, qubits, self.dialect)
            # A gate's noise may wait for the layer's end unless another gate shares a qubit.
            noise.append((len(body), qubits))
        body = self._with_noise(body, noise)
        hadamards = line("H", *sorted(flipped))
        flips = frame_flips(self.frames, sorted(framed.items()))
        layer = line("RX", *spare.values()) + hadamards + flips + body + flips + hadamards
        self.rewrite.insert(place, layer)
        for crossing, qubit in spare.items():
            self._hand_over(crossing, qubit)

    def _with_noise(
        self, body: list[Instruction], ends: list[tuple[int, list[int]]]
    ) -> list[Instruction]:
        result: list[Instruction] = []
        waiting: list[Instruction] = []
        busy: set[int] = set()
        start = 0
        for end, qubits in ends:
            if not busy.isdisjoint(qubits):
                result += waiting
                waiting, busy = [], set()
            result += body[start:end]
            waiting += self._noise(qubits)
            busy.update(qubits)
            start = end
        return result + waiting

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
