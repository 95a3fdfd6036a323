from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.model.settings import HOUR_S
from ambray.simulation.alias import choose
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample, check_size
from tests.cities import random_city
from tests.simulation.cases import PERIODS, PRIORITIES

SAMPLE = Sample(seed=5, purpose="test", scenarios=4, hours=20)


@given(st.lists(st.sampled_from([0, 1e-9, 0.1, 1, 7]), min_size=1, max_size=20).filter(any))
def test_the_alias_method_gives_each_outcome_its_share_and_none_to_a_weight_of_zero(weights):
    weights, points = np.array(weights, float), 20_000
    counts = np.bincount(choose(weights, np.arange(points) / points), minlength=len(weights))
    assert counts / points == pytest.approx(weights / weights.sum(), abs=len(weights) / points)
    assert not counts[weights == 0].any()


def test_a_scenario_is_the_same_in_any_block():
    city = random_city(period=PERIODS, priority=PRIORITIES)
    whole, part = draw_calls(city, SAMPLE), draw_calls(city, SAMPLE.split(3)[1])
    for name in ("time_s", "zone", "priority", "service_s"):
        assert getattr(whole, name)[whole.first[3] :].tolist() == getattr(part, name).tolist()


@pytest.mark.parametrize("change", [{"seed": 6}, {"purpose": "other"}, {"first": 4}])
def test_another_seed_purpose_or_scenario_shares_no_call(change):
    one, other = (draw_calls(random_city(), each) for each in (SAMPLE, replace(SAMPLE, **change)))
    assert not set(one.time_s) & set(other.time_s)


@pytest.mark.parametrize(("name", "cv"), [("constant", 0), ("exponential", 1), ("lognormal", 0.5)])
def test_service_times_have_the_stated_mean_and_spread(name, cv):
    city = random_city(service={"minutes": 30, "distribution": name, "cv": 0.5})
    service_s = draw_calls(city, replace(SAMPLE, hours=10_000)).service_s
    assert service_s.mean() == pytest.approx(1800, rel=0.01)
    assert service_s.std() / 1800 == pytest.approx(cv, abs=0.015)


def test_counts_of_calls_are_poisson():
    calls = draw_calls(random_city(calls_per_hour=3), replace(SAMPLE, scenarios=2000, hours=2))
    counts = np.bincount(calls.scenario, calls.counted)
    assert (counts.mean(), counts.var()) == pytest.approx((6, 6), rel=0.1)


def test_short_scenarios_cover_the_week_evenly_at_each_hours_own_rate():
    profile = np.arange(168) % 5
    city = random_city(calls_per_hour=200, demand={"hour_of_week": profile.tolist()})
    calls = draw_calls(city, replace(SAMPLE, scenarios=1680, hours=1, warm_up_hours=0))
    hour = (calls.time_s // HOUR_S).astype(int) % 168
    assert np.bincount(hour, minlength=168) / 10 == pytest.approx(200 * profile, rel=0.15)


@pytest.mark.parametrize(
    ("calls_per_hour", "scenarios", "hours", "words"),
    [(3, 10**6, 1, "--scenarios is"), (100, 1, 10**6, "--hours is"), (1e7, 1, 1, "units")],
)
def test_a_sample_past_the_limits_is_refused(calls_per_hour, scenarios, hours, words):
    with pytest.raises(InputError, match=words):
        check_size(random_city(calls_per_hour=calls_per_hour), scenarios, hours)
