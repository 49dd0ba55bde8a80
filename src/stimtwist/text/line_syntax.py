"""Reads a single instruction: its name, tag, arguments, targets and comment."""

import difflib
import math
import re
from fractions import Fraction
from functools import lru_cache

import stim

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing
from stimtwist.text.instructions import (
    ANGLE_COUNT,
    GROUP_SIZE,
    NON_STIM_GATES,
    ON_PRODUCTS,
    UNITARY_GATES,
    Instruction,
    lookback,
    number_text,
)
from stimtwist.text.rotations import angle_text, read_product

MAX_OBSERVABLES = 100_000

PROBES = ("EXP_VAL", "PAULI_EXPECTATION")
OWN_NAMES = NON_STIM_GATES | {"DEPOLARIZE3", "PAULI_CHANNEL_3"}
_NAMES = {alias: name for name, gate in stim.gate_data().items() for alias in gate.aliases}
_NAMES |= {name: name for name in (*OWN_NAMES, *PROBES)}
_NAMES |= {"U": "U3", "RXX": "R_XX", "RYY": "R_YY", "RZZ": "R_ZZ"}  # clifft's other names
# The places in a pair where a record or a sweep bit cannot stand, because the gate would change it.
_QUANTUM_SIDE = {"CX": 1, "CY": 1, "XCZ": 0, "YCZ": 0}

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_ARGUMENT = re.compile(rf"{_NUMBER}(?:[eE][-+]?[0-9]+)?")
_ANGLE = re.compile(rf"(?=.{{1,200}}$){_NUMBER}(?:[eE][-+]?[0-9]{{1,3}})?")
_LINE = re.compile(r"([A-Za-z]\w*(?:\[[^\]]*\])?(?:\s*\([^)#]*\))?)([^#]*)(#.*)?")
_HEAD = re.compile(r"(\w+)(?:\[([^\]]*)\])?\s*(?:\((.*)\))?")
_TARGET = re.compile(r"!?[0-9]+|REC\[-[0-9]+\]|SWEEP\[[0-9]+\]|!?[XYZ][0-9]+(?:\*!?[XYZ][0-9]+)*")
_ROTATION_TAG = re.compile(r"(R_[XYZ]|R_PAULI|U3)\((.*)\)")
_TAG_ANGLE = re.compile(r"\s*(theta|phi|lambda)\s*=\s*([^\s*]+)\s*\*\s*pi\s*")
_ANGLE_NAMES = ("theta", "phi", "lambda")
_GATE_WORD = r"\s*(T|T_?DA?G|TPP(_DAG)?|SQRT_T\w*|CS(_DAG)?|CC+[XZ]|CH|R_?[XYZ]+|R_PAULI|U3)"
# Gates that usually carry another gate in their tag are held to a stricter test than the rest.
_CARRIERS = {"I", "II", "S", "S_DAG", "SPP", "SPP_DAG"}
_GATE_TAG_ON_CARRIER = re.compile(rf"(?i){_GATE_WORD}(?![\w=])|.*\btheta\s*=")
_GATE_TAG = re.compile(rf"{_GATE_WORD}\s*($|[(:,;])")


class Tokens(dict[str, str]):
    """The canonical form of each target met so far."""

    longest_lookback = 0

    def __missing__(self, text: str) -> str:
        if not _TARGET.fullmatch(text.upper()):
            hint = "Put '}' on a line of its own." if "}" in text else ""
            raise InputError(
                f"{text[:30]!r} is not a target such as 5, !5, rec[-1] or X1*Z2.", hint
            )
        token = text.lower() if text.endswith("]") else text.upper()
        token = re.sub(r"(?<![0-9])0+(?=[0-9])", "", token)
        if any(len(n) > 8 or int(n) >= 1 << 24 for n in re.findall("[0-9]+", token)):
            raise InputError(f"{text[:30]} is too large: stim counts up to {(1 << 24) - 1}.")
        if token == "rec[-0]":
            raise InputError("rec[-0] is no measurement.", "The latest one is rec[-1].")
        self.longest_lookback = max(self.longest_lookback, lookback(token))
        self[text] = token
        return token


def check_escapes(tag: str) -> None:
    if re.search(r"\\(?![nrBC])", tag):
        raise InputError(r"a backslash in a tag starts one of the escapes \n, \r, \B and \C.")


def _tagged_rotation(carrier: str, tag: str) -> Instruction | None:
    """The gate that tsim writes as I[R_Z(...)], I[U3(...)] or SPP[R_PAULI(...)]."""
    parts = _ROTATION_TAG.fullmatch(tag)
    if not parts or carrier not in (("SPP", "SPP_DAG") if parts[1] == "R_PAULI" else ("I",)):
        return None
    found = [_TAG_ANGLE.fullmatch(text) for text in parts[2].split(",")]
    angles = {angle[1]: angle[2] for angle in found if angle and _ANGLE.fullmatch(angle[2])}
    names = _ANGLE_NAMES[: ANGLE_COUNT[parts[1]]]
    if angles.keys() != set(names) or len(found) != len(names):
        return None
    args = tuple(angles[name] for name in names)
    spelling = f"{carrier}[{parts[1]}({', '.join(f'{name}={angles[name]}*pi' for name in names)})]"
    if carrier == "SPP_DAG":
        args = (angle_text(-Fraction(args[0])),)
    return Instruction(parts[1], args=args, spelling=spelling)


def _read_tag(name: str, tag: str, args: tuple[str, ...], head: str) -> Instruction:
    """The gate that a name and a tag stand for together."""
    check_escapes(tag)
    if name in ("S", "S_DAG", "SPP", "SPP_DAG") and tag.partition(":")[0] == "T" and not args:
        return Instruction(name.replace("S", "T"), tag=tag[2:], spelling=f"{name}[{tag}]")
    if not args and (rotation := _tagged_rotation(name, tag)):
        return rotation
    pattern = _GATE_TAG_ON_CARRIER if name in _CARRIERS else _GATE_TAG
    if name in UNITARY_GATES and pattern.match(tag):
        raise InputError(
            f"the tag in {head[:60]} looks like a gate that stimtwist does not read.",
            "Write T, T_DAG, CS, CCZ, R_Z(0.25), S[T] or I[R_Z(theta=0.25*pi)]; if it is a label,"
            " rename it.",
        )
    return Instruction(name, args=args, tag=tag)


@lru_cache(maxsize=1 << 12)
def _read_argument(text: str) -> str:
    number = text.strip() or "0"
    if not _ARGUMENT.fullmatch(number):
        raise InputError(f"the argument {number[:30]!r} is not a finite decimal number.")
    return number


@lru_cache(maxsize=256)
def _read_head(head: str) -> Instruction:
    """An instruction without targets, from a name with its tag and arguments."""
    parts = _HEAD.fullmatch(head)
    assert parts is not None
    word, tag, arguments = parts.groups()
    name = _NAMES.get(word.upper())
    if name is None:
        near = difflib.get_close_matches(word.upper()[:40], _NAMES)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise InputError(
            f"unknown instruction {word[:40]!r}.",
            f"{hint}stimtwist reads stim's instructions and"
            f" {listing(sorted(OWN_NAMES), limit=30)}.",
        )
    if name in PROBES:
        return Instruction(name)
    args = () if arguments is None else tuple(map(_read_argument, arguments.split(",")))
    if count := ANGLE_COUNT.get(name):
        if len(args) != count or not all(map(_ANGLE.fullmatch, args)):
            angles = "one angle" if count == 1 else "three angles"
            example = ", ".join(["0.25"] * count)
            raise InputError(f"{name} takes {angles} in half turns, as in {name}({example}).")
    elif name in NON_STIM_GATES and args:
        raise InputError(f"{name} takes no arguments.")
    if name == "PAULI_CHANNEL_3":
        chances = list(map(float, args))
        if len(args) != 63 or min(chances) < 0 or max(chances) > 1 or math.fsum(chances) > 1 + 1e-9:
            raise InputError("PAULI_CHANNEL_3 takes 63 probabilities that add up to at most 1.")
    if name == "DEPOLARIZE3" and not (len(args) == 1 and 0 <= float(args[0]) <= 1):
        raise InputError("DEPOLARIZE3 takes one probability, from 0 to 1.")
    if name == "OBSERVABLE_INCLUDE" and len(args) == 1:
        if float(args[0]) >= MAX_OBSERVABLES:
            raise InputError(f"number the observables from 0, and below {MAX_OBSERVABLES:,}.")
        args = (number_text(float(args[0]) + 0.0),)  # So that int() reads "1.0" too.
    return _read_tag(name, tag, args, head) if tag else Instruction(name, args=args)


def _check_own_targets(name: str, targets: tuple[str, ...]) -> None:
    size = GROUP_SIZE[name]
    if name in ON_PRODUCTS:
        for target in targets:
            if target.lstrip("!")[0] not in "XYZ":
                raise InputError(f"{name} takes Pauli products as targets, such as X0*Z1.")
            read_product(target.split("*"))
    elif not all(map(str.isdigit, targets)):
        raise InputError(f"{name} takes only qubit numbers as targets.")
    if len(targets) % size:
        raise InputError(f"{name} takes its qubits in groups of {size}.")
    if size > 1 and any(
        len(set(targets[i : i + size])) < size for i in range(0, len(targets), size)
    ):
        raise InputError(f"{name} needs {size} different qubits.")


def comment_words(text: str) -> str:
    """The words of a comment, given with its hash; a bare hash stays apart from a blank line."""
    return text and (text[1:].removeprefix(" ") or " ")


def read_instruction(text: str, number: int, tokens: Tokens) -> Instruction:
    """The instruction on a line. Of stim's own, stim still has to judge targets and arguments."""
    parts = _LINE.fullmatch(text)
    if parts is None:
        raise InputError("a line must start with the name of an instruction, or with '#'.")
    head, rest, comment = parts.groups("")
    name, _, args, tag, _, _, spelling = _read_head(head)
    if name in PROBES:
        return Instruction(name)
    if "*" in rest:
        rest = "*".join(factor.strip() for factor in rest.split("*"))
    targets = tuple(map(tokens.__getitem__, rest.split()))
    if name in OWN_NAMES:
        _check_own_targets(name, targets)
    if "[" in rest and name in _QUANTUM_SIDE:
        if any(target.endswith("]") for target in targets[_QUANTUM_SIDE[name] :: 2]):
            raise InputError(f"a record or a sweep bit can only be the control of {name}.")
    return Instruction(name, targets, args, tag, number, comment_words(comment), spelling)
