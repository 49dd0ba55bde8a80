"""Calls into native libraries that print to standard output and do not hear Ctrl-C, like HiGHS."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from stimtwist.support.errors import StimtwistError

_Result = TypeVar("_Result")
_STANDARD_OUTPUT = 1
_CHILD = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and ends this process.
sys.path[:] = pickle.load(sys.stdin.buffer)
from stimtwist.support.native import silenced
function = pickle.load(sys.stdin.buffer)
with silenced():
    result = function()
pickle.dump(result, sys.stdout.buffer)
"""


@contextmanager
def silenced() -> Iterator[None]:
    """Discards what native code writes to standard output. For short calls."""
    _flush()
    try:
        saved = os.dup(_STANDARD_OUTPUT)
    except OSError:  # There is no standard output.
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        yield
    finally:
        _flush()
        os.dup2(saved, _STANDARD_OUTPUT)
        os.close(saved)


def _flush() -> None:
    """Empties Python's buffer and the C library's."""
    import ctypes

    with suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()
    with suppress(AttributeError, OSError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def in_own_process(function: Callable[[], _Result]) -> _Result:
    """Makes a long call silently, in a process that Ctrl-C ends. The function must pickle."""
    request = pickle.dumps(sys.path) + pickle.dumps(function)
    done = subprocess.run([sys.executable, "-c", _CHILD], input=request, capture_output=True)
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise StimtwistError(f"The solver's process failed: {last_words or done.returncode}.")
    result: _Result = pickle.loads(done.stdout)
    return result
