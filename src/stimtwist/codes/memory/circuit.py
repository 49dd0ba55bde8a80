"""Writes the circuit of a memory experiment, with its detectors and noise."""

import itertools
from collections.abc import Iterable, Sequence

import stim

from stimtwist.algebra.gf2 import local_relations
from stimtwist.codes import arrangement, peeling
from stimtwist.codes.memory.positions import Positions, with_ancillas
from stimtwist.codes.memory.schedule import (
    Check,
    Layers,
    assign_ancillas,
    coloured_layers,
    timed_layers,
)
from stimtwist.codes.operators import require_commuting
from stimtwist.support.errors import InputError
from stimtwist.support.validate import indices, items, number, whole_number
from stimtwist.support.wording import shown

Supports = Sequence[Sequence[int]]
Points = Sequence[Sequence[float]]

_MAX_COORDINATE = 100_000  # stim prints six digits
_OTHER = {"X": "Z", "Z": "X"}
_RESET = {"X": "RX", "Z": "R"}
_MEASURE = {"X": "MX", "Z": "M"}


def memory_circuit(
    n: int,
    x_checks: Supports,
    z_checks: Supports,
    x_logicals: Supports,
    z_logicals: Supports,
    *,
    rounds: int = 3,
    basis: str = "X",
    noise: float = 0.0,
    coordinates: Points | None = None,
    bare: bool | Iterable[int] = False,
    gate_times: Supports | None = None,
) -> stim.Circuit:
    """Prepares the data in a basis, measures every check in each round, and reads the data out.

    The data are qubits 0 to n - 1, and only they are alive at the tick that ends a round. By
    default, flag qubits keep the code's X and Z distances when every detector is postselected.

    Args:
        n: The number of data qubits.
        x_checks, z_checks: Lists of qubit lists, which may be redundant or empty. The options
            below count the X checks first and the Z checks after them.
        x_logicals, z_logicals: Lists of qubit lists. Those of `basis` become the observables.
        rounds: How often the checks are measured.
        basis: "X" or "Z".
        noise: The probability of a flip after each reset, of a wrong measurement record, and of
            depolarizing after each CX and on each data qubit before each round.
        coordinates: A position for each data qubit, optionally followed by one for each check.
            Other qubits go to free positions nearby.
        bare: The checks to measure without flags, or True for all. They visit their qubits in
            the order listed, and their hook errors may lower the distance.
        gate_times: For each check, the layer in which it meets each of its qubits. With it, all
            checks are bare.
    """
    writer = MemoryWriter(
        n,
        x_checks,
        z_checks,
        x_logicals,
        z_logicals,
        basis=basis,
        noise=noise,
        coordinates=coordinates,
        bare=bare,
        gate_times=gate_times,
    )
    writer.measure_checks(whole_number(rounds, "The number of rounds", 1))
    readout = writer.read_out()
    for index, logical in enumerate(writer.logicals):
        writer.observable(index, [readout[q] for q in logical])
    return writer.circuit()


class MemoryWriter:
    """Writes a memory step by step, from its preparation. The arguments are `memory_circuit`'s."""

    def __init__(
        self,
        n: int,
        x_checks: Supports,
        z_checks: Supports,
        x_logicals: Supports,
        z_logicals: Supports,
        *,
        basis: str = "X",
        noise: float = 0.0,
        coordinates: Points | None = None,
        bare: bool | Iterable[int] = False,
        gate_times: Supports | None = None,
    ) -> None:
        n = whole_number(n, "The number of qubits", 1)
        if basis not in ("X", "Z"):
            raise InputError(f"The basis must be 'X' or 'Z', not {shown(basis)}.")
        self._noise = number(noise, "The noise", 0, 0.5)
        checks = {"X": _read(x_checks, "X check", n), "Z": _read(z_checks, "Z check", n)}
        logicals = {"X": _read(x_logicals, "X logical", n), "Z": _read(z_logicals, "Z logical", n)}
        _require_commuting(checks["X"], "X check", checks["Z"], "Z check", n)
        for b, other in _OTHER.items():
            _require_commuting(logicals[b], f"{b} logical", checks[other], f"{other} check", n)
        operators = [(b, qubits) for b in "XZ" for qubits in checks[b]]
        if bare is True or gate_times is not None:
            bare = range(len(operators))
        unflagged = set(indices(() if bare is False else bare, "bare", len(operators)))
        # Flags need to keep no more distance than the code itself has.
        distance = {
            b: _distance_bound(logicals[b], logicals[other], n) for b, other in _OTHER.items()
        }
        self.checks = assign_ancillas(
            [(b, qs, 1 if i in unflagged else distance[b]) for i, (b, qs) in enumerate(operators)],
            n,
        )
        if gate_times is None:
            self._layers = coloured_layers(self.checks, unflagged)
        else:
            self._layers = timed_layers(self.checks, _read(gate_times, "gate_times row", None))
        self.logicals = logicals[basis]
        self.qubit_count = n + sum(1 + len(check.flags) for check in self.checks)
        self._data = range(n)
        self._basis = basis
        self._lines: list[str] = []
        self._records = 0
        self._positions: Positions = {}
        if coordinates is not None:
            counts = (n, n + len(operators))
            points = arrangement.read_positions(coordinates, counts, _MAX_COORDINATE)
            planar = {q: (*point, 0.0)[: max(2, len(point))] for q, point in enumerate(points)}
            self._positions = with_ancillas(planar, self.checks)
        # For each ancilla, the records whose parity its next outcome repeats. Absent: random.
        self._expected: dict[int, list[int]] = {
            check.ancilla: [] for check in self.checks if check.basis == basis
        }
        self._reset(basis, self._data)
        self._lines.append("TICK")

    def measure_checks(self, rounds: int) -> None:
        """Appends rounds of all the checks."""
        self._round(self.checks, self._layers)
        if rounds > 1:
            start, before = len(self._lines), self._records
            self._round(self.checks, self._layers)
            if rounds > 2:
                self._lines[start:] = [f"REPEAT {rounds - 1} {{", *self._lines[start:], "}"]
                skipped = (rounds - 2) * (self._records - before)
                self._records += skipped
                for check in self.checks:
                    self._expected[check.ancilla][0] += skipped

    def add_operator(self, qubits: Sequence[int]) -> Check:
        """Gives a logical operator of the memory's basis a flagged ancilla of its own."""
        (check,) = assign_ancillas([(self._basis, qubits, len(qubits))], self.qubit_count)
        self.qubit_count = check.flags.stop
        if self._positions:
            self._positions = with_ancillas(self._positions, [check])
        return check

    def measure_operator(self, check: Check) -> int:
        """Measures an added operator and returns the record. Each repeat is a detector."""
        self._round([check], coloured_layers([check]))
        return self._expected[check.ancilla][0]

    def read_out(self) -> list[int]:
        """Measures the data, without a reset, and returns their records."""
        records = self._measure(self._basis, self._data)
        previous, self._expected = self._expected, {}
        for check in self.checks:
            if check.basis == self._basis:
                parity = self._expected[check.ancilla] = [records[q] for q in check.qubits]
                self._detector(check.ancilla, parity + previous[check.ancilla])
        return list(records.values())

    def resume(self) -> None:
        """Starts a new time step after a readout, so that more rounds may follow."""
        self._lines += [f"SHIFT_COORDS({_join([0] * len(self._position(0)) + [1], ',')})", "TICK"]

    def observable(self, index: int, records: Iterable[int]) -> None:
        """Declares the parity of these records as an observable."""
        self._lines.append(f"OBSERVABLE_INCLUDE({index}) {self._targets(records)}")

    def circuit(self) -> stim.Circuit:
        """The circuit so far."""
        head = [f"QUBIT_COORDS({_join(p, ',')}) {q}" for q, p in sorted(self._positions.items())]
        return stim.Circuit("\n".join(head + self._lines))

    def _round(self, checks: Sequence[Check], layers: Layers) -> None:
        helpers: dict[str, list[int]] = {"X": [], "Z": []}
        for check in checks:
            helpers[check.basis].append(check.ancilla)
            helpers[_OTHER[check.basis]] += check.flags
        self._fault("DEPOLARIZE1", self._data)
        for basis, qubits in helpers.items():
            self._reset(basis, sorted(qubits))
        self._lines.append("TICK")
        for layer in layers:
            targets = list(itertools.chain.from_iterable(layer))
            self._lines.append(f"CX {_join(targets)}")
            self._fault("DEPOLARIZE2", targets)
            self._lines.append("TICK")
        records = self._measure("X", sorted(helpers["X"]))
        records |= self._measure("Z", sorted(helpers["Z"]))
        random = [check for check in checks if check.ancilla not in self._expected]
        for check in checks:
            if check.ancilla in self._expected:
                parity = [records[check.ancilla], *self._expected[check.ancilla]]
                self._detector(check.ancilla, parity)
            self._expected[check.ancilla] = [records[check.ancilla]]
        for relation in local_relations([check.qubits for check in random]):
            ancillas = [random[index].ancilla for index in relation]
            self._detector(ancillas[-1], [records[ancilla] for ancilla in ancillas])
        for check in checks:
            for flag in check.flags:
                self._detector(flag, [records[flag]])
        self.resume()

    def _reset(self, basis: str, qubits: Sequence[int]) -> None:
        if qubits:
            self._lines.append(f"{_RESET[basis]} {_join(qubits)}")
            self._fault(f"{_OTHER[basis]}_ERROR", qubits)

    def _measure(self, basis: str, qubits: Sequence[int]) -> dict[int, int]:
        if qubits:
            argument = f"({self._noise})" if self._noise else ""
            self._lines.append(f"{_MEASURE[basis]}{argument} {_join(qubits)}")
        self._records += len(qubits)
        return {q: record for record, q in enumerate(qubits, self._records - len(qubits))}

    def _fault(self, channel: str, qubits: Sequence[int]) -> None:
        if self._noise:
            self._lines.append(f"{channel}({self._noise}) {_join(qubits)}")

    def _detector(self, qubit: int, records: Iterable[int]) -> None:
        where = _join([*self._position(qubit), 0], ",")
        self._lines.append(f"DETECTOR({where}) {self._targets(records)}")

    def _targets(self, records: Iterable[int]) -> str:
        return _join(f"rec[{record - self._records}]" for record in records)

    def _position(self, qubit: int) -> tuple[float, ...]:
        return self._positions.get(qubit, (qubit,))


def _join(values: Iterable[object], separator: str = " ") -> str:
    return separator.join(map(str, values))


def _read(rows: Supports, what: str, n: int | None) -> list[tuple[int, ...]]:
    return [indices(row, f"{what} {i}", n) for i, row in enumerate(items(rows, f"The {what}s"))]


def _require_commuting(
    rows: Supports, noun: str, others: Supports, other_noun: str, n: int
) -> None:
    first, second = ([dict.fromkeys(row, 1) for row in side] for side in (rows, others))
    require_commuting(first, noun, second, other_noun, [2] * n)


def _distance_bound(logicals: Supports, conjugates: Supports, n: int) -> int:
    """An upper bound on the distance: the least weight of a logical that flips a conjugate."""
    flips = zip(logicals, peeling.pairings(logicals, conjugates, n), strict=True)
    return min((len(logical) for logical, odd in flips if odd), default=n)
