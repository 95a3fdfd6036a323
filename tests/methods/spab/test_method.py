from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.io.packing import pack, unpack
from ambray.methods.problem import Problem
from ambray.methods.spab import bounding, method, schedule
from ambray.methods.spab.proof import check_proof
from ambray.methods.spab.solver import branching
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spab.state import SpabState
from ambray.methods.workers import SerialWorkers
from ambray.solvers.deadline import Deadline
from tests.running import SeparateWorkers, outcome_of
from tests.samples import city

TIGHT = [{"minutes": 4, "share": 0.95, "per": "region"}]


@pytest.fixture(autouse=True)
def short_climb(monkeypatch):
    monkeypatch.setattr(bounding, "ITERATIONS", 300)
    monkeypatch.setattr(branching, "NODE_ITERATIONS", 60)


@pytest.mark.parametrize(
    ("standards", "cost"), [("one", 1), ("nested", 0.4), ("hospital", 1000), ("priority", 2)]
)
def test_the_default_method_proves_the_optimum_of_the_printed_model(standards, cost):
    instance = city(4, standards, sites=6, capacity=[9, 2, 9, 0], cost=[1, 0, 2])
    options = {"hours": 12, "ambulance_cost": cost, "relax": True}
    printed = outcome_of(instance, SpabSpec(**options, as_published=True))
    default = outcome_of(instance, SpabSpec(**options))
    assert default.status == printed.status == "optimal"
    assert default.bound == default.objective == pytest.approx(printed.objective)


def test_one_site_needs_as_many_ambulances_as_the_busiest_hour_has_calls():
    outcome = outcome_of(city(0, [{"minutes": 60, "share": 1}], sites=1), SpabSpec(hours=30))
    calls = outcome.tables["scenarios"].to_pandas().groupby("scenario")["calls"].sum()
    assert outcome.plan.fleet == calls.max()
    assert outcome.bound == outcome.objective == calls.max() + 1


def test_the_tables_prove_the_promise_and_the_simulation_falls_short_of_it():
    instance = city(1, sites=8, calls_per_hour=5)
    outcome = outcome_of(instance, SpabSpec(hours=40))
    calls, sent = (outcome.tables[name].to_pandas() for name in ("scenarios", "assignment"))
    assert list(sent.columns) == ["scenario", "zone", "site", "calls"]
    region = dict(zip(instance.zones.ids, instance.zones.region, strict=True))
    for rows in (calls, sent):
        rows["region"] = rows["zone"].map(region)
    shares = sent.groupby("region")["calls"].sum() / calls.groupby("region")["calls"].sum()

    standards = outcome.metrics["standards"]
    assert [entry["promised"] for entry in standards] == pytest.approx(shares.tolist())
    assert shares.min() >= 0.8 > min(entry["share"] for entry in standards)
    assert "falls short" in outcome.headline


@pytest.mark.parametrize(
    ("ambulances", "zone", "fault"), [(1, "Z0", "than it has ambulances"), (2, "Z1", "do not hold")]
)
def test_a_false_proof_is_refused(ambulances, zone, fault):
    calls = {"scenario": [0], "zone": ["Z0"], "calls": [2]}
    tables = {"scenarios": calls, "assignment": calls | {"zone": [zone], "site": ["S0"]}}
    with pytest.raises(AssertionError, match=fault):
        check_proof(city(), np.full(5, ambulances), {k: pa.table(v) for k, v in tables.items()})


def test_shards_and_resuming_on_fresh_workers_change_nothing(monkeypatch):
    for name, value in {"ITERATIONS": 200, "SHARD_CALLS": 40, "DISTRICT_SITES": 5}.items():
        monkeypatch.setattr(bounding, name, value)
    monkeypatch.setattr(method, "PROOF_ARCS", 0)
    problem = Problem.checked(city(5, "hospital", sites=9), SpabSpec(hours=60, relax=True))

    def states(resume):
        job, workers = problem.method(Deadline()), SerialWorkers(problem.instance)
        state = job.start(workers)
        for _ in range(7):
            if resume:
                job, workers = problem.method(Deadline()), SerialWorkers(problem.instance)
                state = unpack(pack(state), SpabState)
            state = job.step(state, workers)
            yield job.progress(state), state.best.site.tolist()

    steps = list(states(resume=False))
    assert steps == list(states(resume=True))
    assert 0.7 * steps[-1][0]["objective"] < steps[-1][0]["bound"] <= steps[-1][0]["objective"]


@pytest.fixture
def by_areas(monkeypatch):
    """Maps of over eight sites count as large, and only the slow cooling searches."""
    monkeypatch.setattr(method, "PROOF_ARCS", 0)
    sizes = {"LARGE_MAP_SITES": 8, "AREA_SITES": 4, "WIDE": 7, "SLOW_MOVES": 1500}
    for name, value in (sizes | {"QUICK_MOVES": 0, "WINDOW_MOVES": 0}).items():
        monkeypatch.setattr(schedule, name, value)


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_a_wide_cooling_by_areas_finds_the_optimum_of_the_printed_model(by_areas, seed):
    instance, options = city(seed, sites=12, calls_per_hour=8), {"hours": 12, "relax": True}
    printed, rows = outcome_of(instance, SpabSpec(**options, as_published=True)), []
    job = Problem.checked(instance, SpabSpec(**options, width=7)).method(Deadline())
    state = job.start(workers := SerialWorkers(instance))
    while state.rounds <= schedule.SLOW_ROUNDS and not job.done(state):
        state = job.step(unpack(pack(state), SpabState), workers)
        rows += [state.cost] * (state.rounds == 1)
    assert printed.status == "optimal" and rows[0] > state.cost == printed.objective


@pytest.mark.parametrize(("width", "sites"), [(1, 9), (6, 8), (12, 8), (12, 9)])
def test_for_a_given_width_the_workers_change_nothing(by_areas, monkeypatch, width, sites):
    monkeypatch.setattr(schedule, "WINDOW_MOVES", 200)
    instance = city(5, sites=sites, calls_per_hour=8)
    spec = SpabSpec(hours=30, width=width, relax=True)
    serial, spread = outcome_of(instance, spec), outcome_of(instance, spec, SeparateWorkers)
    assert (serial.plan, serial.bound) == (spread.plan, spread.bound)
    assert serial.tables["assignment"] == spread.tables["assignment"]


def test_a_width_beyond_what_the_sites_can_use_is_cut_with_a_note():
    outcome = outcome_of(city(sites=3), SpabSpec(hours=5, width=500, relax=True))
    assert any("--width 500 was cut to 6" in note for note in outcome.notes)


def test_a_limit_that_leaves_no_time_still_gives_a_plan_and_a_bound():
    outcome = outcome_of(city(1, sites=8), SpabSpec(time_limit=1e-6))
    assert outcome.status == "time limit"
    assert 0 <= outcome.bound < outcome.objective
    assert all(entry["promised"] >= 0.8 for entry in outcome.metrics["standards"])


@pytest.mark.parametrize("width", [4, 12], ids=["chains", "one shared chain"])
def test_a_slow_cooling_whose_share_of_the_time_has_passed_takes_one_step(by_areas, width):
    problem = Problem.checked(city(5, sites=9, calls_per_hour=8), SpabSpec(width=width, relax=True))
    job, workers = problem.method(Deadline()), SerialWorkers(problem.instance)
    state = job.start(workers)
    while not (state.tree and state.tree.ended):
        state = job.step(state, workers)
    late = problem.method(Deadline(1000, spent_s=900)).step(state, workers)
    assert (state.rounds, state.hurried) == (1, False)
    assert (late.rounds, late.hurried) == (1 + schedule.SLOW_ROUNDS, True)


def test_a_standard_out_of_reach_names_the_region_the_share_and_the_zones():
    with pytest.raises(InfeasibleError, match=r"region R\d: at most [\d.]+%.* zones? Z\d.*--relax"):
        Problem.checked(city(0, TIGHT), SpabSpec())


def test_relax_plans_for_every_call_in_reach_and_says_so():
    instance = city(0, TIGHT)
    outcome = outcome_of(instance, SpabSpec(hours=10, relax=True))
    reached = np.array(instance.zones.ids)[instance.reach(instance.settings.standards[0]).any(0)]
    calls = outcome.tables["scenarios"].to_pandas()
    in_reach = calls["calls"][calls["zone"].isin(reached)].sum()
    assert outcome.tables["assignment"]["calls"].to_numpy().sum() == in_reach
    assert outcome.metrics["relaxed"]
    assert "relaxed standards" in outcome.headline
    assert any("attainable share" in note for note in outcome.notes)


def test_a_sample_can_be_out_of_reach_although_the_rates_are_not():
    instance = city(0, [{"minutes": 1, "share": 0.5}], zones=2, sites=1, regions=1)
    zones = replace(instance.zones, calls_per_hour=np.array([1.01, 1.0]))
    instance = replace(instance, zones=zones, given_travel_s=np.array([[30, np.inf]]))
    with pytest.raises(InfeasibleError, match=r"(?s)sample of 5 hours.*zone Z1.*more --hours"):
        for seed in range(20):
            Problem.checked(instance, SpabSpec(hours=5, seed=seed))


def test_sites_that_are_too_small_are_refused_or_with_relax_filled():
    instance = city(0, [{"minutes": 60, "share": 0.99}], sites=2, capacity=1, calls_per_hour=5)
    with pytest.raises(InfeasibleError, match=r"too small.*Raise the capacities"):
        outcome_of(instance, SpabSpec(hours=10))
    outcome = outcome_of(instance, SpabSpec(hours=10, relax=True))
    calls = outcome.tables["scenarios"].to_pandas().groupby("scenario")["calls"].sum()
    assert outcome.metrics["relaxed"][0]["share"] == calls.clip(upper=2).sum() / calls.sum()


def test_a_region_with_no_call_in_the_sample_is_no_error():
    instance = city(0, [{"minutes": 60, "share": 0.9, "per": "region"}])
    rates = np.where(instance.zones.region == 1, 1e-9, instance.zones.calls_per_hour)
    instance = replace(instance, zones=replace(instance.zones, calls_per_hour=rates))
    outcome = outcome_of(instance, SpabSpec(hours=5))
    assert ["promised" in entry for entry in outcome.metrics["standards"]] == [True, False]
    assert any("no calls for R1" in note for note in outcome.notes)


@pytest.mark.parametrize(
    ("instance", "options", "cure"),
    [
        (city(0, []), {}, r"Add a \[\[standard\]\]"),
        (city(0, "hospital", hospitals=0), {}, r"Add hospitals\.csv"),
        (city(calls_per_hour=1e-9), {"relax": True}, "Raise --hours"),
        (city(calls_per_hour=500), {"hours": 50_000}, "Ask for fewer"),
    ],
)
def test_bad_input_tells_the_cure(instance, options, cure):
    with pytest.raises(InputError, match=cure):
        Problem.checked(instance, SpabSpec(**options))
