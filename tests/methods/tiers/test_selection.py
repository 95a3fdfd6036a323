from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.tiers.assembly import RelocationPrices, best_sequence, site_drives_s
from ambray.methods.tiers.correction import ModelCorrection
from ambray.methods.tiers.selection import PlanSelection
from ambray.methods.tiers.solver.allocation import spread
from ambray.methods.tiers.solver.annealing_kernel import LocalSearch
from ambray.methods.tiers.solver.driving import driving_s
from ambray.methods.tiers.solver.moves import Neighbourhood
from ambray.methods.tiers.solver.vns import TERMS
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import SerialWorkers
from tests.cities import random_city
from tests.tiered import day_of, tiered_city


@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 4))
def test_the_best_sequence_is_that_of_exhaustive_search(seed, periods, plans):
    rng = np.random.default_rng(seed)
    survivors, cost = rng.random((periods, plans)), rng.random((periods, plans, plans)) / 2

    def value(day):
        return sum(survivors[at, day[at]] - cost[at, day[at - 1], day[at]] for at in range(periods))

    best = max(product(range(plans), repeat=periods), key=value)
    assert tuple(best_sequence(survivors, cost)) == best


def test_only_vehicles_that_change_base_drive_and_only_within_their_tier():
    drive_s = 60.0 * np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    old, new = np.array([[2, 0, 0, 1], [0, 0, 0, 2]]), np.array([[0, 1, 1, 1], [1, 0, 0, 0]])
    assert driving_s(drive_s, old, new, np.zeros(5, np.int64)) == 60 + 120 + 180


@pytest.mark.parametrize(("price", "moves"), [(0.0, True), (1.0, False)])
def test_a_search_makes_no_relocation_that_costs_more_than_it_gains(price, moves):
    city = tiered_city(4, zones=10, sites=8)
    whole = day_of(city, published=False, fleet="ALS=3,BLS=4", bases=4)
    start, day = spread(whole, np.arange(4)), whole.period(0)
    prices = RelocationPrices(np.full(3, price), whole.vehicles)
    neighbours = prices.neighbours(site_drives_s(city), start.vehicles, 0)
    rng = np.random.default_rng(0)
    search = LocalSearch(day, day.score(*start.pieces(1)[0]), start.lists, rng, neighbours)
    search.try_moves(np.full(200, Neighbourhood.MOVE_BASE), np.zeros(200), TERMS)
    assert (search.layout().vehicles != start.vehicles[0]).any() == moves


def test_the_correction_carries_work_over_into_the_next_period():
    # With vehicles to spare and exponential times, the number busy settles as exp(-t / mean).
    periods = [{"start": "05:00", "demand": 3}, {"start": "17:00", "demand": 1}]
    service = {"minutes": 90, "distribution": "exponential", "includes_travel": True}
    city = random_city(sites=1, calls_per_hour=1, period=periods, service=service)
    options = {"fleet": 20, "ranks": 1, "max_per_site": 20}
    day, workers = day_of(city, published=False, **options), SerialWorkers(city)
    selection = PlanSelection(city, TiersSpec(**options), day, left_s=lambda: 1.0)
    (simulated,) = selection.simulate([spread(day, np.arange(1))], workers)

    busy = selection.busy_vehicles(simulated.layout, workers)
    correction = ModelCorrection.fitted(day, simulated, busy).refitted(day, simulated)

    steady, carried_over = np.array([4.5, 1.5]), np.array([-3, 3]) * 1.5 / 12
    assert busy == pytest.approx(steady + carried_over, rel=0.01)
    assert correction.busy == pytest.approx(1 + carried_over / steady, rel=0.01)
    assert correction.survival == pytest.approx([1, 1], rel=0.01)
