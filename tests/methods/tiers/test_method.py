import csv
import shutil
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest

from ambray import resume, solve
from ambray.errors import InfeasibleError, InputError
from ambray.io.packing import pack, unpack
from ambray.methods.problem import Problem
from ambray.methods.tiers import parts
from ambray.methods.tiers.method import TiersState
from ambray.methods.tiers.recheck import faults
from ambray.methods.tiers.relocations import relocation_table
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import NO_SITE, Plan
from ambray.solvers.deadline import Deadline
from tests.cities import random_city
from tests.running import outcome_of
from tests.tiered import (
    MUTUAL,
    PAPER,
    SHIFTS,
    best_of_each_allocation,
    day_of,
    plain_survivors,
    tiered_city,
)

FLEET = "ALS=3,BLS=4,FRV=1"


def searched(city, **options):
    """The method and its last state, without the simulation that ends a job."""
    method = Problem.checked(city, TiersSpec(**options)).method(Deadline())
    workers = SerialWorkers(city)
    state = method.start(workers)
    while not method.done(state):
        state = method.step(state, workers)
    return method, state


def survivors_found(city, **options):
    method, state = searched(city, **options, as_published=True)
    return method.progress(state)["objective"]


@pytest.fixture(scope="module")
def city():
    return tiered_city(4, zones=10, sites=8, calls_per_hour=5)


@pytest.fixture(scope="module")
def limited(city):
    options = {"max_relocations": 2, "same_bases": True, "rounds": 1, "chains": 1}
    spec = TiersSpec(fleet="ALS=3/3/2,BLS=5/4/2,FRV=1", bases="5/5/3", **options)
    return spec, outcome_of(city, spec)


@pytest.mark.parametrize(
    ("seed", "priority", "zones", "options"),
    [
        (0, PAPER, 2, {"fleet": "ALS=1,BLS=1,FRV=1", "bases": 3, "ranks": 2}),
        (2, MUTUAL, 4, {"fleet": "car=2,van=2", "bases": 2, "ranks": 1}),
        (3, MUTUAL, 3, {"fleet": "car=1,van=2", "bases": 2, "ranks": 2, "erlang_load": "carried"}),
        (4, PAPER, 3, {"fleet": "ALS=1,BLS=3", "bases": 2, "ranks": 2, "max_workload": 0.42}),
    ],
)
def test_the_default_search_equals_exhaustive_search(seed, priority, zones, options):
    city = tiered_city(seed, priority=priority, period=[], zones=zones, sites=4, calls_per_hour=2)
    best = max(value for _, value in best_of_each_allocation(day_of(city, **options)))
    assert survivors_found(city, **options) == pytest.approx(best, rel=1e-9)


def test_the_cost_of_each_limit_is_that_of_exhaustive_search():
    shifts = [{"start": "06:00", "demand": 6, "travel": 2}, {"start": "18:00", "travel": 0.5}]
    city = tiered_city(7, period=shifts, zones=3, sites=4, calls_per_hour=0.6)
    options = {"fleet": "ALS=1,BLS=2", "bases": 2, "ranks": 1}
    day = day_of(city, **options)
    days = list(product(*(best_of_each_allocation(day.period(at)) for at in range(2))))

    def best(allowed):
        return max(one + other for (a, one), (b, other) in days if allowed(a, b))

    free, still = best(lambda a, b: True), best(np.array_equal)
    same = best(lambda a, b: np.array_equal(a.any(axis=0), b.any(axis=0)))
    assert free > same > still
    spec = TiersSpec(
        **options, max_relocations=0, same_bases=True, rounds=1, chains=1, as_published=True
    )
    metrics = outcome_of(city, spec).metrics
    assert metrics["survivors_per_day"] == pytest.approx(still)
    assert metrics["relocation_limit_cost_per_day"] == pytest.approx(free - still)
    assert metrics["same_bases_cost_per_day"] == pytest.approx(free - same)


def test_survivors_can_be_recomputed_from_the_two_csv_files(city, tmp_path):
    curve = {"survival_intercept": 0.679, "survival_slope_per_minute": 0.2, "fallback_weight": 0.7}
    spec = TiersSpec(fleet=FLEET, bases=5, rounds=1, chains=1, as_published=True, **curve)
    result = solve(city, spec, serial=True, out=tmp_path / "run")
    plan, dispatch = (
        list(csv.DictReader((tmp_path / "run" / name).read_text("utf-8-sig").splitlines()))
        for name in ("plan.csv", "dispatch.csv")
    )
    assert list(dispatch[0]) == ["zone", "rank", "site", "period"]
    vehicles, lists = defaultdict(dict), defaultdict(lambda: defaultdict(list))
    for row in plan:
        vehicles[row["period"]][row["site"], row["tier"]] = int(row["ambulances"])
    for row in sorted(dispatch, key=lambda row: row["rank"]):
        lists[row["period"]][row["zone"]].append(row["site"])
    plain = plain_survivors(city, vehicles, lists, curve=(0.679, 0.2), fallback=0.7)
    assert result.metrics["survivors_per_day"] == pytest.approx(plain, rel=1e-9)


def test_model_and_simulation_agree_where_the_model_is_exact():
    # With lists of one and no fallback, each base is a loss system of its own.
    outcome = outcome_of(random_city(), TiersSpec(fleet=4, ranks=1, rounds=0, as_published=True))
    simulated = outcome.metrics["lists_only_survivors_per_day"]
    assert simulated == pytest.approx(outcome.objective, rel=0.005)
    assert simulated != pytest.approx(outcome.metrics["simulated_survivors_per_day"], rel=0.01)


def test_the_default_keeps_its_promise_and_delivers_more_than_the_papers_model():
    busy = tiered_city(4, zones=10, sites=8, calls_per_hour=6, side_m=20_000)
    options = {"fleet": FLEET, "bases": 5, "ranks": 2, "rounds": 2, "chains": 1}
    default, published = (
        outcome_of(busy, TiersSpec(**options, as_published=flag)).metrics for flag in (False, True)
    )
    delivered = default["simulated_survivors_per_day"]
    assert default["survivors_per_day"] == pytest.approx(delivered, rel=0.015)
    assert published["survivors_per_day"] > 1.05 * published["simulated_survivors_per_day"]
    assert delivered > published["simulated_survivors_per_day_interval"][1]


def test_a_run_of_the_first_release_resumes_with_the_papers_model(tmp_path):
    stored = Path(__file__).parents[2] / "stored/format-1/stopped/tiers"
    result = resume(shutil.copytree(stored, tmp_path / "run"), serial=True)
    assert result.metrics["expected_past_list_share"] == 0
    assert any("begun with the paper's model" in note for note in result.notes)


@pytest.mark.parametrize(("width", "tasks"), [(1, 6), (10, 12), (1000, 24)])
def test_a_larger_width_cuts_the_same_work_into_more_searches(city, width, tasks):
    class Recorder(SerialWorkers):
        def map(self, task, shared, items):
            if task is parts.search:
                self.lengths = [item.length for item in items]
            return super().map(task, shared, items)

    spec = TiersSpec(fleet=FLEET, width=width, as_published=True)
    method, workers = Problem.checked(city, spec).method(Deadline()), Recorder(city)
    method.step(method.start(workers), workers)
    assert len(workers.lengths) == method.width == tasks
    assert sum(workers.lengths) == 6


def test_too_many_vehicles_on_duty_are_refused_but_not_a_large_reserve(city):
    fleet = "ALS=100000,BLS=100000"
    with pytest.raises(InputError, match=r"200,000 vehicles on duty.*Lower --fleet"):
        Problem.checked(city, TiersSpec(fleet=fleet, max_per_site=100_000))
    assert outcome_of(city, TiersSpec(fleet=fleet, rounds=0)).plan.fleet == 8 * 2 * 4


@pytest.mark.parametrize(
    ("start", "search"), [("milp", "bvns"), ("genetic", "avns-1"), ("greedy", "avns-2")]
)
def test_each_of_the_papers_searches_improves_on_its_start(start, search):
    city = tiered_city(4, zones=10, sites=8, calls_per_hour=5, period=[])
    options = {"fleet": FLEET, "bases": 5, "chains": 1}
    first, last = (
        survivors_found(city, **options, start=start, search=search, rounds=rounds)
        for rounds in (0, 2)
    )
    assert first < last
    assert last > 0.98 * survivors_found(city, **options, rounds=2)


def test_the_result_is_the_same_on_more_workers_and_after_a_resume(city):
    options = {"fleet": FLEET, "bases": 5, "rounds": 2, "chains": 1, "width": 6}
    method, whole = searched(city, **options)
    state = None
    for _ in range(3):
        anew = Problem.checked(city, TiersSpec(**options, time_limit=1e4)).method(Deadline(1e4))
        workers = SerialWorkers(city)
        workers.count = 3
        state = anew.step(state, workers) if state else anew.start(workers)
        state = unpack(pack(state), TiersState)
    assert method.best_plan(state) == method.best_plan(whole)


def test_following_the_relocations_leads_from_each_period_to_the_next(city, limited):
    _, outcome = limited
    plan, rows = outcome.plan, outcome.tables["relocations"].to_pylist()
    vehicles = plan.ambulances[-1].copy()
    for period, start in enumerate(plan.periods):
        for row in (row for row in rows if row["period"] == start):
            for site, sign in (row["from_site"], -1), (row["to_site"], 1):
                if site is not None:
                    at = plan.tiers.index(row["tier"]), city.sites.ids.index(site)
                    vehicles[at] += sign * row["vehicles"]
        assert (vehicles == plan.ambulances[period]).all()
    done = Counter(row["action"] for row in rows for _ in range(row["vehicles"]))
    assert done["relocate"] == outcome.metrics["relocations"] <= 2
    assert done["start duty"] == done["end duty"] == 4


def test_relocations_are_paired_for_the_least_driving(city):
    ambulances = np.zeros((3, 1, 8), np.int64)
    ambulances[0, 0, :4] = ambulances[1:, 0, 4:] = 1
    plan = Plan(ambulances, periods=tuple(shift["start"] for shift in SHIFTS))
    rows = [row for row in relocation_table(city, plan).to_pylist() if row["period"] == "06:00"]
    drive_s = 1.3 * city.travel.seconds("site", "site", np.arange(8), np.arange(8))
    least = min(drive_s[[4, 5, 6, 7], list(order)].sum() for order in permutations(range(4)))
    assert sum(row["drive_minutes"] for row in rows) == pytest.approx(least / 60, abs=0.2)


def test_a_period_with_fewer_bases_keeps_some_of_the_days(limited):
    day, evening, night = (set(each.nonzero()[1]) for each in limited[1].plan.ambulances)
    assert night < day == evening


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"bases": 3}, "(2)"),
        ({"fleet": "ALS=3,BLS=4,FRV=1"}, "(3)"),
        ({"ranks": 2}, "(5)"),
        ({"max_workload": 0.4}, "(11)"),
        ({"bases": "5/5/4"}, "same bases"),
    ],
)
def test_the_recheck_names_the_rule_that_a_plan_breaks(city, limited, options, rule):
    spec, outcome = limited
    stricter = TiersSpec(**spec.model_dump() | options)
    assert not faults(city, spec, outcome.plan, np.array([0.5]))
    assert any(rule in fault for fault in faults(city, stricter, outcome.plan, np.array([0.5])))


def test_no_relocations_are_needed_though_the_bases_allowed_differ(city):
    options = {"fleet": FLEET, "bases": "6/3/5", "max_relocations": 0, "rounds": 1, "chains": 1}
    method, state = searched(city, **options)
    ambulances = method.best_plan(state).ambulances
    assert (ambulances == ambulances[0]).all()


def test_a_fleet_too_large_for_its_bases_stays_in_reserve():
    city = tiered_city(period=[], calls_per_hour=12)
    outcome = outcome_of(city, TiersSpec(fleet="ALS=20,BLS=5", bases=3, rounds=1))
    assert outcome.plan.ambulances.sum(axis=2).tolist() == [[12, 5, 0]]
    assert "leaves 8 ALS in reserve. The bases have no room" in outcome.notes[0]


def test_a_workload_that_no_plan_keeps_is_infeasible(city):
    with pytest.raises(InfeasibleError, match="Raise --max-workload"):
        outcome_of(city, TiersSpec(fleet=FLEET, max_workload=0.05, rounds=1, chains=1))


def test_closed_sites_missing_roads_and_empty_hours_are_planned_around():
    city = tiered_city(period=[{"start": "00:00", "demand": 0}, {"start": "05:00"}])
    travel_s = city.travel_s.copy()
    travel_s[:, 0] = travel_s[1:, 1] = np.inf
    sites = replace(city.sites, capacity=np.array([1, 0, 2, 2, 2]))
    city = replace(city, sites=sites, given_travel_s=travel_s)
    outcome = outcome_of(city, TiersSpec(fleet=FLEET, rounds=1, chains=1))
    assert outcome.plan.ambulances[1].sum(axis=0).tolist() == [1, 0, 2, 2, 2]
    assert outcome.plan.lists[1, 0, :2].tolist() == [[NO_SITE] * 3, [0, NO_SITE, NO_SITE]]
    assert outcome.metrics["survivors_by_period"][0] == 0 < outcome.objective


def test_a_job_with_no_time_left_returns_its_first_plan(city):
    spec = TiersSpec(fleet=FLEET, start="genetic", search="bvns", time_limit=1e-3)
    outcome = outcome_of(city, spec)
    assert (outcome.status, outcome.plan.fleet) == ("time limit", 8)
