from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.plan.solver import annealing, partition
from ambray.methods.plan.solver.annealing import Schedule
from ambray.methods.plan.solver.district import District
from ambray.methods.plan.solver.goal import Anchor, Goal
from ambray.methods.plan.solver.network import Estimate
from ambray.methods.plan.solver.start import first_plan
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.tiered import MUTUAL, SHIFTS

STANDARD = [{"minutes": 12, "share": 0.8, "per": "region"}]
GOALS = [
    Goal(),
    Goal(tiers=("car", "van"), relocate=True),
    Goal("response", fleet=(6,), tiers=("car", "van"), relocate=True),
    Goal("late", fleet=(2, 4), tiers=("car", "van")),
    Goal("late", fleet=(5,), most_moves=2),
]


def awkward_city(seed):
    """With zones that have no calls, pairs that have no road, and sites that have no room."""
    rng = np.random.default_rng(seed)
    city = random_city(seed, sites=8, regions=2, standard=STANDARD, priority=MUTUAL, period=SHIFTS)
    capacity, existing = rng.permutation([0, 1, 2, 3, 3, 3, 3, 9]), np.zeros(8, int)
    existing[np.flatnonzero(capacity)[:5]] = 1
    return replace(
        city,
        zones=replace(city.zones, calls_per_hour=city.zones.calls_per_hour * (np.arange(12) > 1)),
        sites=replace(city.sites, capacity=capacity, existing=existing),
        given_travel_s=np.where(rng.random((8, 12)) < 0.15, np.inf, city.travel_s),
    )


def anchor_of(territory, goal):
    counts = first_plan(territory, goal)
    return Anchor(goal, counts, Estimate.of(territory, counts).losses, territory.measures.allowed)


@given(st.integers(0, 1000), st.sampled_from(GOALS))
def test_a_hot_chain_keeps_its_limits_and_its_running_losses_stay_true(seed, goal):
    territory = goal.territory(city := awkward_city(seed))
    anchor = anchor_of(territory, goal)
    district = District.of(territory, anchor, np.flatnonzero(city.sites.capacity))
    chain = district.chain()
    annealing.anneal(chain, Schedule(800, 1.0, 1.0), np.random.default_rng(seed), Deadline())

    counts = anchor.counts + district.change(chain.now.counts)
    assert goal.allows(city, anchor.counts)
    if counts.any():
        assert goal.allows(city, counts)
        afresh = Estimate.of(territory, counts, district.network.depth).losses
        assert chain.now.losses == pytest.approx(afresh, rel=0.02, abs=1e-4)


@pytest.fixture(scope="module")
def country():
    city = random_city(
        zones=2500, sites=150, regions=4, side_m=90_000, calls_per_hour=30, standard=STANDARD
    )
    territory = Goal().territory(city)
    return territory, anchor_of(territory, Goal())


def test_the_districts_of_a_country_hold_every_base_and_none_holds_all(country):
    territory, anchor = country
    districts = partition.covering_districts(territory, anchor, np.random.default_rng(0))
    bases = set(np.flatnonzero(anchor.counts[0, 0]))
    assert bases <= set(np.concatenate(districts))
    assert not any(bases <= set(each) for each in districts)


def test_a_district_sees_the_same_change_in_the_losses_as_the_whole_country(country):
    territory, anchor = country
    rng = np.random.default_rng(0)
    district = District.of(
        territory, anchor, partition.ailing_district(territory, anchor.counts, 0, rng)
    )
    chain = district.chain()
    before = chain.now.losses.copy()
    annealing.anneal(chain, Schedule(2000, 0.1, 0.1), rng, Deadline())

    counts = anchor.counts + district.change(chain.now.counts)
    whole = Estimate.of(territory, counts, district.network.depth).losses - anchor.simulated
    assert len(district.network.posts) < 2500
    assert whole.max() > 0.01
    assert chain.now.losses - before == pytest.approx(whole, abs=0.03 * whole.max())


def test_changes_that_spend_the_same_slack_are_not_both_joined():
    city = random_city(sites=1, standard=[{"minutes": 600, "share": 0.9}])
    territory, counts = Goal().territory(city), np.array([[[7]]])
    six, five = (Estimate.of(territory, counts - fewer).losses for fewer in (1, 2))
    anchor = Anchor(Goal(), counts, Estimate.of(territory, counts).losses, (six + five) / 2)
    drop = -np.ones_like(counts)
    assert len(partition.joined(territory, anchor, [drop, drop, -drop])) == 1
