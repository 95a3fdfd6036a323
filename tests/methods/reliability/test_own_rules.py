"""The proof under an instance's own rules, against Erlang's formulas and `ambray simulate`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import ambray
from ambray.errors import InfeasibleError
from ambray.methods.problem import Problem, conclude
from ambray.methods.reliability.checker import PlanReliability, ReliabilityChecker
from ambray.methods.reliability.history import PlanHistory
from ambray.methods.reliability.loop import KimLeeLoop
from ambray.methods.reliability.method import ReliabilityState
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b, erlang_c
from ambray.solvers.deadline import Deadline
from tests.running import outcome_of

STANDARD = [{"minutes": 8, "share": 0.9}]
ONE_HOUR = {"minutes": 60, "includes_travel": True}


def village(zones=None, **settings):
    return ambray.Instance.from_frames(
        zones=zones or {"id": ["A", "B"], "x": [0, 1000], "y": [0, 0], "calls_per_hour": [1, 1]},
        sites={"id": ["S"], "x": [500], "y": [0]},
        hospitals={"id": ["H"], "x": [25_000], "y": [0]},
        settings={"travel": {"speed_kmh": 60}, "standard": STANDARD} | settings,
    )


FAR_HOSPITAL = village(mission={"transport_share": 1, "handover_minutes": 10})


def delivered(city, ambulances):
    """The least share of any zone's calls that `ambray simulate` reaches within 8 minutes."""
    spec = ambray.SimulateSpec(plan=Plan.of(ambulances), scenarios=10, hours=5000, records=True)
    calls = outcome_of(city, spec).tables["calls"].to_pandas()
    return (calls.response_s <= 480).groupby(calls.zone, observed=True).mean().min()


def proof_of(city, ambulances, alpha):
    checker = ReliabilityChecker(ServiceArea.of(city, 480, own_rules=True), alpha, seed=0)
    return checker.prove(np.array(ambulances), SerialWorkers(city), attempt=1)


def test_an_ambulance_that_is_freed_at_a_far_hospital_is_not_in_reach():
    outcome = outcome_of(FAR_HOSPITAL, ambray.ReliabilitySpec(alpha=0.9, extra_iterations=0))
    truth = delivered(FAR_HOSPITAL, outcome.plan.by_site)
    assert (outcome.status, outcome.metrics["rules"]) == ("feasible", "instance")
    assert outcome.metrics["min_reliability"] == pytest.approx(truth, abs=0.01)
    assert delivered(FAR_HOSPITAL, outcome.plan.by_site - 1) < 0.9 < truth


def test_as_published_the_promise_stands_beside_what_is_delivered():
    outcome = outcome_of(FAR_HOSPITAL, ambray.ReliabilitySpec(alpha=0.9, as_published=True))
    promised, found = (outcome.metrics[f"min_reliability{end}"] for end in ("_promised", ""))
    assert outcome.status == "not certified"
    assert found == pytest.approx(delivered(FAR_HOSPITAL, outcome.plan.by_site), abs=0.01)
    assert found < 0.9 < promised
    assert f"{promised:.2%}" in outcome.headline


def test_the_hypercube_is_not_called_exact_with_a_far_hospital_and_is_checked_by_simulation():
    metrics = outcome_of(FAR_HOSPITAL, ambray.HypercubeSpec(plan=Plan.of([4]), minutes=8)).metrics
    assert not metrics["exact"]
    assert metrics["simulated_min_reliability"] == pytest.approx(
        delivered(FAR_HOSPITAL, [4]), abs=0.01
    )


def test_with_a_queue_the_share_in_time_is_erlang_cs():
    found = proof_of(village(service=ONE_HOUR, dispatch={"overflow": "queue"}), [4], 0.5)
    truth = 1 - erlang_c(4, 2) * np.exp(-(4 - 2) * 450 / 3600)
    assert found.reliability == pytest.approx(truth, abs=0.02)
    assert (found.low < truth).all()


def test_busy_hours_count_by_their_calls_and_not_as_the_average_hour():
    # Calls of two minutes, so that each half of the day is close to its steady state.
    zones = {"id": ["A"], "x": [0], "y": [0], "calls_per_hour": [30]}
    periods = [{"start": "00:00", "demand": 0.2}, {"start": "12:00", "demand": 1.8}]
    city = village(zones, service=ONE_HOUR | {"minutes": 2}, period=periods)
    found = proof_of(city, [3], 0.9)
    assert found.weakest == pytest.approx(1 - 0.1 * erlang_b(3, 0.2) - 0.9 * erlang_b(3, 1.8), 0.02)
    assert not found.proves(0.9)
    assert 1 - erlang_b(3, 1) > 0.9


def test_a_zone_without_calls_is_proven_too():
    zones = {"id": ["A", "B"], "x": [0, 1000], "y": [0, 0], "calls_per_hour": [2, 0]}
    found = proof_of(village(zones, service=ONE_HOUR), [4], 0.8)
    assert found.proves(0.8)
    assert found.reliability == pytest.approx(1 - erlang_b(4, 2), abs=0.01)


def test_a_zone_that_slow_drives_keep_below_alpha_is_refused_with_its_share():
    zones = {"id": ["A", "B"], "x": [0, 7500], "y": [0, 0], "calls_per_hour": [1, 1]}
    city = village(zones, service={"minutes": 30}, travel={"speed_kmh": 60, "cv": 0.3})
    sigma = np.sqrt(np.log1p(0.3**2))
    assert int(100 * norm.cdf(np.log(8 / 7) / sigma + sigma / 2)) == 72
    with pytest.raises(InfeasibleError, match=r"90% in zone B.* 7[123](\.\d)?% of its calls"):
        outcome_of(city, ambray.ReliabilitySpec(alpha=0.9))


def test_a_plan_without_tiers_is_not_certified_for_a_service_that_has_them():
    city = village(service=ONE_HOUR, priority=[{"name": "all", "share": 1, "tiers": ["ALS"]}])
    outcome = outcome_of(city, ambray.ReliabilitySpec(alpha=0.7, model="ball-lin"))
    assert outcome.metrics["min_reliability_low"] > 0.7
    assert (outcome.status, outcome.metrics["feasible"]) == ("not certified", False)
    assert any("tiers" in note and "ambray plan" in note for note in outcome.notes)


def test_a_plain_service_is_told_what_sending_from_further_off_would_deliver():
    city = ambray.Instance.from_frames(
        zones={"id": ["A", "B"], "x": [0, 20_000], "y": [0, 0], "calls_per_hour": [1, 1]},
        settings={"travel": {"speed_kmh": 60}, "service": ONE_HOUR, "standard": STANDARD},
    )
    spec = ambray.ReliabilitySpec(alpha=0.79, model="q-plscp")
    lost = outcome_of(city, spec)
    sent = outcome_of(city, spec.model_copy(update={"send_beyond_reach": True}))
    truth = delivered(city, [2, 2])
    assert lost.metrics["min_reliability"] == pytest.approx(1 - erlang_b(2, 1))
    assert lost.metrics["min_reliability_if_sent"] == pytest.approx(truth, abs=0.015)
    assert sent.metrics["min_reliability"] == pytest.approx(truth, abs=0.015)
    assert (lost.status, sent.status) == ("feasible", "not certified")


def test_a_stored_proof_under_the_papers_rules_is_not_trusted():
    method = Problem.checked(FAR_HOSPITAL, ambray.ReliabilitySpec(alpha=0.9)).method(Deadline())
    workers = SerialWorkers(method.instance)
    old = PlanReliability(np.array([4]), np.array([0.946]), np.array([0.9435]))
    state = ReliabilityState(PlanHistory(old, old, old, attempts=1), KimLeeLoop())
    assert conclude(method, state, workers).status == "not certified"
    assert method.step(state, workers).record.best is None


TWO_PRIORITIES = [{"name": "urgent", "share": 0.3}, {"name": "other", "share": 0.7}]
MISSION = {"transport_share": 0.3, "handover_minutes": 60}
FURTHER_RULES = {
    "random variation": {"service": ONE_HOUR, "spread": [{"step": "drive", "cv": 20}]},
    "diversions": {"mission": MISSION, "priority": TWO_PRIORITIES, "dispatch": {"divert": True}},
    "a reserve": {"service": ONE_HOUR, "priority": TWO_PRIORITIES, "dispatch": {"reserve": 2}},
    "hospitals' own rules": {"mission": MISSION | {"bays": 1}},
    "standards on the mean": {"service": ONE_HOUR, "mean_standard": [{"minutes": 5}]},
}


@pytest.mark.parametrize("rule", FURTHER_RULES)
def test_under_each_further_rule_both_jobs_report_what_simulation_delivers(rule):
    city = village(**FURTHER_RULES[rule])
    proven = outcome_of(city, ambray.ReliabilitySpec(alpha=0.8, model="q-plscp"))
    queue = outcome_of(city, ambray.HypercubeSpec(plan=proven.plan, minutes=8))
    truth = delivered(city, proven.plan.by_site)
    assert proven.metrics["min_reliability"] == pytest.approx(truth, abs=0.015)
    assert proven.status == "not certified" or truth > 0.8
    figure = "min_reliability" if queue.metrics["exact"] else "simulated_min_reliability"
    assert queue.metrics[figure] == pytest.approx(truth, abs=0.015)
    assert any(rule in note for note in queue.notes)


def test_a_plan_without_first_responders_is_not_certified_for_a_service_that_has_them():
    priority = {"name": "all", "share": 1, "tiers": ["ALS"], "first_responders": ["bike"]}
    city = village(service=ONE_HOUR, priority=[priority])
    outcome = outcome_of(city, ambray.ReliabilitySpec(alpha=0.7, model="ball-lin"))
    assert outcome.status == "not certified"
    assert any("first responders" in note for note in outcome.notes)


def test_the_summary_says_that_the_instances_posting_list_is_not_used():
    city = replace(village(service=ONE_HOUR), posting=np.zeros((1, 2), int))
    outcome = outcome_of(city, ambray.ReliabilitySpec(alpha=0.7, model="ball-lin"))
    assert outcome.plan.posting is None
    assert any("posting list" in note for note in outcome.notes)


def test_a_large_reserve_is_planned_for_and_not_taken_for_a_lack_of_room():
    city = village(service=ONE_HOUR, priority=TWO_PRIORITIES, dispatch={"reserve": 9})
    outcome = outcome_of(city, ambray.ReliabilitySpec(alpha=0.7, extra_iterations=0, width=1))
    assert outcome.status == "feasible"
    assert delivered(city, outcome.plan.by_site) > 0.7
