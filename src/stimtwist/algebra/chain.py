"""The solutions of an eliminated system, as the image of free parameters.

The substitutions form a graph without cycles. Its nodes are the original variables, then the
variable that each step replaces, then the parameters, and each node is a weighted sum of later
ones. Following the edges rewrites a linear function in terms of the parameters; following them
backwards turns parameters into a solution.
"""

import heapq
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from stimtwist.algebra.elimination import Steps, prime_of
from stimtwist.algebra.sparse import Array, SparseRows, Vector
from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, run, zeros

_ENTRIES_PER_BATCH = 200_000


class Chain:
    """Maps parameters, one for each column, onto the solutions of the steps' equations."""

    def __init__(self, steps: Steps, modulus: int) -> None:
        self.steps, self.modulus = steps, modulus
        rows = steps.substitutions
        self.width = width = rows.width
        arguments = (steps.pivots, rows.starts, rows.columns, rows.values, width)
        firsts, heads, weights, self._orders = run(
            _link, *arguments, prime_of(modulus), modulus, work=3 * (width + len(rows.columns))
        )
        edges = SparseRows(
            np.concatenate([np.arange(width, dtype=np.int64), width + rows.starts]),
            np.concatenate([firsts, heads]),
            np.concatenate([np.ones(width, np.int64), weights]),
            len(self._orders),
        )
        self._edges = edges.with_values(edges.values)

    @property
    def orders(self) -> Array:
        """For each variable, a number that gives zero when multiplied with it in any solution."""
        return self._orders[: self.width]

    def push(self, rows: SparseRows) -> SparseRows:
        """Linear functions of a solution, as functions of its parameters."""
        return _follow(rows, self._edges, self._orders)

    def solutions(self, parameters: SparseRows, orders: Array) -> Iterator[Vector]:
        """The solution for each row of parameters, with each variable reduced by its order."""
        last = self.width - 1
        moduli = np.full(len(self._orders), self.modulus, np.int64)
        moduli[len(moduli) - self.width :] = orders[::-1]
        start, batch = 0, 16
        while start < len(parameters):
            rows = parameters.take(
                np.arange(start, min(start + batch, len(parameters)), dtype=np.int64)
            )
            rows = SparseRows(rows.starts, last - rows.columns, rows.values, self.width)
            rows = _follow(rows, self._reversed_edges, moduli)
            rows = SparseRows(rows.starts, last - rows.columns, rows.values, self.width)
            yield from (dict(reversed(vector.items())) for vector in rows.vectors())
            start += batch
            batch = min(8 * batch, 1 + batch * _ENTRIES_PER_BATCH // (1 + len(rows.columns)))

    def generators(self, orders: Array) -> Iterator[Vector]:
        """Solutions that generate them all. They need not be independent."""
        positions = np.arange(self.width + 1, dtype=np.int64)
        units = SparseRows(positions, positions[:-1], np.ones(self.width, np.int64), self.width)
        return filter(None, self.solutions(units, orders))

    @cached_property
    def _reversed_edges(self) -> SparseRows:
        """The edges turned round, with the nodes numbered from the other end."""
        edges, last = self._edges, len(self._orders) - 1
        return SparseRows.from_entries(
            last - edges.columns, last - edges.rows, edges.values, len(edges), edges.width
        )


@hot
def _link(
    control: Ints,
    pivots: Ints,
    starts: Ints,
    columns: Ints,
    values: Ints,
    width: int,
    prime: int,
    modulus: int,
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each variable's first node, each entry's node and weight (0 if idle), each node's order."""
    steps = len(pivots)
    current, orders = zeros(width), zeros(2 * width + steps)
    heads, weights = zeros(len(columns)), zeros(len(columns))
    for column in range(width):
        current[column] = width + steps + column
        orders[width + steps + column] = modulus
    for step in range(steps - 1, -1, -1):
        order = 1
        for entry in range(starts[step], starts[step + 1]):
            head = heads[entry] = current[columns[entry]]
            if values[entry] % orders[head]:
                weights[entry] = values[entry]
                while values[entry] * order % orders[head]:
                    order *= prime
        current[pivots[step]] = width + step
        orders[width + step] = order
    for column in range(width):
        orders[column] = orders[current[column]]
    return current, heads, weights, orders


def _follow(rows: SparseRows, edges: SparseRows, moduli: Array) -> SparseRows:
    """Carry each row along the edges to the last nodes, which are those without a row of edges."""
    arguments = (rows.starts, rows.columns, rows.values, edges.starts, edges.columns, edges.values)
    work = 30 * len(rows.columns) + len(edges.columns)
    starts, columns, values = run(
        _carry, *arguments, moduli, work=work, label="substituting", total=len(rows)
    )
    return SparseRows(starts, columns[: starts[-1]], values[: starts[-1]], rows.width)


@hot
def _carry(
    control: Ints,
    row_starts: Ints,
    row_nodes: Ints,
    row_values: Ints,
    edge_starts: Ints,
    heads: Ints,
    weights: Ints,
    moduli: Ints,
) -> tuple[Ints, Ints, Ints]:
    inner, height = len(edge_starts) - 1, len(row_starts) - 1
    width = len(moduli) - inner
    starts, columns, values, size = zeros(height + 1), zeros(width), zeros(width), 0
    totals = zeros(len(moduli))  # one more than the amount waiting at a node; 0 if not queued
    queue = [len(moduli)]  # a heap of nodes, with an end mark
    for row in range(height):
        if control[STOP]:
            break
        control[DONE] = row
        if size + width > len(columns):
            columns, values = grown(columns, 2 * size + width), grown(values, 2 * size + width)
        for entry in range(row_starts[row], row_starts[row + 1]):
            totals[row_nodes[entry]] = row_values[entry] % moduli[row_nodes[entry]] + 1
            heapq.heappush(queue, row_nodes[entry])
        while len(queue) > 1:
            node = heapq.heappop(queue)
            amount, totals[node] = totals[node] - 1, 0
            if amount and node >= inner:
                columns[size], values[size] = node - inner, amount
                size += 1
            elif amount:
                for edge in range(edge_starts[node], edge_starts[node + 1]):
                    head = heads[edge]
                    if totals[head]:
                        totals[head] = (totals[head] - 1 + amount * weights[edge]) % moduli[
                            head
                        ] + 1
                    elif amount * weights[edge] % moduli[head]:
                        totals[head] = amount * weights[edge] % moduli[head] + 1
                        heapq.heappush(queue, head)
        starts[row + 1] = size
    return starts, columns, values
