from dataclasses import replace

import numpy as np
import pytest

import ambray
from ambray import RosterSpec
from ambray.io.instance_folder import save
from ambray.model.roster import Roster
from benchmarks.roster_referee import judge_roster
from tests.cities import random_city
from tests.running import outcome_of

DAY = [0.3] * 7 + [1.5] * 14 + [0.6] * 3
QUICK = {"effort": 0.1, "width": 1}


def town(**settings):
    usual = {"demand": {"hour_of_week": DAY * 7}, "standard": [{"minutes": 9, "share": 0.85}]}
    usual["service"] = {"minutes": 45, "distribution": "lognormal", "cv": 0.4}
    return random_city(1, zones=16, sites=6, calls_per_hour=3, **usual | settings)


def daily(site, hour, hours, crews):
    start_s = 3600.0 * (np.repeat(hour, 7) + 24 * np.tile(np.arange(7), len(site)))
    return Roster.of(np.repeat(site, 7), start_s, 3600.0 * np.repeat(hours, 7), np.repeat(crews, 7))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roster")
    save(town(), folder / "town")
    spec = RosterSpec(effort=0.2, width=2)
    return folder, ambray.solve(folder / "town", spec, out=folder / "run", serial=True)


def test_an_independent_simulator_confirms_the_standard_and_the_paid_hours(run):
    folder, result = run

    verdict = judge_roster(folder / "town", folder / "run" / "roster.csv", 500_000)

    assert result.status == "certified"
    assert (verdict.standards.share >= 0.85).all()
    assert result.metrics["paid_hours"] == pytest.approx(verdict.paid_hours, rel=0.002)
    assert result.metrics["overtime_hours"] == pytest.approx(verdict.overtime_hours, rel=0.03)


def test_crews_follow_the_demand_and_so_beat_a_constant_fleet(run):
    _, result = run
    crews = result._run.outcome.plan.roster.crews_by_hour().sum(axis=0).reshape(7, 24)
    constant = result.metrics["constant"]

    assert crews[:, 10:18].mean() > 1.8 * crews[:, 1:5].mean()
    assert set(result.roster.hours) <= {8, 10, 12}
    assert constant["standards_met"] == 1
    assert constant["saving_hours"] > 0.12 * constant["paid_hours"]


def test_the_roster_file_can_be_simulated_again_and_the_report_draws_the_week(run):
    folder, result = run
    spec = ambray.SimulateSpec(plan=folder / "run" / "roster.csv", scenarios=100, hours=168)

    again = ambray.solve(folder / "town", spec, serial=True)

    assert again.metrics["paid_hours"] == pytest.approx(result.metrics["paid_hours"], rel=0.003)
    bars = result.plot("shifts").data
    assert sum(sum(each.x) for each in bars) == result.roster.hours @ result.roster.ambulances
    assert len(result.plot("crews").data) == len(result.plot("hours").data) == 2


def test_a_floor_holds_in_every_hour(run):
    outcome = outcome_of(town(), RosterSpec(hourly_floor=0.8, same_every_day=True, **QUICK))

    assert outcome.status == "certified"
    assert run[1].metrics["worst_hour_share"] < 0.8 <= outcome.metrics["worst_hour_share"]


def test_the_limits_on_vehicles_bases_and_room_hold_and_every_day_is_alike():
    city = town(standard=[{"minutes": 12, "share": 0.85}])
    city = replace(city, sites=replace(city.sites, capacity=np.full(6, 3)))
    spec = RosterSpec(max_vehicles=6, max_bases=2, same_every_day=True, **QUICK)

    outcome = outcome_of(city, spec)

    plan = outcome.plan
    assert outcome.status == "certified"
    assert plan.fleet <= 6 and len(plan.bases) <= 2 and plan.by_site.max() <= 3
    days = plan.roster.crews_by_hour().sum(axis=0).reshape(7, 24)
    assert (days == days[0]).all()


def test_a_budget_that_is_too_small_is_spent_and_the_note_says_what_is_lacking(run):
    enough = run[1].metrics["paid_hours"]
    budget = 0.75 * enough

    outcome = outcome_of(town(), RosterSpec(budget_hours=budget, **QUICK))

    assert outcome.status == "not certified"
    assert budget - 8 < outcome.metrics["paid_hours"] <= budget
    assert outcome.metrics["hours_lacking"] == pytest.approx(enough - budget, rel=0.25)
    notes = " ".join(outcome.notes)
    assert "too small for the standards by about" in notes and "points short" in notes


def test_a_few_changes_move_idle_night_shifts_to_the_day():
    today = daily([0, 0, 3, 3], [8, 20, 8, 20], [12] * 4, [1, 2, 1, 2])
    city = replace(town(), roster=today)

    outcome = outcome_of(city, RosterSpec(max_changes=3, effort=0.3, width=2))

    changes = outcome.tables["changes"].to_pandas()
    assert outcome.metrics["changes"] == len(changes) == 3
    assert (changes.from_start == "20:00").all() and changes.to_start.between("06", "13").all()
    assert outcome.plan.roster.hours <= today.hours
    assert outcome.metrics["late_share"] < outcome.metrics["today"]["late_share"] - 0.02


def test_the_cheaper_kind_of_shift_and_the_cheaper_tier_are_used_where_they_can_be():
    city = town(
        priority=[
            {"name": "A", "share": 0.2, "tiers": ["ALS"]},
            {"name": "B", "share": 0.8, "tiers": ["BLS", "ALS"]},
        ],
        standard=[{"minutes": 15, "share": 0.85, "priority": name} for name in "AB"],
        shift=[{"hours": 8, "break_minutes": 30}, {"hours": 12, "cost_per_hour": 1.5}],
    )

    outcome = outcome_of(city, RosterSpec(tier_costs="ALS=2", same_every_day=True, **QUICK))

    roster, metrics = outcome.plan.roster, outcome.metrics
    als, bls = np.bincount(roster.tier, roster.ambulances * 8)
    assert outcome.status == "certified"
    assert set(roster.length_s) == {8 * 3600} and min(als, bls) > 168
    assert 1 < metrics["cost"] / (2 * als + bls) < 1.1  # overtime is the rest


def test_a_queue_first_responders_and_a_mean_by_region_are_certified():
    city = random_city(
        2,
        zones=16,
        sites=5,
        hospitals=1,
        regions=2,
        service={"scene_minutes": 15},
        mission={"transport_share": 0.6, "handover_minutes": 20},
        dispatch={"overflow": "queue"},
        demand={"hour_of_week": DAY * 7},
        priority=[
            {"name": "A", "share": 0.4, "tiers": ["ambulance"], "first_responders": ["car"]},
            {"name": "B", "share": 0.6, "tiers": ["ambulance"]},
        ],
        standard=[{"minutes": 8, "share": 0.9, "priority": "A"}],
        mean_standard=[{"minutes": 14, "per": "region"}],
    )

    outcome = outcome_of(city, RosterSpec(tier_costs="car=0.3", same_every_day=True, **QUICK))

    assert outcome.status == "certified"
    assert outcome.metrics["first_response_share"] > 0.02
    assert all(each["high_s"] <= 840 for each in outcome.metrics["mean_standards"])


def test_hours_that_no_shift_covers_are_named_where_the_standard_survives_them():
    city = town(shift=[{"hours": 11, "starts": ["05:00", "16:00"]}])

    outcome = outcome_of(city, RosterSpec(same_every_day=True, **QUICK))

    assert outcome.status == "certified" and "constant" not in outcome.metrics
    assert "No kind of shift covers every day 03:00 to 05:00, when 2.4%" in outcome.notes[0]


def test_a_village_with_many_sites_gets_one_crew_round_the_clock():
    village = random_city(
        sites=80,
        calls_per_hour=0.05,
        side_m=6_000,
        standard=[{"minutes": 10, "share": 0.95}],
        shift=[{"hours": 12, "starts": ["07:00", "19:00"]}],
    )

    outcome = outcome_of(village, RosterSpec(**QUICK))

    assert outcome.status == "certified"
    assert (outcome.plan.roster.hours, outcome.plan.fleet) == (168, 1)
