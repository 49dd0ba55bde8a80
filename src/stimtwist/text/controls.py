"""Control wires: qubits that only carry a parity of records to a gate.

`R q`, `CX rec[-k] q`, `CCZ q a b` is a CZ on a and b that an outcome controls. The wire q stands
for a classical bit, so it takes no noise.
"""

from collections import defaultdict

from stimtwist.text.instructions import (
    RESETS,
    Body,
    groups,
    is_noise,
    qubits_in,
    written,
)

_JOINT_PHASES = ("CZ", "CS", "CS_DAG", "CCZ")
_PHASES = ("Z", "S", "S_DAG", "T", "T_DAG", "R_Z", "I")
_INERT = ("", "TICK", "QUBIT_COORDS", "MPAD", "DETECTOR")


def control_wires(body: Body) -> dict[int, set[int]]:
    """The qubits that are control wires in each line, by the line's position in `written(body)`.

    A wire lasts from `R` to the next reset. Records flip it, it acts on other qubits, and it is
    never measured, put in superposition or made the target of another qubit.
    """
    lines: dict[int, list[int]] = {}  # for each qubit that may be a wire, its lines so far
    fed: set[int] = set()
    used: set[int] = set()
    wires: dict[int, set[int]] = defaultdict(set)

    def end(qubit: int, is_wire: bool) -> None:
        positions = lines.pop(qubit, [])
        if is_wire and qubit in fed and qubit in used:
            for position in positions:
                wires[position].add(qubit)
        fed.discard(qubit)
        used.discard(qubit)

    for position, (line, _) in enumerate(written(body)):
        name = line.name
        if name in _INERT or is_noise(name) or not (lines or name == "R"):
            continue
        for group in groups(line):
            qubits = qubits_in(group)
            for qubit in qubits:
                if name in RESETS:
                    end(qubit, is_wire=not name.startswith("M"))
                    if name == "R":
                        lines[qubit] = [position]
                elif qubit not in lines:
                    continue
                elif name == "CX" and group[0].startswith("rec"):
                    fed.add(qubit)
                    lines[qubit].append(position)
                elif name in _JOINT_PHASES or (name == "CX" and group[0] == str(qubit)):
                    used.add(qubit)
                    lines[qubit].append(position)
                elif name in _PHASES or name == "X":
                    lines[qubit].append(position)
                else:
                    end(qubit, is_wire=False)
    for qubit in list(lines):
        end(qubit, is_wire=True)
    return dict(wires)
