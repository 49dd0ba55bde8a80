import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from faulty_decoders import REPORT
from study_examples import RANDOM_OBSERVABLE, TWISTED, counts, csv_counts, twisted, wait_until

from stimtwist.api.studies import run_study
from stimtwist.cli import main

STUDY = [sys.executable, "-m", "stimtwist", "study", "t.stim"]
ENDLESS = "--max-shots 1e15 --seed 3 --workers 2 --csv a.csv".split()
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.stim").write_text(TWISTED, encoding="utf-8")


def living_processes(group):
    """Those in the process group of a study that the test started."""
    living = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, its_group = path.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        if int(its_group) == group and state != "Z":
            living.append(int(path.parent.name))
    return living


@pytest.fixture
def running():
    """A study whose workers have started."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*STUDY, *ENDLESS], start_new_session=True, **pipes) as process:
        try:
            wait_until(lambda: len(living_processes(process.pid)) >= 3)
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_json_csv_and_plot():
    options = "--max-shots 1e3 --noise 0.01,0.1 --seed 1 --json --csv a.csv --plot a.png"
    done = subprocess.run([*STUDY, *options.split()], capture_output=True, text=True, check=True)
    rows = json.loads(done.stdout)["rows"]
    assert [(r["shots"], r["discards"], r["errors"]) for r in rows] == csv_counts("a.csv")
    assert rows[1]["error_rate"]["low"] < 0.05 < rows[1]["discard_rate"]["high"]
    assert "Multiplied every error probability" in done.stderr
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_refused_circuit_gets_a_message():
    Path("t.stim").write_text(RANDOM_OBSERVABLE, encoding="utf-8")
    done = subprocess.run([*STUDY, "--max-shots", "10"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "is random" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("function", "report"),
    [("decoders", f"ValueError{REPORT}"), ("broken_factory", "AttributeError.*\n.*broken_factory")],
)
def test_a_bug_in_a_custom_decoder_is_shown(function, report, capsys):
    options = f"--workers 1 --decoder mine --custom-decoders faulty_decoders:{function}"
    assert main(["study", "t.stim", "--max-shots", "1e3", *options.split()]) == 2
    output = capsys.readouterr()
    assert re.search(report, output.err) and not output.out


@pytest.mark.parametrize("shots", ["1.5", "nan", "inf", "many", "²", "-3"])
def test_a_count_must_be_whole(shots, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["study", "t.stim", "--max-shots", shots])
    assert "not a whole number" in capsys.readouterr().err


@pytest.mark.slow
@needs_proc
def test_a_killed_study_leaves_no_process_and_resumes_as_if_never_killed(running):
    size = Path("a.csv").stat().st_size
    wait_until(lambda: Path("a.csv").stat().st_size > size)
    running.kill()
    wait_until(lambda: not living_processes(running.pid))
    with open("a.csv", "a", encoding="utf-8") as stream:
        stream.write("      1000,        1")
    study = run_study("t.stim", max_shots=1, csv="a.csv")
    assert "unfinished last row" in study.notices[0]
    options = {"max_shots": study.rows[0].shots + 100_000, "seed": 3}
    run_study("t.stim", csv="a.csv", **options)
    assert csv_counts("a.csv") == [counts(run_study({"t": twisted()}, **options).rows[0])]


@pytest.mark.slow
@needs_proc
def test_ctrl_c_prints_the_shots_that_the_file_holds(running):
    os.killpg(running.pid, signal.SIGINT)
    table, messages = running.communicate(timeout=60)
    [(shots, _, _)] = csv_counts("a.csv")
    assert f" {shots:,} " in table
    assert running.returncode and "Traceback" not in messages
