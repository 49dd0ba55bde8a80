"""The compound gates of clifft and tsim, as Clifford gates and rotations of single qubits.

A gate is taken by its value: whatever is Clifford comes out as one of stim's gates.
"""

import functools
from decimal import Decimal
from fractions import Fraction

import stim

from stimtwist.support.errors import InputError
from stimtwist.text.instructions import ON_PRODUCTS, Instruction, groups

Product = tuple[tuple[int, str], ...]  # qubits, each with "X", "Y" or "Z"

_HALF = Fraction(1, 2)
_T_ANGLES = {"TPP": Fraction(1, 4), "TPP_DAG": Fraction(-1, 4)}
_TO_Z = {"X": "H", "Y": "H_YZ"}
_QUARTER_TURNS = {"X": "SQRT_X", "Y": "SQRT_Y", "Z": "S"}


def read_product(factors: list[str]) -> tuple[Product, bool]:
    """Multiplies out tokens such as 'X1' and '!Z2': the product, and whether its sign is -1."""
    paulis: dict[int, str] = {}
    quarter_turns = 0
    for factor in factors:
        quarter_turns += 2 * (factor[0] == "!")
        pauli, qubit = factor.lstrip("!")[0], int(factor.lstrip("!")[1:])
        before = paulis.pop(qubit, None)
        if before is None:
            paulis[qubit] = pauli
        elif before != pauli:
            quarter_turns += 1 if before + pauli in ("XY", "YZ", "ZX") else -1
            paulis[qubit] = ({"X", "Y", "Z"} - {before, pauli}).pop()
    if quarter_turns % 2:
        raise InputError("this Pauli product is not Hermitian.", "Name each qubit once.")
    return tuple(paulis.items()), quarter_turns % 4 == 2


def angle_text(half_turns: Fraction) -> str:
    """The exact decimal of a number that has one."""
    digits = half_turns.denominator.bit_length()
    text = format(Decimal(f"{half_turns * 10**digits}e-{digits}"), "f")
    return text.rstrip("0").rstrip(".")


def product_rotation(line: Instruction, group: tuple[str, ...]) -> tuple[Product, Fraction]:
    """The Pauli product and the angle, in half turns, of one rotation such as TPP or R_ZZ."""
    angle = _T_ANGLES.get(line.name) or Fraction(line.args[0])
    on_product = line.name in ON_PRODUCTS
    factors = group[0].split("*") if on_product else [line.name[-1] + qubit for qubit in group]
    product, negative = read_product(factors)
    return product, -angle if negative else angle


def elementary(line: Instruction) -> list[Instruction]:
    """A compound gate or a rotation as stim's gates, T, T_DAG, R_X, R_Y and R_Z."""
    if line.name == "U3":
        theta, phi, lam = map(Fraction, line.args)
        return _euler(theta, phi, lam, line.targets)
    gates = []
    for group in groups(line):
        if line.name == "CH":
            there, back = (_rotation("Y", sign * Fraction(1, 4), group[1:]) for sign in (-1, 1))
            gates += [*there, Instruction("CZ", group), *back]
        else:
            gates += _about_product(*product_rotation(line, group))
    return gates


def _rotation(axis: str, half_turns: Fraction, targets: tuple[str, ...]) -> list[Instruction]:
    angle = 1 - (1 - half_turns) % 2  # from -1 to 1
    inverse = "_DAG" * (angle < 0)
    if angle.denominator <= 2:
        name = axis if angle == 1 else _QUARTER_TURNS[axis] + inverse
        return [Instruction(name, targets)] if angle else []
    if axis == "Z" and abs(angle) == Fraction(1, 4):
        return [Instruction("T" + inverse, targets)]
    return [Instruction(f"R_{axis}", targets, (angle_text(angle),))]


def _about_product(product: Product, angle: Fraction) -> list[Instruction]:
    if angle.denominator == 1 or not product:
        return [Instruction(pauli, (str(qubit),)) for qubit, pauli in product if angle % 2]
    if angle.denominator == 2 and len(product) == 1:
        return _rotation(product[0][1], angle, (str(product[0][0]),))
    if angle.denominator == 2:
        target = "*".join(f"{pauli}{qubit}" for qubit, pauli in product)
        return [Instruction("SPP" if angle % 2 == _HALF else "SPP_DAG", (target,))]
    *others, last = (str(qubit) for qubit, _ in product)
    gather = [Instruction(_TO_Z[pauli], (str(q),)) for q, pauli in product if pauli != "Z"]
    gather += [Instruction("CX", (qubit, last)) for qubit in others]
    return [*gather, *_rotation("Z", angle, (last,)), *gather[::-1]]


def _euler(
    theta: Fraction, phi: Fraction, lam: Fraction, targets: tuple[str, ...]
) -> list[Instruction]:
    """R_Z(lam), R_Y(theta), R_Z(phi), with as few changes of axis as the angles allow."""
    if len(set(targets)) < len(targets):
        return [gate for target in targets for gate in _euler(theta, phi, lam, (target,))]
    if theta.denominator == 1:
        first = _rotation("Z", lam - phi if theta % 2 else lam + phi, targets)
        return first + _rotation("Y", theta, targets)
    if max(theta.denominator, phi.denominator, lam.denominator) <= 2:
        steps = [*_rotation("Z", lam, ()), *_rotation("Y", theta, ()), *_rotation("Z", phi, ())]
        return [Instruction(_clifford_name(tuple(step.name for step in steps)), targets)]
    if theta.denominator == 2:  # A quarter turn about Y is H, after or before Z.
        lam, phi = (lam + 1, phi) if theta % 2 == _HALF else (lam, phi + 1)
        middle = [Instruction("H", targets)]
    elif 2 in (phi.denominator, lam.denominator):
        lam, phi, middle = lam - _HALF, phi + _HALF, _rotation("X", theta, targets)
    else:
        middle = _rotation("Y", theta, targets)
    return [*_rotation("Z", lam, targets), *middle, *_rotation("Z", phi, targets)]


@functools.cache
def _clifford_name(word: tuple[str, ...]) -> str:
    tableau = functools.reduce(stim.Tableau.then, map(stim.Tableau.from_named_gate, word))
    gates = (gate for gate in stim.gate_data().values() if gate.is_single_qubit_gate)
    return next(gate.name for gate in gates if gate.is_unitary and gate.tableau == tableau)
