import _thread
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from algebra_examples import hot_loops

from stimtwist.support import jit

LOOPS = """
import sys

import numpy as np

from stimtwist.support.jit import grown, hot, run, zeros


@hot
def square(value):
    return value * value


@hot
def squares(control, values):
    result = zeros(len(values))
    for index in range(len(values)):
        result[index] = square(values[index])
    return grown(result, 4)


if __name__ == "__main__":
    print(run(squares, np.arange(3), work=float(sys.argv[1])), "numba" in sys.modules)
"""


def run_script(folder, work, **environment):
    script = folder / "loops.py"
    if not script.exists():
        script.write_text(LOOPS)
    command = [sys.executable, script, str(work)]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"NUMBA_DISABLE_JIT": "0"} | environment,
    )
    return done.stdout.strip(), done.stderr


def test_small_work_never_imports_numba(tmp_path):
    assert run_script(tmp_path, 10) == ("[0 1 4 0] False", "")


@pytest.mark.slow
def test_large_work_is_compiled_once_and_says_so(tmp_path):
    output, messages = run_script(tmp_path, 1e12)
    assert output == "[0 1 4 0] True" and messages.count("compiling") == 1
    assert run_script(tmp_path, 1e12) == (output, "")


def test_loops_are_interpreted_when_the_compiler_is_switched_off(tmp_path):
    output, messages = run_script(tmp_path, 1e12, NUMBA_DISABLE_JIT="1")
    assert output.startswith("[0 1 4 0]") and not messages


@pytest.mark.slow
def test_compiling_works_without_a_writable_cache(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would go")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert run_script(tmp_path, 1e12, **places)[0] == "[0 1 4 0] True"


@jit.hot
def until_stopped(control, steps):
    state = 1
    while steps and not control[jit.STOP]:
        control[jit.DONE] = state = (5 * state + 1) % 1021
        steps -= 1
    return steps


def test_ctrl_c_stops_the_loop():
    before = set(threading.enumerate())
    threading.Timer(0.05, _thread.interrupt_main).start()
    with hot_loops(compiled=False), pytest.raises(KeyboardInterrupt):
        jit.run(until_stopped, 10**12, work=1)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()


def test_underestimated_work_starts_again_compiled(monkeypatch):
    monkeypatch.setattr(jit, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(jit, "_numba_loaded", False)
    assert jit.run(until_stopped, 2 * 10**7, work=1) == 0
    assert jit._numba_loaded


def test_an_error_in_the_loop_reaches_the_caller():
    with hot_loops(compiled=False), pytest.raises(IndexError):
        jit.run(lambda control, values: values[5], np.arange(2), work=1)


@pytest.mark.slow
def test_a_change_in_another_file_is_compiled_again(tmp_path):
    square = "@hot\ndef square(value):\n    return value * value\n"
    (tmp_path / "loops.py").write_text(LOOPS.replace(square, "from other import square\n"))
    for formula, expected in (("value * value", "[0 1 4 0]"), ("value * 7", "[ 0  7 14  0]")):
        changed = square.replace("value * value", formula)
        (tmp_path / "other.py").write_text(f"from stimtwist.support.jit import hot\n{changed}")
        assert run_script(tmp_path, 1e12)[0] == f"{expected} True"
