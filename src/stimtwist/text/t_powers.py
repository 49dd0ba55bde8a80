"""Powers of T written out, so that a backbone or a stand-in treats each as one gate.

The text dialect spells T^3 as S and T. Removing only its T would leave an S that breaks detectors.
"""

from fractions import Fraction

from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import without_compounds
from stimtwist.text.instructions import Body, Instruction, Repeat, is_noise

ROOTS = {"S": "T", "S_DAG": "T_DAG"}


def _spelt_out(line: Instruction, following: Instruction) -> list[Instruction]:
    if line.name == "R_Z" and (power := 4 * Fraction(line.args[0])).denominator == 1:
        signed = (int(power) + 4) % 8 - 4
        gate = Instruction("T" if signed > 0 else "T_DAG", line.targets, line=line.line)
        return [gate] * abs(signed)
    if ROOTS.get(line.name) != following.name:
        return [line]
    continued = set(following.targets)
    roots = tuple(qubit for qubit in line.targets if qubit in continued)
    others = tuple(qubit for qubit in line.targets if qubit not in continued)
    gate = Instruction(following.name, roots, line=line.line)
    return [each for each in (line._replace(targets=others), gate, gate) if each.targets]


def _spelt_out_block(body: Body) -> Body:
    backwards: list[Instruction | Repeat] = []
    following = nothing = Instruction("")
    for item in reversed(body):
        if isinstance(item, Repeat):
            backwards.append(item._replace(body=_spelt_out_block(item.body)))
            following = nothing
            continue
        spelt = _spelt_out(item, following)
        backwards += reversed(spelt)
        if item.name and not is_noise(item.name):
            following = spelt[0] if item.name == "R_Z" and spelt else item
    return backwards[::-1]


def with_t_powers_spelt_out(circuit: Circuit) -> Circuit:
    """The same circuit, with T gates for each R_Z of whole eighths and each S just before a T."""
    body = _spelt_out_block(without_compounds(circuit).body)
    return Circuit(body, circuit.source, circuit.notices)
