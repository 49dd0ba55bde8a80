"""The chain complex of a graph as matrices: the paper's A, B and C."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from stimtwist.detectors.complex import Complex
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import regions_of
from stimtwist.graph.steps import ReadZ, Sum, Zero

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def sum_tensors(graph: Graph) -> Iterator[tuple[int, ...]]:
    """The bits that meet at each sum tensor. A Z measurement has two: a copy, and its outcome."""
    for step in graph.steps:
        if isinstance(step, Sum):
            yield step.bit, step.before, step.control
        elif isinstance(step, ReadZ):
            yield step.outcome, step.bit
            yield (step.outcome,)
        elif isinstance(step, Zero):
            yield (step.bit,)


def sum_tensor_count(graph: Graph) -> int:
    return sum(1 for _ in sum_tensors(graph))


def chain_maps(
    complex_: Complex, derived: Sequence[frozenset[int]]
) -> tuple[csr_array, csr_array, csr_array]:
    """A: bits by local histories. B: sum tensors by bits. C: Z-type detectors by sum tensors."""
    graph = complex_.graph
    first = _matrix(
        ([v for v in parity if v < len(complex_.checks)] for parity in complex_.parities),
        len(complex_.checks),
    )
    parities = graph.detectors + list(derived)
    regions = regions_of(graph, parities).rewind()
    read = {step.record for step in graph.steps if isinstance(step, ReadZ)}
    other = set[int]().union(*regions.x_part, *(of for _, of in regions.loose_ends()))
    z_type = [k for k, records in enumerate(parities) if k not in other and records <= read]
    row_of = {parity: row for row, parity in enumerate(z_type)}
    holding = []
    for step in graph.steps:
        if isinstance(step, ReadZ):
            effect = regions.record_effect[step.record]
            holding += [effect, effect ^ regions.z_part[step.outcome]]
        elif isinstance(step, (Sum, Zero)):
            holding.append(regions.z_part[step.bit])
    third = _matrix(([row_of[k] for k in of if k in row_of] for of in holding), len(z_type))
    return first, _matrix(sum_tensors(graph), graph.bit_count), third.T.tocsr()


def _matrix(rows: Iterable[Sequence[int]], width: int) -> csr_array:
    import numpy as np
    from scipy.sparse import csr_array

    listed = [sorted(row) for row in rows]
    columns = np.array([column for row in listed for column in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, listed)], dtype=np.int64)
    return csr_array((np.ones_like(columns), columns, starts), shape=(len(listed), width))
