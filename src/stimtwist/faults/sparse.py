"""A noisy third-level circuit, reduced to what its faults do, in flat and sparse arrays.

A fault has flips: the detectors and observables that it flips when it passes through the
non-Clifford gates as if they were absent. Observable k is flip `num_detectors + k`. It also has a
shift: the probes, or legs of those gates, whose bits it flips on its way. Both add up by XOR. The
total shift of a shot leaves more flips behind, at random; see `leftovers`.
"""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate, chain

import numpy as np

from stimtwist.algebra.sparse import Array, offsets, ranges
from stimtwist.faults.channels import NOTHING, Channel, Fault, Noise, fault_of
from stimtwist.faults.leftovers import Leftovers
from stimtwist.faults.probes import Probes, stray_probe, variables_of
from stimtwist.faults.refusals import followable_graph
from stimtwist.faults.rows import Rows, run_starts
from stimtwist.faults.tracing import Trace
from stimtwist.graph.graph import Graph
from stimtwist.support.garbage import collector_paused
from stimtwist.text.circuit import Circuit


class SparseModel:
    """The faults of a circuit, numbered in its order. `sparse_model_of` makes one, with checks.

    Attributes:
        channel_starts: The first fault of each channel, and then the number of faults. The faults
            of one channel exclude each other.
        probabilities: By fault.
        flips, shifts: The different ones that faults have. Row 0 is empty. No fault flips a mark
            that is random.
        flip_row, shift_row: By fault, its row in those.
        coin_flips, coin_shifts: Effects that each happen in half of all shots: the random
            postselected outcomes.
        gauge_flips, gauge_shifts: Effects that change nothing, such as that of X after RX. Their
            shifts span the histories of the probes.
        probes: The legs of the non-Clifford gates.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.num_detectors: int = graph.circuit.num_detectors
        self.num_observables: int = graph.circuit.num_observables
        self.flip_count = width = self.num_detectors + self.num_observables
        with collector_paused():
            trace = Trace(graph)
            self.coin_flips, self.coin_shifts = Rows.of(trace.coins).split(width)
            self.gauge_flips, self.gauge_shifts = Rows.of(trace.gauges).split(width)
            ones = Rows.of([trace.noiseless]).split(width)[1].entries
            self.probes = Probes.of(graph, trace.terms, ones, Rows.of(trace.kicks))
            self._require_histories()
            self._noise = [noise._replace(parts=[]) for noise in trace.noise]
            self._first_channels = [0, *accumulate(noise.channel_count for noise in trace.noise)]
            self.channel_starts, self.probabilities, recipes, parts = _faults_of(trace.noise)
            del trace
        flips, shifts = parts.split(width)
        self.flips, self.flip_row = _distinct_sums(flips, recipes)
        self.shifts, self.shift_row = _distinct_sums(shifts, recipes)

    def _require_histories(self) -> None:
        graph = self.graph
        if not (len(self.probes) and (graph.virtual or graph.cuts or graph.postselected)):
            return
        probe = stray_probe(self.probes.kicks, self.gauge_shifts, self.flip_count)
        if probe is not None:
            raise graph.circuit.error(
                graph.circuit.unrolled()[self.probes.line[probe]],
                "an observable reads a Pauli operator between this gate and another, without"
                " measuring it.",
                "Measure it, and include the result.",
            )

    @cached_property
    def channel_of(self) -> Array:
        """By fault."""
        sizes = np.diff(self.channel_starts)
        return np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)

    @cached_property
    def leftovers(self) -> Leftovers:
        """From shifts to the flips that they leave."""
        variables = variables_of(self.probes.kicks, self.gauge_shifts, self.flip_count)
        return Leftovers(self.graph, self.probes, variables)

    def channel(self, number: int) -> Channel:
        """Where a channel stands in the circuit, and its probabilities; without effects."""
        position = bisect_right(self._first_channels, number) - 1
        noise, group = self._noise[position], number - self._first_channels[position]
        record = None if noise.record is None else noise.record + group
        return Channel(noise.probabilities, (), noise.lines, group, record)

    def fault(self, number: int) -> Fault:
        """A fault as a user would look for it."""
        channel = int(self.channel_of[number])
        outcome = int(number - self.channel_starts[channel])
        return fault_of(self.graph, self.channel(channel), outcome)


def _faults_of(noise: list[Noise]) -> tuple[Array, np.ndarray, Rows, Rows]:
    """The channels' starts, each fault's probability and parts, and the different parts."""
    numbers = {NOTHING: 0}
    parts = np.array(
        [numbers.setdefault(part, len(numbers)) for line in noise for part in line.parts], np.int64
    )
    kinds: dict[tuple[tuple[float, ...], tuple[tuple[int, ...], ...]], int] = {}
    by_line = [
        (
            kinds.setdefault((n.probabilities, n.recipes), len(kinds)),
            len(n.parts) // n.channel_count,
        )
        for n in noise
    ]
    counts = np.array([line.channel_count for line in noise], np.int64)
    kind, part_count = np.repeat(np.array(by_line, np.int64).reshape(-1, 2), counts, axis=0).T
    kind_starts = offsets(np.array([len(chances) for chances, _ in kinds], np.int64))
    sizes = np.diff(kind_starts)[kind]
    outcomes = ranges(kind_starts[kind], sizes)  # by fault, among those of all kinds
    chances = np.fromiter(chain.from_iterable(chances for chances, _ in kinds), np.float64)
    recipes = Rows.of([recipe for _, recipes in kinds for recipe in recipes]).take(outcomes)
    first_parts = np.repeat(offsets(part_count)[:-1], np.diff(recipes.starts[offsets(sizes)]))
    recipes = Rows(recipes.starts, parts[first_parts + recipes.entries])
    return offsets(sizes), chances[outcomes], recipes, Rows.of(list(numbers))


def _distinct_sums(parts: Rows, recipes: Rows) -> tuple[Rows, Array]:
    """The different sums of parts, the empty one first, and the position of each recipe's sum.

    Sums are told apart by a linear hash of 126 bits. Two of a billion would share one with a
    chance far below double precision.
    """
    if not len(parts.entries):
        return Rows.of([()]), np.zeros(len(recipes), np.int64)
    recipes = Rows(np.concatenate([[0], recipes.starts]), recipes.entries)  # An empty one leads.
    keys = np.random.default_rng(0).integers(1 << 63, size=(2, parts.entries.max() + 1))
    first, second = (recipes.hashes(parts.hashes(half)) for half in keys)
    order = np.argsort(first)
    runs = run_starts(first[order])
    leaders = np.empty(len(order), np.int64)  # by recipe, the first one with the same sum
    leaders[order] = np.repeat(np.minimum.reduceat(order, runs), np.diff(runs, append=len(order)))
    differing = np.flatnonzero(second[leaders] != second)
    leaders[differing] = differing
    leads = leaders == np.arange(len(order))
    return parts.sums(recipes.take(np.flatnonzero(leads))), (np.cumsum(leads) - 1)[leaders[1:]]


def sparse_model_of(circuit: Circuit) -> SparseModel:
    """The model of a circuit. Refuses one whose faults cannot be followed exactly."""
    with collector_paused():
        return SparseModel(followable_graph(circuit))
