"""Tries flags out: writes them into the circuit, and searches it for harmful sets of faults."""

import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from stimtwist.distance.bounds import Search
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.distance.harmful_sets import HarmfulSets
from stimtwist.distance.preparing import prepared
from stimtwist.distance.repair.annealing import AT_TAP, HOOK, HOOK_AT_TAP, IN_NEW_TICK
from stimtwist.distance.repair.taps import Error, after_line, before_line
from stimtwist.distance.repair.timeline import Timeline, is_operation, support
from stimtwist.distance.repair.wiring import Step, Wiring
from stimtwist.faults.channels import Fault, fault_of
from stimtwist.faults.model import model_of
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction
from stimtwist.text.places import place_at


class Threat(NamedTuple):
    """A harmful set of faults.

    Attributes:
        lines: Where they happen, as indices into the timeline's lines.
        errors: What they do to the circuit's own qubits.
        lone: Those errors that are a whole fault.
        causes: For those that a flag brings: the flag, its tap, and the kind of key.
    """

    lines: list[int]
    errors: list[Error]
    lone: list[Error]
    causes: list[tuple[int, int, int]]


def _numbered(lines: list[Instruction]) -> Circuit:
    return Circuit([line._replace(line=number) for number, line in enumerate(lines, 1)])


class Trial:
    """One circuit with flags, as `distance` would see it. Raises InputError if it is not valid."""

    def __init__(self, timeline: Timeline, wiring: Wiring) -> None:
        self._wiring, self._timeline = wiring, timeline
        places = [place_at(index) for index in range(len(timeline.places))]
        lines = wiring.written_into(_numbered(timeline.lines), places).unrolled()
        self._times = []  # of each line's faults, on the timeline
        self._lines_of: dict[int, list[int]] = defaultdict(list)  # that use each flag qubit
        passed = 0
        for index, line in enumerate(lines):
            passed = max(passed, line.line)
            self._times.append(after_line(line.line - 1) if line.line else before_line(passed))
            for qubit in support(line) if not line.line and is_operation(line) else ():
                self._lines_of[qubit].append(index)
        self._steps_of: dict[int, list[Step]] = defaultdict(list)
        for step in wiring.steps_in_order():
            for qubit in step.qubits:
                self._steps_of[qubit].append(step)
        self._closed = prepared(_numbered(lines))[0]
        self.classes = FaultClasses(model_of(self._closed))

    def closings(self) -> list[int]:
        """The lines of the timeline before which the closing puts gates, in a trial of no flags."""
        passed, lines = 0, set()
        for line in self._closed.unrolled():
            passed = max(passed, line.line)
            if not line.line and is_operation(line):
                lines.add(passed)
        return sorted(lines)

    def witness(self, size: int) -> list[Fault] | None:
        """A smallest harmful set, or None if it is proven that none has at most this many faults.

        Raises:
            InputError: There are too many sets to try.
        """
        return Search(self.classes, size).smallest_set()

    def harmful(self, size: int, budget: int, most: int) -> HarmfulSets:
        """Harmful sets of up to this many faults: all, or as many as the limits allow."""
        return HarmfulSets.ranked(self.classes, self.classes.search.up_to(size, budget, most))

    def _drawn(self, members: Iterable[tuple[float, int, int]]) -> Threat:
        model = self.classes.model
        return self.threat([fault_of(model.graph, model.channels[c], o) for _, c, o in members])

    def threat(self, faults: list[Fault]) -> Threat:
        """What these faults of the tried circuit mean on the timeline."""
        threat = Threat([self._times[fault.line - 1] // 2 for fault in faults], [], [], [])
        for fault in faults:
            for qubit, pauli in zip(fault.qubits, fault.pauli, strict=False):
                done = bisect_right(self._lines_of[qubit], fault.line - 1)
                step = self._steps_of[qubit][done - 1] if done else None
                if step and self._wiring.hosts.get(step.flag) == qubit:
                    if step.tap < len(self._wiring.flags[step.flag].taps):
                        self._add_spread(threat, step, pauli, len(fault.qubits) > 1)
                        continue
                if qubit not in self._wiring.new_qubits:
                    time = self._times[fault.line - 1]
                    threat.errors.append(Error(time, qubit, pauli))
                    threat.lone.extend(threat.errors[-1:] if len(fault.qubits) == 1 else ())
                    threat.causes.extend(
                        self._added_at.get((time, qubit), self._added_at[time, -1])
                    )
        return threat

    @cached_property
    def _added_at(self) -> dict[tuple[int, int], list[tuple[int, int, int]]]:
        """The causes of a fault on an added line, by its time and its qubit, or else by -1."""
        causes = defaultdict(list)
        for number, flag in enumerate(self._wiring.flags):
            for position, (moment, qubit, _) in enumerate(flag.taps):
                time = before_line(self._timeline.layers[moment].start)
                causes[time, qubit].append((number, position, AT_TAP))
                causes[time, -1].append((number, position, IN_NEW_TICK))
        return causes

    def _add_spread(self, threat: Threat, step: Step, pauli: str, with_qubit: bool) -> None:
        """Adds what a fault on a flag qubit, after this step, does to the others."""
        taps = self._wiring.flags[step.flag].taps
        if pauli == ("X" if all(tap.pauli == "Z" for tap in taps) else "Z"):
            return  # It only fires the flag.
        if step.tap >= 0:
            threat.causes.append((step.flag, step.tap, HOOK_AT_TAP if with_qubit else HOOK))
        for tap in min(taps[: step.tap + 1], taps[step.tap + 1 :], key=len):
            start = self._timeline.layers[tap.moment].start
            threat.errors.append(Error(before_line(start), tap.qubit, tap.pauli))

    def threats(self, sets: HarmfulSets, most: int) -> list[Threat]:
        """Every set of faults in these sets of classes, or else about `most` that cover them."""
        choices = [[self.classes.members[k] for k in sets.members(n)] for n in range(len(sets))]
        if sum(math.prod(map(len, members)) for members in choices) <= most:
            picks = [pick for members in choices for pick in itertools.product(*members)]
        else:
            chance = np.random.default_rng(len(sets))
            rows = np.resize(chance.permutation(len(sets)), most)
            picks = [tuple(m[chance.integers(len(m))] for m in choices[row]) for row in rows]
            for end in (min, max):  # The hardest to see are at the two ends of the circuit.
                picks += [tuple(end(m, key=itemgetter(1)) for m in c) for c in choices[: most // 8]]
        possible = (p for p in dict.fromkeys(picks) if len({c for _, c, _ in p}) == len(p))
        return list(map(self._drawn, possible))

    def samples(self, sets: HarmfulSets, count: int) -> list[Threat]:
        """Sets of faults, drawn in proportion to their share of the error rate."""
        if not sets.rate or not count:
            return []
        chance = np.random.default_rng(len(sets))

        def drawn(fault_class: int) -> tuple[float, int, int]:
            members = self.classes.members[fault_class]
            ends = list(itertools.accumulate(member[0] for member in members))
            return members[min(bisect_right(ends, chance.random() * ends[-1]), len(ends) - 1)]

        rows = chance.choice(len(sets), count, p=sets.rates / sets.rates.sum())
        return [self._drawn(map(drawn, sets.members(row))) for row in rows]
