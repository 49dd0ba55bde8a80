import pytest
import stim

from stimtwist.search import gate_kinds as kinds
from stimtwist.support.errors import InputError


def test_options_are_read(tmp_path):
    assert kinds.parse_kinds("t, CZ,T") == [("T", 1, 8), ("CZ", 2, 2)]
    assert kinds.parse_qubits("0-2,20") == [0, 1, 2, 20]
    assert kinds.parse_blocks("0-1/3,2") == kinds.parse_blocks([[0, 1], (3, 2)]) == [[0, 1], [3, 2]]
    path = tmp_path / "a.json"
    path.write_text('[{"qubits": [0], "after": [0], "order": 2, "ticks": [3]}]')
    assert kinds.read_ansatz(path) == [((0,), 2, (3,), (0,))]


@pytest.mark.parametrize(
    "parse,value,message",
    [
        (kinds.parse_kinds, "T,X", "Unknown ansatz gate 'X'"),
        (kinds.parse_kinds, "", "empty"),
        (kinds.parse_qubits, "5-2", "backwards"),
        (kinds.parse_qubits, "0-999999999", "whole number"),
        (kinds.parse_qubits, [1.5], "whole number"),
        (kinds.parse_blocks, "0-2/3-4", "one size"),
        (kinds.parse_blocks, "0-2/2-4", "2 twice"),
        (kinds.read_ansatz, [{"qubits": [0], "order": 8, "tick": [1]}], "unknown key 'tick'"),
        (kinds.read_ansatz, [{"qubits": [0], "order": 6}], "power of two"),
        (kinds.read_ansatz, [{"qubits": [0, 0], "order": 2}], "twice"),
        (kinds.read_ansatz, [{"qubits": [True], "order": 2}], "whole number"),
        (kinds.read_ansatz, [{"qubits": [0]}], "gate 0 lacks the key 'order'"),
        (kinds.read_ansatz, {"qubits": [0]}, "must be a list"),
    ],
)
def test_refusals(parse, value, message):
    with pytest.raises(InputError, match=message):
        parse(value)


def test_surface_code_folds_along_its_diagonal():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=5, rounds=1)
    places = {q: tuple(c) for q, c in circuit.get_final_qubit_coordinates().items()}
    at = {place: q for q, place in places.items()}
    diagonal = {q: at[y, x] for q, (x, y) in places.items() if (y, x) in at}
    assert len(diagonal) < len(places)
    assert diagonal in kinds.mirror_pairings(places)
    assert kinds.mirror_pairings({0: (0,), 1: (1,), 2: (2,), 3: ()})[0] == {0: 2, 1: 1, 2: 0}
