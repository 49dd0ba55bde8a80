"""A circuit that keeps what stim loses: non-Clifford gates, comments, digits and line numbers."""

from __future__ import annotations

import html
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Protocol, TypeAlias, runtime_checkable

import stim

from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.files import read_text, write_atomically
from stimtwist.text.instructions import (
    Body,
    Instruction,
    Repeat,
    converted,
    line_error,
    measurement_count,
    qubits_in,
    text_lines,
    written,
)
from stimtwist.text.parser import MAX_OPERATIONS, exact_lines, parse_circuit
from stimtwist.text.spellings import respelled

_LINES_SHOWN = 200


class Circuit:
    """A stim circuit that may also hold T, T_DAG, CS, CS_DAG, CCZ, CCX, R_X, R_Y and R_Z.

    Two circuits are equal when they print the same. A circuit is never changed once it is made.

    Attributes:
        body: The lines and REPEAT blocks.
        source: What error messages call the circuit, such as its file name.
        notices: What the reader passed over.

    >>> print(Circuit("rx 0\\nT 0").to_stim())
    RX 0
    I[R_Z(theta=0.25*pi)] 0
    """

    def __init__(
        self, body: Body | str, source: str = "circuit", notices: Sequence[str] = ()
    ) -> None:
        passed_over: list[Notice] = []
        if isinstance(body, str):
            body, passed_over = parse_circuit(body, source, MAX_OPERATIONS)
        self.body: Body = tuple(body)
        self.source = source
        given = (text if isinstance(text, Notice) else Notice(text) for text in notices)
        self.notices = (*given, *passed_over)
        self._unrolled: list[Instruction] | None = None

    @classmethod
    def from_text(
        cls, text: str, max_operations: float = MAX_OPERATIONS, *, source: str = "circuit"
    ) -> Circuit:
        """Reads circuit text, unless it has more than `max_operations` after unrolling."""
        limit = validate.count(max_operations, "The limit on operations")
        body, notices = parse_circuit(text, source, limit)
        return cls(body, source, notices)

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], max_operations: float = MAX_OPERATIONS
    ) -> Circuit:
        """Reads a circuit file, or standard input for "-"."""
        source = "standard input" if str(path) == "-" else os.fspath(path)
        return cls.from_text(read_text(path), max_operations, source=source)

    @classmethod
    def from_stim(cls, circuit: stim.Circuit, max_operations: float = MAX_OPERATIONS) -> Circuit:
        """Takes a stim circuit, with its arguments unrounded. Lines count as in str(circuit)."""
        return cls.from_text("\n".join(exact_lines(circuit)), max_operations)

    def __str__(self) -> str:
        return "\n".join(text_lines(self.body))

    def __repr__(self) -> str:
        text = str(self)
        if "\\" in text or "'''" in text or text.endswith("'") or "\n" not in text:
            return f"stimtwist.Circuit({text!r})"
        return f"stimtwist.Circuit('''{text}''')"

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) if isinstance(other, Circuit) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

    def _repr_html_(self) -> str:
        lines = list(text_lines(self.body))
        if len(lines) > _LINES_SHOWN:
            lines[_LINES_SHOWN:] = [f"# ... {len(lines):,} lines in all"]
        text = html.escape("\n".join(lines))
        return f"<pre>{text}</pre>"

    def to_stim(self) -> stim.Circuit:
        """The circuit in the tagged dialect: tsim runs its non-Clifford gates, stim does not."""
        return stim.Circuit(str(self.converted(lambda line: respelled(line, "tagged"))))

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Writes the text of the circuit. A failure leaves an existing file as it was."""
        write_atomically(path, f"{self}\n")

    def converted(self, convert: Callable[[Instruction], Iterable[Instruction]]) -> Circuit:
        """A circuit with every line replaced by the lines that `convert` gives for it."""
        return Circuit(converted(self.body, convert), self.source, self.notices)

    def unrolled(self) -> list[Instruction]:
        """The lines in the order in which they run, comments included. Do not change the list."""
        if self._unrolled is None:
            self._unrolled = _unroll(self.body)
        return self._unrolled

    @cached_property
    def num_detectors(self) -> int:
        """The number of detectors after unrolling."""
        return sum(runs for line, runs in written(self.body) if line.name == "DETECTOR")

    @cached_property
    def num_observables(self) -> int:
        """One more than the largest observable index."""
        lines = (line for line, _ in written(self.body) if line.name == "OBSERVABLE_INCLUDE")
        return max((int(line.args[0]) + 1 for line in lines), default=0)

    @cached_property
    def num_measurements(self) -> int:
        """The length of the measurement record."""
        return sum(runs * measurement_count(line) for line, runs in written(self.body))

    def _located(self, name: str) -> Iterator[tuple[Instruction, tuple[float, ...]]]:
        shift: list[float] = []
        for line in self.unrolled():
            if line.name == name:
                pairs = zip(line.args, itertools.chain(shift, itertools.repeat(0.0)), strict=False)
                yield line, tuple(float(arg) + offset for arg, offset in pairs)
            elif line.name == "SHIFT_COORDS":
                shift = shifted(shift, line)

    def detector_coordinates(self) -> list[tuple[float, ...]]:
        """The coordinates of each detector, with SHIFT_COORDS applied."""
        return [coordinates for _, coordinates in self._located("DETECTOR")]

    def qubit_coordinates(self) -> dict[int, tuple[float, ...]]:
        """The last coordinates given to each qubit that has any, with SHIFT_COORDS applied."""
        return {
            int(q): place for line, place in self._located("QUBIT_COORDS") for q in line.targets
        }

    def qubits(self) -> set[int]:
        """Every qubit that a line names, be it only QUBIT_COORDS."""
        tokens = {t for line, _ in written(self.body) if line.name != "MPAD" for t in line.targets}
        return set(qubits_in(tokens))

    def error(self, instruction: Instruction | Repeat, cause: str, remedy: str = "") -> InputError:
        """An error that names the file and the line of this instruction."""
        text = str(instruction).partition("\n")[0]
        return line_error(self.source, instruction.line, text, cause, remedy)


def shifted(shift: Sequence[float], instruction: Instruction) -> list[float]:
    """The offset of all coordinates after one more SHIFT_COORDS."""
    steps = map(float, instruction.args)
    return [a + b for a, b in itertools.zip_longest(shift, steps, fillvalue=0.0)]


def _unroll(body: Body) -> list[Instruction]:
    lines: list[Instruction] = []
    for item in body:
        if isinstance(item, Repeat):
            lines += _unroll(item.body) * item.count
        else:
            lines.append(item)
    return lines


@runtime_checkable
class WrapsStim(Protocol):
    """Another package's circuit, such as tsim's, that keeps its gates as tags in a stim circuit."""

    @property
    def stim_circuit(self) -> stim.Circuit: ...


CircuitLike: TypeAlias = Circuit | stim.Circuit | WrapsStim | os.PathLike[str] | str


def load(source: CircuitLike, max_operations: float = MAX_OPERATIONS) -> Circuit:
    """The circuit behind any of the forms that users give one in."""
    if isinstance(source, Circuit):
        return source
    if isinstance(source, stim.Circuit):
        return Circuit.from_stim(source, max_operations)
    if isinstance(source, WrapsStim):
        return Circuit.from_stim(source.stim_circuit, max_operations)
    if isinstance(source, str) and not os.path.exists(source):
        names_a_file = "\n" not in source and source.lower().endswith((".stim", ".txt", ".dem"))
        if source.split() != [source] and not names_a_file:
            return Circuit.from_text(source, max_operations)
    if isinstance(source, str | os.PathLike):
        return Circuit.from_file(source, max_operations)
    raise InputError(
        f"Expected a circuit, but got a {type(source).__name__}.",
        "Give a stim.Circuit, a stimtwist.Circuit, a tsim.Circuit, a path or circuit text.",
    )
