"""Reads circuit text: all that stim reads, and the non-Clifford gates of clifft and tsim."""

import difflib
import re
from typing import NamedTuple

import stim

from stimtwist.circuit.instructions import (
    GROUP_SIZE,
    NON_STIM_GATES,
    ROTATIONS,
    UNITARY_GATES,
    Instruction,
    Repeat,
    line_error,
    lookback,
    measurement_count,
    number_text,
)
from stimtwist.support.errors import InputError, listing

MAX_OPERATIONS = 10_000_000
MAX_NESTING = 100
MAX_OBSERVABLES = 100_000

_PROBES = ("EXP_VAL", "PAULI_EXPECTATION")
_OWN_NAMES = NON_STIM_GATES | {"DEPOLARIZE3"}
_NAMES = {alias: name for name, gate in stim.gate_data().items() for alias in gate.aliases}
_NAMES |= {name: name for name in (*_OWN_NAMES, *_PROBES)}
# The places in a pair where a record or a sweep bit cannot stand, because the gate would change it.
_QUANTUM_SIDE = {"CX": 1, "CY": 1, "XCZ": 0, "YCZ": 0}

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_ARGUMENT = re.compile(rf"{_NUMBER}(?:[eE][-+]?[0-9]+)?")
_ANGLE = re.compile(rf"(?=.{{1,200}}$){_NUMBER}(?:[eE][-+]?[0-9]{{1,3}})?")
_LINE = re.compile(r"([A-Za-z]\w*(?:\[[^\]]*\])?(?:\s*\([^)#]*\))?)([^#]*)(#.*)?")
_HEAD = re.compile(r"(\w+)(?:\[([^\]]*)\])?\s*(?:\((.*)\))?")
_REPEAT = re.compile(r"(?i)REPEAT(?:\[([^\]]*)\])?(?:\([^)]*\))?\s+0*([0-9]{1,30})\s*\{\s*")
_TARGET = re.compile(r"!?[0-9]+|REC\[-[0-9]+\]|SWEEP\[[0-9]+\]|!?[XYZ][0-9]+(?:\*!?[XYZ][0-9]+)*")
_ROTATION_TAG = re.compile(r"(R_[XYZ])\(\s*theta\s*=\s*([^\s*]+)\s*\*\s*pi\s*\)")
_GATE_WORD = r"\s*(T|T_?DA?G|TPP(_DAG)?|SQRT_T\w*|CS(_DAG)?|CC+[XZ]|CH|R_?[XYZ]+|R_PAULI|U3)"
# Gates that usually carry another gate in their tag are held to a stricter test than the rest.
_CARRIERS = {"I", "II", "S", "S_DAG", "SPP", "SPP_DAG"}
_GATE_TAG_ON_CARRIER = re.compile(rf"(?i){_GATE_WORD}(?![\w=])|.*\btheta\s*=")
_GATE_TAG = re.compile(rf"{_GATE_WORD}\s*($|[(:,;])")
_OTHER_FORMATS = {
    "a detector error model (.dem)": re.compile(
        r"(?i)error(\[.*\])?\(|detector\b[^#]*\sD[0-9]|logical_observable\b|shift_detectors\b"
    ),
    "OpenQASM": re.compile(r"(?i)OPENQASM\b|[qc]reg\s|include\s+\""),
    "JSON": re.compile(r"\{\s*(\"|\}|$)|\["),
}


class _LineError(Exception):
    """What is wrong with the line being read."""


class _Tokens(dict[str, str]):
    """The canonical form of each target met so far."""

    longest_lookback = 0

    def __missing__(self, text: str) -> str:
        if not _TARGET.fullmatch(text.upper()):
            hint = " Put '}' on a line of its own." if "}" in text else ""
            raise _LineError(
                f"{text[:30]!r} is not a target such as 5, !5, rec[-1] or X1*Z2.{hint}"
            )
        token = text.lower() if text.endswith("]") else text.upper()
        token = re.sub(r"(?<![0-9])0+(?=[0-9])", "", token)
        if any(len(n) > 8 or int(n) >= 1 << 24 for n in re.findall("[0-9]+", token)):
            raise _LineError(f"{text[:30]} is too large: stim counts up to {(1 << 24) - 1}.")
        if token == "rec[-0]":
            raise _LineError("rec[-0] is no measurement. The latest one is rec[-1].")
        self.longest_lookback = max(self.longest_lookback, lookback(token))
        self[text] = token
        return token


def _read_tag(name: str, tag: str, args: tuple[str, ...], head: str) -> Instruction:
    """The gate that a name and a tag stand for together."""
    if name in ("S", "S_DAG") and tag.partition(":")[0] == "T" and not args:
        return Instruction(name.replace("S", "T"), tag=tag[2:], spelling=f"{name}[{tag}]")
    rotation = _ROTATION_TAG.fullmatch(tag)
    if name == "I" and rotation and _ANGLE.fullmatch(rotation[2]) and not args:
        spelling = f"I[{rotation[1]}(theta={rotation[2]}*pi)]"
        return Instruction(rotation[1], args=(rotation[2],), spelling=spelling)
    pattern = _GATE_TAG_ON_CARRIER if name in _CARRIERS else _GATE_TAG
    if name in UNITARY_GATES and pattern.match(tag):
        raise _LineError(
            f"the tag in {head[:60]} looks like a gate that stimtwist does not read. Write T, "
            "T_DAG, CS, CCZ, R_Z(0.25), S[T] or I[R_Z(theta=0.25*pi)]; if it is a label, rename it."
        )
    return Instruction(name, args=args, tag=tag)


def _read_head(head: str) -> Instruction:
    """An instruction without targets, from a name with its tag and arguments."""
    parts = _HEAD.fullmatch(head)
    assert parts is not None
    word, tag, arguments = parts.groups()
    name = _NAMES.get(word.upper())
    if name is None:
        near = difflib.get_close_matches(word.upper()[:40], _NAMES)
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise _LineError(
            f"unknown instruction {word[:40]!r}.{hint} stimtwist reads stim's instructions and "
            f"{listing(sorted(_OWN_NAMES), limit=20)}."
        )
    if name in _PROBES:
        return Instruction(name)
    args = () if arguments is None else tuple(a.strip() or "0" for a in arguments.split(","))
    for arg in args:
        if not _ARGUMENT.fullmatch(arg):
            raise _LineError(f"the argument {arg[:30]!r} is not a finite decimal number.")
    if name in ROTATIONS and not (len(args) == 1 and _ANGLE.fullmatch(args[0])):
        raise _LineError(f"{name} takes one angle in half turns, as in {name}(0.25).")
    if name in NON_STIM_GATES - ROTATIONS and args:
        raise _LineError(f"{name} takes no arguments.")
    if name == "DEPOLARIZE3" and not (len(args) == 1 and 0 <= float(args[0]) <= 1):
        raise _LineError("DEPOLARIZE3 takes one probability, from 0 to 1.")
    if name == "OBSERVABLE_INCLUDE" and len(args) == 1:
        if float(args[0]) >= MAX_OBSERVABLES:
            raise _LineError(f"number the observables from 0, and below {MAX_OBSERVABLES:,}.")
        args = (number_text(float(args[0]) + 0.0),)  # So that int() reads "1.0" too.
    return _read_tag(name, tag, args, head) if tag else Instruction(name, args=args)


def _check_own_targets(name: str, targets: tuple[str, ...]) -> None:
    size = GROUP_SIZE[name]
    if not all(map(str.isdigit, targets)):
        raise _LineError(f"{name} takes only qubit numbers as targets.")
    if len(targets) % size:
        raise _LineError(f"{name} takes its qubits in groups of {size}.")
    if size > 1 and any(
        len(set(targets[i : i + size])) < size for i in range(0, len(targets), size)
    ):
        raise _LineError(f"{name} needs {size} different qubits.")


def _comment(text: str) -> str:
    """The words of a comment, given with its hash; a bare hash stays apart from a blank line."""
    return text and (text[1:].removeprefix(" ") or " ")


class _OpenBlock(NamedTuple):
    """A REPEAT that awaits its closing brace, and the reader's state in front of it."""

    repeat: Repeat
    outer: list[Instruction | Repeat]
    operations: int
    measurements: int


class _Reader:
    def __init__(self, text: str, source: str, max_operations: int) -> None:
        self.lines = (
            text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        )
        self.source = source
        self.max_operations = max_operations
        self.body: list[Instruction | Repeat] = []
        self.blocks: list[_OpenBlock] = []
        self.operations = 0
        self.measurements = 0
        self.tokens = _Tokens()
        self.heads: dict[str, Instruction] = {}
        self.known: dict[str, tuple[Instruction, int, int]] = {}
        self.for_stim: dict[int, str] = {}
        self.probe_lines: list[int] = []

    def error(self, number: int, message: str) -> InputError:
        return line_error(self.source, number, self.lines[number - 1], message)

    def read(self) -> None:
        while self.lines and not self.lines[-1].strip():
            self.lines.pop()
        for number, text in enumerate(self.lines, 1):
            try:
                self.read_line(text.strip(), number)
            except _LineError as problem:
                self.ask_stim()  # An earlier line may be at fault.
                raise self.error(number, _other_format(text) or str(problem)) from None
        self.ask_stim()
        if self.blocks:
            raise self.error(self.blocks[-1].repeat.line, "this REPEAT has no closing '}'.")
        if not self.known:
            raise InputError(f"{self.source} is empty: it holds no instructions. Give a circuit.")

    def read_line(self, text: str, number: int) -> None:
        if text not in self.known:
            while text[:1] == "}" or text[:6].upper() == "REPEAT":
                text = self.close_block(text) if text[0] == "}" else self.open_block(text, number)
                if not text:
                    return
            if text[:1] in ("", "#"):
                self.add_comment(_comment(text), number)
                return
        if text not in self.known:
            instruction = self.parse(text, number)
            if instruction.name in _PROBES:
                self.probe_lines.append(number)
                self.add_comment(text, number)
                return
            size = len(instruction.targets) // GROUP_SIZE.get(instruction.name, 1) + text.count("*")
            self.known[text] = instruction, size or 1, measurement_count(instruction)
        else:
            name, targets, args, tag, _, comment, spelling = self.known[text][0]
            instruction = Instruction(name, targets, args, tag, number, comment, spelling)
        _, operations, measurements = self.known[text]
        if self.tokens.longest_lookback > self.measurements:
            raise _LineError(
                f"rec[-{self.tokens.longest_lookback}] reaches before the start of the circuit: "
                f"the number of measurements before this line is {self.measurements}."
            )
        self.body.append(instruction)
        self.measurements += measurements
        self.operations += operations
        if self.operations > self.max_operations:
            raise _LineError(self.too_large())

    def add_comment(self, comment: str, number: int) -> None:
        self.body.append(Instruction("", line=number, comment=comment))
        self.operations += bool(self.blocks)  # Unrolling repeats comments too.

    def parse(self, text: str, number: int) -> Instruction:
        parts = _LINE.fullmatch(text)
        if parts is None:
            raise _LineError("a line must start with the name of an instruction, or with '#'.")
        head, rest, comment = parts.groups("")
        if head not in self.heads:
            self.heads[head] = _read_head(head)
        name, _, args, tag, _, _, spelling = self.heads[head]
        if name in _PROBES:
            return self.heads[head]
        if "*" in rest:
            rest = "*".join(factor.strip() for factor in rest.split("*"))
        targets = tuple(map(self.tokens.__getitem__, rest.split()))
        if name in _OWN_NAMES:
            _check_own_targets(name, targets)
        else:
            arguments = f"({','.join(args)})" if args else ""
            self.for_stim[number] = f"{name}{arguments} {' '.join(targets)}"
        if "\\" in tag:
            self.for_stim[number] = f"TICK[{tag}]\n{self.for_stim.get(number, '')}"
        if "[" in rest and name in _QUANTUM_SIDE:
            if any(target.endswith("]") for target in targets[_QUANTUM_SIDE[name] :: 2]):
                raise _LineError(f"a record or a sweep bit can only be the control of {name}.")
        return Instruction(name, targets, args, tag, number, _comment(comment), spelling)

    def open_block(self, text: str, number: int) -> str:
        """Starts a REPEAT block, and gives the rest of the line."""
        parts = _REPEAT.match(text)
        if parts is None or not int(parts[2]):
            raise _LineError("a block starts as 'REPEAT 5 {', with a whole number from 1 upwards.")
        if len(self.blocks) >= MAX_NESTING:
            raise _LineError(_TOO_DEEP)
        rest = text[parts.end() :]
        comment, rest = (_comment(rest), "") if rest.startswith("#") else ("", rest)
        repeat = Repeat(int(parts[2]), (), parts[1] or "", number, comment)
        self.blocks.append(_OpenBlock(repeat, self.body, self.operations, self.measurements))
        self.body = []
        return rest

    def close_block(self, text: str) -> str:
        """Ends a REPEAT block, and gives the rest of the line."""
        if not self.blocks:
            raise _LineError("this '}' closes no REPEAT block.")
        repeat, outer, operations, measurements = self.blocks.pop()
        self.operations = operations + repeat.count * max(1, self.operations - operations)
        self.measurements = measurements + repeat.count * (self.measurements - measurements)
        if self.operations > self.max_operations:
            raise self.error(repeat.line, self.too_large())
        outer.append(repeat._replace(body=tuple(self.body)))
        self.body = outer
        return text[1:].lstrip()

    def too_large(self) -> str:
        return (
            f"the circuit has more than {self.max_operations:,} operations after unrolling. "
            "Use fewer rounds, or raise the limit with --max-operations."
        )

    def ask_stim(self) -> None:
        """Has stim judge targets and arguments: all at once, then line by line to find a fault."""
        if _stim_objection("\n".join(self.for_stim.values())):
            for number, text in self.for_stim.items():
                if objection := _stim_objection(text):
                    raise self.error(number, objection) from None


_TOO_DEEP = f"REPEAT blocks nest more than {MAX_NESTING} deep. Merge some of them."


def _stim_objection(text: str) -> str:
    try:
        stim.Circuit(text)
    except (ValueError, IndexError) as error:
        return " ".join(str(error).split())[:300]
    return ""


def _other_format(text: str) -> str:
    for kind, pattern in _OTHER_FORMATS.items():
        if pattern.match(text.strip()[:200]):
            return f"this looks like {kind}, not a circuit. Give a circuit in stim's format."
    return ""


def read_circuit(
    text: str, source: str, max_operations: int
) -> tuple[list[Instruction | Repeat], list[str]]:
    """The lines and blocks of a circuit, and notices about what was passed over."""
    if re.search(r"(?m)^OPENQASM\b", text[:5000]):  # Its own comments may come first.
        raise InputError(f"{source}: {_other_format('OPENQASM')}")
    reader = _Reader(text, source, max_operations)
    reader.read()
    if not reader.probe_lines:
        return reader.body, []
    place = f"line{'s' * (len(reader.probe_lines) > 1)} {listing(reader.probe_lines)}"
    notice = f"{source}, {place}: passed over {' or '.join(_PROBES)}, which only reads the state."
    return reader.body, [notice]


def exact_lines(circuit: stim.Circuit, depth: int = 0) -> list[str]:
    """The lines of str(circuit), but with arguments that stim has not rounded to six digits."""
    if depth > MAX_NESTING:
        raise InputError(f"circuit: {_TOO_DEEP}")
    lines = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            tag = str(stim.CircuitInstruction("TICK", tag=item.tag)).removeprefix("TICK")
            inner = exact_lines(item.body_copy(), depth + 1) or [""]
            lines += [f"REPEAT{tag} {item.repeat_count} {{", *inner, "}"]
            continue
        text = str(item)
        if args := item.gate_args_copy():
            start = text.rindex("(")
            text = f"{text[:start]}({','.join(map(number_text, args))}{text[text.rindex(')') :]}"
        lines.append(text)
    return lines
