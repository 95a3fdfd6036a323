"""An instance from a call log, with the stations and hospitals that the planner lists."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration import timings, zoning
from ambray.calibration.demand import WeeklyDemand, weekly_demand
from ambray.errors import InputError
from ambray.io import assembly
from ambray.io.calls.log import CallLog, read_log, zone_of_calls
from ambray.io.calls.positions import on_globe
from ambray.io.coordinates import same_kind
from ambray.io.dialect import Dialect, listed_dialect
from ambray.io.plausibility import with_warnings
from ambray.io.tables import read_table, read_travel
from ambray.model import limits
from ambray.model.instance import Instance
from ambray.model.places import WHOLE_AREA, Places, Sites, Zones
from ambray.model.settings import HOUR_S, Log, Settings
from ambray.travel.geometry import Points

FINEST_ALLOWED = 10
STANDARD_SHARE = 0.9
DEFAULT_STANDARD_MINUTES = 12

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
    resolution: int | None = None
    speed_kmh: float | None = None
    travel_unit: str | None = None
    missing_pairs: str = "error"

    def __post_init__(self) -> None:
        if self.resolution is not None and self.resolution not in range(FINEST_ALLOWED + 1):
            raise InputError(
                f"The resolution is {self.resolution}. Give an H3 resolution from 0 to "
                f"{FINEST_ALLOWED}: a finer cell would show a patient's address."
            )
        if self.speed_kmh is not None and not 0 < self.speed_kmh < math.inf:
            raise InputError(f"The speed is {self.speed_kmh} km/h. Give a number above 0.")

    @property
    def dialect(self) -> Dialect:
        return listed_dialect(self.how, self.setting, self.travel_unit, self.missing_pairs)

    def on_globe(self, places: PlacesT) -> PlacesT:
        return replace(places, points=places.points and on_globe(places.points, self.how.crs))


@dataclass(frozen=True, eq=False)
class FitResult:
    """An instance, and the evidence that it came from."""

    instance: Instance
    log: CallLog
    demand: WeeklyDemand
    travel_source: str | None  # how the speed was found; None where a table gives the times

    @property
    def hours(self) -> float:
        return float(self.demand.hours.sum())

    @property
    def ambulances_busy(self) -> float:
        """The log's average, or NaN if it does not say when ambulances were free again."""
        return len(self.log) * self.log.busy_per_call_s / (HOUR_S * self.hours)


def fit_instance(request: FitRequest) -> FitResult:
    # The small tables first, so that a fault in one does not wait for a long log.
    listed, sites, hospitals = _listed_places(request)
    travel = None if request.travel is None else read_travel(request.travel, request.dialect)
    log = read_log(request.calls, request.how, request.setting, listed)
    demand = weekly_demand(log.utc_s, log.wall_s)
    zones, zone = _zones(log, listed, request.resolution, demand.calls_per_hour)
    sites = sites or assembly.open_sites(zones)
    _check_places(zones, sites, hospitals, has_travel=travel is not None)

    groups = timings.priority_groups(log)
    content = {
        "name": request.name,
        "response": timings.fit_response(log),
        "dispatch": {"overflow": "queue"},
        "demand": {"hour_of_week": demand.factors.round(4).tolist()},
        "log": None if request.how == Log() else request.how,
        **timings.fit_service(log, groups),
    }
    source = None
    if zones.points is not None:
        scenes = log.points if log.zone is None and log.points else zones.points[zone]
        bases = None if request.sites is None else _bases(sites)
        content["travel"], source = timings.fit_travel(
            log, scenes, bases, demand.calls_per_hour, request.speed_kmh
        )
    travel_s = assembly.travel_times(travel, sites, zones)
    draft = Instance(Settings(**content), zones, sites, hospitals, travel_s)

    # These need the draft's travel times.
    content |= timings.as_mission(draft, log, groups, zone) or {}
    minutes = _standard_minutes(draft, log)
    content["standard"] = [{"minutes": minutes, "share": STANDARD_SHARE}]
    # Twice the standard: the default may be less than a real response, and so reward a loss.
    content["response"] |= {"lost_penalty_s": 2 * 60.0 * minutes}
    instance = with_warnings(replace(draft, settings=Settings(**content)))
    return FitResult(instance, log, demand, source if travel is None else None)


def _check_places(zones: Places, sites: Places, hospitals: Places, *, has_travel: bool) -> None:
    limits.check_size(len(zones), len(sites), len(hospitals))
    for name, places in (("The sites table", sites), ("The hospitals table", hospitals)):
        same_kind(name, places.points, "the log", zones.points)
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


def _zones(
    log: CallLog, listed: Zones | None, resolution: int | None, calls_per_hour: float
) -> tuple[Zones, Ints]:
    """The zones with their rates, and each call's position in them."""
    if listed is not None:
        zones, zone = listed, zone_of_calls(log, listed)
    else:
        if log.zone is None and log.points is not None:
            places, zone = zoning.h3_zones(log.points, resolution)
        else:
            places, zone = zoning.own_zones(log)
        region = np.zeros(len(places), np.int64)
        zones = Zones(places.ids, places.points, np.zeros(len(places)), region, (WHOLE_AREA,))
    rates = calls_per_hour * zoning.smoothed_shares(zones, zone)
    return replace(zones, calls_per_hour=_rounded(rates)), zone


def _rounded(rates: Floats) -> Floats:
    return np.array([float(f"{rate:.6g}") for rate in rates])


def _bases(sites: Sites) -> Points | None:
    """Where the log's ambulances are taken to have started from."""
    used = sites.existing > 0 if sites.existing.any() else sites.capacity > 0
    return sites.points[used] if sites.points and used.any() else None


def _standard_minutes(instance: Instance, log: CallLog) -> int:
    """What the log achieved for nine calls in ten, or more if the sites cannot reach that."""
    achieved_s = log.response_s[~np.isnan(log.response_s)]
    best_s, rates = instance.response_s.min(axis=0), instance.zones.calls_per_hour
    reachable_s = np.quantile(best_s, 0.95, weights=rates, method="inverted_cdf")
    seconds = (
        np.quantile(achieved_s, STANDARD_SHARE)
        if len(achieved_s)
        else 60 * DEFAULT_STANDARD_MINUTES
    )
    return max(1, math.ceil(max(seconds, reachable_s if np.isfinite(reachable_s) else 0) / 60))
