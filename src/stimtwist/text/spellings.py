"""How each dialect writes the gates, noise and marks that stim has no name for."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from stimtwist.support.errors import InputError
from stimtwist.text.instructions import (
    ANGLE_COUNT,
    COMPOUND_GATES,
    COPY_CHECK,
    COPY_CHECK_TAG,
    IDEAL_TAGS,
    PAIR_ROTATIONS,
    POSTSELECT_COMMENT,
    POSTSELECT_TAG,
    ROTATIONS,
    Instruction,
    checked_copy,
    groups,
    ideal_mark,
    is_postselected,
)
from stimtwist.text.rotations import angle_text, elementary, product_rotation
from stimtwist.text.wide_noise import AS_ERRORS, WIDE_NOISE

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
    return [_rotation("R_Z", angle_text(half_turns), targets, dialect)]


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


def standing_for(original: Instruction, lines: Sequence[Instruction]) -> list[Instruction]:
    """These lines with the line number, comment and tag of the one that they replace."""
    result = [
        # No simulator reads a tag on a rotation.
        line._replace(line=original.line, tag="" if line.name in ANGLE_COUNT else original.tag)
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


def _compound(line: Instruction, dialect: str) -> list[Instruction]:
    """clifft and tsim agree on one plain product a line. tsim has no CH."""
    if dialect == "tagged" or line.name == "CH":
        return [each for gate in elementary(line) for each in respelled(gate, dialect)]
    if line.name == "U3":
        return [Instruction("U3", line.targets, line.args)]
    lines = []
    for group in groups(line):
        product, angle = product_rotation(line, group)
        target = "*".join(f"{pauli}{qubit}" for qubit, pauli in product)
        if line.name in PAIR_ROTATIONS:
            lines.append(Instruction(line.name, group, line.args))
        elif product and line.name == "R_PAULI":
            lines.append(Instruction("R_PAULI", (target,), (angle_text(angle),)))
        elif product:
            lines.append(Instruction("TPP" if angle > 0 else "TPP_DAG", (target,)))
    return lines


def respelled(instruction: Instruction, dialect: str) -> list[Instruction]:
    """The same operation in the given dialect."""
    name, targets = instruction.name, instruction.targets
    if instruction.spelling and dialect == "tagged":
        return [instruction]
    if dialect == "tagged" and instruction.tag and name in ("T", "T_DAG", "TPP", "TPP_DAG"):
        # Only this spelling has room for the user's note.
        return [instruction._replace(spelling=f"S{name[1:]}[T:{instruction.tag}]")]
    lines: list[Instruction] = []
    if name in COMPOUND_GATES:
        lines = _compound(instruction, dialect)
    elif name in ROTATIONS:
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
    elif name in WIDE_NOISE:
        return [instruction._replace(spelling=AS_ERRORS)]
    elif is_postselected(instruction):
        return [_postselected(instruction, dialect)]
    elif name == "DETECTOR" and (qubit := checked_copy(instruction)) is not None:
        if dialect == "tagged":
            return [instruction._replace(tag=f"{COPY_CHECK_TAG}:{qubit}", comment="")]
        return [instruction._replace(tag="", comment=f"{COPY_CHECK} {qubit}")]
    elif mark := ideal_mark(instruction):
        if dialect == "tagged":
            return [Instruction("I", tag=IDEAL_TAGS[mark], line=instruction.line)]
        return [Instruction("", comment=mark, line=instruction.line)]
    else:
        return [instruction]
    return standing_for(instruction, lines)
