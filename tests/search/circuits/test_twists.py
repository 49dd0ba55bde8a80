import itertools

import pytest

import stimtwist
from stimtwist.codes.memory.circuit import memory_circuit

SIZE = 3
CELLS = list(itertools.product(range(SIZE), repeat=2))


def edge(layer, x, y, axis):
    return ((layer * SIZE + x % SIZE) * SIZE + y % SIZE) * 2 + axis


def star(layer, x, y):
    return [
        edge(layer, x, y, 0),
        edge(layer, x - 1, y, 0),
        edge(layer, x, y, 1),
        edge(layer, x, y - 1, 1),
    ]


def toric_memories(layers):
    """Toric codes whose X checks are measured layer by layer, and then their Z checks."""
    cells = list(itertools.product(range(layers), range(SIZE), range(SIZE)))
    faces = [
        [edge(k, x, y, 0), edge(k, x, y + 1, 0), edge(k, x, y, 1), edge(k, x + 1, y, 1)]
        for k, x, y in cells
    ]
    lines = [[edge(k, 0, y, 0) for y in range(SIZE)] for k in range(layers)]
    lines += [[edge(k, x, 0, 1) for x in range(SIZE)] for k in range(layers)]
    times = [[4 * k + step for step in range(4)] for k, _, _ in cells] + [[12, 13, 14, 15]] * len(
        cells
    )
    return memory_circuit(
        2 * len(cells), [star(*cell) for cell in cells], faces, lines, [], gate_times=times
    )


def cup_product():
    """Each path across a cell in three steps, one in each layer, of which one is in time."""
    ancilla = {
        cell: 54 + k for k, cell in enumerate(itertools.product(range(3), range(SIZE), range(SIZE)))
    }
    gates = []
    for (x, y), axis in itertools.product(CELLS, (0, 1)):
        u, v = (x + 1 - axis, y + axis), ((x + 1) % SIZE, (y + 1) % SIZE)
        corner = (u[0] % SIZE, u[1] % SIZE)
        gates += [
            [edge(2, x, y, axis), edge(1, *u, 1 - axis), ancilla[0, *v]],
            [edge(2, x, y, axis), ancilla[1, *corner], edge(0, *u, 1 - axis)],
            [ancilla[2, x, y], edge(1, x, y, axis), edge(0, *u, 1 - axis)],
        ]
    return [{"qubits": qubits, "order": 2} for qubits in gates]


@pytest.mark.slow
def test_the_cup_product_twists_three_toric_codes():
    circuit = toric_memories(3)
    twists = stimtwist.find(circuit, cup_product(), twisted_boundary=True)
    assert (twists.logical_group, twists.max_level) == ({2: 1}, 3)
    (entry,) = twists.to_json()["generators"]
    assert len(entry["stabilizers"]) == 2 * 27
    for stabilizer in entry["stabilizers"]:
        (own,) = {qubit // 18 for _, qubit in stabilizer["x"]}
        assert 2 <= len(stabilizer["gates"]) <= 4
        for gate in stabilizer["gates"]:
            assert {qubit // 18 for _, qubit in gate["qubits"]} == {0, 1, 2} - {own}
    assert stimtwist.check(twists.decorate("TWIST 0")).valid
    with pytest.raises(stimtwist.NoSuchGateError, match="no twist 1"):
        twists.decorate("TWIST 1")


@pytest.mark.parametrize("name", ["steane", "cube_832"])
def test_transversal_gates_and_gates_at_the_ends_are_no_twists(name):
    twists = stimtwist.find(stimtwist.example(name), twisted_boundary=True)
    assert twists.logical_group == {}


def test_an_anyon_through_a_torus_flips_one_stabilizer_at_each_end():
    twists = stimtwist.find(toric_memories(1), "Z", twisted_boundary=True)
    assert twists.logical_group == {2: 1}
    (entry,) = twists.to_json()["generators"]
    assert entry.keys() == {"order", "name", "logical", "gates", "stabilizers"}
    assert [gate["name"] for gate in entry["gates"]] == ["Z"] * 3
    changes = [(s["x"][0][0], s["phase"], s["gates"]) for s in twists.stabilizers(0)]
    assert sorted(changes) == [("in", "1/2", []), ("out", "1/2", [])]
