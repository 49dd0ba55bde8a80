"""The chain complex of a graph as matrices: the paper's A, B and C."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from stimtwist.detectors.complex import Complex
from stimtwist.graph.graph import READ_Z, SUM, ZERO, Graph
from stimtwist.graph.regions import regions_of


def sum_tensors(graph: Graph) -> Iterator[tuple[int, ...]]:
    """The bits that meet at each sum tensor. A Z measurement has two: a copy, and its outcome."""
    for kind, bit, a, b in graph.steps:
        if kind == SUM:
            yield bit, a, b
        elif kind == READ_Z:
            yield bit, a
            yield (bit,)
        elif kind == ZERO:
            yield (bit,)


def sum_tensor_count(graph: Graph) -> int:
    return sum(1 for _ in sum_tensors(graph))


def chain_maps(found: Complex, derived: Sequence[frozenset[int]]) -> tuple[Any, Any, Any]:
    """A: bits by local histories. B: sum tensors by bits. C: Z-type detectors by sum tensors."""
    graph = found.graph
    first = _matrix(
        ([v for v in parity if v < len(found.checks)] for parity in found.parities),
        len(found.checks),
    )
    parities = graph.detectors + list(derived)
    regions = regions_of(graph, parities).rewind()
    read = {step[3] for step in graph.steps if step[0] == READ_Z}
    other = set[int]().union(*regions.x_part, *(of for _, of in regions.loose_ends()))
    z_type = [k for k, records in enumerate(parities) if k not in other and records <= read]
    row_of = {parity: row for row, parity in enumerate(z_type)}
    holding = []
    for kind, bit, _, record in graph.steps:
        if kind == READ_Z:
            effect = regions.record_effect[record]
            holding += [effect, effect ^ regions.z_part[bit]]
        elif kind in (SUM, ZERO):
            holding.append(regions.z_part[bit])
    third = _matrix(([row_of[k] for k in of if k in row_of] for of in holding), len(z_type))
    return first, _matrix(sum_tensors(graph), graph.bit_count), third.T.tocsr()


def _matrix(rows: Iterable[Sequence[int]], width: int) -> Any:
    import numpy as np
    from scipy.sparse import csr_array

    listed = [sorted(row) for row in rows]
    columns = np.array([column for row in listed for column in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, listed)])
    return csr_array((np.ones_like(columns), columns, starts), shape=(len(listed), width))
