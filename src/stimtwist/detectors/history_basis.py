"""A local basis of a graph's histories: the declared ones, completed by derived ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from stimtwist.detectors.lighten import SparseSpan, lighten
from stimtwist.detectors.trellis import Outcome, sweep
from stimtwist.detectors.undeclared import sort_histories
from stimtwist.graph.graph import Graph
from stimtwist.graph.wires import Wires

FreeBits = frozenset[int]  # A history, by its free bits.


@dataclass
class Basis:
    declared: list[FreeBits]  # of the detectors that have one
    observables: dict[int, FreeBits]  # the independent ones, by index
    outcomes: list[Outcome]
    local: list[FreeBits] = field(default_factory=list)
    logical: list[FreeBits] = field(default_factory=list)
    unclear: list[FreeBits] = field(default_factory=list)
    long_lived: int = 0  # how many of the local ones last oddly long


def find_basis(
    graph: Graph, detectors: Sequence[FreeBits], observables: dict[int, FreeBits]
) -> Basis:
    """Completes the histories of the declared detectors and observables."""
    known = SparseSpan()
    declared = [history for history in detectors if history]
    for history in declared:
        known.add(history)
    # Setting one free bit of each detector to 0 leaves only what is not declared to be swept.
    pivots = set(known.rows)
    independent = {index: bits for index, bits in sorted(observables.items()) if known.add(bits)}
    wires = Wires(graph)
    histories, outcomes = sweep(graph, wires, pivots)
    if len(histories) == len(independent):
        return Basis(declared, independent, outcomes)
    if pivots:
        histories, outcomes = sweep(graph, wires)
    classified = sort_histories(graph, wires, histories, outcomes)
    local = sorted(
        classified.local, key=lambda history: history.end_layer - wires.birth[history.seed]
    )
    # Independence comes first: an observable's history may look local, and must not be mixed in.
    new = [history for history in local if known.add(history.free_bits)]
    light = lighten(graph, [history.free_bits for history in new], declared, mutual=True)
    basis = Basis(declared, independent, outcomes, light)
    basis.long_lived = len(set(classified.long_lived).intersection(new))
    basis.unclear = [
        history.free_bits for history in classified.unclear if known.add(history.free_bits)
    ]
    basis.logical = [
        history.free_bits for history in classified.logical if known.add(history.free_bits)
    ]
    if basis.unclear:
        basis.unclear = lighten(graph, basis.unclear, light + declared, mutual=True)
    if basis.logical:
        basis.logical = lighten(graph, basis.logical, light + declared, mutual=False)
    return basis
