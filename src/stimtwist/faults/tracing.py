"""Follows the noise and the gauges of a graph backwards, to the effects that they have.

An effect is a set of numbers: the detectors, then the observables, then the probes.
"""

from itertools import accumulate

from stimtwist.algebra.gf2 import Span, bits, mask_of
from stimtwist.faults.channels import NOTHING, Effect, Noise, noise_of
from stimtwist.faults.reference_bits import reference_bits
from stimtwist.faults.refusals import ELSEWHERE
from stimtwist.graph.graph import Graph
from stimtwist.graph.regions import regions_of
from stimtwist.graph.steps import ONE
from stimtwist.text.places import line_of


class Trace:
    """The effects of everything that can happen in a circuit.

    Attributes:
        terms: The indices of the non-Clifford terms.
        noise: In the order of the circuit. No effect flips a mark that is random.
        coins: Effects that each happen in half of all shots: the random postselected outcomes.
        gauges: Effects that change nothing, such as that of X after RX.
        kicks: For each probe, the effect of Z on it.
        noiseless: Holds the probes that are 1 in one history in which all the marks are 0.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, circuit = graph, graph.circuit
        self._first_probe = circuit.num_detectors + circuit.num_observables
        self._marks = frozenset(graph.postselected)
        self.terms = [number for number, term in enumerate(graph.terms) if not term.is_clifford]
        legs = [graph.terms[number].bits for number in self.terms]
        self._bits = [bit for gate in legs for bit in gate]
        firsts = accumulate(map(len, legs), initial=self._first_probe)
        first_of = dict(zip(self.terms, firsts, strict=False))
        observables = [graph.observables.get(k, NOTHING) for k in range(circuit.num_observables)]
        numbers = {k: circuit.num_detectors + k for k in graph.observables}
        self._regions = regions = regions_of(graph, graph.detectors + observables, numbers)

        def add_probes(number: int) -> None:
            for probe, bit in enumerate(graph.terms[number].bits, first_of[number]):
                regions.z_part[bit] = regions.z_part[bit] ^ {probe}

        self.noise: list[Noise] = list(noise_of(regions, add_probes))[::-1]
        regions.rewind(0, add_probes)
        self._require_commuting_probes()
        self.kicks: list[Effect] = [regions.x_part[bit] for bit in self._bits]

        self._by_marks = Span()
        self.coins: list[Effect] = []
        self.gauges: list[Effect] = []
        for _, effect in regions.loose_ends() + regions.clashes:
            if self._marks.isdisjoint(effect):
                self.gauges.append(effect)
            elif (gauge := self._by_marks.add(self._marked(effect), mask_of(effect))) is None:
                self.coins.append(effect)
            elif gauge:
                self.gauges.append(frozenset(bits(gauge)))
        if self.coins:
            effects = {part for noise in self.noise for part in noise.parts}
            unmarked = {effect: self._unmarked(effect) for effect in effects}
            for noise in self.noise:
                noise.parts[:] = [unmarked[part] for part in noise.parts]
        self.noiseless = self._noiseless()

    def _marked(self, effect: Effect) -> int:
        return mask_of(effect & self._marks)

    def _unmarked(self, effect: Effect) -> Effect:
        """The same fault, times the gauge that keeps the random marks as they were."""
        gauge = self._by_marks.reduce(self._marked(effect))[1]
        return effect.symmetric_difference(bits(gauge)) if gauge else effect

    def _reaches_probe_or_mark(self, effect: Effect) -> bool:
        return max(effect, default=-1) >= self._first_probe or not self._marks.isdisjoint(effect)

    def _require_commuting_probes(self) -> None:
        graph, x_part = self._graph, self._regions.x_part
        for term in (graph.terms[number] for number in reversed(self.terms)):
            if any(self._reaches_probe_or_mark(x_part[bit]) for bit in term.bits):
                raise graph.circuit.error(
                    graph.circuit.unrolled()[line_of(term.place)],
                    "a Hadamard gate turns a Z error on this gate into an X error on a later"
                    " non-Clifford gate or postselected outcome, and such faults cannot be"
                    " followed exactly.",
                    ELSEWHERE,
                )

    def _noiseless(self) -> Effect:
        graph, regions = self._graph, self._regions
        marked = [(d, graph.records[r]) for d in graph.postselected for r in graph.detectors[d]]
        values = regions.z_part[ONE]
        if graph.cuts and any(map(self._reaches_probe_or_mark, regions.x_part)):
            value = reference_bits(graph)
            ones = [detector for detector, record in marked if value[record.bit]]
            ones += [k for k, bit in enumerate(self._bits, self._first_probe) if value[bit]]
            values = frozenset(bits(mask_of(ones)))
        inverted = bits(mask_of(detector for detector, record in marked if record.inverted))
        values = self._unmarked(values.symmetric_difference(inverted))
        if impossible := values & self._marks:
            raise graph.circuit.error(
                graph.circuit.unrolled()[graph.detector_lines[min(impossible)]],
                "this postselected outcome is never 0 when the others are.",
                "Remove its mark.",
            )
        return values
