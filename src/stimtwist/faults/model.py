"""A noisy third-level circuit, reduced to what the sampler and the distance search need.

Every non-Clifford gate is a product of odd powers of T on parities of bits, the probes. A fault's
effect is one bit mask: the detectors and observables that it flips when it passes through those
gates as if they were absent, and the probes that it flips on its way. Effects add up by XOR.

A gauge is a Pauli that does nothing, such as X after RX. The gauges' effects span the values that
the probes can take.
"""

import random
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from stimtwist.algebra.derivative import as_parities, parity_of
from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.faults.channels import channels_of
from stimtwist.faults.quadratic import WORD, packed_form, words_for
from stimtwist.faults.reference_bits import reference_bits
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import Verdict, require_deterministic
from stimtwist.graph.graph import FixedTerm, Graph
from stimtwist.graph.regions import Regions
from stimtwist.graph.steps import ONE
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import groups, is_noise, written
from stimtwist.text.places import group_of, line_of

_MAX_SIZE = 1 << 32  # channels times detectors
_PHASE_GATES = ("S", "S_DAG", "R_Z")
_ELSEWHERE = "A general simulator such as clifft can run it."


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


def _require_third_level(verdict: Verdict) -> None:
    graph = verdict.graph
    for term in graph.terms:
        if 16 % (term.turns.denominator << len(term.bits)):
            raise graph.circuit.error(
                graph.circuit.unrolled()[line_of(term.place)],
                "this gate is above the third level of the Clifford hierarchy (T, CS, CCZ), where"
                " faults cannot be followed exactly.",
                _ELSEWHERE,
            )


def _require_fixed_observables(verdict: Verdict) -> None:
    source = verdict.graph.circuit.source
    if indices := verdict.observables(verdict.random):
        raise InputError(
            f"observable {listing(indices)} is random (not deterministic) without noise,"
            " so a flip of it is no error.",
            f"If a logical gate causes that, decorate the circuit with {option('undo', True)};"
            " otherwise correct or remove the observable.",
            source=source,
        )
    if indices := verdict.observables(verdict.undecided):
        raise InputError(
            "Hadamard gates among the non-Clifford gates leave it undecided whether"
            f" observable {listing(indices)} is deterministic.",
            _ELSEWHERE,
            source=source,
        )


class FaultModel:
    """The channels of a circuit with their effects. `model_of` makes one, after its checks.

    Attributes:
        channels: In the order of the circuit. No effect flips a mark that is random.
        coins: Effects that each happen in half of all shots: the random postselected outcomes.
        gauges: Effects that change nothing.
        kicks: What a Z fault flips, for each probe of a basis of them.
        form: The probes, packed for `quadratic`.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, circuit = graph, graph.circuit
        self._first_observable = words_for(circuit.num_detectors) * WORD
        self._first_probe = self._first_observable + words_for(circuit.num_observables) * WORD
        self.detector_mask = (1 << self._first_observable) - 1
        self.flip_mask = (1 << self._first_probe) - 1
        self._marks = mask_of(graph.postselected)
        self._probes: list[tuple[FixedTerm, int, list[int]]] = []  # gate, power of T, bits
        known: dict[int, int] = {}
        self._regions = regions = self._new_regions()
        self.channels = list(
            channels_of(regions, self._add_probes, lambda e: known.setdefault(e, e))
        )[::-1]
        regions.rewind(0, self._add_probes)
        self._require_commuting_probes()

        self._by_marks = Span()
        self.coins: list[int] = []
        self.gauges: list[int] = []
        for _, effect in regions.loose_ends() + regions.clashes:
            gauge = self._by_marks.add(effect & self._marks, effect)
            if gauge is None:
                self.coins.append(effect)
            elif gauge:
                self.gauges.append(gauge)
        if self.coins:
            unmarked = {effect: self._unmarked(effect) for effect in known}
            self.channels = [
                channel._replace(effects=[unmarked[effect] for effect in channel.effects])
                for channel in self.channels
            ]
        self.kicks: list[int] = []
        self.form = self._packed_probes()

    def _new_regions(self) -> Regions:
        graph = self.graph
        by_observable = {k: 1 << self._first_observable + k for k in graph.observables}
        parities = [(1 << number, records) for number, records in enumerate(graph.detectors)]
        parities += [(by_observable[k], records) for k, records in graph.observables.items()]
        by_record: dict[int, int] = {}
        for mask, records in parities:
            for record in records:
                by_record[record] = by_record.get(record, 0) ^ mask
        return Regions(graph, by_record, by_observable, 0)

    def _add_probes(self, number: int) -> None:
        term = self.graph.terms[number]
        for turns, subset in as_parities(term.turns, term.bits):
            for bit in subset:
                self._regions.z_part[bit] ^= 1 << self._first_probe + len(self._probes)
            self._probes.append((term, int(8 * turns), subset))

    def _unmarked(self, effect: int) -> int:
        """The same fault, times the gauge that keeps the random marks as they were."""
        return effect ^ self._by_marks.reduce(effect & self._marks)[1]

    def _refusal(self, term: FixedTerm, cause: str, remedy: str) -> InputError:
        circuit = self.graph.circuit
        return circuit.error(circuit.unrolled()[line_of(term.place)], cause, remedy)

    def _require_commuting_probes(self) -> None:
        for term, _, subset in self._probes:
            held = self._regions.x_part[subset[0]]
            if held > self.flip_mask or held & self._marks:
                raise self._refusal(
                    term,
                    "a Hadamard gate turns a Z error on this gate into an X error on a later"
                    " non-Clifford gate or postselected outcome, and such faults cannot be"
                    " followed exactly.",
                    _ELSEWHERE,
                )

    def _noiseless_probes(self) -> int:
        """Values that the probes can have together when all marks are 0."""
        graph, regions = self.graph, self._regions
        marked = [(d, graph.records[r]) for d in graph.postselected for r in graph.detectors[d]]
        values = regions.z_part[ONE]
        if graph.cuts and any(x > self.flip_mask or x & self._marks for x in regions.x_part):
            value = reference_bits(graph)
            ones = [detector for detector, record in marked if value[record.bit]]
            for number, (_, _, subset) in enumerate(self._probes, self._first_probe):
                ones += [number for bit in subset if value[bit]]
            values = mask_of(ones)
        values = self._unmarked(values ^ mask_of(d for d, record in marked if record.inverted))
        if impossible := bits(values & self._marks):
            raise graph.circuit.error(
                graph.circuit.unrolled()[graph.detector_lines[impossible[0]]],
                "this postselected outcome is never 0 when the others are.",
                "Remove its mark.",
            )
        return values >> self._first_probe

    def _packed_probes(self) -> np.ndarray:
        """Writes each probe as a parity of a basis of probes, and fills in `kicks`."""
        moved_by = [0] * len(self._probes)
        independent = Span()
        for gauge in self.gauges:
            if independent.add(shift := gauge >> self._first_probe) is None:
                for probe in bits(shift):
                    moved_by[probe] |= 1 << len(independent) - 1
        values = self._noiseless_probes()
        basis, parities, powers = Span(), [], []
        for probe, (term, power, subset) in enumerate(self._probes):
            kick = parity_of(self._regions.x_part[bit] for bit in subset)
            rest, parity = basis.reduce(moved_by[probe])
            if rest:
                parity = 1 << len(self.kicks)
                basis.add(moved_by[probe], parity)
                self.kicks.append(kick)
            elif kick != parity_of([0, *(self.kicks[k] for k in bits(parity))]):
                raise self._refusal(
                    term,
                    "an observable reads a Pauli operator between this gate and another, without"
                    " measuring it.",
                    "Measure it, and include the result.",
                )
            parities.append(parity)
            # Flipping the bit b under T^k leaves S^-k on b behind.
            powers.append(power if values >> probe & 1 else -power)
        ends = (self._first_observable // WORD, self._first_probe // WORD)
        return packed_form(*ends, parities, powers, self.kicks)

    @cached_property
    def _uncertain(self) -> Span:
        return Span(kick & self.detector_mask for kick in self.kicks)

    def syndrome(self, effect: int) -> int:
        """The part of the detector flips that no gate can undo. It adds up by XOR."""
        return self._uncertain.reduce(effect & self.detector_mask)[0]


def model_of(circuit: Circuit) -> FaultModel:
    """The model of a circuit. Refuses one whose faults cannot be followed exactly."""
    _require_moderate_size(circuit)
    verdict = judged(circuit)
    _require_third_level(verdict)
    require_deterministic(verdict)
    _require_fixed_observables(verdict)
    return FaultModel(verdict.graph)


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
