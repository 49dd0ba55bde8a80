import pytest

from stimtwist.search.ansatz_file import read_ansatz
from stimtwist.support.errors import InputError


def test_a_file_is_read(tmp_path):
    path = tmp_path / "a.json"
    path.write_text('[{"qubits": [0], "after": [0], "order": 2, "ticks": [3]}]')
    assert read_ansatz(path) == [((0,), 2, (3,), (0,))]


@pytest.mark.parametrize(
    "value,message",
    [
        ([{"qubits": [0], "order": 8, "tick": [1]}], "unknown key 'tick'"),
        ([{"qubits": [0], "order": 6}], "power of two"),
        ([{"qubits": [0, 0], "order": 2}], "twice"),
        ([{"qubits": [True], "order": 2}], "whole number"),
        ([{"qubits": [0]}], "gate 0 lacks the key 'order'"),
        ({"qubits": [0]}, "must be a list"),
    ],
)
def test_refusals(value, message):
    with pytest.raises(InputError, match=message):
        read_ansatz(value)
