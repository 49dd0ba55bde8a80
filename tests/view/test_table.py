import pytest
from scipy.stats import binom

from stimtwist.study.rates import rate


@pytest.mark.parametrize(("hits", "trials"), [(1, 10), (40, 100), (99, 100), (3, 10**12)])
def test_the_interval_ends_where_the_binomial_tails_say(hits, trials):
    value, low, high = rate(hits, trials)
    assert value == hits / trials
    assert binom.sf(hits - 1, trials, low) == pytest.approx(0.025, rel=1e-3)
    assert binom.cdf(hits, trials, high) == pytest.approx(0.025, rel=1e-3)


def test_the_extremes():
    assert rate(0, 0) is None
    assert str(rate(0, 10**9)) == "0 [0, 3.69e-09]"
    assert str(rate(10**6, 10**6)) == "1.000000000 [0.999996311, 1.000000000]"
