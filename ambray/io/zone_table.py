"""Tells a table between all zones from one that only runs from the sites to the zones."""

from dataclasses import replace

import numpy as np

from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.io.travel_pairs import coverage
from ambray.io.travel_table import travel_in
from ambray.model.ids import locate, quoted
from ambray.model.instance import Instance
from ambray.travel.zone_table import ZoneTable

NEARLY_ALL = 0.9  # a table that lacks a few zones is still meant as one, and is refused as one


def is_zone_table(table: Table, instance: Instance) -> bool:
    """Whether the table runs between all zones, and each site has a zone's id."""
    zones, settings = instance.zones.ids, instance.settings
    if not len(table) or (locate(instance.sites.ids, zones) < 0).any():
        return False
    if len(instance.sites) == len(zones):
        # Both readings fit. It runs from the sites, unless other drives would then have no time.
        to_hospital = any(standard.until == "hospital" for standard in settings.all_standards)
        return settings.travel.speed_kmh is None and bool(settings.mission or to_hospital)
    ends = [table.find(headers.ORIGIN), table.find(headers.DESTINATION)]
    if all(ends):
        sides = [table.categories(header)[0] for header in ends if header]
    else:
        corner, *columns = table.headers
        sides = [table.categories(corner)[0], [table.dialect.cleaned(each) for each in columns]]
    covered = min(coverage(side, zones) for side in sides)
    return covered > len(instance.sites) and covered >= NEARLY_ALL * len(zones)


def with_zone_table(instance: Instance, table: Table) -> Instance:
    """If a hospital is at no zone, only the drives from the sites are taken from the table."""
    zones, hospitals = instance.zones, instance.hospitals
    seconds = travel_in(table, zones, zones)
    hospital_zone, site_zone = (locate(each.ids, zones.ids) for each in (hospitals, instance.sites))
    instance = replace(instance, given_travel_s=seconds[site_zone])
    if (hospital_zone < 0).any():
        log.warning(
            f"{table.name} runs between all zones, but times only the drives from the sites, since "
            f"the hospital {quoted(hospitals.ids[hospital_zone.argmin()])} has no zone's id. "
            "To time every drive with it, give each hospital the id of its zone."
        )
        return instance
    zone = np.r_[np.arange(len(zones)), hospital_zone, site_zone].astype(np.int64)
    return replace(instance, travel_tables=ZoneTable(seconds, zone))
