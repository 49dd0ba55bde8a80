import math

import numpy as np
import pytest
import sinter
import stim
from helpers import tolerance

from stimtwist import InputError, run_study, sinter_decoders, sinter_tasks
from stimtwist.decoding.effects import unpacked_rows
from stimtwist.decoding.method import Choice
from stimtwist.decoding.pipeline import Pipeline
from stimtwist.faults.sparse import sparse_model_of
from stimtwist.text.circuit import load


def surface_code():
    """Its Z errors alone, so that a table of all syndromes is small."""
    full = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=2,
        before_round_data_depolarization=0.03,
        before_measure_flip_probability=0.02,
    ).flattened()
    places = full.get_detector_coordinates()
    x_checks = {tuple(at[:2]) for at in places.values() if at[2] == 0}
    kept = stim.Circuit()
    for line in full:
        if line.name != "DETECTOR" or tuple(line.gate_args_copy()[:2]) in x_checks:
            kept.append(line)
    return kept


def torus(size=3, p=0.05):
    """The bit flips of a toric code, with both of its logical bits."""
    cells = [(x, y) for x in range(size) for y in range(size)]

    def rec(x, y, way):
        return f"rec[{2 * (x % size * size + y % size) + way - 2 * len(cells)}]"

    qubits = range(2 * len(cells))
    lines = [f"X_ERROR({p * (1 + q % 5 / 4)}) {q}" for q in qubits]
    lines.append("M " + " ".join(map(str, qubits)))
    for x, y in cells:
        lines.append(
            f"DETECTOR {rec(x, y, 0)} {rec(x, y, 1)} {rec(x, y + 1, 0)} {rec(x + 1, y, 1)}"
        )
    lines.append("OBSERVABLE_INCLUDE(0) " + " ".join(rec(x, 0, 0) for x in range(size)))
    lines.append("OBSERVABLE_INCLUDE(1) " + " ".join(rec(0, y, 1) for y in range(size)))
    return stim.Circuit("\n".join(lines))


def least_decibels(circuit):
    """By observable flips and syndrome: the lightest of all sets of stim's errors."""
    count = circuit.num_detectors
    states = np.arange(1 << count + circuit.num_observables)
    least = np.where(states, np.inf, 0.0)
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            [p], targets = error.args_copy(), error.targets_copy()
            mask = sum(1 << t.val + count * t.is_logical_observable_id() for t in targets)
            least = np.minimum(least, least[states ^ mask] + 10 * math.log10((1 - p) / p))
    return least.reshape(-1, 1 << count)


@pytest.mark.parametrize("circuit", [surface_code(), torus()], ids=["surface", "torus"])
@pytest.mark.parametrize(
    ("decoder", "decoding"),
    [("pymatching", "backbone"), ("pymatching", "gate-aware"), ("tesseract", "backbone")],
)
def test_each_gap_is_that_of_a_table_of_all_errors(circuit, decoder, decoding):
    if decoder == "tesseract":
        pytest.importorskip("tesseract_decoder")
    events, _ = circuit.compile_detector_sampler(seed=1).sample(300, separate_observables=True)
    best, second, *_ = np.sort(least_decibels(circuit), axis=0)
    syndromes = events @ (1 << np.arange(circuit.num_detectors))
    loaded = load(circuit)
    method = Choice.of(decoder, None, decoding, True).method(loaded, set())
    flips = unpacked_rows(np.packbits(events, 1, "little"))
    pipeline = Pipeline(sparse_model_of(loaded), method)
    gaps = pipeline.decode(flips, pipeline.frames_of(flips)).gaps
    assert len(set(gaps)) > 8
    assert np.abs(gaps - (second[syndromes] - best[syndromes])).max() < 0.6  # whole decibels


REPETITION = """
    X_ERROR(0.1) 0 1 2
    M 0 1 2
    DETECTOR rec[-3] rec[-2]
    DETECTOR rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""
CLOSED_T = """
    RX 0
    T 0
    CX 0 1 0 2
    X_ERROR(0.1) 0 1 2
    CX 0 1 0 2
    T_DAG 0
    M 1 2
    DETECTOR rec[-2]
    DETECTOR rec[-1]
    MX 0
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


@pytest.mark.parametrize(("circuit", "harm"), [(REPETITION, 1), (CLOSED_T, 0.5)])
@pytest.mark.slow
def test_the_cuts_of_a_repetition_code(circuit, harm):
    """A wrong frame at the closing T gate spoils half of the shots, and has its own gap."""
    shots = 40_000
    [row] = run_study(circuit, gap=True, max_shots=shots, seed=1).rows
    low, high = row.gaps
    assert (low.gap, high.gap) == (10, 29)  # odds of 9 and of 9^3
    assert (low.kept, low.errors, low.attempts) == (shots, row.errors, 1)
    for count, rate in ((low.errors, 0.028 * harm), (high.kept, 0.73), (high.errors, 1e-3 * harm)):
        assert count / shots == pytest.approx(rate, abs=tolerance(rate, shots))


def test_gaps_are_stored_resumed_and_shown(tmp_path):
    options = {"gap": True, "postselect": "0", "seed": 1}
    path = tmp_path / "a.csv"
    run_study(REPETITION, max_shots=512, csv=path, **options)
    study = run_study(REPETITION, max_shots=2000, csv=path, **options)
    [row], [stats] = study.rows, sinter.read_stats_from_csv_files(path)
    assert row.gaps == run_study(REPETITION, max_shots=2000, **options).rows[0].gaps
    assert stats.decoder == "stimtwist+pymatching+gap"
    assert set(stats.custom_counts) <= {"C10", "E10", "C29", "E29"}
    assert stats.custom_counts.total() == row.shots - row.discards
    assert stats.custom_counts["E10"] + stats.custom_counts["E29"] == row.errors > 0
    assert study.to_json()["rows"][0]["gaps"][0]["kept"] == row.shots - row.discards
    assert f">= 0  {row.gaps[0].kept:,}" in str(study)
    [axes] = study.plot().axes
    assert axes.lines[0].get_xydata()[0].tolist() == [row.gaps[0].attempts, row.error_rate.value]

    [task] = sinter_tasks(REPETITION, gap=True, postselect="0")
    assert task.strong_id() == stats.strong_id
    batch = sinter_decoders()[task.decoder].compiled_sampler_for_task(task).sample(200)
    assert batch.custom_counts.total() == batch.shots - batch.discards


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="gives no gap.*decoder='pymatching'"):
        run_study(REPETITION, gap=True, decoder="pymatching-correlated", max_shots=1)
    with pytest.raises(InputError, match="torus.*too many detection events"):
        run_study(torus(8, 0.1), gap=True, max_shots=1)
    path = tmp_path / "a.csv"
    path.write_text(sinter.CSV_HEADER.rpartition(",")[0] + "\n", encoding="utf-8")
    with pytest.raises(InputError, match="no place for the count of gaps"):
        run_study(REPETITION, gap=True, max_shots=1, csv=path)
