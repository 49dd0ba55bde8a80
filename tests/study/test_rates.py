from decimal import Decimal, localcontext

import pytest

from stimtwist.study.rates import rate


def chance_of_at_most(hits, trials, p):
    """The binomial sum, term by term, in 60 digits."""
    with localcontext(prec=60):
        p = Decimal(p)
        total = term = (1 - p) ** trials
        for k in range(hits):
            term *= p / (1 - p) * (trials - k) / (k + 1)
            total += term
        return float(total)


@pytest.mark.parametrize("trials", [3000, 10**6, 10**7, 10**9, 10**12, 10**15, 10**18])
@pytest.mark.parametrize("hits", [1, 2, 24, 999, 1000, 2143])
def test_each_end_of_the_interval_leaves_its_tail(hits, trials):
    _, low, high = rate(hits, trials)
    assert chance_of_at_most(hits, trials, high) == pytest.approx(0.025, rel=1e-4)
    assert chance_of_at_most(hits - 1, trials, low) == pytest.approx(0.975, rel=1e-5)
    _, mirrored_low, mirrored_high = rate(trials - hits, trials)
    assert (mirrored_low, mirrored_high) == pytest.approx((1 - high, 1 - low), abs=1e-12)


def test_no_hits_and_no_trials():
    assert rate(0, 10) == pytest.approx((0, 0, 1 - 0.025**0.1))
    assert rate(10, 10) == pytest.approx((1, 0.025**0.1, 1))
    assert rate(0, 0) is None


@pytest.mark.parametrize("trials", [10**9, 10**10, 10**18])
def test_huge_counts_have_the_normal_interval(trials):
    value, low, high = rate(2 * trials // 5, trials)
    reach = 1.959964 * (0.4 * 0.6 / trials) ** 0.5
    assert (value - low, high - value) == pytest.approx((reach, reach), rel=1e-3)
