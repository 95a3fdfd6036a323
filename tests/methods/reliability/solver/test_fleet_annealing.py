from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from ambray.methods.reliability.solver.annealing import FleetAnnealer
from ambray.methods.reliability.solver.availability import ReliabilityMeter
from ambray.methods.reliability.solver.one_shot import greedy_cover
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.reliability.solver.staged_sample import StagedSample
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube

ONE_HOUR = {"minutes": 60, "includes_travel": True}


def search_of(area):
    return FleetAnnealer(StagedSample(area, 0.8, 0, "test"), np.random.default_rng(0), Deadline())


def test_the_share_of_time_with_help_is_the_hypercubes_even_for_a_zone_without_calls():
    city = random_city(1, sites=4, calls_per_hour=2, service=ONE_HOUR)
    rates = city.zones.calls_per_hour * (np.arange(12) > 0)
    city = replace(city, zones=replace(city.zones, calls_per_hour=rates))
    area, plan = ServiceArea.of(city, 500), np.array([2, 0, 1, 2])
    counts = ReliabilityMeter(area, plan).count(draw_calls(city, Sample(0, "test", 1, 100_000)))
    expected = dense_hypercube(city, plan, 500)[2]
    assert expected[0] > 0
    assert area.membership @ counts.share == pytest.approx(expected, abs=0.006)


def test_a_mission_that_ends_at_the_scene_is_watched_as_its_calls_find_it():
    city = random_city(2, sites=3, hospitals=1, mission={"transport_share": 0.7}, service={})
    area = ServiceArea.of(city, 700)
    meter, calls = (
        ReliabilityMeter(area, np.ones(3, int)),
        draw_calls(city, Sample(0, "test", 1, 40_000)),
    )
    counts = meter.count(calls, dispatches=True)
    served = counts.dispatches.sum() / calls.counted.sum()
    by_time = np.average(area.membership @ counts.share, weights=city.calls_per_s)
    assert by_time == pytest.approx(served, abs=0.006)


@pytest.mark.parametrize("seed", [0, 3])
def test_the_search_comes_close_to_the_best_plan_of_its_size(seed):
    city = random_city(seed, zones=8, sites=5, calls_per_hour=1.5, service=ONE_HOUR)
    area = ServiceArea.of(city, 480)

    def weakest(plan):
        return dense_hypercube(city, plan, 480)[2][area.reachable].min()

    plans = [np.bincount(each, minlength=5) for each in combinations_with_replacement(range(5), 4)]
    found = search_of(area).improve(np.full(5, 2), 4)
    assert found.sum() == 4
    assert weakest(found) >= max(map(weakest, plans)) - 0.01


def test_the_search_keeps_capacities_and_never_leaves_a_zone_alone():
    city = random_city(4, zones=20, sites=8, service=ONE_HOUR)
    capacity = np.array([1, 0, 2, 1, 1, 0, 1, 2])
    area = ServiceArea.of(replace(city, sites=replace(city.sites, capacity=capacity)), 400)
    start = greedy_cover(area, 0.8)
    for fleet in (1, 7, 30):
        found = search_of(area).improve(start, fleet, extra=2)
        assert (found <= capacity).all()
        assert (found @ area.reach > 0).tolist() == area.reachable.tolist()
