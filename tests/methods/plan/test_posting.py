"""The search for a posting list, on towns small enough to simulate every list."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import ambray
from ambray.errors import InputError
from ambray.io.packing import pack, unpack
from ambray.methods.comparison import sample_of, score_plans
from ambray.methods.plan.posting.coverage import Coverage
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.plan.state import PlanState
from ambray.methods.problem import Problem, conclude
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline
from ambray.travel.geometry import Points
from tests.cities import random_city
from tests.methods.plan.test_method import ForgetfulWorkers, with_sites
from tests.methods.plan.test_roster_today import roster_of
from tests.report.runs import Page, placed
from tests.running import outcome_of

SHARE = 0.936


def town(share=0.6, **options):
    """Three places in a row. Each has a site, which alone reaches it in time."""
    defaults = {
        "zones": 3,
        "sites": 3,
        "hospitals": 1,
        "service": {"scene_minutes": 25},
        "mission": {"transport_share": 0.6, "handover_minutes": 25},
        "dispatch": {"overflow": "queue"},
        "standard": [{"minutes": 1, "share": share}],
    }
    city = random_city(**defaults | options)
    city = placed(city, lambda at: Points(2000.0 * np.arange(len(at.x)), 0 * at.y, False))
    zones = replace(city.zones, calls_per_hour=np.array([0.3, 0.8, 0.15]))
    return replace(city, zones=zones, given_travel_s=None)


def planned(city, **options):
    return outcome_of(city, PlanSpec(**{"effort": 0.02, "posting": True, "width": 1} | options))


def late_shares(city, plans, calls=15_000):
    sample = sample_of(city, 0, "test", calls)
    return np.array([s.late_share for s in score_plans(city, plans, sample, SerialWorkers(city))])


def every_list(size, sites=3):
    return [Plan.of_posting(each, sites) for each in product(range(sites), repeat=size)]


def test_the_list_for_a_fleet_is_as_good_as_the_best_of_all_and_is_set_against_the_best_homes():
    city, plans = town(), every_list(4)
    outcome, late = planned(city, ambulances=4), late_shares(city, plans)
    at_home = late_shares(city, list({Plan(each.ambulances) for each in plans})).min()
    assert late[plans.index(outcome.plan)] <= late.min() + 0.004 < at_home - 0.008
    assert outcome.metrics["home_bases"]["late_share"] == pytest.approx(at_home, abs=0.01)
    assert "from home bases" in outcome.headline


def test_the_cheapest_list_saves_an_ambulance_and_its_certificate_holds():
    city = with_sites(town(share=SHARE), cost=np.zeros(3))
    outcome = planned(city)
    fleet, (entry,) = outcome.plan.fleet, outcome.metrics["standards"]
    assert (outcome.status, outcome.metrics["home_bases"]["ambulances"]) == ("certified", fleet + 1)
    assert SHARE <= entry["low"] <= 1 - late_shares(city, [outcome.plan], 400_000)[0]
    assert 1 - late_shares(city, every_list(fleet - 1), 4000).min() < SHARE


def test_a_list_that_home_bases_match_is_not_recommended():
    outcome = planned(with_sites(town(), capacity=[0, 9, 0]), ambulances=3)
    assert outcome.metrics["extra_driving_minutes"] == pytest.approx(0, abs=1e-6)
    assert any("Home bases do at least as well" in note for note in outcome.notes)


def test_each_tier_gets_a_list_of_its_own_within_the_capacities():
    priorities = [{"name": name, "share": 0.5, "tiers": [name]} for name in ("ALS", "BLS")]
    city = with_sites(town(priority=priorities), capacity=[3, 0, 2])
    plan = planned(city, fleet="ALS=2,BLS=3").plan
    assert (plan.posting >= 0).sum(axis=1).tolist() == [2, 3]
    assert plan.by_site.tolist() == [3, 0, 2]


def test_moves_from_todays_list_keep_to_the_limit_and_a_curve_has_a_list_for_each_size():
    city = replace(town(), posting=np.array([[0, 0, 0]]))
    outcome = planned(city, max_moves=1, curve=(2, 5))
    (move,) = outcome.tables["moves"].to_pylist()
    assert (outcome.plan.by_site[0], move["from_site"]) == (2, "S0")
    assert move["late_share"] == pytest.approx(late_shares(city, [outcome.plan])[0], abs=0.015)
    curve = outcome.tables["curve"].to_pydict()
    assert curve["ambulances"] == [2, 3, 5]
    assert curve["late_share"] == sorted(curve["late_share"], reverse=True)
    with pytest.raises(InputError, match="Pass --posting"):
        planned(city, max_moves=1, posting=False)


@pytest.mark.parametrize(
    ("today", "cure"),
    [
        ({"posting": np.array([[0], [1]])}, "--posting with --fleet"),
        ({"roster": roster_of([(0, 0, 168)])}, "--posting without --max-moves"),
    ],
)
def test_moves_are_refused_from_lists_by_tier_and_from_a_roster(today, cure):
    priorities = [{"name": name, "share": 0.5, "tiers": [name]} for name in ("ALS", "BLS")]
    with pytest.raises(InputError, match=cure):
        planned(replace(town(priority=priorities), **today), max_moves=1)


def test_a_job_whose_time_runs_out_at_once_still_gives_a_list():
    outcome = planned(town(), time_limit=1e-6)
    assert (outcome.status, outcome.plan.posting.size) == ("not certified", outcome.plan.fleet)


def test_ambulances_that_never_drive_back_need_a_mission():
    with pytest.raises(InputError, match=r"never drive back\. Add a \[mission\]"):
        planned(random_city(standard=[{"minutes": 8, "share": 0.8}]), ambulances=4)


def test_the_list_is_the_same_on_other_workers_with_a_resume_at_every_step():
    city, spec = town(share=0.7), PlanSpec(effort=0.01, posting=True, width=1)
    problem, workers = Problem.checked(city, spec), ForgetfulWorkers(city)
    state = problem.method(Deadline()).start(workers)
    while not (method := problem.method(Deadline())).done(state):
        state = method.step(unpack(pack(state), PlanState), workers)
    resumed, undisturbed = conclude(method, state, workers), outcome_of(city, spec)
    assert (resumed.plan, resumed.metrics) == (undisturbed.plan, undisturbed.metrics)


def test_the_gain_of_a_post_is_the_mean_over_every_pattern_of_held_posts():
    city = random_city(sites=3, standard=[{"minutes": 8, "share": 0.5}])
    posted, held = np.array([0, 2, 2]), np.array([0.9, 0.5, 0.2])
    reach, weight = (
        city.reach(city.settings.standards[0]),
        city.calls_per_s / city.calls_per_s.sum(),
    )
    expected = np.zeros(3)
    for pattern in map(np.array, product([False, True], repeat=3)):
        uncovered = ~reach[posted[pattern]].any(axis=0)
        expected += np.where(pattern, held, 1 - held).prod() * (reach & uncovered) @ weight
    coverage = Coverage.of(Goal("late").model(city), 0, np.ones(1), 1.0)
    assert coverage.gains(posted, held) == pytest.approx(expected)


def test_the_run_folder_holds_the_list_and_the_report_draws_it(tmp_path):
    spec = PlanSpec(effort=0.01, posting=True, ambulances=3, width=1)
    result = ambray.solve(town(), spec, serial=True, out=tmp_path / "run")
    assert result.posting["rank"].tolist() == [1, 2, 3]
    counted = result.posting["site"].value_counts().to_dict()
    assert counted == dict(zip(result.plan["site"], result.plan["ambulances"], strict=True))

    page = Page((tmp_path / "run" / "report.html").read_text())
    (posts,) = (trace for trace in page.figures[0]["fleet"][0][0] if "ranks" in trace["name"])
    assert sorted(", ".join(posts["text"]).split(", ")) == ["1", "2", "3"]
    assert "Driving between calls" in page.text
    assert "from home bases" in page.text
