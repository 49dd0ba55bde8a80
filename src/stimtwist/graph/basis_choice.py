"""From a circuit to its graph in the right basis."""

from collections import Counter
from collections.abc import Collection
from functools import cached_property

from stimtwist.graph.actions import Controlled, Group, Measure
from stimtwist.graph.decomposition import actions_of
from stimtwist.graph.determinism import Verdict, judge
from stimtwist.graph.graph import Graph
from stimtwist.graph.hadamard_frames import HadamardFrames, find_hadamard_frames
from stimtwist.graph.idle_gates import has_awkward_gates, without_idle_gates
from stimtwist.graph.lowering import lower
from stimtwist.graph.quarter_turns import cancelled
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import listing
from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    groups,
    is_postselected,
    lookback,
    measurement_count,
    qubits_in,
    written,
)
from stimtwist.text.places import group_of, line_of, place_at

BASES = ("auto", "Z", "X")


class Lowerer:
    """Lowers one circuit, with any of its connected parts turned to basis X."""

    def __init__(self, circuit: Circuit, as_written: bool = False) -> None:
        """With `as_written`, no end will be opened, so gates that do nothing may be left out."""
        self.circuit = circuit
        self.actions = actions_of(circuit)
        self.frames = find_hadamard_frames(self.actions)
        # Pauli targets act between actions, where a twisted qubit would mislead them.
        lines = (line for line, _ in written(circuit.body) if line.name == "OBSERVABLE_INCLUDE")
        peeks = any(target[0] != "r" for line in lines for target in line.targets)
        # Marked outcomes must stay Z-type, which the gates' frames ensure.
        marks = any(is_postselected(line) for line, _ in written(circuit.body))
        if (
            as_written
            and not (peeks or marks)
            and (self.frames.misfits or has_awkward_gates(circuit))
        ):
            if fewer := without_idle_gates(self.actions):
                self.actions, self.frames = fewer, find_hadamard_frames(fewer)
        if self.frames.misfits and not peeks and (fewer := cancelled(self.actions)):
            if (frames := find_hadamard_frames(fewer)).misfits < self.frames.misfits:
                self.actions, self.frames = fewer, frames
        self._judged: list[tuple[HadamardFrames, set[int], Verdict]] = []
        self.notices = list(circuit.notices)
        gates = (line for line, _ in written(circuit.body) if "C" in line.name[:2])
        if swept := next((g for g in gates if any(t[0] == "s" for t in g.targets)), None):
            self.notices.append(Notice(f"Sweep bits are taken as 0 (first on line {swept.line})."))

    @cached_property
    def observable_records(self) -> dict[int, list[int]]:
        by_index: dict[int, list[int]] = {}
        count = 0
        for line in self.circuit.unrolled():
            count += measurement_count(line)
            if line.name == "OBSERVABLE_INCLUDE":
                records = [count - lookback(t) for t in line.targets if t[0] == "r"]
                by_index.setdefault(int(line.args[0]), []).extend(records)
        return by_index

    def parts_for_basis_x(self, as_channel: bool = False) -> set[int]:
        """The parts whose gates fit basis X better, or else that declare more observables there."""
        votes: Counter[int] = Counter()
        for records in () if as_channel else self.observable_records.values():
            for part, x_type in {r for record in records if (r := self.frames.readouts[record])}:
                votes[part] += -1 if x_type else 1
        preference = self.frames.x_preference
        return {part for part in {*votes, *preference} if (preference[part] or votes[part]) > 0}

    def judged(self, turned: Collection[int]) -> Verdict:
        """The graph with these parts in basis X, and the verdict on its detectors."""
        for frames, parts, verdict in self._judged:
            if frames is self.frames and parts == set(turned):
                return verdict
        labels = self.frames.labels(turned.__contains__)
        verdict = judge(lower(self.circuit, self.actions, self.frames, labels))
        self._judged.append((self.frames, set(turned), verdict))
        return verdict

    def judged_in(self, basis: str, as_channel: bool = False) -> tuple[Verdict, set[int]]:
        """The verdict in a named basis, and the parts that it turns.

        A channel will lose its readout, so its observables have no say in the basis.
        """
        if basis not in BASES:
            raise InputError(f"Unknown basis {basis!r}.", f"Choose from {listing(BASES)}.")
        if basis != "auto":
            turned = set(self.frames.part) if basis == "X" else set()
            return self.judged(turned), turned
        verdict = self.judged(turned := self.parts_for_basis_x(as_channel))
        if not (lost := len(verdict.lost_observables())):
            return verdict, turned
        # A CZ between two blocks passes for a CX, which hides it. Try it as a logical gate.
        first = self.frames
        pinned = [records[0] for records in self.observable_records.values() if records]
        self.frames = find_hadamard_frames(self.actions, pinned)
        other = self.judged(other_turned := self.parts_for_basis_x(as_channel))
        if len(other.lost_observables()) < lost and len(other.graph.cuts) <= len(
            verdict.graph.cuts
        ):
            return other, other_turned
        self.frames = first
        return verdict, turned

    def require_css_backbone(self, graph: Graph) -> None:
        """Refuses a circuit in which the operations that are not CSS are the rule."""
        joint = {
            place_at(index, number)
            for index, line in enumerate(self.actions if graph.terms or graph.cuts else ())
            for number, group in enumerate(line)
            if _is_joint(group)
        }
        lines = self.circuit.unrolled()
        odd = {place for place, _ in graph.cuts} | {
            term.place
            for term in graph.terms
            if not term.is_pauli and lines[line_of(term.place)].name != "CZ"
        }
        breaking = sorted(odd & joint)
        if len(breaking) >= 20 and 4 * len(breaking) >= len(joint):
            line = lines[line_of(breaking[0])]
            qubits = qubits_in(groups(line)[group_of(breaking[0])])
            raise self.circuit.error(
                line,
                f"this is not a CSS circuit: {len(breaking)} of its {len(joint)} multi-qubit"
                " operations mix X and Z in a way that no Hadamard frames undo, first this one on"
                f" qubits {listing(qubits)}.",
                "stimtwist needs X-type and Z-type checks; if the code has a CSS form, give that.",
            )


def _is_joint(group: Group) -> bool:
    """Whether this is a two-qubit gate, or a measurement of several qubits."""
    first = group[0] if group else None
    return isinstance(first, Controlled) or isinstance(first, Measure) and len(first.product) > 1


def judged(circuit: Circuit) -> Verdict:
    """The circuit's graph in its natural basis, with the verdict on its detectors."""
    return Lowerer(circuit, as_written=True).judged_in("auto")[0]
