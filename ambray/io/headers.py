"""The names that people give to the columns of an instance or a plan, best first."""

import re
import unicodedata

ZONE = ("zone", "zone_id", "zone_code", "demand_zone", "demand_point")
SITE = ("site", "site_id", "station", "station_id", "base", "base_id", "post", "facility")
HOSPITAL = ("hospital", "hospital_id")
LONGITUDE = ("lon", "longitude", "lng", "long", "lon_deg", "longitude_deg")
LATITUDE = ("lat", "latitude", "lat_deg", "latitude_deg")
EASTING = ("x", "x_m", "easting", "east", "x_coord", "x_coordinate", "point_x")
NORTHING = ("y", "y_m", "northing", "north", "y_coord", "y_coordinate", "point_y")
POINT = ("location", "geometry", "wkt", "point", "geom", "the_geom", "coordinates", "lat_lon")

ZONE_ID = ("id", *ZONE, "code", "postcode", "zip", "name", "zone_name")
SITE_ID = ("id", *SITE, "code", "name", "site_name", "station_name")
HOSPITAL_ID = ("id", *HOSPITAL, "code", "name", "hospital_name")
REGION = ("region", "region_id", "region_name")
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

ORIGIN = (*SITE, "from", "from_id", "origin", "origin_id", "source")
DESTINATION = (*ZONE, "to", "to_id", "destination", "destination_id", "target")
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


def plain(header: str) -> str:
    """A header without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", header).casefold())


KNOWN = frozenset(
    plain(name)
    for names in (
        *(ZONE_ID, SITE_ID, HOSPITAL_ID, LONGITUDE, LATITUDE, EASTING, NORTHING, POINT),
        *(REGION, EXISTING, CAPACITY, COST, HOURS_IN_RATE, ORIGIN, DESTINATION, SECONDS_IN_TIME),
        *(AMBULANCES, TIER, PERIOD, RANK),
    )
    for name in names
)
