import pytest
import stim
from helpers import public_file

from stimtwist import Circuit, InputError
from stimtwist.study.postselection import chosen_detectors

SMALL = Circuit("""
    RX 0
    MX 0
    DETECTOR(0, 0, 0, 0) rec[-1]
    TICK
    M 1
    TICK
    DETECTOR(0, 0, 0) rec[-1]
    MX 0
    DETECTOR(1, 1, 1, 1, 1) rec[-1] rec[-3]
    TICK
    M 1
    DETECTOR rec[-1]
""")


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ("x-type", [0, 2]),
        ("Z-type", [1, 3]),
        ("4-coordinates", [0]),
        ("ticks=0:2", [1, 2]),
        ("ticks=:1", [0, 1]),
        ("ticks=1:", [2, 3]),
        ("ticks=1", [2]),
        ("4-coordinates, 2 - 3", [0, 2, 3]),
        (["ticks=0:1", 3], [1, 3]),
        ("none", []),
        ([], []),
        (lambda index, coordinates: len(coordinates) == 3, [1]),
    ],
)
def test_forms(chosen, expected):
    assert chosen_detectors(SMALL, chosen) == expected


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ("y-type", "Choose from .*x-type"),
        ("ticks=", "Cannot read"),
        ("ticks=7:9", "no detector fits"),
        ("x-type,4", "no detector 4"),
        (" ", "No detectors"),
    ],
)
def test_refusals(chosen, message):
    with pytest.raises(InputError, match=message):
        chosen_detectors(SMALL, chosen)


@pytest.mark.parametrize("basis", "xz")
def test_x_type_detectors_are_those_that_see_z_errors_on_the_data(basis):
    memory = stim.Circuit.generated(f"surface_code:rotated_memory_{basis}", distance=3, rounds=3)
    data = set(range(1, 20, 2)) - {7, 9, 11, 13} | {8, 10, 12}
    expected = [
        target.val
        for target, region in memory.detecting_regions().items()
        if target.is_relative_detector_id()
        and any(data & set(paulis.pauli_indices("X")) for paulis in region.values())
    ]
    assert chosen_detectors(Circuit.from_stim(memory), "x-type") == sorted(expected)


def test_the_published_choice_of_an_escape_circuit():
    circuit = Circuit.from_file(public_file("cultivation_rp2_d3_escape_d7.stim"))
    assert len(chosen_detectors(circuit, "4-coordinates")) == 34
