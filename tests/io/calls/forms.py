"""One invented log, and the ways in which dispatch systems and spreadsheets would write it."""

import shlex

import numpy as np
import pandas as pd

from ambray.io.calls.filters import parse_where
from ambray.io.calls.log import read_log
from ambray.model.settings import Log

STEPS = ["Dispatched", "On Scene", "Available"]
TIMES = ["Received", *STEPS]


def clean_log(calls=60, seed=0):
    """Four days from 13 May 2024, in whole minutes. Some calls have two units, or no arrival."""
    rng = np.random.default_rng(seed)
    # One call is just before midnight. No step is on the hour, so none is at midnight.
    minute = np.sort([1436, *(4 * rng.choice(np.arange(360, 1440), calls - 1, replace=False))]) + 1
    call = np.sort([*range(calls), *range(0, calls, 6)])
    frame = pd.DataFrame({"Incident No": 240_500_000_001 + call})
    frame["Unit"] = [f"M{at % 7}" for at in range(len(call))]
    frame["Received"] = time = pd.Timestamp("2024-05-13") + pd.to_timedelta(minute[call], "min")
    for step, (least, most) in zip(STEPS, ((1, 3), (2, 6), (15, 30)), strict=True):
        frame[step] = time = time + pd.to_timedelta(2 * rng.integers(least, most, len(call)), "min")
    frame.loc[3::8, "On Scene"] = pd.NaT
    frame["Priority"] = rng.choice(["Urgent", "Routine"], calls)[call]
    frame["Lon"] = rng.normal(5.12, 0.03, calls).round(5)[call]
    frame["Lat"] = rng.normal(52.09, 0.02, calls).round(5)[call]
    return frame


def expected(frame):
    """Each call's time, response, work, priority and latitude, by pandas alone."""
    calls = frame.assign(busy=frame.Available - frame.Dispatched).groupby("Incident No")
    received = calls.Received.first()
    return {
        "wall_s": (received - pd.Timestamp(0)).dt.total_seconds().tolist(),
        "response_s": (calls["On Scene"].min() - received).dt.total_seconds().fillna(-1).tolist(),
        "busy_s": calls.busy.sum().dt.total_seconds().tolist(),
        "priority": calls.Priority.first().str.lower().tolist(),
        "lat": calls.Lat.first().tolist(),
    }


def found(log):
    return {
        "wall_s": log.wall_s.tolist(),
        "response_s": np.nan_to_num(log.response_s, nan=-1).round().tolist(),
        "busy_s": log.busy_s.round().tolist(),
        "priority": [log.priority[0][at].lower() for at in log.priority[1]],
        "lat": log.points.y.round(5).tolist(),
    }


def read(source, options="", zones=None):
    """Read with options as they are typed, so that a message's advice can be followed."""
    words = shlex.split(options)
    given = list(zip(words[::2], words[1::2], strict=True))
    how = Log(
        columns=dict(value.split("=", 1) for flag, value in given if flag == "--column"),
        where=parse_where([value for flag, value in given if flag == "--where"]),
        **{f[2:].replace("-", "_"): v for f, v in given if f not in ("--column", "--where")},
    )
    return read_log(source, how, "--{flag} {value}", zones)


def spelt(frame, spelling, columns=TIMES, am="AM", pm="PM"):
    def texts(times):
        return times.dt.strftime(spelling).str.replace("AM", am).str.replace("PM", pm)

    return frame.assign(**{each: texts(frame[each]) for each in columns if each in frame})


def with_date_column(frame, date, clock):
    return spelt(frame.assign(Date=frame.Received.dt.strftime(date)), clock)


def with_am_pm_columns(frame, clock):
    halves = {each: frame[each].dt.strftime("%p") for each in TIMES if each in frame}
    frame = with_date_column(frame, "%d/%m/%Y", clock) if "%Y" not in clock else spelt(frame, clock)
    for header, half in halves.items():
        frame.insert(frame.columns.get_loc(header) + 1, f"{header} AM/PM", half)
    return frame


def with_the_date_of_the_call(frame):
    day = frame.Received.dt.strftime("%Y-%m-%d ")
    return frame.assign(**{e: day + frame[e].dt.strftime("%H:%M") for e in TIMES if e in frame})


def as_excel_days(frame):
    epoch, day = pd.Timestamp("1899-12-30"), pd.Timedelta("1D")
    return frame.assign(**{each: (frame[each] - epoch) / day for each in TIMES if each in frame})


def with_durations(frame, response, busy, write):
    durations = {
        response: write(frame["On Scene"] - frame.Received),
        busy: write(frame.Available - frame.Dispatched),
    }
    return frame.drop(columns=["On Scene", "Available"]).assign(**durations)


def seconds(spans):
    return spans.dt.total_seconds()


def minutes_and_seconds(spans):
    return (pd.Timestamp(0) + spans).dt.strftime("%M:%S")


def hours_minutes_and_seconds(spans):
    return (pd.Timestamp(0) + spans).dt.strftime("%H:%M:%S")


def with_stations_first(frame, lon="Station Longitude", lat="Station Latitude"):
    side = np.arange(len(frame)) % 2
    stations = pd.DataFrame({lon: 5.1 + 0.04 * side, lat: 52.08 + 0.01 * side})
    own = frame.rename(columns={"Lon": "Map Longitude", "Lat": "Map Latitude"})
    return pd.concat([stations, own], axis=1)


def with_ids(frame, write):
    return frame.assign(**{"Incident No": [write(each) for each in frame["Incident No"]]})


CLOCKS = {
    "ISO": lambda f: spelt(f, "%Y-%m-%d %H:%M:%S"),
    "American": lambda f: spelt(f, "%m/%d/%Y %I:%M:%S %p"),
    "PM before the time": lambda f: spelt(f, "%Y-%m-%d %p %I:%M"),
    "Korean": lambda f: spelt(f, "%Y. %m. %d. %p %I:%M:%S", am="오전", pm="오후"),
    "Chinese": lambda f: spelt(f, "%Y年%m月%d日 %p%I:%M", am="上午", pm="下午"),
    "Spanish": lambda f: spelt(f, "%d/%m/%Y %I:%M:%S %p", am="a.\xa0m.", pm="p.\xa0m."),
    "Greek": lambda f: spelt(f, "%d/%m/%Y %I:%M %p", am="πμ", pm="μμ"),
    "SAS": lambda f: spelt(f, "%d%b%y:%H:%M:%S"),
    "Oracle": lambda f: spelt(f, "%d-%b-%y %I.%M.%S.000000 %p"),
    "short year": lambda f: spelt(f, "%m/%d/%y %H:%M"),
    "no separators": lambda f: spelt(f, "%m%d%Y%H%M"),
    "date and hhmm": lambda f: spelt(f, "%Y-%m-%d %H%M"),
    "Excel's days": as_excel_days,
    "times of day": lambda f: with_date_column(f, "%d/%m/%Y", "%H:%M:%S"),
    "times of day with PM": lambda f: with_date_column(f, "%d %b %y", "%I:%M %p"),
    "hhmm": lambda f: with_date_column(f, "%Y%m%d", "%H%M"),
    "hhmm without zeros": lambda f: with_date_column(f, "%Y-%m-%d", "%-H%M"),
    "hhmmss": lambda f: with_date_column(f, "%d.%m.%Y", "%H%M%S"),
    "hh.mm": lambda f: with_date_column(f, "%d.%m.%y", "%H.%M"),
    "times on Access's default date": lambda f: with_date_column(f, "%Y-%m-%d", "1899-12-30 %H:%M"),
    "AM and PM in columns": lambda f: with_am_pm_columns(f, "%Y-%m-%d %I:%M"),
    "times of day, AM and PM in columns": lambda f: with_am_pm_columns(f, "%I:%M:%S"),
    "the call's date on every step": with_the_date_of_the_call,
}
DURATIONS = {
    "none": lambda f: f,
    "seconds, unnamed": lambda f: with_durations(f, "AttendanceTime", "Committed Time", seconds),
    "minutes": lambda f: with_durations(f, "response_min", "busy_min", lambda s: seconds(s) / 60),
    "h:mm:ss": lambda f: with_durations(f, "Response Time", "Task Time", hours_minutes_and_seconds),
    "parts of a day": lambda f: with_durations(
        f, "Time to Scene", "Busy Time", lambda spans: seconds(spans) / 86_400
    ),
    "mm:ss": lambda f: f.drop(columns="On Scene").assign(
        **{"Response Time": minutes_and_seconds(f["On Scene"] - f.Received)}
    ),
}
IDS = {
    "whole": lambda f: f,
    "absent": lambda f: f.drop(columns="Incident No"),
    "rounded": lambda f: with_ids(f, "{:.5E}".format),
    "cut to tens": lambda f: with_ids(f, lambda each: each // 10 * 10),
    "a type": lambda f: with_ids(f, lambda each: ["Fall", "Stroke", "Crash"][each % 3]),
    "a code": lambda f: with_ids(f, lambda each: ["17A1", "28C1"][each % 2]),
    "often NULL": lambda f: with_ids(f, lambda each: each if each % 2 else "NULL"),
    "often 0": lambda f: with_ids(f, lambda each: each if each % 3 else 0),
    "used again": lambda f: with_ids(f, lambda each: each % 20),
    "a row's number": lambda f: f.assign(**{"Incident No": range(len(f))}),
}
PLACES = {
    "two columns": lambda f: f,
    "stations first": with_stations_first,
    "stations first, not named so": lambda f: with_stations_first(f, "Longitude", "Latitude"),
    "a pair": lambda f: f.drop(columns=["Lon", "Lat"]).assign(
        Where="(" + f.Lat.astype(str) + ", " + f.Lon.astype(str) + ")"
    ),
}
PRIORITIES = {
    "one spelling": lambda f: f,
    "two": lambda f: f.assign(Priority=f.Priority.where(f.index % 3 > 0, f.Priority.str.upper())),
}
NO_TIME = ["", "NULL", "N/A", "1900-01-01 00:00:00", "9999-12-31 23:59:59", "0000-00-00 00:00:00"]
