import argparse
import json

import pytest
import stim
from code_examples import COLOUR_LATTICE, reed_muller

from stimtwist.cli import code_input, memory
from stimtwist.search.ansatz_file import read_ansatz
from stimtwist.support.errors import InputError

STEANE = reed_muller(3)


def arguments(*flags, **shared):
    parser = argparse.ArgumentParser()
    code_input.add_arguments(parser)
    defaults = {"json": False, "logical": None, "dialect": "text", "output": None}
    return parser.parse_args(flags, argparse.Namespace(**{**defaults, **shared}))


def test_find_keeps_notices_out_of_the_result(capsys):
    args = arguments("--trivial", json=True)
    assert code_input.flags_given(args) == ["--trivial"]
    assert code_input.run_find({**STEANE, "comment": ""}, "steane.json", args) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["logical_group"] == {"4": 1} and json.loads(out)["trivial_gates"]
    assert "'comment'" in err


def test_find_on_a_lattice(capsys):
    code_input.run_find(COLOUR_LATTICE, "c.json", arguments("--box", "3,3", "--torus", "6,6"))
    out = capsys.readouterr().out
    assert "box of 3x3 cells: Z2" in out and "Z2 on 4 logical variables, up to level 2" in out


def test_decorate_writes_each_form(tmp_path):
    out = tmp_path / "out"
    code_input.run_decorate(STEANE, "s.json", arguments(logical="S", output=out))
    assert stim.Circuit.from_file(out).num_qubits == 7
    code_input.run_decorate(STEANE, "s.json", arguments("--as-ansatz", logical="S", output=out))
    assert [gate.order for gate in read_ansatz(out)] == [4] * 7
    qutrit = {"n": 1, "x_checks": [], "z_checks": [], "qudit_dimension": 3}
    code_input.run_decorate(qutrit, "q.json", arguments(logical="PHASE(1/9) 0", output=out))
    assert [(g["powers"], g["phase"]) for g in json.loads(out.read_text())] == [([1], "1/9")]


@pytest.mark.parametrize(
    "value,logical,message",
    [
        (STEANE, None, "--logical"),
        (COLOUR_LATTICE, "S 0", "Give --torus"),
        ([1], "S 0", "in.json: The code must be an object"),
    ],
)
def test_refusals(value, logical, message):
    with pytest.raises(InputError, match=message):
        code_input.run_decorate(value, "in.json", arguments(logical=logical))


def test_memory_of_a_lattice(tmp_path, capsys):
    path = tmp_path / "colour.json"
    path.write_text(json.dumps(COLOUR_LATTICE))
    parser = argparse.ArgumentParser()
    memory.add_arguments(parser)
    assert memory.run(parser.parse_args([str(path), "--torus", "3,3", "--noise", "0.001"])) == 0
    assert stim.Circuit(capsys.readouterr().out).detector_error_model().num_observables == 4
    with pytest.raises(InputError, match="Give --torus"):
        memory.run(parser.parse_args([str(path)]))
