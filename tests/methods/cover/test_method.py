from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.io.instance_folder import load
from ambray.methods.cover.spec import CoverSpec
from ambray.queueing.erlang import erlang_b
from ambray.solvers.covering import models
from tests.cities import random_city
from tests.queueing.dense import dense_hypercube
from tests.running import outcome_of

ONE_HOUR = {"minutes": 60, "includes_travel": True}


def city_with(existing=(2, 2, 0, 0, 0, 0), **sites):
    city = random_city(1, zones=25, sites=6, calls_per_hour=1.5, service=ONE_HOUR)
    return replace(city, sites=replace(city.sites, existing=np.array(existing), **sites))


def covered(city, **options):
    return outcome_of(city, CoverSpec(**{"minutes": 6} | options))


def test_the_known_answers_for_san_franciscos_tracts(shared_data):
    city = load(shared_data / "instances/sf-tracts")
    median = covered(city, model="p-median", ambulances=4, minutes=None)
    stores = {city.sites.ids[site] for site in median.plan.bases}
    assert covered(city, model="lscp", minutes=10).objective == 8
    people = 1e6 * covered(city, model="mclp", ambulances=4, minutes=10).objective
    assert round(people) == 875_247
    assert median.objective == pytest.approx(357.855, abs=5e-4)
    assert stores == {"Store_2", "Store_11", "Store_12", "Store_15"}


def test_one_base_is_promised_independence_and_delivers_erlang_b():
    city = random_city(sites=1, calls_per_hour=2, service=ONE_HOUR)
    outcome = covered(city, ambulances=4, minutes=30)
    (standard,) = outcome.metrics["standards"]
    assert outcome.status == "optimal"
    assert outcome.metrics["assumed_busy_fraction"] == pytest.approx(0.5)
    assert standard["promised"] == pytest.approx(1 - 0.5**4)
    assert outcome.metrics["promised_coverage"] == pytest.approx(1 - 0.5**4)
    assert standard["share"] == pytest.approx(1 - erlang_b(4, 2), abs=0.002)
    assert outcome.metrics["simulated_coverage"] == standard["share"]


def test_the_recursion_settles_at_the_load_that_the_fleet_carries():
    metrics = covered(city_with(), busy_fraction="recursive").metrics
    carried = 1.5 * (1 - erlang_b(4, 1.5))
    assert metrics["assumed_busy_fraction"] == pytest.approx(carried / 4, abs=0.003)


def test_a_given_busy_fraction_is_used_as_it_is():
    city = city_with()
    outcome = covered(city, busy_fraction="0.25")
    in_reach = outcome.plan.by_site @ (city.travel_s <= 360)
    assert outcome.objective == pytest.approx(city.zones.calls_per_hour @ (1 - 0.25**in_reach))


@pytest.mark.parametrize(("ambulances", "share"), [(3, 0), (4, 0.9)])
def test_q_malp_promises_alpha_only_where_erlang_b_allows_it(ambulances, share):
    assert erlang_b(4, 2) < 0.1 < erlang_b(3, 2)
    city = random_city(sites=1, calls_per_hour=2, service=ONE_HOUR)
    outcome = covered(city, model="q-malp", ambulances=ambulances, minutes=30)
    assert outcome.metrics["promised_coverage"] == pytest.approx(share)


def test_the_sweep_runs_from_todays_plan_to_the_answer_and_never_gets_worse():
    city = city_with(existing=(4, 0, 0, 0, 0, 0))
    outcome = covered(city, sweep=True)
    sweep = outcome.tables["sweep"].to_pandas()
    today = city.zones.calls_per_hour @ (
        1 - 0.375 ** (city.sites.existing @ (city.travel_s <= 360))
    )
    assert sweep.max_moves.tolist() == list(range(outcome.metrics["moves"] + 1))
    assert len(sweep) > 2
    assert sweep.objective.is_monotonic_increasing
    assert sweep.objective.iloc[[0, -1]].tolist() == pytest.approx([today, outcome.objective])
    assert sweep.simulated_coverage.iloc[-1] > sweep.simulated_coverage.iloc[0]


@pytest.mark.parametrize("model", ["mclp", "p-median", "q-malp"])
def test_fixed_sites_are_open_and_the_limit_on_moves_is_kept(model):
    city = city_with(existing=(1, 1, 1, 0, 0, 0))
    plan = covered(city, model=model, fixed=("S5",), max_moves=1).plan.by_site
    assert (plan[5], plan[:3].sum(), plan.sum()) == (1, 2, 3)


def test_lscp_names_a_zone_out_of_reach_unless_it_has_no_calls():
    city = replace(random_city(zones=2, sites=1), given_travel_s=np.array([[60.0, 500]]))
    with pytest.raises(InfeasibleError, match=r"zone Z1 within 6 min.* 8\.4"):
        covered(city, model="lscp")
    quiet = replace(city, zones=replace(city.zones, calls_per_hour=np.array([1.0, 0])))
    assert covered(quiet, model="lscp").objective == 1


def test_the_p_median_names_the_zones_that_too_few_sites_leave_cut_off():
    travel_s = np.array([[60, np.inf], [np.inf, 60]])
    with pytest.raises(InfeasibleError, match="no road to zone"):
        covered(
            replace(random_city(zones=2, sites=2), given_travel_s=travel_s),
            model="p-median",
            ambulances=1,
        )


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"minutes": None}, "Pass --minutes"),
        ({"fixed": ("S55",)}, 'Did you mean "S5"'),
        ({"fixed": ("S2",)}, "capacity is 0"),
        ({"fixed": ("S0", "S1"), "ambulances": 1}, "raise --ambulances"),
        ({"model": "mclp", "ambulances": 6}, "room for 5 ambulances"),
        ({"model": "lscp", "ambulances": 3}, "Leave out --ambulances"),
        ({"model": "mclp", "busy_fraction": 0.5}, "Leave out --busy-fraction"),
        ({"busy_fraction": 1}, "from 0 to below 1"),
        ({"busy_fraction": "half"}, "Give load, recursive"),
        ({"alpha": 1}, "--alpha is 1"),
    ],
)
def test_bad_options_are_refused_with_the_cure(options, cure):
    with pytest.raises(InputError, match=cure):
        covered(city_with(capacity=np.array([9, 9, 0, 9, 9, 9])), **options)


def test_moves_need_todays_plan_and_a_limit_that_can_be_kept():
    with pytest.raises(InputError, match='column "existing"'):
        covered(city_with(existing=[0] * 6), ambulances=2, max_moves=1)
    with pytest.raises(InfeasibleError, match="--max-moves 2 or more"):
        covered(city_with(), ambulances=2, max_moves=1)


def test_the_simulated_busy_fraction_finds_the_best_of_all_plans_where_the_load_does_not():
    city = random_city(0, zones=25, sites=4, calls_per_hour=2.5, service=ONE_HOUR)
    plain, tuned = (covered(city, ambulances=4, busy_fraction=x) for x in ("load", "simulated"))

    def exact(ambulances):
        _, shares, _ = dense_hypercube(city, ambulances)
        in_time = (shares * (city.response_s.T <= 360)).sum(axis=1)
        return np.average(in_time, weights=city.calls_per_s)

    best = max(exact(plan) for plan in product(range(5), repeat=4) if sum(plan) == 4)
    assert exact(plain.plan.by_site) + 0.005 < best == pytest.approx(exact(tuned.plan.by_site))
    assert "--ambulances 4 --minutes 6 --busy-fraction simulated" in plain.notes[0]
    assert not any("--busy-fraction" in note for note in tuned.notes)


@pytest.mark.parametrize(("model", "width", "count"), [("q-malp", 3, 12), ("mexclp", 50, 20)])
def test_every_busy_fraction_that_is_tried_is_listed_and_the_best_is_kept(model, width, count):
    outcome = covered(city_with(), model=model, busy_fraction="simulated", width=width)
    tried = outcome.tables["busy_fractions"].to_pandas().set_index("assumed_busy_fraction")
    kept = tried.simulated_coverage[[outcome.metrics["assumed_busy_fraction"]]]
    assert len(tried) == count
    assert (kept == tried.simulated_coverage.max()).all()


def test_a_model_without_busy_time_points_to_mexclp_with_the_same_fleet():
    outcome = covered(city_with(), model="lscp", minutes=30)
    assert outcome.notes[0].endswith(
        "INSTANCE --ambulances 1 --minutes 30 --busy-fraction simulated"
    )


def test_a_promise_that_is_kept_gets_no_advice():
    outcome = covered(random_city(sites=1, calls_per_hour=0.01), ambulances=4, minutes=30)
    assert not any("--busy-fraction" in note for note in outcome.notes)


def test_a_model_too_large_for_highs_keeps_the_plan_of_the_swaps_and_a_valid_bound(monkeypatch):
    optimum = covered(city_with()).objective
    monkeypatch.setattr(models, "MOST_VARIABLES", 1)
    outcome = covered(city_with())
    assert outcome.status == "feasible"
    assert outcome.objective <= optimum < outcome.bound
