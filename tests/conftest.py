import signal

import pytest

# A shell starts its background jobs with Ctrl-C ignored, and their children inherit that. The tests
# of Ctrl-C would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def small_work_is_interpreted(request, monkeypatch):
    """Once numba is loaded, every loop is compiled. Only the slow tests pay for that."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr("stimtwist.support.jit._numba_loaded", False)
