"""Reads the options of the public functions."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

from stimtwist.api.codes import as_code
from stimtwist.api.types import (
    AnsatzFileOption,
    BlocksOption,
    CodeSource,
    FilePath,
    JsonSource,
    QubitsOption,
)
from stimtwist.codes.code import Code
from stimtwist.detectors.building import ComplexOptions
from stimtwist.detectors.output_code import OutputCode
from stimtwist.emit.insert import Noise
from stimtwist.search import gate_kinds
from stimtwist.search.ansatz_file import read_ansatz
from stimtwist.search.circuits.ansatz import Ansatz
from stimtwist.search.mirrors import mirror_pairings
from stimtwist.search.qubit_lists import parse_blocks, parse_qubits
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.validate import Ticks
from stimtwist.support.wording import option
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import own_gate_noise

OutputCodeOption: TypeAlias = CodeSource | JsonSource | FilePath
CostOption: TypeAlias = str | Mapping[str, float]


def complex_options_of(
    basis: str, is_open: bool, twisted_boundary: bool, output_code: OutputCodeOption | None
) -> ComplexOptions:
    code = None
    if output_code is not None:
        given = as_code(output_code)
        if not isinstance(given, Code) or given.qudit_dimension != 2:
            raise InputError("The output code must be a finite qubit code: a .json file or a Code.")
        code = OutputCode(
            given.n, [*map(list, given.parts.x_checks)], [*map(list, given.parts.x_logicals)]
        )
    basis = str(basis).lower() if str(basis).lower() == "auto" else str(basis).upper()
    return ComplexOptions(basis, is_open, twisted_boundary, code)


def ansatz_of(
    ansatz: Any = None,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    ticks: Ticks | None = None,
    qubits: QubitsOption | None = None,
    blocks: BlocksOption | None = None,
    stack: bool = False,
    feed_forward: bool = False,
) -> Ansatz:
    """A list given as `ansatz` may mix gate names with entries like those of an ansatz file."""
    gates = [] if ansatz_file is None else read_ansatz(ansatz_file)
    if isinstance(ansatz, list | tuple) and any(isinstance(entry, dict) for entry in ansatz):
        gates += read_ansatz([entry for entry in ansatz if isinstance(entry, dict)])
        ansatz = [entry for entry in ansatz if not isinstance(entry, dict)] or None
    kinds = (
        []
        if ansatz is None and gates
        else gate_kinds.parse_kinds("T" if ansatz is None else ansatz)
    )
    if stack and blocks is not None:
        raise InputError(
            f"Both {option('stack')} and {option('blocks')} say which qubits lie on each other.",
            "Give only one of them.",
        )
    if feed_forward and any(kind.order == 0 for kind in kinds):
        raise InputError(
            "No Clifford gate can correct a rotation by any angle.",
            f"Leave out the ansatz ANY or {option('feed_forward')}.",
        )
    single = all(kind.arity == 1 or kind.name in ("H", "WEAK") for kind in kinds)
    if radius is not None and single and not stack and blocks is None:
        raise InputError(
            "A radius only bounds multi-qubit gates.", f"Add one, as in {option('ansatz', 'T,CZ')}."
        )
    return Ansatz(
        kinds,
        gates,
        None if radius is None else validate.whole_number(radius, "The radius", 0),
        validate.tick_range(ticks),
        None if qubits is None else parse_qubits(qubits),
        () if blocks is None else parse_blocks(blocks),
        stack=bool(stack),
        feed_forward=bool(feed_forward),
    )


def folds(circuit: Circuit, ansatz: Ansatz) -> list[Ansatz]:
    """The ansatz once for each mirror line of the circuit's layout."""
    mirrors = mirror_pairings(circuit.qubit_coordinates())
    if not mirrors:
        raise InputError(
            "there is no mirror line to fold along.",
            "Give the qubits QUBIT_COORDS that have one, or list the pairs in an ansatz file.",
            source=circuit.source,
        )
    return [dataclasses.replace(ansatz, mirror=mirror) for mirror in mirrors]


def gate_noise_of(circuit: Circuit, gate_noise: float | None) -> tuple[Noise, list[Notice]]:
    """The noise on inserted gates, and a notice if it was copied from the circuit."""
    if gate_noise is not None:
        strength = validate.number(gate_noise, "The gate noise", 0, 0.75)
        return (strength, strength), []
    one, two = noise = own_gate_noise(circuit)
    strengths = f"{one:g}" if one == two else f"{one:g} on one qubit and {two:g} on more"
    cause = f"Inserted gates copy the circuit's own gate noise, {strengths}."
    return noise, [Notice(cause, f"{option('gate_noise')} sets it.")] if any(noise) else []
