"""Pauli noise on three or four qubits, which stim and tsim can only take as `E` lines.

tsim needs memory 2^n for a chain of n errors that exclude each other. So a channel is written as
independent errors, which make exactly the same channel if it is weak enough.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

WIDE_NOISE = {"DEPOLARIZE3": 3, "PAULI_CHANNEL_3": 3, "DEPOLARIZE4": 4}  # with their qubit counts
AS_ERRORS = "E"  # the spelling of such a channel when it prints as E lines

_LONGEST_CHAIN = 10

Error = tuple[str, float, str]  # the name of a line, its probability, and a Pauli for each qubit


def _words(size: int) -> list[str]:
    return ["".join(word) for word in itertools.product("IXYZ", repeat=size)][1:]


def _chances(name: str, args: Sequence[str]) -> dict[str, float]:
    words = _words(WIDE_NOISE[name])
    chances = [float(args[0]) / len(words)] * len(words) if len(args) == 1 else map(float, args)
    return dict(zip(words, chances, strict=True))


def chained(name: str, args: Sequence[str]) -> list[Error]:
    """The channel as errors that exclude each other, with their conditional probabilities."""
    chain: list[Error] = []
    remaining = 1.0
    for word, chance in _chances(name, args).items():
        if chance or len(args) == 1:
            conditional = chance / remaining if chance < remaining else 1.0
            chain.append(("ELSE_CORRELATED_ERROR" if chain else "E", conditional, word))
            remaining -= chance
    return chain


def _anticommute(first: str, second: str) -> bool:
    return sum("I" != a != b != "I" for a, b in zip(first, second, strict=True)) % 2 == 1


def _independent(name: str, args: Sequence[str]) -> list[Error] | None:
    """Independent errors shrink each Pauli by a product of factors. This solves for the factors."""
    chances = _chances(name, args)
    size = len(chances) + 1
    if len(args) == 1:
        flips = dict.fromkeys(chances, float(args[0]) * size / (size - 1) / 2)
    else:
        flips = {a: math.fsum(p for b, p in chances.items() if _anticommute(a, b)) for a in chances}
    if max(flips.values()) >= 0.5:
        return None
    logs = {word: math.log1p(-2 * flip) for word, flip in flips.items()}
    errors = []
    for word in chances:
        signed = (log if _anticommute(word, other) else -log for other, log in logs.items())
        chance = -math.expm1(2 * math.fsum(signed) / size) / 2
        if chance < -1e-13 * max(flips.values()):
            return None
        errors.append(("E", float(f"{max(chance, 0):.14g}"), word))
    return errors


@lru_cache(maxsize=64)
def errors_of(name: str, args: tuple[str, ...]) -> list[Error]:
    """The lines that write a channel: independent errors, unless a chain is short or needed."""
    chain = chained(name, args)
    return chain if len(chain) <= _LONGEST_CHAIN else _independent(name, args) or chain


def pauli_targets(word: str, qubits: Sequence[str]) -> tuple[str, ...]:
    return tuple(pauli + qubit for pauli, qubit in zip(word, qubits, strict=True) if pauli != "I")


def depolarizing_strength(chance: float, size: int) -> float:
    """The depolarizing noise that all Pauli errors make if each has this chance, independently."""
    count = 4**size
    return float(f"{-math.expm1(count / 2 * math.log1p(-2 * chance)) * (count - 1) / count:.12g}")
