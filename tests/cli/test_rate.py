import json
import os
import signal
import subprocess
import sys
import time

import pytest
from exact_rates import repetition

from stimtwist.cli import main


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.stim").write_text(repetition(3, 0.01), encoding="utf-8")
    return tmp_path / "a.stim"


@pytest.mark.slow
def test_json_and_plot(path, capsys):
    options = f"--noise 0.1,0.001 --precision 0.01 --seed 1 --workers 1 --json --plot {path}.svg"
    assert main(["rate", str(path), *options.split()]) == 0
    output = capsys.readouterr()
    result = json.loads(output.out)
    assert [row["p"] for row in result["rows"]] == [0.1, 0.001]
    assert result["rows"][0]["error_rate"]["value"] == pytest.approx(1 / 730)
    assert result["rows"][0]["acceptance"]["low"] <= 0.73 <= result["rows"][0]["acceptance"]["high"]
    assert result["series"][0] == {"power": 3, "value": 1, "low": 1, "high": 1, "exact": True}
    assert "multiplied" in output.err and path.with_suffix(".stim.svg").stat().st_size


def test_a_bad_precision_gets_a_message(path, capsys):
    assert main(["rate", str(path), "--precision", "10"]) == 2
    assert "precision must be" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
def test_ctrl_c_prints_what_is_known(path):
    path.write_text(repetition(20, 0.1), encoding="utf-8")
    options = "--noise 0.2 --precision 1e-6 --workers 1".split()
    command = [sys.executable, "-m", "stimtwist", "rate", str(path), *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            assert "multiplied" in process.stderr.readline()  # The work starts after this note.
            time.sleep(1)
            os.killpg(process.pid, signal.SIGINT)
            table, messages = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "precision not reached" in table and process.returncode == 130
    assert "Traceback" not in messages
