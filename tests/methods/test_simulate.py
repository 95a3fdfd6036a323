from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ambray.errors import InputError
from ambray.io.packing import pack, unpack
from ambray.methods.problem import Problem
from ambray.methods.simulate.method import SimulateState
from ambray.methods.simulate.spec import SimulateSpec
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.running import outcome_of
from tests.simulation.cases import PERIODS, PRIORITIES, random_plan

PLAN = Plan.of([2, 0, 1, 0, 1])
STANDARDS = [{"minutes": 10, "share": 0.9}]
CITY = random_city(standard=STANDARDS)
MISSION = {"transport_share": 0.5, "handover_minutes": 10}


def simulated(city=CITY, **options):
    return outcome_of(city, SimulateSpec(**{"plan": PLAN, "scenarios": 5, "hours": 100} | options))


def test_both_engines_give_the_same_result_for_a_tiered_day():
    city = random_city(priority=PRIORITIES, period=PERIODS, standard=STANDARDS)
    plan = random_plan(city, np.random.default_rng(1), tiers=True, periods=True, ranks=2)
    fast, slow = (simulated(city, plan=plan, engine=engine) for engine in ("compiled", "simpy"))
    assert fast.exhibits == slow.exhibits
    assert fast.metrics["simulated_survivors_per_day"] > 0
    assert fast.tables["zone_periods"]["calls"] == slow.tables["zone_periods"]["calls"]


def test_the_records_add_up_to_the_metrics():
    outcome = simulated(records=True)
    records, metrics = outcome.tables["calls"].to_pandas(), outcome.metrics
    assert (len(records), records["lost"].sum()) == (metrics["calls"], metrics["lost"])
    assert set(records["site"].dropna()) == {"S0", "S2", "S4"}
    assert records["response_s"].fillna(420).mean() == pytest.approx(outcome.objective)
    assert (records["response_s"] <= 600).mean() == metrics["standards"][0]["share"]


def test_steps_and_checkpoints_do_not_change_the_result():
    spec = SimulateSpec(plan=PLAN, scenarios=25, hours=100, time_limit=0.004)
    method, workers = Problem.checked(CITY, spec).method(Deadline(0.004)), SerialWorkers(CITY)
    state = method.start(workers)
    assert method.finish(state, workers).status == "time limit"
    while not method.done(state):
        state = method.step(unpack(pack(state), SimulateState), workers)
    assert method.finish(state, workers).exhibits == simulated(scenarios=25).exhibits


def test_a_queue_that_grows_without_end_is_reported_as_overload():
    outcome = simulated(overflow="queue", demand_factor=3)
    assert outcome.status == "overloaded"
    assert "overloaded" in outcome.headline
    assert outcome.metrics["lost"] == 0


def test_closing_a_base_removes_its_ambulances_and_keeps_the_calls():
    closed, without = simulated(close=["S0"]), simulated(plan=Plan.of([0, 0, 1, 0, 1]))
    assert closed.metrics == without.metrics
    assert closed.metrics["calls"] == simulated().metrics["calls"]
    assert any("takes 2 ambulances out" in note for note in closed.notes)


@pytest.mark.parametrize(
    ("settings", "longer_s"),
    [({}, 1200), ({"priority": PRIORITIES}, 1200), ({"mission": MISSION, "service": {}}, 600)],
)
def test_a_slower_handover_lengthens_the_calls_that_have_one(settings, longer_s):
    city, options = random_city(hospitals=1, **settings), {"plan": Plan.of([9] * 5), "hours": 2000}
    before, after = (simulated(city, extra_handover_minutes=each, **options) for each in (0, 20))
    change_s = after.metrics["mean_busy_s"] - before.metrics["mean_busy_s"]
    assert change_s == pytest.approx(longer_s, rel=0.04)


def test_a_replay_plays_each_logged_call_with_its_logged_times():
    city = random_city(zones=2, sites=1)
    city = replace(city, given_travel_s=np.array([[100.0, 200.0]]))
    times = pd.to_datetime(["2024-03-05 10:00", "2024-03-05 10:10", "2024-03-05 11:00"])
    log = pd.DataFrame({"received": times, "zone": ["Z0", "Z1", "Z1"]})
    log["on_scene"] = times + pd.Timedelta(minutes=5)
    log["available"] = times + pd.Timedelta(minutes=35)
    outcome = simulated(city, plan=Plan.of([1]), replay=log, overflow="queue", records=True)
    records = outcome.tables["calls"].to_pydict()
    assert records["time_s"][0] == (24 + 10) * 3600
    assert records["response_s"] == [100, 1300 + 200, 300 + 200]
    assert outcome.metrics["calls"] == 3


def test_a_run_that_sees_no_call_says_so():
    outcome = simulated(scenarios=1, hours=1e-6, records=True)
    assert "no call came" in outcome.headline
    assert outcome.objective is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"close": ["S00"]}, 'Did you mean "S0"'),
        ({"close": ["S0", "S2", "S4"]}, "no ambulances"),
        ({"records": True, "scenarios": 10**5}, "--records would keep"),
        ({"hours": 1e9}, "--hours is"),
        ({"where": "Type=A"}, "--replay"),
        ({"move_up": "mexclp"}, "Add a"),
    ],
)
def test_bad_options_are_refused_with_a_cure(options, words):
    with pytest.raises(InputError, match=words):
        Problem.checked(random_city(), SimulateSpec(plan=PLAN, **options))


def test_paid_hours_are_the_rostered_hours_and_the_overtime():
    # A shift's end finds a crew busy as often as any moment does, with 45 minutes left on average.
    city = random_city(calls_per_hour=2, service={"minutes": 45, "includes_travel": True})
    rows = {"site": ["S0"], "day": ["daily"], "start": ["7am"], "hours": [12], "ambulances": [12]}
    metrics = simulated(city, plan=pd.DataFrame(rows), scenarios=40, hours=5040).metrics
    assert metrics["overtime_hours"] == pytest.approx(7 * (2 * 0.75) * 0.75, rel=0.04)
    assert metrics["paid_hours"] == 7 * 12 * 12 + metrics["overtime_hours"]
    assert metrics["lost_share"] == pytest.approx(0.5, abs=0.01)


def test_short_scenarios_meet_every_day_of_a_roster():
    rows = {"site": ["S0"], "day": ["tue"], "start": ["0:00"], "hours": [24], "ambulances": [20]}
    outcome = simulated(plan=pd.DataFrame(rows), scenarios=200, hours=24)
    assert outcome.metrics["lost_share"] == pytest.approx(6 / 7, abs=0.02)
    assert "nobody on duty for 144 hours" in " ".join(outcome.notes)


def test_closing_a_site_takes_its_ranks_off_the_posting_list():
    closed = simulated(plan=Plan.of_posting([2, 0, 2, 4], 5), close=("S2",)).plan
    assert closed == Plan.of_posting([0, 4], 5)


@pytest.mark.parametrize(
    ("option", "key"),
    [
        ({"divert": True}, {"dispatch": {"divert": True}}),
        ({"take_over": True}, {"dispatch": {"take_over": True}}),
        ({"reserve": 1}, {"dispatch": {"reserve": 1}}),
        ({"bays": 1}, {"mission": MISSION | {"bays": 1}}),
    ],
)
def test_a_what_if_option_does_what_its_key_does(option, key):
    usual = {"hospitals": 1, "service": {}, "mission": MISSION, "priority": PRIORITIES}
    asked = simulated(random_city(**usual), **option).metrics
    assert asked == simulated(random_city(**usual | key)).metrics
    assert asked != simulated(random_city(**usual)).metrics


@pytest.mark.parametrize(
    "option", [{"divert": True}, {"bays": 2}, {"first_responders": True}, {"move_up_minutes": 9}]
)
def test_a_what_if_option_that_would_do_nothing_says_what_to_add(option):
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')} "):
        simulated(**option)
