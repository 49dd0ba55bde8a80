"""Writes the circuit that measures a logical Clifford gate by gauging it.

An ideal start prepares the code with all logical X known. Each round measures the vertices of the
gauge code, the code's X checks, and all Z checks. The gauge qubits are then read in Z, and the
terms of each vertex are applied if a path to it has odd parity. An ideal readout ends the circuit.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stimtwist.algebra.gf2 import bits, local_relations
from stimtwist.algebra.layers import parallel_layers
from stimtwist.codes.gauging import layout, twist
from stimtwist.codes.gauging.graph import GaugeGraph, Supports, Term
from stimtwist.codes.memory.schedule import DATA, Check, coloured_layers, flag_pattern
from stimtwist.text.instructions import IDEAL_END, IDEAL_START, number_text


@dataclass(frozen=True)
class GaugedCode:
    """A code, with the graph of the gate that is to be measured."""

    x_checks: Supports
    z_checks: Supports
    x_logicals: Supports
    blocks: Supports
    positions: Sequence[Sequence[float]] | None
    distance: int  # an upper bound
    graph: GaugeGraph

    @property
    def n(self) -> int:
        return sum(map(len, self.blocks))


class GaugingWriter:
    """The protocol for one code and gate.

    Attributes:
        qubit_count: The qubits, without the control wires.
        twist_count, twist_depth: The twisting gates of one round, and their parallel layers.
        correction_count: The gates that the readout of the gauge code controls.
    """

    def __init__(self, code: GaugedCode, bare: bool) -> None:
        self._code, self._bare, graph = code, bare, code.graph
        self._gauge = range(code.n, code.n + len(graph.edges))
        self.qubit_count = self._gauge.stop
        dressed = twist.dressings(graph, code.x_checks, code.n)
        self._controlled: dict[int, Sequence[Term]] = {}  # by ancilla
        self._x_checks = [self._check("X", *of) for of in zip(code.x_checks, dressed, strict=True)]
        stars = ([self._gauge[edge] for edge in star] for star in graph.stars)
        self._vertices = [self._check("X", *of) for of in zip(stars, graph.terms, strict=True)]
        self._z_checks = [self._check("Z", check) for check in code.z_checks]
        # On a lattice, a cycle longer than any check winds round a handle. It is read at the end.
        longest = max(4, *map(len, code.x_checks)) if graph.lattice_checks else len(graph.edges)
        cycles = [[self._gauge[edge] for edge in cycle] for cycle in graph.cycles]
        self._faces = [self._check("Z", cycle) for cycle in cycles if len(cycle) <= longest]
        self._long_cycles = [cycle for cycle in cycles if len(cycle) > longest]
        groups = twist.stages(code.x_checks, dressed)
        self._stages = [self._vertices, *([self._x_checks[k] for k in group] for group in groups)]
        self._stages += filter(None, [self._z_checks + self._faces])
        data = layout.data_positions(code.positions, code.blocks, graph)
        self._positions = layout.all_positions(
            data, graph, self._x_checks, self._vertices, self._z_checks + self._faces
        )
        self._twists = [self._twist_layers(stage) for stage in self._stages]
        self.twist_count = sum(map(len, self._controlled.values()))
        self.twist_depth = sum(map(len, self._twists))
        self._root = max(range(len(graph.terms)), key=self._centrality)
        self.correction_count = sum(map(len, graph.terms)) - len(graph.terms[self._root])
        self._lines: list[str] = []
        self._records = 0
        self._expected: dict[int, list[int]] = {}  # by ancilla: the records that it should repeat

    def _centrality(self, vertex: int) -> int:
        return -sum(1 for _ in self._code.graph.paths(vertex))

    def _check(self, basis: str, qubits: Sequence[int], terms: Sequence[Term] = ()) -> Check:
        """A check on new qubits. If it controls gates, its first flag opens before them."""
        pattern = flag_pattern(len(qubits), 1 if self._bare else self._code.distance)
        if terms and not self._bare and len(qubits) > 1:
            pattern = pattern if 0 in pattern else [0, *pattern, 0]
            pattern.insert(0, pattern.pop(pattern.index(0)))
        ancilla = self.qubit_count
        self.qubit_count += 1 + (len(pattern) - len(qubits)) // 2
        self._controlled[ancilla] = terms
        return Check(basis, qubits, ancilla, pattern, range(ancilla + 1, self.qubit_count))

    def _twist_layers(self, checks: Sequence[Check]) -> list[list[Term]]:
        gates = [(*term, c.ancilla) for c in checks for term in self._controlled[c.ancilla]]
        return [[gates[k] for k in layer] for layer in parallel_layers(gates)]

    def text(self, rounds: int, twisted: bool) -> str:
        """The circuit, without noise. Its last observable is the measured value of the gate."""
        places = sorted(self._positions.items())
        self._lines = [f"QUBIT_COORDS({_numbers(point)}) {qubit}" for qubit, point in places]
        self._records, self._expected = 0, {}
        starts = self._prepare()
        self._round(twisted)
        value = [self._expected[vertex.ancilla][0] for vertex in self._vertices]
        self._line(f"OBSERVABLE_INCLUDE({len(starts)})", self._lookbacks(value))
        if rounds > 1:
            self._repeat(rounds - 1, twisted)
        self._ungauge(twisted)
        self._read_out(starts)
        return "\n".join(self._lines)

    def _prepare(self) -> list[int]:
        """Returns the records of the logical X. No Z check is random, so no gate needs a frame."""
        code = self._code
        self._lines.append(f"# {IDEAL_START}")
        self._line("R", range(code.n))
        starts = self._measure_products("X", code.x_logicals)
        records = self._measure_products("X", code.x_checks)
        for relation in local_relations(code.x_checks):
            self._detector(self._x_checks[relation[-1]].ancilla, [records[k] for k in relation])
        self._lines += [f"# {IDEAL_END}", "TICK"]
        self._expected |= {c.ancilla: [r] for c, r in zip(self._x_checks, records, strict=True)}
        self._expected |= {check.ancilla: [] for check in self._z_checks + self._faces}
        self._line("R", self._gauge)
        return starts

    def _round(self, twisted: bool) -> None:
        for checks, twists in zip(self._stages, self._twists, strict=True):
            self._stage(checks, twists if twisted else [])
        self._lines.append("SHIFT_COORDS(0, 0, 0, 1)")

    def _repeat(self, rounds: int, twisted: bool) -> None:
        start, before = len(self._lines), self._records
        self._round(twisted)
        if rounds > 1:
            self._lines[start:] = [f"REPEAT {rounds} {{", *self._lines[start:], "}"]
            skipped = (rounds - 1) * (self._records - before)
            self._records += skipped
            self._expected = {ancilla: [of[0] + skipped] for ancilla, of in self._expected.items()}

    def _stage(self, checks: Sequence[Check], twists: Sequence[Sequence[Term]]) -> None:
        """Measures checks of one basis together."""
        own, other = ("X", "") if checks[0].basis == "X" else ("", "X")
        ancillas, flags = [c.ancilla for c in checks], [flag for c in checks for flag in c.flags]
        self._line("R" + own, ancillas)
        self._line("R" + other, flags)
        self._lines.append("TICK")
        early = {c.ancilla: c for c in checks if c.pattern and c.pattern[0] != DATA}
        self._layer([check.gate(check.flags[0]) for check in early.values()], "CX")
        for layer in twists:
            self._layer(layer)
        rest = [dataclasses.replace(c, pattern=c.pattern[c.ancilla in early :]) for c in checks]
        for gates in coloured_layers(rest, range(len(rest)) if self._bare else ()):
            self._layer(gates, "CX")
        records = self._measure("M" + own, ancillas) | self._measure("M" + other, flags)
        for ancilla in ancillas:
            if ancilla in self._expected:
                self._detector(ancilla, [records[ancilla], *self._expected[ancilla]])
            self._expected[ancilla] = [records[ancilla]]
        for flag in flags:
            self._detector(flag, [records[flag]])
        self._lines.append("TICK")

    def _ungauge(self, twisted: bool) -> None:
        graph = self._code.graph
        records = self._measure("M", self._gauge)
        for face in self._faces:
            parity = [records[qubit] for qubit in face.qubits]
            self._detector(face.ancilla, parity + self._expected[face.ancilla])
        for cycle in self._long_cycles:
            self._detector(cycle[0], [records[qubit] for qubit in cycle])
        self._lines.append("TICK")
        if not twisted:
            return
        paths = graph.paths_to(self._root, range(len(graph.terms)))
        vertices = [v for v, terms in enumerate(graph.terms) if terms and v != self._root]
        wires = {vertex: wire for wire, vertex in enumerate(vertices, self.qubit_count)}
        self._line("R", wires.values())
        for vertex, wire in wires.items():
            path = self._lookbacks(records[self._gauge[edge]] for edge in bits(paths[vertex]))
            self._line("CX", (f"{record} {wire}" for record in path))
        gates = [(wire, *term) for vertex, wire in wires.items() for term in graph.terms[vertex]]
        for layer in parallel_layers([gate[1:] for gate in gates]):
            self._layer([gates[k] for k in layer])

    def _read_out(self, starts: Sequence[int]) -> None:
        self._lines.append(f"# {IDEAL_START}")
        outcomes = self._measure_products("Z", self._code.z_checks)
        for check, record in zip(self._z_checks, outcomes, strict=True):
            self._detector(check.ancilla, [record, *self._expected[check.ancilla]])
        self._lines.append("TICK")
        records = self._measure("MX", range(self._code.n))
        for check in self._x_checks:
            parity = [records[qubit] for qubit in check.qubits]
            self._detector(check.ancilla, parity + self._expected[check.ancilla])
        for index, (start, logical) in enumerate(zip(starts, self._code.x_logicals, strict=True)):
            parity = [start, *(records[qubit] for qubit in logical)]
            self._line(f"OBSERVABLE_INCLUDE({index})", self._lookbacks(parity))
        self._lines.append(f"# {IDEAL_END}")

    def _line(self, head: str, targets: Iterable[object]) -> None:
        if text := " ".join(map(str, targets)):
            self._lines.append(f"{head} {text}")

    def _layer(self, gates: Sequence[Sequence[int]], pair: str = "CZ") -> None:
        for name, size in (pair, 2), ("CCZ", 3):
            self._line(name, (qubit for gate in gates if len(gate) == size for qubit in gate))
        self._lines += ["TICK"] * bool(gates)

    def _measure(self, name: str, qubits: Sequence[int]) -> dict[int, int]:
        self._line(name, qubits)
        self._records += len(qubits)
        return {q: record for record, q in enumerate(qubits, self._records - len(qubits))}

    def _measure_products(self, basis: str, supports: Supports) -> list[int]:
        self._line("MPP", ("*".join(f"{basis}{q}" for q in support) for support in supports))
        self._records += len(supports)
        return list(range(self._records - len(supports), self._records))

    def _detector(self, qubit: int, records: Iterable[int]) -> None:
        self._line(f"DETECTOR({_numbers(self._positions[qubit])}, 0)", self._lookbacks(records))

    def _lookbacks(self, records: Iterable[int]) -> list[str]:
        return [f"rec[{record - self._records}]" for record in records]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number_text, values))
