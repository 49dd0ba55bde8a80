"""The gallery is up to date, keeps its distances, and has its gates when put in by hand."""

import importlib
import itertools
import json
import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import stim
from exhaustive_faults import fault_distance
from helpers import needs_clifft, slow_if, tolerance

from stimtwist.algebra.gf2 import Span, bits, mask_of

sys.path.append(str(Path(__file__).parent))
families = importlib.import_module("families")
generate = importlib.import_module("generate")

DISTANCES = {"cube_832": 2, "colour_3d_d5": 5, "folded_surface": 5}
NAMES = [build.__name__ for build in generate.GALLERY]
SHOTS = 2000
T_FLIP = math.sin(math.pi / 8) ** 2


def load(name):
    return stim.Circuit.from_file(generate.CIRCUITS / f"{name}.stim")


@pytest.mark.slow
def test_the_committed_files_are_the_generators():
    assert {path.name: path.read_text() for path in generate.CIRCUITS.iterdir()} == generate.files()


@pytest.mark.parametrize("name", NAMES)
def test_every_qubit_has_its_own_place_and_no_detector_is_missing(name):
    circuit = load(name)
    places = {tuple(p) for p in circuit.get_final_qubit_coordinates().values()}
    assert len(places) == circuit.num_qubits
    assert circuit.missing_detectors().num_detectors == 0


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("name", [slow_if(n == "colour_3d_d5", n) for n in NAMES])
def test_no_fewer_faults_than_the_codes_distance_go_unseen(name, basis):
    distance = DISTANCES.get(name, 3)
    assert fault_distance(getattr(generate, name)(basis), basis, distance) == distance


def layers_of(circuit):
    """The noiseless text before each tick, and after the last."""
    return str(circuit.without_noise().flattened()).split("TICK")


def frame(circuit, code, tick):
    """Feedback that cancels, at this tick, the random Z outcomes of the first round."""
    start = max(t for t in generate.data_ticks(circuit) if t <= tick)
    layers = [stim.Circuit(layer) for layer in layers_of(circuit)]
    measured = [
        target.value
        for layer in layers[: tick + 1]
        for instruction in layer
        if instruction.name in ("M", "MX")
        for target in instruction.targets_copy()
    ]
    span = Span()
    for q in range(code.n):
        span.add(mask_of(i for i, check in enumerate(code.z_checks) if q in check), 1 << q)
    lines = []
    for index in range(len(code.z_checks)):
        flipped = set(bits(span.reduce(1 << index)[1]))
        for gates in (i for layer in layers[start + 1 : tick + 1] for i in layer):
            if gates.name == "CX":
                flipped ^= {t.value for c, t in gates.target_groups() if c.value in flipped}
        record = measured.index(code.n + len(code.x_checks) + index) - len(measured)
        lines += [f"CX rec[{record}] {q}" for q in flipped]
    return "\n".join(lines)


def with_gates(name, code, gates):
    """The noiseless circuit with gates at some ticks, each in the frame of the first round."""
    circuit = load(name)
    layers = layers_of(circuit)
    for tick, text in gates.items():
        feedback = frame(circuit, code, tick)
        layers[tick + 1] = "\n".join(["", feedback, text, feedback, layers[tick + 1]])
    return "TICK".join(layers)


def on(gate, qubits):
    return f"{gate} {' '.join(map(str, qubits))}\n"


def assert_outcomes(text, expected, shots=SHOTS):
    """No detector fires, and the observables have the expected distribution."""
    import clifft

    result = clifft.sample(clifft.compile(text), shots, seed=1)
    assert not result.detectors.any()
    counts = Counter(map(tuple, result.observables.tolist()))
    assert counts.keys() <= expected.keys()
    for outcome, rate in expected.items():
        assert abs(counts[outcome] / shots - rate) < tolerance(rate, shots)


def after_first_round(name):
    return generate.data_ticks(load(name))[1]


@needs_clifft
@pytest.mark.parametrize(
    ("name", "gate", "flip"), [("steane", "S", 0.5), ("reed_muller_15", "T", T_FLIP)]
)
def test_transversal_rotation(name, gate, flip):
    code = getattr(families, name)()
    text = with_gates(name, code, {after_first_round(name): on(gate, range(code.n))})
    assert_outcomes(text, {(0,): 1 - flip, (1,): flip})


@needs_clifft
def test_cube_has_a_ccz():
    gates = on("T", [0, 3, 5, 6]) + on("T_DAG", [1, 2, 4, 7])
    text = with_gates("cube_832", families.cube_832(), {after_first_round("cube_832"): gates})
    expected = {outcome: 1 / 16 for outcome in itertools.product((0, 1), repeat=3)}
    assert_outcomes(text, expected | {(0, 0, 0): 9 / 16})


@needs_clifft
def test_cultivation_measures_a_rotated_operator():
    ticks = generate.data_ticks(load("cultivation"))[1:-1]
    gates = {tick: on("T_DAG" if i % 2 else "T", range(7)) for i, tick in enumerate(ticks)}
    rates = (1 - T_FLIP, T_FLIP)
    expected = {(a, b): rates[a] * rates[b] for a in (0, 1) for b in (0, 1)}
    assert_outcomes(with_gates("cultivation", families.steane(), gates), expected)


def test_folding_in_mid_round_is_a_logical_s():
    code, _, _ = families.rotated_surface(5)
    circuit = load("folded_surface")
    at = {tuple(p): q for q, p in circuit.get_final_qubit_coordinates().items()}
    pairs = [q for x, y in at if 0 < x < y < 10 for q in (at[x, y], at[y, x])]
    gates = on("CZ", pairs) + "".join(
        on("S" if x % 2 else "S_DAG", [at[x, x]]) for x in range(1, 10)
    )
    text = with_gates("folded_surface", code, {after_first_round("folded_surface") + 3: gates})
    assert not stim.Circuit(text).compile_detector_sampler(seed=1).sample(64).any()
    # Twice the gate is a logical Z.
    later = generate.data_ticks(circuit)[2] + 3
    twice = with_gates("folded_surface", code, {later - 6: gates, later: gates})
    converter = circuit.compile_m2d_converter()
    samples = stim.Circuit(twice).compile_sampler(seed=1).sample(64)
    detectors, observables = converter.convert(measurements=samples, separate_observables=True)
    assert observables.all() and not detectors.any()


def test_hadamards_in_place_of_the_readout_turn_x_checks_into_z_checks():
    circuit, code = load("hadamard"), families.steane()
    tick = generate.data_ticks(circuit)[2]
    data, spare = range(7), range(19, 26)
    pairs = list(itertools.chain(*zip(data, spare, strict=True)))
    layers = layers_of(circuit)
    layers[tick + 1] = (
        f"\n{frame(circuit, code, tick)}\n{on('RX', spare)}{on('CZ', pairs)}{layers[tick + 1]}"
        + on("SWAP", pairs)
        + "".join(f"CZ rec[{q - 7}] {q}\n" for q in data)
    )
    records = stim.Circuit("TICK".join(layers)).compile_sampler(seed=1).sample(256)
    detectors = circuit.compile_m2d_converter().convert(
        measurements=records, append_observables=False
    )
    # Two rounds of 12 records and the readout precede the next round, whose Z checks follow 6 MX.
    next_z_outcomes = records[:, 37:40]
    assert np.array_equal(detectors[:, detectors.any(axis=0)], next_z_outcomes)


def codewords(code):
    """The words of logical 0 and of logical 1, as rows of bits."""
    rows = np.array([np.isin(range(code.n), row) for row in code.x_logicals + code.x_checks])
    words = np.array(list(itertools.product((0, 1), repeat=len(rows)))) @ rows % 2
    return np.split(words, 2)


@pytest.mark.parametrize(
    ("code", "order"), [(families.steane(), 2), (families.reed_muller_15(), 4)]
)
def test_coupling_two_memories_qubit_by_qubit_couples_their_logical_qubits(code, order):
    words = codewords(code)
    for before, after in itertools.product((0, 1), repeat=2):
        assert np.all((words[before] @ words[after].T + before * after) % order == 0)


@needs_clifft
@pytest.mark.slow
def test_t_and_its_inverse_on_the_colour_code_make_a_logical_t():
    code = families.colour_3d(5)
    assert (code.n, len(code.x_checks), len(code.z_checks)) == (65, 16, 48)
    # Neighbours take opposite signs.
    tetrahedra = [set(qubit) for qubit in families.tetrahedra(5)[1]]
    signs = {0: 1}
    for q in (queue := [0]):
        for other in range(code.n):
            if other not in signs and len(tetrahedra[q] & tetrahedra[other]) == 3:
                signs[other] = -signs[q]
                queue.append(other)
    zero, one = (set(words @ [signs[q] for q in range(code.n)] % 8) for words in codewords(code))
    assert zero == {0} and one in ({1}, {7})
    gates = "".join(on("T" if sign > 0 else "T_DAG", [q]) for q, sign in signs.items())
    text = with_gates("colour_3d_d5", code, {after_first_round("colour_3d_d5"): gates})
    assert_outcomes(text, {(0,): 1 - T_FLIP, (1,): T_FLIP})


def test_the_toric_ansatz_acts_as_six_logical_ccz():
    code, _ = families.toric_3d_x3(3)
    ansatz = json.loads((generate.CIRCUITS / "toric_3d_x3_ansatz.json").read_text())
    assert {tuple(gate["ticks"]) for gate in ansatz} == {(after_first_round("toric_3d_x3"),)}
    rows = code.x_logicals + code.x_checks
    variables = [[v for v, row in enumerate(rows) if q in row] for q in range(code.n)]
    terms = Counter(
        term
        for gate in ansatz
        for term in itertools.product(*(variables[q] for q in gate["qubits"]))
    )
    assert {term for term, count in terms.items() if count % 2} == {
        (a, 3 + b, 6 + c) for a, b, c in itertools.permutations(range(3))
    }
