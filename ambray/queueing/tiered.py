"""The queueing approximation of Nadar et al. (section 4) for tiers, priorities and periods.

The vehicles of one tier at one site form a loss system. A call tries its first tier at each
station on its zone's list, then its next tier. The chance π that a station is blocked sets the
load that overflows to the others, and so is a fixed point.

The paper loses a call that passes its list. With an `overflow_depth`, the call goes on as it does
in the simulation: to the nearest other stations of its first tier, and then of its next.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import cached, jitable
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE
from ambray.model.survival import Survival

TOLERANCE = 1e-12  # on π
MOST_SWEEPS = 10_000


class TieredTraffic(NamedTuple):
    """A day's calls, as the kernels read them. A stage is one tier's try at one priority."""

    length_s: Floats  # periods
    calls: Floats  # periods, priorities, zones: D, the calls a day
    service: Floats  # periods, priorities, zones: the load that a call brings, less its drive
    drive: Floats  # periods: the load that a call brings for each second of travel_s
    travel_s: Floats  # zones, sites
    chance: Floats  # periods, zones, sites: P
    priority: Ints  # stages, those of one priority together and in order
    tier: Ints  # stages
    weight: Floats  # stages: W
    past_list: Bools  # stages: whether it tries the stations that are not on the list
    overflow_depth: int  # how many of those it tries
    carried: bool  # feed Erlang B the carried load, as (19) is printed


class ListArrays(NamedTuple):
    """One period's lists, with the zones side by side so that the sweeps run in step.

    The rows are the ranks, and then for each tier its nearest stations that are not on the list.
    """

    site: Ints  # rows, zones
    chance: Floats  # rows, zones
    drive: Floats  # rows, zones
    arriving: Floats  # stages, rows, zones: the calls that get this far
    stage_rows: Ints  # stages: its first row, and the one after its last
    scratch: Floats  # zones


def traffic_of(
    instance: Instance, survival: Survival, *, carried: bool = False, overflow_depth: int = 0
) -> TieredTraffic:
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
        (at, tiers.index(name) if tiers else 0, past_list)
        for at, priority in enumerate(priorities)
        for past_list in ([False, True] if overflow_depth else [False])
        for name in dict.fromkeys(priority.tiers or tiers or [""])
    ]
    priority, tier, past_list = np.array(stages, np.int64).T.copy()
    return TieredTraffic(
        length_s=length_s,
        calls=np.einsum("t,l,i->tli", demand_s / 3600, shares, instance.zones.calls_per_hour),
        service=(service_s + turnout_s) / length_s[:, None, None],
        drive=drives * factors / length_s,
        travel_s=travel_s,
        chance=np.array([survival.chance(delay_s + factor * travel_s) for factor in factors]),
        priority=priority,
        tier=tier,
        weight=survival.weights(priorities, tiers)[priority, tier],
        past_list=past_list > 0,
        overflow_depth=overflow_depth,
        carried=carried,
    )


@dataclass(frozen=True, eq=False)
class TieredApproximation:
    """What the approximation expects of a plan."""

    survivors: Floats  # periods, zones: a day, the terms of (1)
    answered: Floats  # periods, zones: calls a day that some station answers
    past_list: Floats  # periods: calls a day that a station answers which is not on their list
    blocked: Floats  # periods, tiers, sites: π
    workload: Floats  # periods, tiers, sites: the share of its time that each vehicle is busy

    @classmethod
    def of(cls, traffic: TieredTraffic, vehicles: Ints, lists: Ints) -> Self:
        """Solve for vehicles (periods, tiers, sites) and lists (periods, zones, ranks)."""
        periods, zones, ranks = lists.shape
        survivors, answered = np.zeros((2, periods, zones))
        blocked = np.pad((vehicles == 0) * 1.0, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        load, routes = np.zeros_like(blocked), empty_routes(traffic, ranks)
        nearby, past_list = nearby_stations(traffic, vehicles, ranks), np.zeros(periods)
        for period in range(periods):
            plan = vehicles[period], lists[period], nearby[period]
            _solve(traffic, period, *plan, routes, blocked[period], load[period])
            served = routes.arriving * (1 - blocked[period][traffic.tier][:, routes.site])
            answered[period] = served.sum(axis=(0, 1))
            past_list[period] = served[traffic.past_list].sum()
            survivors[period] = np.einsum("sri,s,ri->i", served, traffic.weight, routes.chance)
        carried = (load * (1 - blocked))[..., :-1]
        workload = carried / np.maximum(vehicles, 1)
        return cls(survivors, answered, past_list, blocked[..., :-1], workload)


def nearby_stations(traffic: TieredTraffic, vehicles: Ints, ranks: int) -> NDArray[Any]:
    """By period, tier and zone: the stations that a call may try past any list, nearest first."""
    width = traffic.overflow_depth + ranks if traffic.overflow_depth else 0
    nearby = np.full((*vehicles.shape[:2], len(traffic.travel_s), width), NO_SITE, np.int32)
    for period, tier in np.ndindex(vehicles.shape[:2] if width else (0, 0)):
        stations = np.flatnonzero(vehicles[period, tier])
        order = traffic.travel_s[:, stations].argsort(axis=1, kind="stable")[:, :width]
        nearby[period, tier, :, : order.shape[1]] = stations[order]
    return nearby


def empty_routes(traffic: TieredTraffic, ranks: int) -> ListArrays:
    first = np.where(traffic.past_list, ranks + traffic.tier * traffic.overflow_depth, 0)
    stop = first + np.where(traffic.past_list, traffic.overflow_depth, ranks)
    shape = stop.max(), len(traffic.travel_s)
    site, (chance, drive) = np.zeros(shape, np.int64), np.zeros((2, *shape))
    arriving, stage_rows = np.zeros((len(first), *shape)), np.column_stack([first, stop])
    return ListArrays(site, chance, drive, arriving, stage_rows, np.zeros(shape[1]))


@cached(_nrt=False)
def _solve(
    traffic: TieredTraffic,
    period: int,
    vehicles: Ints,
    lists: Ints,
    nearby: Ints,
    routes: ListArrays,
    blocked: Floats,
    load: Floats,
) -> None:
    """Steps 1 to 10 of section 4.1. From π = 0 the sweeps rise to the least fixed point."""
    route(traffic, period, lists, nearby, routes)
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
def rank_of(ranked: Ints, site: int) -> int:
    """The position of a site on a list, or -1."""
    for rank in range(len(ranked)):
        if ranked[rank] == site:
            return rank
    return -1


@jitable()
def route(
    traffic: TieredTraffic, period: int, lists: Ints, nearby: Ints, routes: ListArrays
) -> None:
    """Lay out lists (zones, ranks) and `nearby_stations` (tiers, zones, stations) as rows.

    A station that cannot reach the zone becomes the site past the last, which is always blocked.
    """
    travel_s, chance, drive = traffic.travel_s, traffic.chance[period], traffic.drive[period]
    ranks, depth = lists.shape[1], traffic.overflow_depth
    for zone in range(len(lists)):
        for rank in range(ranks):
            routes.site[rank, zone] = lists[zone, rank]
        for tier in range(len(nearby)):
            at = 0
            for row in range(ranks + tier * depth, ranks + (tier + 1) * depth):
                site = nearby[tier, zone, at]
                while site != NO_SITE and rank_of(lists[zone], site) >= 0:
                    at += 1
                    site = nearby[tier, zone, at]
                routes.site[row, zone], at = site, at + 1
        for row in range(len(routes.site)):
            site = routes.site[row, zone]
            reaches = site >= 0 and travel_s[zone, site] < np.inf
            routes.site[row, zone] = site if reaches else travel_s.shape[1]
            routes.chance[row, zone] = chance[zone, site]
            routes.drive[row, zone] = drive * travel_s[zone, site] if reaches else 0.0


@jitable(fastmath=True)
def offer(
    traffic: TieredTraffic, period: int, routes: ListArrays, blocked: Floats, load: Floats
) -> float:
    """Send every call down its list, by (24), (31) and (36), and return the survivors (1).

    `blocked` and `load` are tiers by sites. The load offered to each station is written.
    """
    site, chance, drive, arriving, stage_rows, left = routes
    load.fill(0.0)
    survivors = 0.0
    for stage in range(len(traffic.tier)):
        priority, tier = traffic.priority[stage], traffic.tier[stage]
        service, saved = traffic.service[period, priority], 0.0
        if stage == 0 or priority != traffic.priority[stage - 1]:
            for zone in range(len(left)):
                left[zone] = traffic.calls[period, priority, zone]
        for rank in range(stage_rows[stage, 0], stage_rows[stage, 1]):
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
    site, chance, drive, arriving, stage_rows, onward = routes  # onward: a passed call's value
    worth.fill(0.0)
    last = len(traffic.tier) - 1
    for stage in range(last, -1, -1):
        priority, tier = traffic.priority[stage], traffic.tier[stage]
        service, weight = traffic.service[period, priority], traffic.weight[stage]
        if stage == last or priority != traffic.priority[stage + 1]:
            onward.fill(0.0)
        for rank in range(stage_rows[stage, 1] - 1, stage_rows[stage, 0] - 1, -1):
            for zone in range(len(onward)):
                at = np.uint64(site[rank, zone])
                gain = weight * chance[rank, zone] - onward[zone]
                worth[tier, at] += arriving[stage, rank, zone] * gain
                burden = price[tier, at] * (service[zone] + drive[rank, zone])
                onward[zone] += (1 - blocked[tier, at]) * gain - burden
