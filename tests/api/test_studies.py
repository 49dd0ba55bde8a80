import csv
import pickle

import pytest
from helpers import tolerance
from study_examples import RANDOM_OBSERVABLE, TWISTED, counts, csv_counts, twisted

from stimtwist.api.studies import StudyInterrupted, run_study
from stimtwist.study.collect import Tally
from stimtwist.support.errors import InputError, Notice


def test_the_three_models_give_the_rates_worked_out_by_hand():
    study = run_study(twisted(), compare="backbone,s-stand-in", max_shots=20_000, seed=1)
    expected = {"exact": (0.1, 0.05), "backbone": (0, 0), "s-stand-in": (0.2, 0.1)}
    assert [row.model for row in study.rows] == list(expected)
    for row in study.rows:
        for rate, true in zip((row.discard_rate, row.error_rate), expected[row.model], strict=True):
            assert rate.value == pytest.approx(true, abs=tolerance(true, 16_000))
            assert str(rate) in str(study)


def test_a_random_comparison_is_explained_and_gets_no_row():
    circuit = "RX 0\nT 0\nT 0\nMY 0\nDETECTOR rec[-1]"
    study = run_study(circuit, compare=["backbone", "s-stand-in"], max_shots=10)
    assert [row.model for row in study.rows] == ["exact"]
    assert [each["model"] for each in study.left_out] == ["backbone", "s-stand-in"]
    assert all("random" in each["reason"] for each in study.left_out)
    assert "The backbone of circuit is left out" in str(study)
    assert "no observable" in str(study)


def test_a_sweep_states_its_noise_model():
    circuit = "R 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    study = run_study(circuit, noise=[0, 0.1], max_shots=20_000, seed=1)
    assert study.rows[0].errors == 0
    assert study.rows[1].error_rate.value == pytest.approx(0.18, abs=tolerance(0.18, 20_000))
    [notice] = study.notices
    assert "flipped with probability p" in notice and notice.endswith("Likewise for p = 0.1.")


def test_resuming_takes_new_shots_even_after_a_rename(tmp_path):
    path, options = tmp_path / "a.csv", {"seed": 1, "csv": tmp_path / "a.csv"}
    first = run_study({"old": TWISTED}, max_shots=2560, **options).rows[0]
    second = run_study({"new": TWISTED}, max_shots=5120, **options).rows[0]
    assert (second.circuit, second.shots) == ("new", 5120)
    assert csv_counts(path) == [counts(second)] != [tuple(2 * n for n in counts(first))]
    before = path.read_bytes()
    assert counts(run_study({"old": TWISTED}, max_shots=99, **options).rows[0]) == counts(second)
    assert path.read_bytes() == before


def test_max_errors_stops_a_row_soon():
    [row] = run_study(twisted(), max_shots=1e15, max_errors=5e2, seed=1).rows
    assert 500 <= row.errors < 600


def test_a_study_and_its_interruption_pickle():
    study = run_study("R 0\nM 0", max_shots=10)
    twin = pickle.loads(pickle.dumps(StudyInterrupted(study))).study
    assert (twin.rows, twin.to_json(), str(twin)) == (study.rows, study.to_json(), str(study))
    assert [type(notice) for notice in twin.notices] == [Notice, Notice]
    assert twin.notices[0].remedy == "Add some with noise=[0.001, 0.002]."


def test_a_read_only_plot_is_refused_before_any_shot(tmp_path):
    (tmp_path / "a.png").touch(0o444)
    with pytest.raises(InputError, match="read-only"):
        run_study(TWISTED, max_shots=10, plot=tmp_path / "a.png", csv=tmp_path / "a.csv")
    assert not (tmp_path / "a.csv").exists()


def test_a_csv_that_cannot_hold_undecodable_shots_gets_a_notice(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"shots,errors,discards,seconds,decoder,strong_id,json_metadata\n")
    study = run_study(TWISTED, max_shots=500, decoder="pymatching", csv=path, seed=1)
    assert study.rows[0].undecodable and "custom_counts" in study.notices[-1].remedy
    assert csv_counts(path) == [counts(study.rows[0])]


def test_names_stay_text(tmp_path):
    name = '=1+1,"\n\x1b[2J<b>'
    study = run_study({name: TWISTED}, max_shots=10, csv=tmp_path / "a.csv")
    with open(tmp_path / "a.csv", encoding="utf-8", newline="") as stream:
        rows = list(csv.reader(stream))
    assert [len(row) for row in rows] == [8, 8]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in rows[1])
    assert str(study).split("\n")[1].startswith(r'=1+1,"\n\x1b[2J<b>')
    assert "<b>" not in study._repr_html_()


def test_circuits_of_one_name_are_told_apart_and_repeats_are_dropped():
    study = run_study([TWISTED, TWISTED.replace("0.2", "0.3"), TWISTED], max_shots=10)
    assert len(study.rows) == 2
    assert all(f"circuit ({row.digest})" in str(study) for row in study.rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"circuits": [TWISTED, RANDOM_OBSERVABLE]}, "is random"),
        ({"circuits": []}, "no circuit"),
        ({"max_shots": 0}, "shots"),
        ({"max_shots": 1.5}, "shots"),
        ({"max_errors": 0}, "errors"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"plot": "a.txt"}, ".png, .svg or .pdf"),
        ({"plot": "no/a.png"}, "folder that exists"),
        ({"plot": "a.png", "csv": "./a.png"}, "would replace the CSV"),
    ],
)
def test_refusals_come_before_any_file_is_made(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run_study(**{"circuits": TWISTED, "max_shots": 10, "csv": "a.csv", **options})
    assert not list(tmp_path.iterdir())


def test_an_interrupted_study_still_draws_its_plot(tmp_path, monkeypatch):
    def interrupt(tally, *counts):
        receive(tally, *counts)
        raise KeyboardInterrupt

    receive = Tally.receive
    monkeypatch.setattr(Tally, "receive", interrupt)
    with pytest.raises(StudyInterrupted) as caught:
        run_study(TWISTED, noise=[0.1, 0.2], max_shots=1e9, plot=tmp_path / "a.svg")
    assert [row.shots for row in caught.value.study.rows] == [256, 0]
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_circuit_with_a_logical_gate_is_closed():
    circuit = "RX 0\nT 0\nZ_ERROR(0.1) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    study = run_study(circuit, max_shots=20_000, seed=1)
    assert study.rows[0].error_rate.value == pytest.approx(0.1, abs=tolerance(0.1, 20_000))
    assert "is closed" in study.notices[0]
