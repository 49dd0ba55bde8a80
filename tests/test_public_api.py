"""The public names as a whole: their types, pickling, and the inputs that they take."""

import ast
import copy
import inspect
import pickle
import re
import subprocess
import sys
import typing

import pytest
import stim
from helpers import ROOT

import stimtwist
from stimtwist.cli import main

MEMORY = stimtwist.example("steane")
T_GATE = "RX 0\nT 0\nMX 0\nDETECTOR rec[-1]"


def public_callables():
    for name in stimtwist.__all__:
        value = getattr(stimtwist, name)
        if not inspect.isclass(value):
            yield from ((name, each) for each in [value, *typing.get_overloads(value)])
            continue
        for member, function in inspect.getmembers(value):
            function = getattr(function, "fget", None) or getattr(function, "func", function)
            is_ours = str(getattr(function, "__module__", "")).startswith("stimtwist")
            if is_ours and inspect.isroutine(function) and not member.startswith("_"):
                yield f"{name}.{member}", function


def test_every_public_function_is_annotated_without_any():
    functions = list(public_callables())
    assert len(functions) > 60
    for name, function in functions:
        signature = inspect.signature(function)
        annotations = [p.annotation for p in signature.parameters.values() if p.name != "self"]
        for annotation in [*annotations, signature.return_annotation]:
            assert annotation is not inspect.Signature.empty, name
            assert not re.search(r"\bAny\b", str(annotation)), name


TYPED_PROGRAM = """
from typing import assert_type
import numpy as np, stim, stimtwist

def use(code: stimtwist.Code, lattice: stimtwist.Lattice) -> None:
    gates = stimtwist.find(stim.Circuit(), "T", ticks=range(3), open=True)
    assert_type(gates, stimtwist.CircuitGates)
    assert_type(stimtwist.find(stim.Circuit()), stimtwist.CircuitGates)
    assert_type(gates.decorate("T"), stimtwist.Circuit)
    assert_type(gates.generators[0], stimtwist.Generator)
    assert_type(stimtwist.find(code, within="X"), stimtwist.CodeGates)
    assert_type(stimtwist.find((np.eye(2), np.eye(2))), stimtwist.CodeGates)
    assert_type(stimtwist.find(lattice), stimtwist.LatticeGates)
    assert_type(stimtwist.find(lattice, torus=[6, 6]), stimtwist.TorusGates)
    assert_type(stimtwist.distance("H 0").lower, int)
    assert_type(stimtwist.check("H 0").to_json()["valid"], bool | None)
    assert_type(stimtwist.compile_sampler("H 0").count(1e6), stimtwist.Counts)
    stimtwist.fnid  # type: ignore[attr-defined]
    stimtwist.find(code, open=True)  # type: ignore[call-overload]
"""


@pytest.mark.slow
def test_a_type_checker_sees_the_result_of_each_call(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(TYPED_PROGRAM, encoding="utf-8")
    (tmp_path / "mypy.ini").write_text(  # Else mypy ignores stim's stubs, and sees Any.
        "[mypy]\n[mypy-stim]\nfollow_untyped_imports = true\n", encoding="utf-8"
    )
    flags = ["--warn-unused-ignores", "--ignore-missing-imports", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *flags, "program.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout


def test_distance_stays_a_function_when_its_folder_is_imported():
    program = "import stimtwist.distance.bounds, stimtwist; assert callable(stimtwist.distance)"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("make", [stimtwist.find, stimtwist.analyze, stimtwist.check])
def test_results_pickle_before_and_after_use(make):
    result = make(MEMORY)
    fresh = pickle.dumps(result)
    expected = result.to_json()
    for data in (fresh, pickle.dumps(result)):
        assert pickle.loads(data).to_json() == expected


def test_pickled_gates_still_decorate_and_pictures_still_draw():
    gates = stimtwist.find(MEMORY)
    decorated = pickle.loads(pickle.dumps(gates)).decorate("S")
    assert decorated == gates.decorate("S")
    assert pickle.loads(pickle.dumps(decorated)).notices == decorated.notices
    for graph in (False, True):
        picture = pickle.loads(pickle.dumps(stimtwist.draw(T_GATE, graph=graph)))
        assert "<svg" in picture._repr_svg_()
    on_graph = stimtwist.find(stimtwist.to_pyzx(MEMORY))
    assert pickle.loads(pickle.dumps(on_graph)).to_json() == on_graph.to_json()


def test_a_subclass_of_a_stim_circuit_is_a_circuit():
    class Mine(stim.Circuit):
        pass

    assert stimtwist.find(Mine(MEMORY)).logical_group == {4: 1}


@pytest.mark.slow
def test_a_tsim_circuit_keeps_its_gates():
    tsim = pytest.importorskip("tsim")
    assert stimtwist.check(tsim.Circuit(T_GATE)).broken_detectors == [0]
    assert stimtwist.find(tsim.Circuit(MEMORY)).logical_group == {4: 1}


def test_errors_and_notices_carry_their_parts():
    with pytest.raises(stimtwist.InputError) as caught:
        stimtwist.check("H 0\nDETECTOR rec[-0]")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.line, error.excerpt) == (2, "DETECTOR rec[-0]")
        assert error.cause == "rec[-0] is no measurement."
        assert error.remedy == "The latest one is rec[-1]."
    notice = stimtwist.Notice("It rains.", "Stay in.")
    for each in (copy.deepcopy(notice), pickle.loads(pickle.dumps(notice))):
        assert (each, each.cause, each.remedy) == ("It rains. Stay in.", "It rains.", "Stay in.")


def test_python_is_told_keywords_and_the_shell_flags(capsys):
    with pytest.raises(stimtwist.InputError, match="ansatz='T,CZ'"):
        stimtwist.find(MEMORY, radius=2)
    assert main(["find", str(ROOT / "circuits/steane.stim"), "--radius", "2"]) == 2
    assert "--ansatz T,CZ" in capsys.readouterr().err


def test_no_message_outside_the_command_line_spells_a_flag_itself():
    package = ROOT / "src/stimtwist"
    for path in set(package.rglob("*.py")) - set(package.glob("cli/*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        exempt = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}  # docstrings
        for node in nodes:
            if isinstance(node, ast.keyword) and node.arg == "shell":
                exempt.update(map(id, ast.walk(node)))
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in exempt:
                assert not re.search(r"(^|[ `])--[a-z]", str(node.value)), (path.name, node.value)
