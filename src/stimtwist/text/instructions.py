"""The lines of a circuit as plain data, and what can be told from one line alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import stim

from stimtwist.support.errors import InputError
from stimtwist.text.wide_noise import AS_ERRORS, WIDE_NOISE, Error, errors_of, pauli_targets

_STIM_GATES = stim.gate_data()

ROTATIONS = frozenset({"R_X", "R_Y", "R_Z"})
PAIR_ROTATIONS = frozenset({"R_XX", "R_YY", "R_ZZ"})
ON_PRODUCTS = frozenset({"TPP", "TPP_DAG", "R_PAULI"})
COMPOUND_GATES = PAIR_ROTATIONS | ON_PRODUCTS | {"U3", "CH"}  # see `rotations`
ANGLE_COUNT = dict.fromkeys((*ROTATIONS, *PAIR_ROTATIONS, "R_PAULI"), 1) | {"U3": 3}
NON_STIM_GATES = ROTATIONS | COMPOUND_GATES | {"T", "T_DAG", "CS", "CS_DAG", "CCZ", "CCX"}
UNITARY_GATES = NON_STIM_GATES | {name for name, gate in _STIM_GATES.items() if gate.is_unitary}
RESETS = frozenset(name for name, gate in _STIM_GATES.items() if gate.is_reset)
# Everything that appends to the measurement record, MPAD and heralded noise included.
RECORDING = frozenset(name for name, gate in _STIM_GATES.items() if gate.produces_measurements)
HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
_NOISE = WIDE_NOISE.keys() | {
    name
    for name, gate in _STIM_GATES.items()
    if gate.is_noisy_gate and (name not in RECORDING or name in HERALDED)
}

# Targets in one application. Instructions that are absent take all their targets at once.
GROUP_SIZE = {
    **{name: 1 for name, gate in _STIM_GATES.items() if gate.is_single_qubit_gate},
    **{name: 2 for name, gate in _STIM_GATES.items() if gate.is_two_qubit_gate},
    **dict.fromkeys(("MPP", "SPP", "SPP_DAG", "MPAD", "T", "T_DAG", *ROTATIONS), 1),
    **dict.fromkeys(("U3", *ON_PRODUCTS), 1),
    **dict.fromkeys(("CS", "CS_DAG", "CH", *PAIR_ROTATIONS), 2),
    **dict.fromkeys(("CCZ", "CCX"), 3),
    **WIDE_NOISE,
}

# Marks are comments in the text dialect, and tags in the tagged one because stim drops comments.
POSTSELECT_TAG = "postselect"
POSTSELECT_COMMENT = "stimtwist: postselect"
IDEAL_START = "stimtwist: ideal"
IDEAL_END = "stimtwist: end ideal"
COPY_CHECK = "stimtwist: checks the copy on qubit"  # a comment on a detector, before the number
COPY_CHECK_TAG = "checks_copy_on_qubit"  # before a colon and the number
IDEAL_TAGS = {IDEAL_START: "ideal", IDEAL_END: "end_ideal"}


class Instruction(NamedTuple):
    """One line of a circuit. The name "" stands for a comment or a blank line.

    Names and targets are canonical, and a whole Pauli product is one target. `args` and `tag` are
    the user's texts. `spelling` is the head of a gate that is written as a tag, such as `S[T]`.
    With the spelling AS_ERRORS, a channel on many qubits prints as several `E` lines.
    """

    name: str
    targets: tuple[str, ...] = ()
    args: tuple[str, ...] = ()
    tag: str = ""
    line: int = 0
    comment: str = ""
    spelling: str = ""

    def __str__(self) -> str:
        if self.spelling == AS_ERRORS:
            return "\n".join(map(str, as_errors(self, errors_of(self.name, self.args))))
        head = self.spelling or (
            self.name
            + (f"[{self.tag}]" if self.tag else "")
            + (f"({', '.join(self.args)})" if self.args else "")
        )
        return _with_comment(" ".join((head, *self.targets)), self.comment)


class Repeat(NamedTuple):
    """A REPEAT block."""

    count: int  # type: ignore[assignment]  # Hides tuple.count, which nobody needs here.
    body: Sequence[Instruction | Repeat]
    tag: str = ""
    line: int = 0
    comment: str = ""

    def __str__(self) -> str:
        return "\n".join(text_lines([self]))


Body = Sequence[Instruction | Repeat]


def as_errors(channel: Instruction, errors: Sequence[Error]) -> list[Instruction]:
    """The lines that apply these errors to each group of a channel's targets."""
    lines = [
        Instruction(name, pauli_targets(word, group), (number_text(p),), channel.tag, channel.line)
        for group in groups(channel)
        for name, p, word in errors
    ] or [Instruction("", line=channel.line)]
    return [lines[0]._replace(comment=channel.comment), *lines[1:]]


def _with_comment(code: str, comment: str) -> str:
    if not comment:
        return code
    # Rulers of hashes and Crumble's "#!pragma" lines take no space after the hash.
    text = ("#" if comment[0] in "#!" else "# ") + " ".join(comment.splitlines())
    return (f"{code}  {text}" if code else text).rstrip()


def text_lines(body: Body, indent: str = "") -> Iterator[str]:
    """The lines of circuit text, without line ends."""
    for item in body:
        if isinstance(item, Repeat):
            tag = f"[{item.tag}]" if item.tag else ""
            yield indent + _with_comment(f"REPEAT{tag} {item.count} {{", item.comment)
            yield from text_lines(item.body, indent + "    ")
            yield indent + "}"
        else:
            for text in str(item).split("\n"):
                yield text and indent + text


def written(body: Body, repeats: int = 1) -> Iterator[tuple[Instruction, int]]:
    """Each instruction once, as it is written, with the number of times that it runs."""
    for item in body:
        if isinstance(item, Repeat):
            yield from written(item.body, repeats * item.count)
        else:
            yield item, repeats


def converted(
    body: Body, convert: Callable[[Instruction], Iterable[Instruction]]
) -> tuple[Instruction | Repeat, ...]:
    """The same blocks, with every instruction replaced by what `convert` makes of it."""
    result: list[Instruction | Repeat] = []
    for item in body:
        if isinstance(item, Repeat):
            result.append(item._replace(body=converted(item.body, convert)))
        else:
            result.extend(convert(item))
    return tuple(result)


def groups(instruction: Instruction) -> list[tuple[str, ...]]:
    """The targets of each single application; one group in all for E, DETECTOR and the like."""
    size = GROUP_SIZE.get(instruction.name)
    if size is None:
        return [instruction.targets]
    return list(zip(*[iter(instruction.targets)] * size, strict=True))


def measurement_count(instruction: Instruction) -> int:
    """How many results the instruction appends to the measurement record."""
    if instruction.name not in RECORDING:
        return 0
    return len(instruction.targets) // GROUP_SIZE[instruction.name]


@lru_cache(maxsize=1 << 16)
def _qubits_of(token: str) -> tuple[int, ...]:
    if token.endswith("]"):
        return ()
    return tuple(int(factor.lstrip("!XYZ")) for factor in token.split("*"))


def qubits_in(targets: Iterable[str]) -> list[int]:
    """The qubits in some targets, in order. Records and sweep bits have none.

    The targets of MPAD look like qubits, but are none.
    """
    return [qubit for token in targets for qubit in _qubits_of(token)]


def disjoint_runs(instruction: Instruction) -> Iterator[list[tuple[str, ...]]]:
    """A line's groups, in runs that use no qubit twice."""
    run: list[tuple[str, ...]] = []
    used: set[int] = set()
    for group in groups(instruction):
        qubits = qubits_in(group)
        if not used.isdisjoint(qubits):
            yield run
            run, used = [], set()
        run.append(group)
        used.update(qubits)
    yield run


def lookback(token: str) -> int:
    """k for the target rec[-k], and 0 for any other target."""
    return int(token[5:-1]) if token.startswith("rec[-") else 0


def is_noise(name: str) -> bool:
    """Whether this names a pure noise channel. Heralded ones count; measurements do not."""
    return name in _NOISE


def has_probabilities(instruction: Instruction) -> bool:
    """Whether the arguments of a line are probabilities, as on a channel or a measurement."""
    return bool(instruction.args) and (instruction.name in _NOISE or instruction.name in RECORDING)


def is_noisy_line(instruction: Instruction) -> bool:
    """Whether a line can cause a fault."""
    if not has_probabilities(instruction) or instruction.name in ("I_ERROR", "II_ERROR"):
        return False
    return any(map(float, instruction.args))


def is_postselected(instruction: Instruction) -> bool:
    """Whether this is a DETECTOR that marks a postselected random outcome."""
    return instruction.name == "DETECTOR" and (
        instruction.tag.partition(":")[0] == POSTSELECT_TAG
        or instruction.comment.partition(";")[0].strip() == POSTSELECT_COMMENT
    )


def checked_copy(instruction: Instruction) -> int | None:
    """The qubit whose copy of a logical variable this DETECTOR compares with another, if any."""
    in_comment, in_tag = instruction.comment.rpartition(" "), instruction.tag.partition(":")
    for (mark, _, qubit), expected in ((in_comment, COPY_CHECK), (in_tag, COPY_CHECK_TAG)):
        if instruction.name == "DETECTOR" and mark == expected and qubit.isdecimal():
            return int(qubit)
    return None


def ideal_mark(instruction: Instruction) -> str:
    """IDEAL_START or IDEAL_END if the line is that mark in either dialect, otherwise ""."""
    if not instruction.name and instruction.comment.strip() in IDEAL_TAGS:
        return instruction.comment.strip()
    if instruction.name == "I" and not instruction.targets:
        return next((mark for mark, tag in IDEAL_TAGS.items() if tag == instruction.tag), "")
    return ""


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")


def line_error(source: str, line: int, text: str, cause: str, remedy: str = "") -> InputError:
    """An error that names the file and the line, and shows the start of that line."""
    excerpt = "".join(c if c.isprintable() else " " for c in text.strip()[:100])
    excerpt = excerpt if len(excerpt) <= 80 else excerpt[:76] + " ..."
    return InputError(cause, remedy, source=source, line=line, excerpt=excerpt)
