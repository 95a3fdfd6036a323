from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.tiers.solver.allocation import allocate, spread, swarm
from ambray.methods.tiers.solver.starts import (
    RelaxedLocation,
    chances_by_rank,
    first_bases,
    genetic,
    greedy,
    milp,
)
from ambray.solvers.deadline import Deadline
from tests.tiered import day_of, tiered_city


def relaxed(seed, sites=9, count=4):
    benefit = np.random.default_rng(seed).random((12, sites)) ** 3
    return RelaxedLocation(benefit, np.array([1, 0.5, 0.25]), count)


def test_the_relaxed_value_weights_each_zones_best_sites_by_rank():
    problem = RelaxedLocation(np.array([[1.0, 4, 2, 9], [3, 0, 5, 9]]), np.array([1, 0.5]), 3)
    assert problem.value(np.array([0, 1, 2])) == (4 + 2 / 2) + (5 + 3 / 2)


@pytest.mark.parametrize("seed", range(3))
def test_the_milp_and_the_genetic_algorithm_solve_a_small_relaxed_problem(seed):
    problem = relaxed(seed)
    best = max(problem.value(np.array(sites)) for sites in combinations(range(9), 4))
    assert problem.value(milp(problem, Deadline())) == pytest.approx(best)
    bred = genetic(problem, np.random.default_rng(seed), Deadline())
    assert problem.value(bred) == pytest.approx(best)


@given(st.integers(0, 1000))
def test_the_greedy_rule_opens_the_site_that_adds_the_most(seed):
    problem = relaxed(seed, count=6)
    opened = greedy(problem).tolist()
    for count in range(3, 6):
        others = set(range(9)) - set(opened[:count])
        best = max(others, key=lambda site: problem.value(np.array([*opened[:count], site])))
        assert opened[count] == best


def test_chances_by_rank_are_equation_42():
    assert chances_by_rank(np.array([0.7, 0.1, 0.4])) == pytest.approx([6 / 12, 2 / 12, 4 / 12])


def test_a_wish_that_fits_is_rounded_down_as_in_equation_38():
    day = day_of(tiered_city(period=[]), fleet="ALS=3,BLS=4,FRV=1", bases=3)
    wish = np.array([[2.2, 0.9, 1.5], [0.3, 3.1, 1.0], [0.6, 0.2, 1.4]])
    vehicles = allocate(day, np.array([4, 0, 2]), wish)
    assert vehicles[0][:, [4, 0, 2]].tolist() == np.floor(wish).tolist()


def test_the_swarm_improves_on_fair_shares_within_the_limits():
    city = tiered_city(3, zones=20, sites=10, calls_per_hour=8, period=[])
    day, rng = day_of(city, fleet="ALS=5,BLS=7,FRV=3", bases=6), np.random.default_rng(0)
    bases = first_bases(day, "greedy", rng, Deadline())
    layout = swarm(day, bases, rng, Deadline())
    assert layout.survivors > spread(day, bases).survivors
    assert layout.vehicles.sum(axis=2).tolist() == [[5, 7, 3]]
    assert set(layout.vehicles.nonzero()[2]) == set(bases)
