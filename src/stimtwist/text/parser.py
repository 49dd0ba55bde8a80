"""Parses circuit text: all that stim reads, and the non-Clifford gates of clifft and tsim."""

import re
from typing import NamedTuple

import stim

from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import listing, option
from stimtwist.text.instructions import (
    GROUP_SIZE,
    Instruction,
    Repeat,
    line_error,
    measurement_count,
    number_text,
)
from stimtwist.text.line_syntax import (
    OWN_NAMES,
    PROBES,
    Tokens,
    check_escapes,
    comment_words,
    read_instruction,
)
from stimtwist.text.wide_noise import AS_ERRORS, depolarizing_strength

MAX_OPERATIONS = 10_000_000
MAX_NESTING = 100

_TOO_DEEP = (f"REPEAT blocks nest more than {MAX_NESTING} deep.", "Merge some of them.")
_REPEAT = re.compile(r"(?i)REPEAT(?:\[([^\]]*)\])?(?:\([^)]*\))?\s+0*([0-9]{1,30})\s*\{\s*")
# Most distinct lines of a flattened circuit look like this, and need no further checks.
_COORDINATE = r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?"
_PLAIN_DETECTOR = re.compile(
    rf"DETECTOR\(({_COORDINATE}(?:, {_COORDINATE}){{0,15}})\)((?: rec\[-[0-9]+\])+)"
)
_FIRST_ERROR = re.compile(r"E\(([0-9]+(?:\.[0-9]+)?(?:e-[0-9]+)?)\) X[0-9]+")
_OTHER_FORMATS = {
    "a detector error model (.dem)": re.compile(
        r"(?i)error(\[.*\])?\(|detector\b[^#]*\sD[0-9]|logical_observable\b|shift_detectors\b"
    ),
    "OpenQASM": re.compile(r"(?i)OPENQASM\b|[qc]reg\s|include\s+\""),
    "JSON": re.compile(r"\{\s*(\"|\}|$)|\["),
}


class _OpenBlock(NamedTuple):
    """A REPEAT that awaits its closing brace, and the parser's state in front of it."""

    repeat: Repeat
    outer: list[Instruction | Repeat]
    operations: int
    measurements: int


class _Parser:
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
        self.tokens = Tokens()
        self.known: dict[str, tuple[Instruction, int, int]] = {}
        self.for_stim: dict[int, str] = {}
        self.probe_lines: list[int] = []
        self.folded_until = 0  # the last line that an earlier instruction stands for

    def error(self, number: int, cause: str, remedy: str = "") -> InputError:
        return line_error(self.source, number, self.lines[number - 1], cause, remedy)

    def read(self) -> None:
        while self.lines and not self.lines[-1].strip():
            self.lines.pop()
        for number, text in enumerate(self.lines, 1):
            if number <= self.folded_until:
                continue
            try:
                if not self.read_wide_noise(text.strip(), number):
                    self.read_line(text.strip(), number)
            except InputError as problem:
                if problem.source:
                    raise
                self.ask_stim()  # An earlier line may be at fault.
                problem = _other_format(text) or problem
                raise self.error(number, problem.cause, problem.remedy) from None
        self.ask_stim()
        if self.blocks:
            raise self.error(self.blocks[-1].repeat.line, "this REPEAT has no closing '}'.")
        if not self.known:
            raise InputError(
                f"{self.source} is empty: it holds no instructions.", "Give a circuit."
            )

    def read_wide_noise(self, text: str, number: int) -> bool:
        """Takes the E lines that stimtwist writes for a depolarizing channel as that channel."""
        first = _FIRST_ERROR.fullmatch(text)
        if first is None or not 0 < float(first[1]) < 0.5:
            return False
        for size in (4, 3):
            lines = self.lines[number - 1 : number - 2 + 4**size]
            qubits = tuple(re.findall(r" Z([0-9]{1,7})\b", lines[-1]))
            if len(qubits) != size or len(set(qubits)) != size:
                continue
            strength = number_text(depolarizing_strength(float(first[1]), size))
            name = f"DEPOLARIZE{size}"
            channel = Instruction(name, qubits, (strength,), line=number, spelling=AS_ERRORS)
            if str(channel).split("\n") == [line.strip() for line in lines]:
                self.known[str(channel)] = channel, 1, 0
                self.add(channel, 1, 0)
                self.folded_until = number + len(lines) - 1
                return True
        return False

    def read_line(self, text: str, number: int) -> None:
        if known := self.known.get(text):
            (name, targets, args, tag, _, comment, spelling), operations, measurements = known
            instruction = Instruction(name, targets, args, tag, number, comment, spelling)
            self.add(instruction, operations, measurements)
        elif plain := _PLAIN_DETECTOR.fullmatch(text):
            targets = tuple(map(self.tokens.__getitem__, plain[2].split()))
            detector = Instruction("DETECTOR", targets, tuple(plain[1].split(", ")), "", number)
            self.add(detector, len(targets), 0)
        else:
            self.read_new_line(text, number)

    def read_new_line(self, text: str, number: int) -> None:
        while text[:1] == "}" or text[:6].upper() == "REPEAT":
            text = self.close_block(text) if text[0] == "}" else self.open_block(text, number)
            if not text:
                return
        if text[:1] in ("", "#"):
            self.add_comment(comment_words(text), number)
            return
        instruction = read_instruction(text, number, self.tokens)
        name, targets, args = instruction[:3]
        if name in PROBES:
            self.probe_lines.append(number)
            self.add_comment(text, number)
            return
        if name not in OWN_NAMES:
            arguments = f"({','.join(args)})" if args else ""
            self.for_stim[number] = f"{name}{arguments} {' '.join(targets)}"
        size = len(targets) // GROUP_SIZE.get(name, 1) + "".join(targets).count("*")
        self.known[text] = instruction, size or 1, measurement_count(instruction)
        self.add(*self.known[text])

    def add(self, instruction: Instruction, operations: int, measurements: int) -> None:
        if self.tokens.longest_lookback > self.measurements:
            raise InputError(
                f"rec[-{self.tokens.longest_lookback}] reaches before the start of the circuit: "
                f"the number of measurements before this line is {self.measurements}."
            )
        self.body.append(instruction)
        self.measurements += measurements
        self.operations += operations
        if self.operations > self.max_operations:
            raise InputError(*self.too_large())

    def add_comment(self, comment: str, number: int) -> None:
        self.body.append(Instruction("", line=number, comment=comment))
        self.operations += bool(self.blocks)  # Unrolling repeats comments too.

    def open_block(self, text: str, number: int) -> str:
        """Starts a REPEAT block, and gives the rest of the line."""
        parts = _REPEAT.match(text)
        if parts is None or not int(parts[2]):
            raise InputError("a block starts as 'REPEAT 5 {', with a whole number from 1 upwards.")
        if len(self.blocks) >= MAX_NESTING:
            raise InputError(*_TOO_DEEP)
        check_escapes(parts[1] or "")
        rest = text[parts.end() :]
        comment, rest = (comment_words(rest), "") if rest.startswith("#") else ("", rest)
        repeat = Repeat(int(parts[2]), (), parts[1] or "", number, comment)
        self.blocks.append(_OpenBlock(repeat, self.body, self.operations, self.measurements))
        self.body = []
        return rest

    def close_block(self, text: str) -> str:
        """Ends a REPEAT block, and gives the rest of the line."""
        if not self.blocks:
            raise InputError("this '}' closes no REPEAT block.")
        repeat, outer, operations, measurements = self.blocks.pop()
        self.operations = operations + repeat.count * max(1, self.operations - operations)
        self.measurements = measurements + repeat.count * (self.measurements - measurements)
        if self.operations > self.max_operations:
            raise self.error(repeat.line, *self.too_large())
        outer.append(repeat._replace(body=tuple(self.body)))
        self.body = outer
        return text[1:].lstrip()

    def too_large(self) -> tuple[str, str]:
        return (
            f"the circuit has more than {self.max_operations:,} operations after unrolling.",
            f"Use fewer rounds, or raise the limit with {option('max_operations')}.",
        )

    def ask_stim(self) -> None:
        """Has stim judge targets and arguments: all at once, then line by line to find a fault."""
        if _stim_objection("\n".join(self.for_stim.values())):
            for number, text in self.for_stim.items():
                if objection := _stim_objection(text):
                    raise self.error(number, objection) from None


def _stim_objection(text: str) -> str:
    try:
        stim.Circuit(text)
    except (ValueError, IndexError) as error:
        return " ".join(str(error).split())[:300]
    return ""


def _other_format(text: str) -> InputError | None:
    """The error for a line that belongs in another kind of file."""
    for kind, pattern in _OTHER_FORMATS.items():
        if pattern.match(text.strip()[:200]):
            return _not_a_circuit(kind)
    return None


def _not_a_circuit(kind: str) -> InputError:
    return InputError(f"this looks like {kind}, not a circuit.", "Give a circuit in stim's format.")


def parse_circuit(
    text: str, source: str, max_operations: int
) -> tuple[list[Instruction | Repeat], list[Notice]]:
    """The lines and blocks of a circuit, and notices about what was passed over."""
    if re.search(r"(?m)^OPENQASM\b", text[:5000]):  # Its own comments may come first.
        raise _not_a_circuit("OPENQASM").within(source)
    parser = _Parser(text, source, max_operations)
    parser.read()
    if not parser.probe_lines:
        return parser.body, []
    place = f"line{'s' * (len(parser.probe_lines) > 1)} {listing(parser.probe_lines)}"
    notice = f"{source}, {place}: passed over {' or '.join(PROBES)}, which only reads the state."
    return parser.body, [Notice(notice)]


def exact_lines(circuit: stim.Circuit, depth: int = 0) -> list[str]:
    """The lines of str(circuit), but with arguments that stim has not rounded to six digits."""
    if depth > MAX_NESTING:
        raise InputError(*_TOO_DEEP, source="circuit")
    lines = []
    for item in circuit:  # type: ignore[attr-defined]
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
