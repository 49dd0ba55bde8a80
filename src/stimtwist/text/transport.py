"""Circuits on their way to sinter's workers, which get them as text that stim has rounded."""

import sys
from collections.abc import Iterable
from functools import lru_cache

import stim

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import (
    Instruction,
    as_errors,
    groups,
    has_probabilities,
    number_text,
)
from stimtwist.text.spellings import respelled
from stimtwist.text.wide_noise import WIDE_NOISE, chained

_MARK = "exact="


def _as_stim_prints(numbers: tuple[str, ...]) -> list[float]:
    return [float(f"{float(number):.6g}") for number in numbers]


def _with_digits_in_tag(line: Instruction) -> Instruction:
    if not has_probabilities(line) or _as_stim_prints(line.args) == list(map(float, line.args)):
        return line
    digits = ",".join(number_text(float(arg)) for arg in line.args)
    return line._replace(tag=f"{_MARK}{digits};{line.tag}")


def _with_digits_from_tag(line: Instruction) -> list[Instruction]:
    if not line.tag.startswith(_MARK):
        return [line]
    digits, _, tag = line.tag.removeprefix(_MARK).partition(";")
    args = tuple(digits.split(","))
    try:
        is_current = _as_stim_prints(args) == _as_stim_prints(line.args)
    except ValueError:
        is_current = False
    # Whoever changed the probabilities after packing meant the new ones.
    return [line._replace(args=args, tag=tag) if is_current else line]


@lru_cache(maxsize=64)
def _chain_template(name: str, args: tuple[str, ...], tag: str) -> str:
    """The text of one wide channel, with {0}, {1} and so on for its qubits."""
    channel = Instruction(name, tuple(f"{{{k}}}" for k in range(WIDE_NOISE[name])), args, tag)
    lines = map(_with_digits_in_tag, as_errors(channel, chained(name, args)))
    braced = (line._replace(tag=line.tag.replace("{", "{{").replace("}", "}}")) for line in lines)
    return "\n".join(map(str, braced))


def _as_stim(line: Instruction) -> Iterable[Instruction]:
    """This text identifies a task in stored studies, so it must not change with the dialects."""
    if line.name in WIDE_NOISE:
        template = _chain_template(line.name, line.args, line.tag)
        return [Instruction("E", spelling=template.format(*group)) for group in groups(line)]
    is_noted_t = line.name in ("T", "T_DAG") and not line.spelling
    tagged = respelled(line._replace(tag="") if is_noted_t else line, "tagged")
    return map(_with_digits_in_tag, tagged)


def packed(circuit: Circuit) -> stim.Circuit:
    """The circuit as valid stim, with tags for its gates and for digits beyond the sixth."""
    return stim.Circuit(str(circuit.converted(_as_stim)))


def unpacked(circuit: stim.Circuit) -> Circuit:
    """The circuit that was packed, or any other circuit in the tagged dialect."""
    return Circuit.from_stim(circuit, sys.maxsize).converted(_with_digits_from_tag)
