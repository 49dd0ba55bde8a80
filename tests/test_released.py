"""Files that a release stored, and programs written against it, keep working."""

import json
import shutil

import pytest
import sinter
from helpers import DATA
from public_surface import arguments, surface

import stimtwist
from stimtwist.cli import main

FILES = DATA / "released/88339f3"
RELEASES = sorted(DATA.glob("released/*.json"))

# Detectors, logical variables, and the logical action of the gates.
CIRCUITS = {
    "memory.stim": (36, 1, []),
    "surface.stim": (24, 1, []),
    "t_tagged.stim": (76, 1, []),
    "t_text.stim": (76, 1, []),
    "weak_postselected.stim": (54, 2, [{"qubits": [0, 1], "phase": "1/4"}]),
}
STUDIES = [
    "t_text.stim t_tagged.stim --noise 2e-3,4e-3 --compare backbone,s-stand-in",
    "surface.stim --noise 3e-3 --postselect 0-3 --decoder pymatching",
]


def test_every_stored_file_is_tested():
    tested = {*CIRCUITS, "steane.json", "ansatz.json", "study.csv"}
    assert {path.name for path in FILES.iterdir()} == tested


@pytest.mark.parametrize("name", CIRCUITS)
def test_circuits_open_whole(name):
    circuit = stimtwist.Circuit.from_file(FILES / name)
    assert f"{circuit}\n" == (FILES / name).read_text(encoding="utf-8") and not circuit.notices
    result = stimtwist.check(circuit).to_json()
    variables = stimtwist.analyze(circuit).logical_variables
    assert (
        result["valid"] and (circuit.num_detectors, variables, result["logical"]) == CIRCUITS[name]
    )


def test_the_marks_of_postselected_outcomes_are_read():
    assert "10 marked outcomes" in " ".join(
        stimtwist.check(FILES / "weak_postselected.stim").notices
    )


def test_the_code_and_its_ansatz_give_their_gate():
    assert stimtwist.find(stimtwist.Code.from_file(FILES / "steane.json")).logical_group == {4: 1}
    gates = stimtwist.find(FILES / "memory.stim", ansatz_file=FILES / "ansatz.json")
    assert gates.logical_group == {4: 1}


def test_the_study_resumes_without_a_new_row(tmp_path, monkeypatch, capsys):
    path = shutil.copyfile(FILES / "study.csv", tmp_path / "study.csv")
    monkeypatch.chdir(FILES)
    resumed = {}
    for study in STUDIES:
        options = ["--max-shots", "1e5", "--workers", "1", "--json", "--csv", str(path)]
        assert main(["study", *study.split(), *options]) == 0
        for row in json.loads(capsys.readouterr().out)["rows"]:
            resumed[row["strong_id"]] = (row["shots"], row["discards"], row["errors"])
    assert path.read_bytes() == (FILES / "study.csv").read_bytes()
    stored = sinter.read_stats_from_csv_files(path)
    assert resumed == {each.strong_id: (each.shots, each.discards, each.errors) for each in stored}


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(surface()))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@pytest.mark.parametrize("section", ["attributes", "json"])
def test_no_name_or_key_is_lost(released, today, section):
    lost = {
        owner: set(names) - set(today[section][owner]) for owner, names in released[section].items()
    }
    # The Steane memory has no twist, so its list is empty. test_twists.py pins those keys.
    if twists := lost.get("find(circuit, twisted_boundary)"):
        twists -= {key for key in twists if section == "json" and key.startswith(".generators[]")}
    assert lost and {owner: names for owner, names in lost.items() if names} == {}


def test_tuples_unpack_as_they_did(released, today):
    assert {label: today["tuples"].get(label) for label in released["tuples"]} == released["tuples"]


def test_flags_stay_and_new_ones_are_optional(released, today):
    for command, flags in released["flags"].items():
        now = today["flags"][command]
        assert {flag: now[flag][0] for flag in flags} == {
            f: nargs for f, (nargs, _) in flags.items()
        }
        needed = {flag for flag, (_, is_needed) in now.items() if is_needed}
        assert needed <= {flag for flag, (_, was_needed) in flags.items() if was_needed}


def takes_the_same_calls(before, after):
    """Whether each argument keeps its name, kind, default and place, and new ones are optional."""
    before = [each for each in before if each[1] != "VAR_KEYWORD"]  # surface() tries those keywords
    positional = [each for each in before if each[1] != "KEYWORD_ONLY"]
    added = [each for each in after if each not in before]
    return (
        after[: len(positional)] == positional
        and all(each in after for each in before)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_functions_take_the_same_calls(released, today):
    changed = {
        name: (before, today["arguments"].get(name))
        for name, before in released["arguments"].items()
        if name not in today["arguments"]
        or not takes_the_same_calls(before, today["arguments"][name])
    }
    assert released["arguments"] and changed == {}


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda a, b=1, c=2, *, d=0, k=3: 0, True),
        (lambda a, c=2, b=1, *, k=3: 0, False),
        (lambda a, *, b=1, k=3: 0, False),
        (lambda a, b=2, *, k=3: 0, False),
        (lambda x, b=1, *, k=3: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, d, k=3: 0, False),
    ],
)
def test_the_comparison_lets_only_additions_pass(function, expected):
    before = arguments(lambda a, b=1, *, k=3: 0)
    assert takes_the_same_calls(before, arguments(function)) == expected
