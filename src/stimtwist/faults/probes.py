"""The probes of a circuit: one for each leg of each non-Clifford gate, in time order."""

from dataclasses import dataclass

import numpy as np

from stimtwist.algebra.gf2 import Span, mask_of
from stimtwist.algebra.sparse import Array, offsets
from stimtwist.faults.rows import Rows
from stimtwist.graph.graph import Graph
from stimtwist.text.places import line_of


@dataclass(frozen=True, eq=False)
class Probes:
    """Arrays by probe, apart from `gate_starts`.

    Attributes:
        gate_starts: The first probe of each non-Clifford gate, and then the number of probes.
        gate: The number of its gate among those.
        term: The index of its gate in `Graph.terms`.
        bit: The bit of the graph that it lies on.
        line: The index of its line in the unrolled circuit.
        tick: The last tick before it, or -1.
        value: Its bit in one noiseless history in which all the marked outcomes are 0.
        kicks: The detectors and observables that a Z error there flips.
    """

    gate_starts: Array
    gate: Array
    term: Array
    bit: Array
    line: Array
    tick: Array
    value: Array
    kicks: Rows

    @classmethod
    def of(cls, graph: Graph, terms: list[int], ones: Array, kicks: Rows) -> "Probes":
        """The probes of these terms. `ones` are those whose value is 1."""
        gates = [graph.terms[number] for number in terms]
        legs = np.array([len(gate.bits) for gate in gates], np.int64)

        def on_each_leg(values: list[int]) -> Array:
            return np.repeat(np.array(values, np.int64), legs)

        return cls(
            gate_starts=offsets(legs),
            gate=on_each_leg(list(range(len(gates)))),
            term=on_each_leg(terms),
            bit=np.array([bit for gate in gates for bit in gate.bits], np.int64),
            line=on_each_leg([line_of(gate.place) for gate in gates]),
            tick=on_each_leg([graph.tick_at(gate.place) for gate in gates]),
            value=np.bincount(ones, minlength=len(kicks)).astype(np.int64),
            kicks=kicks,
        )

    def __len__(self) -> int:
        return len(self.gate)


def _independent(spanned: Rows, offered: Rows, width: int) -> list[int]:
    """Some of the offered rows, short ones first, that span all of them together with `spanned`."""

    def mask(row: list[int]) -> int:  # The earliest probe leads, as rows seldom start together.
        return mask_of([row[-1] - probe for probe in row]) << width - 1 - row[-1] if row else 0

    span = Span(map(mask, spanned))
    order = np.argsort(offered.lengths, kind="stable")
    rows = zip(order.tolist(), offered.take(order), strict=True)
    return [number for number, row in rows if span.add(mask(row)) is None]


def variables_of(kicks: Rows, gauges: Rows, flip_count: int) -> Rows:
    """Each probe's bit, less its value, as a parity of variables that range over all histories.

    Variable k < `flip_count` is the history of that detector or observable. These are as local as
    the detectors are, and a Z error on one is just its flip. Gauges make up the hidden rest.
    """
    if not len(kicks):
        return kicks
    declared = kicks.transposed(flip_count)
    hidden = gauges.take(np.array(_independent(declared, gauges, len(kicks)), np.int64))
    return Rows.stacked([declared, hidden]).transposed(len(kicks))


def stray_probe(kicks: Rows, gauges: Rows, flip_count: int) -> int | None:
    """A probe on which some detector or observable differs from every history, if there is one."""
    span = Span(map(mask_of, gauges))
    rests = (span.reduce(mask_of(row))[0] for row in kicks.transposed(flip_count))
    return next((rest.bit_length() - 1 for rest in rests if rest), None)
