"""The noiseless stretches of a noisy circuit, such as an ideal encoder or an ideal readout.

One T in such a stretch would pass for a logical T, so the search offers no gates there.
"""

from typing import Any

import numpy as np

from stimtwist.graph.graph import Graph
from stimtwist.search.circuits.sites import SiteTable
from stimtwist.support.errors import Notice
from stimtwist.support.wording import listing, option
from stimtwist.text.instructions import Instruction, groups, is_noise, is_noisy_line, qubits_in
from stimtwist.text.places import Place, line_of

_ONE_QUBIT_NOISE = ("DEPOLARIZE1", "PAULI_CHANNEL_1", "X_ERROR", "Y_ERROR", "Z_ERROR", "I_ERROR")


def outside_ideal_stretches(
    graph: Graph, sites: SiteTable, window: tuple[Place, Place] | None, only_ends: bool
) -> tuple[SiteTable, list[Notice]]:
    """The sites that meet noise: while they last, or in the gate that begins or ends them.

    All sites stay if there is no noise, in the circuit or in the window that the user has chosen.
    With `only_ends`, so do all between the first noise and the last.
    """
    before = np.cumsum([0, *_noisy_lines(graph)])
    if window and before[line_of(window[1])] == before[line_of(window[0])]:
        return sites, []
    starts: Any = sites.starts
    ends: Any = sites.ends
    at_start, at_end = before[line_of(starts)], before[line_of(ends) + 1]
    meets_noise = (at_end > 0) & (at_start < before[-1]) if only_ends else at_end > at_start
    if meets_noise.all() or not meets_noise.any():
        return sites, []
    kept = sites[meets_noise]
    # Next to a reset, a readout or a Pauli frame there is often no noise. That needs no note.
    indices = sorted({line_of(site.start) for site in sites[~meets_noise] if site.start})
    made_by = (graph.circuit.unrolled()[index] for index in indices)
    inner = [line.line for line in made_by if _joins_qubits(line)]
    if not inner:
        return kept, []
    return kept, [
        Notice(
            f"Line {listing(dict.fromkeys(inner), 4)} has no noise, so it is taken as ideal and"
            " gets no gates.",
            f"To offer gates there, select just that stretch with {option('ticks')}.",
        )
    ]


def _joins_qubits(line: Instruction) -> bool:
    on_qubits = (qubits_in(group) for group in groups(line))
    return any(len(qubits) > 1 for qubits in on_qubits)


def _noisy_lines(graph: Graph) -> list[bool]:
    """By line, and for the end. Noise on pairs of qubits also counts for the gates of its tick."""
    lines, noisy, gate_noise_follows = graph.circuit.unrolled(), [False], False
    has_ticks = bool(graph.ticks)
    for line in reversed(lines):
        noisy.append(gate_noise_follows or is_noisy_line(line))
        if is_noise(line.name):
            gate_noise_follows |= noisy[-1] and line.name not in _ONE_QUBIT_NOISE
        elif line.name == "TICK" or not has_ticks:
            gate_noise_follows = False
    return noisy[::-1]
