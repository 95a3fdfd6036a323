from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.io.packing import pack, unpack
from ambray.methods.hypercube.spec import HypercubeSpec
from ambray.methods.problem import Problem
from ambray.methods.reliability.checker import ReliabilityChecker
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube
from tests.running import SeparateWorkers, outcome_of

ONE_HOUR = {"minutes": 60, "includes_travel": True}
CONSTANT = ONE_HOUR | {"distribution": "constant"}
TOWN = random_city(7, zones=8, sites=4, calls_per_hour=1.2, service=ONE_HOUR)


def planned(city, **options):
    return outcome_of(city, ReliabilitySpec(**{"minutes": 8, "alpha": 0.8} | options))


def weakest(ambulances):
    return dense_hypercube(TOWN, ambulances, 480)[2].min()


def history(city, *, resumed=False, **options):
    """Each state's row of iterations.parquet, and the last plan."""
    problem = Problem.checked(city, ReliabilitySpec(minutes=8, **options))
    method = problem.method(Deadline())
    workers = SerialWorkers(method.instance)
    state = method.start(workers)
    rows = [method.progress(state)]
    while not method.done(state):
        if resumed:
            method, workers = problem.method(Deadline()), SerialWorkers(method.instance)
            state = unpack(pack(state), method.state_type)
        state = method.step(state, workers)
        rows.append(method.progress(state))
    return rows, method.best_plan(state)


@pytest.mark.parametrize("evaluator", ["hypercube", "simulation"])
def test_the_plan_is_feasible_and_no_smaller_one_is(evaluator):
    outcome = planned(TOWN, evaluator=evaluator)
    smaller = combinations_with_replacement(range(4), outcome.plan.fleet - 1)
    assert outcome.metrics["proof"] == "hypercube"
    assert outcome.metrics["min_reliability"] == pytest.approx(weakest(outcome.plan.by_site))
    assert outcome.metrics["min_reliability"] >= 0.8
    assert max(weakest(np.bincount(each, minlength=4)) for each in smaller) < 0.8


def test_constant_service_is_proven_by_simulation_and_needs_what_erlang_b_says():
    city = random_city(sites=1, calls_per_hour=3, service=CONSTANT)
    outcome, truth = planned(city, minutes=30, alpha=0.9), 1 - erlang_b(6, 3)
    assert 1 - erlang_b(5, 3) < 0.9
    assert (outcome.status, outcome.plan.fleet) == ("feasible", 6)
    assert outcome.metrics["proof"] == "simulation"
    assert 0.9 <= outcome.metrics["min_reliability_low"] <= truth
    assert outcome.metrics["min_reliability"] == pytest.approx(truth, abs=0.005)


def test_a_plan_just_short_of_alpha_is_not_proven_by_trying_again_and_again():
    city = random_city(sites=1, calls_per_hour=1, service=CONSTANT)
    truth = 1 - erlang_b(2, 1)
    checker, workers = (
        ReliabilityChecker(ServiceArea.of(city, 1800), truth + 1e-6, seed=0),
        SerialWorkers(city),
    )
    lucky = [checker.estimate([np.array([2])], workers, str(at))[0].weakest for at in range(12)]
    bounds = [checker.prove(np.array([2]), workers, attempt).low[0] for attempt in range(1, 13)]
    assert max(lucky) > checker.alpha
    assert np.mean(lucky) == pytest.approx(truth, abs=0.002)
    assert truth - 0.02 < min(bounds) < max(bounds) < truth


def test_as_published_the_loop_follows_the_appendix_and_ends_by_its_rules():
    rows, plan = history(TOWN, alpha=0.92, evaluator="hypercube", as_published=True)
    loop = rows[1:]
    assert {row["phase"] for row in loop} == {"loop"}
    assert {row["r_f"] for row in loop} == {2, 3}
    for row, after in pairwise(loop):
        if after["r_f"] == row["r_f"]:
            shortfall = 0.92 - row["min_reliability"]
            step = 0.1 if shortfall > 0 else 1
            assert after["mb_f"] == pytest.approx(row["mb_f"] - step * shortfall)
            assert len(after["z_min"]) == len(after["z_max"]) == len(after["z_sum"]) == 10
        else:
            assert after["r_f"] == row["r_f"] + 1
            assert after["mb_f"] == pytest.approx(0.08 ** (1 / after["r_f"]))
            assert after["z_min"] is None
    best_at = [row["objective"] for row in loop].index(plan.fleet)
    assert len(loop) == best_at + 1 + (5 if plan.fleet > loop[0]["ambulances"] else 0)
    assert weakest(plan.by_site) >= 0.92


def test_a_run_resumed_after_every_step_is_the_same_as_an_unbroken_one():
    city = random_city(7, zones=8, sites=4, calls_per_hour=1.2)
    assert history(city, alpha=0.7, resumed=True) == history(city, alpha=0.7)


@pytest.mark.parametrize("model", ["ubul", "plscp", "q-plscp", "ball-lin"])
def test_a_one_shot_plan_is_called_feasible_only_if_it_is(model):
    outcome = planned(TOWN, model=model)
    holds = weakest(outcome.plan.by_site) >= 0.8
    assert outcome.status == ("feasible" if holds else "not certified")


def test_independence_promises_more_than_one_base_delivers():
    city = random_city(sites=1, calls_per_hour=2.2, service=ONE_HOUR)
    outcome = planned(city, model="plscp", minutes=30, alpha=0.9)
    assert (outcome.status, outcome.plan.fleet) == ("not certified", 4)
    assert outcome.metrics["min_reliability"] == pytest.approx(1 - erlang_b(4, 2.2))


def test_a_zone_without_calls_is_served_if_a_site_reaches_it_and_else_excused():
    city = random_city(zones=3, sites=2, service=ONE_HOUR)
    city = replace(
        city,
        zones=replace(city.zones, calls_per_hour=np.array([0.2, 0, 0])),
        given_travel_s=np.array([[60, np.inf, 900], [np.inf, 60, 900]]),
    )
    outcome = planned(city)
    assert (outcome.status, outcome.plan.by_site.tolist()) == ("optimal", [1, 1])
    assert outcome.tables["zones"]["reliability"].to_pylist() == [pytest.approx(1 / 1.2), 1, None]
    assert any("zone Z2" in note for note in outcome.notes)


def test_a_zone_with_calls_that_no_site_reaches_is_named():
    city = replace(random_city(zones=2, sites=1), given_travel_s=np.array([[60.0, 900]]))
    with pytest.raises(InfeasibleError, match="No site reaches zone Z1 within 8 min"):
        planned(city)


def test_sites_too_small_for_alpha_are_reported_with_what_they_allow():
    city = random_city(zones=1, sites=1, calls_per_hour=1, service=ONE_HOUR)
    city = replace(city, sites=replace(city.sites, capacity=np.array([1])))
    with pytest.raises(InfeasibleError, match=r"80% in zone Z0: with every site full.* (49|50)"):
        planned(city, minutes=30)


def test_with_no_time_the_result_is_still_a_plan_and_claims_only_what_is_true():
    outcome = planned(TOWN, time_limit=1e-3)
    assert outcome.metrics["feasible"] <= (weakest(outcome.plan.by_site) >= 0.8)


@pytest.mark.parametrize("alpha", [0, 1, -0.5, 90, float("nan")])
def test_alpha_must_lie_strictly_between_0_and_1(alpha):
    with pytest.raises(InputError, match="--alpha"):
        ReliabilitySpec(minutes=8, alpha=alpha)


def test_the_papers_constants_are_options():
    options = {"step_down": 0.3, "step_up": 0.5, "distance_groups": 4, "extra_iterations": 2}
    rows, plan = history(TOWN, alpha=0.92, loop_calls=20_000, as_published=True, **options)
    same_f = [(row, after) for row, after in pairwise(rows[1:]) if row["r_f"] == after["r_f"]]
    assert same_f
    for row, after in same_f:
        shortfall = 0.92 - row["min_reliability"]
        step = 0.3 if shortfall > 0 else 0.5
        assert after["mb_f"] == pytest.approx(row["mb_f"] - step * shortfall)
        assert len(after["z_sum"]) == 4
    assert len(rows) == [row["objective"] for row in rows].index(plan.fleet) + 3


def test_the_loop_ends_by_its_own_rules_on_a_large_model():
    city = random_city(1, zones=300, sites=100, calls_per_hour=12, service=CONSTANT)
    method = Problem.checked(city, ReliabilitySpec(minutes=8, loop_calls=20_000)).method(Deadline())
    workers = SerialWorkers(method.instance)
    state = method.start(workers)
    while not state.loop.ended:
        state = method.step(state, workers)
    assert method.checker.area.reach.sum() > 10_000
    assert state.record.best.proves(0.9)
    extra = 5 if state.record.best.fleet > state.loop.first_fleet else 0
    assert 1 < state.loop.iterations == state.loop.best_iteration + extra


def test_each_iterations_plan_and_shares_are_kept_and_are_the_hypercubes():
    outcome = planned(TOWN, alpha=0.92, evaluator="hypercube", as_published=True)
    plans, shares = (
        outcome.tables[f"iteration_{name}"].to_pandas() for name in ("plans", "shares")
    )
    assert set(shares.iteration) == set(range(2, outcome.metrics["iterations"] + 2))
    plan = plans[plans.iteration == 2].set_index("site").ambulances
    by_site = plan.reindex(TOWN.sites.ids, fill_value=0).to_numpy()
    exact = outcome_of(TOWN, HypercubeSpec(plan=Plan.of(by_site), minutes=8)).tables["shares"]
    exact = exact.to_pandas().set_index(["zone", "site"]).share
    kept = shares[shares.iteration == 2].set_index(["zone", "site"]).share
    assert kept.to_dict() == pytest.approx((exact / exact.groupby("zone").sum()).to_dict())


@pytest.mark.parametrize("width", [1, 6])
def test_for_a_given_width_the_workers_change_nothing(width):
    spec = ReliabilitySpec(minutes=8, alpha=0.6, width=width)
    serial, spread = outcome_of(TOWN, spec), outcome_of(TOWN, spec, SeparateWorkers)
    assert serial.metrics == spread.metrics
    assert serial.tables["iteration_plans"] == spread.tables["iteration_plans"]
