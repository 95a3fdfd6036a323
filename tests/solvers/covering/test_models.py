from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ambray.solvers.covering.limits import PlacementLimits
from ambray.solvers.covering.median import p_median
from ambray.solvers.covering.models import lscp, mexclp, q_malp

SITES, ZONES = 5, 9


@st.composite
def cases(draw, most, fleets=(1, 2, 3, 4)):
    """Times, demand, limits, and every plan within those limits."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    time_s = np.where(rng.random((SITES, ZONES)) < 0.2, np.inf, rng.uniform(0, 1, (SITES, ZONES)))
    demand = rng.exponential(size=ZONES) * (np.arange(ZONES) > 0) * draw(st.sampled_from([1e-6, 1]))
    room = np.where(rng.random(SITES) < 0.15, 0, most)
    least, existing = (rng.random(SITES) < 0.1) * np.minimum(room, 1), rng.integers(0, 2, SITES)
    fleet, max_moves = draw(st.sampled_from(fleets)), draw(st.none() | st.integers(0, 2))
    plans = [
        plan
        for plan in map(np.array, product(*map(range, least, room + 1)))
        if fleet in (None, plan.sum())
        and (max_moves is None or (existing - plan).clip(0).sum() <= max_moves)
    ]
    assume(plans)
    return time_s, demand, PlacementLimits(least, room, existing, fleet, max_moves), plans


def assert_best(found, plans, objective, best):
    assert any((found.ambulances == plan).all() for plan in plans)
    assert found.objective == pytest.approx(objective(found.ambulances), rel=1e-9)
    assert found.objective == pytest.approx(best(map(objective, plans)), rel=1e-6)
    assert found.optimal


@given(cases(most=1, fleets=[None]))
def test_lscp_finds_the_cheapest_cover(case):
    time_s, _, limits, plans = case
    reach, cost = time_s < 0.5, np.array([1, 2, 1.5, 1, 3])
    covers = [plan for plan in plans if ((plan @ reach > 0) == (limits.most @ reach > 0)).all()]
    assert_best(lscp(reach, cost, limits), covers, cost.__matmul__, min)


@given(cases(most=3), st.sampled_from([0, 0.3, 0.8]))
def test_mexclp_finds_the_most_expected_cover(case, q):
    time_s, demand, limits, plans = case
    reach = time_s < 0.4

    def printed(plan):
        pairs = zip(demand, plan @ reach, strict=True)
        return sum(a * (1 - q) * q**k for a, count in pairs for k in range(count))

    assert_best(mexclp(reach, demand, q, limits), plans, printed, max)


@given(cases(most=3))
def test_q_malp_finds_the_most_demand_with_enough_ambulances(case):
    time_s, demand, limits, plans = case
    reach, needs = time_s < 0.5, 1 + np.arange(ZONES) % 3
    found = q_malp(reach, demand, needs, limits)
    assert_best(found, plans, lambda plan: demand[plan @ reach >= needs].sum(), max)


@given(cases(most=1))
def test_the_p_median_finds_the_least_mean_time(case):
    time_s, demand, limits, plans = case

    def mean_s(plan):
        return time_s[plan > 0, 1:].min(axis=0) @ demand[1:] / demand.sum()

    found = p_median(time_s, demand, limits)
    if np.isinf(min(map(mean_s, plans))):
        assert np.isinf(found.objective)
    else:
        assert_best(found, plans, mean_s, min)


def test_the_p_median_does_not_cut_off_a_very_quiet_zone():
    time_s, demand = np.array([[1, np.inf], [100, 100]]), np.array([1, 1e-5])
    limits = PlacementLimits(np.zeros(2, int), np.ones(2, int), np.zeros(2, int), fleet=1)
    assert p_median(time_s, demand, limits).ambulances.tolist() == [0, 1]


@given(cases(most=3))
def test_a_solve_with_no_time_still_keeps_the_limits_and_bounds_the_optimum(case):
    time_s, demand, limits, plans = case
    reach = time_s < 0.4
    found = mexclp(reach, demand, 0.5, limits, time_limit_s=0)
    assert any((found.ambulances == plan).all() for plan in plans)
    assert found.bound >= max(demand @ (1 - 0.5 ** (plan @ reach)) for plan in plans) * (1 - 1e-6)


@given(cases(most=3))
def test_no_plan_has_fewer_moves_than_the_fewest(case):
    _, _, limits, plans = case
    assert limits.fewest_moves == min((limits.existing - plan).clip(0).sum() for plan in plans)
