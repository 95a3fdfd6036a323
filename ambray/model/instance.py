"""An ambulance service's territory, demand and rules."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.model.hospitals import HospitalService
from ambray.model.places import Places, Sites, Zones
from ambray.model.roster import Roster
from ambray.model.settings import HOUR_S, Demand, Priority, Settings, Standard
from ambray.model.spreads import Spread, Step, spread_of
from ambray.model.standards import StandardBase
from ambray.model.week import Week
from ambray.model.wording import counted
from ambray.travel.interface import PlacePoints, Travel
from ambray.travel.road_tables import RoadTables
from ambray.travel.straight_line import SiteTableTravel, StraightLineTravel
from ambray.travel.zone_table import ZoneTable


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Zones, sites, hospitals, travel times and settings. Matrices are sites by zones."""

    settings: Settings
    zones: Zones
    sites: Sites
    hospitals: Places
    given_travel_s: Floats | None = None  # infinite for a pair that is marked unreachable
    travel_tables: ZoneTable | RoadTables | None = None  # for all the other drives too
    # Today's service, where it is more than `sites.existing`. `Plan.existing` reads these.
    roster: Roster | None = None
    posting: Ints | None = None  # tiers by ranks

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.size}>"

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def size(self) -> str:
        """Such as "30 zones, 30 sites and 4 calls an hour"."""
        places = f"{counted(len(self.zones), 'zone')}, {counted(len(self.sites), 'site')}"
        return f"{places} and {self.calls_per_s.sum() * HOUR_S:,.4g} calls an hour"

    @cached_property
    def weeks(self) -> list[tuple[Week, Floats]]:
        """Each weekly profile in use, with the calls an hour of its zones and 0 for the others."""
        rates = self.zones.calls_per_hour
        if not (self.zones.profile and self.settings.demand.profiles):
            return [(Week.of(self.settings), rates)]
        names = np.array(self.zones.profile)
        in_use = np.unique(names[rates > 0]).tolist()
        return [(Week.of(self.settings, name), rates * (names == name)) for name in in_use]

    @cached_property
    def week(self) -> Week:
        """The week of all zones together."""
        weeks, rates = zip(*self.weeks, strict=True)
        if len(weeks) == 1:
            return weeks[0]
        demand = np.average([each.demand for each in weeks], axis=0, weights=np.sum(rates, axis=1))
        return replace(weeks[0], demand=demand)

    @property
    def calls_per_s(self) -> Floats:
        """Each zone's call rate, averaged over the week."""
        return np.sum([rates * (week.mean_demand / HOUR_S) for week, rates in self.weeks], axis=0)

    @cached_property
    def travel(self) -> Travel:
        """The source of every driving time."""
        places: PlacePoints = {
            "zone": (len(self.zones), self.zones.points),
            "hospital": (len(self.hospitals), self.hospitals.points),
            "site": (len(self.sites), self.sites.points),
        }
        speed_kmh, fixed_s = self.settings.travel.speed_kmh, self.settings.travel.fixed_s
        if self.given_travel_s is None:
            return StraightLineTravel(places, speed_kmh, fixed_s)
        if self.travel_tables:
            return self.travel_tables.travel(places, self.given_travel_s)
        return SiteTableTravel(places, speed_kmh, fixed_s, self.given_travel_s)

    @cached_property
    def travel_s(self) -> Floats:
        """The mean drive from each site to a call in each zone, before any period's factor.

        The engines use `travel.site_zone_s`, since each call has its own fixed part and scale.
        """
        response, seconds = self.settings.response, self.travel.site_zone_s
        if not response.drive_fixed_s and response.drive_scale == 1:
            return seconds
        return response.drive_fixed_s + response.drive_scale * seconds

    @cached_property
    def response_s(self) -> Floats:
        """Call handling, turnout and the drive, for an ambulance that waits at its site."""
        delay = self.settings.response.handling_s + self.settings.response.turnout_s
        return self.travel_s + delay if delay else self.travel_s

    @cached_property
    def nearest_hospital(self) -> Ints:
        return self.travel.seconds("zone", "hospital").argmin(axis=1)

    @cached_property
    def hospital_drive_s(self) -> Floats:
        """The drive from each zone to its nearest hospital."""
        return self.travel.seconds("zone", "hospital").min(axis=1)

    @cached_property
    def hospital_service(self) -> HospitalService:
        """Where each priority's patients go, and how long they stay."""
        goes_there = self.settings.mission and any(one.transport_share for one in self.priorities)
        if goes_there or any(each.until == "hospital" for each in self.settings.all_standards):
            return HospitalService.of(self.settings, self.hospitals, self.travel)
        return HospitalService.unused(len(self.priorities), len(self.zones))

    def _transport_s(self, priority: str | None) -> Floats:
        """From each zone to the hospital of a priority; or for None, the mean over all calls."""
        drive_s = self.hospital_service.drive_s
        if priority is None and (drive_s != drive_s[0]).any():
            return np.average(drive_s, axis=0, weights=[each.share for each in self.priorities])
        return drive_s[0 if priority is None else self._rank(priority)]

    def _rank(self, priority: str) -> int:
        return [each.name for each in self.priorities].index(priority)

    @cached_property
    def priorities(self) -> tuple[Priority, ...]:
        """The priorities, at least one, with the instance's defaults in place of what they omit."""
        service, mission = self.settings.service, self.settings.mission
        defaults = {
            "service_minutes": service.minutes,
            "scene_minutes": service.scene_minutes,
            "transport_share": mission.transport_share if mission else 0.0,
        }
        return tuple(
            Priority.model_validate(defaults | priority.model_dump(exclude_none=True))
            for priority in self.settings.priorities or (Priority(name="all", share=1),)
        )

    @cached_property
    def spreads(self) -> dict[tuple[Step, str], Spread]:
        """All that the settings say of each step, for each priority's name."""
        return {
            (step, each.name): spread_of(self.settings.spreads, step, each.name)
            for step in get_args(Step)
            for each in self.priorities
        }

    def service_s(self, priority: Priority, travel_factor: float = 1.0) -> Floats:
        """The mean time busy after arriving, by zone, without a mission's drive back.

        `travel_factor` is a period's factor on drives, which applies to the drive to hospital.
        """
        mission = self.settings.mission
        if mission is None:
            return np.full(len(self.zones), 60 * (priority.service_minutes or 0))
        service = np.full(len(self.zones), 60.0 * (priority.scene_minutes or 0))
        if priority.transport_share:
            own = self.spreads["handover", priority.name].factor or 1
            usual_s = 60 * mission.handover_minutes * own
            handover_s = self.hospital_service.mean_handover_s(self._rank(priority.name), usual_s)
            transport = travel_factor * self._transport_s(priority.name) + handover_s
            service += priority.transport_share * transport
        return service

    @cached_property
    def mean_service_s(self) -> Floats:
        """`service_s`, averaged over the priorities."""
        return np.sum([each.share * self.service_s(each) for each in self.priorities], axis=0)

    def travel_busy_s(self, drive_s: Floats) -> Floats:
        """The time busy besides `service_s`, for calls that are a drive of `drive_s` away."""
        if self.settings.service.includes_travel:
            return np.zeros_like(drive_s)
        mission = self.settings.mission
        # The drive back is taken to be as long as the drive out.
        drives = 2 if mission and not mission.dispatch_on_return else 1
        return self.settings.response.turnout_s + drives * drive_s

    @cached_property
    def busy_s(self) -> Floats:
        """The mean time that a call from each zone keeps an ambulance of each site busy."""
        return self.travel_busy_s(self.travel_s) + self.mean_service_s

    def allowed_response_s(self, standard: StandardBase) -> Floats:
        """The longest `response_s` that still meets a standard, by zone."""
        response = self.settings.response
        before_s = {
            "call": 0.0,
            "dispatch": response.handling_s,
            "leaving": response.handling_s + response.turnout_s,
        }
        return self.allowed_at_scene_s(standard) + before_s[standard.clock_starts]

    def allowed_at_scene_s(self, standard: StandardBase) -> Floats:
        """The most that a standard's clock may show on arrival at the scene, by zone."""
        if standard.until == "scene":
            return np.full(len(self.zones), standard.limit_s)
        own = [each.scene_minutes for each in self.priorities if each.name == standard.priority]
        scene_minutes = (own[0] or 0) if own else self.settings.service.scene_minutes
        return standard.limit_s - 60 * scene_minutes - self._transport_s(standard.priority)

    def reach(self, standard: Standard) -> Bools:
        """Whether an ambulance that is idle at each site meets a standard for each zone."""
        return self.response_s <= self.allowed_response_s(standard)

    def groups(self, standard: StandardBase) -> list[tuple[str | None, Bools]]:
        """The sets of zones in which a standard must hold: each region, or all (named None)."""
        if standard.per is None:
            return [(None, np.ones(len(self.zones), np.bool_))]
        return [(name, self.zones.region == at) for at, name in enumerate(self.zones.regions)]

    @cached_property
    def steady(self) -> "Instance":
        """The average hour of the week, for models that know no time of day."""
        if len(self.week.start_s) == 1:
            return self
        factor, travel = self.week.mean_travel, self.settings.travel
        speed_kmh = travel.speed_kmh and travel.speed_kmh / factor
        travel = travel.model_copy(
            update={"speed_kmh": speed_kmh, "fixed_s": travel.fixed_s * factor}
        )
        return replace(
            self.with_settings(periods=(), demand=Demand(), travel=travel),
            zones=replace(self.zones, calls_per_hour=self.calls_per_s * HOUR_S),
            given_travel_s=None if self.given_travel_s is None else self.given_travel_s * factor,
            travel_tables=self.travel_tables and self.travel_tables.scaled(factor),
        )

    def with_settings(self, **sections: object) -> "Instance":
        return replace(self, settings=self.settings.model_copy(update=sections))

    def with_demand(self, factor: float) -> "Instance":
        zones = replace(self.zones, calls_per_hour=self.zones.calls_per_hour * factor)
        return replace(self, zones=zones)
