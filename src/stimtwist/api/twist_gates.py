"""The twists of a circuit: its gates modulo those that are local to the open ends."""

import re
from collections.abc import Sequence
from functools import cached_property, partial

from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import Polynomial, add, level
from stimtwist.api import options
from stimtwist.api.circuit_gates import CircuitGates
from stimtwist.api.gate_set import GateChoice, Generator
from stimtwist.api.gates_json import CircuitGatesJson
from stimtwist.api.options import CostOption
from stimtwist.emit.decorate import Style, decorated
from stimtwist.search.circuits.ansatz import Ansatz
from stimtwist.search.circuits.boundary import ModifiedStabilizer
from stimtwist.search.circuits.columns import Gate
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.circuits.twists import twist_sites
from stimtwist.search.costs import Costs
from stimtwist.search.logical_names import format_group, group_json
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.spellings import check_dialect

_TWIST = re.compile(r"TWIST(?:\^(-?\d{1,9}))?\s+(\d{1,9})", re.ASCII | re.IGNORECASE)
_SHOWN_STABILIZERS = 4  # for each twist in a summary


class TwistGates(CircuitGates):
    """The twisted phases of a circuit. `logical_group` is their group.

    The generators are named "TWIST 0", "TWIST 1" and so on, and have no `logical` action of their
    own. `decorate` and `stabilizers` also take a logical gate, relative to the modified code.
    """

    def __init__(self, sites: Sites, ansatz: Ansatz, notices: Sequence[Notice] = ()) -> None:
        self._plain_sites = sites
        super().__init__(twist_sites(sites, ansatz), ansatz, notices)

    @cached_property
    def _plain(self) -> CircuitGates:
        return CircuitGates(self._plain_sites, self._ansatz)

    @cached_property
    def _factors(self) -> list[LogicalGenerator]:
        return sorted(self._kernel.generators, key=lambda twist: -self._level(twist.logical))

    def _level(self, twist: Polynomial) -> int:
        return max(level({tuple(range(g.arity)): g.turns}) for g in self._realised(twist))

    @property
    def max_level(self) -> int:
        return self._level(self._factors[0].logical) if self._factors else 0

    @cached_property
    def generators(self) -> list[Generator]:
        return [
            Generator(twist.order, {}, f"TWIST {k}", partial(self._gates_for, twist.logical))
            for k, twist in enumerate(self._factors)
        ]

    def _is_twist(self, logical: GateChoice) -> bool:
        return not isinstance(logical, str) or "TWIST" in logical.upper()

    def _parse(self, text: str) -> Polynomial:
        total: Polynomial = {}
        for statement in filter(None, map(str.strip, text.split(";"))):
            if not (match := _TWIST.fullmatch(statement)):
                raise InputError(f"Cannot read {statement!r}.", "Write 'TWIST 0; TWIST^2 1'.")
            if int(match[2]) >= len(self._factors):
                count = plural(len(self._factors), "independent twist")
                raise NoSuchGateError(f"There is no twist {match[2]}: the search found {count}.")
            total = add(total, self._factors[int(match[2])].logical, int(match[1] or 1))
        return total

    def __contains__(self, logical: GateChoice) -> bool:
        return super().__contains__(logical) if self._is_twist(logical) else logical in self._plain

    @collector_paused()
    def decorate(
        self,
        logical: GateChoice,
        *,
        dialect: str = "text",
        gate_noise: float | None = None,
        undo: bool = False,
        cost: CostOption | None = None,
        optimize: float | None = None,
        min_distance: int | None = None,
    ) -> Circuit:
        """The circuit with a twist or a logical gate. The options are as in `CircuitGates`."""
        if not self._is_twist(logical):
            return self._plain.decorate(
                logical,
                dialect=dialect,
                gate_noise=gate_noise,
                undo=undo,
                cost=cost,
                optimize=optimize,
                min_distance=min_distance,
            )
        if undo or optimize is not None or min_distance is not None:
            unfit = listing(map(option, ("undo", "optimize", "min_distance")))
            raise InputError(
                f"{unfit} need a logical gate, and a twist is none.", "Leave them out."
            )
        check_dialect(dialect)
        noise, notices = options.gate_noise_of(self._complex.circuit, gate_noise)
        gates, _ = self._placement(self._chosen(logical), None if cost is None else Costs(cost))
        result = decorated(self._complex, gates, Style(dialect, noise, postselect=True))
        summary = Notice(f"Inserted a twist of {self._describe_gates(gates)}.")
        notices = [*self.notices, summary, *notices, *result.notices, *self._first_lines(gates)]
        return Circuit(result.body, result.source, notices)

    def stabilizers(self, logical: GateChoice) -> list[ModifiedStabilizer]:
        """The X stabilizers at the ends that a twist or a logical gate modifies, and how."""
        if self._is_twist(logical):
            return self._modified_by(self._realised(self._chosen(logical)))
        return self._plain.stabilizers(logical)

    @cached_property
    def warnings(self) -> list[Notice]:
        return self._search.caveats

    def to_json(self) -> CircuitGatesJson:
        return {
            "logical_group": group_json(self.logical_group),
            "max_level": self.max_level,
            "generators": [
                {
                    "order": twist.order,
                    "name": twist.name,
                    "logical": [],
                    "gates": twist.gates,
                    "stabilizers": self.stabilizers(twist),
                }
                for twist in self.generators
            ],
            "notices": list(map(str, self.notices)),
            "basis": self.basis,
            "variables": self.variables,
            "warnings": list(map(str, self.warnings)),
        }

    def __str__(self) -> str:
        lines = [self._headline()]
        for (order, text), twist in zip(self._rows(), self._factors, strict=True):
            changes = self._first_lines(self._realised(twist.logical))
            lines += [f"  {order}: {text}", *(f"    {change}" for change in changes)]
        return "\n".join([*lines, *self._why_nothing(), *self.warnings])

    def _first_lines(self, gates: Sequence[Gate]) -> list[Notice]:
        lines = self._boundary_lines(gates)
        if len(lines) <= _SHOWN_STABILIZERS:
            return lines
        more = Notice(f"... of {len(lines)} modified stabilizers; the JSON form lists them all.")
        return [*lines[:: -(-len(lines) // _SHOWN_STABILIZERS)], more]

    def _headline(self) -> str:
        top = f", up to level {self.max_level}" if self.logical_group else ""
        group = format_group(self.logical_group)
        return f"Twists, modulo local gates at the ends: {group}{top} (basis {self.basis})"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (f"order {t.order}", f"TWIST {k}, {self._describe_gates(self._realised(t.logical))}")
            for k, t in enumerate(self._factors)
        ]

    def _why_nothing(self) -> list[Notice]:
        if self.logical_group:
            return []
        return [
            Notice(
                "Every valid choice of the ansatz gates amounts to local gates at the ends, as a"
                " transversal gate does.",
                "A twist needs three rounds or more, and gates on the ancillas of all of them: try"
                f" {option('ansatz', 'CCZ')}, {option('stack', True)} and {option('radius', 3)}.",
            )
        ]
