"""What a circuit is made of, which detectors it lacks, and whether its gates are valid."""

import html
from functools import cached_property
from typing import Any

from stimtwist.api import options
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.derived import derive
from stimtwist.detectors.fixed_action import FixedAction, gates_touching
from stimtwist.detectors.matrices import chain_maps, sum_tensor_count
from stimtwist.emit.annotate import annotated
from stimtwist.graph.determinism import describe_detectors
from stimtwist.search import logical_names
from stimtwist.support.errors import Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit, load
from stimtwist.text.parser import MAX_OPERATIONS


class Report:
    """A result that shows as a few lines in a terminal, and as a table in a notebook."""

    notices: list[Notice]

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(f"{name}: {text}" for name, text in self._rows())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = self._rows() + [("Note", notice) for notice in self.notices]
        cells = (f"<tr><th>{html.escape(a)}</th><td>{html.escape(b)}</td></tr>" for a, b in rows)
        return f"<table>{''.join(cells)}</table>"


class Analysis(Report):
    """A circuit's GHZ/sum graph and detector complex.

    Attributes:
        basis: "Z", "X", or "mixed" if it varies between unconnected parts.
        logical_variables: How many there are; `variables` has their names.
        random_outcomes: How many independent Z-type outcomes are random.
        detectors: The counts "declared" and "derived", the second being those `annotate` adds.
    """

    def __init__(self, complex_: Complex) -> None:
        self._complex = complex_
        self._derived = derive(
            complex_.graph
            if complex_.graph.inputs and not complex_.graph.detectors
            else complex_.verdict.graph
        )
        self.basis, self.variables, self.notices = (
            complex_.basis,
            list(complex_.names),
            complex_.notices,
        )
        self.logical_variables, self.random_outcomes = len(complex_.names), len(complex_.outcomes)
        derived = len(self._derived.detectors) + len(self._derived.unclear)
        self.detectors = {"declared": len(complex_.graph.detectors), "derived": derived}

    @cached_property
    def matrices(self) -> tuple[Any, Any, Any]:
        """The paper's A, B and C as scipy sparse arrays, with BA = 0 and CB = 0 modulo 2."""
        return chain_maps(self._complex, self._derived.detectors)

    def to_json(self) -> dict[str, Any]:
        """The result as `stimtwist analyze --json` prints it."""
        graph = self._complex.graph
        return {
            "basis": self.basis,
            "logical_variables": self.logical_variables,
            "variables": self.variables,
            "random_outcomes": self.random_outcomes,
            "detectors": self.detectors,
            "local_variables": len(self._complex.checks),
            "ghz_tensors": graph.bit_count,
            "sum_tensors": sum_tensor_count(graph),
            "fixed_terms": sum(not term.is_pauli for term in graph.terms),
            "cuts": len(graph.cuts),
            "qubits": len(graph.segments),
            "ticks": len(graph.ticks),
            "notices": self.notices,
        }

    def _rows(self) -> list[tuple[str, str]]:
        data, graph = self.to_json(), self._complex.graph
        names = f" ({listing(self.variables, 12)})" if self.variables else ""
        rows = [
            ("Circuit", f"{plural(data['qubits'], 'qubit')}, {plural(data['ticks'], 'tick')}"),
            ("Basis", self.basis),
            ("Graph", f"{data['ghz_tensors']:,} GHZ tensors, {data['sum_tensors']:,} sum tensors"),
            (
                "Detectors",
                "{declared:,} declared, {derived:,} more derived".format(**self.detectors),
            ),
            (
                "Local variables",
                f"{data['local_variables']:,} (X-type detectors, which see Z errors; unread bits)",
            ),
            ("Logical variables", f"{self.logical_variables}{names}"),
            ("Random Z-type outcomes", f"{self.random_outcomes:,}"),
            ("Phase terms already present", f"{data['fixed_terms']:,}"),
        ]
        cuts = (f"qubit {qubit} on line {graph.line_at(place)}" for place, qubit in graph.cuts)
        return rows + [("Hadamards that fit no frame", listing(dict.fromkeys(cuts)))] * bool(
            graph.cuts
        )


class CheckResult(Report):
    """Whether the gates in a circuit keep every detector deterministic.

    Attributes:
        valid: True, False, or None if it cannot be decided.
        broken_detectors: The indices of those that are random.
        undecided_detectors: Those that cross an H which fits no frame and could not be decided.
        broken: For each broken detector, its coordinates, its line and the gates that touch it.
        logical: The logical action, as the phase of each product of variables; None unless valid.
        random_observables: The observables that the gates make random.
    """

    def __init__(self, complex_: Complex) -> None:
        verdict, graph = complex_.verdict, complex_.verdict.graph
        self._complex, self.notices = complex_, list(complex_.notices)
        self.broken_detectors = verdict.detectors(verdict.random)
        self.undecided_detectors = verdict.detectors(verdict.undecided)
        self.valid = False if self.broken_detectors else None if self.undecided_detectors else True
        self.random_observables = verdict.observables(verdict.random)
        coordinates, lines = graph.circuit.detector_coordinates(), graph.circuit.unrolled()
        self.broken: list[dict[str, Any]] = [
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

    def _logical_action(self) -> dict[tuple[int, ...], Any]:
        complex_, action = self._complex, FixedAction(self._complex)
        if complex_.guessed:
            directions = action.effective_directions()
            self.notices.append(
                Notice(
                    "The circuit is too short to tell its logical operators from its stabilizers."
                    " The action is given in a basis of the X-type operators on which it depends."
                )
            )
            return logical_names.named_terms(action.logical(directions), range(len(directions)))
        if entangled := action.entangled_logicals():
            self.notices.append(
                Notice(
                    f"The phase of logical variable {listing(entangled)} also depends on undeclared"
                    " operators or random outcomes; the action is given where those are 0."
                )
            )
        return logical_names.named_terms(action.logical(), complex_.names)

    def __bool__(self) -> bool:
        return bool(self.valid)

    def to_json(self) -> dict[str, Any]:
        """The result as `stimtwist check --json` prints it."""
        terms = [{"qubits": list(k), "phase": str(t)} for k, t in (self.logical or {}).items()]
        return {
            "valid": self.valid,
            "broken_detectors": self.broken_detectors,
            "undecided_detectors": self.undecided_detectors,
            "broken": self.broken,
            "logical": terms if self.valid else None,
            "random_observables": self.random_observables,
            "notices": self.notices,
        }

    def _rows(self) -> list[tuple[str, str]]:
        graph, rows = self._complex.graph, []
        if self.logical is not None:
            names = range(1 + max((name for key in self.logical for name in key), default=0))
            random = listing(self.random_observables)
            rows += [
                ("Valid", f"all {plural(len(graph.detectors), 'detector')} stay deterministic"),
                ("Logical action", logical_names.format_logical(self.logical, names)),
                ("Random observables", random or "none"),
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
def analyze(
    circuit: Any,
    *,
    basis: str = "auto",
    open: bool = False,
    output_code: Any = None,
    max_operations: int = MAX_OPERATIONS,
) -> Analysis:
    """The GHZ/sum graph of a circuit and its detector complex. The options are those of `find`."""
    complex_options = options.complex_options_of(basis, open, False, output_code)
    return Analysis(build_complex(load(circuit, max_operations), complex_options))


@collector_paused()
def annotate(
    circuit: Any, *, nonlocal_detectors: bool = False, max_operations: int = MAX_OPERATIONS
) -> Circuit:
    """The circuit with its missing local detectors of both bases, and observables if it has none.

    Wide products of redundant checks are left out, unless `nonlocal_detectors` is set.
    """
    return annotated(load(circuit, max_operations), nonlocal_detectors)


@collector_paused()
def check(circuit: Any, *, max_operations: int = MAX_OPERATIONS) -> CheckResult:
    """Decides exactly whether the gates in a circuit keep every detector deterministic."""
    return CheckResult(build_complex(load(circuit, max_operations), ComplexOptions(as_is=True)))
