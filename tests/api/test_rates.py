import json
import math
import pickle

import pytest
from exact_rates import BitFlips, by_density_matrix, by_error_model, holds, memory, repetition
from helpers import public_file, seeds
from noisy_circuits import random_circuit

import stimtwist
from stimtwist.api.rates import RateInterrupted, rate
from stimtwist.faults import model
from stimtwist.sampling.rare import counted
from stimtwist.study import processes
from stimtwist.study.rare import runs
from stimtwist.support.errors import InputError

FLIPS = str(BitFlips(0))
LONG = {"circuit": repetition(20, 0.01), "seed": 1, "precision": 0.05}  # beyond exact counting


@pytest.fixture(autouse=True)
def no_spare_draws(monkeypatch):
    monkeypatch.setattr(runs, "_CHEAP_STEPS", 0)


@pytest.mark.parametrize("seed", seeds(4, 10))
def test_a_tiny_circuit_is_counted_exactly(seed, monkeypatch):
    monkeypatch.setattr(counted, "_SPARE_STEPS", 10**9)
    text = random_circuit(seed, 0.05, hadamards=seed % 2, marks=seed % 3 == 0, channels=2)
    [row] = rate(text, seed=seed).rows
    acceptance, error_rate = by_density_matrix(text)
    assert row.acceptance == pytest.approx([acceptance] * 3, rel=1e-9)
    assert row.error_rate == pytest.approx([error_rate] * 3, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_exact_terms_are_those_of_the_true_series(seed):
    truth = BitFlips(seed).series(9)
    terms = rate(str(BitFlips(seed)), seed=0).series
    assert not any(truth[: terms[0].power]) and terms[0].exact and terms[1].exact
    for term in (term for term in terms if term.exact):
        assert term.coefficient.value == pytest.approx(truth[term.power], rel=1e-9, abs=1e-9)


def test_a_rate_of_1e_minus_40_is_found_by_sampling():
    [row] = rate(**LONG).rows
    assert row.precise and row.error_rate.value == pytest.approx(99.0**-20, rel=0.125, abs=0)
    assert row.error_rate.high - row.error_rate.low <= 0.1 * row.error_rate.value


@pytest.mark.slow
@pytest.mark.parametrize("p", [1e-7, 1e-3, 0.02])
def test_a_repetition_code_with_rounds_matches_its_error_model(p):
    circuit = memory("repetition_code:memory", 5, 3, p)
    [row] = rate(circuit, precision=0.01, seed=0).rows
    acceptance, error_rate = by_error_model(circuit)
    assert holds(row.acceptance, acceptance) and holds(row.error_rate, error_rate)


@pytest.mark.slow
def test_cultivation_has_the_rates_of_wan_and_zapirain():
    small = rate(public_file("cultivation_d3_t.stim"), precision=0.01, seed=1)
    assert holds(small.rows[0].error_rate, 8.982791e-7)
    terms = [term.coefficient.value for term in small.series if term.exact]
    assert terms == pytest.approx([32 / 75, 2009039 / 4500, 1183791011 / 54000], rel=1e-10)

    large = rate(public_file("cultivation_d5_t.stim"), noise=[5e-4, 1e-3, 2e-3], seed=1)
    published = [(2.846166e-10, 0.379184), (3.328425e-9, 0.143956), (5.175102e-8, 0.0208264)]
    for row, (error_rate, acceptance) in zip(large.rows, published, strict=True):
        assert row.precise and holds(row.error_rate, error_rate)
        assert row.acceptance.low - 5e-7 <= acceptance <= row.acceptance.high + 5e-7
    terms = [term.coefficient.value for term in large.series if term.exact]
    assert terms == pytest.approx([574 / 375, 972959741 / 810000], rel=1e-10)
    assert holds(large.series[2].coefficient, 2678166036893 / 4860000)


def test_certain_faults_are_counted_in_plain_shots():
    strong, weak = rate(repetition(3, 0.5), noise=[1, 0.01], seed=0).rows
    assert (strong.method, weak.method) == ("shots", "sets")
    assert strong.error_rate.value == 1 and strong.error_rate.low < 1
    assert holds(weak.error_rate, 1 / (1 + 99**3))


def test_a_circuit_too_large_for_the_tree_is_counted_in_plain_shots(monkeypatch):
    monkeypatch.setattr(model, "_MAX_SIZE", 1)
    quiet, noisy = rate(repetition(3, 0.2), noise=[0, 0.2], seed=0).rows
    assert noisy.method == "shots" and noisy.precise and holds(noisy.error_rate, 1 / 65)
    assert quiet.acceptance.value == 1
    with pytest.raises(InputError, match="third level"):
        rate("RX 0\nR_Z(0.125) 0\nX_ERROR(0.1) 0\nR_Z(-0.125) 0\nMX 0\nDETECTOR rec[-1]")


def test_noise_that_changes_nothing_is_no_fault():
    [row] = rate(repetition(3, 0.1).replace("X_ERROR", "Z_ERROR")).rows
    assert (row.acceptance.value, row.error_rate) == (1, (0, 0, 0))


def test_no_noise_and_no_harm_give_exactly_zero():
    assert rate(FLIPS, noise=0).rows[0].error_rate == (0, 0, 0)
    harmless = rate(repetition(30, 0.01).replace("X_ERROR(0.01) 0 ", "X_ERROR(0.01) "))
    assert harmless.rows[0].error_rate == (0, 0, 0) and harmless.rows[0].precise
    assert not harmless.series


def test_a_circuit_without_observables_has_only_an_acceptance():
    result = rate("X_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]")
    assert result.rows[0].error_rate is None and holds(result.rows[0].acceptance, 0.75)
    assert "no observable" in result.notices[0] and "no observable" in str(result)


def test_a_logical_t_is_closed_and_gets_noise():
    result = rate("RX 0\nT 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", seed=0)
    assert result.rows[0].p == 0.001 and 0.001 < result.rows[0].error_rate.value < 0.004
    assert "no noise" in result.notices[0] and "closed" in result.notices[1]


def test_out_of_time_gives_wide_intervals_and_says_so():
    result = rate(**LONG, max_seconds=0)
    [row] = result.rows
    assert row.error_rate[:2] == (0, 0) and 1e-5 < row.error_rate.high and not row.precise
    assert "was not reached" in result.notices[-1] and "max_seconds" in result.notices[-1].remedy


def test_ctrl_c_keeps_the_finished_rounds(monkeypatch, tmp_path):
    complete, rounds = runs._complete, iter(range(5))

    def interrupted(*args):
        if next(rounds, None) is None:
            raise KeyboardInterrupt
        return complete(*args)

    monkeypatch.setattr(runs, "_complete", interrupted)
    with pytest.raises(RateInterrupted) as caught:
        rate(**LONG, plot=tmp_path / "a.svg")
    [row] = pickle.loads(pickle.dumps(caught.value)).result.rows
    assert not row.precise and holds(row.error_rate, 99.0**-20) and row.error_rate.high < 1e-6
    assert "none seen" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.slow
def test_workers_and_a_cluster_change_no_digit(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(runs, "_JOB_STEPS", 10**6)
    expected = rate(**LONG).to_json()
    assert rate(**LONG, workers=2).to_json() == expected
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    ) as cluster:
        assert rate(**LONG, scheduler=cluster.scheduler_address).to_json() == expected


def test_the_result_prints_pickles_and_plots():
    result = rate(stimtwist.Circuit.from_text(FLIPS), noise=[0.01, 0.001], seed=2)
    assert json.loads(json.dumps(result.to_json(), allow_nan=False)) == result.to_json()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert [row.p for row in result.rows] == [0.01, 0.001]
    errors = result.plot().axes[0]
    assert list(errors.lines[0].get_ydata()) == [row.error_rate.value for row in result.curve]
    assert len(result.curve) > 10 and len(errors.collections) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 10}, "precision must be a number from 1e-06 to 1"),
        ({"precision": math.nan}, "precision"),
        ({"max_seconds": -1}, "time limit"),
        ({"noise": []}, "empty"),
        ({"noise": 0.9}, "above 1"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"plot": "a.txt"}, "no format"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        rate(FLIPS, **options)
