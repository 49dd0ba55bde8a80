"""Exact fault distance of small Clifford CSS circuits, by meeting in the middle."""

import stim

_TWO_QUBIT = {"X": (0, 3, 4), "Z": (2, 11, 14)}


def fault_effects(circuit, pauli):
    """The (detectors, observables) masks of every X fault or every Z fault, and of wrong records.

    In a CSS circuit the other Pauli touches other detectors only, so it can hide nothing.
    """
    channel = ",".join("0.001" if i in _TWO_QUBIT[pauli] else "0" for i in range(15))
    text = str(circuit).replace("DEPOLARIZE1", f"{pauli}_ERROR")
    text = text.replace("DEPOLARIZE2(0.001)", f"PAULI_CHANNEL_2({channel})")
    model = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
    return {
        (
            sum(1 << t.val for t in error.targets_copy() if t.is_relative_detector_id()),
            sum(1 << t.val for t in error.targets_copy() if t.is_logical_observable_id()),
        )
        for error in model.flattened()
        if error.type == "error"
    }


def fault_distance(circuit, basis, limit):
    """The fewest faults that flip an observable of this basis unseen, or `limit` if no fewer do."""
    effects = fault_effects(circuit, "Z" if basis == "X" else "X")
    balls = [{(0, 0)}]
    for count in range(1, limit):
        if count % 2:
            balls.append({(s ^ t, f ^ g) for s, f in balls[-1] for t, g in effects} | balls[-1])
        flips = dict(balls[count // 2])
        if any(flips.get(syndrome, flip) != flip for syndrome, flip in balls[-1]):
            return count
    return limit
