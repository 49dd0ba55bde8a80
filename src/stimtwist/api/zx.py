"""A circuit as a pyzx graph."""

from typing import cast

from pyzx.graph.base import BaseGraph

from stimtwist.api import options
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.detectors.complex import Complex
from stimtwist.search.circuits.ansatz import Offers
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.zx_graphs import CHECKS, LOGICALS, NO_GATE
from stimtwist.support.garbage import collector_paused
from stimtwist.text.circuit import CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.view.zx_export import Export


@collector_paused()
def to_pyzx(
    circuit: CircuitLike, open: bool = False, *, max_operations: float = MAX_OPERATIONS
) -> BaseGraph[int, tuple[int, int]]:
    """The pyzx graph of a circuit without its noise, with every measurement result 0.

    It equals that run of the circuit up to a scalar. Qubits that stay unread are outputs.

    Args:
        circuit: A stim.Circuit, Circuit, path or text, with or without phase gates.
        open: Drop the data's first reset and last readout, to give inputs and outputs.
        max_operations: The largest circuit to accept, after unrolling.

    Returns:
        The graph. Its attribute `detectors` is a list of `PauliWeb`, and `observables` has one for
        each index.

    >>> graph = to_pyzx("RX 0\\nT 0")
    >>> [str(graph.phase(vertex)) for vertex in graph.vertices()]
    ['1/4', '0']
    """
    complex_ = build_complex(load(circuit, max_operations), ComplexOptions(open=open, as_is=True))
    export = Export(complex_.graph)
    diagram, count = export.diagram, len(complex_.graph.detectors)
    indices = sorted(complex_.graph.observables)
    webs = export.webs(complex_.verdict.regions, range(count + len(indices)))
    diagram.detectors = webs[:count]
    diagram.observables = dict(zip(indices, webs[count:], strict=True))
    diagram.notices = list(complex_.notices)
    _record(complex_, export)
    return cast(BaseGraph[int, tuple[int, int]], diagram)


def _record(complex_: Complex, export: Export) -> None:
    """Leaves on the vertices what the circuit says of its logical variables and its ideal parts."""
    diagram, first = export.diagram, complex_.first_logical
    offers = Offers(Sites(complex_, True), options.ansatz_of())
    offered = {complex_.parities[offer.sites[0].bit] for offer in offers.all()}
    for spider, bit in export.bit_of.items():
        parity = complex_.parities[bit]
        if parity and (
            parity not in offered or diagram.vdata(spider, "qubit", -1) not in offers.qubits
        ):
            diagram.set_vdata(spider, NO_GATE, True)
        ends = set(diagram.neighbors(spider)).intersection(export.ends)
        for vertex in () if complex_.guessed else (spider, *ends):
            diagram.set_vdata(vertex, CHECKS, sorted(v for v in parity if v < first))
            names = (complex_.names[v - first] for v in parity if v >= first)
            diagram.set_vdata(vertex, LOGICALS, sorted(names))
