import numpy as np
import pytest

from stimtwist.search.qubit_lists import parse_blocks, parse_qubits
from stimtwist.support.errors import InputError


def test_texts_and_lists_are_read():
    assert parse_qubits("0-2,20") == parse_qubits(np.array([0, 1, 2, 20, 1])) == [0, 1, 2, 20]
    assert parse_blocks("0-1/3,2") == parse_blocks([[0, 1], (3, 2)]) == [[0, 1], [3, 2]]


@pytest.mark.parametrize(
    "parse,value,message",
    [
        (parse_qubits, "", "empty"),
        (parse_qubits, "0-999999999999", "from 0 to 16,777,215"),
        (parse_qubits, [2**24], "from 0 to 16,777,215"),
        (parse_blocks, "0-2", "two or more"),
        (parse_qubits, "5-2", "backwards"),
        (parse_qubits, [1.5], "whole number"),
        (parse_blocks, "0-2/3-4", "one size"),
        (parse_blocks, "0-2/2-4", "2 twice"),
    ],
)
def test_refusals(parse, value, message):
    with pytest.raises(InputError, match=message):
        parse(value)
