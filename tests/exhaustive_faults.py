"""Exact fault distance of small Clifford CSS circuits, by meeting in the middle."""

from functools import reduce
from operator import xor

import numpy as np
import stim

_OBSERVABLE_BITS = 10
_TWO_QUBIT = {"X": (0, 3, 4), "Z": (2, 11, 14)}


def fault_effects(circuit, pauli):
    """The effects of every X fault or every Z fault, and of wrong records, each as one integer.

    The low bits are the observables, and the rest is the XOR of a random key for each detector.
    A clash of keys could only make the distance look smaller.

    In a CSS circuit the other Pauli touches other detectors only, so it can hide nothing.
    """
    channel = ",".join("0.001" if i in _TWO_QUBIT[pauli] else "0" for i in range(15))
    text = str(circuit).replace("DEPOLARIZE1", f"{pauli}_ERROR")
    text = text.replace("DEPOLARIZE2(0.001)", f"PAULI_CHANNEL_2({channel})")
    model = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
    assert model.num_observables <= _OBSERVABLE_BITS
    keys = np.random.default_rng(0).integers(1 << 63 - _OBSERVABLE_BITS, size=model.num_detectors)

    def bits(target):
        is_detector = target.is_relative_detector_id()
        return int(keys[target.val]) << _OBSERVABLE_BITS if is_detector else 1 << target.val

    errors = (error for error in model.flattened() if error.type == "error")
    return {reduce(xor, map(bits, error.targets_copy()), 0) for error in errors}


def fault_distance(circuit, basis, limit):
    """The fewest faults that flip an observable of this basis unseen, or `limit` if no fewer do."""
    effects = fault_effects(circuit, "Z" if basis == "X" else "X")
    balls = [np.zeros(1, np.int64)]  # the effects of up to 0, 1, 2, ... faults, sorted
    for count in range(1, limit):
        if count % 2:
            balls.append(np.unique(balls[-1][:, None] ^ np.array([0, *effects], np.int64)))
        half, rest = balls[count // 2], balls[-1]
        syndromes = half >> _OBSERVABLE_BITS
        partners = half[np.searchsorted(syndromes, rest >> _OBSERVABLE_BITS) % len(half)]
        differences = partners ^ rest
        if ((differences > 0) & (differences < 1 << _OBSERVABLE_BITS)).any():
            return count
    return limit
