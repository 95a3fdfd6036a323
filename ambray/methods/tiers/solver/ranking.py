"""Dispatch lists: their repair when a base opens or closes, and their improvement by prices."""

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import jitable
from ambray.methods.tiers.solver.candidate import Candidate
from ambray.model.plan import NO_SITE
from ambray.queueing.tiered import TieredTraffic, rank_of

SPARE_BASES = 3  # beyond the nearest `ranks`, that `improve` tries


@jitable()
def put(ranked: Ints, rank: int, site: int) -> None:
    """Give a site a rank. If it had another, the site that it displaces takes that one."""
    for other in range(len(ranked)):
        if ranked[other] == site:
            ranked[other] = ranked[rank]
    ranked[rank] = site


@jitable()
def rename(lists: Ints, old: int, new: int) -> None:
    for zone in range(len(lists)):
        for rank in range(lists.shape[1]):
            if lists[zone, rank] == old:
                lists[zone, rank] = new


@jitable()
def _substitute(ranked: Ints, rank: int, site: int, travel_s: Floats) -> None:
    """Drop the site at `rank`, and put a new one behind the last that is nearer."""
    for later in range(rank + 1, len(ranked)):
        ranked[later - 1] = ranked[later]
    rank = len(ranked) - 1
    while rank > 0 and travel_s[ranked[rank - 1]] > travel_s[site]:
        ranked[rank] = ranked[rank - 1]
        rank -= 1
    ranked[rank] = site


@jitable()
def repair(travel_s: Floats, nearest: Ints, before: Ints, staffed: Ints, lists: Ints) -> None:
    """Replace closed bases by the nearest others, and list new ones wherever they are nearer."""
    for site in range(len(staffed)):
        if before[site] and not staffed[site]:
            for zone in range(len(lists)):
                rank = rank_of(lists[zone], site)
                if rank < 0:
                    continue
                for other in nearest[zone]:
                    if staffed[other] and rank_of(lists[zone], other) < 0:
                        _substitute(lists[zone], rank, other, travel_s[zone])
                        break
    for site in range(len(staffed)):
        if staffed[site] and not before[site]:
            for zone in range(len(lists)):
                farthest = 0
                for rank in range(1, lists.shape[1]):
                    if travel_s[zone, lists[zone, rank]] > travel_s[zone, lists[zone, farthest]]:
                        farthest = rank
                nearer = travel_s[zone, site] < travel_s[zone, lists[zone, farthest]]
                if nearer and rank_of(lists[zone], site) < 0:
                    _substitute(lists[zone], farthest, site, travel_s[zone])


@jitable()
def update_nearby(travel_s: Floats, nearest: Ints, vehicles: Ints, site: int, nearby: Ints) -> None:
    """Mend one tier's `nearby_stations` after `site` gained its first vehicle or lost its last."""
    width = nearby.shape[1]
    for zone in range(len(nearby) if width else 0):
        last, found = nearby[zone, width - 1], 0
        if last != NO_SITE and travel_s[zone, site] > travel_s[zone, last]:
            continue
        for other in nearest[zone]:
            nearby[zone, found] = other
            found += vehicles[other] > 0
            if found == width:
                break
        for rest in range(found, width):
            nearby[zone, rest] = NO_SITE


@jitable()
def _value(traffic: TieredTraffic, candidate: Candidate, period: int, zone: int) -> float:
    """A zone's survivors, less those that the load of its calls costs all zones."""
    ranked, value, left = candidate.lists[period, zone], 0.0, 0.0
    for stage in range(len(traffic.tier)):
        priority, tier = traffic.priority[stage], traffic.tier[stage]
        if stage == 0 or priority != traffic.priority[stage - 1]:
            left = traffic.calls[period, priority, zone]
        past_list = traffic.past_list[stage]
        for rank in range(candidate.nearby.shape[3] if past_list else len(ranked)):
            site = candidate.nearby[period, tier, zone, rank] if past_list else ranked[rank]
            if past_list and (site == NO_SITE or rank_of(ranked, site) >= 0):
                continue
            travel_s, blocked = traffic.travel_s[zone, site], candidate.blocked[period, tier, site]
            if travel_s < np.inf:
                load = traffic.service[period, priority, zone] + traffic.drive[period] * travel_s
                saved = (1 - blocked) * traffic.weight[stage] * traffic.chance[period, zone, site]
                value += left * (saved - candidate.price[period, tier, site] * load)
                left *= blocked
    return value


@jitable()
def improve(
    traffic: TieredTraffic,
    nearest: Ints,
    candidate: Candidate,
    period: int,
    zone: int,
    least_gain: float,
) -> bool:
    """Try each nearby base at each rank of a zone's list, at the candidate's π and prices.

    The list changes only where that adds more than `least_gain`, a share of its value.
    """
    ranked = candidate.lists[period, zone]
    best, changed = _value(traffic, candidate, period, zone), False
    best += least_gain * abs(best)
    untried = len(ranked) + SPARE_BASES
    for site in nearest[zone]:
        if not candidate.staffed[period, site]:
            continue
        for rank in range(len(ranked)):
            displaced = ranked[rank]
            if displaced != site:
                put(ranked, rank, site)
                value = _value(traffic, candidate, period, zone)
                if value > best:
                    best, changed = value, True
                else:
                    put(ranked, rank, displaced)
        untried -= 1
        if not untried:
            break
    return changed
