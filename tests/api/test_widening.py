"""A poor answer names a search that gives more, and that search does."""

import shlex

import pytest
import stim

import stimtwist
from stimtwist.cli import main


def surface(basis, distance=3):
    return stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}",
        distance=distance,
        rounds=3,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
    )


@pytest.mark.parametrize(("basis", "pauli"), [("x", "Z"), ("z", "X")])
def test_the_printed_command_gives_more_than_paulis(basis, pauli, tmp_path, capsys):
    surface(basis).to_file(path := tmp_path / "my memory.stim")
    assert main(["find", str(path)]) == 0
    answer = capsys.readouterr().out
    assert f"logical {pauli} on observable 0" in answer
    assert main(shlex.split(answer.partition(": stimtwist ")[2])) == 0
    assert "up to level 2" in capsys.readouterr().out


def test_the_x_of_a_z_memory_can_be_asked_for_by_that_name():
    decorated = stimtwist.find(surface("z")).decorate("X", gate_noise=0).to_stim()
    before, after = (c.reference_detector_and_observable_signs() for c in (surface("z"), decorated))
    assert (before[0] == after[0]).all() and before[1] != after[1]


def test_a_no_from_decorate_names_the_search_that_has_the_gate():
    gates = stimtwist.find(surface("x"))
    with pytest.raises(stimtwist.NoSuchGateError, match=r"find\(circuit, fold=True\)"):
        gates.decorate("S")
    with pytest.raises(stimtwist.NoSuchGateError) as caught:
        gates.decorate("T")
    assert "fold=True" not in str(caught.value)


def test_a_code_gets_a_hint_too_and_a_rich_answer_none():
    assert stimtwist.find(stimtwist.example("steane")).hints == []
    bare = stimtwist.find(stimtwist.Code(5, [[0, 1, 2], [2, 3, 4]], [[0, 2, 3], [1, 2, 4]]))
    assert bare.max_level == 1 and "stimtwist.find(code, " in str(bare)


@pytest.mark.slow
def test_a_large_circuit_is_told_where_to_begin():
    assert "too long to try unasked" in str(stimtwist.find(surface("x", 35), ticks="5:6"))


def test_a_clifford_gate_that_lowers_the_distance_is_warned_of():
    decorated = stimtwist.find(surface("x"), fold=True).decorate("S", undo=True)
    assert "lower the fault distance from 3 to 2" in " ".join(decorated.notices)
    errors = decorated.to_stim().search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=9,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert (len(errors), len(surface("x").shortest_graphlike_error())) == (2, 3)
    assert "Backbone" not in str(stimtwist.distance(decorated))
    assert "distance" not in " ".join(stimtwist.find(surface("x")).decorate("Z").notices)
