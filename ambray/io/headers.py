"""The names that people give to the columns of an instance or a plan, best first."""

import re
import unicodedata
from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours"]

ZONE = ("zone", "zone_id", "zone_code", "demand_zone", "demand_point")
SITE = ("site", "site_id", "station", "station_id", "base", "base_id", "post", "facility")
HOSPITAL = ("hospital", "hospital_id")
LONGITUDE = ("lon", "longitude", "lng", "long", "lon_deg", "longitude_deg")
LATITUDE = ("lat", "latitude", "lat_deg", "latitude_deg")
EASTING = ("x", "x_m", "easting", "east", "x_coord", "x_coordinate", "point_x")
NORTHING = ("y", "y_m", "northing", "north", "y_coord", "y_coordinate", "point_y")
POINT = ("location", "geometry", "wkt", "point", "geom", "the_geom", "coordinates", "lat_lon")
POSITIONS = (*LONGITUDE, *LATITUDE, *EASTING, *NORTHING, *POINT)

FEATURE_NUMBER = "feature number"  # the column for the number that a GIS gave each feature
ROW_NUMBER = ("objectid", "fid", "oid", "ogcfid", "gid", "index", "")  # in plain form

ZONE_ID = ("id", *ZONE, "code", "postcode", "zip", FEATURE_NUMBER, "name", "zone_name")
SITE_ID = ("id", *SITE, "code", FEATURE_NUMBER, "name", "site_name", "station_name")
HOSPITAL_ID = ("id", *HOSPITAL, "code", FEATURE_NUMBER, "name", "hospital_name")
REGION = ("region", "region_id", "region_name")
PROFILE = ("profile", "weekly_profile")
EXISTING = ("existing", "existing_ambulances", "ambulances", "vehicles", "current")
CAPACITY = ("capacity", "max_ambulances", "bays")
COST = ("cost", "opening_cost", "fixed_cost")
HOURS_IN_RATE = {
    **dict.fromkeys(("calls_per_hour", "calls/hour", "calls/h", "calls/hr", "hourly_calls"), 1.0),
    **dict.fromkeys(("calls_per_hr", "calls_per_h", "rate_per_hour", "demand_per_hour"), 1.0),
    **dict.fromkeys(("calls_per_day", "calls/day", "daily_calls"), 24.0),
    **dict.fromkeys(("calls_per_week", "calls/week", "weekly_calls"), 168.0),
    **dict.fromkeys(("calls_per_year", "calls/year", "annual_calls"), 8760.0),
}

ORIGIN_NAME = ("origin_name", "facility_name")
ORIGIN = (
    *(*SITE, "site_row", "from", "from_id", "origin", *ORIGIN_NAME, "origin_id", "source"),
    *("source_id", "origin_oid", "facility_id", "facility_oid", "input_id"),
)
DESTINATION = (
    *(*ZONE, "zone_row", "to", "to_id", "destination", "destination_name", "incident_name"),
    *("destination_id", "target", "target_id", "dest", "dest_id", "destination_oid"),
    *("incident_id", "incident_oid", "destinatio"),
)
NO_ROUTE_VALUES = (*(10.0**digits - 1 for digits in range(3, 11)), 2.0**31 - 1)
SECONDS_IN: dict[TimeUnit, float] = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
_UNIT_WORDS: dict[TimeUnit, str] = {
    "seconds": r"se[ck](s|onds?|unden|ond[ei]n?s?)?|segundos",
    "minutes": r"min(s|ut(es?|en|os|i))?",
    "hours": r"hours|hrs",
}
SECONDS_IN_TIME = {
    prefix + unit: seconds
    for units, seconds in (("seconds second secs sec s", 1.0), ("minutes minute mins min", 60.0))
    for unit in units.split()
    for prefix in ("", "time_", "travel_", "travel_time_", "drive_time_", "duration_", "total_")
}

PLAN_SITE = (*SITE, "id")
AMBULANCES = ("ambulances", "vehicles", "units", "count", "number", "fleet")
TIER = ("tier", "vehicle_type", "type")
PERIOD = ("period", "period_start", "start")
RANK = ("rank", "order", "preference")
DAY = ("day", "weekday", "day_of_week", "days")
CREWS = (*AMBULANCES, "crews")
SHIFT_START = ("start", "start_time", "shift_start", "starts", "from", "begin")
SHIFT_HOURS = ("hours", "shift_hours", "length", "length_hours", "duration", "duration_hours")
SHIFT_END = ("end", "end_time", "shift_end", "ends", "to", "until", "finish")


def plain(header: str) -> str:
    """A header without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", header).casefold())


def words(text: str) -> list[str]:
    """The words of a header or a title in lower case. TravelTime has two, and "Station's" one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|['’]s\b", " ", text)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def time_unit(text: str) -> TimeUnit | None:
    """The one unit of time that a header or a title names. "Within 8 minutes" names none."""
    found = words(re.sub(r"\d[ -]?[A-Za-z]+", " ", text))
    units = [
        unit for unit, word in _UNIT_WORDS.items() if any(re.fullmatch(word, w) for w in found)
    ]
    if len(units) > 1 and found[0] == "min":  # as in min_time_seconds
        units.remove("minutes")
    if not units and (letter := re.search(r"(?i)(?:^|_|\bin |time |[(\[])([sh])(?:$|[)\]])", text)):
        return "seconds" if letter[1] in "sS" else "hours"
    return units[0] if len(units) == 1 else None


KNOWN = frozenset(
    plain(name)
    for names in (
        *(ZONE_ID, SITE_ID, HOSPITAL_ID, POSITIONS),
        *(REGION, EXISTING, CAPACITY, COST, HOURS_IN_RATE, ORIGIN, DESTINATION, SECONDS_IN_TIME),
        *(PROFILE, AMBULANCES, TIER, PERIOD, RANK, DAY, CREWS, SHIFT_START, SHIFT_HOURS, SHIFT_END),
    )
    for name in names
)
