"""The search for gates: in a circuit, a code, a lattice or a ZX graph."""

import contextlib
import dataclasses
import os
from typing import Any, TypedDict, Unpack, cast, overload

import stim

from stimtwist.api import options
from stimtwist.api.circuit_gates import CircuitGates
from stimtwist.api.code_gates import CodeGates
from stimtwist.api.codes import as_code, find_on_code
from stimtwist.api.gate_set import richness
from stimtwist.api.graph_gates import Diagram, GraphGates, find_on_graph, is_zx_graph
from stimtwist.api.lattices import LatticeGates, TorusGates, find_on_lattice
from stimtwist.api.options import OutputCodeOption
from stimtwist.api.twist_gates import TwistGates
from stimtwist.api.types import (
    AnsatzFileOption,
    AnsatzOption,
    BlocksOption,
    BoxOption,
    CodeSource,
    FilePath,
    FoldOption,
    GateNames,
    JsonSource,
    QubitsOption,
    TorusOption,
)
from stimtwist.api.widening import Widening, searching
from stimtwist.codes.code import Code
from stimtwist.codes.lattice import Lattice
from stimtwist.codes.types import QubitLists
from stimtwist.detectors.building import ComplexOptions, build_complex
from stimtwist.search.circuits.ansatz import Ansatz
from stimtwist.search.circuits.sites import Sites
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.validate import Ticks
from stimtwist.support.wording import listing, option, plural
from stimtwist.text.circuit import Circuit, CircuitLike, WrapsStim, load
from stimtwist.text.instructions import written
from stimtwist.text.parser import MAX_OPERATIONS


class _AnsatzKeywords(TypedDict, total=False):
    ansatz_file: AnsatzFileOption | None
    qubits: QubitsOption | None


class _PlacementKeywords(_AnsatzKeywords, total=False):
    radius: int | None
    blocks: BlocksOption | None


class _CircuitKeywords(_PlacementKeywords, total=False):
    ticks: Ticks | None
    fold: bool
    stack: bool
    feed_forward: bool
    basis: str
    open: bool
    twisted_boundary: bool
    output_code: OutputCodeOption | None
    postselect_random: bool
    max_operations: float


class _CodeKeywords(_PlacementKeywords, total=False):
    within: str | None
    fold: FoldOption
    stack: bool


class _LatticeKeywords(_PlacementKeywords, total=False):
    within: str | None
    box: BoxOption | None


class _CodeFileKeywords(_CodeKeywords, total=False):
    box: BoxOption | None
    torus: TorusOption | None


class _GraphKeywords(_AnsatzKeywords, total=False):
    logical_z: QubitLists | None
    postselect_random: bool


@overload
def find(
    source: CodeSource, ansatz: GateNames | None = None, **keywords: Unpack[_CodeKeywords]
) -> CodeGates: ...
@overload
def find(
    source: Lattice,
    ansatz: GateNames | None = None,
    *,
    torus: None = None,
    **keywords: Unpack[_LatticeKeywords],
) -> LatticeGates: ...
@overload
def find(
    source: Lattice,
    ansatz: GateNames | None = None,
    *,
    torus: TorusOption,
    **keywords: Unpack[_LatticeKeywords],
) -> TorusGates: ...
@overload
def find(  # type: ignore[overload-overlap]  # A path may also name a code.
    source: CircuitLike, ansatz: AnsatzOption | None = None, **keywords: Unpack[_CircuitKeywords]
) -> CircuitGates: ...
@overload
def find(
    source: JsonSource | FilePath,
    ansatz: GateNames | None = None,
    **keywords: Unpack[_CodeFileKeywords],
) -> CodeGates | LatticeGates: ...
@overload
def find(
    source: Diagram, ansatz: AnsatzOption | None = None, **keywords: Unpack[_GraphKeywords]
) -> GraphGates[Diagram]: ...
def find(
    source: CircuitLike | CodeSource | Lattice | JsonSource | Diagram,
    ansatz: AnsatzOption | None = None,
    *,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    ticks: Ticks | None = None,
    qubits: QubitsOption | None = None,
    blocks: BlocksOption | None = None,
    fold: FoldOption = False,
    stack: bool = False,
    feed_forward: bool = False,
    basis: str = "auto",
    open: bool = False,
    twisted_boundary: bool = False,
    output_code: OutputCodeOption | None = None,
    postselect_random: bool = False,
    max_operations: float = MAX_OPERATIONS,
    **code_options: object,
) -> CircuitGates | CodeGates | LatticeGates | GraphGates[Diagram]:
    """Finds every logical gate that the ansatz gates make while all detectors stay deterministic.

    The method is that of Andreas Bauer, "Finding diagonal logical gates in CSS codes and circuits".

    Args:
        source: A circuit (stim.Circuit, Circuit, path or text), a code, a lattice, or a phase-free
            pyzx graph. A path that ends in .json names a code or a lattice, though a type checker
            takes it for a circuit; `Code.from_file` tells it better.
        ansatz: Gate names such as "T,CZ" (default "T"), or a list like that of an ansatz file.
        ansatz_file: A path or a list of {"qubits": [0, 5], "order": 2, "ticks": [10]}.
        radius: How far apart in the graph the qubits of one gate may be (default 1).
        ticks: "A:B" or range(A, B): only at these ticks.
        qubits: "0-14,20" or a list: only on these qubits.
        blocks: "0-6/7-13" or lists: code blocks whose i-th qubits take CZ and CCZ together.
        fold: Also offer CZ between mirror images, for the best reflection of the layout.
        stack: Qubits that agree in their first two coordinates are neighbours, so gates can join
            layers. The radius then counts steps along the circuit's two-qubit gates.
        feed_forward: Also offer Clifford gates that earlier random outcomes control.
        basis: "Z", "X", or "auto" for the one with more logical variables.
        open: Drop the data's first reset and last readout, and take the rest as a channel.
        twisted_boundary: Find twists: gates that modify the X stabilizers at the circuit's open
            ends, modulo gates that are local to those ends.
        output_code: The code on the unread qubits, for a circuit that prepares a state.
        postselect_random: Take the random outcomes that follow a gate to be 0.
        max_operations: The largest circuit to accept, after unrolling.
        code_options: `within`, `box` and `torus`, for codes and lattices; `logical_z`, for
            pyzx graphs.

    Returns:
        The gates: `logical_group`, `max_level`, `generators`, `decorate(...)`, `to_json()`.

    >>> import stimtwist
    >>> stimtwist.find(stimtwist.example("reed_muller_15")).logical_group
    {8: 1}
    """
    shared: dict[str, Any] = {"ansatz_file": ansatz_file, "radius": radius, "qubits": qubits}
    shared |= {"ticks": ticks, "blocks": blocks, "stack": stack, "feed_forward": feed_forward}
    asked = {"ansatz": ansatz, **shared, "fold": fold, "basis": basis != "auto" and basis}
    asked |= {"open": open, "twisted_boundary": twisted_boundary, "output_code": output_code}
    asked |= {"postselect_random": postselect_random, **code_options}
    asked = {name: v for name, v in asked.items() if v is not None and v is not False}
    if (code := as_code(source)) is not None or is_zx_graph(source):
        given: dict[str, Any] = {**shared, **code_options, **asked}
        if isinstance(code, Code):
            name = os.fspath(source) if isinstance(source, os.PathLike) else ""
            with searching(Widening(code, asked, code.n, True, name)):
                return find_on_code(code, **given)
        if isinstance(code, Lattice):
            return find_on_lattice(code, **given)
        return find_on_graph(cast(Diagram, source), **given)
    if not isinstance(source, Circuit | stim.Circuit | WrapsStim | os.PathLike | str):
        raise InputError(
            f"Cannot search a {type(source).__name__}.",
            "Give a circuit, a code, a lattice or a pyzx graph.",
        )
    if code_options:
        unfit = listing(map(option, code_options))
        raise InputError(f"These options do not apply to a circuit: {unfit}.", "Remove them.")
    reading = options.complex_options_of(basis, open, twisted_boundary, output_code)
    with collector_paused():
        wanted = options.ansatz_of(ansatz, **shared)
        circuit = load(source, max_operations)
        size = sum(
            runs * len(line.targets) // 2
            for line, runs in written(circuit.body)
            if line.name in ("CX", "CZ", "MPP")
        )
        with searching(Widening(circuit, asked, size, False, circuit.source)):
            return _find_in_circuit(circuit, reading, wanted, bool(fold), postselect_random)


def _find_in_circuit(
    circuit: Circuit, reading: ComplexOptions, ansatz: Ansatz, fold: bool, postselect_random: bool
) -> CircuitGates:
    reading = dataclasses.replace(reading, chosen_qubits=ansatz.chosen_qubits)
    complexes = [build_complex(circuit, reading)]
    if reading.basis == "auto" and complexes[0].graph.cuts:
        # Across cuts, the number of logical variables does not tell which basis has gates.
        other = dataclasses.replace(reading, basis="X" if complexes[0].basis == "Z" else "Z")
        with contextlib.suppress(InputError):
            complexes.append(build_complex(circuit, other))
    ansatzes, notices = [ansatz], []
    if fold:
        ansatzes = options.folds(circuit, ansatz)
        lines = plural(len(ansatzes), "mirror line")
        notices.append(Notice(f"Of {lines}, the one with most gates is used."))
    sites = [Sites(each, postselect_random) for each in complexes]
    has_twists = reading.twisted_boundary and all(kind.order for kind in ansatz.kinds)
    if reading.twisted_boundary and not has_twists:
        cause = "Twists are found among gates of fixed order, so these are logical gates, and they"
        notices.append(Notice(f"{cause} include gates at the ends.", "Use T in place of ANY."))
    result = TwistGates if has_twists else CircuitGates
    results = (result(s, a, notices) for s in sites for a in ansatzes)
    return max(results, key=richness) if len(sites) * len(ansatzes) > 1 else next(results)
