"""Fits of logs from a known world, held to that world's truth."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ambray
from ambray.model.spreads import spread_of
from benchmarks.known_world import error_points, responses_s
from tests.calibration.world import FLEET, WEEK, fit, simulated_s, town

DAY_CREWS = np.array([0, 1, 0, 0, 1, 0, 0, 0, 0])
STEPS = ["dispatched", "en_route", "on_scene", "available"]


@cache
def log():
    return town().log(FLEET, weeks=8, day_crews=DAY_CREWS)


@cache
def fitted(*dropped):
    return fit(log().drop(columns=list(dropped)))


def short_log():
    """Ten days, which is too short for a backtest, and so quick to fit."""
    return log()[log().received < "2024-01-18"].copy()


def mean_of(instance, step, priority, mean):
    return mean * (spread_of(instance.settings.spreads, step, priority).factor or 1)


@pytest.mark.parametrize("dropped", [(), ("station",)], ids=["stations", "inferred homes"])
class TestAKnownWorld:
    def test_gives_back_each_prioritys_steps_and_pace(self, dropped):
        instance = fitted(*dropped)
        response, pace = instance.settings.response, 3600 / instance.settings.travel.speed_kmh
        for true in town().urgencies:
            means = {"handling": response.handling_s, "turnout": response.turnout_s, "drive": pace}
            found = [mean_of(instance, step, true.name, mean) for step, mean in means.items()]
            assert found == pytest.approx([true.handling, town().turnout, true.per_km], rel=0.06)
            fixed_s = mean_of(instance, "drive_fixed", true.name, response.drive_fixed_s)
            assert fixed_s == pytest.approx(true.fixed, abs=15)

    def test_gives_back_the_fleet_by_site_and_hour(self, dropped):
        hour = np.arange(168) % 24
        true = FLEET[:, None] + DAY_CREWS[:, None] * ((hour >= 8) & (hour < 20))
        roster, found = fitted(*dropped).roster, np.zeros(true.shape)
        np.add.at(found, roster.site, roster.on_duty(3600.0 * np.arange(168)))
        assert np.abs(found - true).sum() <= 0.01 * true.sum()

    def test_predicts_a_plan_that_the_log_never_saw(self, dropped):
        one_corner = np.array([7, 6, 0, 0, 0, 0, 0, 0, 0])
        real_s = responses_s(town().log(one_corner, weeks=12, seed=1))
        assert error_points(real_s, responses_s(log())) > 20
        assert error_points(real_s, simulated_s(fitted(*dropped), one_corner)) < 2.5

    def test_passes_its_backtest(self, dropped):
        backtest = fitted(*dropped).settings.backtest
        assert (backtest.verdict, backtest.distance) == ("passed", "measured")


def test_the_backtest_reports_the_change_between_the_logs_halves():
    middle = log().received.min() + (log().received.max() - log().received.min()) / 2
    earlier, later = (responses_s(half) for _, half in log().groupby(log().received >= middle))
    backtest = fitted().settings.backtest
    assert backtest.calls == len(later)
    assert backtest.log_change_points == pytest.approx(error_points(later, earlier), abs=0.06)


def test_each_priority_gets_the_standard_that_the_log_achieved():
    achieved = {name: np.quantile(responses_s(own), 0.9) for name, own in log().groupby("priority")}
    achieved[None] = np.quantile(responses_s(log()), 0.9)
    standards = {each.priority: each.minutes for each in fitted().settings.standards}
    assert standards == {name: np.ceil(seconds / 60) for name, seconds in achieved.items()}


def test_a_service_that_slows_down_halfway_fails_the_backtest():
    calls = log()[log().received < "2024-01-22"].copy()
    calls.loc[calls.received >= "2024-01-15", STEPS] += pd.Timedelta(minutes=3)
    backtest = fit(calls).settings.backtest
    assert backtest.verdict == "failed"
    assert re.fullmatch(r"it was \d\d points off for all calls, where .* changed", backtest.reason)


def test_a_wait_for_a_free_unit_is_not_taken_for_call_handling():
    calls = town().log(np.array([2, 0, 1, 0, 2, 0, 1, 0, 2]), weeks=1)
    true_s = sum(each.share * each.handling for each in town().urgencies)
    assert (calls.dispatched - calls.received).dt.total_seconds().mean() > 3 * true_s
    assert fit(calls).settings.response.handling_s == pytest.approx(true_s, rel=0.12)


def test_supplied_travel_times_get_a_scale_and_an_offset():
    world = town(scatter_m=0)
    zones = world.zones[["lon", "lat"]].assign(id=[f"Z{at}" for at in range(100)])
    by_car = pd.DataFrame(150 * world.km(zones.lon, zones.lat), zones.id, world.sites.id)
    pairs = by_car.rename_axis(index="zone", columns="site").stack().rename("seconds").reset_index()
    calls = world.log(FLEET, weeks=2).loc[lambda log: log.received < "2024-01-19"]
    instance = fit(calls, zones=zones, travel=pairs)
    scales = [mean_of(instance, "drive", n, instance.settings.response.drive_scale) for n in "12"]
    assert scales == pytest.approx([70 / 150, 110 / 150], rel=0.1)
    assert instance.settings.response.drive_fixed_s == pytest.approx(72, abs=15)
    assert instance.given_travel_s == pytest.approx(by_car.to_numpy().T)


def test_a_drive_that_ignores_distance_gets_an_assumed_pace_and_says_so(capsys):
    calls = short_log().drop(columns="station")
    rng = np.random.default_rng(0)
    calls[["lat", "lon"]] = rng.permutation(calls[["lat", "lon"]].to_numpy())
    instance = ambray.fit(calls, sites=town().sites)
    drive_s = (calls.on_scene - calls.en_route).dt.total_seconds().mean()
    assert instance.settings.backtest.distance == "assumed"
    assert instance.settings.response.drive_fixed_s < drive_s / 2
    printed = capsys.readouterr().out
    assert f"at {instance.settings.travel.speed_kmh:g} km/h" in printed
    assert "spread over the sites by demand" in printed


def test_a_given_speed_is_kept():
    assert fit(short_log(), speed_kmh=55).settings.travel.speed_kmh == 55


def test_a_fleet_that_is_given_is_not_inferred():
    stated = fit(short_log(), sites=town().sites.assign(existing=2))
    assert (stated.roster, stated.sites.existing.sum()) == (None, 18)
    shifts = {
        "site": ["E"],
        "day": ["daily"],
        "start": ["07:00"],
        "hours": [24],
        "ambulances": [14],
    }
    assert fit(short_log(), roster=shifts).roster.hours == 14 * 168


def test_each_fault_of_a_log_gets_a_note_with_its_count(capsys):
    calls = short_log()
    calls.loc[calls.station == "A", STEPS] = pd.NaT
    calls.loc[calls.index[calls.station == "C"][:3], "unit"] = ["X", "Y", "Z"]
    calls["station"] = calls.station.replace("I", "Depot")
    silent, unlisted = ((calls.station == name).sum() for name in ("A", "Depot"))
    instance = ambray.fit(calls, sites=town().sites.assign(existing=[1] + [0] * 8))
    printed = capsys.readouterr().out
    assert "never tested on real calls: its log spans 10.0 days" in printed
    assert f"No dispatch time is known for {silent} responses" in printed
    assert f"recorded by 1 station with {silent} responses (A)" in printed
    assert f"The sites lack 1 station with {unlisted} responses (Depot)" in printed
    assert "Seen only once: 3 units" in printed
    assert "1 ambulance could not have done the log's work" in printed
    assert instance.sites.existing[[0, 8]].tolist() == [2, 2]


def test_hospitals_get_their_own_handover_times():
    calls, hospitals = (
        short_log(),
        pd.DataFrame({"id": ["W", "E"], "lon": [5.08, 5.16], "lat": 52.09}),
    )
    east = calls.lon > 5.12
    km = np.hypot((calls.lon - np.where(east, 5.16, 5.08)) * 68.3, (calls.lat - 52.09) * 111.2)
    calls["transport"] = calls.on_scene + pd.Timedelta(minutes=10)
    calls["at_hospital"] = calls.transport + pd.to_timedelta((94 * km).round(), "s")
    calls["available"] = calls.at_hospital + pd.to_timedelta(np.where(east, 30, 12), "min")
    settings = fit(calls, hospitals=hospitals).settings
    handovers = {each.id: each.handover_minutes for each in settings.hospitals}
    assert handovers == pytest.approx({"W": 12, "E": 30}, abs=1)


def test_offices_and_homes_get_weeks_of_their_own_but_a_uniform_town_does_not():
    by_day = np.tile([0.2] * 8 + [2.0] * 10 + [0.4] * 6, 7)
    offices = town().zones.lon.to_numpy() < 5.10
    calls = town(week=np.where(offices[:, None], by_day, WEEK[::-1])).log(2 * FLEET, weeks=4)
    instance = fit(calls[["received", "lat", "lon"]])
    at_night = [(week.demand[3], rates) for week, rates in instance.weeks]
    (quiet, rates), _ = sorted(at_night, key=lambda each: each[0])
    assert quiet < 0.4
    assert np.average(instance.zones.points.x < 5.10, weights=rates) > 0.9
    assert not fitted().settings.demand.profiles


def test_the_folder_has_its_page_and_neither_holds_a_single_call(tmp_path):
    calls = short_log()
    calls.loc[5, STEPS] += pd.Timedelta(seconds=31_337) - (calls.dispatched - calls.received)[5]
    calls.loc[5, ["unit", "lat"]] = "Medic-Zulu", 52.12345
    fit(calls).save(tmp_path)
    page = (tmp_path / "fit.html").read_text(encoding="utf-8").partition("</main>")[0]
    stored = page + "".join(path.read_text() for path in tmp_path.glob("*.[ct]*"))
    assert "Untested" in page
    assert not re.search("Medic-Zulu|52.12345|2024-01", stored)
    settings = ambray.load(tmp_path).settings
    handling = spread_of(settings.spreads, "handling", calls.priority[5])
    assert settings.response.handling_s * max(handling.multiples) < 31_337 / 2
