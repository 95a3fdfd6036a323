import numpy as np
import pytest

from ambray.methods.stap.solver.calls import TimedCalls
from ambray.methods.stap.solver.fleet import starting_schedule
from ambray.methods.stap.solver.schedule import MissionSchedule, covered, dispatched, without_one
from ambray.solvers.deadline import Deadline


def hour(arrival_s, service_s, response_s, *, zone=None, allowed_s=100.0, first=None):
    """Calls under one standard, whose missions last just their service time."""
    count, response_s = len(arrival_s), np.array(response_s, float)
    return TimedCalls(
        np.array(first or [0, count]),
        np.array(zone or [0] * count),
        np.array(arrival_s, float),
        np.array(service_s, float),
        np.zeros((count, 1), int),
        np.full((count, 1), allowed_s),
        response_s,
        np.zeros_like(response_s),
    )


def test_a_call_waits_for_a_base_and_is_covered_if_the_wait_is_short():
    calls = hour([0, 150, 160], [200, 200, 200], [[40]])
    schedule = dispatched(calls, np.array([1]))
    assert schedule.wait_s.tolist() == [0, 50, 240]
    assert covered(calls, schedule, rows=1) == [2]


def test_a_call_goes_to_the_nearest_idle_base_in_reach_and_never_to_one_beyond():
    calls = hour([0, 1, 2], [500, 300, 300], [[90], [10], [101]])
    schedule = dispatched(calls, np.array([1, 1, 1]))
    assert schedule.site.tolist() == [1, 0, 0]
    assert schedule.wait_s.tolist() == [0, 0, 299]


def test_a_call_out_of_reach_waits_for_the_nearest_base_and_one_with_no_road_is_not_served():
    calls = hour([0, 1, 2], [50, 50, 50], [[200, np.inf], [300, np.inf]], zone=[0, 0, 1])
    schedule = dispatched(calls, np.array([1, 1]))
    assert schedule.site.tolist() == [0, 0, -1]
    assert schedule.wait_s[1] == 49


def test_a_reassigned_call_needs_an_ambulance_for_its_whole_mission_and_moves_no_other():
    calls = hour([0, 50], [100, 100], [[10], [20]])
    before = MissionSchedule(np.array([1, 1]), np.array([0, 1]), np.zeros(2))
    after = without_one(calls, before, base=0)
    assert after.ambulances.tolist() == [0, 1]
    assert after.site.tolist() == [1, 1]
    assert after.wait_s.tolist() == [150, 0]


def test_missions_that_overlap_a_call_but_not_each_other_leave_room_for_it():
    calls = hour([0, 10, 60], [100, 20, 20], [[10], [20]])
    before = MissionSchedule(np.array([1, 2]), np.array([0, 1, 1]), np.zeros(3))
    assert without_one(calls, before, base=0).wait_s.tolist() == [0, 0, 0]


def test_algorithm_2_sends_shared_calls_where_another_hour_needs_the_ambulances_anyway():
    # Zone 0 is nearest to site 0, but site 1 reaches it too, and alone reaches zone 1.
    calls = hour([0, 1, 0, 1], [99] * 4, [[10, 500], [20, 20]], zone=[0, 0, 1, 1], first=[0, 2, 4])
    assert starting_schedule(calls, np.array([True, True])).ambulances.tolist() == [0, 2]


def test_algorithm_2_lets_one_ambulance_serve_calls_that_do_not_overlap():
    calls = hour([0, 100, 150], [100, 100, 100], [[10]])
    assert starting_schedule(calls, np.array([True])).ambulances.tolist() == [2]


def test_a_busy_hour_is_served_block_by_block_until_the_deadline():
    count = 5000
    calls = hour(range(count), [1.5] * count, [[0]])
    assert not dispatched(calls, np.array([2])).wait_s.any()
    with pytest.raises(TimeoutError):
        dispatched(calls, np.array([2]), Deadline(0))
