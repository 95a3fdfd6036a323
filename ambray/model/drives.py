"""Where an instance's driving times come from, and how its places met the roads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.model.instance import Instance
from ambray.model.wording import counted, listed
from ambray.travel.complete import CompleteTravel
from ambray.travel.interface import NO_ROAD_S
from ambray.travel.road_tables import CREDIT, FAR_M, TOO_FAR_M, RoadTables


class RoadAccess(NamedTuple):
    """How the places of one kind met the roads."""

    kind: str
    ids: tuple[str, ...]
    moved_m: Floats
    connected: Bools  # a zone with a site, a site with a zone, and a hospital with a zone

    def named(self, which: Bools) -> str:
        """The chosen places, the farthest from a road first."""
        order = [at for at in np.argsort(-self.moved_m, kind="stable") if which[at]]
        return listed([f"{self.ids[at]} ({self.moved_m[at]:,.0f} m)" for at in order], 5)


def road_access(instance: Instance) -> list[RoadAccess]:
    """For the zones, the hospitals and the sites; or for none, if the instance has no roads."""
    if not isinstance(roads := instance.travel_tables, RoadTables):
        return []
    zones, hospitals = len(instance.zones), len(instance.hospitals)
    has_route = np.isfinite(instance.travel.site_zone_s)
    to_hospital = np.isfinite(roads.from_zone_s[:hospitals])
    moved_m = np.split(roads.moved_m, [zones, zones + hospitals])
    kinds = [
        RoadAccess("zone", instance.zones.ids, moved_m[0], has_route.max(axis=0)),
        RoadAccess("hospital", instance.hospitals.ids, moved_m[1], to_hospital.max(axis=1)),
        RoadAccess("site", instance.sites.ids, moved_m[2], has_route.max(axis=1)),
    ]
    return [each for each in kinds if each.ids]


def drive_sources(instance: Instance) -> Iterator[str]:
    """Sentences on what times each kind of drive."""
    travel, tables = instance.settings.travel, instance.travel_tables
    fixed = f", plus {travel.fixed_s:g} s a drive" if travel.fixed_s else ""
    straight = f"a straight line at {travel.speed_kmh or 0:g} km/h{fixed}"
    if isinstance(tables, RoadTables):
        moved_m = tables.moved_m
        yield f"Every drive is by road, on the map {tables.source} ({CREDIT})."
        yield (
            f"Half of the places lie within {np.median(moved_m):,.0f} m of their road, "
            f"and all within {moved_m.max():,.0f} m."
        )
    elif tables:
        yield "Every drive takes its time from the table between all zones."
    elif instance.given_travel_s is None:
        yield f"Every drive is {straight}."
    else:
        yield "The drives from sites to zones take their times from the table of travel times."
        if instance.travel.locates_on_road:
            yield f"Every other drive is {straight}."
        if instance.travel.locates_on_road and set(instance.sites.ids) == set(instance.zones.ids):
            yield "Without speed_kmh, the table would time a mission's other drives too."


def drive_warnings(instance: Instance) -> Iterator[str]:
    """Sentences on the places that lie far from a road, or that no road leads to."""
    faults = {
        "zone": "No site has a road to",
        "hospital": "No zone has a road to",
        "site": "No road leads to any zone from",
    }
    for access in road_access(instance):
        kind, cut_off = access.kind, ~access.connected
        if (far := access.connected & (access.moved_m > FAR_M)).any():
            yield (
                f"More than {FAR_M:,.0f} m from a road, and reached slowly across country: "
                f"{counted(int(far.sum()), kind)}, {access.named(far)}."
            )
        if cut_off.any():
            names = listed([access.ids[at] for at in np.flatnonzero(cut_off)], 5)
            cure = "Check the coordinates, and whether the map has the bridge or the ferry."
            if (access.moved_m[cut_off] > TOO_FAR_M).any():
                names, cure = access.named(cut_off), "Check the coordinates, or use a larger map."
            yield f"{faults[kind]} {counted(int(cut_off.sum()), kind)}: {names}. {cure}"
    if isinstance(travel := instance.travel, CompleteTravel):
        stranded = travel.no_road_to_hospital & np.isfinite(travel.site_zone_s).any(axis=0)
        if stranded.any():
            names = listed([instance.zones.ids[at] for at in np.flatnonzero(stranded)], 5)
            yield (
                f"No road leads to a hospital from {counted(int(stranded.sum()), 'zone')}: "
                f"{names}. That trip is taken to last {NO_ROAD_S / 60:g} min each way."
            )
