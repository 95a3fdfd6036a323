from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.sampling import simulate
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.approximation import approximate_hypercube
from ambray.queueing.erlang import erlang_b, erlang_c
from ambray.queueing.hypercube import solve_hypercube
from ambray.queueing.spatial_queue import SpatialQueue, is_markovian
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube

ONE_HOUR = {"minutes": 60, "includes_travel": True}
both_models = pytest.mark.parametrize("solve", [solve_hypercube, approximate_hypercube])


def simulated(city, plan, **rules):
    sample, extras = Sample(1, "test", 10, 20_000), Extras(dispatches=True)
    return simulate(city, plan, SerialWorkers(city), sample, extras=extras, **rules)


@given(
    seed=st.integers(0, 999),
    ambulances=st.lists(st.integers(0, 2), min_size=1, max_size=4).filter(any),
    reach_s=st.sampled_from([1, 300, 600, np.inf]),
    calls_per_hour=st.sampled_from([0.05, 2, 60]),
    listed=st.booleans(),
)
def test_the_merged_states_agree_with_the_whole_matrix(
    seed, ambulances, reach_s, calls_per_hour, listed
):
    sites = len(ambulances)
    city = random_city(seed, zones=5, sites=sites, calls_per_hour=calls_per_hour, service=ONE_HOUR)
    lists = np.random.default_rng(seed).integers(sites, size=(5, 1)) if listed else None
    system = SpatialQueue.of(city, Plan.of(ambulances, lists), reach_s=reach_s)
    found = solve_hypercube(system)

    workloads, shares, reliability = dense_hypercube(city, ambulances, reach_s, lists)
    by_site = np.bincount(np.repeat(np.arange(sites), ambulances), workloads)
    assert found.converged
    assert found.workloads * system.ambulances == pytest.approx(by_site[system.bases], abs=1e-6)
    assert found.shares == pytest.approx(shares[:, system.bases], abs=1e-6)
    assert found.reliability == pytest.approx(reliability, abs=1e-6)


@both_models
@pytest.mark.parametrize("ambulances", [[1], [3, 1, 2], [40, 0, 25]])
def test_without_a_reach_limit_calls_are_lost_as_erlang_b_predicts(solve, ambulances):
    fleet = sum(ambulances)
    city = random_city(sites=len(ambulances), calls_per_hour=0.9 * fleet, service=ONE_HOUR)
    system = SpatialQueue.of(city, Plan.of(ambulances))
    found, served = solve(system), 1 - erlang_b(fleet, 0.9 * fleet)
    assert found.reliability == pytest.approx(served, abs=1e-6)
    assert found.workloads @ system.ambulances == pytest.approx(0.9 * fleet * served, rel=1e-6)


@both_models
def test_calls_wait_as_erlang_c_predicts(solve):
    city = random_city(sites=3, calls_per_hour=4.5, service=ONE_HOUR)
    system = SpatialQueue.of(city, Plan.of([3, 1, 2]), queue=True)
    found = solve(system)
    assert found.waiting == pytest.approx(erlang_c(6, 4.5), abs=1e-6)
    assert found.reliability == pytest.approx(1 - erlang_c(6, 4.5), abs=1e-6)
    assert found.shares.sum(axis=1) == pytest.approx(1)
    assert found.workloads @ system.ambulances == pytest.approx(4.5)


@both_models
def test_bases_that_share_no_zone_are_each_an_erlang_loss_system(solve):
    city = random_city(zones=2, sites=2, calls_per_hour=4, service=ONE_HOUR)
    city = replace(city, given_travel_s=np.array([[60, np.inf], [np.inf, 60]]))
    found = solve(SpatialQueue.of(city, Plan.of([2, 3])))
    loads = city.zones.calls_per_hour
    expected = [1 - erlang_b(2, loads[0]), 1 - erlang_b(3, loads[1])]
    assert found.reliability == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("overflow", "reach_s"), [("lose", 500), ("queue", np.inf)])
def test_workloads_and_shares_agree_with_the_simulator(overflow, reach_s):
    city, plan = random_city(3, sites=4, service=ONE_HOUR), Plan.of([2, 1, 1, 1])
    found = solve_hypercube(SpatialQueue.of(city, plan, reach_s=reach_s, queue=overflow == "queue"))
    totals = simulated(city, plan, overflow=overflow, reach_s=reach_s)
    first_of_site = [0, 2, 3, 4]
    shares = np.add.reduceat(totals.dispatches, first_of_site, axis=1) / totals.zone_calls.T
    busy = np.add.reduceat(totals.workloads, first_of_site)
    assert found.workloads * [2, 1, 1, 1] == pytest.approx(busy, abs=0.008)
    assert found.shares == pytest.approx(shares, abs=0.02)


@both_models
def test_long_drives_raise_the_workloads_as_they_do_in_the_simulator(solve):
    city, plan = random_city(5, sites=5, side_m=40_000, calls_per_hour=2), Plan.of([1] * 5)
    assert city.travel_s.mean() > 0.5 * 45 * 60
    found = solve(SpatialQueue.of(city, plan))
    assert found.workloads == pytest.approx(simulated(city, plan).workloads, abs=0.025)


@given(
    seed=st.integers(0, 999),
    reach_s=st.sampled_from([200, 500, np.inf]),
    busy=st.sampled_from([0.01, 0.3, 0.7]),
    queue=st.booleans(),
)
def test_the_approximation_is_near_the_exact_answer(seed, reach_s, busy, queue):
    city = random_city(seed, sites=6, calls_per_hour=8 * busy, service=ONE_HOUR)
    system = SpatialQueue.of(city, Plan.of([1, 2, 1, 1, 2, 1]), reach_s=reach_s, queue=queue)
    exact, near = solve_hypercube(system), approximate_hypercube(system)
    assert near.converged
    assert near.workloads == pytest.approx(exact.workloads, abs=0.04)
    assert near.reliability == pytest.approx(exact.reliability, abs=0.09)


def test_the_approximation_of_a_large_fleet_agrees_with_the_simulator():
    city = random_city(zones=150, sites=80, calls_per_hour=40, side_m=20_000, service=ONE_HOUR)
    plan = Plan.of(np.ones(80))
    found = approximate_hypercube(SpatialQueue.of(city, plan))
    totals = simulate(city, plan, SerialWorkers(city), Sample(1, "test", 5, 4_000))
    assert np.abs(found.workloads - totals.workloads).mean() < 0.02


def test_with_a_queue_the_reach_changes_reliability_and_not_dispatch():
    city, plan = random_city(2, sites=4, calls_per_hour=2, service=ONE_HOUR), Plan.of([1] * 4)
    free = solve_hypercube(SpatialQueue.of(city, plan, queue=True))
    near = solve_hypercube(system := SpatialQueue.of(city, plan, reach_s=400, queue=True))
    at_once = free.shares - free.waiting / 4
    assert near.shares == pytest.approx(free.shares)
    assert near.reliability == pytest.approx((at_once * system.in_reach).sum(axis=1))


@both_models
def test_a_solve_that_is_cut_short_says_so(solve):
    system = SpatialQueue.of(random_city(sites=8, calls_per_hour=6), Plan.of([1] * 8))
    assert not solve(system, time_limit_s=0).converged


def test_the_hypercube_is_exact_only_for_one_exponential_time_busy():
    priorities = [{"name": "A", "share": 0.5}, {"name": "B", "share": 0.5, "service_minutes": 9}]
    assert is_markovian(random_city(service=ONE_HOUR))
    assert not is_markovian(random_city(service={"minutes": 60}))
    assert not is_markovian(random_city(service=ONE_HOUR, travel={"speed_kmh": 40, "cv": 0.2}))
    assert not is_markovian(random_city(service=ONE_HOUR | {"distribution": "constant"}))
    assert not is_markovian(random_city(service=ONE_HOUR, priority=priorities))
