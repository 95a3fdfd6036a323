"""Shifts and breaks, as exact traces on a straight road. A place 1,000 m away is 100 s away."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import BREAK_S, LOST, OVERTIME_S
from tests.cities import random_city
from tests.simulation.cases import calls_at, random_roster, road

HOUR = 3600
MEAL = [{"hours": 8, "break_minutes": 30, "break_window_hours": (3, 5)}]


def shifts(*rows, sites=1):
    """Each row is a site, the hour of the week at which one crew starts, and its hours."""
    site, start, hours = np.array(rows).T
    return Plan.of_roster(Roster.of(site, HOUR * start, HOUR * hours, 1 + 0 * site), sites)


def test_a_crew_is_sent_from_the_start_of_its_shift_to_just_before_its_end(run):
    trace = run(road([0], [1000]), shifts((0, 1, 1)), calls_at([3599, 3600, 7199, 7900]))
    assert trace.ambulance.tolist() == [LOST, 0, 0, LOST]
    assert trace.by_post[0, OVERTIME_S] == pytest.approx(7199 + 100 + 600 - 7200)


def test_a_crew_is_not_sent_at_the_instant_when_its_shift_ends(run):
    assert run(road([0], [0]), shifts((0, 1, 1)), calls_at([7200])).ambulance.tolist() == [LOST]


def test_of_the_crews_at_one_site_the_one_with_most_of_its_shift_left_is_sent(run):
    plan = shifts((0, 0, 8), (0, 0, 12), (0, 1, 8))
    assert run(road([0], [0]), plan, calls_at([7200, 7201, 7202])).ambulance.tolist() == [1, 2, 0]


def test_a_shift_runs_past_sunday_and_repeats_every_week(run):
    calls = calls_at(HOUR * np.array([3.5, 4.5, 163.5, 164.5, 171.5, 172.5]))
    trace = run(road([0], [0]), shifts((0, 164, 8)), calls)
    assert trace.ambulance.tolist() == [0, LOST, LOST, 0, 0, LOST]


def test_a_crew_in_overtime_leaves_a_waiting_call_to_the_next_shift(run):
    city = road([0], [0, 1000], dispatch={"overflow": "queue"})
    trace = run(city, shifts((0, 0, 1), (1, 50, 8), sites=2), calls_at([3500, 3501]))
    assert trace.sent_s.tolist() == [3500, 50 * HOUR]
    assert trace.response_s[1] == pytest.approx(50 * HOUR - 3501 + 100)


def test_a_lone_crew_takes_its_break_only_when_the_window_closes(run):
    calls = calls_at(HOUR * np.array([3.1, 5.4, 5.5]))
    trace = run(road([0], [0], shift=MEAL), shifts((0, 0, 8)), calls)
    assert trace.ambulance.tolist() == [0, LOST, 0]
    assert trace.by_post[0, BREAK_S] == 1800


def test_two_idle_crews_take_their_breaks_in_turn_once_the_window_opens(run):
    calls = calls_at(HOUR * np.array([3.1, 3.11, 3.6, 3.61, 4.5, 4.51]), service_s=60)
    trace = run(road([0], [0], shift=MEAL), shifts((0, 0, 8), (0, 0, 8)), calls)
    assert trace.ambulance.tolist() == [1, LOST, 0, LOST, 0, 1]


def test_a_crew_that_is_busy_when_the_window_closes_rests_before_its_next_call(run):
    city = road([0], [0], shift=MEAL, dispatch={"overflow": "queue"})
    trace = run(city, shifts((0, 0, 8)), calls_at([5 * HOUR - 100, 5 * HOUR]))
    assert trace.sent_s[1] == pytest.approx(5 * HOUR + 500 + 1800)


def test_shifts_that_never_end_are_the_same_as_a_constant_fleet():
    city = random_city(mission={}, service={}, dispatch={"overflow": "queue"})
    calls = draw_calls(city, Sample(0, "test", 1, 100))
    rostered = Simulator(city, shifts((0, 0, 168), (3, 0, 168), sites=5)).run(calls)
    constant = Simulator(city, Plan.of([1, 0, 0, 1, 0])).run(calls)
    np.testing.assert_array_equal(rostered.response_s, constant.response_s)


@given(st.integers(0, 10**6))
def test_a_roster_needs_as_many_vehicles_as_it_has_crews_at_once(seed):
    roster = random_roster(random_city(sites=2), np.random.default_rng(seed)).roster
    on_duty = np.zeros((2, 168), int)
    for site, start_s, length_s, crews in zip(
        roster.site, roster.start_s, roster.length_s, roster.ambulances, strict=True
    ):
        on_duty[site, np.arange(start_s, start_s + length_s, HOUR, dtype=int) // HOUR % 168] += (
            crews
        )
    assert roster.vehicles(2).tolist() == [on_duty.max(axis=1).tolist()]
    assert roster.hours == on_duty.sum()
    assert roster.uncovered_hours() == (on_duty.sum(axis=0) == 0).sum()
