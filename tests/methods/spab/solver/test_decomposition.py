"""The bound and the search, each without HiGHS, against the extensive form."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from ambray.methods.spab.solver.extensive import ExtensiveForm
from ambray.methods.spab.solver.master import MasterProblem, step_size_at
from ambray.methods.spab.solver.matching import FLOOR, RISE, Matching, credit, reassign
from ambray.methods.spab.solver.network import AssignedPlan, SiteCosts
from ambray.methods.spab.solver.search import Cooling, SpabChain, SpabSearch
from ambray.methods.spab.solver.subproblem import Prices, solve_scenarios
from ambray.solvers.deadline import Deadline
from tests.samples import STANDARDS, assert_feasible, city, model_of

COOLING = Cooling(0, 1, stages=100, moves=100)


def optimum_of(sample, model):
    extensive = ExtensiveForm(sample.requirements, sample.scenarios, model.costs)
    return extensive.solve_printed(sample.attainable).bound


def climb(model, hours, iterations=400):
    master = MasterProblem(model.network, model.costs)
    iterate, solve = master.first(), partial(solve_scenarios, model.network, scenarios=range(hours))
    for count in range(iterations):
        iterate = master.step(iterate, step_size_at(count / iterations), solve)
    return iterate


def search_of(model, multiplier, seed=0):
    rng = np.random.default_rng(seed)
    return SpabSearch(model.network, model.costs, model.geography, multiplier, 1.0, rng)


def chain_from(solution, iterate):
    return SpabChain(solution, iterate.multiplier[:-1], 0 * iterate.multiplier[:-1])


def unassigned(sample, ambulances):
    return AssignedPlan(ambulances, np.full(len(sample.scenarios.zone), -1))


@pytest.mark.parametrize("standards", STANDARDS)
@pytest.mark.parametrize(("seed", "capacity"), [(1, None), (2, [3, 0, 2])])
def test_the_bound_is_close_below_the_optimum_and_the_search_reaches_it(standards, seed, capacity):
    instance = city(seed, standards, sites=7, calls_per_hour=4, capacity=capacity, cost=[1, 1.5])
    sample, model = model_of(instance, hours=12)
    optimum, iterate = optimum_of(sample, model), climb(model, 12)

    chain = chain_from(unassigned(sample, iterate.rounded), iterate)
    _, found = search_of(model, iterate.multiplier).explore(chain, COOLING, Deadline())

    assert 0.7 * optimum <= iterate.bound <= optimum + 1e-6
    assert found.cost == pytest.approx(optimum)
    assert_feasible(instance, sample.scenarios, sample.attainable, found.solution)


@settings(max_examples=12)
@given(seed=st.integers(0, 999), standards=st.sampled_from(list(STANDARDS)))
def test_any_multipliers_give_a_valid_bound(seed, standards):
    sample, model = model_of(city(seed, standards, sites=4, capacity=[9, 2]), hours=5)
    assume(sample.attainable.any())
    rng, near = np.random.default_rng(seed), climb(model, 5, iterations=60)
    shaken = replace(
        near,
        multiplier=near.multiplier * rng.uniform(0.9, 1.1, len(near.multiplier)),
        price=near.price * rng.uniform(0.9, 1.1, len(near.price)),
    )
    solve = partial(solve_scenarios, model.network, scenarios=range(5))
    bound = MasterProblem(model.network, model.costs).step(shaken, 0.02, solve).bound
    assert bound <= optimum_of(sample, model) + 1e-6


def test_shards_add_up_to_the_whole_sample():
    _, model = model_of(city(standards="hospital"), hours=20)
    iterate = climb(model, 20, iterations=30)
    prices = Prices(iterate.multiplier[model.network.rows].sum(1), iterate.price, iterate.levels)
    starts = model.network.first_call
    whole, first, second = (
        solve_scenarios(
            model.network, prices._replace(price=prices.price[starts[shard.start] :]), shard
        )
        for shard in (range(20), range(7), range(7, 20))
    )
    assert whole.earned.any()
    assert first.earned + second.earned == pytest.approx(whole.earned)
    assert np.append(first.served, second.served) == pytest.approx(whole.served)


@given(seed=st.integers(0, 999), ambulances=st.lists(st.integers(0, 2), min_size=6, max_size=6))
def test_repairs_cover_as_many_calls_as_a_maximum_matching(seed, ambulances):
    instance = city(seed, [{"minutes": 6, "share": 1}], sites=6, calls_per_hour=7)
    sample, model = model_of(instance, hours=1)
    assume(sum(ambulances) and len(sample.scenarios.zone))
    matching = Matching.empty(model.network, np.array(ambulances))
    matching.row_prices[0, [FLOOR, RISE]] = 1, 0
    credit.py_func(matching.lacking, matching.row_prices, 0, 0)
    for call in range(len(sample.scenarios.zone)):
        reassign(model.network, matching, 0, call)

    reach = instance.reach(instance.settings.standards[0])[:, sample.scenarios.zone]
    matched = maximum_bipartite_matching(sparse.csr_array(np.repeat(reach, ambulances, axis=0)))
    assert (matching.solution().site >= 0).sum() == (matched >= 0).sum()


@pytest.mark.parametrize(("spare", "joined"), [(2, 2), (1, 1)])
def test_two_savings_are_joined_only_if_the_rows_hold_with_both(spare, joined):
    instance = city(0, [{"minutes": 60, "share": 1}], sites=2, calls_per_hour=8)
    sample, model = model_of(instance, hours=10)
    fleet = np.diff(sample.scenarios.start).max() + spare
    ambulances = np.array([fleet // 2, fleet - fleet // 2])
    search = search_of(model, MasterProblem(model.network, model.costs).first().multiplier)
    start = search.build(unassigned(sample, ambulances))
    savings = [search.build(unassigned(sample, ambulances - one)) for one in np.eye(2, dtype=int)]

    found = search.join(start.solution, savings)

    assert found.cost == start.cost - joined
    assert_feasible(instance, sample.scenarios, sample.attainable, found.solution)


def test_a_search_that_has_no_time_still_returns_a_feasible_plan():
    instance = city(standards="nested", calls_per_hour=8)
    sample, model = model_of(instance, hours=30)
    iterate = MasterProblem(model.network, model.costs).first()
    chain = chain_from(unassigned(sample, 0 * model.costs.most), iterate)
    chain, found = search_of(model, iterate.multiplier).explore(chain, COOLING, Deadline(0))
    assert chain.hurried
    assert_feasible(instance, sample.scenarios, sample.attainable, found.solution)


@pytest.mark.parametrize(
    ("base", "ambulance", "bound", "rounded"),
    [
        ([1, 1], 1, 7.01, 8),
        ([1, 1], 1, 7 + 1e-12, 7),
        ([200, 0], 50, 101, 150),
        ([1.5, 1], 1, 7.1, 7.5),
        ([1, 1], 1 / 3, 7.1, 7.1),
    ],
)
def test_a_bound_rounds_up_to_a_cost_that_a_plan_could_have(base, ambulance, bound, rounded):
    assert SiteCosts(np.array(base, float), ambulance, np.ones(2, int)).rounded_up(bound) == rounded
