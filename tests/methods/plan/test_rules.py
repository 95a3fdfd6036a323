"""The plan job under fitted spreads, demand profiles and the control room's rules."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.methods.comparison import sample_of, score_plans
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import ModelEstimate
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.workers import SerialWorkers
from ambray.queueing.erlang import erlang_b
from tests.cities import random_city
from tests.running import outcome_of

TWO = [{"name": "urgent", "share": 0.3}, {"name": "other", "share": 0.7}]
MISSION = {
    "service": {"scene_minutes": 15},
    "mission": {"transport_share": 0.8, "handover_minutes": 30},
    "hospitals": 1,
}


def planned(city, **options):
    return outcome_of(city, PlanSpec(**{"effort": 0.05} | options))


def modelled_and_simulated(city, counts):
    model = Goal(tiers=city.settings.tiers).model(city)
    counts = np.broadcast_to(counts, model.shape)
    sample = sample_of(city, 0, "test", 200_000)
    (scores,) = score_plans(city, [model.plan(counts)], sample, SerialWorkers(city))
    return ModelEstimate.of(model, counts).losses, scores.missed


def test_the_model_allows_for_spreads_and_for_each_prioritys_speed():
    city = random_city(
        calls_per_hour=1,
        priority=TWO,
        response={"handling_s": 60, "turnout_s": 40, "drive_fixed_s": 60, "drive_scale": 0.9},
        spread=[
            {"step": "handling", "percentiles": [0, 50, 90, 100], "multiples": [0, 0.6, 2, 8]},
            {"step": "drive", "cv": 0.4},
            {"step": "drive", "priority": "urgent", "factor": 0.6},
            {"step": "drive", "priority": "other", "factor": 1.2},
        ],
        standard=[
            {"name": n, "minutes": 9, "share": 0.8, "priority": n} for n in ("urgent", "other")
        ],
    )
    modelled, simulated = modelled_and_simulated(city, [2, 1, 0, 1, 1])
    assert simulated[1] > 2 * simulated[0] > 0.05
    assert modelled == pytest.approx(simulated, abs=0.012)


def test_an_ambulance_follows_the_demand_from_the_offices_to_the_homes():
    by_day = [9.0 * (8 <= hour % 24 < 20) + 1 for hour in range(168)]
    city = random_city(
        zones=2,
        sites=2,
        period=[{"start": "08:00"}, {"start": "20:00"}],
        demand={"profiles": {"offices": by_day, "homes": [11 - each for each in by_day]}},
        standard=[{"minutes": 10, "share": 0.5}],
    )
    zones = replace(city.zones, calls_per_hour=np.full(2, 0.01), profile=("offices", "homes"))
    city = replace(city, zones=zones, given_travel_s=np.array([[60.0, 900], [900, 60]]))
    modelled, simulated = modelled_and_simulated(city, [[[1, 0]], [[0, 1]]])
    assert modelled == pytest.approx(simulated, abs=0.02)
    assert planned(city, ambulances=1).plan.ambulances[:, 0].tolist() == [[1, 0], [0, 1]]


def with_cars(**standard):
    """One site is far from the calls, and the other is near them but holds one vehicle."""
    city = random_city(
        zones=2,
        sites=2,
        calls_per_hour=2,
        service={"minutes": 60, "includes_travel": True},
        priority=[{"name": "all", "share": 1, "tiers": ["ambulance"], "first_responders": ["car"]}],
        standard=[{"minutes": 8, "share": 0.7} | standard],
    )
    sites = replace(city.sites, capacity=np.array([50, 1]))
    return replace(city, sites=sites, given_travel_s=np.array([[540.0, 540], [120, 120]]))


def test_a_first_responder_is_bought_for_the_first_arrival_but_is_no_ambulance():
    outcome = planned(with_cars())
    ambulances, cars = outcome.plan.ambulances[0].tolist()
    assert (outcome.status, cars, ambulances[1]) == ("certified", [0, 1], 0)
    assert ambulances[0] >= next(fleet for fleet in count(1) if erlang_b(fleet, 2) < 0.3)


def test_the_model_does_not_stop_an_ambulances_clock_with_a_first_responder():
    modelled, simulated = modelled_and_simulated(
        with_cars(clock_stops="ambulance"), [[5, 0], [0, 1]]
    )
    assert modelled == pytest.approx([1]) == simulated


def test_the_model_counts_the_wait_for_a_bay_as_work():
    city = random_city(
        sites=1, calls_per_hour=1.8, standard=[{"minutes": 60, "share": 0.9}], **MISSION
    )
    one_bay = city.with_settings(mission=city.settings.mission.model_copy(update={"bays": 1}))
    use = 1.8 * 0.8 / 2  # of the bay, which is an M/M/1 queue
    load = city.calls_per_s @ (city.busy_s[0] + 0.8 * 1800 * use / (1 - use))
    modelled = ModelEstimate.of(Goal().model(one_bay), np.array([[[7]]])).losses
    assert modelled == pytest.approx([erlang_b(7, load)], rel=0.01)


def test_a_hospital_that_cannot_keep_up_is_named():
    city = random_city(
        dispatch={"overflow": "queue"}, standard=[{"minutes": 20, "share": 0.9}], **MISSION
    )
    with pytest.raises(InfeasibleError, match=r"hospital H0 would fill 1\.2 bays.*at least 2"):
        planned(city, bays=1)


def urgent_only(**options):
    standard = [{"minutes": 25, "share": 0.8, "priority": "urgent"}]
    defaults = {"dispatch": {"overflow": "queue"}, "priority": TWO, "standard": standard}
    return random_city(**MISSION | defaults | options)


def test_a_reserve_does_not_let_the_cheapest_plan_starve_the_calls_that_no_standard_covers():
    outcome = planned(urgent_only(), reserve=2, divert=True)
    assert outcome.status == "certified"
    # The other calls are served only while more than the reserve is idle.
    assert outcome.plan.fleet - 2 > outcome.metrics["busy_fraction"] * outcome.plan.fleet * 0.7
    assert outcome.metrics["mean_wait_s"] < 4 * 3600
    assert any("No standard covers priority other" in note for note in outcome.notes)


def test_a_reserve_as_large_as_the_fleet_is_refused():
    with pytest.raises(InputError, match="smaller --reserve"):
        planned(urgent_only(), reserve=5, ambulances=5)
