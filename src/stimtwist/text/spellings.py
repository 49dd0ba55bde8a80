"""How each dialect writes the gates, noise and marks that stim has no name for."""

import itertools
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from stimtwist.support.errors import InputError
from stimtwist.text.instructions import (
    IDEAL_TAGS,
    POSTSELECT_COMMENT,
    POSTSELECT_TAG,
    ROTATIONS,
    Instruction,
    groups,
    ideal_mark,
    is_postselected,
    number_text,
)

DIALECTS = ("text", "tagged")

# The phase, in turns, that a gate gives when all its qubits are 1.
PHASE_GATES = {
    "T": Fraction(1, 8),
    "T_DAG": Fraction(7, 8),
    "CS": Fraction(1, 4),
    "CS_DAG": Fraction(3, 4),
    "CCZ": Fraction(1, 2),
}

# The gates that make a phase of 0/8, 1/8, ... 7/8 of a turn on one qubit.
EIGHTHS = ((), ("T",), ("S",), ("S", "T"), ("Z",), ("S_DAG", "T_DAG"), ("S_DAG",), ("T_DAG",))


def check_dialect(dialect: str) -> None:
    """Refuses an unknown dialect."""
    if dialect not in DIALECTS:
        raise InputError(f"Unknown dialect {dialect!r}.", "Choose 'text' or 'tagged'.")


def _rotation(name: str, half_turns: str, targets: tuple[str, ...], dialect: str) -> Instruction:
    angle = format(Decimal(half_turns), "f")
    spelling = f"I[{name}(theta={angle}*pi)]" if dialect == "tagged" else ""
    return Instruction(name, targets, (angle,), spelling=spelling)


def _single_phase(turns: Fraction, targets: tuple[str, ...], dialect: str) -> list[Instruction]:
    turns %= 1
    if dialect == "text" and turns.denominator <= 8:
        return [Instruction(name, targets) for name in EIGHTHS[int(turns * 8)]]
    half_turns = 2 * (turns if turns <= Fraction(1, 2) else turns - 1)
    digits = half_turns.denominator.bit_length() - 1
    return [_rotation("R_Z", f"{half_turns.numerator * 5**digits}e-{digits}", targets, dialect)]


def controlled_phase(turns: Fraction, qubits: tuple[str, ...], dialect: str) -> list[Instruction]:
    """Gates for a dyadic phase that applies when all the qubits are 1."""
    turns %= 1
    if not turns or not qubits:
        return []
    if dialect == "text" and turns == Fraction(1, 2) and len(qubits) in (2, 3):
        return [Instruction("CZ" if len(qubits) == 2 else "CCZ", qubits)]
    # A product of n bits is the alternating sum of all their parities, over 2^(n-1). Each qubit in
    # turn gathers its parities with the qubits before it, in Gray code order: one CX for each.
    share = turns / 2 ** (len(qubits) - 1)
    result = _single_phase(share, qubits, dialect)
    for top in range(1, len(qubits)):
        for step in range(1, 2**top):
            changed = (step & -step).bit_length() - 1
            result.append(Instruction("CX", (qubits[changed], qubits[top])))
            result += _single_phase(-share if step % 2 else share, (qubits[top],), dialect)
        result.append(Instruction("CX", (qubits[top - 1], qubits[top])))
    return result


def error_chain(errors: Sequence[tuple[float, tuple[str, ...]]]) -> list[Instruction]:
    """Pauli errors that exclude each other, from their unconditional probabilities."""
    chain: list[Instruction] = []
    remaining = 1.0
    for probability, paulis in errors:
        name = "ELSE_CORRELATED_ERROR" if chain else "E"
        conditional = probability / remaining if probability < remaining else 1.0
        chain.append(Instruction(name, paulis, (number_text(conditional),)))
        remaining -= probability
    return chain


def depolarizing_chain(probability: float, qubits: Sequence[object]) -> list[Instruction]:
    """With this probability, one of the Pauli errors on these qubits, all equally likely."""
    words = list(itertools.product("IXYZ", repeat=len(qubits)))[1:]
    errors = [tuple(f"{p}{q}" for p, q in zip(w, qubits, strict=True) if p != "I") for w in words]
    return error_chain([(probability / len(errors), paulis) for paulis in errors])


def standing_for(original: Instruction, lines: Sequence[Instruction]) -> list[Instruction]:
    """These lines with the line number, comment and tag of the one that they replace."""
    result = [
        # No simulator reads a tag on a rotation.
        line._replace(line=original.line, tag="" if line.name in ROTATIONS else original.tag)
        for line in lines
    ]
    if original.comment:
        result = result or [Instruction("", line=original.line)]
        result[0] = result[0]._replace(comment=original.comment)
    return result


def _postselected(detector: Instruction, dialect: str) -> Instruction:
    tag, comment = detector.tag, detector.comment
    if tag.partition(":")[0] == POSTSELECT_TAG:
        tag = tag.partition(":")[2]
    if comment.partition(";")[0].strip() == POSTSELECT_COMMENT:
        comment = comment.partition(";")[2].strip()
    if dialect == "tagged":
        tag = f"{POSTSELECT_TAG}:{tag}" if tag else POSTSELECT_TAG
    else:
        comment = f"{POSTSELECT_COMMENT}; {comment}" if comment else POSTSELECT_COMMENT
    return detector._replace(tag=tag, comment=comment)


def respelled(instruction: Instruction, dialect: str) -> list[Instruction]:
    """The same operation in the given dialect."""
    name, targets = instruction.name, instruction.targets
    if instruction.spelling and dialect == "tagged":
        return [instruction]
    lines: list[Instruction] = []
    if name in ROTATIONS:
        turns = Fraction(instruction.args[0]) / 2
        if instruction.spelling and name == "R_Z" and turns % 1 and turns.denominator <= 8:
            lines = _single_phase(turns, targets, dialect)
        else:
            lines = [_rotation(name, instruction.args[0], targets, dialect)]
    elif name in ("T", "T_DAG"):
        lines = _single_phase(PHASE_GATES[name], targets, dialect)
    elif name == "CCZ" and dialect == "text":
        return [instruction]
    elif name in PHASE_GATES:
        for group in groups(instruction):
            lines += controlled_phase(PHASE_GATES[name], group, dialect)
    elif name == "CCX":
        for group in groups(instruction):
            hadamard = Instruction("H", group[2:])
            lines += [hadamard, *controlled_phase(PHASE_GATES["CCZ"], group, dialect), hadamard]
    elif name == "DEPOLARIZE3":
        for group in groups(instruction):
            lines += depolarizing_chain(float(instruction.args[0]), group)
    elif is_postselected(instruction):
        return [_postselected(instruction, dialect)]
    elif mark := ideal_mark(instruction):
        if dialect == "tagged":
            return [Instruction("I", tag=IDEAL_TAGS[mark], line=instruction.line)]
        return [Instruction("", comment=mark, line=instruction.line)]
    else:
        return [instruction]
    return standing_for(instruction, lines)
