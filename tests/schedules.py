"""Memory experiments as lists of operations, and random changes that keep what they do."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import stim

STEANE = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
_RM_X = [[q for q in range(15) if q + 1 >> k & 1] for k in range(4)]
_RM_Z = _RM_X + [sorted(set(a) & set(b)) for a, b in itertools.combinations(_RM_X, 2)]
# X checks, Z checks, logical X, logical Z
CODES = {
    "steane": (STEANE, STEANE, range(7), range(7)),
    "reed_muller": (_RM_X, _RM_Z, range(15), range(15)),
    "repetition": ([], [[0, 1], [1, 2]], range(3), [0]),
    "bare": ([], [], [0], [0]),
}


class Operation(NamedTuple):
    name: str
    qubits: tuple
    record: int | None = None  # of a measurement, or the control of feedback

    def axis_on(self, qubit):
        """The Pauli on this qubit that the operation commutes with, if it is a CX."""
        is_gate = self.name == "CX" and self.record is None
        return "ZX"[self.qubits.index(qubit)] if is_gate else object()


@dataclass
class Experiment:
    operations: list = field(default_factory=list)
    detectors: list = field(default_factory=list)  # sets of records
    observable: frozenset = frozenset()
    records: int = 0

    def add(self, name, *qubits):
        measures = name[0] == "M"
        self.operations.append(Operation(name, qubits, self.records if measures else None))
        self.records += measures
        return self.records - 1

    def text(self, detectors=True, observable=True):
        lines, position = [], {}
        for name, qubits, record in self.operations:
            control = (
                [f"rec[{position[record] - len(position)}]"]
                if name[0] == "C" and record is not None
                else []
            )
            lines.append(" ".join([name, *control, *map(str, qubits)]))
            if name[0] == "M":
                position[record] = len(position)
        parities = [("DETECTOR", of) for of in self.detectors if detectors]
        for name, records in parities + [("OBSERVABLE_INCLUDE(0)", self.observable)] * observable:
            lines.append(
                " ".join([name, *(f"rec[{position[r] - len(position)}]" for r in records)])
            )
        return "\n".join(lines)


def from_stim(circuit):
    result = Experiment()
    for line in circuit.flattened():
        values = [target.value for target in line.targets_copy()]
        records = frozenset(result.records + value for value in values)
        if line.name == "DETECTOR":
            result.detectors.append(records)
        elif line.name == "OBSERVABLE_INCLUDE":
            result.observable = records
        elif line.name == "TICK":
            result.add("TICK")
        elif line.name != "QUBIT_COORDS":
            for group in line.target_groups():
                result.add(line.name, *(target.value for target in group))
    return result


def memory(name, basis, rounds, ancillas="own"):
    """A memory whose checks have their "own" ancillas, a "shared" one, or "fresh" ones."""
    if name == "surface":
        task = f"surface_code:rotated_memory_{basis.lower()}"
        return from_stim(stim.Circuit.generated(task, distance=3, rounds=rounds))
    x_checks, z_checks, *logicals = CODES[name]
    checks = [("Z", check) for check in z_checks] + [("X", check) for check in x_checks]
    size, result, last = len(logicals[0]), Experiment(), {}
    spelt = {"X": "X", "Z": ""}
    for qubit in range(size):
        result.add(f"R{spelt[basis]}", qubit)
    for turn, (number, (axis, check)) in itertools.product(range(rounds), enumerate(checks)):
        ancilla = (
            size + {"own": number, "shared": 0, "fresh": number + turn * len(checks)}[ancillas]
        )
        result.add(f"R{spelt[axis]}", ancilla)
        for qubit in check:
            result.add("CX", *((ancilla, qubit) if axis == "X" else (qubit, ancilla)))
        record = result.add(f"M{spelt[axis]}", ancilla)
        if turn or axis == basis:
            result.detectors.append(frozenset([record, *last.get(number, [])]))
        last[number] = [record]
        if number == len(checks) - 1:
            result.add("TICK")
    readout = [result.add(f"M{spelt[basis]}", qubit) for qubit in range(size)]
    for number, (axis, check) in enumerate(checks):
        if axis == basis:
            result.detectors.append(frozenset(last[number] + [readout[q] for q in check]))
    result.observable = frozenset(readout[q] for q in logicals[basis == "Z"])
    return result


def reschedule(experiment, rng, commute):
    """Delays operations at random. With `commute`, CX gates that commute may pass each other."""
    operations = [each for each in experiment.operations if each.name != "TICK"]
    times, on_qubit, measured, pace = [], {}, {}, rng.choice([0.2, 1, 5])
    for each in operations:
        waits = [measured.get(each.record, 0)]
        for qubit in each.qubits:
            axis = each.axis_on(qubit)
            waits += [t for a, t in on_qubit.get(qubit, []) if not (commute and a == axis)]
        times.append(max(waits) + 1 + int(rng.expovariate(1 / pace)))
        for qubit in each.qubits:
            on_qubit.setdefault(qubit, []).append((each.axis_on(qubit), times[-1]))
        if each.name[0] == "M":
            measured[each.record] = times[-1]
    experiment.operations = []
    for time in sorted(set(times)):
        layer = [each for each, t in zip(operations, times, strict=True) if t == time]
        experiment.operations += [*rng.sample(layer, len(layer)), Operation("TICK", ())]


def split_resets(experiment, rng, drop):
    """Writes MR as M and R. With `drop`, leaves resets out, which changes what the records mean."""
    operations, last = [], {}
    for name, qubits, record in experiment.operations:
        parts = [("M", record), ("R", None)] if name == "MR" else [(name, record)]
        for part, its_record in parts:
            repeats = part in ("R", "RX") and last.get(qubits[0]) == part.replace("R", "M")
            if not (drop and repeats and rng.random() < 0.7):
                operations.append(Operation(part, qubits, its_record))
            last |= dict.fromkeys(qubits, part)
    experiment.operations = operations


def move_data(experiment, rng):
    """Teleports some data qubits to fresh ones, with feedback, between two rounds."""
    operations = experiment.operations
    data = [each.qubits[0] for each in operations if each.name in ("M", "MX")]
    data = [q for q in data if sum(o.name[0] in "MR" and q in o.qubits for o in operations) == 2]
    ends = [k for k, each in enumerate(operations) if each.name == "TICK"]
    if any(each.name == "MR" for each in operations):
        ends = [
            k + 1
            for k, each in enumerate(operations[:-1])
            if each.name == "MR" != operations[k + 1].name
        ]
    at, fresh = rng.choice(ends[:-1]), 1 + max(q for each in operations for q in each.qubits)
    data = [q for q in data if q < 15 or any(each.name == "MR" for each in operations)]
    data = [
        q
        for q in data
        if any(q in o.qubits for o in operations[:at])
        and any(q in o.qubits for o in operations[at:])
    ]
    target = {q: fresh + q for q in rng.sample(data, rng.choice([1, 2, len(data)]))}
    experiment.operations = operations[:at]
    for old, new in target.items():
        reset, pair, read, fix = rng.choice(
            [("R", (old, new), "MX", "CZ"), ("RX", (new, old), "M", "CX")]
        )
        experiment.add(reset, new)
        experiment.add("CX", *pair)
        record = experiment.add(read, old)
        experiment.operations.append(Operation(fix, (new,), record))
    for name, qubits, record in operations[at:]:
        experiment.operations.append(
            Operation(name, tuple(target.get(q, q) for q in qubits), record)
        )


def multiply_observable(experiment, rng):
    for detector in rng.sample(experiment.detectors, min(3, len(experiment.detectors))):
        experiment.observable ^= detector
