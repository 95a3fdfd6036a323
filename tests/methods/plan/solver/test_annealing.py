from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.plan import tasks
from ambray.methods.plan.solver import annealing, partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.district import District
from ambray.methods.plan.solver.goal import Baseline, Goal
from ambray.methods.plan.solver.network import ModelEstimate
from ambray.methods.plan.solver.start import first_plan
from ambray.methods.workers import SerialWorkers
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


def baseline_of(model, goal):
    counts = first_plan(model, goal)
    return Baseline(goal, counts, ModelEstimate.of(model, counts).losses, model.measures.allowed)


@given(st.integers(0, 1000), st.sampled_from(GOALS))
def test_a_hot_chain_keeps_its_limits_and_its_running_losses_stay_true(seed, goal):
    model = goal.model(city := awkward_city(seed))
    baseline = baseline_of(model, goal)
    district = District.of(model, baseline, np.flatnonzero(city.sites.capacity))
    annealer = district.annealer()
    annealing.anneal(
        annealer, AnnealingSchedule(800, 1.0, 1.0), np.random.default_rng(seed), Deadline()
    )

    counts = baseline.counts + district.change(annealer.now.counts)
    assert goal.allows(city, baseline.counts)
    if counts.any():
        assert goal.allows(city, counts)
        afresh = ModelEstimate.of(model, counts, district.network.depth).losses
        assert annealer.now.losses == pytest.approx(afresh, rel=0.02, abs=1e-4)


@pytest.fixture(scope="module")
def country():
    city = random_city(
        zones=2500, sites=150, regions=4, side_m=90_000, calls_per_hour=30, standard=STANDARD
    )
    model = Goal().model(city)
    return model, baseline_of(model, Goal())


def test_the_districts_of_a_country_hold_every_base_and_none_holds_all(country):
    model, baseline = country
    districts = partition.covering_districts(model, baseline, np.random.default_rng(0))
    bases = set(np.flatnonzero(baseline.counts[0, 0]))
    assert bases <= set(np.concatenate(districts))
    assert not any(bases <= set(each) for each in districts)


def test_a_district_sees_the_same_change_in_the_losses_as_the_whole_country(country):
    model, baseline = country
    rng = np.random.default_rng(0)
    district = District.of(
        model, baseline, partition.repair_district(model, baseline.counts, 0, rng)
    )
    annealer = district.annealer()
    before = annealer.now.losses.copy()
    annealing.anneal(annealer, AnnealingSchedule(2000, 0.1, 0.1), rng, Deadline())

    counts = baseline.counts + district.change(annealer.now.counts)
    whole = ModelEstimate.of(model, counts, district.network.depth).losses - baseline.simulated
    assert len(district.network.posts) < 2500
    assert whole.max() > 0.01
    assert annealer.now.losses - before == pytest.approx(whole, abs=0.03 * whole.max())


def test_changes_that_spend_the_same_slack_are_not_both_joined():
    city = random_city(sites=1, standard=[{"minutes": 600, "share": 0.9}])
    model, counts = Goal().model(city), np.array([[[7]]])
    six, five = (ModelEstimate.of(model, counts - fewer).losses for fewer in (1, 2))
    baseline = Baseline(Goal(), counts, ModelEstimate.of(model, counts).losses, (six + five) / 2)
    drop = -np.ones_like(counts)
    assert len(tasks.join(baseline, [drop, drop, -drop], SerialWorkers(model.instance))) == 1
