from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.errors import InfeasibleError
from ambray.io.instance_folder import load
from ambray.solvers.aldp.mip import solve_printed
from ambray.solvers.aldp.problem import Aldp, SiteRules, SortedTimes
from ambray.solvers.aldp.solve import solve_aldp
from ambray.solvers.aldp.swaps import descend

seeds = st.integers(0, 10**6)


def random_aldp(seed, *, zones=9, sites=8, restricted=False):
    """Whole times that are not distances, so that there are ties and the relaxation has gaps."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, sites + 1)
    xi = rng.uniform(0.05, 0.5, rng.integers(1, min(count, 3) + 1))
    demand = rng.uniform(0.1, 1, zones) * (rng.random(zones) > 0.1)
    choice = SiteRules.of(count, sites)
    if restricted:
        witness = rng.permutation(sites) < count
        marked = rng.random(sites) < 0.4
        fixed = witness & (rng.random(sites) < 0.3)
        least = (witness & marked).sum()
        choice = SiteRules.of(count, sites, fixed=fixed, marked=marked, least_marked=least)
    return Aldp(SortedTimes.of(rng.integers(0, 30, (sites, zones)) * 1.0, demand), choice, xi)


def cost_of_sites(aldp, sites):
    time, demand = aldp.network.time, aldp.network.demand
    lists = list(permutations(sites, len(aldp.xi)))
    return demand @ np.min([aldp.xi @ time[list(ranked)] for ranked in lists], axis=0)


def allowed_sites(aldp):
    choice, sites = aldp.choice, range(len(aldp.network.time))
    return [
        chosen
        for chosen in combinations(sites, choice.size)
        if set(np.flatnonzero(choice.fixed)) <= set(chosen)
        and choice.marked[list(chosen)].sum() >= choice.least_marked
    ]


@given(seeds, st.booleans())
def test_bound_and_plan_enclose_the_brute_force_optimum_and_exact_reaches_it(seed, restricted):
    aldp = random_aldp(seed, restricted=restricted)
    optimum = min(cost_of_sites(aldp, sites) for sites in allowed_sites(aldp))

    fast, exact = solve_aldp(aldp), solve_aldp(aldp, exact=True)

    assert fast.bound - 1e-9 <= optimum <= fast.cost + 1e-9
    assert exact.cost == pytest.approx(optimum)
    assert exact.optimal
    assert tuple(np.flatnonzero(fast.is_open)) in allowed_sites(aldp)
    assert fast.is_open[fast.lists].all()


@given(seeds)
def test_no_single_swap_improves_on_the_end_of_a_descent(seed):
    aldp = random_aldp(seed)
    is_open = np.arange(8) < aldp.choice.size

    cost = descend(aldp.network, aldp.choice, aldp.weights, is_open)

    ended = set(np.flatnonzero(is_open))
    assert cost == pytest.approx(cost_of_sites(aldp, ended))
    for sites in allowed_sites(aldp):
        if len(set(sites) - ended) == 1:
            assert cost_of_sites(aldp, sites) >= cost - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_exact_solution_equals_that_of_the_printed_model(seed):
    aldp = random_aldp(seed, zones=25, sites=14)
    assert solve_aldp(aldp, exact=True).cost == pytest.approx(solve_printed(aldp).cost)


@pytest.mark.parametrize("seed", range(4))
def test_binding_workload_limit_gives_the_brute_force_optimum(seed):
    rng = np.random.default_rng(seed)
    time, demand = rng.uniform(1, 30, (4, 4)), rng.uniform(0.5, 1, 4)
    free = Aldp(SortedTimes.of(time, demand), SiteRules.of(3, 4), np.array([0.5, 0.2]))
    limit = 0.97 * free.workloads(solve_aldp(free).lists).max()
    aldp = replace(free, workload_limit=limit)

    optimum = np.inf
    for sites in combinations(range(4), 3):
        for lists in product(permutations(sites, 2), repeat=4):
            missions, cost = np.zeros(4), 0
            for zone, rank in product(range(4), range(2)):
                missions[lists[zone][rank]] += aldp.xi[rank] * demand[zone]
                cost += aldp.xi[rank] * demand[zone] * time[lists[zone][rank], zone]
            if missions.max() <= limit:
                optimum = min(optimum, cost)

    located = solve_aldp(aldp)
    assert located.cost == pytest.approx(optimum)
    assert located.cost == pytest.approx(solve_printed(aldp).cost)
    assert aldp.workloads(located.lists).max() <= limit + 1e-9


def test_workload_limit_below_the_mean_workload_is_infeasible():
    aldp = Aldp(
        SortedTimes.of(np.ones((3, 4)), np.ones(4)), SiteRules.of(2, 3), np.array([0.5]), 0.9
    )
    with pytest.raises(InfeasibleError, match="at least 1"):
        solve_aldp(aldp)


def test_unreachable_pairs_are_avoided():
    time = np.array([[1, np.inf], [np.inf, 1], [50, 50]])
    located = solve_aldp(Aldp(SortedTimes.of(time, np.ones(2)), SiteRules.of(1, 3), np.ones(1)))
    assert located.is_open.tolist() == [False, False, True]


def test_montreal_is_near_its_known_optimum(shared_data):
    city = load(shared_data / "instances" / "montreal")
    network = SortedTimes.of(city.response_s, city.zones.calls_per_hour)

    located = solve_aldp(Aldp(network, SiteRules.of(60, len(city.sites)), np.array([0.5, 0.25])))

    assert 0.995 * located.cost <= located.bound <= 2264.8625
    assert 2264.8615 <= located.cost <= 1.001 * 2264.862
