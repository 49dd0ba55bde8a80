import math

import numpy as np
import pytest
from scipy.stats import poisson

from stimtwist.study.rare.intervals import half_width, share, weighted_events
from stimtwist.study.rates import Rate


@pytest.mark.parametrize("events", [1, 7, 400])
def test_equal_weights_give_the_exact_poisson_interval(events):
    _, low, high = weighted_events(3 * events, 9 * events, 3, 0.05)
    assert poisson.sf(events - 1, low / 3) == pytest.approx(0.025)
    assert poisson.cdf(events, high / 3) == pytest.approx(0.025)


def test_no_event_leaves_room_for_the_heaviest():
    assert weighted_events(0, 0, 2, 0.05) == pytest.approx((0, 0, -2 * math.log(0.025)))
    assert half_width(weighted_events(0, 0, 2, 0.05)) == math.inf


def test_rare_heavy_events_among_light_ones_are_covered():
    weights, means = np.array([1e-3, 1]), np.array([500, 0.7])
    counts = np.random.default_rng(0).poisson(means, (1000, 2))
    intervals = [weighted_events(n @ weights, n @ weights**2, 1, 0.05) for n in counts]
    assert sum(low <= means @ weights <= high for _, low, high in intervals) >= 950


def test_a_share_of_unknown_sums_can_be_anything():
    assert share(Rate(0, 0, math.inf), Rate(0, 0, math.inf)) == (0, 0, 1)
