"""The just-in-time step on its own, to drive another simulator: records in, frames out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stimtwist.decoding.effects import unpacked_rows
from stimtwist.decoding.method import JUST_IN_TIME, Choice
from stimtwist.decoding.pipeline import Pipeline
from stimtwist.emit.closing import closed_if_needed
from stimtwist.faults.reference_bits import reference_bits
from stimtwist.faults.rows import Rows
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.study.tasks import experiment_of
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import plural
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.instructions import COMPOUND_GATES, groups, measurement_count
from stimtwist.text.noise import is_noisy
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.text.places import group_of
from stimtwist.text.rotations import elementary

if TYPE_CHECKING:
    import sinter


@dataclass(frozen=True)
class GateLayer:
    """One line of non-Clifford gates in the unrolled circuit.

    Attributes:
        before: The text of all lines since the previous layer.
        gates: The text of this line.
        records: How many measurement results come before it.
        qubits: Those that it acts on, each once.
        paulis: For each, the Pauli of its frame: X, or Z where the gate is diagonal in X.
    """

    before: str
    gates: str
    records: int
    qubits: tuple[int, ...]
    paulis: str


def _as_shots(values: ArrayLike, what: str) -> NDArray[np.bool_]:
    try:
        array = np.asarray(values)
        is_bits = array.ndim in (1, 2) and bool(((array == 0) | (array == 1)).all())
    except ValueError:
        is_bits = False
    if not is_bits:
        raise InputError(
            f"The {what} are not an array of bits.", "Give one shot, or a row for each, unpacked."
        )
    return array.astype(np.bool_)


class JustInTime:
    """Predicts, before each layer of non-Clifford gates, which of its qubits hold an X error.

    A simulator applies the frame's Paulis just before the layer and again just after it. Nothing
    else changes, so detectors keep their meaning. The prediction decodes the Z-type detectors whose
    records come before the layer, with the future as an open boundary.

    Args:
        circuit: A stim.Circuit, Circuit, path or text. Its noise gives the decoder's weights.
        decoder: A name, as for `run_study`. By default PyMatching if it suits, or else Tesseract.
        custom_decoders: More decoders by name.
        max_operations: The largest circuit to accept, after unrolling.

    Attributes:
        circuit: The circuit to run: the given one, closed if its observables were random, and with
            gates on Pauli products written out.
        layers: Its lines of non-Clifford gates, in order.
        ending: The text of the lines after the last of them.
        decoder: The name of the decoder.
        notices: What was assumed or added.

    >>> step = JustInTime('''
    ...     R 0 1
    ...     X_ERROR(0.1) 0
    ...     CX 0 1
    ...     M 1
    ...     DETECTOR rec[-1]
    ...     T 0
    ... ''')
    >>> step.layers[0].qubits, step.frames(0, [[0], [1]]).tolist()
    ((0,), [[False], [True]])
    """

    def __init__(
        self,
        circuit: CircuitLike,
        decoder: str | None = None,
        *,
        custom_decoders: Mapping[str, sinter.Decoder] | None = None,
        max_operations: float = MAX_OPERATIONS,
    ) -> None:
        choice = Choice.of(decoder, custom_decoders, JUST_IN_TIME)
        loaded = load(circuit, max_operations)
        if not is_noisy(loaded):
            raise InputError(
                "the circuit has no noise, so a decoder has no errors to choose from.",
                "Give the circuit with its noise.",
                source=loaded.source,
            )
        closed, notices = closed_if_needed(loaded, decoded=True)
        self.circuit: Circuit = closed.converted(
            lambda line: elementary(line) if line.name in COMPOUND_GATES else [line]
        )
        self._experiment = experiment_of(self.circuit, None, (), choice)
        assert self._experiment.method is not None
        self._method = self._experiment.method
        self.decoder: str = self._method.decoder.name
        self._faults = sparse_model_of(self.circuit)
        self.notices = [*loaded.notices, *notices, *self._pipeline.notices]
        self.layers: list[GateLayer] = []
        self._probes: list[list[int]] = []  # by layer, a probe for each qubit
        self.ending: str = self._find_layers()

    def __getstate__(self) -> dict[str, object]:
        """Compiled decoders do not pickle. They are made again when needed."""
        return {key: value for key, value in vars(self).items() if key != "_pipeline"}

    @cached_property
    def _pipeline(self) -> Pipeline:
        return Pipeline(self._faults, self._method, self._experiment.detectors, causal=True)

    def _find_layers(self) -> str:
        """Fills in the layers, and gives the text after them."""
        graph, probes, lines = self._faults.graph, self._faults.probes, self.circuit.unrolled()
        legs: dict[int, dict[int, tuple[int, str]]] = {}  # by line and qubit: probe and Pauli
        for probe, (index, term, bit) in enumerate(
            zip(probes.line.tolist(), probes.term.tolist(), probes.bit.tolist(), strict=True)
        ):
            place = graph.terms[term].place
            targets = groups(lines[index])[group_of(place)]
            qubit, pauli = int(targets[0]), "Z" if lines[index].name == "R_X" else "X"
            if len(targets) > 1:
                segments = {q: graph.segment_at(q, place) for q in map(int, targets)}
                holders = [(q, "XZ"[s.flipped]) for q, s in segments.items() if s and s.bit == bit]
                if not holders:
                    raise self.circuit.error(
                        lines[index],
                        "this gate changes the basis of a qubit that the circuit does not.",
                        "Write it as a CCZ between H gates.",
                    )
                qubit, pauli = holders[0]
            legs.setdefault(index, {}).setdefault(qubit, (probe, pauli))
        done = records = 0
        for index, by_qubit in legs.items():
            records += sum(map(measurement_count, lines[done:index]))
            before = "\n".join(map(str, lines[done:index]))
            paulis = "".join(pauli for _, pauli in by_qubit.values())
            self.layers.append(
                GateLayer(before, str(lines[index]), records, tuple(by_qubit), paulis)
            )
            self._probes.append([probe for probe, _ in by_qubit.values()])
            done = index + 1
        return "\n".join(map(str, lines[done:]))

    @cached_property
    def _parities(self) -> tuple[Rows, NDArray[np.int64]]:
        """The records of each detector in a syndrome, and their parity without noise."""
        graph, frames = self._faults.graph, self._pipeline.frames
        detectors = [*frames.detectors, *frames.checks] if frames else []
        records = [graph.detectors[detector] for detector in detectors]
        value = reference_bits(graph)
        noiseless = [
            sum(value[graph.records[r].bit] ^ graph.records[r].inverted for r in each) % 2
            for each in records
        ]
        return Rows.of(records), np.array(noiseless, np.int64)

    def frames(self, layer: int, records: ArrayLike) -> NDArray[np.bool_]:
        """For each of a layer's qubits, whether to apply its Pauli before and after the gates.

        Args:
            layer: An index into `layers`.
            records: The measurement results so far, of one shot or with a row for each. Any
                beyond the layer's `records` are not read.
        """
        if not self.layers:
            raise InputError("The circuit has no non-Clifford gate, so it has no layer.")
        layer = validate.whole_number(layer, "The layer", 0, len(self.layers) - 1)
        given, needed = _as_shots(records, "records"), self.layers[layer].records
        if given.shape[-1] < needed:
            raise InputError(
                f"Layer {layer} comes after {plural(needed, 'measurement result')}, but a shot has "
                f"{given.shape[-1]:,}.",
                "Give all results from the start of the circuit, unpacked.",
            )
        shots, probes = np.atleast_2d(given)[:, :needed], self._probes[layer]
        result = np.zeros((len(shots), len(probes)), np.bool_)
        frames = self._pipeline.frames
        for stage in frames.stages if frames else ():
            if probes[0] in stage.probes:
                parities, noiseless = self._parities
                known, later = parities.split(needed)
                events = (known.to_csr(needed) @ shots.T.astype(np.uint8)).T + noiseless & 1
                events[:, later.lengths > 0] = 0
                flipped = stage.frames(unpacked_rows(np.packbits(events, 1, "little")))
                result = flipped.to_csr(len(self._faults.probes))[:, probes].toarray() != 0
        return result if given.ndim == 2 else result[0]

    def decode(self, events: ArrayLike) -> NDArray[np.bool_]:
        """The flips of the observables, predicted at the end of shots that ran with these frames.

        Args:
            events: Which detectors differ from their noiseless values, of one shot or with a row
                for each.

        Raises:
            InputError: No set of the circuit's faults explains the events of some shot.
        """
        given, count = _as_shots(events, "detection events"), self.circuit.num_detectors
        if given.shape[-1] != count:
            raise InputError(
                f"The circuit has {plural(count, 'detector')}, but a shot has {given.shape[-1]:,}.",
                "Give all detection events, unpacked.",
            )
        decoded = self._pipeline.decode_packed(np.packbits(np.atleast_2d(given), 1, "little"))
        if decoded.failed.any():
            raise InputError(
                f"The decoder finds no errors that explain shot {decoded.failed.argmax()}.",
                "Give the simulator's noise in the circuit, and events relative to no noise.",
            )
        width = self.circuit.num_observables
        flips = np.unpackbits(decoded.flips.astype(np.uint8), 1, width, "little").view(np.bool_)
        return flips if given.ndim == 2 else flips[0]
