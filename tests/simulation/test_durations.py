from dataclasses import replace

import numpy as np
import pytest

import ambray
from ambray.model.plan import Plan
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator

SAMPLE = Sample(0, "test", scenarios=2, hours=168 * 30)
PRIORITIES = [{"name": "hot", "share": 0.5}, {"name": "cold", "share": 0.5}]


def town(**keys):
    """Zones that are 100 s and 300 s from the one site."""
    return ambray.Instance.from_frames(
        zones={"id": ["A", "B"], "x": [1000, 3000], "y": [0, 0], "calls_per_hour": [2, 2]},
        sites={"id": ["S"], "x": [0], "y": [0]},
        **{"travel": {"speed_kmh": 36}, "service": {"minutes": 10}} | keys,
    )


def test_percentiles_give_the_shape_and_the_setting_gives_the_mean():
    spread = {"step": "handling", "percentiles": [0, 50, 100], "multiples": [0, 10, 60]}
    calls = draw_calls(town(response={"handling_s": 100}, spread=[spread]), SAMPLE)
    # The line through 0, 10 and 60 has a mean of 20.
    assert np.quantile(calls.handling_s, [0.25, 0.5, 0.75]) == pytest.approx([25, 50, 175], 0.04)


def test_a_priority_keeps_the_common_hours_and_has_its_own_factor():
    spreads = [
        {"step": "turnout", "by_hour": [3] * 12 + [1] * 12},
        {"step": "turnout", "priority": "hot", "factor": 0.5},
    ]
    calls = draw_calls(
        town(response={"turnout_s": 60}, priority=PRIORITIES, spread=spreads), SAMPLE
    )
    expected = np.where(calls.time_s % 86_400 < 43_200, 90, 30) * np.where(calls.priority, 1, 0.5)
    assert calls.turnout_s == pytest.approx(expected)


def test_a_service_takes_its_spread_in_place_of_the_distribution():
    calls = draw_calls(town(spread=[{"step": "service", "cv": 0.2}]), SAMPLE)
    assert (calls.service_s.mean(), calls.service_s.std()) == pytest.approx((600, 120), 0.02)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_drive_is_its_fixed_part_plus_the_scaled_travel_time(engine):
    spreads = [
        {"step": "drive", "priority": "hot", "factor": 0.5},
        {"step": "drive", "priority": "cold", "factor": 1.5},
        {"step": "drive_fixed", "priority": "cold", "factor": 1},
    ]
    city = town(
        response={"drive_fixed_s": 40, "drive_scale": 2}, priority=PRIORITIES, spread=spreads
    )
    assert city.response_s.tolist() == [[240, 640]]
    calls = draw_calls(city, replace(SAMPLE, hours=24))
    trace = Simulator(city, Plan.of([20]), engine=engine).run(calls)
    expected = np.array([[120, 320], [340, 940]])[calls.priority, calls.zone]
    assert trace.response_s == pytest.approx(expected)


def test_each_zone_follows_its_own_week():
    by_day = ([0] * 12 + [3] * 12) * 7
    city = town(demand={"profiles": {"offices": by_day}})
    city = replace(city, zones=replace(city.zones, profile=("offices", "")))
    assert city.calls_per_s * 3600 == pytest.approx([3, 2])
    calls = draw_calls(city, SAMPLE)
    cell = 2 * calls.zone + (calls.time_s % 86_400 >= 43_200)
    rates = np.bincount(cell[calls.counted]) / SAMPLE.hours
    assert rates == pytest.approx([0, 6, 2, 2], rel=0.03)


@pytest.mark.parametrize(
    ("spreads", "message"),
    [
        ([{"percentiles": [0, 100], "multiples": [1]}], "one multiple of the mean for each"),
        ([{"percentiles": [10, 90], "multiples": [1, 2]}], "from 0 to 100"),
        ([{"percentiles": [0, 100], "multiples": [2, 1]}], "never fall"),
        ([{"cv": 1, "percentiles": [0, 100], "multiples": [1, 2]}], "two distributions"),
        ([{"factor": 2}], "name the priority"),
        ([{"priority": "hit", "cv": 1}], 'Did you mean "hot"'),
        ([{"cv": 1}, {"cv": 2}], "Merge them"),
    ],
)
def test_a_wrong_spread_is_refused_with_the_cure(spreads, message):
    with pytest.raises(ambray.InputError, match=message):
        town(priority=PRIORITIES, spread=[{"step": "drive"} | each for each in spreads])
