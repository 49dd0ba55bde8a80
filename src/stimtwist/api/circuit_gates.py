"""The gates that a circuit can take, and the circuits decorated with them."""

import dataclasses
import html
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from stimtwist.algebra.gf2 import mask_of
from stimtwist.algebra.polynomial import Polynomial, add, level
from stimtwist.api import options
from stimtwist.api.gate_set import GateChoice, GateSet, shortened
from stimtwist.api.gates_json import CircuitGatesJson, GateList
from stimtwist.api.options import CostOption
from stimtwist.api.repairing import with_distance
from stimtwist.detectors.pauli_frames import PauliFrames
from stimtwist.distance.placement import Placement
from stimtwist.emit.closing import standing_action
from stimtwist.emit.decorate import Style, decorated
from stimtwist.search.circuits.ansatz import Ansatz
from stimtwist.search.circuits.boundary import ModifiedStabilizer, modified_stabilizers
from stimtwist.search.circuits.cheapest import Cheapest
from stimtwist.search.circuits.columns import Gate, depth_of
from stimtwist.search.circuits.search import Search
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.search.logical_names import format_group, gate_name
from stimtwist.support import validate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.spellings import check_dialect

_MOST_CHECKED = 8  # generators that `find` tests against single faults
_X, _Z = re.compile(r"\bX\b", re.IGNORECASE), re.compile(r"\bZ\b")


class CircuitGates(GateSet):
    """The logical gates of a circuit, beside what every result of `find` has.

    Attributes:
        basis: "Z" or "X", the basis in which the gates are diagonal; "mixed" if it varies by part.
        variables: The logical variables' names, which are observable indices where those exist.
        warnings: Gates that one fault breaks, and gates that only postselection would reach.
    """

    def __init__(self, sites: Sites, ansatz: Ansatz, notices: Sequence[Notice] = ()) -> None:
        self._sites, self._ansatz, self._complex = sites, ansatz, sites.complex
        self._search = search = Search(sites, ansatz)
        self._placed: dict[tuple[Any, ...], tuple[list[Gate], Cheapest]] = {}
        self._modified: dict[tuple[Gate, ...], list[ModifiedStabilizer]] = {}
        self.basis, self.variables = self._complex.basis, list(self._complex.names)
        super().__init__(
            search, self.variables, [*self._complex.notices, *search.offers.notices, *notices]
        )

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
        """The circuit with a cheap choice of gates that makes a logical gate. See its `notices`.

        Args:
            logical: Such as "T 0" or "S_DAG 0; CZ 0 1". With one logical variable, "T" is enough.
                Or one of `generators`, or its position there.
            dialect: "text" for clifft and tsim, or "tagged", which is valid stim.
            gate_noise: Depolarizing noise on the inserted gates; by default the circuit's own.
            undo: Before the readout, add ideal Z checks and the ideal inverse gate.
            cost: Weights of gate kinds, like "T=1,CCZ=4" or {"T": 1, "CCZ": 4}.
            optimize: Seconds for an integer program to look for the cheapest choice.
            min_distance: Insist on this fault distance, adding flags if no choice of gates has it.

        Raises:
            NoSuchGateError: The gate cannot be had, or not at that distance.
        """
        check_dialect(dialect)
        noise, notices = options.gate_noise_of(self._complex.circuit, gate_noise)
        wanted, costs = self._chosen(logical), Costs(cost)
        gates, cheapest = self._placement(wanted, None if cost is None else costs)
        if optimize is not None:
            seconds = validate.number(optimize, "The time to optimize", 0)
            gates, verdict = cheapest.optimised(wanted, gates, costs, seconds)
            notices.append(Notice(verdict))
        placement = Placement(cheapest, wanted, noise)
        if min_distance is None:
            notices += placement.warnings(gates, self._shown(wanted)) or placement.loss(gates)
        else:
            distance = validate.whole_number(min_distance, "The least distance", 1)
            safe = placement.safest(gates, costs, distance)
            if safe is not gates and optimize is not None:
                notices[-1] = Notice(
                    "The cheapest choice loses distance; this one is not proven minimal."
                )
            gates = safe
        inverse = add(wanted, standing_action(self._complex)) if undo else None
        style = Style(dialect, noise, inverse, self._sites.postselect_random)
        result = decorated(self._complex, gates, style)
        summary = Notice(f"Inserted {self._describe(wanted, gates)}.")
        notices = [*self.notices, summary, *notices, *result.notices, *self._boundary_lines(gates)]
        result = Circuit(result.body, result.source, notices)
        return result if min_distance is None else with_distance(result, distance)

    def stabilizers(self, logical: GateChoice) -> list[ModifiedStabilizer]:
        """With a twisted boundary: the X stabilizers that this logical gate modifies, and how."""
        if not self._complex.boundary:
            raise InputError(
                "The boundary keeps its stabilizers.",
                f"Search with {option('twisted_boundary', True)}.",
            )
        return self._modified_by(self._realised(self._chosen(logical)))

    def _modified_by(self, gates: Sequence[Gate]) -> list[ModifiedStabilizer]:
        if (key := tuple(gates)) not in self._modified:
            self._modified[key] = modified_stabilizers(self._complex, gates)
        return self._modified[key]

    @cached_property
    def warnings(self) -> list[Notice]:
        with collector_paused():
            noise, _ = options.gate_noise_of(self._complex.circuit, None)
            actions = [g.logical for g in self._factors if level(g.logical) > 1]
            warnings = [
                warning
                for action in actions[:_MOST_CHECKED]
                for warning in Placement(self._placement(action)[1], action, noise).warnings(
                    self._realised(action), shortened(self._format(action))
                )
            ]
            if len(actions) > _MOST_CHECKED:
                warnings.append(
                    Notice(
                        f"Only the first {_MOST_CHECKED} gates were tried against single faults."
                    )
                )
            return [*dict.fromkeys(warnings), *self._search.caveats, *self._outcome_hint()]

    def _outcome_hint(self) -> list[Notice]:
        """What feed-forward or postselection would add."""
        if self._sites.postselect_random or not self._complex.later_outcomes or not self.variables:
            return []
        plain = dataclasses.replace(self._ansatz, feed_forward=False)
        postselected = Search(Sites(self._complex, postselect_random=True), plain)
        circles = len(postselected.continuous or ())
        if (postselected.logical_group, circles) == (self.logical_group, len(self.continuous)):
            return []
        hints = []
        if not self._ansatz.feed_forward and postselected.continuous is None:
            group = Search(self._sites, dataclasses.replace(plain, feed_forward=True)).logical_group
            if group != self.logical_group:
                remedy = f"{option('feed_forward', True)} gives {format_group(group)}."
                hints.append(Notice("Corrections after random outcomes would reach more:", remedy))
            if group == postselected.logical_group:
                return hints
        name = "a continuous group" if circles else format_group(postselected.logical_group)
        remedy = f"{option('postselect_random', True)} gives {name}."
        return [*hints, Notice("Postselection would reach more:", remedy)]

    def to_json(self) -> CircuitGatesJson:
        result = super().to_json()
        return {
            **result,
            "basis": self.basis,
            "variables": self.variables,
            "warnings": list(map(str, self.warnings)),
        }

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *self._why_nothing(), *self.warnings])

    def _repr_html_(self) -> str:
        remarks = (f"<p>{html.escape(text)}</p>" for text in self._why_nothing() + self.warnings)
        return super()._repr_html_() + "".join(remarks)

    def _parse(self, text: str) -> Polynomial:
        try:
            return super()._parse(
                _X.sub("Z", text) if self.basis == "X" and isinstance(text, str) else text
            )
        except NoSuchGateError as error:
            raise NoSuchGateError(f"{error.cause} {self._what_they_give()}", error.remedy) from None

    def _no_such_gate(self, wanted: Polynomial) -> NoSuchGateError:
        error = super()._no_such_gate(wanted)
        hints = [error.remedy, *self._why_nothing(), *self._search.caveats, *self._outcome_hint()]
        return NoSuchGateError(error.cause, "\n".join(hints))

    def _realised(self, logical: Polynomial) -> list[Gate]:
        return self._placement(logical)[0]

    def _placement(
        self, logical: Polynomial, costs: Costs | None = None
    ) -> tuple[list[Gate], Cheapest]:
        key = (tuple(sorted(logical.items())), costs)
        if key not in self._placed:
            with collector_paused():
                found = self._search.realise(logical, costs or Costs())
            if found is None:
                raise self._no_such_gate(logical)
            self._placed[key] = found
        return self._placed[key]

    @collector_paused()
    def _gates_for(self, logical: Polynomial) -> GateList:
        return self._gate_list(self._realised(logical))

    def _gate_list(self, coefficients: Sequence[Gate]) -> GateList:
        graph = self._complex.graph
        listed: GateList = [
            {
                "name": _name(gate),
                "qubits": [site.qubit for site in gate.sites if not site.crossing],
                "after": [site.qubit for site in gate.sites if site.crossing],
                "phase": str(gate.turns),
                "flipped": [site.qubit for site in gate.sites if site.flipped],
                "tick": graph.tick_at(gate.place),
                "line": graph.line_at(gate.place),
            }
            for gate in coefficients
        ]
        if any(gate.controls for gate in coefficients):
            frames = PauliFrames(graph, self._complex.outcomes, ())
            for entry, gate in zip(listed, coefficients, strict=True):
                if values := [frames.in_records(mask_of(of) << 1) for of in gate.controls]:
                    entry["controls"] = [
                        {"records": frames.records(value), "parity": 1 ^ value & 1}
                        for value in values
                    ]
        return listed

    def _describe(self, logical: Polynomial, gates: Sequence[Gate]) -> str:
        """'logical T on observable 0, 15 gates (15 T_DAG), tick 16'."""
        graph, name = self._complex.graph, shortened(self._shown(logical))
        if len(logical) == 1:
            name, *targets = name.split()
            declared = all(int(target) in graph.observables for target in targets)
            noun = ("observable" if declared else "variable") + "s" * (len(targets) > 1)
            name += f" on {noun} {', '.join(targets)}"
        about = " about the X axis" * (self.basis == "X" and level(logical) > 1)
        return f"logical {name}{about}, {self._describe_gates(gates)}"

    def _shown(self, logical: Polynomial) -> str:
        """In basis X, the half turn of a variable is what the user calls X."""
        name = self._format(logical)
        return _Z.sub("X", name) if self.basis == "X" else name

    def _describe_gates(self, gates: Sequence[Gate]) -> str:
        if not gates:
            return "0 gates"
        graph = self._complex.graph
        kinds = Counter(_name(g) + " fed forward" * bool(g.controls) for g in gates).most_common()
        first, last = (max(0, graph.tick_at(gate.place)) for gate in (gates[0], gates[-1]))
        when = f"tick {first}" if first == last else f"ticks {first} to {last}"
        if not graph.ticks:
            when = f"before line {graph.line_at(gates[-1].place)}"
        counts = listing((f"{count} {kind}" for kind, count in kinds), 5)
        depth = f", depth {layers}" if (layers := depth_of(gates)) > 1 else ""
        return f"{plural(len(gates), 'gate')}, {when} ({counts}){depth}"

    def _headline(self) -> str:
        return f"{super()._headline()} (basis {self.basis})"

    def _summary(self, position: int) -> str:
        action = self._factors[position].logical
        return self._describe(action, self._realised(action))

    def _boundary_lines(self, gates: Sequence[Gate]) -> list[Notice]:
        if not self._complex.boundary:
            return []

        def on(ends: Sequence[Sequence[Any]]) -> str:
            return ",".join(f"{side}{qubit}" for side, qubit in ends)

        return [
            Notice(
                f"Modified stabilizer: X({on(entry['x'])})"
                + "".join(f" {gate['name']}({on(gate['qubits'])})" for gate in entry["gates"])
                + (f", times the phase {entry['phase']}" if entry["phase"] != "0" else "")
            )
            for entry in self._modified_by(gates)
        ]

    def _why_nothing(self) -> list[Notice]:
        if self.logical_group or self.continuous:
            return []
        if not self.variables:
            cause = (
                f"The circuit has no logical variable in basis {self.basis}: no observable is"
                " measured in the other basis, and no such operator outlives the checks."
            )
            remedy = f"Try the other {option('basis')} or {option('open', True)}"
            return [Notice(cause, f"{remedy}, or add OBSERVABLE_INCLUDE lines.")]
        widen = f"Widen {option('ticks')} or {option('qubits')}"
        if not (count := self._search.column_count):
            return [Notice("The ansatz offers no gate on a live wire.", f"{widen}.")]
        cause = (
            f"Every choice of the {plural(count, 'ansatz gate')} breaks a detector or does nothing."
        )
        others = f"{option('ansatz', 'T,CZ')}, {option('radius')} or {option('fold', True)}"
        return [Notice(cause, f"{widen}, or try {others}.")]


def _name(gate: Gate) -> str:
    if gate.crosses and [site.qubit for site in gate.sites] == [gate.sites[0].qubit] * 2:
        names = {Fraction(1, 2): "H", Fraction(1, 4): "WEAK", Fraction(3, 4): "WEAK_DAG"}
        if gate.turns in names:
            return names[gate.turns]
    return gate_name(gate.turns, len(gate.sites))
