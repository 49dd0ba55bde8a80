"""The primitive actions on Paulis that every instruction is made of, before a basis is chosen."""

from dataclasses import dataclass
from fractions import Fraction

from stimtwist.text.rotations import Product as Product


@dataclass(slots=True)
class Controlled:
    """A sign when both Paulis are -1. CX has "Z" and "X"."""

    first: int
    first_pauli: str
    second: int
    second_pauli: str


@dataclass(slots=True)
class Hadamard:
    qubit: int


@dataclass(slots=True)
class Measure:
    product: Product
    inverted: bool


@dataclass(slots=True)
class Reset:
    qubit: int
    pauli: str


@dataclass(slots=True)
class Pauli:
    qubit: int
    pauli: str


@dataclass(slots=True)
class Rotate:
    """A phase on the -1 eigenspace of a product."""

    product: Product
    turns: Fraction


@dataclass(slots=True)
class Phase:
    """A phase when all the qubits are 1."""

    qubits: tuple[int, ...]
    turns: Fraction


@dataclass(slots=True)
class Swap:
    first: int
    second: int


@dataclass(slots=True)
class Feedback:
    """A Pauli under the control of rec[-lookback]."""

    lookback: int
    qubit: int
    pauli: str


@dataclass(slots=True)
class Pad:
    """A record that measures nothing."""

    value: bool


@dataclass(slots=True)
class HideTurn:
    """From here on, a quarter turn about this axis is left out; "" ends that."""

    qubit: int
    axis: str


Action = (
    Controlled
    | Hadamard
    | Measure
    | Reset
    | Pauli
    | Rotate
    | Phase
    | Swap
    | Feedback
    | Pad
    | HideTurn
)
Group = tuple[Action, ...]  # what one target group of a line does
Program = list[list[Group]]  # by line of the unrolled circuit
