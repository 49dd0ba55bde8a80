import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
from helpers import ROOT

import stimtwist
from stimtwist.support.native import in_own_process

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses the C library and signals")


def test_what_the_c_library_prints_is_dropped_and_the_rest_kept():
    program = """
import ctypes
from stimtwist.support.native import silenced
print("before")
with silenced():
    ctypes.CDLL(None).puts(b"noise")
print("after")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, encoding="utf-8")
    assert done.stdout == "before\nafter\n"


def test_a_call_in_its_own_process_returns_its_result_or_its_failure():
    assert in_own_process(partial(os.write, 1, b"noise")) == 5
    with pytest.raises(stimtwist.StimtwistError, match="ValueError"):
        in_own_process(partial(int, "x"))


def test_ctrl_c_ends_a_call_that_ignores_it(tmp_path):
    started = tmp_path / "started"
    wait = f"import os, time; os.mkdir({str(started)!r}); time.sleep(600)"
    program = f"""
from functools import partial
from stimtwist.support.native import in_own_process
in_own_process(partial(exec, {wait!r}))
"""
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as running:
        while not started.exists() and running.poll() is None:
            time.sleep(0.02)
        running.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in running.communicate(timeout=60)[1]


@pytest.mark.slow
def test_highs_prints_nothing_into_the_circuit():
    search = [ROOT / "circuits/cube_832.stim", "--ticks", "24:28", "--logical", "Z 0"]
    command = [sys.executable, "-m", "stimtwist", "decorate", *search, "--optimize", "2"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert stimtwist.check(done.stdout).valid
