import numpy as np
import pytest

from stimtwist.sampling.hits import _alias_table


@pytest.mark.parametrize("count", [1, 2, 3, 64, 1000])
@pytest.mark.parametrize("spread", [0, 1, 10])
def test_the_alias_table_has_the_right_chances(count, spread):
    rates = np.exp(spread * np.random.default_rng(count).normal(size=count))
    table, shift = _alias_table(rates, np.arange(count))
    shares = [0] * count
    for threshold, below, above in table.reshape(-1, 3).tolist():
        assert 0 <= threshold <= 1 << shift
        shares[below] += threshold
        shares[above] += (1 << shift) - threshold
    assert np.array(shares) / 2**62 == pytest.approx(rates / rates.sum(), rel=1e-12, abs=2**-60)
