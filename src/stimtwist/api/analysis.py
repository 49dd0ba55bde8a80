"""What a circuit is made of, and which detectors it lacks."""

from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

from stimtwist.api import options
from stimtwist.api.options import OutputCodeOption
from stimtwist.api.report import Report
from stimtwist.detectors.building import build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.derived import derive
from stimtwist.detectors.matrices import chain_maps, sum_tensor_count
from stimtwist.emit.annotate import annotated
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class AnalysisJson(TypedDict):
    basis: str
    logical_variables: int
    variables: list[int]
    random_outcomes: int
    detectors: dict[str, int]
    local_variables: int
    ghz_tensors: int
    sum_tensors: int
    fixed_terms: int
    cuts: int
    qubits: int
    ticks: int
    notices: list[str]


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
        self.detectors: dict[str, int] = {
            "declared": len(complex_.graph.detectors),
            "derived": derived,
        }

    @cached_property
    def matrices(self) -> "tuple[csr_array, csr_array, csr_array]":
        """The paper's A, B and C as scipy sparse arrays, with BA = 0 and CB = 0 modulo 2."""
        return chain_maps(self._complex, self._derived.detectors)

    def to_json(self) -> AnalysisJson:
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
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        data, graph = self.to_json(), self._complex.graph
        names = f" ({listing(self.variables, 12)})" if self.variables else ""
        rows = [
            ("Circuit", f"{plural(data['qubits'], 'qubit')}, {plural(data['ticks'], 'tick')}"),
            ("Basis", self.basis),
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


@collector_paused()
def analyze(
    circuit: CircuitLike,
    *,
    basis: str = "auto",
    open: bool = False,
    output_code: OutputCodeOption | None = None,
    max_operations: float = MAX_OPERATIONS,
) -> Analysis:
    """The GHZ/sum graph of a circuit and its detector complex. The options are those of `find`."""
    complex_options = options.complex_options_of(basis, open, False, output_code)
    return Analysis(build_complex(load(circuit, max_operations), complex_options))


@collector_paused()
def annotate(
    circuit: CircuitLike,
    *,
    nonlocal_detectors: bool = False,
    max_operations: float = MAX_OPERATIONS,
) -> Circuit:
    """The circuit with its missing local detectors of both bases, and observables if it has none.

    Wide products of redundant checks are left out, unless `nonlocal_detectors` is set.
    """
    return annotated(load(circuit, max_operations), nonlocal_detectors)
