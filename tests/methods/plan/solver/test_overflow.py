from dataclasses import replace

import numpy as np
import pytest

from ambray.methods import sampling
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import ModelEstimate
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b
from ambray.simulation.sample import Sample
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube

MARKOV = {"minutes": 45, "distribution": "exponential", "includes_travel": True}
ANY_TIME = [{"minutes": 600, "share": 0.9}]


def losses_of(city, counts, **goal):
    model = Goal(**goal).model(city)
    return ModelEstimate.of(model, np.broadcast_to(counts, model.shape)).losses


@pytest.mark.parametrize("ambulances", [1, 3, 12])
def test_one_base_loses_calls_as_erlang_b_predicts(ambulances):
    city = random_city(sites=1, calls_per_hour=4, service=MARKOV, standard=ANY_TIME)
    assert losses_of(city, [ambulances]) == pytest.approx([erlang_b(ambulances, 3)], rel=1e-5)


def test_two_bases_that_share_their_calls_are_full_together_as_one_base_would_be():
    city = random_city(zones=2, sites=2, calls_per_hour=1.6, service=MARKOV, standard=ANY_TIME)
    city = replace(
        city,
        zones=replace(city.zones, calls_per_hour=np.array([0.8, 0.8])),
        given_travel_s=np.array([[60.0, 90.0], [90.0, 60.0]]),
    )
    # Independent bases would lose half as many.
    assert losses_of(city, [2, 2]) == pytest.approx([erlang_b(4, 1.2)], rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_late_calls_are_near_those_of_the_exact_hypercube(seed):
    standard = [{"minutes": 9, "share": 0.9}]
    city = random_city(seed, sites=4, calls_per_hour=2.5, service=MARKOV, standard=standard)
    counts = np.array([2, 1, 1, 2])
    _, shares, _ = dense_hypercube(city, counts)
    on_time = np.average(
        (shares * (city.response_s.T <= 540)).sum(axis=1), weights=city.calls_per_s
    )
    assert losses_of(city, counts) == pytest.approx([1 - on_time], rel=0.08)


def test_each_period_has_its_own_load_and_counts_by_its_calls():
    periods = [{"start": "00:00", "demand": 0.5}, {"start": "06:00", "demand": 2}]
    city = random_city(sites=1, calls_per_hour=2, service=MARKOV, standard=ANY_TIME, period=periods)
    expected = (3 * erlang_b(4, 0.75) + 36 * erlang_b(4, 3)) / 39
    assert losses_of(city, [4]) == pytest.approx([expected], rel=1e-5)


def test_a_priority_is_served_only_by_its_own_tiers():
    priorities = [
        {"name": "A", "share": 0.25, "tiers": ["ALS"]},
        {"name": "B", "share": 0.75, "tiers": ["BLS"]},
    ]
    standards = [{"minutes": 600, "share": 0.9, "priority": name} for name in "AB"]
    city = random_city(
        sites=1, calls_per_hour=4, service=MARKOV, priority=priorities, standard=standards
    )
    losses = losses_of(city, [[2], [3]], tiers=("ALS", "BLS"))
    assert losses == pytest.approx([erlang_b(2, 0.75), erlang_b(3, 2.25)], rel=1e-5)


def test_random_travel_makes_an_idle_ambulance_late_as_often_as_its_lognormal_says():
    city = random_city(
        zones=1,
        sites=1,
        calls_per_hour=0.01,
        travel={"speed_kmh": 40, "cv": 0.4},
        standard=[{"minutes": 6, "share": 0.5}],
    )
    city = replace(city, given_travel_s=np.array([[300.0]]))
    variance = np.log(1.16)
    drives_s = 300 * np.random.default_rng(0).lognormal(-variance / 2, variance**0.5, 400_000)
    assert losses_of(city, [5]) == pytest.approx([(drives_s > 360).mean()], abs=0.003)


def test_slow_traffic_lengthens_the_drive_to_hospital_as_it_does_in_the_simulator():
    city = random_city(
        sites=1,
        hospitals=1,
        service={"scene_minutes": 10},
        mission={"transport_share": 0.8, "handover_minutes": 10},
        period=[{"start": "00:00", "travel": 2.5}],
        standard=ANY_TIME,
    )
    city = replace(city, sites=replace(city.sites, points=city.hospitals.points))
    calls = Sample(0, "test", scenarios=8, hours=2000)
    totals = sampling.simulate(city, Plan.of([4]), SerialWorkers(city), calls)
    assert losses_of(city, [4]) == pytest.approx([totals.lost / totals.calls], rel=0.04)
