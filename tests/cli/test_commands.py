import io
import json
import subprocess
import sys

import pytest
import stim
from helpers import ROOT

import stimtwist
from stimtwist.cli import COMMANDS, main

STEANE, REED_MULLER = (str(ROOT / f"circuits/{name}.stim") for name in ("steane", "reed_muller_15"))


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin), encoding="utf-8"))
        return main(list(arguments)), *capsys.readouterr()

    return run


def test_find_is_readable_and_has_its_json_keys(run):
    status, out, _ = run("find", REED_MULLER)
    assert status == 0 and "logical T on observable 0, 15 gates, tick" in out
    report = json.loads(run("find", REED_MULLER, "--json")[1])
    assert (report["logical_group"], report["max_level"]) == ({"8": 1}, 3)
    (generator,) = report["generators"]
    assert generator["logical"] == [{"qubits": [0], "phase": "1/8"}]
    assert (generator["order"], len(generator["gates"])) == (8, 15)


@pytest.mark.slow
def test_a_pipeline_from_example_to_distance(run, tmp_path):
    assert "reed_muller_15" in run("example")[1]
    text = run("example", "reed_muller_15")[1]
    assert run("decorate", "-", "--logical", "T", "-o", "t.stim", stdin=text.encode())[:2] == (
        0,
        "",
    )
    status, out, _ = run("check", "t.stim", "--json")
    assert (status, json.loads(out)["logical"]) == (0, [{"qubits": [0], "phase": "1/8"}])
    report = json.loads(run("distance", "t.stim", "--json", "--witness", "w.stim")[1])
    assert (report["lower"], report["upper"], report["backbone"]["upper"]) == (3, 3, 3)
    assert len(report["witness"]) == 3 and "DEPOLARIZE" not in (tmp_path / "w.stim").read_text()


def test_the_tagged_dialect_shows_stim_the_backbone(run):
    tagged = stim.Circuit(run("decorate", REED_MULLER, "--logical", "T", "--dialect", "tagged")[1])
    assert "I[R_Z(theta=-0.25*pi)]" in str(tagged)
    assert tagged.detector_error_model().num_detectors == tagged.num_detectors


def test_no_is_status_1_and_leaves_the_output_alone(run, tmp_path):
    (tmp_path / "out.stim").write_text("mine")
    status, out, err = run("decorate", STEANE, "--logical", "T", "-o", "out.stim")
    assert (status, out) == (1, "") and "logical S on observable 0" in err
    assert (tmp_path / "out.stim").read_text() == "mine"
    broken = stimtwist.example("steane").replace("REPEAT", "T 0\nREPEAT", 1)
    status, out, _ = run("check", "-", stdin=broken.encode())
    assert status == 1 and "T 0 (line" in out


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("", [], "empty"),
        ("error(0.1) D0 D1\ndetector D0", [], "error model"),
        ("M 0\nDETECTOR rec[-2]", [], "line 2"),
        ("RX 0\nM 0\nDETECTOR rec[-1]", [], "already random"),
        ("R 0\nFOO 0", [], "line 2"),
        ("REPEAT 1000000000 {\nH 0\n}", [], "--max-operations"),
        ("R 0\nMPP X0*Z0", [], "line 2"),
        (None, ["--ticks", "900:"], "its ticks are 0 to"),
        (None, ["--ticks", "a"], "Cannot read the ticks"),
        (None, ["--qubits", "500"], "names none"),
        (None, ["--basis", "Y"], "Unknown basis"),
        (None, ["--ansatz", "Q"], "Unknown ansatz gate"),
        (None, ["--ansatz-file", "absent.json"], "no such file"),
        (None, ["--radius", "2"], "only bounds multi-qubit"),
        (None, ["--torus", "3,3"], "is for codes"),
        (None, ["--max-operations", "10"], "--max-operations"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(run, text, flags, cause):
    stdin = (stimtwist.example("steane") if text is None else text).encode()
    status, out, err = run("find", "-", *flags, stdin=stdin)
    assert (status, out) == (2, "") and cause in err


def test_an_ansatz_too_large_is_refused_with_its_size(run):
    status, _, err = run(
        "find", str(ROOT / "circuits/toric_3d_x3.stim"), "--ansatz=CCZ", "--radius=4"
    )
    assert status == 2 and "ansatz gates" in err and "--ticks" in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_people_save_them(run, tmp_path, encoding):
    text = "# Schrödinger\r\n" + stimtwist.example("steane").lower().replace("\n", "\r\n")
    ansatz = json.dumps([{"qubits": [q], "order": 4} for q in range(7)], indent="\t")
    (tmp_path / "c.stim").write_bytes(text.replace(" ", "\t").encode(encoding))
    (tmp_path / "a.json").write_bytes(ansatz.encode(encoding))
    out = run("find", "c.stim", "--ansatz-file", "a.json", "--json")[1]
    assert json.loads(out)["logical_group"] == {"4": 1}


def test_a_huge_qubit_number_is_just_a_name(run):
    text = b"RX 16000000\nTICK\nMX 16000000\nOBSERVABLE_INCLUDE(0) rec[-1]"
    status, out, _ = run("decorate", "-", "--logical", "T", "--undo", stdin=text)
    assert status == 0 and "T 16000000" in out


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_help_ends_with_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"] if command else ["--help"])
    *_, heading, example = capsys.readouterr().out.splitlines()
    assert heading == "example:" and f"stimtwist {command}" in example


@pytest.mark.parametrize(
    ("arguments", "absent"), [(["--help"], "numpy"), (["find", REED_MULLER], "numba")]
)
def test_small_jobs_import_nothing_heavy(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "stimtwist", *arguments]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not any(f" {name}\n" in imported for name in (absent, "scipy", "sinter", "matplotlib"))
