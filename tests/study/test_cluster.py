import os
import signal
import socket
import sys

import pytest
from faulty_decoders import REPORT, Faulty, OnlyHere, Unpicklable, options
from helpers import DATA
from study_examples import counts, csv_counts, twisted

from stimtwist.api.studies import run_study
from stimtwist.study import cluster, collect
from stimtwist.support.errors import InputError


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as started:
        yield started


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decoder", "report"),
    [
        (Faulty(ValueError, afar=True), f"ValueError{REPORT}"),
        (Faulty(Unpicklable, afar=True), f"Unpicklable{REPORT}"),
        (OnlyHere(afar=True), "cannot load.*ModuleNotFoundError: No module named 'mine'"),
    ],
    ids=["plain", "unpicklable", "missing"],
)
def test_a_decoders_exception_is_not_blamed_on_the_scheduler(local, decoder, report):
    with pytest.raises(InputError, match=report) as caught:
        run_study(twisted(), max_shots=256, scheduler=local.scheduler_address, **options(decoder))
    assert "scheduler" not in str(caught.value)


@pytest.mark.slow
def test_a_killed_worker_changes_no_count(local, tmp_path, monkeypatch):
    monkeypatch.setattr(collect, "_JOB_SECONDS", 1e-3)
    limits = {"max_shots": 100_000, "seed": 5}
    expected = counts(run_study(twisted(), **limits).rows[0])
    with pytest.importorskip("distributed").Client(local, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]
        receive = collect.Tally.receive

        def kill_midway(tally, *job):
            if victims and 0 < tally.total.shots < 50_000:
                os.kill(victims.pop(), signal.SIGKILL)
            receive(tally, *job)

        monkeypatch.setattr(collect.Tally, "receive", kill_midway)
        run_study(twisted(), scheduler=local.scheduler_address, csv=tmp_path / "a.csv", **limits)
    assert not victims
    assert csv_counts(tmp_path / "a.csv") == [expected]


def test_a_silent_scheduler_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_study(twisted(), max_shots=10, scheduler=address)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"stimtwist\[cluster\]"):
        run_study(twisted(), max_shots=10, scheduler="unused")


@pytest.mark.slow
def test_frames_and_gaps_are_the_same_on_a_cluster(local):
    circuit = DATA / "faults/decoder_needs_backbone.stim"
    options = {"decoding": "just-in-time", "gap": True, "max_shots": 3000, "seed": 1}
    [afar] = run_study(circuit, scheduler=local.scheduler_address, **options).rows
    assert afar.errors and afar.gaps == run_study(circuit, **options).rows[0].gaps
