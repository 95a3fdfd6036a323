"""Both engines against closed forms. Each check allows twice the 95% interval's half-width."""

import numpy as np
import pytest

from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b, erlang_c, log_busy_distribution
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.intervals import mean_of
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from tests.cities import random_city

SERVERS, LOAD, SERVICE_S = 3, 2.0, 2400
PLAN = Plan.of([SERVERS])
ENGINES = [("compiled", 4000), ("simpy", 300)]  # with the hours of each scenario


def one_base(distribution="exponential", **settings):
    service = {"minutes": SERVICE_S / 60, "distribution": distribution, "includes_travel": True}
    return random_city(sites=1, calls_per_hour=3, service=service, **settings)


def sample_of(city, hours):
    return draw_calls(city, Sample(seed=3, purpose="test", scenarios=20, hours=hours))


def assert_mean(values, calls, expected, among=True):
    """The mean over the counted calls is as expected, and is known to within a quarter."""
    weight = calls.counted & among
    sums, counts = (np.bincount(calls.scenario, each) for each in (values * weight, weight))
    mean, _, high = mean_of(sums, counts)
    assert abs(mean - expected) <= 2 * (high - mean) <= expected / 4


@pytest.mark.parametrize(("engine", "hours"), ENGINES)
@pytest.mark.parametrize("distribution", ["constant", "exponential", "lognormal"])
def test_one_base_loses_calls_as_erlang_b_predicts(engine, hours, distribution):
    city = one_base(distribution)
    calls = sample_of(city, hours)
    trace = Simulator(city, PLAN, engine=engine).run(calls)
    assert_mean(trace.ambulance < 0, calls, erlang_b(SERVERS, LOAD))


@pytest.mark.parametrize(("engine", "hours"), ENGINES)
def test_calls_wait_as_often_as_erlang_c_predicts(engine, hours):
    city = one_base()
    calls = sample_of(city, hours)
    trace = Simulator(city, PLAN, engine=engine, overflow="queue").run(calls)
    assert (trace.ambulance >= 0).all()
    assert_mean(trace.sent_s > calls.time_s, calls, erlang_c(SERVERS, LOAD))


def test_priorities_wait_as_long_as_cobham_predicts():
    city = one_base(priority=[{"name": "A", "share": 0.25}, {"name": "B", "share": 0.75}])
    calls = sample_of(city, 4000)
    wait_s = Simulator(city, PLAN, overflow="queue").run(calls).sent_s - calls.time_s
    first_free_s = erlang_c(SERVERS, LOAD) * SERVICE_S / SERVERS
    urgent, everyone = 0.25 * LOAD / SERVERS, LOAD / SERVERS
    expected_s = first_free_s / (1 - urgent), first_free_s / (1 - urgent) / (1 - everyone)
    for priority in (0, 1):
        assert_mean(wait_s, calls, expected_s[priority], among=calls.priority == priority)


def test_ranks_workloads_and_busy_counts_follow_erlangs_loss_system():
    city = one_base()
    extras = Extras(ranks=True, instants=2000, dispatches=True)
    totals = Tally(Simulator(city, PLAN), extras)(sample_of(city, 4000))
    answered = -np.diff([erlang_b(servers, LOAD) for servers in range(SERVERS + 1)])
    assert totals.rank_shares == pytest.approx(answered, abs=0.005)
    assert totals.workloads == pytest.approx(LOAD * answered, abs=0.005)
    assert totals.mean_busy_s == pytest.approx(SERVICE_S, rel=0.01)
    busy = np.exp(log_busy_distribution(SERVERS, LOAD))
    assert totals.busy_counts / (20 * 2000) == pytest.approx(busy, abs=0.01)
    assert totals.dispatches.sum(axis=0).tolist() == totals.ambulance_calls.tolist()


def test_a_mission_keeps_an_ambulance_busy_for_the_sum_of_its_steps():
    city = random_city(
        sites=1,
        hospitals=2,
        travel={"speed_kmh": 40, "cv": 0.4},
        response={"handling_s": 50, "turnout_s": 70},
        service={"scene_minutes": 12},
        mission={"transport_share": 0.7, "handover_minutes": 20, "dispatch_on_return": False},
    )
    calls = sample_of(city, 1000)
    trace = Simulator(city, Plan.of([20])).run(calls)
    out_s = city.travel_s[0]
    back_s = city.travel.seconds("hospital", "site")[city.nearest_hospital, 0]
    busy_s = 70 + out_s + 720 + 0.7 * (city.hospital_drive_s + 1200 + back_s) + 0.3 * out_s
    weights = city.zones.calls_per_hour
    assert_mean(trace.free_s - trace.sent_s, calls, np.average(busy_s, weights=weights))
    assert_mean(trace.response_s, calls, 120 + np.average(out_s, weights=weights))
