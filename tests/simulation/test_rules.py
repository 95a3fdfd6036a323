"""The exact trace of a few calls on a straight road, in both engines.

Ambulances drive 10 m a second, so a place 1,000 m away is 100 s away.
"""

from dataclasses import replace

import numpy as np
import pytest

from ambray.model.plan import Plan
from ambray.simulation.trace import LOST
from tests.simulation.cases import calls_at, road

TIERS = [
    {"name": "A", "share": 0.5, "tiers": ["ALS", "BLS"]},
    {"name": "B", "share": 0.5, "tiers": ["BLS"]},
]
SHIFTS = [{"start": "00:00"}, {"start": "01:00"}]
QUEUE = {"overflow": "queue"}


def by_shift(*counts):
    return Plan(np.array(counts)[:, None], periods=("00:00", "01:00"))


def test_the_list_comes_first_then_the_nearest_with_ties_by_site_and_then_a_call_is_lost(run):
    city = road([0], [2000, -1000, 1000, 3000])
    trace = run(city, Plan.of([1, 1, 2, 1], [[3]]), calls_at([0, 1, 2, 3, 4, 5]))
    assert trace.ambulance.tolist() == [4, 1, 2, 3, 0, LOST]
    assert trace.response_s[:5] == pytest.approx([300, 100, 100, 100, 200])


def test_with_lists_only_a_call_is_lost_once_its_list_is_busy(run):
    trace = run(road([0], [0, 1000]), Plan.of([1, 1], [[1]]), calls_at([0, 1]), lists_only=True)
    assert trace.ambulance.tolist() == [1, LOST]


def test_handling_delays_the_response_but_keeps_nobody_busy(run):
    city = road([0], [1000], response={"handling_s": 40, "turnout_s": 60})
    trace = run(city, Plan.of([1]), calls_at([0, 759, 760]))
    assert trace.response_s[0] == pytest.approx(200)
    assert trace.ambulance.tolist() == [0, LOST, 0]


def test_a_service_that_includes_travel_is_all_the_time_busy(run):
    city = road([0], [1000], service={"minutes": 10, "includes_travel": True})
    assert run(city, Plan.of([1]), calls_at([0])).free_s.tolist() == [600]


def test_a_call_out_of_reach_is_lost_even_with_a_queue(run):
    city = road([0, 9000], [1000], dispatch=QUEUE)
    trace = run(city, Plan.of([1]), calls_at([0, 1, 2], zone=[0, 1, 0]), reach_s=500)
    assert trace.ambulance.tolist() == [0, LOST, 0]
    assert trace.response_s[2] == pytest.approx(698 + 100)


def test_the_queue_is_served_by_priority_and_then_by_age(run):
    city = road([0], [0], dispatch=QUEUE, priority=TIERS)
    trace = run(city, Plan.of([1]), calls_at([0, 1, 2, 3, 4], priority=[1, 1, 0, 1, 0]))
    assert trace.sent_s.tolist() == [0, 1800, 600, 2400, 1200]


def test_a_listed_fallback_goes_before_an_unlisted_first_tier_and_a_barred_tier_never(run):
    city = road([0], [1000, 2000], priority=TIERS)
    plan = Plan(np.array([[[2, 1], [1, 1]]]), np.ones((1, 2, 1, 1), int), ("ALS", "BLS"))
    trace = run(city, plan, calls_at([0, 1, 2, 3, 4], priority=[0, 0, 0, 1, 1]))
    assert trace.ambulance.tolist() == [2, 4, 0, 3, LOST]


def test_an_ambulance_on_its_way_back_from_hospital_is_sent_from_where_it_is(run):
    city = road([1000], [0], [4000], mission={"transport_share": 1}, response={"turnout_s": 50})
    trace = run(city, Plan.of([1]), calls_at([0, 1350], handover_s=200))
    assert trace.free_s[0] == pytest.approx(50 + 100 + 600 + 300 + 200)
    assert trace.response_s[1] == pytest.approx(200)  # from 3,000 m, with no turnout


def test_without_dispatch_on_return_the_drive_back_is_busy_time(run):
    city = road([1000], [0], mission={"dispatch_on_return": False})
    assert run(city, Plan.of([1]), calls_at([0])).free_s == pytest.approx([100 + 600 + 100])


def test_without_coordinates_a_returning_ambulance_goes_by_way_of_its_site(run):
    city = road([1000], [0], mission={})
    city = replace(city, given_travel_s=city.travel_s, sites=replace(city.sites, points=None))
    assert run(city, Plan.of([1]), calls_at([0, 730])).response_s[1] == pytest.approx(70 + 100)


def test_a_period_scales_the_drives_from_its_first_instant(run):
    city = road([1000], [0], period=[{"start": "01:00", "travel": 2}, {"start": "02:00"}])
    trace = run(city, Plan.of([2]), calls_at([3599, 3600, 7200]))
    assert trace.response_s == pytest.approx([100, 200, 100])


def test_the_period_is_still_right_after_days_without_a_call(run):
    city = road([1000], [0], period=[{"start": "01:00", "travel": 2}, {"start": "02:00"}])
    trace = run(
        city, Plan.of([2]), calls_at(86_400 * np.array([0, 9, 9, 30]) + [0, 3599, 3600, 7200])
    )
    assert trace.response_s == pytest.approx([100, 100, 200, 100])


def test_an_idle_ambulance_relocates_at_once_and_a_busy_one_when_it_finishes(run):
    city, plan = road([0], [0, 5000], period=SHIFTS), by_shift([1, 0], [0, 1])
    assert run(city, plan, calls_at([3700])).response_s == pytest.approx([100])
    assert run(city, plan, calls_at([3500, 4400])).response_s == pytest.approx([0, 300])


def test_a_call_waits_for_the_next_shift_when_nobody_is_on_duty(run):
    city = road([0], [0], period=SHIFTS, dispatch=QUEUE)
    assert run(city, by_shift([0], [1]), calls_at([60])).sent_s.tolist() == [3600]


@pytest.mark.parametrize(
    ("move_up", "apart_m", "response_s"),
    [("home", 2500, 450), ("mexclp", 2500, 200), ("mexclp", 3500, 550)],
)
def test_move_up_fills_a_base_left_uncovered_if_it_is_near(run, move_up, apart_m, response_s):
    settings = {"standard": [{"minutes": 5, "share": 0.9}], "dispatch": {"move_up": move_up}}
    city = road([-2000, apart_m + 2000], [0, apart_m], **settings)
    calls = calls_at([0, 1, 2000], zone=[1, 0, 1], service_s=[9000, 600, 600])
    assert run(city, Plan.of([2, 1]), calls).response_s[2] == pytest.approx(response_s)


@pytest.mark.parametrize(("minutes", "response_s"), [(9, 550), (10, 200)])
def test_the_limit_on_a_move_up_is_a_setting(run, minutes, response_s):
    dispatch = {"move_up": "mexclp", "move_up_minutes": minutes}  # the move takes 550 s
    city = road(
        [-2000, 5500],
        [0, 3500],
        standard=[{"minutes": 5, "share": 0.9}],
        dispatch=dispatch,
        mission={},
    )
    calls = calls_at([0, 1, 2000], zone=[1, 0, 1], service_s=[9000, 600, 600])
    assert run(city, Plan.of([2, 1]), calls).response_s[2] == pytest.approx(response_s)


def test_a_backlog_is_worked_off_even_if_that_takes_days_of_mostly_idle_time(run):
    # Move-up draws the one ambulance in reach away after each call, and each period recalls it.
    settings = {"standard": [{"minutes": 5, "share": 0.9}], "period": SHIFTS}
    city = road([-2000, 4500], [0, 2500], dispatch=QUEUE | {"move_up": "mexclp"}, **settings)
    city = replace(city, zones=replace(city.zones, calls_per_hour=np.array([1.0, 100.0])))
    trace = run(city, by_shift([1, 1], [1, 1]), calls_at(range(10)), reach_s=300)
    assert (trace.sent_s / 3600).tolist() == [0, 1, 24, 25, 48, 49, 72, 73, 96, 97]


def test_a_plan_without_ambulances_loses_every_call(run):
    assert run(road([0], [0]), Plan.of([0]), calls_at([0])).ambulance.tolist() == [LOST]
