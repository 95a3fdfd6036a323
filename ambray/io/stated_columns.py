"""Applies the user's choice of columns for zones, sites, hospitals or travel times."""

from dataclasses import replace

from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.model.ids import quoted
from ambray.model.wording import suggestion

_RATES = ("calls_per_hour", "calls_per_day", "calls_per_week", "calls_per_year")
# Each role, with the headers that a stated column displaces.
_PLACE = {
    "id": ("id",),
    "lon": (*headers.LONGITUDE, *headers.EASTING, *headers.NORTHING),
    "lat": (*headers.LATITUDE, *headers.EASTING, *headers.NORTHING),
    "x": (*headers.EASTING, *headers.LONGITUDE, *headers.LATITUDE),
    "y": (*headers.NORTHING, *headers.LONGITUDE, *headers.LATITUDE),
    "location": headers.POSITIONS,
}
ROLES: dict[str, dict[str, tuple[str, ...]]] = {
    "zones": _PLACE | {"region": headers.REGION} | dict.fromkeys(_RATES, (*headers.HOURS_IN_RATE,)),
    "sites": _PLACE
    | {"existing": headers.EXISTING, "capacity": headers.CAPACITY, "cost": headers.COST},
    "hospitals": _PLACE,
    "travel": {
        **dict.fromkeys(("site", "site_row"), headers.ORIGIN),
        **dict.fromkeys(("zone", "zone_row"), headers.DESTINATION),
        **dict.fromkeys(("seconds", "minutes", "hours"), (*headers.SECONDS_IN_TIME,)),
    },
}


def with_stated_columns(table: Table) -> Table:
    """Rename each stated column to its role, and drop its rivals. A role stated as "" is unread."""
    kind = table.dialect.table
    stated = {
        key.partition(".")[2]: header
        for key, header in table.dialect.columns.items()
        if key.startswith(f"{kind}.")
    }
    if not stated:
        return table
    for role in stated.keys() - ROLES[kind].keys():
        raise InputError(
            f"No column of the {kind} has the role {quoted(role)}. {suggestion(role, ROLES[kind])}"
        )
    sources = {role: table.named(header) for role, header in stated.items() if header}
    for role, header in sources.items():
        log.info(f"{table.name}: {quoted(header)} is read as {quoted(role)}.")
    displaced = {headers.plain(name) for role in stated for name in ROLES[kind][role]}
    kept = table.only(
        each
        for each in table.headers
        if headers.plain(each) not in displaced and each not in sources.values()
    )
    columns = (*map(table.cells, sources.values()), *kept.columns)
    return replace(table, headers=(*sources, *kept.headers), columns=columns)
