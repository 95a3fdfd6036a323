"""The plan job on an instance whose service today is a roster."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.methods.plan.site_moves import moves_between, plan_after
from ambray.methods.plan.spec import PlanSpec
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from tests.cities import random_city
from tests.running import outcome_of

HOUR_S = 3600.0
EVERY_HOUR_S = HOUR_S * np.arange(168)
TIMES_S = np.array([[900.0, 900], [60, 60], [900, 900]])


def roster_of(shifts):
    """From (site, hour of the week, hours)."""
    site, start, hours = np.transpose(shifts)
    return Roster.of(site, HOUR_S * start, HOUR_S * hours, np.ones(len(site), int))


def town():
    """One vehicle all week and one by day, both at the wrong site."""
    shifts = [(0, 24 * day + start, 12) for day in range(7) for start in (7, 7, 19)]
    city = random_city(
        zones=2, sites=3, calls_per_hour=0.01, standard=[{"minutes": 5, "share": 0.9}]
    )
    return replace(city, roster=roster_of(shifts), given_travel_s=TIMES_S)


def test_a_move_takes_the_vehicle_with_the_fewest_hours_and_keeps_its_shifts():
    outcome = outcome_of(town(), PlanSpec(max_moves=1, effort=0.02))
    roster = outcome.plan.roster
    assert roster.hours == 252
    assert roster.start_s[roster.site == 1].tolist() == [HOUR_S * (7 + 24 * d) for d in range(7)]
    (move,) = outcome.tables["moves"].to_pylist()
    assert (move["from_site"], move["to_site"], outcome.metrics["today"]["late_share"]) == (
        "S0",
        "S1",
        1,
    )
    assert move["gain_late_share"] == pytest.approx(0.5, abs=0.03)  # it is there half of the time


def test_the_fleet_to_place_has_about_todays_hours_and_the_comparison_shows_them():
    outcome = outcome_of(town(), PlanSpec(minimize="late", effort=0.02))
    assert (outcome.plan.by_site.tolist(), outcome.plan.roster) == ([0, 2, 0], None)
    assert ["Ambulance hours a week", "252", "336"] in outcome.exhibits[0].rows
    assert any("1.5 crews on duty" in note for note in outcome.notes)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 1), st.integers(0, 167), st.integers(1, 168)), min_size=1),
    st.integers(0, 2**32),
)
def test_moves_keep_the_crews_on_duty_at_every_hour_and_need_no_more_vehicles(shifts, seed):
    city = replace(random_city(sites=3), roster=roster_of(shifts))
    before = Plan.existing(city).by_site
    after = np.random.default_rng(seed).multinomial(before.sum(), [1 / 3] * 3)
    plan = plan_after(city, moves_between(city, before, after))
    on_duty = (each.on_duty(EVERY_HOUR_S).sum(axis=0) for each in (plan.roster, city.roster))
    assert np.array_equal(*on_duty)
    assert (plan.by_site <= after).all()
