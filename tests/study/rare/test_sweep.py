"""The sampled part on its own: counting is cut short, so that the intervals have work to do."""

import math
from collections import Counter

import pytest
from exact_rates import BitFlips, by_density_matrix, by_error_model, holds, memory, repetition
from helpers import seeds
from noisy_circuits import random_circuit
from scipy.stats import binom

from stimtwist.study.processes import local_workers
from stimtwist.study.rare import runs
from stimtwist.study.rare.sweep import Sweep
from stimtwist.support import jit
from stimtwist.text.circuit import load
from stimtwist.text.noise import own_gate_noise


def swept(circuit, precision, seed, strengths=None, counting=0):
    circuit = load(circuit)
    own = own_gate_noise(circuit)[1]
    sweep = Sweep(circuit, own, strengths or [own], seed)
    sweep.count(counting)
    with local_workers(1) as workers:
        sweep.sample(workers, precision, math.inf)
    return sweep


def assert_near(rate, truth, slack=0):
    """Within 2.5 half-widths, which is five standard deviations."""
    assert abs(rate.value - truth) <= 1.25 * (rate.high - rate.low) + slack, (rate, truth)


@pytest.fixture(autouse=True)
def no_spare_draws(monkeypatch):
    monkeypatch.setattr(runs, "_FIRST_DRAWS", 30)
    monkeypatch.setattr(runs, "_CHEAP_STEPS", 0)


@pytest.mark.parametrize("seed", seeds(6, 20))
def test_drawn_sets_match_a_density_matrix(seed, monkeypatch):
    monkeypatch.setattr(runs, "_LOG_FINEST", 14.0)  # Where no harm is done, drawing would not end.
    text = random_circuit(seed, 0.05, hadamards=seed % 2, marks=seed % 3 == 0)
    [row] = swept(text, 0.03, seed).rows(0.03)
    acceptance, error_rate = by_density_matrix(text)
    assert row.method == "sets"
    assert_near(row.acceptance, acceptance)
    assert_near(row.error_rate, error_rate, slack=1e-12)


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_one_tree_gives_every_strength_its_shares_and_the_series(seed):
    flips, strengths = BitFlips(seed), [1e-5, 0.004, 0.05]
    sweep = swept(str(flips), 0.03, seed, strengths)
    assert all(row.precise for row in sweep.rows(0.03))
    for row in sweep.rows(0.03) + sweep.curve(0.03):
        acceptance, error_rate, shares = flips.rates(row.p)
        assert_near(row.acceptance, acceptance)
        assert_near(row.error_rate, error_rate)
        for share in row.shares[:-1]:
            assert_near(share.share, shares[share.faults])
    truth = flips.series(8)
    assert sweep.series()
    for term in sweep.series():
        assert_near(term.coefficient, truth[term.power], slack=1e-9)


def test_a_walk_in_many_parts_adds_up(monkeypatch):
    monkeypatch.setattr(runs, "_JOB_STEPS", 10**6)
    flips = BitFlips(3)
    [row] = swept(str(flips), 0.02, 1).rows(0.02)
    assert_near(row.error_rate, flips.rates(row.p)[1])


def assert_covers(misses, trials):
    """A true 95% interval would fail this once in a thousand times."""
    assert max(misses.values()) <= binom.ppf(0.999, trials, 0.05), misses


@pytest.mark.parametrize(
    ("precision", "counting", "trials"),
    [
        (0.7, 0, 30),
        pytest.param(0.25, 0, 100, marks=pytest.mark.slow),
        pytest.param(0.05, 10**5, 40, marks=pytest.mark.slow),
    ],
)
def test_intervals_cover_the_exact_values(precision, counting, trials):
    flips, misses = BitFlips(1), Counter()
    truth, terms = {p: flips.rates(p) for p in (0.002, 0.03)}, flips.series(8)
    for seed in range(trials):
        sweep = swept(str(flips), precision, seed, list(truth), counting)
        for row in sweep.rows(precision):
            acceptance, error_rate, shares = truth[row.p]
            misses["acceptance", row.p] += not holds(row.acceptance, acceptance)
            misses["errors", row.p] += not holds(row.error_rate, error_rate)
            for share in row.shares:
                last = 20 if share.or_more else share.faults
                exact = sum(shares[k] for k in range(share.faults, last + 1))
                misses["share", row.p, share.faults] += not holds(share.share, exact)
        for term in (term for term in sweep.series() if not term.exact):
            misses["term", term.power] += not holds(term.coefficient, terms[term.power])
    assert_covers(misses, trials)


@pytest.mark.slow
def test_intervals_cover_a_surface_code():
    circuit, misses = memory("surface_code:rotated_memory_x", 3, 2, 1e-3), Counter()
    acceptance, error_rate = by_error_model(circuit)
    for seed in range(20):
        [row] = swept(circuit, 0.25, seed).rows(0.25)
        misses["acceptance"] += not holds(row.acceptance, acceptance)
        misses["errors"] += not holds(row.error_rate, error_rate)
    assert_covers(misses, 20)


def test_one_very_rare_fault_is_not_hidden_by_many_likely_ones():
    text = repetition(9, 0.01) + "\nMPAD(1e-15) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    [row] = swept(text, 0.05, 0).rows(0.05)
    assert_near(row.error_rate, 1e-15 + (0.01 / 0.99) ** 9)


def test_after_seeing_nothing_the_interval_starts_at_zero_and_holds_the_rate(monkeypatch):
    monkeypatch.setattr(runs, "_LOG_FINEST", 20.0)
    [row] = swept(repetition(9, 1e-3), 0.1, 0).rows(0.1)
    assert row.error_rate[:2] == (0, 0) and 1e-27 < row.error_rate.high < 1e-6
    assert not row.precise and not row.shares


@pytest.mark.slow
def test_compiled_and_interpreted_walks_agree(monkeypatch):
    rows = []
    for compiled in (False, True):
        monkeypatch.setattr(jit, "_forced", compiled)
        rows += swept(random_circuit(4, 0.05), 0.1, 0, counting=3000).rows(0.1)
    assert rows[0].error_rate == pytest.approx(rows[1].error_rate, rel=1e-12, abs=0)
