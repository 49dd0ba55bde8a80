"""Gates across layers: the gauging protocol is found from its backbone."""

import itertools
from collections import Counter
from fractions import Fraction

import pytest
from gallery import families
from helpers import DATA, needs_clifft, tolerance

import stimtwist

PLANAR = DATA / "protocols/gauged_planar_2_backbone.stim"
SEARCH = {"ansatz": "CCZ", "stack": True, "radius": 3}
CCZ = {(0, 1, 2): Fraction(1, 2)}


@pytest.fixture(scope="module")
def planar():
    return stimtwist.find(PLANAR, **SEARCH, feed_forward=True)


@pytest.mark.slow
def test_the_planar_backbone_has_just_the_cup_product(planar):
    assert [generator.logical for generator in planar.generators] == [CCZ]
    gates = planar.generators[0].gates
    assert len(gates) <= 27  # two rounds of 11, and at most one correction for each of 5 terms
    rounds = Counter(tuple(gate["qubits"]) for gate in gates if "controls" not in gate)
    assert set(rounds.values()) == {2}


@needs_clifft
def test_it_measures_cz_with_no_postselection(planar):
    import clifft

    text = str(planar.decorate("CCZ 0 1 2", gate_noise=0))
    assert "postselect" not in text
    result = clifft.sample(clifft.compile(text.replace("(0.001)", "(0)")), 4000, seed=1)
    assert not result.detectors.any()
    assert all(abs(rate - 1 / 4) < tolerance(1 / 4, 4000) for rate in result.observables.mean(0))


def test_layers_are_parallel_and_control_wires_take_no_noise(planar):
    decorated = planar.decorate("CCZ 0 1 2")
    wires = decorated.qubits() - stimtwist.Circuit.from_file(PLANAR).qubits()
    layers = 0
    for tick in str(decorated).split("TICK"):
        lines = [line.split() for line in tick.splitlines() if line]
        used = [int(q) for name, *targets in lines if name == "CCZ" for q in targets]
        assert max(Counter(q for q in used if q not in wires).values(), default=1) == 1
        layers += bool(used)
        noisy = (q for name, *targets in lines if "(0.0" in name or "e-" in name for q in targets)
        assert wires.isdisjoint(int(target.lstrip("XYZ")) for target in noisy)
    assert wires
    assert any(f"depth {layers}." in notice for notice in decorated.notices)


@pytest.mark.slow
def test_a_repeat_block_is_kept():
    code = families.surface_pair(2)
    backbone = stimtwist.gauge(code, "CZ 0 1", backbone=True, bare=True, rounds=6)
    decorated = stimtwist.find(backbone, **SEARCH, feed_forward=True).decorate("CCZ 0 1 2")
    assert "CCZ" in str(decorated).partition("REPEAT 5 {")[2].partition("}")[0]
    assert stimtwist.check(decorated).logical == CCZ


def two_blocks():
    """A memory of two [[4,2,2]] blocks that lie on each other."""
    checks = [[0, 1, 2, 3], [4, 5, 6, 7]]
    points = [[x, 0, layer] for layer in (0, 1) for x in range(4)]
    return stimtwist.Code(8, checks, checks, coordinates=points).memory_circuit(rounds=2, bare=True)


def test_stack_and_blocks_give_what_the_code_has():
    checks = [[0, 1, 2, 3], [4, 5, 6, 7]]
    code = stimtwist.Code(8, checks, checks, blocks=[range(4), range(4, 8)])
    circuit, data = two_blocks(), {"qubits": "0-7", "ticks": "0:", "ansatz": "CZ"}
    assert stimtwist.find(circuit, **data, stack=True, radius=0).logical_group == {2: 1}
    assert stimtwist.find(circuit, **data, blocks="0-3/4-7").logical_group == {2: 1}
    across = [f"CZ {a} {b}" for a, b in itertools.product((0, 1), (2, 3))]
    assert all(name in stimtwist.find(code, "CZ", radius=1) for name in across)
    for joined in {"blocks": "0-3/4-7", "radius": 1}, {"stack": True, "radius": 2}:
        gates = stimtwist.find(circuit, **data, **joined)
        assert all(name in gates for name in across)
    assert not any(name in stimtwist.find(circuit, **data, radius=2) for name in across)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stack": True}, "nothing to stack"),
        ({"stack": True, "blocks": "0-2/3-5"}, "Give only one"),
        ({"feed_forward": True, "postselect_random": True}, "takes the place of"),
        ({"feed_forward": True, "ansatz": "ANY"}, "any angle"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(stimtwist.InputError, match=message):
        stimtwist.find(stimtwist.example("steane"), **options)
