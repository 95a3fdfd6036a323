"""Builds an instance from a user's tables and settings, and checks that it is complete."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.coordinates import points_in, same_kind
from ambray.io.dialect import IN_FRAMES, FileSettings, log
from ambray.io.frames import from_frame
from ambray.io.outlines import outlines_in
from ambray.io.place_ids import ids_in
from ambray.io.plan_columns import MOST_AMBULANCES
from ambray.io.plausibility import with_warnings
from ambray.io.stated_columns import with_stated_columns
from ambray.io.table import Table
from ambray.io.todays_service import with_todays_service
from ambray.io.travel_table import travel_in
from ambray.io.validation import validated
from ambray.io.zone_table import is_zone_table, with_zone_table
from ambray.model import limits
from ambray.model.drives import drive_sources, drive_warnings
from ambray.model.hospitals import rules_by_hospital
from ambray.model.ids import locate, merge_spellings, quoted, unknown
from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED, WHOLE_AREA, Places, Sites, Zones
from ambray.model.settings import Settings, TravelSettings

MOST_CALLS_PER_HOUR = 1e6
_PERIODS = {1.0: "an hour", 24.0: "a day", 168.0: "a week", 8760.0: "a year"}
_REGION_WORDS = re.compile(
    "regio|district|borough|county|municipal|province|state|division|sector|ward|gemeente|kreis"
    "|^area$"
)

# A table, or a reader that needs the sites and the zones to make sense of its file.
TravelSource = Table | Callable[[Places, Places], Floats]


def from_frames(
    *,
    zones: Any,
    sites: Any = None,
    hospitals: Any = None,
    travel: Any = None,
    roster: Any = None,
    settings: Mapping[str, Any] | Settings | None = None,
    **keys: Any,
) -> Instance:
    """Assemble from DataFrames. `keys` override the settings."""
    frames = {"zones": zones, "sites": sites, "hospitals": hospitals, "travel": travel}
    frames["roster"] = roster
    if isinstance(travel, TravelSettings) or (isinstance(travel, Mapping) and _is_flat(travel)):
        keys, frames = keys | {"travel": travel}, frames | {"travel": None}
    if isinstance(settings, Settings):
        settings = settings.model_dump(by_alias=True)
    content = {**(settings or {}), **keys}
    dialect = validated(FileSettings, content.pop("files", {}), lambda _: "files").dialect(
        IN_FRAMES
    )
    checked = validated(Settings, content, lambda _: "settings")
    tables = {
        name: with_stated_columns(from_frame(name, frame, replace(dialect, table=name)))
        for name, frame in frames.items()
        if frame is not None or name == "zones"
    }
    return assemble(checked, **tables, add_roads=None)


def _is_flat(mapping: Mapping[str, Any]) -> bool:
    return all(np.isscalar(value) for value in mapping.values())


def assemble(
    settings: Settings,
    zones: Table,
    sites: Table | None = None,
    hospitals: Table | None = None,
    travel: TravelSource | None = None,
    roster: Table | None = None,
    posting: Table | None = None,
    add_roads: Callable[[Instance], Instance] | None = None,
) -> Instance:
    """`add_roads` gives the instance its travel times, in place of `travel`."""
    limits.check_size(len(zones), len(zones if sites is None else sites), len(hospitals or ()))
    given = {"zones": zones, "sites": sites, "hospitals": hospitals}
    tables = _with_shared_crs({name: table for name, table in given.items() if table is not None})
    zones, sites, hospitals = tables["zones"], tables.get("sites"), tables.get("hospitals")
    demand = zones_in(zones, list(settings.demand.profiles))
    _check_regions(settings, zones)
    if demand.points is not None and not demand.points.geographic:
        log.info(
            f"{zones.name}: x and y are in no known coordinate system, so results have no GeoJSON. "
            f"To get it, name the system, as in {zones.dialect.crs_option}."
        )
    bases = open_sites(demand) if sites is None else sites_in(sites)
    hospital_places = Places((), None) if hospitals is None else hospitals_in(hospitals)
    for table, places in ((sites, bases), (hospitals, hospital_places)):
        if table is not None:
            cure = table.dialect.crs_option
            same_kind(table.name, places.points, zones.name, demand.points, cure)
    instance = Instance(settings, demand, bases, hospital_places)
    instance = add_roads(instance) if add_roads else with_travel(instance, travel)
    _check_drives(instance, zones, sites or zones, hospitals)
    _check_hospitals(instance)
    for sentence in (*drive_sources(instance), *drive_warnings(instance)):
        log.info(sentence)
    return with_warnings(with_todays_service(instance, roster, posting), tables)


def _with_shared_crs(tables: dict[str, Table]) -> dict[str, Table]:
    """Columns x and y are in the system that the map layers beside them declare, if just one."""
    declared = {table.declared_crs for table in tables.values()} - {None}
    if len(declared) != 1:
        return tables
    system = declared.pop()
    return {name: replace(table, declared_crs=system) for name, table in tables.items()}


def with_travel(instance: Instance, travel: TravelSource | None) -> Instance:
    if isinstance(travel, Table) and is_zone_table(travel, instance):
        return with_zone_table(instance, travel)
    return replace(instance, given_travel_s=travel_times(travel, instance.sites, instance.zones))


def travel_times(travel: TravelSource | None, sites: Places, zones: Places) -> Floats | None:
    if isinstance(travel, Table):
        return travel_in(travel, sites, zones)
    return None if travel is None else travel(sites, zones)


def zones_in(table: Table, profiles: Sequence[str] = ()) -> Zones:
    rate = table.require(headers.HOURS_IN_RATE, "each zone's call rate")
    if not len(table):
        raise InputError(f"{table.name} has no rows. List at least one zone.")
    ids = ids_in(table, headers.ZONE_ID, "zone")
    hours = {headers.plain(name): each for name, each in headers.HOURS_IN_RATE.items()}
    rates = table.amounts(rate, "Give a number, or 0 for a zone without calls.")
    rates /= hours[headers.plain(rate)]
    table.refuse(rate, rates > MOST_CALLS_PER_HOUR, "No zone has so many calls. Check the unit.")
    if not rates.any():
        raise InputError(f"{table.name} has no demand: {rate} is 0 in every row. Give the rates.")
    table.use(rate, f"calls {_PERIODS[hours[headers.plain(rate)]]}")
    points, profile = points_in(table), _profiles_in(table, profiles)
    zones = Zones(ids, points, rates, *regions_in(table), profile, outlines_in(table, points))
    table.describe("zone")
    return zones


def _profiles_in(table: Table, names: Sequence[str]) -> tuple[str, ...]:
    """Each zone's weekly profile, or "". The column means nothing unless the settings have some."""
    header = table.optional(headers.PROFILE) if names else None
    if header is None or (blank := table.blank(header)).all():
        return ()
    found = np.full(len(table), -1)
    found[~blank] = table.where(~blank).positions(header, names, "profile")
    table.use(header, "weekly profile")
    return tuple(names[at] if at >= 0 else "" for at in found.tolist())


def unrated_zones_in(table: Table) -> Zones:
    """Zones whose call rates are still to be fitted."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. List the zones, or leave it out.")
    ids, points = ids_in(table, headers.ZONE_ID, "zone"), points_in(table)
    outlines = outlines_in(table, points)
    return Zones(ids, points, np.zeros(len(ids)), *regions_in(table), outlines=outlines)


def regions_in(table: Table) -> tuple[Ints, tuple[str, ...]]:
    """Each zone's position in the regions, and their names in sorted order."""
    names = [WHOLE_AREA] * len(table)
    if (region := table.optional(headers.REGION)) and not table.blank(region).all():
        table.texts(region, "Give every zone a region, or remove the column.")
        texts, codes, note = merge_spellings(*table.categories(region))
        if note:
            log.warning(f"{table.name}: the regions {note}")
        names = [texts[code] for code in codes]
        table.use(region, "region")
    regions = {name: at for at, name in enumerate(sorted(set(names)))}
    return np.array([regions[name] for name in names], np.int64), tuple(regions)


def open_sites(places: Places) -> Sites:
    """Sites at these places, with no ambulances today, no capacity and a cost of 1."""
    ones = np.ones(len(places), np.int64)
    return Sites(places.ids, places.points, 0 * ones, UNLIMITED * ones, np.ones(len(places)))


def sites_in(table: Table) -> Sites:
    if not len(table):
        raise InputError(f"{table.name} has no rows. List sites, or remove it to use the zones.")
    sites = open_sites(Places(ids_in(table, headers.SITE_ID, "site"), points_in(table)))
    if capacity := table.optional(headers.CAPACITY):
        cure = "Give a whole number, or leave it empty for no limit."
        sites.capacity[:] = table.counts(capacity, cure, default=UNLIMITED).clip(max=UNLIMITED)
    if existing := table.optional(headers.EXISTING):
        sites.existing[:] = table.counts(existing, "Give a whole number from 0 up.", default=0)
        cure = f"A fleet holds at most {MOST_AMBULANCES:,} ambulances. Is this the right column?"
        table.refuse(existing, sites.existing.cumsum() > MOST_AMBULANCES, cure)
        cure = "That is more than the site's capacity. Raise the capacity, or lower this."
        table.refuse(existing, sites.existing > sites.capacity, cure)
    if cost := table.optional(headers.COST):
        sites.cost[:] = table.amounts(cost, "Give a number from 0 up.", default=1.0)
    for header, meaning in ((capacity, "capacity"), (existing, "today's fleet"), (cost, "cost")):
        if header:
            table.use(header, meaning)
    table.describe("site")
    return sites


def hospitals_in(table: Table) -> Places:
    hospitals = Places(ids_in(table, headers.HOSPITAL_ID, "hospital"), points_in(table))
    table.describe("hospital")
    return hospitals


def _check_regions(settings: Settings, table: Table) -> None:
    """A standard for each region must not quietly become one for the whole area."""
    if "region" in table.used.values() or not any(each.per for each in settings.all_standards):
        return
    fault = f'A standard has per = "region", but {table.name} has no column "region"'
    unread = [each for each in table.headers if each not in table.used]
    named = [each for each in unread if _REGION_WORDS.search(headers.plain(each))]
    texts = (each for each in unread if table.cells(each).type == pa.string())
    grouping = [each for each in texts if 1 < len(table.categories(each)[0]) <= len(table) / 2]
    if candidates := named or grouping:
        raise InputError(
            f"{fault}. If {quoted(candidates[0])} holds the regions, rename it or say "
            f"{table.dialect.column_option('region', candidates[0])}. Otherwise remove per."
        )
    log.warning(f"{fault}, so it holds only for the whole area. Add the column, or remove per.")


def _check_hospitals(instance: Instance) -> None:
    stated, ids = instance.settings.hospitals, instance.hospitals.ids
    for number, each in enumerate(stated, 1):
        if locate([each.id], ids)[0] < 0:
            raise InputError(
                f"instance.toml, [[hospital]] {number}: id is {quoted(each.id)}. "
                + unknown(each.id, ids, "hospital")
            )
    rules = rules_by_hospital(instance.settings, instance.hospitals)
    for priority in instance.priorities if stated else ():
        accepted = any(priority.name in each.priorities or not each.priorities for each in rules)
        if priority.transport_share and not accepted:
            raise InputError(
                f"instance.toml: no hospital accepts the priority {quoted(priority.name)}. Add it "
                "to the priorities of a [[hospital]], or give it transport_share = 0."
            )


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
        for standard in settings.all_standards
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
    for reason, table, places in () if instance.travel_tables else needs:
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
