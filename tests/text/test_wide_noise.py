"""Noise on three and four qubits is the same channel, however it is written."""

import numpy as np
import pytest
import stim
from helpers import needs_clifft, tolerance

import stimtwist
from stimtwist.text.circuit import Circuit
from stimtwist.text.dialects import in_dialect
from stimtwist.text.noise import depolarize, with_noise_strength, with_uniform_noise


def distribution(text, size):
    """The chance of each Pauli error after some E lines. An error is an index in IXYZ order."""
    chances, spared = np.eye(4**size)[0], None
    for line in stim.Circuit(text):
        letters = [0] * size
        for target in line.targets_copy():
            letters[target.value] = "IXYZ".index(target.pauli_type)
        moved = np.arange(4**size) ^ int("".join(map(str, letters)), 4)
        spared = chances.copy() if line.name == "E" else spared
        struck = spared * line.gate_args_copy()[0]
        chances, spared = chances - struck + struck[moved], spared - struck
    return chances


def channel(chances):
    return f"PAULI_CHANNEL_3({', '.join(map(str, chances))}) 0 1 2"


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("p", [1e-9, 0.001, 0.9, 1])
def test_depolarizing_noise_is_exact(size, p):
    text = str(Circuit(depolarize(p, range(size))))
    assert distribution(text, size)[1:] == pytest.approx(p / (4**size - 1), rel=1e-9)
    assert ("ELSE" in text) == (p == 1)


@pytest.mark.parametrize("kind", ["dense", "sparse", "without an independent form"])
def test_a_pauli_channel_is_exact(kind):
    chances = np.random.default_rng(0).uniform(1e-4, 1e-3, 63)
    chances[{"dense": 63, "sparse": 4}.get(kind, 20) :] = 0
    text = str(in_dialect(Circuit(channel(chances)), "text"))
    assert distribution(text, 3)[1:] == pytest.approx(chances, rel=1e-9, abs=1e-15)
    assert ("ELSE" in text) == (kind != "dense")


@pytest.mark.parametrize("qubits", [[5, 0, 2], [1, 2, 3, 10]])
def test_written_noise_reads_back_as_one_channel_and_scales_exactly(qubits):
    text = f"REPEAT 2 {{\n{Circuit(depolarize(0.003, qubits))}\n}}"
    circuit = Circuit(text)
    assert [line.args for line in circuit.unrolled()] == [("0.003",)] * 2
    assert Circuit(str(circuit)) == circuit and stim.Circuit(str(circuit)) == stim.Circuit(text)
    assert with_noise_strength(circuit, 0.3)[0].unrolled()[0].args == ("0.3",)
    assert len(Circuit(text.replace(" Y", " Z", 1)).unrolled()) == 2 * (4 ** len(qubits) - 1)


@needs_clifft
def test_the_order_of_a_pauli_channel_is_cliffts():
    import clifft

    pairs = "RX 3 4 5\nCX 3 0 4 1 5 2\n{}\nCX 3 0 4 1 5 2\nM 0 1 2\nMX 3 4 5\n"
    pairs += "\n".join(f"DETECTOR rec[-{k}]" for k in range(1, 7))
    for certain in (0, 6, 26, 44, 61):
        text = pairs.format(channel(np.eye(63, dtype=int)[certain]))
        expected = clifft.sample(clifft.compile(text), 1, seed=0).detectors
        assert expected.any() and (stimtwist.compile_sampler(text).sample(1)[0] == expected).all()


def test_control_wires_take_no_noise():
    noisy = with_uniform_noise(Circuit("M 3\nR 0\nCX rec[-1] 0\nCCZ 0 1 2"), 0.25)
    assert str(noisy) == "M(0.25) 3\nR 0\nCX rec[-1] 0\nCCZ 0 1 2\nDEPOLARIZE2(0.25) 1 2"


@pytest.mark.slow
@pytest.mark.parametrize("dialect", ["text", "tagged"])
def test_tsim_runs_a_noisy_ccz(dialect):
    tsim = pytest.importorskip("tsim")
    memory = "RX 0 1 2\nTICK\nMX 0 1 2\n"
    memory += "\n".join(f"OBSERVABLE_INCLUDE({k}) rec[{k - 3}]" for k in range(3))
    gates = stimtwist.find(memory, [{"qubits": [0, 1, 2], "order": 2}])
    text = str(gates.decorate("CCZ 0 1 2", gate_noise=0.3, dialect=dialect))
    # One output keeps tsim's compilation short. It is 1 in a quarter of the noiseless shots.
    text = "\n".join(line for line in text.splitlines() if not line.startswith("OBS"))
    flips = tsim.Circuit(f"{text}\nDETECTOR rec[-1]").compile_detector_sampler(seed=0).sample(8000)
    chance = 0.25 + 0.3 * 64 / 63 / 4
    assert flips.mean() == pytest.approx(chance, abs=tolerance(chance, 8000))
