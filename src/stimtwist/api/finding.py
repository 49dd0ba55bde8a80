"""The search for gates: in a circuit, a code, a lattice or a ZX graph."""

import contextlib
import dataclasses
import math
from typing import Any

from stimtwist.api import options
from stimtwist.api.circuit_gates import CircuitGates
from stimtwist.detectors.building import build_complex
from stimtwist.emit.decorate import Style, decorated
from stimtwist.search.circuits.ansatz import Ansatz, Offers
from stimtwist.search.circuits.completion import completion
from stimtwist.search.circuits.sites import Sites
from stimtwist.search.costs import Costs
from stimtwist.search.mirrors import mirror_pairings
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit, load
from stimtwist.text.parser import MAX_OPERATIONS
from stimtwist.text.spellings import check_dialect


def find(
    source: Any,
    ansatz: Any = None,
    *,
    ansatz_file: Any = None,
    radius: int | None = None,
    ticks: Any = None,
    qubits: Any = None,
    blocks: Any = None,
    fold: Any = False,
    basis: str = "auto",
    open: bool = False,
    twisted_boundary: bool = False,
    output_code: Any = None,
    postselect_random: bool = False,
    max_operations: int = MAX_OPERATIONS,
    **code_options: Any,
) -> Any:
    """Finds every logical gate that the ansatz gates make while all detectors stay deterministic.

    The method is that of Andreas Bauer, "Finding diagonal logical gates in CSS codes and circuits".

    Args:
        source: A circuit (stim.Circuit, Circuit, path or text), a code, a lattice, or a phase-free
            pyzx graph.
        ansatz: Gate names such as "T,CZ" (default "T"), or a list like that of an ansatz file.
        ansatz_file: A path or a list of {"qubits": [0, 5], "order": 2, "ticks": [10]}.
        radius: How far apart in the graph the qubits of one gate may be (default 1).
        ticks: "A:B" or range(A, B): only at these ticks.
        qubits: "0-14,20" or a list: only on these qubits.
        blocks: "0-6/7-13" or lists: code blocks whose i-th qubits take CZ and CCZ together.
        fold: Also offer CZ between mirror images, for the best reflection of the layout.
        basis: "Z", "X", or "auto" for the one with more logical variables.
        open: Drop the data's first reset and last readout, and take the rest as a channel.
        twisted_boundary: Open the circuit, and let gates modify the X stabilizers at its ends.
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
    shared = {"ansatz_file": ansatz_file, "radius": radius, "qubits": qubits, "blocks": blocks}
    if not _is_circuit(source):
        given = (
            shared | code_options | {"ansatz": ansatz, "fold": fold, "ticks": ticks, "open": open}
        )
        given |= {"twisted_boundary": twisted_boundary, "output_code": output_code}
        given |= {"postselect_random": postselect_random, "basis": basis != "auto"}
        return _find_elsewhere(source, given)
    if code_options:
        raise InputError(f"These options do not apply to a circuit: {listing(code_options)}.")
    complex_options = options.complex_options_of(basis, open, twisted_boundary, output_code)
    with collector_paused():
        wanted = options.ansatz_of(ansatz, ticks=ticks, **shared)
        circuit = load(source, max_operations)
        complexes = [build_complex(circuit, complex_options)]
        if complex_options.basis == "auto" and complexes[0].graph.cuts:
            # Across cuts, the number of logical variables does not tell which basis has gates.
            other = dataclasses.replace(
                complex_options, basis="X" if complexes[0].basis == "Z" else "Z"
            )
            with contextlib.suppress(InputError):
                complexes.append(build_complex(circuit, other))
        ansatzes = _folds(circuit, wanted) if fold else [wanted]
        sites = [Sites(each, postselect_random) for each in complexes]
        best = max((CircuitGates(s, a) for s in sites for a in ansatzes), key=_richness)
    if fold:
        lines = plural(len(ansatzes), "mirror line")
        best.notices.append(Notice(f"Of {lines}, the one with most gates is used."))
    return best


def _is_circuit(source: Any) -> bool:
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return "\n" in str(source) or not str(source).lower().endswith(".json")
    return isinstance(source, Circuit) or type(source).__module__.partition(".")[0] == "stim"


def _find_elsewhere(source: Any, given: dict[str, Any]) -> Any:
    from stimtwist.api.codes import as_code, find_on_code
    from stimtwist.api.lattices import find_on_lattice
    from stimtwist.codes.code import Code

    if any(kind.__module__.startswith("pyzx.graph.") for kind in type(source).__mro__):
        from stimtwist.api.zx import find_on_graph

        return find_on_graph(source, **given)
    code = as_code(source)
    if code is None:
        raise InputError(
            f"Cannot search a {type(source).__name__}. Give a circuit, a code, a lattice or a pyzx"
            " graph."
        )
    return find_on_code(code, **given) if isinstance(code, Code) else find_on_lattice(code, **given)


def _folds(circuit: Circuit, ansatz: Ansatz) -> list[Ansatz]:
    mirrors = mirror_pairings(circuit.qubit_coordinates())
    if not mirrors:
        raise InputError(
            f"{circuit.source}: there is no mirror line to fold along. Give the qubits QUBIT_COORDS"
            " that have one, or list the pairs in an ansatz file."
        )
    return [dataclasses.replace(ansatz, mirror=mirror) for mirror in mirrors]


def _richness(gates: CircuitGates) -> tuple[int, int]:
    return gates.max_level, math.prod(n**count for n, count in gates.logical_group.items())


def complete(
    circuit: Any,
    ansatz: Any = None,
    *,
    ansatz_file: Any = None,
    radius: int | None = None,
    ticks: Any = None,
    qubits: Any = None,
    blocks: Any = None,
    fold: bool = False,
    basis: str = "auto",
    open: bool = False,
    twisted_boundary: bool = False,
    output_code: Any = None,
    postselect_random: bool = False,
    dialect: str = "text",
    gate_noise: float | None = None,
    undo: bool = False,
    cost: Any = None,
    max_operations: int = MAX_OPERATIONS,
) -> Circuit:
    """Keeps a circuit's gates, and adds ansatz gates until every detector is deterministic again.

    The search options are those of `find`, and the others those of its result's `decorate`.

    Raises:
        NoSuchGateError: No choice of the ansatz gates mends the circuit.
    """
    from stimtwist.emit.closing import closed

    check_dialect(dialect)
    wanted = options.ansatz_of(ansatz, ansatz_file, radius, ticks, qubits, blocks)
    if any(kind.order == 0 for kind in wanted.kinds):
        raise InputError("Completion takes gates of the Clifford hierarchy, not the ansatz ANY.")
    complex_options = options.complex_options_of(basis, open, twisted_boundary, output_code)
    with collector_paused():
        complex_ = build_complex(
            load(circuit, max_operations), dataclasses.replace(complex_options, as_is=True)
        )
        noise, notices = options.gate_noise_of(complex_.circuit, gate_noise)
        sites = Sites(complex_, postselect_random)
        choices = [
            Offers(sites, a) for a in (_folds(complex_.circuit, wanted) if fold else [wanted])
        ]
        gates = completion(sites, (offers.all() for offers in choices), Costs(cost))
        result = decorated(complex_, gates, Style(dialect, noise, None, postselect_random, True))
        notices = [*complex_.notices, *choices[0].notices, *notices * bool(gates), *result.notices]
        if undo:
            result = closed(result, dialect, dataclasses.replace(complex_options, as_is=True))
    notices.append(Notice(f"Added {plural(len(gates), 'gate')}; every detector is deterministic."))
    return Circuit(result.body, result.source, notices)
