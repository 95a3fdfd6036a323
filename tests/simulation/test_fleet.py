from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.model.plan import Plan
from ambray.simulation.fleet import Fleet
from tests.cities import random_city


@given(st.lists(st.integers(0, 4), min_size=8, max_size=8))
def test_a_change_of_period_moves_the_fewest_ambulances_the_least_distance(sites):
    city, before, after = random_city(), sites[:4], sites[4:]
    counts = np.array([np.bincount(each, minlength=5) for each in (before, after)])
    fleet = Fleet.of(Plan(counts[:, None], periods=("00:00", "12:00")))
    metres = city.sites.points.distances_m(city.sites.points)

    def effort(origins, destinations):
        return np.not_equal(origins, destinations).sum(), metres[origins, destinations].sum()

    successor = fleet.successors(city)
    assert sorted(successor[:4]) == [4, 5, 6, 7]
    best = min(effort(before, list(order)) for order in permutations(after))
    assert effort(fleet.site[:4], fleet.site[successor[:4]]) == pytest.approx(best)


def test_a_huge_fleet_changes_period_with_the_fewest_moves():
    counts = np.array([[50_000, 9, 0, 0, 0], [10_000, 9, 25_000, 14_000, 0]])
    fleet = Fleet.of(Plan(counts[:, None], periods=("00:00", "12:00")))
    successor = fleet.successors(random_city())
    assert np.array_equal(np.sort(successor), np.arange(2 * fleet.size))
    assert (fleet.site[successor] != fleet.site).sum() == 2 * 40_000
