from dataclasses import replace

import numpy as np
import pytest

from ambray.methods.hourly.scenarios import draw_scenarios
from tests.samples import city


def test_calls_are_poisson_at_each_zones_rate_and_split_by_priority():
    instance, hours = city(calls_per_hour=6), 3000
    scenarios = draw_scenarios(instance, hours, seed=1)
    expected = hours * instance.zones.calls_per_hour
    assert (abs(np.bincount(scenarios.zone) - expected) < 4 * np.sqrt(expected)).all()
    assert np.diff(scenarios.start).var() == pytest.approx(6, rel=0.1)
    assert (scenarios.priority == 0).mean() == pytest.approx(0.4, abs=0.015)


def test_a_larger_sample_extends_a_smaller_one_and_another_seed_does_not():
    small = draw_scenarios(city(), 10, seed=3).zone
    assert np.array_equal(draw_scenarios(city(), 20, seed=3).zone[: len(small)], small)
    assert not np.array_equal(draw_scenarios(city(), 20, seed=4).zone[: len(small)], small)


def test_a_zone_without_demand_has_no_calls():
    instance = city(zones=4)
    quiet = replace(instance.zones, calls_per_hour=np.array([0, 2.0, 1.0, 0]))
    assert set(draw_scenarios(replace(instance, zones=quiet), 200, seed=0).zone) == {1, 2}
