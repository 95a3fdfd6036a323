import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.stap.solver.bases import SapRow, add_bases, sap_rows, solve_sap
from tests.samples import STANDARDS, city


@given(seed=st.integers(0, 999), standards=st.sampled_from(list(STANDARDS)))
def test_sap_finds_the_cheapest_of_all_sets_of_bases(seed, standards):
    instance = city(seed, standards, sites=6, cost=[1, 1.7, 0.6], capacity=[5, 5, 5, 0])
    rates, usable = instance.zones.calls_per_hour, instance.sites.capacity > 0

    def shares(is_open):
        return np.array(
            [
                min(standard.share, np.average(reached[inside], weights=rates[inside]))
                for standard in instance.settings.standards
                for reached in [instance.reach(standard)[is_open & usable].any(axis=0)]
                for _, inside in instance.groups(standard)
            ]
        )

    goal = shares(usable) - 1e-12
    sets = map(np.array, itertools.product([False, True], repeat=6))
    least = min(instance.sites.cost[each].sum() for each in sets if (shares(each) >= goal).all())

    is_open, bound = solve_sap(sap_rows(instance, rates), instance.sites.cost)

    assert (shares(is_open) >= goal).all()
    assert (instance.sites.cost[is_open].sum(), bound) == pytest.approx((least, least))


def test_algorithm_1_opens_the_site_that_adds_most_until_the_row_is_met():
    reach = np.array([[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]], bool)
    row = SapRow(reach, demand=np.array([5.0, 5, 1, 3, 2]), needed=15)
    given = np.array([True, False, False, False])
    assert add_bases([row], given).tolist() == [True, False, True, True]
