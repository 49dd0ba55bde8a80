import pytest

import stimtwist
from stimtwist.text.controls import control_wires

FED = "M 0\nR 3\nCX rec[-1] 3\nCCZ 3 1 2\n"


def test_a_wire_lasts_from_its_reset_to_the_next():
    assert control_wires(stimtwist.Circuit(FED + "RX 3\nCX 3 1").body) == {1: {3}, 2: {3}, 3: {3}}


@pytest.mark.parametrize("text", [FED + "M 3", FED + "H 3", FED + "CX 1 3", "R 3\nCCZ 3 1 2"])
def test_a_qubit_that_does_more_is_none(text):
    assert control_wires(stimtwist.Circuit(text).body) == {}
