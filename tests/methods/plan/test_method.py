from dataclasses import replace
from itertools import combinations_with_replacement, count

import numpy as np
import pytest

from ambray.io.packing import pack, unpack
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.plan.state import PlanState
from ambray.methods.plan.tasks import DistrictTask
from ambray.methods.problem import Problem, conclude
from ambray.methods.workers import Local, SerialWorkers
from ambray.queueing.erlang import erlang_b
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube
from tests.running import outcome_of
from tests.tiered import SHIFTS

MARKOV = {"minutes": 45, "distribution": "exponential", "includes_travel": True}
ANY_TIME = [{"minutes": 600, "share": 0.95}]


def planned(city, **options):
    return outcome_of(city, PlanSpec(**{"effort": 0.1} | options))


def with_sites(city, **columns):
    return replace(city, sites=replace(city.sites, **{k: np.array(v) for k, v in columns.items()}))


def markov_city(seed, **options):
    standard = [{"minutes": 11, "share": 0.8, "per": "region"}]
    defaults = {"sites": 4, "regions": 2, "calls_per_hour": 1.6, "standard": standard}
    return random_city(seed, service=MARKOV, **defaults | options)


def fleets(size, sites=4):
    for homes in combinations_with_replacement(range(sites), size):
        yield np.bincount(homes, minlength=sites)


def exact_shares(city, counts):
    _, served, _ = dense_hypercube(city, counts)
    on_time = (served * city.reach(city.settings.standards[0]).T).sum(axis=1)
    groups = city.groups(city.settings.standards[0])
    return np.array([np.average(on_time, weights=city.calls_per_s * own) for _, own in groups])


def exact_response_s(city, counts, lost_s):
    _, served, answered = dense_hypercube(city, counts)
    by_zone = (served * city.response_s.T).sum(axis=1) + lost_s * (1 - answered)
    return np.average(by_zone, weights=city.calls_per_s)


@pytest.mark.parametrize(("growth", "slower"), [(1, 0), (1.4, 0), (1, 45)])
def test_one_site_gets_the_fleet_that_erlang_b_asks_for(growth, slower):
    city = random_city(sites=1, calls_per_hour=4, service=MARKOV, standard=ANY_TIME)
    load = 4 * growth * (45 + slower) / 60
    outcome = planned(city, demand_factor=growth, extra_handover_minutes=slower)
    needed = next(fleet for fleet in count(1) if erlang_b(fleet, load) < 0.05)
    assert (outcome.status, outcome.plan.fleet) == ("certified", needed)
    assert outcome.objective == needed + 1
    (entry,) = outcome.metrics["standards"]
    assert entry["required"] <= entry["low"] <= 1 - erlang_b(needed, load) <= entry["high"]


@pytest.mark.parametrize(("seed", "cost"), [(1, [1, 1, 1, 1]), (2, [3, 0.5, 2, 0.2])])
def test_the_cheapest_plan_is_that_of_exhaustive_search_with_the_exact_hypercube(seed, cost):
    city = with_sites(markov_city(seed), cost=np.array(cost, float), capacity=[3, 2, 3, 2])
    outcome = planned(city)
    cheapest = min(
        counts.sum() + city.sites.cost @ (counts > 0)
        for size in range(2, 6)
        for counts in fleets(size)
        if (counts <= city.sites.capacity).all() and exact_shares(city, counts).min() >= 0.8
    )
    assert outcome.objective == pytest.approx(cheapest)
    assert exact_shares(city, outcome.plan.by_site).min() >= 0.8


def test_a_given_fleet_gets_the_shortest_response_of_all_and_needs_no_standard():
    city = markov_city(3, standard=[])
    outcome = planned(city, minimize="response", ambulances=5)
    best = min(exact_response_s(city, counts, 420) for counts in fleets(5))
    assert exact_response_s(city, outcome.plan.by_site, 420) == pytest.approx(best, rel=0.002)
    assert outcome.objective == pytest.approx(best, rel=0.01)


def test_a_given_fleet_that_is_too_small_gets_the_fewest_late_calls_and_no_certificate():
    city = markov_city(4, regions=1)
    outcome = planned(city, minimize="late", ambulances=2)
    best = max(exact_shares(city, counts)[0] for counts in fleets(2))
    assert exact_shares(city, outcome.plan.by_site)[0] == pytest.approx(best, abs=0.002)
    assert outcome.status == "not certified"
    assert not outcome.metrics["standards"][0]["met"]


def test_losing_calls_is_no_way_to_a_short_response():
    city = random_city(zones=2, sites=2, calls_per_hour=1)
    # At the second site, every call would be lost and count as 420 s.
    city = replace(city, given_travel_s=np.array([[900.0, 800.0], [np.inf, np.inf]]))
    outcome = planned(city, minimize="response", ambulances=2)
    assert outcome.plan.by_site.tolist() == [2, 0]
    assert any("losing a call never pays" in note for note in outcome.notes)


def test_the_moves_are_the_best_within_the_limit_and_their_gains_add_up():
    city = with_sites(markov_city(3, regions=1), existing=[5, 0, 0, 0])
    outcome = planned(city, minimize="response", max_moves=2)
    best = min(exact_response_s(city, each, 420) for each in fleets(5) if each[0] >= 3)
    today_s = exact_response_s(city, city.sites.existing, 420)
    assert exact_response_s(city, outcome.plan.by_site, 420) == pytest.approx(best, rel=0.002)

    moves, held = outcome.tables["moves"].to_pylist(), city.sites.existing.copy()
    for move in moves:
        held[city.sites.ids.index(move["from_site"])] -= 1
        held[city.sites.ids.index(move["to_site"])] += 1
    assert len(moves) == 2
    assert (held == outcome.plan.by_site).all()
    assert outcome.metrics["today"]["response_s"] == pytest.approx(today_s, rel=0.01)
    assert sum(move["gain_response_s"] for move in moves) == pytest.approx(today_s - best, abs=3)


def test_no_moves_leave_todays_plan_and_a_closed_base_is_emptied():
    city = with_sites(markov_city(3), existing=[1, 2, 0, 1])
    assert planned(city, max_moves=0).plan.by_site.tolist() == [1, 2, 0, 1]
    held = planned(city, max_moves=2, close=("S1",)).plan.by_site
    assert (held[1], held.sum(), min(held[0], held[3])) == (0, 4, 1)


def test_the_cheapest_plan_without_moves_only_adds_ambulances():
    city = with_sites(markov_city(1), existing=[0, 1, 0, 0])
    outcome = planned(city, minimize="cost", max_moves=0)
    assert outcome.status == "certified"
    assert outcome.tables["moves"]["from_site"].null_count == outcome.plan.fleet - 1 > 0


def test_the_curve_of_one_site_is_erlang_b():
    city = random_city(sites=1, calls_per_hour=4, service=MARKOV, standard=ANY_TIME)
    curve = planned(city, curve=(2, 4, 9)).tables["curve"].to_pydict()
    assert curve["ambulances"] == [2, 4, 7, 9]
    assert curve["late_share"] == pytest.approx([erlang_b(n, 3) for n in (2, 4, 7, 9)], abs=0.004)
    assert curve["standards_met"] == [0, 0, 1, 1]


def test_each_tier_gets_what_its_own_priority_needs():
    priorities = [
        {"name": "A", "share": 0.25, "tiers": ["ALS"]},
        {"name": "B", "share": 0.75, "tiers": ["BLS"]},
    ]
    standards = [{"name": n, "minutes": 600, "share": 0.9, "priority": n} for n in "AB"]
    city = random_city(
        sites=2, calls_per_hour=4, service=MARKOV, priority=priorities, standard=standards
    )
    needed = [next(n for n in count(1) if erlang_b(n, load) < 0.1) for load in (0.75, 2.25)]
    assert planned(city).plan.ambulances[0].sum(axis=1).tolist() == needed
    assert planned(city, fleet="BLS=1,ALS=4").plan.ambulances[0].sum(axis=1).tolist() == [4, 1]


def test_a_day_with_periods_missions_a_queue_and_random_drives_is_certified():
    city = random_city(
        hospitals=1,
        travel={"speed_kmh": 45, "cv": 0.2},
        service={"scene_minutes": 15},
        mission={"transport_share": 0.6, "handover_minutes": 20},
        dispatch={"overflow": "queue"},
        period=SHIFTS,
        standard=[{"minutes": 12, "share": 0.85}],
    )
    outcome = planned(city)
    smaller = planned(city, ambulances=outcome.plan.fleet - 2)
    assert (outcome.status, smaller.status) == ("certified", "not certified")


def test_an_ambulance_relocates_where_that_pays_unless_it_may_not():
    # The second site reaches 60% of the calls, but only while drives are fast. The first, 40%.
    periods = [{"start": "00:00", "travel": 0.5}, {"start": "12:00", "travel": 1.0}]
    standard = [{"minutes": 10, "share": 0.5}]
    city = random_city(zones=3, sites=2, standard=standard, period=periods)
    city = replace(
        city,
        zones=replace(city.zones, calls_per_hour=np.array([0.02, 0.015, 0.015])),
        given_travel_s=np.array([[60.0, 1500, 1500], [1500, 900, 900]]),
    )
    assert planned(city, ambulances=1).plan.ambulances[:, 0].tolist() == [[0, 1], [1, 0]]
    assert planned(city, ambulances=1, relocate=False).plan.ambulances.tolist() == [[[1, 0]]]


def test_a_region_without_calls_needs_nothing():
    city = markov_city(1)
    rates = city.zones.calls_per_hour * (city.zones.region == 0)
    outcome = planned(replace(city, zones=replace(city.zones, calls_per_hour=rates)))
    assert outcome.status == "certified"
    assert [entry["met"] for entry in outcome.metrics["standards"]] == [True, True]


def test_a_job_whose_time_runs_out_first_is_not_certified():
    outcome = planned(markov_city(1), time_limit=1e-6)
    assert outcome.status == "not certified"
    assert outcome.plan.fleet > 0
    assert any("--time-limit" in note for note in outcome.notes)


class ForgetfulWorkers:
    """Three workers that are replaced after every task."""

    count = 3

    def __init__(self, instance):
        self.instance = instance

    def map(self, task, shared, items):
        return [task(Local(self.instance), shared, item) for item in items]


@pytest.mark.parametrize("options", [{}, {"ambulances": 5}])
def test_the_result_is_the_same_on_other_workers_with_a_resume_at_every_step(options):
    city = markov_city(5, sites=10, calls_per_hour=3)
    problem, workers = (
        Problem.checked(city, PlanSpec(effort=0.1, **options)),
        ForgetfulWorkers(city),
    )
    state = problem.method(Deadline()).start(SerialWorkers(city))
    while not (method := problem.method(Deadline())).done(state):
        state = method.step(unpack(pack(state), PlanState), workers)
    resumed, undisturbed = conclude(method, state, workers), planned(city, **options)
    assert resumed.plan == undisturbed.plan
    assert resumed.metrics == undisturbed.metrics


def test_a_wide_search_runs_that_many_districts_at_once_and_finds_the_same_optimum():
    city, sizes = markov_city(1, sites=8), []

    class CountingWorkers(SerialWorkers):
        def map(self, task, shared, items):
            sizes.extend([len(items)] * isinstance(items[0], DistrictTask))
            return super().map(task, shared, items)

    wide = outcome_of(city, PlanSpec(effort=0.05, width=12), CountingWorkers)
    assert max(sizes) == 12
    assert (wide.status, wide.objective) == ("certified", planned(city, width=1).objective)
