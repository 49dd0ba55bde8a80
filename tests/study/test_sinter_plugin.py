import subprocess
import sys

import numpy as np
import pytest
import sinter
from helpers import DATA, tolerance
from study_examples import csv_counts, twisted

from stimtwist.api.studies import run_study, sinter_decoders, sinter_tasks
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit

SHOTS = 20_000


def near(rate):
    return pytest.approx(rate * SHOTS, abs=tolerance(rate, SHOTS, 6) * SHOTS)


def test_sinter_collects_what_stim_misreads_and_a_study_goes_on(tmp_path):
    circuit = Circuit("RX 0\nT 0\nX_ERROR(0.123456789) 0\nT 0\nMY 0\nDETECTOR rec[-1]")
    with pytest.raises(ValueError, match="non-deterministic"):
        circuit.to_stim().detector_error_model()
    path = tmp_path / "a.csv"
    [stats] = sinter.collect(
        tasks=sinter_tasks(circuit),
        custom_decoders=sinter_decoders(),
        num_workers=1,
        max_shots=SHOTS,
        save_resume_filepath=path,
    )
    assert (stats.shots, stats.discards) == (SHOTS, near(0.123456789 / 2))
    run_study(circuit, max_shots=SHOTS + 5, csv=path)
    assert [shots for shots, _, _ in csv_counts(path)] == [SHOTS + 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"decoding": "just-in-time"}, {"decoding": "gate-aware", "gap": True}]
)
def test_sinter_collects_a_decoded_task_at_the_rate_of_a_study(options):
    circuit = Circuit.from_file(DATA / "protocols/gauged_toric_3_closed.stim")
    [row] = run_study(circuit, max_shots=2000, seed=0, **options).rows
    tasks = sinter_tasks(circuit, **options)
    [stats] = sinter.collect(
        tasks=tasks, custom_decoders=sinter_decoders(), num_workers=1, max_shots=2000
    )
    rate = row.errors / row.shots
    assert (stats.shots, stats.discards, stats.decoder) == (2000, 0, row.decoder)
    assert abs(stats.errors / 2000 - rate) < tolerance(rate, 1000)
    assert bool(row.gaps) == ("gap" in options) == bool(stats.custom_counts)


def test_batches_outgrow_sinters_cap_and_masks_are_read():
    def compiled(name, **masks):
        task = sinter.Task(circuit=twisted().to_stim(), **masks)
        return sinter_decoders()[name].compiled_sampler_for_task(task)

    sampler = compiled("stimtwist", postselected_observables_mask=np.array([1], np.uint8))
    batches = [sampler.sample(SHOTS) for _ in range(6)]
    assert sampler.handles_throttling()
    assert 1024 < max(stats.shots for stats in batches) <= SHOTS
    assert not any(stats.errors for stats in batches)
    assert compiled("stimtwist+vacuous").sample(256).discards == 0
    assert (
        compiled("stimtwist+vacuous", postselection_mask=np.ones(1, np.uint8)).sample(256).discards
    )
    with pytest.raises(InputError, match="no decoder is named"):
        compiled("stimtwist", postselection_mask=np.zeros(1, np.uint8))


@pytest.mark.slow
def test_sinters_command_line(tmp_path):
    def run(command):
        main = "from sinter._command._main import main; main()"
        words = [sys.executable, "-c", main, *command.split()]
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True).stdout

    twisted().to_stim().to_file(tmp_path / "t.stim")
    run_study(twisted(), noise=[0.01, 0.1], max_shots=1000, csv=tmp_path / "ours.csv")
    run(
        f"collect --circuits t.stim --decoders stimtwist --max_shots {SHOTS} --processes 1 --quiet "
        "--custom_decoders_module_function stimtwist:sinter_decoders --save_resume_filepath a.csv"
    )
    (tmp_path / "both.csv").write_bytes(run("combine a.csv ours.csv"))
    *ours, theirs = sorted(csv_counts(tmp_path / "both.csv"))
    assert ours == sorted(csv_counts(tmp_path / "ours.csv"))
    assert theirs == (SHOTS, near(0.1), near(0.045))
    run("plot --in ours.csv --x_func m.p --group_func m.model --out a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
