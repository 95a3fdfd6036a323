from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.io.instance_folder import load
from ambray.io.packing import pack, unpack
from ambray.methods.problem import Problem
from ambray.methods.stap.missions import check_missions
from ambray.methods.stap.spec import StapSpec
from ambray.methods.stap.state import StapState
from ambray.methods.workers import SerialWorkers
from ambray.model.settings import Standard
from ambray.solvers.deadline import Deadline
from tests.running import outcome_of
from tests.samples import STANDARDS, city


def test_one_base_gets_the_fewest_ambulances_with_which_its_queue_meets_the_standard():
    instance = city(0, [{"minutes": 20, "share": 0.9}], sites=1, calls_per_hour=6)
    outcome = outcome_of(instance, StapSpec(hours=50))
    missions = outcome.tables["missions"].to_pandas().sort_values("arrival_s")
    response_s = dict(zip(instance.zones.ids, instance.response_s[0], strict=True))

    def share_on_time(ambulances):
        on_time = []
        for _, calls in missions.groupby("scenario"):
            free_s = [0.0] * ambulances
            for call in calls.itertuples():
                start_s = max(call.arrival_s, free_s.pop(np.argmin(free_s)))
                free_s.append(start_s + call.busy_s)
                on_time.append(start_s - call.arrival_s + response_s[call.zone] <= 1200)
        return np.mean(on_time)

    fleet = outcome.plan.fleet
    assert share_on_time(fleet - 1) < 0.9 <= share_on_time(fleet)
    assert outcome.metrics["standards"][0]["promised"] == pytest.approx(share_on_time(fleet))
    assert missions["wait_s"].max() > 0


@pytest.mark.parametrize("standards", STANDARDS)
def test_each_round_takes_one_ambulance_and_survives_a_resume(standards):
    instance = city(1, standards, sites=8, calls_per_hour=6)
    problem = Problem.checked(instance, StapSpec(hours=30, relax=True))
    job, workers = problem.method(Deadline()), SerialWorkers(instance)
    state = job.start(workers)
    fleets = [job.best_plan(state).fleet]
    while not job.done(state):
        job = problem.method(Deadline())
        state = job.step(unpack(pack(state), StapState), workers)
        fleets.append(job.best_plan(state).fleet)
    assert len(fleets) > 2
    assert set(np.diff(fleets[:-1])) == {-1}
    assert job.finish(state, workers).plan == outcome_of(instance, problem.spec).plan


def test_a_round_without_time_keeps_the_plan_and_does_not_pass_for_the_end():
    instance = city(1, [{"minutes": 20, "share": 0.9}], sites=8, calls_per_hour=6)
    problem = Problem.checked(instance, StapSpec(hours=30, relax=True))
    workers = SerialWorkers(instance)
    first = problem.method(Deadline()).start(workers)
    job = problem.method(Deadline(1, spent_s=1))
    state = job.step(first, workers)
    assert job.best_plan(state) == job.best_plan(first)
    assert job.finish(state, workers).status == "time limit"


def test_sap_weighs_zones_by_their_calls_or_all_alike():
    instance = city(0, [{"minutes": 1, "share": 0.6}], zones=3, sites=2, regions=1)
    instance = replace(
        instance,
        zones=replace(instance.zones, calls_per_hour=np.array([8.0, 1, 1])),
        given_travel_s=np.array([[0.0, 99, 99], [99, 0, 0]]),
    )
    average = outcome_of(instance, StapSpec(bases_only=True))
    equal = outcome_of(instance, StapSpec(bases_only=True, demand="equal"))
    assert (average.plan.bases.tolist(), equal.plan.bases.tolist()) == ([0], [1])
    assert (average.status, average.objective, average.bound) == ("optimal", 1, 1)
    assert equal.metrics["standards"][0]["promised"] == pytest.approx(0.2)


def test_sap_for_all_calls_gives_the_known_set_cover_of_san_francisco(shared_data):
    instance = load(shared_data / "instances" / "sf-tracts")
    instance = instance.with_settings(standards=(Standard(minutes=10, share=1),))
    assert outcome_of(instance, StapSpec(bases_only=True)).objective == 8


def test_tap_from_saps_bases_is_stap_and_from_too_few_adds_more():
    instance = city(1, sites=8)
    sap = outcome_of(instance, StapSpec(bases_only=True))
    whole = outcome_of(instance, StapSpec(hours=20))
    assert outcome_of(instance, StapSpec(hours=20, bases=sap.plan)).plan == whole.plan

    corner = instance.sites.ids[instance.response_s.mean(axis=1).argmax()]
    given = pd.DataFrame({"site": [corner], "ambulances": [1]})
    added = outcome_of(instance, StapSpec(hours=20, bases=given))
    assert added.metrics["strategic_bases"] == 1 < added.metrics["bases"]


def test_small_sites_bring_more_bases_and_too_few_of_them_are_refused():
    standard = [{"minutes": 30, "share": 0.95}]
    outcome = outcome_of(city(0, standard, sites=12, capacity=1), StapSpec(hours=20))
    assert outcome.metrics["strategic_bases"] == 1 < outcome.metrics["bases"] == outcome.plan.fleet

    cramped = city(0, standard, sites=1, capacity=1, calls_per_hour=6)
    with pytest.raises(InfeasibleError, match="Raise the capacities"):
        outcome_of(cramped, StapSpec(hours=20))
    assert outcome_of(cramped, StapSpec(hours=20, relax=True)).metrics["relaxed"]


def test_overlapping_missions_of_one_ambulance_are_refused():
    same = {"scenario": 0, "zone": "Z0", "site": "S0", "wait_s": 0.0, "busy_s": 60.0}
    missions = pa.Table.from_pylist([same | {"arrival_s": at_s} for at_s in (0.0, 59.0)])
    with pytest.raises(AssertionError, match="more missions at once"):
        check_missions(city(), np.ones(5, int), missions)


def test_given_bases_leave_no_use_for_saps_options():
    with pytest.raises(InputError, match="--bases skips SAP"):
        StapSpec(bases="existing", bases_only=True)


def test_the_plan_is_the_same_at_every_width():
    instance = city(1, sites=8, calls_per_hour=8)
    plans = [outcome_of(instance, StapSpec(hours=20, width=width)).plan for width in (1, 2, 99)]
    assert len(plans[0].bases) > 1
    assert plans[0] == plans[1] == plans[2]


@pytest.mark.parametrize(
    ("calls_per_hour", "hours", "cure"), [(20_000, 1, "--demand-factor"), (100, 50_000, "fewer")]
)
def test_a_sample_too_large_for_memory_is_refused(calls_per_hour, hours, cure):
    with pytest.raises(InputError, match=cure):
        Problem.checked(city(calls_per_hour=calls_per_hour), StapSpec(hours=hours))
