"""The gates that a pyzx graph can take. pyzx is imported only once there is such a graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, cast

from stimtwist.algebra.polynomial import add
from stimtwist.algebra.problem import Problem
from stimtwist.api import options
from stimtwist.api.codes import refuse_options
from stimtwist.api.gate_set import GateChoice, GateSet
from stimtwist.api.gates_json import GateList
from stimtwist.search.circuits.ansatz import Ansatz
from stimtwist.search.codes.finite import UniformFirst
from stimtwist.search.logical_names import gate_name
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, plural
from stimtwist.text.phase_gates import MAX_QUBITS

if TYPE_CHECKING:
    from stimtwist.search.zx_graphs import BitGraph, Histories


class ZxGraph(Protocol):
    """A pyzx graph."""

    def num_vertices(self) -> int: ...
    def inputs(self) -> Sequence[int]: ...
    def outputs(self) -> Sequence[int]: ...


Diagram = TypeVar("Diagram", bound=ZxGraph)


def is_zx_graph(source: object) -> bool:
    return any(kind.__module__.startswith("pyzx.graph.") for kind in type(source).__mro__)


class GraphGates(GateSet, Generic[Diagram]):
    """The logical gates of a pyzx graph. Each physical gate names its "vertices".

    Attributes:
        variables: The logical variables' names.
        histories: For each of them, the vertices that it flips.
    """

    def __init__(
        self, graph: BitGraph, histories: Histories, ansatz: Ansatz, notices: Iterable[Notice]
    ) -> None:
        self._diagram = graph.diagram.clone()
        self.variables = list(histories.logicals)
        self.histories = {
            name: [vertex for vertex in graph.spiders if history >> graph.bit_of[vertex] & 1]
            for name, history in histories.logicals.items()
        }
        parities = graph.parities(histories)
        # Of the gates that do the same, the first stands for all.
        distinct: dict[object, tuple[int, tuple[int, ...]]] = {}
        for order, vertices in _offered(graph, ansatz):
            on = frozenset(frozenset(parities[graph.bit_of[vertex]]) for vertex in vertices)
            if all(on):
                distinct.setdefault((order, on), (order, vertices))
        self._gates = list(distinct.values())
        gates = [(order, tuple(graph.bit_of[v] for v in on)) for order, on in self._gates]
        problem = Problem(parities, gates, len(histories.checks), logicals=len(self.variables))
        super().__init__(UniformFirst(problem), self.variables, map(Notice, notices))

    def decorate(self, logical: GateChoice) -> Diagram:
        """A copy of the graph, with the same vertex numbers, and the phases of a logical gate.

        Raises:
            NoSuchGateError: The gates on offer cannot make it.
        """
        from stimtwist.view.zx_export import add_phase

        diagram = self._diagram.clone()
        for gate in self._gates_for(self._chosen(logical)):
            row = max(map(diagram.row, gate["vertices"]))
            add_phase(diagram, gate["vertices"], Fraction(gate["phase"]), row)
        return cast(Diagram, diagram)

    def _gate_list(self, coefficients: Any) -> GateList:
        terms: dict[tuple[int, ...], Fraction] = {}
        for index, power in coefficients.items():
            order, vertices = self._gates[index]
            terms[vertices] = terms.get(vertices, 0) + Fraction(power, order)
        return [
            {"vertices": list(on), "phase": str(turns), "name": gate_name(turns, len(on))}
            for on, turns in sorted(add({}, terms).items())
        ]


def _offered(graph: BitGraph, ansatz: Ansatz) -> list[tuple[int, tuple[int, ...]]]:
    from stimtwist.search.zx_graphs import NO_GATE

    if unfit := [kind.name for kind in ansatz.kinds if kind.arity > 1 or not kind.order]:
        raise InputError(
            f"On a pyzx graph the ansatz takes Z, S, T and SQRT_T, but not {listing(unfit)}.",
            'List other gates by their vertices, as in [{"qubits": [3, 8], "order": 2}].',
        )
    for gate in ansatz.gates:
        if gate.ticks or gate.after or len(gate.qubits) > MAX_QUBITS:
            raise InputError(
                f"A pyzx graph's gate has only 'order' and 'qubits': up to {MAX_QUBITS} vertices."
            )
        _require_spiders(graph, gate.qubits)
    usable = [v for v in graph.spiders if not graph.diagram.vdata(v, NO_GATE, False)]
    if ansatz.qubits is not None:
        usable = _require_spiders(graph, ansatz.qubits)
    listed = [(gate.order, tuple(sorted(gate.qubits))) for gate in ansatz.gates]
    return [(kind.order, (vertex,)) for kind in ansatz.kinds for vertex in usable] + listed


def _require_spiders(graph: BitGraph, vertices: Sequence[int]) -> list[int]:
    if others := sorted(set(vertices).difference(graph.spiders)):
        note = " once the Hadamard edges are removed" * bool(graph.recoloured)
        raise InputError(f"Vertex {listing(others)} is no Z spider{note}.", "Name Z spiders only.")
    return list(vertices)


@collector_paused()
def find_on_graph(
    diagram: Diagram,
    *,
    ansatz: Any = None,
    ansatz_file: Any = None,
    qubits: Any = None,
    logical_z: Any = None,
    postselect_random: bool = True,
    **others: Any,
) -> GraphGates[Diagram]:
    """The logical gates that phases on the Z spiders of a phase-free graph make.

    Args:
        diagram: The pyzx graph.
        ansatz, ansatz_file, qubits: As for a circuit, with vertices in place of qubits.
        logical_z: For each logical variable, the Z spiders whose parity it is.
        postselect_random: Makes no difference, since a graph has no outcome but 0.
    """
    from stimtwist.search.zx_graphs import BitGraph

    refuse_options(others, "a pyzx graph")
    wanted = options.ansatz_of(ansatz, ansatz_file, qubits=qubits)
    graph, notices = BitGraph(diagram), []
    if logical_z is not None:
        operators = validate.items(logical_z, "logical_z")
        listed = (validate.indices(operator, "Each entry of logical_z") for operator in operators)
        histories = graph.by_operators([_require_spiders(graph, each) for each in listed])
    elif recorded := graph.recorded():
        histories, notices = recorded, list(getattr(diagram, "notices", ()))
    elif diagram.inputs() and diagram.outputs():
        histories = graph.between_ends()
    else:
        raise InputError(
            "Cannot tell the graph's logical histories from its checks: it lacks inputs or"
            " outputs, and has no observables recorded by to_pyzx that still fit it.",
            "Pass logical_z=[[...], ...]: for each logical variable, the Z spiders whose parity"
            " it is.",
        )
    if graph.recoloured:
        notices.append(
            Notice(
                f"To remove the Hadamard edges, {plural(len(graph.recoloured), 'spider')} count as"
                f" of the other colour: {listing(sorted(graph.recoloured))}."
            )
        )
    return GraphGates(graph, histories, wanted, notices)
