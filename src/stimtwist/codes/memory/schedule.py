"""One round of check measurements: ancillas, flags against hook errors, and layers of CX gates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stimtwist.support.errors import InputError

DATA = -1
"""In a pattern, the ancilla's gate with a data qubit. Other steps are numbers of flags."""

# Short patterns that protect a check in full, by its greatest weight. A dot is a data gate.
_SHORT_PATTERNS = {
    6: ".a.b..a.b.",
    7: ".ab..c..ac.b.",
    9: ".ab.c..d.b..c.da.",
    11: ".abc..d.ea..fd.b..e.cf.",
}


def flag_pattern(weight: int, distance: int) -> list[int]:
    """The order of an ancilla's gates with its data qubits and its flags, two gates a flag.

    Fewer than `distance` faults that fire no flag leave at most one data error for each fault,
    up to the check itself.
    """
    distance = min(distance, weight // 2)
    if distance <= 1:
        return [DATA] * weight
    if distance == 2:
        return [DATA, 0, *[DATA] * (weight - 2), 0, DATA]
    # Each block of flags, opened together, compares the ancilla at every second data gate. A hook
    # takes one fault among the data gates, so one block is free of faults and pins the ancilla.
    stops = (weight + 1) // 2
    pattern = list(range((distance - 1) * stops))
    for stop in range(stops):
        pattern += [DATA] * (2 if stop else 1)
        pattern += range(stop, (distance - 1) * stops, stops)
    pattern += [DATA] * (1 - weight % 2)
    for most, text in _SHORT_PATTERNS.items():
        if weight <= most:
            text = text.replace(".", "", most - weight)
            short = [DATA if step == "." else ord(step) - ord("a") for step in text]
            return min(short, pattern, key=len)
    return pattern


@dataclass(frozen=True)
class Check:
    """A product of X or of Z on data qubits, and how its ancilla measures it."""

    basis: str
    qubits: Sequence[int]
    ancilla: int
    pattern: Sequence[int]
    flags: range

    def gate(self, partner: int) -> tuple[int, int]:
        """Control and target of the ancilla's CX with a data qubit or a flag."""
        return (self.ancilla, partner) if self.basis == "X" else (partner, self.ancilla)


Layers = list[list[tuple[int, int]]]


def assign_ancillas(
    operators: Sequence[tuple[str, Sequence[int], int]], first_free: int
) -> list[Check]:
    """Checks for (basis, qubits, distance to keep), on new qubits: ancillas first, then flags."""
    checks = []
    next_flag = first_free + len(operators)
    for ancilla, (basis, qubits, distance) in enumerate(operators, first_free):
        pattern = flag_pattern(len(qubits), distance)
        flags = range(next_flag, next_flag + (len(pattern) - len(qubits)) // 2)
        next_flag = flags.stop
        checks.append(Check(basis, qubits, ancilla, pattern, flags))
    return checks


def coloured_layers(checks: Sequence[Check], ordered: Iterable[int] = ()) -> Layers:
    """Parallel layers, from a greedy edge colouring that serves the busiest qubits first.

    A data qubit meets all its X checks before any Z check, so the measurements commute. The
    checks whose indices are in `ordered` visit their qubits in the order listed.
    """
    in_order = set(ordered)
    steps = [list(reversed(check.pattern)) for check in checks]
    unvisited = [list(check.qubits) for check in checks]
    load = Counter(q for check in checks for q in check.qubits)
    x_load = Counter(q for check in checks if check.basis == "X" for q in check.qubits)
    layers: Layers = []
    while waiting := [index for index, left in enumerate(steps) if left]:
        layer = []
        busy: set[int] = set()
        for index in sorted(waiting, key=lambda i: -len(steps[i])):
            check = checks[index]
            if steps[index][-1] == DATA:
                wanted = unvisited[index][:1] if index in in_order else unvisited[index]
                is_x = check.basis == "X"
                free = [q for q in wanted if q not in busy and (is_x or not x_load[q])]
                if not free:
                    continue
                partner = max(free, key=load.__getitem__)
                unvisited[index].remove(partner)
                busy.add(partner)
                load[partner] -= 1
                x_load[partner] -= is_x
            else:
                partner = check.flags[steps[index][-1]]
            steps[index].pop()
            layer.append(check.gate(partner))
        layers.append(sorted(layer))
    return layers


def timed_layers(checks: Sequence[Check], times: Sequence[Sequence[int]]) -> Layers:
    """Layers in which check i meets its j-th qubit at times[i][j]. The checks have no flags."""
    if [len(row) for row in times] != [len(check.qubits) for check in checks]:
        raise InputError("gate_times needs one time for each qubit of each check, X checks first.")
    layers: dict[int, list[tuple[int, int]]] = {}
    visits: dict[int, dict[int, int]] = {}  # qubit -> time -> check
    for index, (check, row) in enumerate(zip(checks, times, strict=True)):
        for qubit, time in zip(check.qubits, row, strict=True):
            if time in visits.setdefault(qubit, {}):
                raise InputError(
                    f"gate_times uses qubit {qubit} twice at time {time}.", "Move one."
                )
            visits[qubit][time] = index
            layers.setdefault(time, []).append(check.gate(qubit))
    crossings = Counter(
        (x, z)
        for visit in visits.values()
        for x_time, x in visit.items()
        for z_time, z in visit.items()
        if z_time < x_time and (checks[x].basis, checks[z].basis) == ("X", "Z")
    )
    for (x, z), count in crossings.items():
        if count % 2:
            raise InputError(
                f"Rows {x} and {z} of gate_times make both checks random.",
                "The Z check must come first on an even number of the qubits that they share.",
            )
    return [sorted(layers[time]) for time in sorted(layers)]
