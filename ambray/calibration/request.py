"""What a planner gives to a fit, read into a log and an instance that has only its places."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ambray.arrays import Ints
from ambray.calibration import zoning
from ambray.calibration.distances import REFERENCE_KMH
from ambray.calibration.evidence import DEFAULT_SERVICE_MINUTES, Evidence
from ambray.calibration.priorities import ranked_priorities
from ambray.errors import InputError
from ambray.io import assembly
from ambray.io.calls.log import CallLog, read_log, zone_of_calls
from ambray.io.calls.positions import on_globe
from ambray.io.coordinates import same_kind
from ambray.io.dialect import Dialect, listed_dialect
from ambray.io.plausibility import implied_speed_kmh
from ambray.io.rosters import roster_in
from ambray.io.tables import read_table, read_travel
from ambray.model import limits
from ambray.model.instance import Instance
from ambray.model.places import WHOLE_AREA, Places, Sites, Zones
from ambray.model.settings import Log, Settings, TravelSettings

FINEST_ALLOWED = 10
PLAUSIBLE_KMH = (10, 120)

PlacesT = TypeVar("PlacesT", bound=Places)


@dataclass(frozen=True, eq=False)
class FitRequest:
    """What to fit. Each table is a file or a DataFrame."""

    calls: Any
    how: Log
    setting: str  # how messages spell an option; see `Dialect`
    name: str
    zones: Any = None
    sites: Any = None
    hospitals: Any = None
    travel: Any = None
    roads: Any = None
    roster: Any = None
    resolution: int | None = None
    speed_kmh: float | None = None
    travel_unit: str | None = None
    missing_pairs: str = "error"
    progress: Callable[[str], None] | None = None  # told of each step of finding routes

    def __post_init__(self) -> None:
        if self.resolution is not None and self.resolution not in range(FINEST_ALLOWED + 1):
            raise InputError(
                f"The resolution is {self.resolution}. Give an H3 resolution from 0 to "
                f"{FINEST_ALLOWED}: a finer cell would show a patient's address."
            )
        if self.speed_kmh is not None and not 0 < self.speed_kmh < math.inf:
            raise InputError(f"The speed is {self.speed_kmh} km/h. Give a number above 0.")
        if self.roads is not None and (self.travel is not None or self.speed_kmh):
            raise InputError("The roads time every drive. Leave out the travel times or the speed.")

    @property
    def dialect(self) -> Dialect:
        return listed_dialect(self.how, self.setting, self.travel_unit, self.missing_pairs)

    def on_globe(self, places: PlacesT) -> PlacesT:
        return replace(places, points=places.points and on_globe(places.points, self.how.crs))


def read_request(request: FitRequest) -> tuple[Instance, Evidence]:
    """The draft has the places, their uncalibrated travel times and any fleet that was given."""
    # The small tables first, so that a fault in one does not wait for a long log.
    listed, sites, hospitals = _listed_places(request)
    travel = None if request.travel is None else read_travel(request.travel, request.dialect)
    shifts = (
        None if request.roster is None else read_table(request.roster, request.dialect, "roster")
    )
    log = read_log(request.calls, request.how, request.setting, listed)
    zones, zone = _zones(log, listed, request.resolution)
    sites = sites or assembly.open_sites(zones)
    _check_places(zones, sites, hospitals, has_travel=travel is not None)

    settings = Settings.model_validate(
        {
            "name": request.name,
            "service": {"minutes": DEFAULT_SERVICE_MINUTES},
            "log": None if request.how == Log() else request.how,
        }
    )
    draft = _with_drives(Instance(settings, zones, sites, hospitals), travel, request)
    if shifts is not None:
        draft = replace(draft, roster=roster_in(shifts, draft))
    names, priority = ranked_priorities(log)
    return draft, Evidence(log, zone, priority, names)


def _with_drives(
    places: Instance, travel: assembly.TravelSource | None, request: FitRequest
) -> Instance:
    if request.roads is not None:
        from ambray.io.roads.build import with_roads  # which is slow to load

        return with_roads(places, request.roads, progress=request.progress)
    draft, speed_kmh = assembly.with_travel(places, travel), float(REFERENCE_KMH)
    if draft.travel_tables or draft.zones.points is None:
        return draft
    if draft.given_travel_s is not None:
        # The drives that the table lacks are straight lines at the table's own speed.
        implied = implied_speed_kmh(draft.given_travel_s, draft.sites.points, draft.zones.points)
        implied = float(np.clip(implied or speed_kmh, *PLAUSIBLE_KMH))
        speed_kmh = request.speed_kmh or round(implied, 1)
    return draft.with_settings(travel=TravelSettings(speed_kmh=speed_kmh))


def _check_places(zones: Places, sites: Sites, hospitals: Places, *, has_travel: bool) -> None:
    limits.check_size(len(zones), len(sites), len(hospitals))
    for name, places in (("The sites table", sites), ("The hospitals table", hospitals)):
        same_kind(name, places.points, "the log", zones.points)
    if not sites.capacity.any():
        raise InputError("Every site has a capacity of 0. Give some of them room.")
    if not has_travel and not (zones.points and sites.points):
        raise InputError(
            f"The {'sites' if zones.points else 'zones'} have no coordinates, so no drive has a "
            "time. Give positions with --zones and --sites, or the times with --travel."
        )


def _listed_places(request: FitRequest) -> tuple[Zones | None, Sites | None, Places]:
    zones, sites, hospitals = None, None, Places((), None)
    if request.zones is not None:
        table = read_table(request.zones, request.dialect, "zones")
        zones = request.on_globe(assembly.unrated_zones_in(table))
    if request.sites is not None:
        table = read_table(request.sites, request.dialect, "sites")
        sites = request.on_globe(assembly.sites_in(table))
    if request.hospitals is not None:
        table = read_table(request.hospitals, request.dialect, "hospitals")
        hospitals = request.on_globe(assembly.hospitals_in(table))
    return zones, sites, hospitals


def _zones(log: CallLog, listed: Zones | None, resolution: int | None) -> tuple[Zones, Ints]:
    """The zones, still without their rates, and each call's position in them."""
    if listed is not None:
        return listed, zone_of_calls(log, listed)
    if log.zone is None and log.points is not None:
        places, zone = zoning.h3_zones(log.points, resolution)
    else:
        places, zone = zoning.own_zones(log)
    region = np.zeros(len(places), np.int64)
    return Zones(places.ids, places.points, np.zeros(len(places)), region, (WHOLE_AREA,)), zone
