import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from ambray.errors import InputError
from ambray.io.calls.log import read_log
from ambray.model.settings import Log
from tests.folders import poisson_log

ROWS = """Incident No,Unit,Kind,Call Time,Assigned,Arrived,Cleared,Latitude,Longitude
1,A,EMS,2024-01-01 10:00,2024-01-01 10:01,2024-01-01 10:12,2024-01-01 10:31,52.10,5.10
1,B,EMS,2024-01-01 10:00,2024-01-01 10:02,2024-01-01 10:07,2024-01-01 11:02,52.10,5.10
1,B,EMS,2024-01-01 10:00,2024-01-01 10:02,2024-01-01 10:07,2024-01-01 11:02,52.10,5.10
2,A,ems,2024-01-01 12:00,2024-01-01 12:01,,2024-01-01 12:04,52.11,5.11
3,C,Fire,2024-01-01 13:00,2024-01-01 13:01,,2024-01-01 13:04,52.11,5.11
4,A,EMS,2024-01-01 14:00,2024-01-01 14:01,,2024-01-01 14:04,0,0
5,A,EMS,2024-01-01 15:00,2024-01-01 15:01,,2024-01-01 15:04,,
6,A,EMS,2024-01-01 16:00,2024-01-01 16:01,,2024-01-01 16:04,40.7,-74.0
7,A,EMS,2024-01-01 17:00,2024-01-01 17:01,,2024-01-01 16:04,52.12,5.12
8,A,EMS,,2024-01-01 18:01,,2024-01-01 18:04,52.12,5.12
1,A,EMS,2024-01-02 10:00,2024-01-02 10:01,1900-01-01 00:00,2024-01-02 10:11,52.10,5.10
9,A,EMS,2024-01-02 11:00,2024-01-02 11:01,,,52.10,5.10
10,A,EMS,2024-01-02 12:00,2024-01-02 12:01,,,52.10,5.10
11,A,EMS,2024-01-02 13:00,2024-01-02 13:01,,,52.10,5.10
"""
FRAME = poisson_log(days=2)


def read(source, **how):
    return read_log(source, Log(**how), "--{flag} {value}")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    (path := tmp_path_factory.mktemp("log") / "calls.csv").write_text(ROWS)
    return read(path, where={"kind": ["EMS"]})


def test_every_row_is_used_filtered_or_dropped_with_its_reason(log):
    assert (log.report.rows, log.report.used, log.report.filtered) == (14, 7, 1)
    assert log.report.first_dropped == {
        "repeats another row": 4,
        "coordinates of 0/0": 7,
        "no location": 8,
        "far-off coordinates": 9,
        "times out of order": 10,
        "no time": 11,
    }


def test_a_call_counts_once_with_the_work_of_all_its_units(log):
    assert (len(log), len(log.responses)) == (6, 7)
    assert (log.busy_s[:3] / 60).tolist() == [30 + 60, 3, 10]
    assert (log.response_s[0], log.service_s[0]) == (7 * 60, 85 * 60)


def test_rows_with_no_id_are_one_call_if_time_and_place_agree():
    assert len(read(pd.concat([FRAME, FRAME[:10]]))) == len(FRAME)


@pytest.mark.parametrize(
    "spelling", ["({lat}, {lon})", "{lat}; {lon}", "POINT ({lon} {lat})", "[{lon}, {lat}]"]
)
def test_a_location_in_one_column_is_found_by_its_content(spelling):
    cells = [
        spelling.format(lat=lat, lon=lon) for lat, lon in zip(FRAME.lat, FRAME.lon, strict=True)
    ]
    points = read(pd.DataFrame({"Tijdstip": FRAME.received, "Plek": cells})).points
    assert (points.x.tolist(), points.y.tolist()) == (FRAME.lon.tolist(), FRAME.lat.tolist())


def test_projected_coordinates_become_degrees():
    x, y = Transformer.from_crs(4326, 28992, always_xy=True).transform(FRAME.lon, FRAME.lat)
    log = read(pd.DataFrame({"received": FRAME.received, "X": x, "Y": y}), crs="EPSG:28992")
    assert log.points.y == pytest.approx(FRAME.lat.to_numpy(), abs=1e-6)


def test_a_date_column_serves_times_of_day_across_midnight():
    times = {"Date": ["13/01/2024"], "Time": ["23:50"], "Clear": ["00:20"], "Zone": ["A"]}
    log = read(pd.DataFrame(times))
    assert (log.wall_s[0], log.busy_s[0]) == (pd.Timestamp("2024-01-13 23:50").timestamp(), 1800)


def test_a_long_id_a_bare_date_and_a_duration_are_not_taken_for_times():
    frame = FRAME.assign(date=FRAME.received.dt.normalize(), time=FRAME.received.dt.time)
    frame = frame.drop(columns="received").assign(response_time="00:07:30")
    frame.insert(0, "incident_number", 1_700_000_000 + frame.index)
    log = read(frame)
    assert list(log.columns.values()) == ["incident_number", "date", "time", "lon", "lat"]
    assert log.wall_s[-1] == FRAME.received.iloc[-1].timestamp()


def test_times_under_unknown_names_are_pointed_out_and_the_earliest_is_the_call():
    frame = FRAME.rename(columns={"received": "melding"})
    frame.insert(0, "vrij", frame.melding + pd.Timedelta("1h"))
    log = read(frame)
    assert log.columns["received"] == "melding"
    assert 'The times in "vrij" are not used' in log.report.remarks[0]


def test_a_stated_column_overrides_the_one_that_is_found():
    frame = FRAME.assign(
        cleared=FRAME.received + pd.Timedelta("1h"), back=FRAME.received + pd.Timedelta("2h")
    )
    assert read(frame).busy_per_call_s == 3600
    assert read(frame, columns={"available": "BACK"}).busy_per_call_s == 7200
    assert np.isnan(read(frame, columns={"available": ""}).busy_per_call_s)


@pytest.mark.parametrize(
    ("received", "available"),
    [("2024-03-31 01:50", "2024-03-31 03:20"), ("2024-10-27 02:50", "2024-10-27 02:20")],
)
def test_a_mission_across_a_change_of_the_clocks_keeps_its_length(received, available):
    row = {"received": [received], "available": [available], "lat": [52.1], "lon": [5.1]}
    assert read(pd.DataFrame(row)).busy_s.tolist() == [1800]


def test_times_in_utc_are_placed_in_the_local_day():
    log = read(pd.DataFrame({"received": ["2024-07-01T22:30:00Z"], "lat": [52.1], "lon": [5.1]}))
    assert log.wall_s[0] == pd.Timestamp("2024-07-02 00:30").timestamp()
    assert "Europe/Amsterdam" in log.report.remarks[0]


@pytest.mark.parametrize(
    ("frame", "how", "message"),
    [
        (FRAME.drop(columns="received"), {}, "role received.*--column ROLE=HEADER"),
        (FRAME.drop(columns="lon"), {}, "no column with each call's location"),
        (FRAME.rename(columns={"lat": "lon", "lon": "lat"}), {}, "look swapped"),
        (FRAME.assign(received=FRAME.received.dt.date), {}, "date and time"),
        (FRAME.assign(kind="EMS"), {"where": {"kind": ["EMZ"]}}, 'Did you mean "EMS"'),
        (FRAME, {"where": {"kind": ["EMS"]}}, 'no column "kind"'),
        (FRAME, {"columns": {"recieved": "received"}}, 'Did you mean "received"'),
        (FRAME, {"timezone": "Utrecht"}, "no time zone"),
        (FRAME.assign(lat=0, lon=0), {}, "dropped .coordinates of 0/0"),
        (FRAME.assign(cleared=FRAME.received - pd.Timedelta("1h")), {}, "Check the columns"),
        (FRAME[:0], {}, "has no rows"),
    ],
)
def test_a_log_that_cannot_be_read_says_what_settles_it(frame, how, message):
    with pytest.raises(InputError, match=message):
        read(frame, **how)


@given(st.data())
def test_a_damaged_log_is_accounted_for_or_raises_an_input_error(data):
    header, *rows = (line.split(",") for line in ROWS.splitlines())
    junk = st.sampled_from(
        ["", "x", "inf", "-1", "1e30", "25:00", "9999-12-31 23:59", "1/2/3 4:05"]
    )
    for _ in range(data.draw(st.integers(1, 25))):
        data.draw(st.sampled_from(rows))[data.draw(st.integers(0, 8))] = data.draw(junk)
    try:
        log = read(pd.DataFrame(rows, columns=header))
    except InputError as error:
        assert "the log" in str(error)
    else:
        assert len(log) <= len(log.responses) == 14 - sum(log.report.dropped.values())
        assert not (log.busy_s < 0).any()
        assert (np.diff(log.utc_s) >= 0).all()


def test_every_response_is_kept_with_its_call_unit_station_and_steps(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "call,unit,Home Station,received,dispatched,on scene,lat,lon\n"
        "9,M1,North,2024-05-01 11:00,2024-05-01 11:01,2024-05-01 11:09,52.1,5.1\n"
        "4,M2,South,2024-05-01 10:00,2024-05-01 10:02,2024-05-01 10:12,52.2,5.2\n"
        "4,M1,North,2024-05-01 10:01,2024-05-01 10:03,2024-05-01 10:08,52.2,5.2\n"
    )
    responses = read_log(path, Log(), "").responses
    assert (responses.call.tolist(), responses.first.tolist()) == ([0, 0, 1], [1, 2])
    assert [responses.unit[0][at] for at in responses.unit[1]] == ["M2", "M1", "M1"]
    assert [responses.station[0][at] for at in responses.station[1]] == ["South", "North", "North"]
    assert responses.step_s("on_scene").tolist() == [720, 480, 540]
    assert np.isnan(responses.step_s("available")).all()
