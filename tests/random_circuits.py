"""Seeded random circuits of a few qubits, with the detectors that stim finds in them."""

import stim

GATES = stim.gate_data()
ONE_QUBIT = sorted(n for n, g in GATES.items() if g.is_unitary and g.is_single_qubit_gate)
TWO_QUBIT = sorted(n for n, g in GATES.items() if g.is_unitary and g.is_two_qubit_gate)


def css_lines(rng, qubits, length):
    """CX gates, joint checks, and measurements with and without a reset."""
    lines = []
    for _ in range(length):
        a, b = rng.sample(range(qubits), 2)
        support = rng.sample(range(qubits), rng.randint(2, qubits))
        product = "MPP " + "*".join(f"{axis}{q}" for axis in rng.choice("XZ") for q in support)
        choices = [f"CX {a} {b}", product, f"{rng.choice(['MX', 'MRX', 'M', 'MR'])} {a}"]
        lines += rng.choices(choices, [6, 3, 1]) + ["TICK"]
    return lines


def any_line(rng, qubits, measured):
    a, b, c = rng.sample(range(qubits), 3)
    sign = rng.choice(["", "!"])
    product = sign + "*".join(f"{rng.choice('XYZ')}{q}" for q in (a, b, c)[: rng.randint(1, 3)])
    choices = [
        f"{rng.choice(ONE_QUBIT)} {a}",
        f"{rng.choice(TWO_QUBIT)} {a} {b}",
        f"{rng.choice(['X', 'Y', 'Z', 'H', 'S'])} {a}",
        f"{rng.choice(['CX', 'CZ', 'SWAP', 'CXSWAP'])} {a} {b} {b} {c}",
        f"{rng.choice(['M', 'MX', 'MY', 'MR', 'MRX', 'MRY'])} {sign}{a}",
        f"{rng.choice(['MXX', 'MYY', 'MZZ'])} {sign}{a} {b}",
        f"{rng.choice(['R', 'RX', 'RY'])} {a}",
        f"{rng.choice(['MPP', 'SPP', 'SPP_DAG'])} {product}",
        f"MPAD {rng.randint(0, 1)}",
        f"CX sweep[0] {a}",
    ]
    if measured:
        record = f"rec[-{rng.randint(1, measured)}]"
        choices += [f"C{rng.choice('XYZ')} {record} {a}", f"{rng.choice('XY')}CZ {a} {record}"]
    return rng.choice(choices)


def with_any_lines(rng, lines, qubits, count):
    lines = list(lines)
    for _ in range(count):
        at = rng.randint(1, len(lines) - 1)
        measured = stim.Circuit("\n".join(lines[:at])).num_measurements
        lines.insert(at, any_line(rng, qubits, measured))
    return lines


def deterministic_parities(lines):
    """A basis of them, as targets at the end. stim's flows would fail on repeated qubits."""
    shots = stim.Circuit("\n".join(lines)).compile_sampler(seed=0).sample(128)
    basis, found = {}, []
    for index, column in enumerate((shots ^ shots[0]).T):
        vector, members = sum(int(bit) << k for k, bit in enumerate(column)), {index}
        while vector and vector.bit_length() in basis:
            other, its_members = basis[vector.bit_length()]
            vector, members = vector ^ other, members ^ its_members
        if vector:
            basis[vector.bit_length()] = vector, members
        else:
            found.append(" ".join(f"rec[{k - shots.shape[1]}]" for k in sorted(members)))
    return found


def memory(rng, qubits=4, length=5, others=0, observables=1):
    """Lines from RX to MX. The last deterministic parities are observables, the rest detectors."""
    everyone = " ".join(map(str, range(qubits)))
    lines = [f"RX {everyone}", *css_lines(rng, qubits, length), f"MX {everyone}"]
    lines = with_any_lines(rng, lines, qubits, others)
    parities = deterministic_parities(lines)
    split = max(0, len(parities) - observables)
    lines += [f"DETECTOR {targets}" for targets in parities[:split]]
    return lines + [f"OBSERVABLE_INCLUDE({k}) {t}" for k, t in enumerate(parities[split:])]
