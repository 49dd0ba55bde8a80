import pickle

import numpy as np
import pytest
from helpers import DATA, ROOT, tolerance

import stimtwist
from stimtwist import InputError, JustInTime, decode_single_faults, run_study
from stimtwist.decoding.effects import unpacked_rows
from stimtwist.decoding.method import Choice
from stimtwist.decoding.pipeline import Pipeline
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.study.experiment import Experiment, ShotCounter
from stimtwist.text.circuit import load
from stimtwist.text.dialects import backbone
from stimtwist.text.noise import with_noise_strength

TORIC = DATA / "protocols/gauged_toric_3_closed.stim"
CHECKS = "R 4\nCX 0 4 1 4\nM(0.02) 4\nR 4\nX 4\nCX 1 4 2 4\nM(0.02) 4\n"
COMPARED = "DETECTOR rec[-2] rec[-4]\nDETECTOR rec[-1] rec[-3]\n"
# Qubits 0 to 2 hold equal bits, so the gates cancel unless one of those is flipped.
ADAPTIVE = f"""
RX 0 3
CX 0 1 0 2
X_ERROR(0.1) 0 1 2
{CHECKS}DETECTOR rec[-2]
DETECTOR rec[-1]
T 0
CS 2 3
CCZ 0 1 3
X_ERROR(0.1) 0 1 2
{CHECKS}{COMPARED}
T_DAG 1
CS_DAG 0 3
CCZ 1 2 3
X_ERROR(0.05) 0 1 2 3
{CHECKS}{COMPARED}
MX 0 1 2 3
DETECTOR rec[-1]
OBSERVABLE_INCLUDE(0) rec[-2] rec[-3] rec[-4]
"""


class StateVectors:
    """Five qubits in each of many shots. It shares no code with stimtwist."""

    TURNS = {"T": (1, 1 / 8), "T_DAG": (1, -1 / 8), "CS": (2, 1 / 4), "CS_DAG": (2, -1 / 4)}
    TURNS["CCZ"] = (3, 1 / 2)
    INDEX = np.arange(32)

    def __init__(self, shots, noisy):
        self.state = np.zeros((shots, 32), np.complex64)
        self.state[:, 0] = 1
        self.rng, self.noisy = np.random.default_rng(1), noisy
        self.records = np.zeros((shots, 0), bool)
        self.parities = []

    def coins(self, p):
        return self.rng.random(len(self.state)) < p

    def flip(self, qubit, where):
        self.state[where] = self.state[where][:, self.INDEX ^ 1 << qubit]

    def hadamard(self, qubit):
        signs = np.float32(0.5**0.5) * (1 - 2 * (self.INDEX >> qubit & 1)).astype(np.float32)
        self.state = self.state * signs + self.state[:, self.INDEX ^ 1 << qubit] * abs(signs)

    def measure(self, qubit):
        is_one = self.INDEX >> qubit & 1 == 1
        results = self.coins((abs(self.state[:, is_one]) ** 2).sum(axis=1))
        self.state *= results[:, None] == is_one
        self.state /= np.linalg.norm(self.state, axis=1, keepdims=True)
        return results

    def run(self, text):
        for head, *targets in filter(None, map(str.split, text.splitlines())):
            name, _, argument = head.rstrip(")").partition("(")
            if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                self.parities.append(self.records[:, [int(t[4:-1]) for t in targets]].sum(1) % 2)
                continue
            size, turns = self.TURNS.get(name, (1 + (name == "CX"), None))
            for qubits in np.array(targets, int).reshape(-1, size).tolist():
                self.apply(name, qubits, turns, float(argument or 0) * self.noisy)

    def apply(self, name, qubits, turns, p):
        qubit, mask = qubits[0], sum(1 << q for q in qubits)
        if turns:
            self.state[:, self.INDEX & mask == mask] *= np.exp(2j * np.pi * turns)
        elif name == "CX":
            self.state = self.state[:, self.INDEX ^ (self.INDEX >> qubit & 1) << qubits[1]]
        elif name in ("X", "X_ERROR"):
            self.flip(qubit, self.coins(1 if name == "X" else p))
        elif name in ("R", "RX"):
            self.flip(qubit, self.measure(qubit))
            if name == "RX":
                self.hadamard(qubit)
        else:
            if name == "MX":
                self.hadamard(qubit)
            self.records = np.column_stack([self.records, self.measure(qubit) ^ self.coins(p)])


@pytest.mark.parametrize(
    "decoder", ["pymatching", pytest.param("tesseract", marks=pytest.mark.slow)]
)
def test_the_whole_adaptive_loop_against_a_state_vector(decoder):
    if decoder == "tesseract":
        pytest.importorskip("tesseract_decoder")
    shots, step = 8000, pickle.loads(pickle.dumps(JustInTime(ADAPTIVE, decoder)))
    ideal, simulator = StateVectors(1, False), StateVectors(shots, True)
    ideal.run(ADAPTIVE)
    for number, layer in enumerate(step.layers):
        simulator.run(layer.before)
        frames = step.frames(number, simulator.records)
        assert set(layer.paulis) == {"X"} and simulator.records.shape[1] == layer.records
        for text in (layer.gates, ""):
            for qubit, where in zip(layer.qubits, frames.T, strict=True):
                simulator.flip(qubit, where)
            simulator.run(text)
    simulator.run(step.ending)
    flips = np.array(simulator.parities).T ^ np.array(ideal.parities).T
    wrong = step.decode(flips[:, :-1])[:, 0] != flips[:, -1]
    fired = flips[:, 6] == 1  # the X-type detector

    def exact(decoding, **options):
        options |= {"decoder": decoder, "decoding": decoding, "max_shots": shots, "seed": 1}
        return run_study(ADAPTIVE, **options).rows[0]

    rates = {
        wrong.mean(): (exact("just-in-time").errors, exact("gate-aware").errors),
        fired.mean(): [exact(d, postselect="6").discards for d in ("just-in-time", "gate-aware")],
    }
    for rate, (with_frames, without) in rates.items():
        assert abs(with_frames / shots - rate) < tolerance(rate, shots, 6) < without / shots - rate


def test_no_frame_depends_on_a_later_record():
    """A study's frames, which are given whole shots, are those of the records before each gate."""
    circuit = with_noise_strength(load(TORIC), 0.004)[0]
    plain = backbone(circuit).to_stim()
    records = plain.compile_sampler(seed=1).sample(200)
    events = plain.compile_m2d_converter().convert(measurements=records, append_observables=False)
    faults = sparse_model_of(circuit)
    pipeline = Pipeline(faults, Choice.of("pymatching", None, "just-in-time").method(circuit, ()))
    flips = unpacked_rows(np.packbits(events, 1, "little"))
    in_study = pipeline.frames_of(flips).to_csr(len(faults.probes)).toarray() == 1
    assert in_study.mean() > 0.01
    step, first, so_far = JustInTime(circuit), 0, 0
    for number, layer in enumerate(step.layers):
        lines = map(str.split, layer.before.splitlines())
        so_far += sum(len(words) - 1 for words in lines if words and words[0][0] == "M")
        frames = step.frames(number, records[:, :so_far])
        legs = [layer.qubits.index(int(qubit)) for qubit in layer.gates.split()[1:]]
        assert (frames[:, legs] == in_study[:, first : first + len(legs)]).all()
        first += len(legs)
    assert first == len(faults.probes)


def test_a_gate_that_is_diagonal_in_x_has_a_z_frame():
    step = JustInTime("RX 0 1\nZ_ERROR(0.1) 0\nCX 1 0\nMX 1\nDETECTOR rec[-1]\nR_X(0.25) 0")
    assert (step.layers[0].paulis, step.frames(0, [1]).tolist()) == ("Z", [True])


def test_a_frame_flips_the_product_under_a_gate():
    checked = "RX 0 1 2\nMZZ 0 1\nX_ERROR(0.1) 0\nMZZ 0 1\nDETECTOR rec[-1] rec[-2]\n"
    step = JustInTime(checked + "TPP Z0*Z2\nMX 2")
    [layer] = step.layers
    assert layer.before.endswith("CX 0 2") and (layer.gates, layer.paulis) == ("T 2", "X")
    assert step.frames(0, [[1, 1], [1, 0]]).tolist() == [[False], [True]]


def test_bad_input_is_refused():
    step = JustInTime(ADAPTIVE)
    for call, message in [
        (lambda: step.frames(6, [0] * 4), "The layer"),
        (lambda: step.frames(3, [0] * 3), "comes after 4 measurement results"),
        (lambda: step.frames(0, [2, 0]), "not an array of bits"),
        (lambda: step.frames(0, [[0], [0, 1]]), "not an array of bits"),
        (lambda: step.decode([0]), "has 7 detectors"),
        (lambda: JustInTime("RX 0\nT 0"), "no noise"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_only_noiseless_gates_at_the_end_get_frames_from_the_final_decoding():
    path, shots = DATA / "faults/decoder_needs_backbone.stim", 20_000
    noisy = path.read_text(encoding="utf-8").replace("T 0\nMY", "T 0\nZ_ERROR(1e-9) 0\nMY")
    # An X error under the last T spoils half of the shots. With frames, that takes two.
    for circuit, rate in ((path, (3 * 0.05**2 - 2 * 0.05**3) / 2), (noisy, 0.05 / 2)):
        study = run_study(circuit, decoder="pymatching", max_shots=shots, seed=1)
        assert study.rows[0].decoding == "gate-aware"
        assert study.rows[0].errors / shots == pytest.approx(rate, abs=tolerance(rate, shots))
        assert ("final decoding" in " ".join(study.notices)) == (circuit is path)


def test_single_faults_that_defeat_a_decoder_are_named():
    result = decode_single_faults(ADAPTIVE.replace("CCZ", "# CCZ"), "vacuous", postselect="0-1")
    # After the first checks, an X on qubit 1 leaves S there, and one on qubit 0 leaves CZ 0 3.
    found = {(fault.qubits, fault.pauli, chance) for fault, chance in result.failures}
    assert found == {((1,), "X", 0.5), ((0,), "X", 0.5)}
    assert result.error_rate == pytest.approx(0.1) and "fails on 2 of 16" in str(result)
    assert [each["chance"] for each in result.to_json()["failures"]] == [0.5, 0.5]


@pytest.mark.slow
def test_no_single_fault_defeats_the_decoder_of_a_logical_t():
    pytest.importorskip("tesseract_decoder")
    circuit = stimtwist.find(ROOT / "circuits/reed_muller_15.stim").decorate("T", undo=True)
    result = decode_single_faults(circuit)
    assert (result.decoder, result.failures, result.sampled) == ("tesseract", [], 0)
    assert result.tried > 5000


@pytest.mark.slow
def test_frames_and_heralds_each_lower_the_error_rate_of_a_gauged_circuit():
    circuit = with_noise_strength(load(TORIC), 0.003)[0]

    def errors(decoding, heralding=True):
        method = Choice.of("pymatching", None, decoding).method(circuit, ())
        counter = ShotCounter(Experiment.of(circuit, (), (), method), heralding=heralding)
        return counter.count(20_000, seed=1).errors  # One seed gives the same faults each time.

    heralded, plain = errors("just-in-time"), errors("just-in-time", False)
    assert heralded < 0.95 * plain and plain < 0.063 * 20_000 < errors("gate-aware")
    assert not decode_single_faults(TORIC).failures


@pytest.mark.slow
def test_the_copies_of_a_spread_variable_vote():
    """Without the vote, one fault that flips only the closing's copy would be an error."""
    step = JustInTime(DATA / "protocols/gauged_planar_3.stim")
    lines = [line for line in step.circuit.unrolled() if line.name == "DETECTOR"]
    assert sum("copy" in line.comment for line in lines) == 2
    records = backbone(step.circuit).to_stim().without_noise().compile_sampler(seed=1).sample(1)[0]
    last = step.layers[-1]
    flipped = []
    for checks in ([], [1], [2], [1, 2]):
        changed = records.copy()
        changed[[last.records - k for k in checks]] ^= True
        flipped.append(int(step.frames(len(step.layers) - 1, changed).sum()))
    assert flipped == [0, 0, 0, 1]


@pytest.mark.slow
def test_the_spelling_that_sinter_gets_is_decoded_alike():
    """There, each CCZ is seven T gates on parities."""
    [task] = stimtwist.sinter_tasks(TORIC, decoding="just-in-time")
    events, _ = stimtwist.compile_sampler(with_noise_strength(load(TORIC), 0.002)[0], 1).sample(
        1000
    )
    plain, spelt = JustInTime(TORIC), JustInTime(task.circuit)
    assert (spelt.decoder, spelt.notices) == ("pymatching", [])
    assert (plain.decode(events) == spelt.decode(events)).mean() > 0.99
    sampler = stimtwist.sinter_decoders()[task.decoder].compiled_sampler_for_task(task)
    assert sampler.sample(256).errors < 12
