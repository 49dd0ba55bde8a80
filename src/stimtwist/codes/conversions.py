"""Other libraries' forms of a code, as the keyword arguments of `Code`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import stim

from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, shown


def from_matrices(matrices: dict[str, Any], binary: bool) -> dict[str, Any]:
    """From dense or sparse matrices with a row for each operator and a column for each qudit."""
    read = {name: _rows(m, name, binary) for name, m in matrices.items() if m is not None}
    widths = {name: width for name, (width, _) in read.items() if width}
    if len(set(widths.values())) != 1:
        sizes = listing(f"{name} has {width}" for name, width in widths.items()) or "they have none"
        raise InputError(f"The matrices need one column for each qubit, but {sizes}.")
    return {"n": max(widths.values()), **{name: rows for name, (_, rows) in read.items()}}


def _rows(matrix: Any, name: str, binary: bool) -> tuple[int, list[list[Any]]]:
    sparse = hasattr(matrix, "tocoo")
    try:
        matrix = matrix.tocoo(copy=True) if sparse else np.asarray(matrix)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.", "Give a matrix.") from None
    if matrix.shape == (0,):
        return 0, []
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a matrix of whole numbers, with a row for each operator.")
    if sparse:
        matrix.sum_duplicates()
        at, values = (matrix.row, matrix.col), matrix.data
    else:
        at = np.nonzero(matrix)  # type: ignore[assignment]
        values = matrix[at]
    rows: list[list[Any]] = [[] for _ in range(matrix.shape[0])]
    for row, column, value in zip(at[0].tolist(), at[1].tolist(), values.tolist(), strict=True):
        if value % 1 != 0 or (binary and value not in (0, 1)):
            rule = "0 or 1, unless you give qudit_dimension" if binary else "whole numbers"
            raise InputError(f"{name}[{row}, {column}] is {value}.", f"The entries must be {rule}.")
        if value:
            rows[row].append(column if value == 1 else (column, int(value)))
    return matrix.shape[1], rows


def from_paulis(stabilizers: Iterable[Any], logicals: Iterable[Any] | None) -> dict[str, Any]:
    """From stim Pauli strings or their texts."""
    arguments: dict[str, Any] = {"n": 0, "x_checks": [], "z_checks": []}
    for noun, strings in (("check", stabilizers), ("logical", logicals)):
        what = "Stabilizer" if noun == "check" else "Logical operator"
        for index, value in enumerate(
            validate.items(() if strings is None else strings, what + "s")
        ):
            pauli = _pauli(value, f"{what} {index}")
            basis = "z" if pauli.pauli_indices("Z") else "x"
            arguments.setdefault(f"{basis}_{noun}s", []).append(pauli.pauli_indices())
            arguments["n"] = max(arguments["n"], len(pauli))
    return arguments


def _pauli(value: Any, what: str) -> stim.PauliString:
    try:
        pauli = stim.PauliString(value) if isinstance(value, str) else value
    except (ValueError, IndexError):
        pauli = None
    if not isinstance(pauli, stim.PauliString):
        raise InputError(f"{what} is no Pauli string such as 'XX_X': {shown(value)}.")
    if pauli.weight not in (len(pauli.pauli_indices("X")), len(pauli.pauli_indices("Z"))):
        raise InputError(
            f"{what}, {shown(str(pauli))}, is neither all X nor all Z.",
            "Give the generators of a CSS code, each of one type.",
        )
    if pauli.sign != 1:
        raise InputError(
            f"{what}, {shown(str(pauli))}, has a sign other than +, which changes the gates.",
            "Change the Pauli frame so that every sign is +.",
        )
    return pauli


def from_qldpc(code: Any) -> dict[str, Any]:
    """From a qLDPC CSSCode, keeping its numbering of the logical qubits."""
    if not hasattr(code, "matrix_x"):
        raise InputError(
            f"A {type(code).__name__} is no CSS code.", "Give a CSSCode of the qLDPC package."
        )
    if code.field.degree > 1:
        raise InputError(
            f"This code is over the field GF({code.field.order}), whose addition is not that of "
            "a qudit.",
            f"Expand it over GF({code.field.characteristic}) first.",
        )
    if code.is_subsystem_code:
        raise InputError("This is a subsystem code.", "Fix its gauge, so that all checks commute.")
    n, k = len(code), code.dimension
    matrices = {"x_checks": code.matrix_x, "z_checks": code.matrix_z}
    if k:
        matrices["x_logicals"] = code.get_logical_ops()[:k, :n]
    dimension = int(code.field.order)
    return {**from_matrices(matrices, dimension == 2), "qudit_dimension": dimension}
