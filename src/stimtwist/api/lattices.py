"""Finding the translation-invariant gates of a lattice."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from stimtwist.algebra.kernel import Coefficients
from stimtwist.algebra.polynomial import Polynomial
from stimtwist.api.code_gates import CodeGates, gate_list, gate_list_text
from stimtwist.api.codes import refuse_options
from stimtwist.api.gate_set import GateChoice, shortened, summary_html, summary_text
from stimtwist.api.gates_json import (
    CellGate,
    GateList,
    LatticeGatesJson,
    LatticeGenerator,
    TorusGatesJson,
)
from stimtwist.api.types import (
    AnsatzFileOption,
    BlocksOption,
    BoxOption,
    GateNames,
    QubitsOption,
    TorusOption,
)
from stimtwist.codes.code import Code
from stimtwist.codes.lattice import Lattice
from stimtwist.codes.lattice_parts import CellIndex
from stimtwist.codes.torus import Torus, read_sizes
from stimtwist.search.codes.ansatz import SearchOptions, offer_on_lattice
from stimtwist.search.codes.lattices import LatticeKernel
from stimtwist.search.logical_names import format_group, gate_name, group_json
from stimtwist.support.errors import InputError, Notice


def find_on_lattice(
    lattice: Lattice,
    *,
    ansatz: GateNames | None = None,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    within: str | None = None,
    qubits: QubitsOption | None = None,
    blocks: BlocksOption | None = None,
    box: BoxOption | None = None,
    torus: TorusOption | None = None,
    **others: object,
) -> "LatticeGates | TorusGates":
    """All translation-invariant gates of a lattice that are products of the gates on offer.

    The options are those for a code; `qubits` and `blocks` are indices within a cell.

    Args:
        box: The size in cells, in each direction, of the gates that count as local. The default
            is the extent of the checks, and at least 3.
        torus: Sizes or period vectors, as for `Lattice.compactify`. With it, the result is the
            gates' logical action on that torus.
    """
    refuse_options(others, "a lattice")
    offer = offer_on_lattice(
        lattice, SearchOptions(ansatz, ansatz_file, radius, within, qubits, blocks)
    )
    if offer.any_angle:
        raise InputError(
            "The ansatz ANY needs a finite code.", "Compactify the lattice, or use T or SQRT_T."
        )
    gates = LatticeGates(lattice, LatticeKernel(lattice.parts, offer.levels), box, offer.notices)
    return gates if torus is None else gates.on_torus(torus)


class LatticeGates:
    """The translation-invariant gates of an infinite lattice.

    A gate is valid if it gives every product of X checks the phase 0. A qubit in a gate list is
    [cell, index], and each gate stands for all its translates.

    Attributes:
        kernel_group: The cyclic factors of the group of valid gates.
        box: The size of the box.
        local_group: Those of the sums of all translates of a valid gate within the box.
        nonlocal_group: Those of the quotient of the two.
        max_physical_level: The level of the Clifford hierarchy that the quotient needs.
        generators: For each factor of the quotient, its "order", "level" and "gates".
        notices: What you should know about how the input was read.
    """

    def __init__(
        self,
        lattice: Lattice,
        kernel: LatticeKernel,
        box: BoxOption | None,
        notices: Iterable[Notice],
    ) -> None:
        self._lattice, self._infinite = lattice, kernel
        self._box_given = box is not None
        self.box = (
            _default_box(lattice)
            if box is None
            else read_sizes(box, "The box", lattice.dimension, 1)
        )
        self.notices: list[Notice] = list(notices)

    @property
    def kernel_group(self) -> dict[int, int]:
        return dict(self._infinite.kernel_group)

    @cached_property
    def _local(self) -> list[Coefficients]:
        return self._infinite.local_gates(self.box)

    @property
    def local_group(self) -> dict[int, int]:
        return self._infinite.structure(self._local)

    @property
    def nonlocal_group(self) -> dict[int, int]:
        return dict(sorted(Counter(generator["order"] for generator in self.generators).items()))

    @property
    def max_physical_level(self) -> int:
        return max((generator["level"] for generator in self.generators), default=0)

    @cached_property
    def generators(self) -> list[LatticeGenerator]:
        return [
            {"order": order, "level": level, "gates": _cell_gates(self._infinite, powers)}
            for order, level, powers in self._infinite.modulo(self._local)
        ]

    def trivial_gates(self) -> list[list[CellGate]]:
        """Generators of the local group; they may be dependent."""
        lists = (_cell_gates(self._infinite, powers) for powers in self._local)
        return list({str(gates): gates for gates in lists if gates}.values())

    def on_torus(self, torus: TorusOption) -> "TorusGates":
        """The logical action of these gates on a torus, given as for `Lattice.compactify`."""
        shape = Torus(self._lattice.parts, torus)
        code = self._lattice.compactify(shape.periods)
        return TorusGates(self, self._infinite, shape, code, self._box_given)

    def to_json(self) -> LatticeGatesJson:
        """The result as `stimtwist find --json` prints it."""
        return {
            "kernel_group": group_json(self.kernel_group),
            "box": self.box,
            "local_group": group_json(self.local_group),
            "nonlocal_group": group_json(self.nonlocal_group),
            "max_physical_level": self.max_physical_level,
            "generators": self.generators,
            "notices": list(map(str, self.notices)),
        }

    def __str__(self) -> str:
        return summary_text(self._headline(), self._rows())

    def __repr__(self) -> str:
        return f"<LatticeGates: {format_group(self.kernel_group)}>"

    def _repr_html_(self) -> str:
        return summary_html(self._headline(), self._rows(), self.notices)

    def _headline(self) -> str:
        return (
            f"Translation-invariant gates: {format_group(self.kernel_group)}\n"
            f"Modulo local gates in a box of {'x'.join(map(str, self.box))} cells: "
            f"{format_group(self.nonlocal_group)}"
        )

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (f"order {g['order']}, level {g['level']}", shortened(gate_list_text(g["gates"])))
            for g in self.generators
        ]


class TorusGates(CodeGates):
    """The logical gates that a lattice's translation-invariant gates make on a torus.

    It is the result for the compactified `code`, with the same gates in every cell.

    Attributes:
        torus: The period vectors.
        lattice_gates: The gates of the infinite lattice.
    """

    def __init__(
        self,
        lattice_gates: LatticeGates,
        infinite: LatticeKernel,
        torus: Torus,
        code: Code,
        report_box: bool,
    ) -> None:
        kernel = infinite.on_torus(torus, code.parts)
        notices = [*lattice_gates.notices]
        if kernel.kernel_group != infinite.kernel_group:
            notices.append(
                Notice(
                    f"The lattice has the gates {format_group(infinite.kernel_group)}, but only "
                    f"{format_group(kernel.kernel_group)} keep the code space of this torus.",
                    "A larger torus may keep more.",
                )
            )
        super().__init__(code, kernel, [], notices)
        self._infinite, self._torus, self._report_box = infinite, torus, report_box
        self.torus = torus.periods
        self.lattice_gates = lattice_gates

    def cell_gates_for(self, logical: GateChoice) -> list[CellGate]:
        """The gates of one cell for a logical gate, with each qubit as [cell, index]."""
        return _cell_gates(self._infinite, self._solve(self._chosen(logical)))

    def to_json(self) -> TorusGatesJson:
        """The result as `stimtwist find --json` prints it."""
        result: TorusGatesJson = {**super().to_json(), "torus": self.torus}
        for entry, factor in zip(result["generators"], self._kernel.generators, strict=True):
            entry["cell_gates"] = _cell_gates(self._infinite, self._solve(factor.logical))
        if self._report_box:
            infinite = self.lattice_gates.to_json()
            for key in ("box", "local_group", "nonlocal_group", "max_physical_level"):
                result[key] = infinite[key]
        return result

    def __str__(self) -> str:
        box = f"{self.lattice_gates}\n" if self._report_box else ""
        return box + super().__str__()

    def _gate_list(self, coefficients: Any) -> GateList:
        phases: Polynomial = defaultdict(Fraction)
        for column, power in coefficients.items():
            turns = Fraction(power, self._infinite.orders[column])
            for qubits in self._torus.translates(self._infinite.supports[column]):
                phases[tuple(sorted(set(qubits)))] += turns
        return gate_list(phases)


def _cell_gates(infinite: LatticeKernel, powers: Coefficients) -> list[CellGate]:
    phases = ((c, Fraction(power, infinite.orders[c]) % 1) for c, power in sorted(powers.items()))
    return [
        {
            "qubits": [[list(cell), index] for cell, index in infinite.supports[column]],
            "phase": str(turns),
            "name": gate_name(turns, len(infinite.supports[column])),
        }
        for column, turns in phases
        if turns
    ]


def _default_box(lattice: Lattice) -> list[int]:
    """The extent of the checks in each direction, and at least 3."""

    def along(axis: int, check: Sequence[CellIndex]) -> int:
        steps = [cell[axis] for cell, _ in check] or [0]
        return max(steps) - min(steps) + 1

    checks = lattice.x_checks + lattice.z_checks
    return [max([3, *(along(axis, c) for c in checks)]) for axis in range(lattice.dimension)]
