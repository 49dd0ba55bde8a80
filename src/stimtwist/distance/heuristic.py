"""Small harmful sets of faults, with no promise that they are the smallest.

The search takes the flips of faults to add up, which they need not. So each set that it proposes
is confirmed on the true circuit.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from stimtwist.algebra.gf2 import Span, bits
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.faults import quadratic
from stimtwist.faults.channels import Fault
from stimtwist.support.jit import run

_MOVES_PER_LAYER, _MOVES = 150_000, 3_000_000
_CONFIRMED_AT_ONCE = 500
_SAMPLES = 4  # of the flips of a fault that reaches a non-Clifford gate

Causes = dict[int, int]  # flips -> a class that can cause them


def _possible_flips(classes: FaultClasses, shifting: list[int]) -> Causes:
    """What these classes flip on the backbone, and some of what they flip in truth."""
    members = np.repeat(np.array(shifting, np.int64), _SAMPLES)
    words = int(classes.form[quadratic.BASIS_WORDS])
    coins = np.random.RandomState(0).randint(
        1 << quadratic.WORD, size=len(members) * words, dtype=np.int64
    )
    coins.reshape(len(members), words)[::_SAMPLES] = 0
    starts = np.arange(len(members) + 1, dtype=np.int64)
    arrays = (classes.form, classes.table, starts, members, coins)
    flips = run(quadratic.sample_sets, *arrays, work=300 * len(members))
    rows = quadratic.as_bytes(flips.reshape(len(members), -1))
    causes = {
        classes.effects[fault_class] & classes.model.flip_mask: fault_class
        for fault_class in shifting
    }
    for row, fault_class in zip(rows, members.tolist(), strict=True):
        causes[int.from_bytes(row.tobytes(), "little")] = fault_class
    return causes


def _beam(causes: Causes, detectors: int, most: int) -> Iterator[list[frozenset[int]]]:
    """Proposals of 2, 3, ... `most` faults.

    Starts from each fault that flips an observable, adds faults that clear the first fired
    detector, and goes on with the sets that fire the fewest.
    """
    touching, closing = defaultdict(list), defaultdict(list)
    for flips in causes:
        closing[flips & detectors].append(flips)
        for detector in bits(flips & detectors):
            touching[1 << detector].append(flips)
    layer: dict[int, tuple[int, ...]] = {
        f: (fault_class,) for f, fault_class in causes.items() if f > detectors
    }
    expanded: set[int] = set()
    moves = 0
    for size in range(2, most + 1):
        closed = (
            frozenset((*path, causes[last]))
            for flips, path in layer.items()
            for last in closing.get(flips & detectors, ())
            if last != flips
        )
        yield list(dict.fromkeys(islice(closed, 10 * _CONFIRMED_AT_ONCE)))
        if not layer or moves > _MOVES or size == most:
            return
        stop, before, layer = moves + _MOVES_PER_LAYER, layer, {}
        for flips in sorted(before, key=lambda flips: (flips & detectors).bit_count()):
            expanded.add(flips)
            path, options = before[flips], touching.get(flips & -flips, ())
            for option in options:
                if (after := flips ^ option) not in expanded and after not in before:
                    layer[after] = (*path, causes[option])
            moves += len(options) + 1
            if moves > stop:
                break


def _by_elimination(causes: Causes, detectors: int) -> list[frozenset[int]]:
    """Proposals from one information set, made of the lightest faults."""
    span, logical_errors = Span(), []
    basis: list[int] = []
    shift = max(causes, default=0).bit_length()
    for flips in sorted(causes, key=int.bit_count):
        label = span.add(flips & detectors, flips | 1 << shift + len(basis))
        if label is None:
            basis.append(causes[flips])
        elif label & (1 << shift) - 1:
            others = label >> shift ^ 1 << len(basis)
            logical_errors.append((others.bit_count(), others, causes[flips]))
    lightest = sorted(logical_errors)[:_CONFIRMED_AT_ONCE]
    return [
        frozenset([fault_class, *(basis[k] for k in bits(others))])
        for _, others, fault_class in lightest
    ]


def _confirmed(classes: FaultClasses, proposals: list[frozenset[int]]) -> list[Fault] | None:
    for start in range(0, len(proposals), _CONFIRMED_AT_ONCE):
        sets = [sorted(chosen) for chosen in proposals[start : start + _CONFIRMED_AT_ONCE]]
        for chosen, harm in zip(sets, classes.harm(sets), strict=True):
            if harm and (witness := classes.witness(chosen)):
                return witness
    return None


def small_harmful_set(classes: FaultClasses, lower: int, known: list[Fault]) -> list[Fault] | None:
    """The smallest harmful set that a bounded search finds, or else the one that is `known`.

    It stops at one of size `lower`.
    """
    flip_mask, detectors = classes.model.flip_mask, classes.model.detector_mask
    plain = {
        effect: fault_class
        for fault_class, effect in enumerate(classes.effects)
        if effect <= flip_mask
    }
    shifting = [
        fault_class for fault_class, effect in enumerate(classes.effects) if effect > flip_mask
    ]
    best = known or None
    for with_gates in (False, True)[: 1 + bool(shifting)]:
        if best and len(best) <= lower:
            break
        causes = _possible_flips(classes, shifting) | plain if with_gates else plain
        for proposals in _beam(causes, detectors, len(best) - 1 if best else len(classes)):
            if witness := _confirmed(classes, proposals):
                best = witness
                break
        best = best or _confirmed(classes, _by_elimination(causes, detectors))
    return best
