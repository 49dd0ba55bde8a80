"""What a picture is to show: which slices, what is lit up, and the words around them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from stimtwist.distance.explanation import CrossedGate
from stimtwist.faults.channels import Fault
from stimtwist.graph.determinism import Verdict
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.validate import TickRange
from stimtwist.support.wording import option
from stimtwist.text.controls import control_wires
from stimtwist.text.places import place_at
from stimtwist.view.pictures.layout import layers, layout
from stimtwist.view.pictures.operations import Operation
from stimtwist.view.pictures.slices import Slice, gates_by_tick, slice_at
from stimtwist.view.pictures.symbols import LAYER_COLOURS

_DEFAULT_SLICES = 24
_MOST_SLICES = 200
_MOST_QUBITS = 20_000  # drawn in all slices together


@dataclass
class Scene:
    verdict: Verdict
    slices: list[Slice]
    title: str = ""
    parity: int | None = None  # lit up; the detectors are counted first, then the observables
    parity_name: str = ""
    is_broken: bool = False
    faults: Sequence[Fault] = ()
    crossed: Sequence[CrossedGate] = ()  # the gates that those reach as X errors
    captions: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def positions(self) -> dict[int, complex]:
        circuit = self.verdict.graph.circuit
        return layout(circuit.qubits(), circuit.qubit_coordinates())

    @cached_property
    def drawn_positions(self) -> dict[int, complex]:
        """Those of the qubits that a slice shows: all but the ones that only carry controls."""
        wires = set[int]().union(*control_wires(self.verdict.graph.circuit.body).values())
        wires.difference_update(
            q for part in self.slices for o in part.operations for q in o.qubits
        )
        wires.difference_update(qubit for fault in self.faults for qubit in fault.qubits)
        return {qubit: at for qubit, at in self.positions.items() if qubit not in wires}

    @cached_property
    def layers(self) -> dict[int, float]:
        return layers(self.verdict.graph.circuit.qubit_coordinates())

    @cached_property
    def layer_colours(self) -> dict[int, str]:
        colours = dict(zip(sorted(set(self.layers.values())), LAYER_COLOURS, strict=False))
        return {qubit: colours[layer] for qubit, layer in self.layers.items()}

    @cached_property
    def fault_slices(self) -> list[Slice]:
        return [slice_at(self.slices, place_at(*f.place)) for f in self.faults]

    @cached_property
    def _crossed_slices(self) -> list[Slice]:
        return [slice_at(self.slices, gate.place) for gate in self.crossed]

    def crossed_in(self, part: Slice) -> list[CrossedGate]:
        return [g for g, of in zip(self.crossed, self._crossed_slices, strict=True) if of is part]

    def is_passive(self, part: Slice, gate: Operation) -> bool:
        """Whether a gate is greyed out: it misses a broken detector, or the faults miss it."""
        if self.crossed and not self.is_broken:
            return not any({*each.qubits} <= {*gate.qubits} for each in self.crossed_in(part))
        return self.is_broken and not part.touches_region(gate)

    def within(self, ticks: TickRange) -> list[Slice]:
        """The slices of a range of ticks; refuses a range without any."""
        chosen = [part for part in self.slices if ticks.covers(part.tick)]
        if not chosen:
            unit = "ticks" if self.verdict.graph.ticks else "layers"
            raise InputError(
                f"There is nothing to draw in that range: the circuit has {unit} 0 to"
                f" {self.slices[-1].tick}, and A:B leaves out B."
            )
        return chosen

    def that_matter(self) -> list[Slice]:
        """The slices with the faults, the region or the marked gates; else all with operations."""
        if self.faults:
            hit = set(map(id, self.fault_slices))
            both = [part for part in self.slices if id(part) in hit or part.gates]
            hit.update(list(dict.fromkeys(map(id, self._crossed_slices)))[:8])
            return both if len(both) <= 8 else [part for part in both if id(part) in hit]
        if self.parity is not None:
            met = [part for part in self.slices if any(map(part.touches_region, part.operations))]
            if met and (self.is_broken or len(met) > _DEFAULT_SLICES):
                return [p for p in met if p.gates or p is met[0] or p is met[-1]]
            if met:
                return met
        marked = gates_by_tick(self.slices)
        return marked or [part for part in self.slices if part.operations] or self.slices[:1]

    def shown(self, ticks: TickRange | None) -> list[Slice]:
        """The slices to draw. Too many are refused if they were asked for, and otherwise cut."""
        room = _MOST_QUBITS // max(1, len(self.positions))
        if not room:
            raise InputError(
                f"The circuit has {len(self.positions):,} qubits, and a picture holds"
                f" {_MOST_QUBITS:,}.",
                "Draw a smaller circuit of the same family.",
            )
        if ticks is not None:
            chosen, room = self.within(ticks), min(room, _MOST_SLICES)
            if len(chosen) > room:
                raise InputError(
                    f"That range has {len(chosen):,} slices, and a picture of this circuit holds"
                    f" {room}.",
                    f"Choose fewer with {option('ticks', 'A:B')}.",
                )
            return chosen
        chosen, room = self.that_matter(), min(room, _DEFAULT_SLICES)
        if len(chosen) > room:
            self.notices.append(
                Notice(
                    f"Only the first {room} of {len(chosen):,} slices are shown.",
                    f"Choose others with {option('ticks', 'A:B')}, up to {chosen[-1].tick + 1}.",
                )
            )
        return chosen[:room]
