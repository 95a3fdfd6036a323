"""Builds an instance from a user's tables and settings, and checks that it is complete."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.coordinates import points_in, same_kind
from ambray.io.frames import from_frame
from ambray.io.plausibility import with_warnings
from ambray.io.table import Table
from ambray.io.travel_table import travel_in
from ambray.io.validation import validated
from ambray.model import limits
from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED, WHOLE_AREA, Places, Sites, Zones
from ambray.model.settings import Settings, TravelSettings

MOST_CALLS_PER_HOUR = 1e6

# A table, or a reader that needs the sites and the zones to make sense of its file.
TravelSource = Table | Callable[[Places, Places], Floats]


def from_frames(
    *,
    zones: Any,
    sites: Any = None,
    hospitals: Any = None,
    travel: Any = None,
    settings: Mapping[str, Any] | Settings | None = None,
    **keys: Any,
) -> Instance:
    """Assemble from DataFrames. `keys` override the settings."""
    frames = {"zones": zones, "sites": sites, "hospitals": hospitals, "travel": travel}
    if isinstance(travel, TravelSettings) or (isinstance(travel, Mapping) and _is_flat(travel)):
        keys, frames = keys | {"travel": travel}, frames | {"travel": None}
    if isinstance(settings, Settings):
        settings = settings.model_dump(by_alias=True)
    checked = validated(Settings, {**(settings or {}), **keys}, lambda _: "settings")
    tables = {
        name: from_frame(name, frame)
        for name, frame in frames.items()
        if frame is not None or name == "zones"
    }
    return with_warnings(assemble(checked, **tables))


def _is_flat(mapping: Mapping[str, Any]) -> bool:
    return all(np.isscalar(value) for value in mapping.values())


def assemble(
    settings: Settings,
    zones: Table,
    sites: Table | None = None,
    hospitals: Table | None = None,
    travel: TravelSource | None = None,
) -> Instance:
    limits.check_size(len(zones), len(zones if sites is None else sites), len(hospitals or ()))
    demand = zones_in(zones)
    bases = open_sites(demand) if sites is None else sites_in(sites)
    hospital_places = Places((), None) if hospitals is None else hospitals_in(hospitals)
    for table, places in ((sites, bases), (hospitals, hospital_places)):
        if table is not None:
            same_kind(table.name, places.points, zones.name, demand.points)
    instance = Instance(
        settings, demand, bases, hospital_places, travel_times(travel, bases, demand)
    )
    _check_drives(instance, zones, sites or zones, hospitals)
    return instance


def travel_times(travel: TravelSource | None, sites: Places, zones: Places) -> Floats | None:
    if isinstance(travel, Table):
        return travel_in(travel, sites.ids, zones.ids)
    return None if travel is None else travel(sites, zones)


def zones_in(table: Table) -> Zones:
    id_column = table.require(headers.ZONE_ID, "each zone's id")
    rate = table.require(headers.HOURS_IN_RATE, "each zone's call rate")
    if not len(table):
        raise InputError(f"{table.name} has no rows. List at least one zone.")
    ids = table.ids(id_column)
    hours = {headers.plain(name): each for name, each in headers.HOURS_IN_RATE.items()}
    rates = table.amounts(rate, "Give a number, or 0 for a zone without calls.")
    rates /= hours[headers.plain(rate)]
    table.refuse(rate, rates > MOST_CALLS_PER_HOUR, "No zone has so many calls. Check the unit.")
    if not rates.any():
        raise InputError(f"{table.name} has no demand: {rate} is 0 in every row. Give the rates.")
    return Zones(ids, points_in(table), rates, *regions_in(table))


def regions_in(table: Table) -> tuple[Ints, tuple[str, ...]]:
    """Each zone's position in the regions, and their names in sorted order."""
    names = [WHOLE_AREA] * len(table)
    if (region := table.optional(headers.REGION)) and not table.blank(region).all():
        names = table.texts(region, "Give every zone a region, or remove the column.")
    regions = {name: at for at, name in enumerate(sorted(set(names)))}
    return np.array([regions[name] for name in names], np.int64), tuple(regions)


def open_sites(places: Places) -> Sites:
    """Sites at these places, with no ambulances today, no capacity and a cost of 1."""
    ones = np.ones(len(places), np.int64)
    return Sites(places.ids, places.points, 0 * ones, UNLIMITED * ones, np.ones(len(places)))


def sites_in(table: Table) -> Sites:
    id_column = table.require(headers.SITE_ID, "each site's id")
    if not len(table):
        raise InputError(f"{table.name} has no rows. List sites, or remove it to use the zones.")
    sites = open_sites(Places(table.ids(id_column), points_in(table)))
    if capacity := table.optional(headers.CAPACITY):
        cure = "Give a whole number, or leave it empty for no limit."
        sites.capacity[:] = table.counts(capacity, cure, default=UNLIMITED).clip(max=UNLIMITED)
    if existing := table.optional(headers.EXISTING):
        sites.existing[:] = table.counts(existing, "Give a whole number from 0 up.", default=0)
        cure = "That is more than the site's capacity. Raise the capacity, or lower this."
        table.refuse(existing, sites.existing > sites.capacity, cure)
    if cost := table.optional(headers.COST):
        sites.cost[:] = table.amounts(cost, "Give a number from 0 up.", default=1.0)
    return sites


def hospitals_in(table: Table) -> Places:
    ids = table.ids(table.require(headers.HOSPITAL_ID, "each hospital's id"))
    return Places(ids, points_in(table))


def _check_drives(instance: Instance, zones: Table, sites: Table, hospitals: Table | None) -> None:
    """Every drive that the settings imply must have a time."""
    settings = instance.settings
    needs: list[tuple[str, Table, Places]] = []
    if instance.given_travel_s is None:
        needs.append(("Without travel.csv, drives are straight lines", sites, instance.sites))
    if settings.mission:
        needs.append(("[mission] drives ambulances back to their sites", sites, instance.sites))
    to_hospital = [
        f'The standard "{standard.name}" runs until the hospital'
        for standard in settings.standards
        if standard.until == "hospital"
    ]
    if settings.mission and any(priority.transport_share for priority in instance.priorities):
        to_hospital.append("[mission] takes patients to hospital")
    for reason in to_hospital:
        if not hospitals:
            raise InputError(
                f"{reason}, but there are no hospitals. Add hospitals.csv with ids and "
                "coordinates, or take that out of instance.toml."
            )
        needs.append((reason, hospitals, instance.hospitals))
    for reason, table, places in needs:
        for source, points in ((zones, instance.zones.points), (table, places.points)):
            if points is None:
                raise InputError(
                    f"{reason}, but {source.name} has no coordinates. "
                    "Add the columns lon and lat, or x and y in metres."
                )
        if settings.travel.speed_kmh is None:
            raise InputError(
                f"{reason}, but no speed is given. Set speed_kmh under [travel] in instance.toml."
            )
    if not instance.week.mean_demand:
        raise InputError("instance.toml has no demand: every period or hour has a factor of 0.")
