"""Whole circuits as other tools need them: in a dialect, or with only their Clifford part."""

from fractions import Fraction

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import COMPOUND_GATES, NON_STIM_GATES, ROTATIONS, Instruction
from stimtwist.text.rotations import elementary
from stimtwist.text.spellings import EIGHTHS, PHASE_GATES, check_dialect, respelled, standing_for
from stimtwist.text.wide_noise import WIDE_NOISE


def in_dialect(circuit: Circuit, dialect: str) -> Circuit:
    """The same circuit for clifft and tsim ("text"), or as valid stim for tsim ("tagged")."""
    check_dialect(dialect)
    return circuit.converted(lambda instruction: respelled(instruction, dialect))


def without_compounds(circuit: Circuit) -> Circuit:
    """The same circuit, with Clifford gates and rotations about Z for TPP, U3 and the like.

    A tagged R_Z stays whole, since it may be a power of T that stimtwist has inserted.
    """

    def simpler(line: Instruction) -> list[Instruction]:
        is_turn = line.name in ROTATIONS and not (line.name == "R_Z" and line.spelling)
        if is_turn or line.name in COMPOUND_GATES:
            return standing_for(line, elementary(line))
        return [line]

    return circuit.converted(simpler)


def _plain(instruction: Instruction) -> list[Instruction]:
    return respelled(instruction, "text") if instruction.name in WIDE_NOISE else [instruction]


def backbone(circuit: Circuit) -> Circuit:
    """The circuit without the gates that stim lacks, however they are spelt."""
    return without_compounds(circuit).converted(
        lambda line: standing_for(line, []) if line.name in NON_STIM_GATES else _plain(line)
    )


def s_stand_in(circuit: Circuit) -> Circuit:
    """The Clifford circuit with S for every T, and S_DAG for every T_DAG."""

    def stand_in(line: Instruction) -> list[Instruction]:
        if line.name not in NON_STIM_GATES:
            return _plain(line)
        if line.name in ("T", "T_DAG", "R_Z"):
            turns = Fraction(line.args[0]) / 2 if line.args else PHASE_GATES[line.name]
            if (turns * 8).denominator == 1:
                names = [name.replace("T", "S") for name in EIGHTHS[int(turns * 8) % 8]]
                return standing_for(line, [Instruction(name, line.targets) for name in names])
        raise circuit.error(
            line, f"this {line.name} has no Clifford stand-in.", "Only T and T_DAG have one."
        )

    return without_compounds(circuit).converted(stand_in)
