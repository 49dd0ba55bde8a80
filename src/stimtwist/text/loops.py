"""Puts the lines of an edited, unrolled circuit back into its REPEAT blocks."""

import itertools
from collections.abc import Iterator, Sequence

from stimtwist.text.instructions import Body, Instruction, Repeat

_Lines = tuple[Instruction | Repeat, ...]


def rolled(body: Body, edited: Iterator[Sequence[Instruction]]) -> _Lines:
    """The blocks of `body`, given what has become of each of its unrolled lines in turn."""
    result: list[Instruction | Repeat] = []
    for item in body:
        if not isinstance(item, Repeat):
            result += next(edited)
        elif not item.body:
            result.append(item)
        else:
            result += _blocks(item, (rolled(item.body, edited) for _ in range(item.count)))
    return tuple(result)


def _runs(iterations: Iterator[_Lines]) -> list[tuple[_Lines, int]]:
    """Runs of equal iterations. An edit at the very start or end of one stays out of its run."""
    runs: list[tuple[_Lines, int]] = []
    for lines, equal in itertools.groupby(iterations):
        count = sum(1 for _ in equal)
        before, times = runs[-1] if runs else ((), 0)
        if times == 1 and lines and before[-len(lines) :] == lines:
            runs[-1:] = [(before[: -len(lines)], 1), (lines, count + 1)]
        elif count == 1 and times > 1 and lines[: len(before)] == before:
            runs[-1:] = [(before, times + 1), (lines[len(before) :], 1)]
        else:
            runs.append((lines, count))
    return runs


def _blocks(original: Repeat, iterations: Iterator[_Lines]) -> list[Instruction | Repeat]:
    result: list[Instruction | Repeat] = []
    comment = original.comment
    for lines, count in _runs(iterations):
        if count > 1 or original.count == 1:
            result.append(original._replace(count=count, body=lines, comment=comment))
        else:
            result += [Instruction("", line=original.line, comment=comment)] if comment else []
            result += lines
        comment = ""
    return result
