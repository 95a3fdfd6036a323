"""Which column of a log holds what, by its name and its content."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.errors import InputError
from ambray.io.coordinates import holds_points
from ambray.io.headers import plain
from ambray.io.numerals import matches
from ambray.io.table import Table
from ambray.io.timestamps import read_timestamps, spread_sample
from ambray.model.ids import quoted
from ambray.model.wording import listed, suggestion

MOST_PRIORITIES = 12
OVERRIDE = "Name a column with --column ROLE=HEADER, or in Python with `columns`."

# In the order in which they happen.
TIMES = ("received", "dispatched", "en_route", "on_scene", "transport", "at_hospital", "available")
# Patterns over a header's plain form, best first. A header goes to the first role that wants it.
_NAMES = {
    "at_hospital": ("^(?!.*(clear|avail|left|leave|depart)).*(hosp|destination|atdest)",),
    "transport": ("transport|convey|(left|leave|depart).*scene|scene(left|depart)",),
    "available": ("avail|clear|inservice|free", "clos|complet|finish|^end|(?<!att)end(time|ed)?$"),
    "on_scene": ("onscene|atscene", "scene|arriv|attend"),
    "en_route": ("enroute|mobile|rolling|depart(ed|ure)?(station|base)", "respon|activation"),
    "dispatched": ("dispatch", "assign|allocat|alert|notif"),
    "received": ("receiv", "call|incident|creat|report|alarm|open", "time|date|start|when"),
    "call": (
        "^(cad|master)?(call|incident|event|case|run|job|mission)(id|number|no|nr|num|ref|key)$",
        "^(call|incident|event)$",
    ),
    "unit": (
        "^(unit|vehicle|ambulance|resource|apparatus)(id|number|no|name|callsign)?$|^callsign$",
    ),
    "station": ("^(unit|vehicle)?(home)?(station|base|depot|post)(id|code|number|no|name)?$",),
    "priority": ("^finalpriority$", "priority", "urgency|acuity|severity|triage|^category$"),
    "lon": ("^(lon|lng|long|longitude)$", "longitude|(call|incident|scene|gps)(lon|lng|long)$"),
    "lat": ("^(lat|latitude)$", "latitude|(call|incident|scene|gps)lat$"),
    "x": ("^(x|xm|easting|xcoord(inate)?|(point|coord|geo|map|rd|utm)x)$",),
    "y": ("^(y|ym|northing|ycoord(inate)?|(point|coord|geo|map|rd|utm)y)$",),
    "zone": (
        "^zone(id|code)?$",
        "^(postcode|postalcode|zip|zipcode|tract|district|ward|area|beat)",
    ),
}
ROLES = (
    *("call", "unit", "station", "date", *TIMES),
    *("priority", "location", "lon", "lat", "x", "y", "zone"),
)
PLACE_ROLES = (("lon", "lat"), ("x", "y"), ("location",))
_DATE = r"\d{1,4}[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+\d\d|[a-z]{3,9}\.? \d\d?,? \d\d|^\d{8}$"
_TIME = r"\d:\d\d|\d[ T]\d\d?[.h]\d\d|^\d{8}T\d{4}"
_NUMERIC_TIME = r"^[34]\d{4}[.,]\d+$|^1\d{9}(\d{3}|\.\d+)?$|^20\d{10,12}$"
_TIME_OF_DAY = r"^\d\d?:[\d:.]+ ?[ap]?m?$"
_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$|12:00(:00)? AM$"
_ID = re.compile("(id|number|no|nr|num|ref|key|code)$|^(call|incident|event)$")


def choose_columns(table: Table, stated: Mapping[str, str]) -> dict[str, str]:
    """Headers by role, from the log's first rows. A role that is stated as "" is left out."""
    stated = {role: header for role, header in stated.items() if "." not in role}
    chosen = {role: _stated(table, role, header) for role, header in stated.items()}
    samples = _samples(table)
    has_place = any(chosen.get(role) for roles in PLACE_ROLES for role in roles)
    for role, patterns in _NAMES.items():
        if role not in chosen and not (has_place and role in ("lon", "lat", "x", "y")):
            free = [each for each in samples if each not in chosen.values()]
            named = (
                each for pattern in patterns for each in free if re.search(pattern, plain(each))
            )
            chosen[role] = next(
                (each for each in named if _content_fits(role, each, samples[each])), ""
            )
    free_samples = {
        header: cells for header, cells in samples.items() if header not in chosen.values()
    }
    _add_by_content(table, chosen, free_samples, stated)
    place = next((roles for roles in PLACE_ROLES if all(chosen.get(r) for r in roles)), ())
    unused = {role for roles in PLACE_ROLES for role in roles} - set(place)
    chosen = {role: chosen[role] for role in ROLES if chosen.get(role) and role not in unused}
    _check_enough(table, chosen, bool(place))
    return chosen


def unused_times(table: Table, chosen: Mapping[str, str], stated: Mapping[str, str]) -> list[str]:
    """A remark on the columns of times that have no role, if a role that matters is unfilled."""
    if {"dispatched", "on_scene", "available"} <= {*chosen, *stated}:
        return []
    unused = [
        quoted(header)
        for header, cells in _samples(table).items()
        if header not in chosen.values() and _holds_times(cells)
    ]
    return [f"The times in {listed(unused)} are not used. {OVERRIDE}"] if unused else []


def named_column(table: Table, header: str) -> str:
    """The column that an option names, in any letter case."""
    found = header if header in table.headers else table.find([header])
    if found is None:
        cure = suggestion(header, table.headers)
        raise InputError(f"{table.name} has no column {quoted(header)}. {cure}")
    return found


def _stated(table: Table, role: str, header: str) -> str:
    if role not in ROLES:
        raise InputError(
            f"No column of a log has the role {quoted(role)}. {suggestion(role, ROLES)}"
        )
    return header and named_column(table, header)


def _samples(table: Table) -> dict[str, pa.ChunkedArray]:
    samples = {}
    for header in table.headers:
        with suppress(InputError):  # a column of lists or of bytes can have no role
            samples[header] = spread_sample(table.strings(header))
    return samples


def _mostly(cells: pa.ChunkedArray, pattern: str) -> bool:
    """Whether most cells match. Those with no digit, such as NULL, do not count."""
    return bool(2 * matches(cells, pattern).sum() > matches(cells, r"\d").sum())


def _holds_times(cells: pa.ChunkedArray) -> bool:
    """Whether the cells hold times of day, and not bare dates or durations such as 00:07:30."""
    bare_or_short = matches(cells, rf"{_MIDNIGHT}|^0?[0-2]:\d\d")
    return _mostly(cells, _TIME) and not (len(cells) > 20 and bare_or_short.mean() > 0.9)


def _content_fits(role: str, header: str, cells: pa.ChunkedArray) -> bool:
    if role in TIMES:
        return _holds_times(cells) or (
            _mostly(cells, _NUMERIC_TIME) and not _ID.search(plain(header))
        )
    if role == "priority":
        return 0 < pc.count_distinct(cells).as_py() <= MOST_PRIORITIES
    if role in ("lon", "lat", "x", "y"):
        return _mostly(cells, r"^[+\-−]?[\d.,' ]+(e[+\-]?\d+)?$")
    return len(cells) > 0


def _add_by_content(
    table: Table,
    chosen: dict[str, str],
    free: Mapping[str, pa.ChunkedArray],
    stated: Mapping[str, str],
) -> None:
    """Find by content alone the call's time, its date, and a column of points."""
    if "location" not in stated:
        points = (
            each for each, cells in free.items() if 2 * holds_points(cells).sum() > len(cells)
        )
        chosen["location"] = next(points, "")
    if not chosen["received"] and "received" not in stated:
        timed = [header for header, cells in free.items() if _holds_times(cells)]
        if timed:
            chosen["received"] = min(timed, key=lambda header: _typical_s(table, header))
        elif step := next((role for role in TIMES[1:4] if chosen[role]), None):
            chosen["received"], chosen[step] = chosen[step], ""
    if not chosen["received"] or "date" in stated:
        return
    if _mostly(spread_sample(table.strings(chosen["received"])), _TIME_OF_DAY):
        dates = [header for header, cells in free.items() if _mostly(cells, _DATE)]
        named = [header for header in dates if re.search("dat|day", plain(header))]
        chosen["date"] = next(iter(named + dates), "")


def _typical_s(table: Table, header: str) -> float:
    """A mean time that is lowest for the earliest column, in any order of day and month."""
    wall_s = read_timestamps(table, header, "dmy").wall_s[:100]
    return float(np.nan_to_num(wall_s, nan=1e10).mean())


def _check_enough(table: Table, chosen: Mapping[str, str], has_position: bool) -> None:
    if "received" not in chosen:
        lack = "date and time (the role received)"
    elif not has_position and "zone" not in chosen:
        lack = "location (the roles lon and lat, x and y, location or zone)"
    else:
        return
    raise InputError(
        f"{table.name} has no column with each call's {lack}. {OVERRIDE} "
        f"Its columns are {listed(map(quoted, table.headers), 30)}."
    )
