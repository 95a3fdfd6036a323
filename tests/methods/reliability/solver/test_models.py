from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import poisson

from ambray.methods.reliability.solver import one_shot
from ambray.methods.reliability.solver.growth import grow
from ambray.methods.reliability.solver.location import fleet_bounds, locate
from ambray.methods.reliability.solver.parameters import InteractionParameters, ShareLimits
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.queueing.erlang import erlang_b
from ambray.solvers.deadline import Deadline
from tests.cities import random_city

ALPHA, REACH_S, ROOM, GROUPS = 0.85, 480, 5, 10
seeds = st.integers(0, 999)


def area_of(seed):
    service = {"minutes": 60, "includes_travel": True}
    city = random_city(seed, zones=6, sites=3, calls_per_hour=1.5, side_m=8000, service=service)
    return ServiceArea.of(
        replace(city, sites=replace(city.sites, capacity=np.full(3, ROOM))), REACH_S
    )


def reach_and_load(area):
    """Worked out anew, for the zones that some site reaches."""
    reach = area.instance.travel_s <= REACH_S
    return reach[:, reach.any(axis=0)], area.instance.zones.calls_per_hour[reach.any(axis=0)]


def assert_smallest(found, allows):
    plans = sorted(map(np.array, product(range(ROOM + 1), repeat=3)), key=sum)
    smallest = next((plan.sum() for plan in plans if allows(plan)), np.inf)
    assert found.proven
    assert found.fleet == smallest
    assert found.ambulances is None or allows(found.ambulances)


def shares_exist(area, plan, parameters):
    """(9) and (11) to (18) as printed, for a fixed plan."""
    reach, load = reach_and_load(area)
    if (plan @ reach < parameters.cover).any():
        return False
    site, zone = np.nonzero(reach)
    rows = [(site == each) * load[zone] for each in range(3)]
    most, bounds = list(parameters.max_busy * plan), (0, 1)
    if limits := parameters.limits:
        travel_s = area.instance.travel_s
        group = (travel_s[travel_s <= REACH_S] // (REACH_S / GROUPS)).astype(int)
        bounds = np.column_stack([limits.least[group], limits.most[group]]) * (plan[site, None] > 0)
        for each, total in enumerate(limits.total):
            rows += [1.0 * (group == each), -1.0 * (group == each)]
            most += [total + 2, 2 - total]
    whole = zone == np.arange(len(load))[:, None]
    return linprog(0 * site, rows, most, whole, np.ones(len(load)), bounds).success


@settings(max_examples=8)
@given(seeds, st.integers(1, 3), st.booleans())
def test_the_location_model_finds_the_smallest_plan_that_the_printed_rows_allow(
    seed, cover, limited
):
    area, parameters = area_of(seed), InteractionParameters.initial(cover, ALPHA)
    if limited:
        limits = ShareLimits(np.linspace(0.4, 0, GROUPS), np.linspace(1, 0.7, GROUPS), np.ones(10))
        parameters = replace(parameters, limits=limits)
    found = locate(area, parameters)
    if found.relaxed:
        assert not any(
            shares_exist(area, np.array(plan), parameters) for plan in product((0, ROOM), repeat=3)
        )
        parameters = replace(parameters, limits=None)
    assert_smallest(found, lambda plan: shares_exist(area, plan, parameters))


def test_limits_on_shares_that_no_plan_meets_are_dropped_and_that_is_recorded():
    area, free = area_of(0), InteractionParameters.initial(2, ALPHA)
    impossible = ShareLimits(np.zeros(GROUPS), np.full(GROUPS, 0.01), np.zeros(GROUPS))
    found = locate(area, replace(free, limits=impossible))
    assert found.relaxed
    assert found.fleet == locate(area, free).fleet


@settings(max_examples=5)
@given(seeds)
def test_the_bound_for_each_f_is_no_more_than_its_fleet(seed):
    area = area_of(seed)
    for cover, bound in fleet_bounds(area, ALPHA).items():
        assert bound <= locate(area, InteractionParameters.initial(cover, ALPHA)).fleet


@settings(max_examples=15)
@given(seeds, st.integers(1, 3))
@example(254, 1)  # a zone has more ambulances in reach than any one site needs
def test_ubul_finds_the_smallest_plan_whose_even_shares_keep_the_limit(seed, cover):
    area = area_of(seed)
    reach, load = reach_and_load(area)

    def allows(plan):
        if (plan @ reach < cover).any():
            return False
        busy = reach @ (load / (plan @ reach))
        return (busy[plan > 0] ** cover <= 1 - ALPHA).all()

    assert_smallest(one_shot.ubul(area, InteractionParameters.initial(cover, ALPHA)), allows)


@settings(max_examples=15)
@given(seeds)
def test_ball_and_lins_model_finds_the_smallest_plan_whose_sites_rarely_all_fail(seed):
    area = area_of(seed)
    reach, load = reach_and_load(area)

    def allows(plan):
        fails = poisson.sf(plan - 1, reach @ load)
        return (np.where(reach, fails[:, None], 1).prod(axis=0) <= 1 - ALPHA).all()

    assert_smallest(one_shot.ball_lin(area, ALPHA), allows)


@pytest.mark.parametrize(
    ("model", "all_busy"),
    [(one_shot.plscp, lambda count, load: (load / count) ** count), (one_shot.q_plscp, erlang_b)],
)
@pytest.mark.parametrize("seed", range(4))
def test_the_plscp_gives_each_zone_enough_for_the_load_near_it(model, all_busy, seed):
    area = area_of(seed)
    city, reachable = area.instance, area.reachable
    near = city.zones.points.distances_m(city.zones.points) <= REACH_S * 40 / 3.6
    loads = near[reachable][:, reachable] @ city.zones.calls_per_hour[reachable]

    def allows(plan):
        pairs = zip(plan @ reach_and_load(area)[0], loads, strict=True)
        return all(count and all_busy(count, load) <= 1 - ALPHA for count, load in pairs)

    assert_smallest(model(area, ALPHA), allows)


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), st.booleans())
def test_the_quick_solver_keeps_the_printed_rows_or_says_that_it_dropped_some(seed, cover, limited):
    area, parameters = area_of(seed), InteractionParameters.initial(cover, ALPHA)
    smallest = locate(area, parameters)
    limits = ShareLimits(np.linspace(0.2, 0, GROUPS), np.linspace(1, 0.7, GROUPS), np.ones(10))
    asked = replace(parameters, limits=limits if limited else None)

    found = grow(area, asked, smallest.ambulances, np.random.default_rng(seed), Deadline())

    assert (found.ambulances is None) == (smallest.ambulances is None)
    if found.ambulances is not None:
        assert found.ambulances.max() <= ROOM
        assert shares_exist(area, found.ambulances, parameters if found.relaxed else asked)
