"""How many calls come in each period, and how long they keep vehicles busy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.spread import response_spread
from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED
from ambray.model.settings import HOUR_S, Priority
from ambray.model.week import Week
from ambray.queueing.erlang import erlang_c

FIRST_RESPONDER_WAIT_S = 300.0  # on scene, until the ambulance comes
MOST_BAY_USE = 0.95  # fuller bays count as this full, so that the wait stays finite


@dataclass(frozen=True, eq=False)
class PeriodFactors:
    """A period as the average call of each zone meets it. Zones differ by their profiles."""

    period: int
    call_share: Floats
    demand: Floats  # above the mean over time where demand varies, since more calls meet the peaks
    travel: float


@dataclass(frozen=True, eq=False)
class Workload:
    instance: Instance

    @cached_property
    def periods(self) -> list[PeriodFactors]:
        instance, found = self.instance, []
        for period in range(max(1, len(instance.settings.periods))):
            share, demand = np.zeros((2, len(instance.zones)))
            for week, rates in instance.weeks:
                share[rates > 0], demand[rates > 0] = _share_and_demand(week, period)
            travel = instance.week.travel[instance.week.period == period][0]
            found.append(PeriodFactors(period, share, demand, float(travel)))
        return found

    @cached_property
    def peak(self) -> float:
        """The factor on the call rates in the busiest period."""
        return max(_share_and_demand(self.instance.week, each.period)[1] for each in self.periods)

    @cached_property
    def bay_load(self) -> Floats:
        """For each hospital, the mean number of ambulances that are handing over."""
        rates, handover_s = self._transports
        return self._by_hospital(rates * handover_s)

    def erlangs(
        self,
        priorities: Sequence[Priority],
        zones: Ints,
        drive_s: Floats,
        period: PeriodFactors | None = None,
        *,
        ahead: bool = False,
    ) -> Floats:
        """The load that the calls of `zones` bring, were they all served after these drives.

        It is the load on their ambulances, or with `ahead` on their first responders.
        """
        instance, share = self.instance, sum(each.share for each in priorities)
        number, factor = (period.period, period.travel) if period else (0, 1.0)
        if not share:
            return np.zeros(drive_s.shape)
        own_drive_s = response_spread(instance, priorities, number, factor).mean_s(
            "leaving", drive_s
        )
        busy_s = share * instance.travel_busy_s(own_drive_s)
        if ahead:
            busy_s += share * FIRST_RESPONDER_WAIT_S
        else:
            service_s = sum(each.share * self._service_s(each, factor) for each in priorities)
            busy_s += np.asarray(service_s)[zones, None]
        rates = instance.zones.calls_per_hour[zones, None] / HOUR_S
        return rates * np.where(np.isfinite(drive_s), busy_s, 0)

    def _service_s(self, priority: Priority, travel_factor: float) -> Floats:
        instance = self.instance
        hospital = instance.hospital_service.choice[instance.priorities.index(priority)]
        wait_s = (priority.transport_share or 0) * self._bay_wait_s[hospital]
        return instance.service_s(priority, travel_factor) + wait_s

    @cached_property
    def _bay_wait_s(self) -> Floats:
        """For each hospital, the mean wait of an M/G/c queue, by the Allen–Cunneen formula."""
        service, bays = self.instance.settings.service, self.instance.hospital_service.bays
        cv = {"constant": 0.0, "exponential": 1.0, "lognormal": service.cv}[service.distribution]
        rates, wait_s = self._by_hospital(self._transports[0]), np.zeros(len(bays))
        for at in np.flatnonzero((bays < UNLIMITED) & (self.bay_load > 0)):
            load = min(self.bay_load[at], MOST_BAY_USE * bays[at])
            handover_s = self.bay_load[at] / rates[at]
            wait_s[at] = erlang_c(int(bays[at]), load) * handover_s / (bays[at] - load)
        return wait_s * (1 + cv**2) / 2

    @cached_property
    def _transports(self) -> tuple[Floats, Floats]:
        """Priorities by zones: the patients a second who go to hospital, and their handovers."""
        instance, settings = self.instance, self.instance.settings
        usual_s = 60 * settings.mission.handover_minutes if settings.mission else 0.0
        shares, handover_s = [], []
        for at, each in enumerate(instance.priorities):
            own = instance.spreads["handover", each.name].factor or 1
            shares.append(each.share * (each.transport_share or 0))
            handover_s.append(instance.hospital_service.mean_handover_s(at, usual_s * own))
        return np.outer(shares, instance.calls_per_s), np.array(handover_s)

    def _by_hospital(self, values: Floats) -> Floats:
        hospitals = self.instance.hospital_service
        sums = np.bincount(hospitals.choice.ravel(), values.ravel(), len(hospitals.bays))
        return sums.astype(float)


def _share_and_demand(week: Week, period: int) -> tuple[float, float]:
    calls = week.length_s * week.demand
    own = calls * (week.period == period)
    if not own.any():
        return 0.0, 0.0
    return float(own.sum() / calls.sum()), float(own @ week.demand / own.sum())
