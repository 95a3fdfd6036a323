import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.methods.tiers.solver.allocation import spread
from ambray.methods.tiers.solver.annealing_kernel import LocalSearch, ScoringTerms
from ambray.methods.tiers.solver.model import relocations
from ambray.methods.tiers.solver.moves import Neighbourhood
from ambray.methods.tiers.solver.vns import NeighbourhoodWeights
from tests.tiered import MUTUAL, PAPER, day_of, tiered_city

TERMS = ScoringTerms(fine=0.0, rerank_gain=0.3, tolerance=1e-4)


def search_on(seed, priority=PAPER, **options):
    city = tiered_city(seed, priority=priority, sites=8, calls_per_hour=6)
    day = day_of(city, fleet=dict.fromkeys(city.settings.tiers, 4), bases=6, **options)
    start = spread(day.under(day.limits._replace(bases=np.full(3, 5))), np.arange(5))
    lists = start.lists.copy()
    lists[0] = lists[0, :, ::-1]  # so that there is something to copy from another period
    return LocalSearch(day, start, lists, np.random.default_rng(seed)), start


@pytest.mark.parametrize("move", Neighbourhood)
def test_every_move_changes_a_plan_and_leaves_it_whole(move):
    search, start = search_on(1, max_per_site=2)
    search.try_moves(np.full(60, move), np.full(60, np.inf), TERMS)
    layout = search.layout()
    assert (layout.vehicles != start.vehicles).any() == (move > Neighbourhood.RERANK)
    assert layout.survivors != start.survivors
    assert search.day.admits(layout.vehicles)
    for vehicles, lists in zip(layout.vehicles, layout.lists, strict=True):
        assert vehicles.any(axis=0)[lists].all()
        assert all(len(set(ranked)) == 3 for ranked in lists)


@given(
    st.integers(0, 1000),
    st.sampled_from([PAPER, MUTUAL]),
    st.sampled_from(["offered", "carried"]),
    st.booleans(),
)
def test_the_running_score_stays_with_the_exact_one(seed, priority, load, published):
    search, start = search_on(seed, priority, erlang_load=load, published=published)
    merit = search.try_moves(search.rng.choice(Neighbourhood, 200), np.full(200, 0.1), TERMS)
    unit = start.survivors / start.vehicles.sum()
    assert merit.score * unit == pytest.approx(search.layout().survivors, rel=1e-7)


@given(st.integers(0, 1000), st.integers(0, 5), st.booleans())
def test_no_walk_breaks_the_limits_that_link_periods(seed, most, same_bases):
    search, _ = search_on(seed, max_relocations=most, same_bases=same_bases)
    search.try_moves(search.rng.choice(Neighbourhood, 200), np.full(200, np.inf), TERMS)
    vehicles = search.layout().vehicles
    assert np.abs(vehicles - vehicles[[1, 2, 0]]).sum() <= 2 * most
    assert not same_bases or (vehicles.any(axis=1) == vehicles[0].any(axis=0)).all()


def test_relocations_run_around_the_clock_and_leave_out_changes_of_shift():
    assert relocations(np.array([[[2, 0, 0]], [[0, 1, 0]], [[0, 1, 3]]])) == 1 + 0 + 2


def test_adaptive_chances_follow_equations_42_to_44():
    weights = NeighbourhoodWeights.first().after(2, improved=True).after(2, improved=True)
    for neighbourhood in range(9):
        for _ in range(neighbourhood + 5 * (neighbourhood == 8)):
            weights = weights.after(neighbourhood, improved=False)
    assert 45 * weights.chances("avns-1") == pytest.approx([9, 7, 8, 6, 5, 4, 3, 2, 1])
    assert 55 * weights.chances("avns-2") == pytest.approx([10, 9, 10, 7, 6, 5, 4, 3, 1])


def test_pooled_weights_hold_what_every_chain_has_learnt():
    first = NeighbourhoodWeights.first()
    pooled = first.pooled([first.after(0, True), first.after(0, True).after(1, False)])
    assert pooled.improved[:2].tolist() == [3, 1]
    assert pooled.applied[:2].tolist() == [3, 2]
    assert pooled.credit[:2].tolist() == [12, 9]
