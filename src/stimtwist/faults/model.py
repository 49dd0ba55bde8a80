"""The fault model with bit masks as effects: a view of the sparse one, for small circuits.

Here a probe is not a leg of a gate. Every non-Clifford gate is a product of odd powers of T on
parities of its legs, and each of those is a probe. A fault's effect is one bit mask: the detectors
and observables that it flips when it passes through the gates as if they were absent, and the
probes that it flips on its way. Effects add up by XOR.
"""

import random
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.faults.channels import Channel
from stimtwist.faults.quadratic import WORD, packed_form, words_for
from stimtwist.faults.refusals import followable_graph
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import SparseModel
from stimtwist.graph.graph import FixedTerm, Graph
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import groups, is_noise, written
from stimtwist.text.places import group_of, line_of

_MAX_SIZE = 1 << 32  # channels times detectors
_PHASE_GATES = ("S", "S_DAG", "R_Z")


def _require_moderate_size(circuit: Circuit) -> None:
    noisy = (pair for pair in written(circuit.body) if is_noise(pair[0].name))
    channels = sum(runs * len(groups(line)) for line, runs in noisy)
    if channels * circuit.num_detectors > _MAX_SIZE:
        raise InputError(
            f"too large to follow every fault: {channels:,} noise channels times"
            f" {circuit.num_detectors:,} detectors is more than {_MAX_SIZE:,}.",
            "Use fewer rounds or a smaller code.",
            source=circuit.source,
        )


class FaultModel:
    """The channels of a circuit with their effects. `model_of` makes one, after its checks.

    Attributes:
        sparse: The model that this one shows. Its faults are those of `channels`, in order.
        channels: In the order of the circuit. No effect flips a mark that is random.
        coins: Effects that each happen in half of all shots: the random postselected outcomes.
        gauges: Effects that change nothing.
        first_probe: The position of the first probe in an effect.
        reach: What a Z fault flips, for each probe.
        kicks: The same for each probe of a basis of them.
        form: The probes, packed for `quadratic`.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.sparse = sparse = SparseModel(graph)
        self._first_observable = words_for(sparse.num_detectors) * WORD
        self.first_probe = self._first_observable + words_for(sparse.num_observables) * WORD
        self.detector_mask = (1 << self._first_observable) - 1
        self.flip_mask = (1 << self.first_probe) - 1
        self._probes: list[tuple[int, list[int]]] = []  # power of T and legs, last gate first
        for first, last in reversed(list(pairwise(sparse.probes.gate_starts.tolist()))):
            turns = graph.terms[sparse.probes.term[first]].turns
            shares = as_parities(turns, range(first, last))
            self._probes += [(int(8 * share), legs) for share, legs in shares]
        self._probes_of_leg = Rows.of([legs for _, legs in self._probes]).transposed(
            len(sparse.probes)
        )
        self.coins = self._effects(sparse.coin_flips, sparse.coin_shifts)
        self.gauges = self._effects(sparse.gauge_flips, sparse.gauge_shifts)
        self.channels = self._channels()
        leg_kicks = self._flip_masks(sparse.probes.kicks)
        self.reach: list[int] = [parity_of(leg_kicks[k] for k in legs) for _, legs in self._probes]
        self.kicks: list[int] = []
        self.form = self._packed_probes()

    def _flip_masks(self, flips: Rows) -> list[int]:
        gap = self._first_observable - self.sparse.num_detectors
        positions = flips.entries + gap * (flips.entries >= self.sparse.num_detectors)
        return list(map(mask_of, Rows(flips.starts, positions)))

    def _shift_masks(self, shifts: Rows) -> list[int]:
        return [mask_of(row) << self.first_probe for row in self._probes_of_leg.sums(shifts)]

    def _effects(self, flips: Rows, shifts: Rows) -> list[int]:
        pairs = zip(self._flip_masks(flips), self._shift_masks(shifts), strict=True)
        return [flip | shift for flip, shift in pairs]

    def _channels(self) -> list[Channel]:
        sparse = self.sparse
        flips, shifts = self._flip_masks(sparse.flips), self._shift_masks(sparse.shifts)
        pairs = list(zip(sparse.flip_row.tolist(), sparse.shift_row.tolist(), strict=True))
        masks = {pair: flips[pair[0]] | shifts[pair[1]] for pair in set(pairs)}
        effects = [masks[pair] for pair in pairs]
        return [
            sparse.channel(number)._replace(effects=effects[start:end])
            for number, (start, end) in enumerate(pairwise(sparse.channel_starts.tolist()))
        ]

    def _packed_probes(self) -> np.ndarray:
        """Writes each probe as a parity of a basis of probes, and fills in `kicks`."""
        moved_by = [0] * len(self._probes)
        independent = Span()
        for gauge in self.gauges:
            if independent.add(shift := gauge >> self.first_probe) is None:
                for probe in bits(shift):
                    moved_by[probe] |= 1 << len(independent) - 1
        values = self.sparse.probes.value.tolist()
        basis, parities, powers = Span(), [], []
        for probe, (power, legs) in enumerate(self._probes):
            rest, parity = basis.reduce(moved_by[probe])
            if rest:
                parity = 1 << len(self.kicks)
                basis.add(moved_by[probe], parity)
                self.kicks.append(self.reach[probe])
            parities.append(parity)
            # Flipping the bit b under T^k leaves S^-k on b behind.
            powers.append(power if parity_of(values[leg] for leg in legs) else -power)
        ends = (self._first_observable // WORD, self.first_probe // WORD)
        return packed_form(*ends, parities, powers, self.kicks)

    @cached_property
    def _uncertain(self) -> Span:
        return Span(kick & self.detector_mask for kick in self.kicks)

    def can_harm(self, effects: Collection[int]) -> bool:
        """False if no sum of these effects flips observables and nothing else."""
        detectors, flips = self.detector_mask, self.flip_mask
        kicks = self.kicks if max(effects, default=0) > flips else []
        span = Span()
        return any(
            span.add(effect & detectors, effect & flips & ~detectors)
            for effect in sorted([*effects, *kicks], key=int.bit_count)
        )

    def syndrome(self, effect: int) -> int:
        """The part of the detector flips that no gate can undo. It adds up by XOR."""
        return self._uncertain.reduce(effect & self.detector_mask)[0]


def model_of(circuit: Circuit) -> FaultModel:
    """The model of a circuit. Refuses one whose faults cannot be followed exactly."""
    _require_moderate_size(circuit)
    return FaultModel(followable_graph(circuit))


def backbone_of(graph: Graph) -> FaultModel:
    """The model without the non-Clifford gates. It has gauges only if something is then random.

    A logical T may be made of S and CZ gates too. They go as well if that leaves nothing random.
    """
    lines = graph.circuit.unrolled()

    def without(names: tuple[str, ...]) -> FaultModel:
        def stays(term: FixedTerm) -> bool:
            line = lines[line_of(term.place)]
            is_gate = line.name in names and "".join(groups(line)[group_of(term.place)]).isdigit()
            return term.is_clifford and not is_gate

        # A Z gate changes no fault's effect, and keeps the numbers of the other terms.
        terms = [
            t if stays(t) else FixedTerm(Fraction(1, 2), t.bits[:1], t.place) for t in graph.terms
        ]
        return FaultModel(replace(graph, terms=terms))

    plain = without(())
    if not plain.gauges:
        return plain
    others = map(without, (_PHASE_GATES, (*_PHASE_GATES, "CZ")))
    return next((model for model in others if not model.gauges), plain)


def hashes_of(syndromes: Iterable[int]) -> np.ndarray:
    """A linear hash: syndromes that add up to 0 have hashes that do."""
    chance, known = random.Random(0), {0: 0}
    keys: list[int] = []
    hashes = []
    for syndrome in syndromes:
        if syndrome not in known:
            keys += [chance.getrandbits(62) for _ in range(syndrome.bit_length() - len(keys))]
            known[syndrome] = parity_of(keys[bit] for bit in bits(syndrome))
        hashes.append(known[syndrome])
    return np.array(hashes, np.int64)
