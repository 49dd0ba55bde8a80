"""A link that opens the circuit in Crumble, stim's editor, with polygons on the marked gates."""

from collections import defaultdict

import stim

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import backbone
from stimtwist.text.instructions import Instruction
from stimtwist.text.places import line_of
from stimtwist.view.pictures.operations import Operation
from stimtwist.view.pictures.scene import Scene
from stimtwist.view.pictures.symbols import gate_colour

_LONGEST_LINK = 2_000_000  # characters that Chromium opens


def crumble_url(scene: Scene) -> str:
    """Crumble has no T gate, so it gets the noiseless circuit without the gates that stim lacks."""
    graph = scene.verdict.graph
    lines = [
        Instruction("QUBIT_COORDS", (str(qubit),), (f"{at.real:.3f}", f"{at.imag:.3f}"))
        for qubit, at in sorted(scene.positions.items())
    ]
    # Without TICKs, each line in which a slice starts gets one.
    starts = sorted({line_of(part.start) for part in scene.slices} if not graph.ticks else ())
    tick_of = {line: tick for tick, line in enumerate(starts, -1)}
    for index, line in enumerate(graph.circuit.unrolled()):
        if index and index in tick_of:
            lines.append(Instruction("TICK"))
        if line.name not in ("", "QUBIT_COORDS"):
            lines.append(line._replace(tag="", comment="", spelling=""))
    url = stim.Circuit(str(backbone(Circuit(lines)))).without_noise().to_crumble_url()
    polygons: dict[int, list[str]] = defaultdict(list)
    for part in scene.slices:
        polygons[tick_of.get(line_of(part.start), part.tick)] += map(_polygon, part.gates)
    for tick in [tick for tick, marks in polygons.items() if marks]:
        if not polygons[tick + 1]:  # Crumble shows polygons until there are new ones.
            polygons[tick + 1] = [f"POLYGON(0,0,0,0){min(scene.positions)}"]
    head, _, text = url.partition("#circuit=")
    written, count = text.removesuffix("_").split(";"), len(scene.positions)
    entries, tick = [*written[:count], *polygons[-1]], 0
    for entry in written[count:]:
        entries.append(entry)
        if entry == "TICK":
            entries += polygons[tick]
            tick += 1
    url = f"{head}#circuit={';'.join(entries)}_"
    if len(url) > _LONGEST_LINK:
        raise InputError(
            f"The Crumble link would have {len(url):,} characters, more than a browser opens.",
            "Use a circuit with fewer rounds.",
        )
    return url


def _polygon(gate: Operation) -> str:
    colour = ",".join(f"{value / 255:.2g}" for value in bytes.fromhex(gate_colour(gate)[1:]))
    return f"POLYGON({colour},0.75){'_'.join(map(str, gate.qubits))}"
