"""Small circuits that flags can mend, and what tells whether they were mended."""

import stim

STEANE_CHECKS = ([0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6])


def hooked_steane(ticks=True, idle=0.002):
    """A Steane X memory whose one Z check in mid-circuit has a hook: distance 2 in place of 3."""
    qubits = set(range(8))
    layers = [("RX 0 1 2 3 4 5 6\nR 7\nZ_ERROR(0.003) 0 1 2 3 4 5 6\nX_ERROR(0.003) 7", qubits)]
    layers += [(f"CX {q} 7\nDEPOLARIZE2(0.001) {q} 7", {q, 7}) for q in STEANE_CHECKS[0]]
    layers += [("M(0.004) 7", {7}), ("MX(0.004) 0 1 2 3 4 5 6", qubits)]
    lines = [f"QUBIT_COORDS({q % 3}, {q // 3}) {q}" for q in sorted(qubits)]
    for text, busy in layers:
        resting = " ".join(map(str, sorted(qubits - busy)))
        lines += [text, *[f"DEPOLARIZE1({idle}) {resting}"] * bool(resting and idle)]
        lines += ["TICK"] * ticks
    for head, support in [
        *(("DETECTOR", check) for check in STEANE_CHECKS),
        ("OBSERVABLE_INCLUDE(0)", (2, 4, 5)),
    ]:
        lines.append(f"{head} {' '.join(f'rec[{q - 7}]' for q in support)}")
    return "\n".join(lines)


def stim_distance(circuit):
    """The fewest errors of stim's own model that flip an observable unseen, if at most four do."""
    model = stim.Circuit(str(circuit)).detector_error_model(approximate_disjoint_errors=True)
    effects = {
        frozenset(map(str, error.targets_copy()))
        for error in model.flattened()
        if error.type == "error"
    }
    balls = [{frozenset()}, effects, {a ^ b for a in effects for b in effects}]
    for size in range(1, 5):
        near, far = balls[size // 2], balls[(size + 1) // 2]
        if any(effect ^ {"L0"} in far for effect in near):
            return size
    return None


def operations(circuit):
    """Each application of a gate or a channel, in order."""
    return [
        (line.name, line.gate_args_copy(), [str(target) for target in group])
        for line in stim.Circuit(str(circuit)).flattened()
        if line.name not in ("DETECTOR", "OBSERVABLE_INCLUDE")
        for group in line.target_groups() or [[]]
    ]


def keeps_everything(circuit, repaired):
    remaining = iter(operations(repaired))
    return all(operation in remaining for operation in operations(circuit))
