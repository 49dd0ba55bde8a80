"""The keys of the dicts in the results of `find`. A phase is in turns, such as "7/8"."""

from typing import NotRequired, TypeAlias, TypedDict

from stimtwist.codes.types import WrittenOperator
from stimtwist.search.circuits.boundary import ModifiedStabilizer
from stimtwist.search.logical_names import PhaseTerm

GroupJson: TypeAlias = dict[str, int]
"""The number of cyclic factors of each order: {"2": 3, "8": 1} is Z2^3 x Z8."""


class Control(TypedDict):
    """The condition that some measurement records, counted from 0, have this parity."""

    records: list[int]
    parity: int


class PhysicalGate(TypedDict):
    """A gate that adds a phase when all its bits are 1."""

    name: str
    phase: str
    qubits: NotRequired[list[int]]  # absent only on a pyzx graph
    powers: NotRequired[list[int]]  # on qudits
    vertices: NotRequired[list[int]]  # on a pyzx graph
    after: NotRequired[list[int]]  # this and the rest in a circuit
    flipped: NotRequired[list[int]]
    controls: NotRequired[list[Control]]  # with feed-forward; the gate acts if all hold
    tick: NotRequired[int]
    line: NotRequired[int]


GateList: TypeAlias = list[PhysicalGate]


class CellGate(TypedDict):
    """A gate on a lattice, which stands for all its translates. A qubit is [cell, index]."""

    name: str
    phase: str
    qubits: list[list[list[int] | int]]


class GeneratorJson(TypedDict):
    order: int
    name: str
    logical: list[PhaseTerm]
    gates: GateList
    cell_gates: NotRequired[list[CellGate]]  # on a torus
    stabilizers: NotRequired[list[ModifiedStabilizer]]  # with a twisted boundary


class RotationTerm(TypedDict):
    """The multiple of a free angle on one product of logical variables."""

    qubits: list[int]
    multiple: int


class GateSetJson(TypedDict):
    logical_group: GroupJson
    max_level: int
    generators: list[GeneratorJson]
    notices: list[str]
    continuous: NotRequired[list[list[RotationTerm]]]  # with the ansatz ANY


class CircuitGatesJson(GateSetJson):
    basis: str
    variables: list[int]
    warnings: list[str]


class CodeGatesJson(GateSetJson):
    kernel_group: GroupJson
    kernel_circles: NotRequired[int]  # with the ansatz ANY
    x_logicals: list[WrittenOperator]
    warnings: list[str]


class TorusGatesJson(CodeGatesJson):
    torus: list[list[int]]
    box: NotRequired[list[int]]  # this and the rest if a box was given
    local_group: NotRequired[GroupJson]
    nonlocal_group: NotRequired[GroupJson]
    max_physical_level: NotRequired[int]


class LatticeGenerator(TypedDict):
    """One cyclic factor of a lattice's gates modulo the local ones."""

    order: int
    level: int
    gates: list[CellGate]


class LatticeGatesJson(TypedDict):
    kernel_group: GroupJson
    box: list[int]
    local_group: GroupJson
    nonlocal_group: GroupJson
    max_physical_level: int
    generators: list[LatticeGenerator]
    notices: list[str]
