import h3
import numpy as np
import pandas as pd
import pytest

import ambray
from ambray.io.examples.call_log import synthetic_log
from ambray.io.instance_folder import fingerprint
from tests.folders import poisson_log

ZONES = pd.DataFrame({"id": ["01", "02", "03"], "lon": [5.0, 5.1, 5.2], "lat": 52.1})


def fit(calls, **options):
    return ambray.fit(calls, quiet=True, **options)


def test_time_and_place_are_enough_and_the_defaults_are_stated(capsys):
    calls = poisson_log()
    instance = ambray.fit(calls)
    assert instance.zones.calls_per_hour.sum() == pytest.approx(len(calls) / (28 * 24), rel=0.002)
    assert instance.sites.ids == instance.zones.ids
    assert instance.settings.service.minutes == 45
    assert "default: no available column" in capsys.readouterr().out


def test_the_steps_of_a_log_become_the_settings():
    calls = poisson_log(dispatched=2, enroute=3, arrived=10, cleared=40)
    settings = fit(calls).settings
    assert (settings.response.handling_s, settings.response.turnout_s) == (120, 60)
    assert (settings.service.minutes, settings.service.distribution) == (30, "constant")
    assert settings.standards[0].minutes == 10


def test_without_arrival_times_the_service_includes_the_drive():
    service = fit(poisson_log(dispatched=2, cleared=40)).settings.service
    assert (service.minutes, service.includes_travel) == (38, True)


@pytest.mark.parametrize("with_hospitals", [False, True])
def test_the_invented_log_gives_back_what_it_was_drawn_from(with_hospitals, tmp_path):
    tables = synthetic_log()
    hospitals = tables["hospitals"] if with_hospitals else None
    calls = tables["calls"].to_pandas().query("Type == 'Emergency'")
    instance = fit(calls, sites=tables["sites"], hospitals=hospitals)
    settings = instance.settings
    assert (settings.backtest.verdict, settings.backtest.distance) == ("passed", "measured")
    assert settings.travel.speed_kmh == pytest.approx(40, rel=0.1)
    assert [each.name for each in settings.priorities] == ["A1", "A2"]
    assert settings.priorities[0].share == pytest.approx(0.4, abs=0.02)
    assert np.argmax(settings.demand.hour_of_week) % 24 in range(13, 17)
    busy = (calls["Available"] - calls["Dispatched"]).sum() / pd.Timedelta(days=56)
    today = ambray.solve(instance, ambray.SimulateSpec(plan="existing", scenarios=20), serial=True)
    simulated = today.metrics["busy_fraction"] * instance.sites.existing.sum()
    assert simulated == pytest.approx(busy, rel=0.03)
    assert (settings.mission is not None) == with_hospitals
    if with_hospitals:
        assert settings.mission.transport_share == pytest.approx(0.6, abs=0.02)
        assert settings.mission.handover_minutes == pytest.approx(25, rel=0.05)
    instance.save(tmp_path)
    assert fingerprint(ambray.load(tmp_path)) == fingerprint(instance)


@pytest.mark.parametrize("columns", [{}, {"zone": "own"}])
def test_a_zone_with_one_call_does_not_give_its_place_away(columns):
    calls = poisson_log(days=2).assign(own="town")
    calls.loc[0, ["lat", "lon", "own"]] = 52.30011, 5.30011, "farm"
    points = fit(calls, columns=columns).zones.points
    centre = h3.cell_to_latlng(h3.latlng_to_cell(52.30011, 5.30011, 8))
    assert (points.y.max(), points.x.max()) == pytest.approx(centre, abs=1e-6)


def test_a_quiet_zone_gets_a_small_rate_and_a_busy_one_keeps_its_own():
    calls = poisson_log()[["received"]]
    calls["zone"] = np.where(calls.index % 4, "01", "02")
    rates = fit(calls, zones=ZONES.assign(region=["W", "W", "E"])).zones.calls_per_hour
    assert rates[:2] / rates.sum() == pytest.approx([0.75, 0.25], abs=0.001)
    assert 0 < rates[2] < 1.01 / (28 * 24)


def test_zone_ids_with_travel_times_need_no_coordinates():
    calls = poisson_log()[["received"]].assign(zone="01")
    instance = fit(
        calls, sites={"id": ["S"]}, travel={"site": ["S"], "zone": ["01"], "minutes": [4]}
    )
    assert instance.travel_s == 240
    with pytest.raises(ambray.InputError, match=r"--zones.*--travel"):
        fit(calls)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 14}, "patient's address"),
        ({"speed_kmh": 0}, "above 0"),
        ({"date_order": "dym"}, "date_order"),
        ({"where": "kind"}, "COLUMN=A,B"),
        ({"sites": {"id": ["S"], "x": [136_000], "y": [455_000]}}, "same kind of coordinates"),
        ({"sites": {"id": ["S"], "x": [1e5], "y": [4e5]}, "crs": "RD"}, "no coordinate system"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(ambray.InputError, match=message):
        fit(poisson_log(days=2), **options)
