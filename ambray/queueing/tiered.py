"""The queueing approximation of Nadar et al. (section 4) for tiers, priorities and periods.

The vehicles of one tier at one site form a loss system. A call tries its first tier at each
station on its zone's list, then its next tier, and is lost after the last. The chance π that
a station is blocked sets the load that overflows to the others, and so is a fixed point.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import cached, jitable
from ambray.model.instance import Instance
from ambray.model.survival import Survival

TOLERANCE = 1e-12  # on π
MOST_SWEEPS = 10_000


class TieredTraffic(NamedTuple):
    """A day's calls, as the kernels read them. A stage is one tier's try at one priority."""

    calls: Floats  # periods, priorities, zones: D, the calls a day
    service: Floats  # periods, priorities, zones: the load that a call brings, less its drive
    drive: Floats  # periods: the load that a call brings for each second of travel_s
    travel_s: Floats  # zones, sites
    chance: Floats  # periods, zones, sites: P
    priority: Ints  # stages, those of one priority together and in order
    tier: Ints  # stages
    weight: Floats  # stages: W
    carried: bool  # feed Erlang B the carried load, as (19) is printed


class ListArrays(NamedTuple):
    """One period's lists, with the zones side by side so that the sweeps run in step."""

    site: Ints  # ranks, zones
    chance: Floats  # ranks, zones
    drive: Floats  # ranks, zones
    arriving: Floats  # stages, ranks, zones: the calls that get this far
    scratch: Floats  # zones


def traffic_of(instance: Instance, survival: Survival, *, carried: bool = False) -> TieredTraffic:
    """Average each period over the week, and lay out its calls, loads and chances."""
    week, settings, priorities = instance.week, instance.settings, instance.priorities
    tiers = settings.tiers
    length_s = np.bincount(week.period, week.length_s) / 7
    demand_s = np.bincount(week.period, week.length_s * week.demand) / 7
    factors = np.array([period.travel for period in settings.periods] or [1.0])
    shares = np.array([priority.share for priority in priorities])
    turnout_s, one_second_away_s = instance.travel_busy_s(np.arange(2.0))
    drives = round(one_second_away_s - turnout_s)  # between site and zone, while busy
    service_s = np.array([[instance.service_s(each, f) for each in priorities] for f in factors])
    travel_s = np.ascontiguousarray(instance.travel_s.T, np.float64)
    delay_s = settings.response.handling_s + settings.response.turnout_s
    stages = [
        (at, tiers.index(name) if tiers else 0)
        for at, priority in enumerate(priorities)
        for name in dict.fromkeys(priority.tiers or tiers or [""])
    ]
    priority, tier = np.array(stages, np.int64).T.copy()
    return TieredTraffic(
        calls=np.einsum("t,l,i->tli", demand_s / 3600, shares, instance.zones.calls_per_hour),
        service=(service_s + turnout_s) / length_s[:, None, None],
        drive=drives * factors / length_s,
        travel_s=travel_s,
        chance=np.array([survival.chance(delay_s + factor * travel_s) for factor in factors]),
        priority=priority,
        tier=tier,
        weight=survival.weights(priorities, tiers)[priority, tier],
        carried=carried,
    )


@dataclass(frozen=True, eq=False)
class TieredApproximation:
    """What the approximation expects of a plan."""

    survivors: Floats  # periods, zones: a day, the terms of (1)
    answered: Floats  # periods, zones: calls a day that a listed station answers
    blocked: Floats  # periods, tiers, sites: π
    workload: Floats  # periods, tiers, sites: the share of its time that each vehicle is busy

    @classmethod
    def of(cls, traffic: TieredTraffic, vehicles: Ints, lists: Ints) -> Self:
        """Solve for vehicles (periods, tiers, sites) and lists (periods, zones, ranks)."""
        periods, zones, ranks = lists.shape
        survivors, answered = np.zeros((2, periods, zones))
        blocked = np.pad((vehicles == 0) * 1.0, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        load, routes = np.zeros_like(blocked), empty_routes(traffic, ranks)
        for period in range(periods):
            plan = vehicles[period], lists[period]
            _solve(traffic, period, *plan, routes, blocked[period], load[period])
            served = routes.arriving * (1 - blocked[period][traffic.tier][:, routes.site])
            answered[period] = served.sum(axis=(0, 1))
            survivors[period] = np.einsum("sri,s,ri->i", served, traffic.weight, routes.chance)
        carried = (load * (1 - blocked))[..., :-1]
        return cls(survivors, answered, blocked[..., :-1], carried / np.maximum(vehicles, 1))


def empty_routes(traffic: TieredTraffic, ranks: int) -> ListArrays:
    shape = ranks, len(traffic.travel_s)
    arriving = np.zeros((len(traffic.tier), *shape))
    chance, drive = np.zeros((2, *shape))
    return ListArrays(np.zeros(shape, np.int64), chance, drive, arriving, np.zeros(shape[1]))


@cached(_nrt=False)
def _solve(
    traffic: TieredTraffic,
    period: int,
    vehicles: Ints,
    lists: Ints,
    routes: ListArrays,
    blocked: Floats,
    load: Floats,
) -> None:
    """Steps 1 to 10 of section 4.1. From π = 0 the sweeps rise to the least fixed point."""
    route(traffic, period, lists, routes)
    for _ in range(MOST_SWEEPS):
        offer(traffic, period, routes, blocked, load)
        change = 0.0
        for tier in range(len(vehicles)):
            for site in range(vehicles.shape[1]):
                lost, _ = loss(vehicles[tier, site], load[tier, site], traffic.carried)
                change = max(change, abs(lost - blocked[tier, site]))
                blocked[tier, site] = lost
        if change < TOLERANCE:
            return


@jitable(error_model="numpy")
def loss(servers: int, offered: float, carried: bool) -> tuple[float, float]:
    """A station's π by (22), and its slope against the offered load.

    With `carried`, π solves π = B(offered × (1 − π)). Newton's method finds that here, as
    putting each π back into (19) can swing for ever at a busy station.
    """
    fed = 0.0 if carried else offered
    while True:
        blocked, slope = 1.0, 0.0
        for server in range(1, servers + 1):
            scale = 1 / (server + fed * blocked)
            slope = server * (blocked + fed * slope) * scale * scale
            blocked = fed * blocked * scale
        if not carried:
            return blocked, slope
        step = (offered * (1 - blocked) - fed) / (1 + offered * slope)
        if abs(step) <= TOLERANCE * (1 + offered):
            return blocked, slope * (1 - blocked) / (1 + offered * slope)
        fed += min(step, max(1.0, fed)) if step > 0 else max(step, -fed / 2)


@jitable()
def route(traffic: TieredTraffic, period: int, lists: Ints, routes: ListArrays) -> None:
    """Lay out lists (zones, ranks) as routes.

    A station that cannot reach the zone becomes the site past the last, which is always blocked.
    """
    travel_s, chance, drive = traffic.travel_s, traffic.chance[period], traffic.drive[period]
    for zone in range(len(lists)):
        for rank in range(lists.shape[1]):
            site = lists[zone, rank]
            reaches = site >= 0 and travel_s[zone, site] < np.inf
            routes.site[rank, zone] = site if reaches else travel_s.shape[1]
            routes.chance[rank, zone] = chance[zone, site]
            routes.drive[rank, zone] = drive * travel_s[zone, site] if reaches else 0.0


@jitable(fastmath=True)
def offer(
    traffic: TieredTraffic, period: int, routes: ListArrays, blocked: Floats, load: Floats
) -> float:
    """Send every call down its list, by (24), (31) and (36), and return the survivors (1).

    `blocked` and `load` are tiers by sites. The load offered to each station is written.
    """
    site, chance, drive, arriving, left = routes
    load.fill(0.0)
    survivors = 0.0
    for stage in range(len(traffic.tier)):
        priority, tier = traffic.priority[stage], traffic.tier[stage]
        service, saved = traffic.service[period, priority], 0.0
        if stage == 0 or priority != traffic.priority[stage - 1]:
            for zone in range(len(left)):
                left[zone] = traffic.calls[period, priority, zone]
        for rank in range(len(site)):
            for zone in range(len(left)):
                at, calls = np.uint64(site[rank, zone]), left[zone]  # unsigned: no wrapping check
                arriving[stage, rank, zone] = calls
                load[tier, at] += calls * (service[zone] + drive[rank, zone])
                left[zone] = calls * blocked[tier, at]
                saved += (calls - left[zone]) * chance[rank, zone]
        survivors += traffic.weight[stage] * saved
    return survivors


@jitable(fastmath=True)
def update_worth(
    traffic: TieredTraffic,
    period: int,
    routes: ListArrays,
    blocked: Floats,
    price: Floats,
    worth: Floats,
) -> None:
    """The adjoint of `offer`: write the survivors that each station loses per unit of its π.

    `price` is the survivors lost per erlang more that a station is offered. It is `worth`
    times the slope of `loss`, so the two are a fixed point, as the loads and π are.
    """
    site, chance, drive, arriving, onward = routes  # onward: the value of a call passed on
    worth.fill(0.0)
    last = len(traffic.tier) - 1
    for stage in range(last, -1, -1):
        priority, tier = traffic.priority[stage], traffic.tier[stage]
        service, weight = traffic.service[period, priority], traffic.weight[stage]
        if stage == last or priority != traffic.priority[stage + 1]:
            onward.fill(0.0)
        for rank in range(len(site) - 1, -1, -1):
            for zone in range(len(onward)):
                at = np.uint64(site[rank, zone])
                gain = weight * chance[rank, zone] - onward[zone]
                worth[tier, at] += arriving[stage, rank, zone] * gain
                burden = price[tier, at] * (service[zone] + drive[rank, zone])
                onward[zone] += (1 - blocked[tier, at]) * gain - burden
