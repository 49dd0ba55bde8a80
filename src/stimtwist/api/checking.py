"""Whether the gates in a circuit are valid, and what they do."""

import contextlib
from typing import TypedDict

from stimtwist.algebra.polynomial import Polynomial
from stimtwist.api.report import Report
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.fixed_action import FixedAction, WrittenGate, gates_touching
from stimtwist.graph.determinism import describe_detectors
from stimtwist.graph.steps import Cut
from stimtwist.search import logical_names
from stimtwist.search.logical_names import PhaseTerm
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS


class BrokenDetector(TypedDict):
    detector: int
    coordinates: list[float]
    line: int
    gates: list[WrittenGate]


class CheckJson(TypedDict):
    valid: bool | None
    broken_detectors: list[int]
    undecided_detectors: list[int]
    broken: list[BrokenDetector]
    logical: list[PhaseTerm] | None
    random_observables: list[int]
    undecided_observables: list[int]
    notices: list[str]


class CheckResult(Report):
    """Whether the gates in a circuit keep every detector deterministic.

    Attributes:
        valid: True, False, or None if it cannot be decided.
        broken_detectors: The indices of those that are random.
        undecided_detectors: Those that cross an H which fits no frame and could not be decided.
        broken: For each broken detector, its coordinates, its line and the gates that touch it.
        logical: The logical action, as the phase of each product of variables. None if the circuit
            is not valid, or if the action is unknown; a notice then says why.
        random_observables: The observables that are random without noise.
        undecided_observables: Those for which that could not be decided.
        circuit: The circuit that was checked.
    """

    def __init__(self, complex_: Complex) -> None:
        verdict, graph = complex_.verdict, complex_.verdict.graph
        self._complex, self.notices = complex_, list(complex_.notices)
        self.circuit = graph.circuit
        self.broken_detectors = verdict.detectors(verdict.random)
        self.undecided_detectors = verdict.detectors(verdict.undecided)
        self.valid = False if self.broken_detectors else None if self.undecided_detectors else True
        self.random_observables = verdict.observables(verdict.random)
        self.undecided_observables = verdict.observables(verdict.undecided)
        coordinates, lines = graph.circuit.detector_coordinates(), graph.circuit.unrolled()
        self.broken: list[BrokenDetector] = [
            {
                "detector": detector,
                "coordinates": list(coordinates[detector]),
                "line": lines[graph.detector_lines[detector]].line,
                "gates": gates,
            }
            for detector, gates in sorted(gates_touching(verdict, self.broken_detectors).items())
        ]
        self.logical = self._logical_action() if self.valid else None
        if not graph.detectors:
            self.notices.append(Notice("The circuit declares no detector, so none can break."))
        if graph.postselected:
            self.notices.append(
                Notice(f"{plural(len(graph.postselected), 'marked outcome')} taken as 0.")
            )

    def _logical_action(self) -> Polynomial | None:
        complex_ = self._with_logical_variables()
        if complex_ is None:
            return self._unknown("the observables are Z-type, and the circuit cannot be opened")
        graph, action = complex_.graph, FixedAction(complex_)
        cut = [bit for s in graph.steps if isinstance(s, Cut) for bit in (s.before, s.bit)]
        on_cuts = max((max(complex_.parities[bit], default=-1) for bit in cut), default=-1)
        lost = complex_.verdict.observables(complex_.verdict.clashing | complex_.verdict.undecided)
        if cut and (lost or not complex_.logicals or on_cuts >= complex_.first_logical):
            return self._unknown(
                f"logical operators change type at line {graph.cut_lines()}, so the circuit's"
                " action is no diagonal gate in one basis"
            )
        if complex_.guessed:
            directions = action.effective_directions()
            self.notices.append(
                Notice(
                    "The circuit does not tell its logical operators from its stabilizers. The"
                    " action is given in a basis of the X-type operators on which it depends."
                )
            )
            return logical_names.named_terms(action.logical(directions), range(len(directions)))
        logical, entangled = action.logical(), action.entangled_logicals()
        if self.random_observables and not logical:
            return self._unknown("no diagonal gate explains why an observable is random")
        if entangled and complex_.overruled:
            return self._unknown(
                f"it differs between shots. The gates on logical variable {listing(entangled)}"
                " ignore the Pauli frame that the circuit's feedback, observables or inputs state"
            )
        if entangled:
            self.notices.append(
                Notice(
                    f"The phase of logical variable {listing(entangled)} also depends on undeclared"
                    " operators or random outcomes; the action is given where those are 0."
                )
            )
        return logical_names.named_terms(logical, complex_.names)

    def _with_logical_variables(self) -> Complex | None:
        """The complex; for phase gates in a memory of the other basis, that of the channel."""
        complex_, graph = self._complex, self._complex.graph
        has_gates = any(not term.is_pauli for term in graph.terms)
        if complex_.logicals or graph.cuts or not has_gates or not graph.observables:
            return complex_
        with contextlib.suppress(InputError):
            channel = build_complex(self.circuit, ComplexOptions(open=True, as_is=True))
            self.notices.append(
                Notice("The observables are Z-type, so the action is that of the opened circuit.")
            )
            return channel
        return None

    def _unknown(self, cause: str) -> Polynomial | None:
        self.notices.append(Notice(f"The logical action is unknown: {cause}."))
        return None

    def __bool__(self) -> bool:
        return bool(self.valid)

    def to_json(self) -> CheckJson:
        """The result as `stimtwist check --json` prints it."""
        terms: list[PhaseTerm] = [
            {"qubits": list(k), "phase": str(t)} for k, t in (self.logical or {}).items()
        ]
        return {
            "valid": self.valid,
            "broken_detectors": self.broken_detectors,
            "undecided_detectors": self.undecided_detectors,
            "broken": self.broken,
            "logical": None if self.logical is None else terms,
            "random_observables": self.random_observables,
            "undecided_observables": self.undecided_observables,
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        graph, rows = self._complex.graph, []
        if self.valid:
            action = "unknown"
            if self.logical is not None:
                names = range(1 + max((name for key in self.logical for name in key), default=0))
                action = logical_names.format_logical(self.logical, names)
            random = [f"L{index}" for index in self.random_observables]
            random += [f"L{index} (undecided)" for index in self.undecided_observables]
            rows += [
                ("Valid", f"all {plural(len(graph.detectors), 'detector')} stay deterministic"),
                ("Logical action", action),
                ("Random observables", listing(random) or "none"),
            ]
        if self.broken:
            rows.append(
                (
                    "Not valid",
                    f"{len(self.broken):,} of {len(graph.detectors):,} detectors are broken",
                )
            )
        for entry in self.broken[:10]:
            gates = (
                f"{gate['name']} {' '.join(map(str, gate['qubits']))} (line {gate['line']})"
                for gate in entry["gates"]
            )
            rows.append(("  " + describe_detectors(graph, [entry["detector"]]), listing(gates, 6)))
        if len(self.broken) > 10:
            rows.append(("  and", listing(f"D{k}" for k in self.broken_detectors[10:])))
        if self.undecided_detectors:
            cuts = graph.cut_lines()
            detectors = describe_detectors(graph, self.undecided_detectors)
            rows.append(
                (
                    "Undecided",
                    f"{detectors}; the H on line {cuts} fits no frame, and T-like gates follow",
                )
            )
        return rows


@collector_paused()
def check(circuit: CircuitLike, *, max_operations: float = MAX_OPERATIONS) -> CheckResult:
    """Decides exactly whether the gates in a circuit keep every detector deterministic."""
    return CheckResult(build_complex(load(circuit, max_operations), ComplexOptions(as_is=True)))
