"""find, decorate, check and annotate on random circuits, against an exact simulator."""

import itertools
import os
import random
from fractions import Fraction

import numpy as np
import pytest
import stim
from branches import Run
from helpers import seeds
from random_circuits import deterministic_parities, memory

import stimtwist

# A longer hunt: STIMTWIST_SEEDS=3000 pytest -m "" tests/api/test_random_circuits.py
BATCH = 20
BATCHES = seeds(0, int(os.environ.get("STIMTWIST_SEEDS", 60)) // BATCH)


def hunt(at_least):
    """Runs a test on batches of seeds. It returns whether its random circuit was of any use."""

    def decorate(is_checked):
        @pytest.mark.parametrize("batch", BATCHES)
        def test(batch):
            checked = 0
            for seed in range(batch * BATCH, (batch + 1) * BATCH):
                print("seed", seed)
                checked += is_checked(seed)
            assert checked >= at_least

        return test

    return decorate


def predicted(logical, variables):
    """The distribution of X measurements after a diagonal gate on |+...+>."""
    points = list(itertools.product((0, 1), repeat=len(variables)))
    state = [
        np.exp(2j * np.pi * float(sum(t for m, t in logical.items() if ones.issuperset(m))))
        for ones in (set(itertools.compress(variables, point)) for point in points)
    ]
    signs = (-1.0) ** (np.array(points) @ np.array(points).T)
    return dict(zip(points, abs(signs @ state / len(points)) ** 2, strict=True))


def flips(run, before, variables):
    """The distribution of the observables, relative to their values before decoration."""
    (reference,) = before.distribution([before.observables[k] for k in variables])
    found = run.distribution([run.observables[k] for k in variables])
    return {tuple(a ^ b for a, b in zip(v, reference, strict=True)): p for v, p in found.items()}


@hunt(at_least=5)
def test_decorated_circuits_do_what_is_stated(seed):
    rng = random.Random(seed)
    text = "\n".join(memory(rng, others=rng.choice([0, 1, 2, 4]), observables=rng.randint(1, 2)))
    options = {
        "ansatz": rng.choice(["T", "T", "S,CZ", "T,CS", "CCZ,S", "T,WEAK", "H,S", "FOURIER,CH"]),
        "postselect_random": rng.random() < 0.3,
        "basis": rng.choice(["auto", "auto", "Z", "X"]),
    }
    if rng.random() < 0.4:
        options["ticks"] = f"{rng.randint(0, 4)}:"
    if "OBS" not in text:
        return False
    gates, before = stimtwist.find(text, **options), Run(text)
    declared = [name for name in gates.variables if name in before.observables]
    for generator in gates.generators[:3]:
        decorated = gates.decorate(generator.name, dialect=rng.choice(["text", "tagged"]))
        run = Run(decorated)
        assert (
            run.distribution(run.detectors).keys() == before.distribution(before.detectors).keys()
        )
        assert run.acceptance == pytest.approx(0.5 ** len(run.marked))
        assert stimtwist.check(decorated).valid is not False
        if declared == gates.variables and not any(gate["after"] for gate in generator.gates):
            found = flips(run, before, declared)
            for point, chance in predicted(generator.logical, declared).items():
                assert found.get(point, 0) == pytest.approx(chance, abs=1e-5)
            try:
                closed = Run(gates.decorate(generator.name, undo=True))
            except stimtwist.InputError as error:
                assert "cannot undo" in str(error)
            else:
                assert flips(closed, before, declared).keys() == {(0,) * len(declared)}
                assert not closed.random_detectors()
    return bool(gates.generators)


@hunt(at_least=5)
def test_check_agrees_with_the_simulator(seed):
    rng = random.Random(seed)
    lines = memory(rng, others=rng.choice([0, 0, 2, 5]), observables=0)
    end = next((k for k, line in enumerate(lines) if line.startswith("DET")), len(lines))
    a, b, c = rng.sample(range(4), 3)
    gate, inverse = rng.choice(
        [
            (f"T {a}", f"T_DAG {a}"),
            (f"T {a} {b}", f"T {a} {b}"),
            (f"S {a}", f"S {b}"),
            (f"CS {a} {b}", f"CS_DAG {a} {b}"),
            (f"CCZ {a} {b} {c}", f"CCZ {a} {b} {c}"),
            (f"R_Z(0.3) {a}", f"R_Z(-0.3) {a}"),
            (f"R_X(0.25) {a}", f"T {b}"),
            (f"H {a}", f"H {a}"),
        ]
    )
    first = rng.randint(1, end - 1)
    lines.insert(min(first + rng.randint(0, 4), end - 1), inverse)
    lines.insert(first, gate)
    text = "\n".join(lines)
    random_detectors = Run(text).random_detectors()
    try:
        result = stimtwist.check(text)
    except stimtwist.InputError as error:
        assert "already random" in str(error) and random_detectors
        return False
    undecided = set(result.undecided_detectors)
    assert result.broken_detectors == [k for k in random_detectors if k not in undecided]
    assert not undecided or gate[0] not in "SH"
    return True


def histories(lines):
    """Each history with all Z outcomes 0: the qubits' bits before each line, and its X reads."""
    found = [([0] * 4, [], [])]
    for line in lines:
        name, *targets = line.replace("*", " ").split()
        qubits = [int(target.lstrip("XZ")) for target in targets]
        found = [(bits, [*trace, tuple(bits)], reads) for bits, trace, reads in found]
        joint = name == "MPP"
        for group in [qubits] if joint or name == "CX" else [[qubit] for qubit in qubits]:
            grown = []
            for (bits, trace, reads), free in itertools.product(found, (0, 1)):
                new, old = list(bits), bits[group[0]]
                if name == "CX" and not free:
                    new[group[1]] ^= old
                    grown.append((new, trace, reads))
                elif name in ("M", "MR") or (joint and "Z" in line):
                    if not free and sum(bits[qubit] for qubit in group) % 2 == 0:
                        grown.append((new, trace, [*reads, 0]))
                elif joint:
                    new = [bit ^ (free and qubit in group) for qubit, bit in enumerate(bits)]
                    grown.append((new, trace, [*reads, free]))
                elif name != "CX" and not (free and line is lines[-1]):
                    new[group[0]] = free
                    read = {"RX": [], "MRX": [old], "MX": [old ^ free]}[name]
                    grown.append((new, trace, reads + read))
            found = grown
    return [(trace, tuple(reads)) for _, trace, reads in found]


@hunt(at_least=BATCH)
def test_find_is_complete_and_sound_against_every_choice(seed):
    rng = random.Random(seed)
    lines = memory(rng, length=4, observables=2)
    body = [line for line in lines if "rec" not in line]
    count = stim.Circuit("\n".join(body)).num_measurements
    parities = [
        [f"rec[{k - count}]" in line.split() for k in range(count)] for line in lines[len(body) :]
    ]
    traces = {reads: trace for trace, reads in histories(body)}
    ticks = [index + 1 for index, line in enumerate(body) if line == "TICK"]
    ansatz = [
        {"qubits": rng.sample(range(4), size), "order": order, "ticks": [rng.randrange(len(ticks))]}
        for size, order in [(1, 8), (1, 8), (1, 4), (2, 4), rng.choice([(3, 2), (2, 2)])]
    ]
    gates = stimtwist.find("\n".join(lines), ansatz, basis="Z", postselect_random=True)
    names = {"OBSERVABLE_INCLUDE(0)": 0, "OBSERVABLE_INCLUDE(1)": 1}
    kinds = [names.get(line.split()[0]) for line in lines[len(body) :]]
    x_type = [(k, p) for k, p in zip(kinds, parities, strict=True) if tuple(map(int, p)) in traces]
    assert 2 ** len(x_type) == len(traces)
    assert gates.variables == [kind for kind, _ in x_type if kind is not None]
    rows, logical_values = [], []
    for choice in itertools.product((0, 1), repeat=len(x_type)):
        chosen = list(itertools.compress(x_type, choice))
        trace = traces[tuple(sum((np.array(p) for _, p in chosen), np.zeros(count, int)) % 2)]
        rows.append(
            [
                8 // gate["order"] * all(trace[ticks[gate["ticks"][0]]][q] for q in gate["qubits"])
                for gate in ansatz
            ]
        )
        logical_values.append(frozenset(kind for kind, _ in chosen if kind is not None))
    powers = np.array(list(itertools.product(*(range(gate["order"]) for gate in ansatz))))
    phases = powers @ np.array(rows).T % 8
    first = [logical_values.index(value) for value in logical_values]
    points = sorted(set(first))
    expected = {tuple(row) for row in phases[(phases == phases[:, first]).all(axis=1)][:, points]}
    found = {(0,) * len(points)}
    for generator in gates.generators:
        table = [
            sum(
                (t for m, t in generator.logical.items() if logical_values[p] >= set(m)), Fraction()
            )
            for p in points
        ]
        found = {
            tuple(int(a + 8 * times * b) % 8 for a, b in zip(old, table, strict=True))
            for old in found
            for times in range(generator.order)
        }
    assert found == expected
    assert len(found) == np.prod([order**n for order, n in gates.logical_group.items()])
    return True


@hunt(at_least=5)
def test_annotate_finds_every_deterministic_parity(seed):
    rng = random.Random(seed)
    lines = memory(rng, length=8, others=rng.choice([0, 0, 3]))
    kept = [line for line in lines if "DETECTOR" not in line or rng.random() < 0.3]
    if not any("OBS" in line for line in kept):
        return False
    result = stimtwist.annotate("\n".join(kept), nonlocal_detectors=True)
    assert not Run(result).random_detectors()
    left_out = sum(int(note.split()[1]) for note in result.notices if note.startswith("Left"))
    expected = len(
        deterministic_parities([line for line in lines if line[:3] not in ("DET", "OBS")])
    )
    assert 0 <= expected - result.num_detectors - result.num_observables <= left_out
    return True


def is_completed(seed):
    """Whether a circuit with random gates could be completed. A refusal must have its reason."""
    rng = random.Random(seed)
    lines = memory(rng, others=rng.choice([0, 0, 2]), observables=rng.randint(0, 1))
    end = next((k for k, line in enumerate(lines) if line[:3] in ("DET", "OBS")), len(lines))
    for _ in range(2):
        a, b, c = rng.sample(range(4), 3)
        gates = [f"T {a}", f"S {a}", f"CZ {a} {b}", f"CS {a} {b}", f"CCZ {a} {b} {c}"]
        lines.insert(rng.randint(1, end - 1), rng.choice(gates))
    options = {"radius": 3, "postselect_random": rng.random() < 0.3}
    try:
        mended = stimtwist.complete("\n".join(lines), "T,CS,CCZ", **options)
    except stimtwist.NoSuchGateError as error:
        declares_none = "DETECTOR" not in "".join(lines) or "undeclared" in str(error)
        assert Run("\n".join(lines)).random_detectors() or declares_none
    except stimtwist.InputError as error:
        assert "already random" in str(error) and Run("\n".join(lines)).random_detectors()
    else:
        assert not Run(mended).random_detectors()
        return True
    return False


test_completed_circuits_have_deterministic_detectors = hunt(at_least=5)(is_completed)


@pytest.mark.parametrize("seed", [94, 135, 147])
def test_a_completion_across_a_cut_is_right_or_refused(seed):
    is_completed(seed)


@hunt(at_least=5)
def test_gates_of_the_open_circuit_keep_the_closed_ones_detectors(seed):
    rng = random.Random(seed)
    text = "\n".join(memory(rng, length=7, others=rng.choice([0, 0, 2])))
    try:
        gates = stimtwist.find(text, "T,CZ", open=True, basis=rng.choice(["auto", "X", "Z"]))
    except stimtwist.InputError as error:
        assert "tell" in str(error)
        return False
    for generator in gates.generators[:3]:
        assert not Run(gates.decorate(generator.name)).random_detectors()
    return bool(gates.generators)
