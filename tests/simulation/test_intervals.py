import math

import numpy as np
import pytest
from scipy import stats

from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.intervals import mean_of, share_of
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from tests.cities import random_city


def test_a_mean_of_equal_batches_has_students_interval():
    sums = np.array([3.0, 5, 4, 9, 6])
    expected = stats.ttest_1samp(sums, 0).confidence_interval()
    assert mean_of(sums, np.ones(5)) == pytest.approx((5.4, *expected))


@pytest.mark.parametrize("servers", [2, 7], ids=["common losses", "rare losses"])
def test_intervals_hold_the_true_share_of_correlated_calls_19_times_in_20(servers):
    city = random_city(sites=1, service={"minutes": 40, "includes_travel": True})
    calls = draw_calls(city, Sample(seed=0, purpose="test", scenarios=200, hours=20 * 30))
    batches = Tally(Simulator(city, Plan.of([servers])), Extras(batches=20))(calls).batches
    trials = batches.calls.reshape(200, 20)
    found = map(share_of, trials - batches.served.reshape(200, 20), trials)
    held = sum(each.low <= erlang_b(servers, 2.0) <= each.high for each in found)
    assert held >= 183  # a true 95% falls below this 1 time in 80


def test_a_perfect_record_does_not_prove_a_share_of_one():
    trials = np.full(20, 50)
    share, low, high = share_of(trials, trials)
    assert share == high == 1
    assert 0.9 < low < 0.025 ** (1 / 1000)  # the bound for independent calls


def test_one_batch_gives_no_interval_and_no_call_gives_no_value():
    assert share_of(np.array([9]), np.array([10])) == (0.9, 0, 1)
    assert mean_of(np.array([9.0]), np.array([3])) == (3, 0, math.inf)
    assert math.isnan(share_of(np.zeros(3, int), np.zeros(3, int)).value)
