"""The gauged toric protocol at any size, closed so that its one observable is deterministic.

Two toric codes a and b are measured for `size` rounds together with a third, c, with CCZ gates on
each X-check ancilla. The observable compares the measured logical CZ with an ideal second reading.
"""

import itertools

A, B, C = range(3)
DOWN, RIGHT, X_CHECK, Z_CHECK = range(4)  # A site of one code has two edges and two ancillas.
X_STEPS = [(DOWN, 0, 0), (DOWN, -1, 0), (RIGHT, 0, 0), (RIGHT, 0, -1)]
Z_STEPS = [(DOWN, 0, 0), (DOWN, 0, 1), (RIGHT, 0, 0), (RIGHT, 1, 0)]
TWISTS = {  # For each code's X checks, two layers of CCZ gates: a qubit of a, of b and of c.
    C: [[(DOWN, 0, 0), (RIGHT, 1, 0), (X_CHECK, 1, 1)],
        [(RIGHT, 0, 0), (DOWN, 0, 1), (X_CHECK, 1, 1)]],
    B: [[(DOWN, 0, 0), (X_CHECK, 1, 0), (RIGHT, 1, 0)],
        [(RIGHT, 0, 0), (X_CHECK, 0, 1), (DOWN, 0, 1)]],
    A: [[(X_CHECK, 0, 0), (DOWN, 0, 0), (RIGHT, 1, 0)],
        [(X_CHECK, 0, 0), (RIGHT, 0, 0), (DOWN, 0, 1)]],
}  # fmt: skip
NOISE = {"R": "X_ERROR", "RX": "Z_ERROR", "CX": "DEPOLARIZE2", "CCZ": "DEPOLARIZE3"}


class _Protocol:
    def __init__(self, size):
        self.size, self.sites = size, list(itertools.product(range(size), repeat=2))
        self.lines, self.latest, self.measured = [], {}, 0

    def layer(self, code, kind, down=0, right=0):
        size = self.size
        first = (4 * code + kind) * size**2
        return [first + (i + down) % size * size + (j + right) % size for i, j in self.sites]

    def add(self, name, *layers, p=0):
        targets = " ".join(str(qubit) for group in zip(*layers, strict=True) for qubit in group)
        self.lines.append(f"{name}({p}) {targets}" if p and name[0] == "M" else f"{name} {targets}")
        if p and name in NOISE:
            self.lines.append(f"{NOISE[name]}({p}) {targets}")
        self.lines.append("TICK")

    def records(self, numbers):
        return " ".join(f"rec[{number - self.measured}]" for number in numbers)

    def measure(self, name, qubits, p=0, *, detectors=True):
        """With detectors against the last results, or for Z checks against the reset."""
        self.add(name, qubits, p=p)
        first, self.measured = self.measured, self.measured + len(qubits)
        for number, qubit in enumerate(qubits, first):
            before = [self.latest[qubit]] if qubit in self.latest else []
            if detectors and (before or name == "M"):
                self.lines.append(f"DETECTOR {self.records([number, *before])}")
            self.latest[qubit] = number

    def twist(self, code):
        return [[self.layer(k, *leg) for k, leg in enumerate(legs)] for legs in TWISTS[code]]

    def round(self, codes, p=0):
        for code in reversed(codes):
            ancillas = self.layer(code, X_CHECK)
            self.add("RX", ancillas, p=p)
            for legs in self.twist(code) if C in codes else ():
                self.add("CCZ", *legs, p=p)
            for step in X_STEPS:
                self.add("CX", ancillas, self.layer(code, *step), p=p)
            self.measure("MX", ancillas, p)
        ancillas = [qubit for code in codes for qubit in self.layer(code, Z_CHECK)]
        self.add("R", ancillas, p=p)
        for step in Z_STEPS:
            self.add("CX", [q for code in codes for q in self.layer(code, *step)], ancillas, p=p)
        self.measure("M", ancillas, p)

    def read_gauge_code(self, p):
        """Measures c, and undoes the CZ gates that its outcomes leave, through spare wires."""
        size, downs, rights = self.size, self.layer(C, DOWN), self.layer(C, RIGHT)
        self.measure("M", downs + rights, p, detectors=False)
        checks = [self.layer(C, Z_CHECK), *(self.layer(C, *step) for step in Z_STEPS)]
        for qubits in zip(*checks, strict=True):
            self.lines.append(f"DETECTOR {self.records(self.latest[q] for q in qubits)}")
        self.add("R", self.layer(C, X_CHECK))
        for (i, j), wire in zip(self.sites, self.layer(C, X_CHECK), strict=True):
            for edge in downs[: i * size : size] + rights[i * size : i * size + j]:
                self.lines.append(f"CX {self.records([self.latest[edge]])} {wire}")
        for a, b, wires in self.twist(C):
            self.add("CCZ", a, b, wires)
            self.add(f"DEPOLARIZE2({p})", a, b)


def gauged_toric(size, p=0.001):
    """The text of the circuit."""
    protocol = _Protocol(size)
    layer, spare = protocol.layer, 12 * size**2
    protocol.add("R", [q for code in (A, B) for kind in (DOWN, RIGHT) for q in layer(code, kind)])
    for code in (A, B):  # Measuring the logical X operators makes all logical values occur.
        for logical in (layer(code, DOWN)[:size], layer(code, RIGHT)[::size]):
            protocol.add("RX", [spare])
            protocol.add("CX", [spare] * size, logical)
            protocol.measure("MX", [spare], detectors=False)
    protocol.round([A, B])
    protocol.add("R", layer(C, DOWN) + layer(C, RIGHT), p=p)
    for _ in range(size):
        protocol.round([A, B, C], p)
    value = [protocol.latest[qubit] for qubit in layer(C, X_CHECK)]
    protocol.read_gauge_code(p)
    protocol.round([A, B])
    protocol.add("RX", [spare])
    for a, b, _ in protocol.twist(C):
        protocol.add("CCZ", a, b, [spare] * len(a))
    protocol.measure("MX", [spare], detectors=False)
    records = protocol.records([protocol.latest[spare], *value])
    return "\n".join([*protocol.lines, f"OBSERVABLE_INCLUDE(0) {records}"])
