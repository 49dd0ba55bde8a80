"""The instructions for one term of a phase polynomial."""

from collections.abc import Sequence
from fractions import Fraction

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing
from stimtwist.text.instructions import Instruction
from stimtwist.text.spellings import check_dialect, controlled_phase

MAX_QUBITS = 10  # The ladder doubles in length with every qubit.


def phase_instructions(turns: Fraction, qubits: Sequence[int], dialect: str) -> list[Instruction]:
    """Gates that give the phase `turns` when all the qubits are 1.

    The text dialect is plain stim whenever the gate is Clifford. The tagged dialect has only CX
    and I[R_Z(...)], so that stim sees the identity. A phase that is not dyadic is written to
    double precision.
    """
    check_dialect(dialect)
    if turns.denominator.bit_count() != 1:
        # Rounding about 0 keeps a phase and its inverse exact opposites.
        turns = Fraction(float(turns - round(turns)))
    if len(qubits) > MAX_QUBITS or len(set(qubits)) < len(qubits):
        raise InputError(
            f"A phase gate acts on at most {MAX_QUBITS} qubits, all different, "
            f"but this one acts on {listing(qubits, limit=12)}."
        )
    return controlled_phase(turns, tuple(map(str, qubits)), dialect)
