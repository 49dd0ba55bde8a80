"""Filtration: solve sparse homogeneous equations modulo a prime power, one row at a time.

A row whose entries share the factor d, and no larger one, has a pivot entry u*d with u a unit.
Its solutions are  x[pivot] = -sum(a[j]/d * x[j])/u + modulus/d * t  for any t. Substituting that
into the other rows, with t taking over the pivot's column, leaves a system with one row fewer.
Any order of rows is correct; short rows and thin columns go first, to keep the system sparse.

This is the filtration of Andreas Bauer, "Finding diagonal logical gates in CSS codes and
circuits", refined so that the kernel shrinks by one equation at a time and is never listed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import isqrt

import numpy as np

from stimtwist.algebra.packed import PackedRows, entries_per_word
from stimtwist.algebra.sparse import Array, SparseRows, offsets, ranges
from stimtwist.support.jit import DONE, STOP, Ints, grown, hot, run, zeros
from stimtwist.support.memory import memory_limit, too_large
from stimtwist.support.progress import Bar, progress

MAX_MODULUS = 2**31  # so that a product of two entries fits a machine word
BYTES_PER_ENTRY = 100  # of memory, while solving
NARROW_IT = "Narrow the ansatz to fewer places, fewer qubits a gate, or a lower order."
_SPARE_ROOM = 20_000  # entries of fill-in that even the smallest system is given room for
_DENSE_WORDS_PER_ENTRY = 5  # rows are packed once that takes no more memory than sparse ones do


@dataclass(frozen=True)
class Steps:
    """The substitutions of an elimination, in order.

    Step k solves row `sources[k]` of the input. It replaces the variable `pivots[k]` by row k of
    `substitutions`, in which that column stands for the new variable t. The step divides the
    number of solutions by `indices[k]`.
    """

    sources: Array
    pivots: Array
    indices: Array
    substitutions: SparseRows

    @staticmethod
    def joined(parts: Sequence["Steps"]) -> "Steps":
        """One elimination after another."""
        return Steps(
            np.concatenate([part.sources for part in parts]),
            np.concatenate([part.pivots for part in parts]),
            np.concatenate([part.indices for part in parts]),
            SparseRows.stack([part.substitutions for part in parts]),
        )


@cache
def prime_of(modulus: int) -> int:
    """The prime that the modulus is a power of."""
    if not 2 <= modulus <= MAX_MODULUS:
        raise ValueError(f"the modulus {modulus} is not between 2 and {MAX_MODULUS}")
    prime = next((p for p in range(2, isqrt(modulus) + 1) if modulus % p == 0), modulus)
    if pow(prime, modulus.bit_length(), modulus):
        raise ValueError(f"the modulus {modulus} is not a power of a prime")
    return prime


def eliminate(rows: SparseRows, modulus: int) -> Steps:
    """Solve rows * x = 0. The entries must lie strictly between 0 and the modulus."""
    prime = prime_of(modulus)
    sources = np.arange(len(rows), dtype=np.int64)
    parts: list[Steps] = []
    least_room = _SPARE_ROOM
    with progress("solving", len(rows)) as bar:
        while True:
            room = least_room + len(rows.columns)
            if parts and room * BYTES_PER_ENTRY > (limit := memory_limit()):
                raise too_large("its equations fill in as they are solved, and", limit, NARROW_IT)
            steps, rows, sources = _sparse_pass(rows, sources, prime, modulus, room, bar)
            parts.append(steps)
            if not len(rows):
                return Steps.joined(parts)
            if _is_dense(rows, modulus):
                return Steps.joined([*parts, _dense_pass(rows, sources, modulus, bar)])
            if not len(steps.pivots):
                least_room += room


def _sparse_pass(
    rows: SparseRows, sources: Array, prime: int, modulus: int, room: int, bar: Bar
) -> tuple[Steps, SparseRows, Array]:
    """Eliminate until fill-in has used up the room. Returns the steps and the rows left."""
    arguments = (rows.starts, rows.columns, rows.values, rows.width, prime, modulus, room)
    work = 40 * len(rows.columns)
    count, solved, pivots, indices, starts, lengths, columns, values = run(
        _pivot_shortest_rows, *arguments, work=work, bar=bar
    )

    def gather(which: Array) -> SparseRows:
        entries = ranges(starts[which], lengths[which])
        return SparseRows(offsets(lengths[which]), columns[entries], values[entries], rows.width)

    solved = solved[:count]
    steps = Steps(sources[solved], pivots[:count], indices[:count], gather(solved))
    lengths[solved] = 0
    left = np.flatnonzero(lengths)
    return steps, gather(left), sources[left]


@hot
def _inverse(unit: int, modulus: int) -> int:
    remainder, factor, next_remainder, next_factor = modulus, 0, unit % modulus, 1
    while next_remainder:
        quotient = remainder // next_remainder
        remainder, next_remainder = next_remainder, remainder - quotient * next_remainder
        factor, next_factor = next_factor, factor - quotient * next_factor
    return factor


@hot
def _requeue(after: Ints, before: Ints, row: int, queue: int) -> None:
    """Move a row to the back of a circular list."""
    after[before[row]] = after[row]
    before[after[row]] = before[row]
    last = before[queue]
    after[last] = before[queue] = row
    before[row] = last
    after[row] = queue


@hot
def _pivot_shortest_rows(
    control: Ints,
    row_starts: Ints,
    row_columns: Ints,
    row_values: Ints,
    width: int,
    prime: int,
    modulus: int,
    room: int,
) -> tuple[int, Ints, Ints, Ints, Ints, Ints, Ints, Ints]:
    """Markowitz elimination. A solved row is overwritten by its substitution."""
    height, used = len(row_starts) - 1, len(row_columns)
    size = used + room
    columns, values = grown(row_columns, size), grown(row_values, size)
    starts, lengths, capacities = zeros(height), zeros(height), zeros(height)
    # Each column has a linked list of the rows that hold it, or once did, and an exact count.
    heads, counts = zeros(width), zeros(width)
    link_row, link_next, links = zeros(size + 1), zeros(size + 1), 0
    # The rows of length n wait in the circular list that starts at height + n.
    after, before = zeros(height + width + 1), zeros(height + width + 1)
    for node in range(len(after)):
        after[node] = before[node] = node
    waiting = 0
    for row in range(height):
        starts[row] = row_starts[row]
        lengths[row] = capacities[row] = row_starts[row + 1] - row_starts[row]
        _requeue(after, before, row, height + lengths[row])
        waiting += lengths[row] > 0
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = columns[entry]
            links += 1
            link_row[links], link_next[links], heads[column] = row, heads[column], links
            counts[column] += 1

    solved, pivots, indices, steps = zeros(height), zeros(height), zeros(height), 0
    targets, places, last_visit = zeros(height), zeros(height), zeros(height)
    multipliers, last_seen, updates = zeros(width), zeros(width), 0
    shortest = 1
    while waiting and not control[STOP]:
        control[DONE] = height - waiting
        while after[height + shortest] == height + shortest:
            shortest += 1
        source = after[height + shortest]
        first, last = starts[source], starts[source] + lengths[source]
        divisor, best = modulus, first
        for entry in range(first, last):
            if values[entry] % divisor:
                best = entry
                while values[entry] % divisor:
                    divisor //= prime
            elif counts[columns[entry]] < counts[columns[best]]:
                if values[entry] % (divisor * prime):
                    best = entry
        pivot, index = columns[best], modulus // divisor

        # Find the other rows that hold the pivot, and see that there is room to update them.
        holders, needed, link = 0, 0, heads[pivot]
        last_visit[source] = steps + 1
        while link:
            row, link = link_row[link], link_next[link]
            if last_visit[row] <= steps:
                last_visit[row] = steps + 1
                for entry in range(starts[row], starts[row] + lengths[row]):
                    if columns[entry] == pivot:
                        targets[holders], places[holders] = row, entry
                        holders += 1
                        longest = lengths[row] + last - first - 1
                        needed += 2 * longest if longest > capacities[row] else 0
                        break
        if used + needed > size or links + holders * (last - first) > size:
            break

        # Entries are lifted to the integers nearest zero, where they cancel most often.
        unit = values[best] - modulus if 2 * values[best] > modulus else values[best]
        factor = -_inverse(unit // divisor, modulus)
        for entry in range(first, last):
            value = values[entry] - modulus if 2 * values[entry] > modulus else values[entry]
            values[entry] = multipliers[columns[entry]] = value // divisor * factor % modulus
            counts[columns[entry]] -= 1
        values[best], multipliers[pivot], heads[pivot] = index % modulus, 0, 0
        solved[steps], pivots[steps], indices[steps] = source, pivot, index
        steps += 1
        last_visit[source] = height + 1
        _requeue(after, before, source, height)
        waiting -= 1

        for target in range(holders):
            row, place = targets[target], places[target]
            start, end = starts[row], starts[row] + lengths[row]
            weight = values[place]
            values[place] = weight * index % modulus
            if values[place]:
                links += 1
                link_row[links], link_next[links], heads[pivot] = row, heads[pivot], links
            else:
                end -= 1
                columns[place], values[place] = columns[end], values[end]
                counts[pivot] -= 1
            if last - first > 1:
                updates += 1
                missing, entry = last - first - 1, start
                while missing and entry < end:
                    column = columns[entry]
                    entry += 1
                    if multipliers[column]:
                        last_seen[column] = updates
                        missing -= 1
                        value = (values[entry - 1] + weight * multipliers[column]) % modulus
                        values[entry - 1] = value
                        if not value:
                            entry -= 1
                            end -= 1
                            columns[entry], values[entry] = columns[end], values[end]
                            counts[column] -= 1
                if end - start + missing > capacities[row]:
                    capacities[row] = 2 * (end - start + missing)
                    for entry in range(end - start):
                        columns[used + entry] = columns[start + entry]
                        values[used + entry] = values[start + entry]
                    start, end = used, used + end - start
                    starts[row] = start
                    used += capacities[row]
                for entry in range(first, last if missing else first):
                    column = columns[entry]
                    if last_seen[column] != updates:
                        value = weight * multipliers[column] % modulus
                        if value:
                            columns[end], values[end] = column, value
                            end += 1
                            links += 1
                            link_row[links], link_next[links] = row, heads[column]
                            heads[column] = links
                            counts[column] += 1
            if end - start != lengths[row]:
                lengths[row] = end - start
                _requeue(after, before, row, height + lengths[row])
                if end == start:
                    waiting -= 1
                elif lengths[row] < shortest:
                    shortest = lengths[row]
        for entry in range(first, last):
            multipliers[columns[entry]] = 0
    control[DONE] = height - waiting
    return steps, solved, pivots, indices, starts, lengths, columns, values


def _is_dense(rows: SparseRows, modulus: int) -> bool:
    cells = len(rows) * int(np.count_nonzero(np.bincount(rows.columns)))
    return cells <= _DENSE_WORDS_PER_ENTRY * entries_per_word(modulus) * len(rows.columns)


def _dense_pass(rows: SparseRows, sources: Array, modulus: int, bar: Bar) -> Steps:
    """The same elimination on bit-packed rows, short rows and thin columns first."""
    counts = np.bincount(rows.columns)
    names = np.flatnonzero(counts)
    names = names[np.argsort(counts[names], kind="stable")]
    places = np.zeros(rows.width, np.int64)
    places[names] = np.arange(len(names), dtype=np.int64)
    order = np.argsort(rows.lengths, kind="stable")
    renamed = SparseRows(rows.starts, places[rows.columns], rows.values, len(names))
    matrix = PackedRows(renamed.take(order), modulus)
    steps, columns, values = [], [], []
    for number, source in enumerate(sources[order].tolist()):
        bar.update()
        if matrix.is_zero(number):
            continue
        row = matrix.unpack(number)
        held = np.flatnonzero(row)
        common = np.gcd(row[held], modulus)
        pivot, divisor = int(held[common.argmin()]), int(common.min())
        factor = -pow(int(row[pivot]) // divisor, -1, modulus)
        row[held] = row[held] // divisor * factor % modulus
        row[pivot] = modulus // divisor
        steps.append((source, names[pivot], modulus // divisor, len(held)))
        columns.append(names[held])
        values.append(row[held] % modulus)
        row[pivot] -= 1  # the pivot's own entry is replaced, not added to
        matrix.add_below(number, pivot, row)
    solved, pivots, indices, lengths = np.array(steps, np.int64).T
    entries = np.concatenate(columns), np.concatenate(values)
    return Steps(solved, pivots, indices, SparseRows(offsets(lengths), *entries, rows.width))
