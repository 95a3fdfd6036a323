"""Means and clocks, at one base that is an M/M/c queue, so that every figure has a closed form."""

from itertools import count

import numpy as np
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.methods.assessment import assess
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b, erlang_c
from tests.cities import random_city
from tests.running import outcome_of

LOAD, SERVICE_S, HANDLING_S, TURNOUT_S = 3.0, 2700.0, 90.0, 45.0


def city_with(overflow="queue", **settings):
    return random_city(
        sites=1,
        regions=2,
        hospitals=1,
        calls_per_hour=LOAD * 3600 / SERVICE_S,
        service={"minutes": SERVICE_S / 60, "includes_travel": True},
        response={"handling_s": HANDLING_S, "turnout_s": TURNOUT_S},
        dispatch={"overflow": overflow},
        **settings,
    )


RATES, DRIVE_S = city_with().zones.calls_per_hour, city_with().travel_s[0]
MEAN_DRIVE_S = np.average(DRIVE_S, weights=RATES)


def mean_wait_s(ambulances):
    return erlang_c(ambulances, LOAD) * SERVICE_S / (ambulances - LOAD)


def simulated(city, ambulances):
    return assess(city, Plan.of([ambulances]), SerialWorkers(city), seed=0, calls=600_000)


def test_each_clock_of_a_mean_leaves_out_the_steps_before_it():
    starts = "call", "dispatch", "leaving"
    city = city_with(mean_standard=[{"minutes": 15, "clock_starts": each} for each in starts])
    found = simulated(city, 5)
    delays_s = HANDLING_S + TURNOUT_S + mean_wait_s(5), TURNOUT_S, 0
    for entry, delay_s in zip(found.metrics["mean_standards"], delays_s, strict=True):
        assert entry["mean_s"] == pytest.approx(MEAN_DRIVE_S + delay_s, rel=0.01)
        assert entry["met"] == (MEAN_DRIVE_S + delay_s <= 900)
    assert found.exhibits[0].rows[1][0] == "a mean of 15 min from dispatch"


def test_a_share_from_dispatch_or_leaving_ignores_the_queue_and_says_so():
    minutes = float(np.median(DRIVE_S) + 20) / 60
    starts = {"dispatch": TURNOUT_S, "leaving": 0}
    standards = [{"minutes": minutes, "share": 0.5, "clock_starts": each} for each in starts]
    found = simulated(city_with(standard=standards), 4)
    for entry, delay_s in zip(found.metrics["standards"], starts.values(), strict=True):
        in_time = delay_s + DRIVE_S <= 60 * minutes
        assert entry["share"] == pytest.approx(np.average(in_time, weights=RATES), abs=0.003)
    assert any("no standard counts that" in note for note in found.notes)


def test_a_mean_can_hold_by_region_for_one_priority_and_run_until_the_hospital():
    city = city_with(
        priority=[{"name": "urgent", "share": 0.25}, {"name": "other", "share": 0.75}],
        mean_standard=[{"minutes": 30, "per": "region", "priority": "urgent", "until": "hospital"}],
    )
    found = simulated(city, 15)
    total_s = HANDLING_S + TURNOUT_S + DRIVE_S + 600 + city.hospital_drive_s
    for region, entry in enumerate(found.metrics["mean_standards"]):
        rates = RATES * (city.zones.region == region)
        assert entry["mean_s"] == pytest.approx(np.average(total_s, weights=rates), rel=0.005)
        share = 0.25 * rates.sum() / RATES.sum()
        assert entry["calls"] == pytest.approx(share * found.metrics["calls"], rel=0.02)


def test_losing_calls_does_not_help_to_meet_a_mean():
    found = simulated(city_with("lose", mean_standard=[{"minutes": 20}]), 2)
    lost, served_s = erlang_b(2, LOAD), HANDLING_S + TURNOUT_S + MEAN_DRIVE_S
    (entry,) = found.metrics["mean_standards"]
    assert entry["mean_s"] == pytest.approx(lost * 3600 + (1 - lost) * served_s, rel=0.01)
    assert not entry["met"]
    assert 'In the standard "mean", a lost call counts as 3,600 s.' in found.notes


@pytest.mark.parametrize("spare_s", [60, 500])
def test_the_cheapest_plan_for_a_mean_has_the_fleet_that_erlang_c_asks_for(spare_s):
    idle_s = HANDLING_S + TURNOUT_S + MEAN_DRIVE_S
    city = city_with(
        standard=[{"minutes": 120, "share": 0.9}],
        mean_standard=[{"minutes": (idle_s + spare_s) / 60}],
    )
    outcome = outcome_of(city, PlanSpec(effort=0.1))
    needed = next(fleet for fleet in count(4) if mean_wait_s(fleet) < spare_s)
    assert (outcome.status, outcome.plan.fleet) == ("certified", needed)
    (entry,) = outcome.metrics["mean_standards"]
    assert entry["low_s"] <= idle_s + mean_wait_s(needed) <= entry["high_s"] <= entry["required_s"]


def test_a_fleet_that_meets_the_share_but_not_the_mean_is_not_certified():
    city = city_with(
        standard=[{"minutes": 120, "share": 0.9}],
        mean_standard=[{"name": "category 1", "minutes": (MEAN_DRIVE_S + 200) / 60}],
    )
    outcome = outcome_of(city, PlanSpec(ambulances=5, effort=0.1))
    assert outcome.metrics["standards"][0]["certified"]
    assert outcome.status == "not certified"
    assert "misses the standard for category 1" in outcome.headline


def test_a_mean_below_that_of_an_idle_fleet_is_refused_with_the_least_mean():
    city = city_with(mean_standard=[{"minutes": 1, "clock_starts": "leaving"}])
    with pytest.raises(InfeasibleError, match=f"the mean is {MEAN_DRIVE_S / 60:.2f} min"):
        outcome_of(city, PlanSpec())


def test_late_calls_cannot_be_minimised_under_means_alone():
    with pytest.raises(InputError, match="Pass --minimize response"):
        outcome_of(city_with(mean_standard=[{"minutes": 30}]), PlanSpec(minimize="late"))
