import sys

import pytest
from faulty_decoders import REPORT, Faulty, Unpicklable, options
from study_examples import TWISTED

from stimtwist import InputError, run_study
from stimtwist.study import processes


@pytest.fixture(autouse=True)
def start_workers_at_once(monkeypatch):
    monkeypatch.setattr(processes, "_ALONE_SECONDS", 0)


def test_a_decoders_exception_comes_back_from_a_worker():
    with pytest.raises(InputError, match=f"Unpicklable{REPORT}"):
        run_study(TWISTED, max_shots=256, workers=2, **options(Faulty(Unpicklable, afar=True)))


@pytest.mark.parametrize(("platform", "count"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, platform, count):
    monkeypatch.setattr(processes._Processes, "_started", lambda self: "a pool")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        with processes.local_workers(100) as workers:
            slots = workers.slots()
    assert slots == count + 1
