"""The control room's and the hospitals' rules, as exact traces on a straight road.

A place 1,000 m away is 100 s away, and a call takes 600 s on scene.
"""

import math

import numpy as np
import pytest
from hypothesis import given

from ambray.model.plan import Plan
from ambray.model.standards import Standard
from ambray.simulation import trace as columns
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.clocks import elapsed_s
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import LOST
from tests.simulation.cases import calls_at, cases, road

TWO = [{"name": "urgent", "share": 0.5}, {"name": "other", "share": 0.5}]
WITH_CAR = [{"name": "urgent", "share": 1, "tiers": ["van"], "first_responders": ["car"]}]
VAN_THEN_CAR = Plan(np.array([[[1, 0], [0, 1]]]), tiers=("van", "car"))


def test_a_freed_ambulance_drives_to_the_first_rank_that_no_idle_one_holds(run):
    # The first is away for long. The second is freed at 701 at its own site, and leaves for rank 1.
    city, plan = road([0, 5000], [0, 5000], mission={}), Plan.of_posting([0, 1], 2)
    calls = calls_at([0, 101, 2000], zone=[0, 1, 0], service_s=[9000, 600, 600])
    trace = run(city, plan, calls)
    assert trace.response_s.tolist() == [0, 0, 0]
    assert trace.by_post[1, columns.IDLE_DRIVING_S] == pytest.approx(500)


def test_an_ambulance_that_is_heading_for_a_rank_holds_it(run):
    city, plan = road([0, 5000], [0, 5000], mission={}), Plan.of_posting([0, 1], 2)
    calls = calls_at([0, 1, 2000, 2001], zone=[1, 1, 0, 1], service_s=[600, 200, 600, 600])
    trace = run(city, plan, calls)  # 1 leaves for rank 1 at 600, and 0 is freed at 701
    assert trace.ambulance.tolist() == [1, 0, 1, 0]
    assert trace.response_s[2:].tolist() == [0, 0]


def test_a_site_that_is_listed_twice_is_filled_twice_before_a_later_rank(run):
    city, plan = road([0, 5000], [0, 5000], mission={}), Plan.of_posting([0, 0, 1], 2)
    calls = calls_at([0, 1, 2000, 2001], zone=[0, 1, 0, 0], service_s=[9000, 600, 600, 600])
    assert run(city, plan, calls).response_s[2:].tolist() == [0, 0]


def test_an_ambulance_is_diverted_to_a_more_urgent_call_and_the_first_call_is_dispatched_again(run):
    city = road([4000, 0], [0, 9000], mission={}, priority=TWO, dispatch={"divert": True})
    trace = run(city, Plan.of([1, 1]), calls_at([0, 100], zone=[0, 1], priority=[1, 0]))
    assert trace.ambulance.tolist() == [1, 0]
    assert trace.response_s == pytest.approx([100 + 500, 100])
    assert trace.by_post[0, [columns.DIVERSIONS, columns.OTHER_WORK_S]].tolist() == [1, 100]


@pytest.mark.parametrize(("priorities", "gain"), [([0, 0], 2), ([0, 1], 2), ([1, 0], 14)])
def test_no_ambulance_is_diverted_for_a_call_that_is_no_more_urgent_or_gains_little(
    run, priorities, gain
):
    dispatch = {"divert": True, "least_gain_minutes": gain}  # the gain is 800 s
    city = road([4000, 0], [0, 9000], mission={}, priority=TWO, dispatch=dispatch)
    trace = run(city, Plan.of([1, 1]), calls_at([0, 100], zone=[0, 1], priority=priorities))
    assert trace.ambulance.tolist() == [0, 1]


def test_a_call_that_loses_its_ambulance_waits_even_where_calls_do_not_queue(run):
    city = road([4000, 0], [0], mission={}, priority=TWO, dispatch={"divert": True})
    trace = run(city, Plan.of([1]), calls_at([0, 100], zone=[0, 1], priority=[1, 0]))
    assert trace.response_s == pytest.approx([100 + 100 + 600 + 400, 100])


def test_a_freed_ambulance_takes_over_a_call_to_which_it_is_clearly_nearer(run):
    city = road([0], [0, 9000], mission={}, dispatch={"take_over": True})
    trace = run(city, Plan.of([1, 1]), calls_at([0, 500, 650], service_s=[600, 9000, 600]))
    assert trace.ambulance.tolist() == [0, 0, 1]
    assert trace.response_s[1] == pytest.approx(100)
    assert trace.response_s[2] == pytest.approx(850)  # it turned back at 8,000 m


def test_the_last_ambulance_is_kept_for_the_first_priority(run):
    city = road([0], [0], priority=TWO, dispatch={"reserve": 1, "overflow": "queue"})
    trace = run(city, Plan.of([2]), calls_at([0, 1, 2], priority=[1, 1, 0]))
    assert trace.sent_s.tolist() == [0, 602, 2]  # the second waits until two are idle


def test_a_first_responder_goes_ahead_and_stays_until_the_ambulance_comes(run):
    city = road([0], [5000, 1000], [0], mission={"transport_share": 1}, priority=WITH_CAR)
    calls = calls_at([0, 499], handover_s=300)
    trace = run(city, VAN_THEN_CAR, calls)
    assert trace.ambulance.tolist() == [0, LOST]
    assert trace.response_s[0] == pytest.approx(100)
    assert trace.free_s[0] == pytest.approx(500 + 600 + 300)
    assert np.isnan(trace.details["first_responder_s"][1])
    clocks = [
        elapsed_s(city, Standard(minutes=8, share=0.9, **keys), calls, trace)[0]
        for keys in ({}, {"clock_stops": "ambulance"}, {"until": "hospital"})
    ]
    assert clocks == pytest.approx([100, 500, 500])


def test_a_first_responder_stays_put_if_the_ambulance_is_as_quick_or_it_is_switched_off(run):
    near = road([0], [1000, 1000], mission={}, priority=WITH_CAR)
    off = road([0], [5000, 1000], priority=WITH_CAR, dispatch={"send_first_responders": False})
    for city, response_s in ((near, 100), (off, 500)):
        trace = run(city, VAN_THEN_CAR, calls_at([0]))
        assert trace.response_s == pytest.approx([response_s])
        assert not trace.by_post[:, columns.FIRST_RESPONSES].any()


def test_a_clock_from_leaving_has_no_turnout_to_skip_for_an_ambulance_on_the_road(run):
    standard = {"minutes": 8, "share": 0.9, "clock_starts": "leaving"}
    city = road([3000], [0], mission={}, response={"turnout_s": 50}, standard=[standard])
    calls = calls_at([0, 1050])  # the second comes 100 s into the drive back
    trace = run(city, Plan.of([1]), calls)
    assert elapsed_s(city, Standard(**standard), calls, trace) == pytest.approx([300, 100])


def test_a_patient_goes_to_the_nearest_hospital_that_accepts_them_for_its_own_handover(run):
    own = [{"id": "H0", "priorities": ["other"]}, {"id": "H1", "handover_minutes": 15}]
    mission = {"transport_share": 1, "handover_minutes": 5}
    city = road([0], [0], [1000, 3000], mission=mission, priority=TWO, hospital=own)
    trace = run(city, Plan.of([2]), calls_at([0, 0], priority=[0, 1], handover_s=200))
    assert trace.free_s == pytest.approx([600 + 300 + 3 * 200, 600 + 100 + 200])


def test_ambulances_wait_for_a_bay_in_the_order_of_their_arrival(run):
    city = road([0], [0], [1000], mission={"transport_share": 1, "bays": 1})
    calls = calls_at([0, 10, 20], service_s=[600, 600, 585], handover_s=300)
    assert run(city, Plan.of([3]), calls).free_s == pytest.approx([1000, 1600, 1300])


def test_the_wait_for_a_bay_is_that_of_erlang_c():
    # With ambulances to spare, one call an hour reaches the hospital as a Poisson process.
    bays, load = 3, 2.0
    city = road(
        [0], [0], [0], mission={"transport_share": 1, "handover_minutes": 120, "bays": bays}
    )
    calls = draw_calls(city, Sample(0, "test", 20, 20_000))
    trace = Simulator(city, Plan.of([60])).run(calls)
    all_busy = load**bays / math.factorial(bays) / (1 - load / bays)
    waits = all_busy / (all_busy + sum(load**n / math.factorial(n) for n in range(bays)))
    mean_wait_s = trace.by_post[:, columns.BAY_WAIT_S].sum() / calls.counted.sum()
    assert mean_wait_s == pytest.approx(waits * 7200 / (bays - load), rel=0.04)


@given(cases(realistic=True))
def test_diversions_lose_no_call_and_give_no_ambulance_two_calls_at_once(case):
    city, plan, _ = case
    rules = {"overflow": "queue", "divert": True, "take_over": True, "reserve": 0}
    city = city.with_settings(dispatch=city.settings.dispatch.model_copy(update=rules))
    plan = Plan.of(plan.by_site)
    calls = draw_calls(city, Sample(1, "test", 1, 48))
    trace = Simulator(city, plan).run(calls)
    in_reach = np.isfinite(city.response_s[plan.bases]).any(axis=0)[calls.zone]
    if city.settings.dispatch.move_up == "home":  # or the only one in reach may move away for good
        assert ((trace.ambulance != LOST) == in_reach).all()
    assert ((trace.ambulance != LOST) == (trace.free_s >= trace.sent_s)).all()
    for ambulance in range(plan.fleet):
        own = np.flatnonzero(trace.ambulance == ambulance)
        own = own[np.argsort(trace.sent_s[own])]
        assert (trace.sent_s[own][1:] >= trace.free_s[own][:-1]).all()
