"""The neighbourhoods: the paper's nine (section 5.3.2), and four more for annealing.

Where the paper draws a second zone or site at random, the draw here favours near ones.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.compiled import jitable
from ambray.methods.tiers.solver.candidate import Candidate
from ambray.methods.tiers.solver.ranking import improve, put, rename
from ambray.queueing.tiered import TieredTraffic


class Neighbourhood(IntEnum):
    """The kinds of move. Those up to RERANK change lists, and the others change vehicles."""

    SWAP_STATIONS = 0  # NS1: two zones swap the stations of a rank
    SWAP_RANKS = 1  # NS2
    REPLACE_STATION = 2  # NS3: a zone takes another's station
    COPY_PERIOD = 3  # NS4: a zone takes its list from another period
    RERANK = 4  # a zone takes the list that the prices favour
    OPEN_BASE = 5  # NS5, with a vehicle from a base nearby
    MOVE_BASE = 6  # NS6
    CLOSE_BASE = 7  # NS7, whose vehicles go to a base nearby
    SWAP_FLEETS = 8  # NS8
    ADD_OR_REMOVE = 9  # NS9
    TRANSFER = 10  # a vehicle goes to another base
    TRADE = 11  # two bases swap vehicles of different tiers
    REBUILD = 12  # a base closes, and one opens elsewhere


class MoveDomain(NamedTuple):
    """The zones, sites and lists from which moves are drawn."""

    nearest: Ints  # zones, sites: nearest first
    home: Ints  # sites: the nearest zone
    lists: Ints  # periods, zones, ranks: those of the whole day, for NS4
    zones: Ints  # those around which moves are made


@jitable()
def draw_periods(rng: np.random.Generator, move: int, periods: int) -> tuple[int, int]:
    """The first period of a move and how many it spans: for vehicles, often the whole day."""
    length = (
        min(periods, 1 + _below(rng, periods + periods // 2)) if move > Neighbourhood.RERANK else 1
    )
    return _below(rng, periods), length


@jitable()
def change_lists(
    rng: np.random.Generator,
    move: int,
    traffic: TieredTraffic,
    domain: MoveDomain,
    candidate: Candidate,
    period: int,
) -> bool:
    """Make a move on one period's lists. False where it is known to have changed nothing."""
    lists, staffed, ranks = (
        candidate.lists[period],
        candidate.staffed[period],
        candidate.lists.shape[2],
    )
    zone, rank = domain.zones[_below(rng, len(domain.zones))], _below(rng, ranks)
    if move == Neighbourhood.RERANK:
        return improve(traffic, domain.nearest, candidate, period, zone, 0.0)
    if move == Neighbourhood.COPY_PERIOD:
        model = domain.lists[_below(rng, len(domain.lists)), zone]
        for rank in range(ranks):
            if staffed[model[rank]]:
                put(lists[zone], rank, model[rank])
        return True
    other = domain.home[domain.nearest[zone, _early(rng, len(staffed))]]
    own = lists[zone, rank]
    if move == Neighbourhood.SWAP_RANKS:
        put(lists[zone], rank, lists[zone, (rank + 1 + _below(rng, ranks - 1)) % ranks])
    elif move == Neighbourhood.REPLACE_STATION:
        put(lists[zone], rank, _nearby(rng, domain.nearest[zone], staffed, True, own))
    else:
        put(lists[zone], rank, lists[other, rank])
        put(lists[other], rank, own)
    return lists[zone, rank] != own


@jitable()
def change_vehicles(
    rng: np.random.Generator, move: int, domain: MoveDomain, candidate: Candidate, periods: Ints
) -> None:
    """Draw a move in the first of the periods, and make it in each. Lists are left to repair."""
    first = periods[0]
    zone = domain.zones[_below(rng, len(domain.zones))]
    listed = candidate.lists[first, zone, _below(rng, candidate.lists.shape[2])]
    # Also draw bases that no zone lists, or they could never move.
    other = _nearby(rng, domain.nearest[zone], candidate.staffed[first], True, listed)
    source = listed if rng.random() < 0.7 else other
    if move == Neighbourhood.ADD_OR_REMOVE:
        tier, count = _below(rng, candidate.vehicles.shape[1]), 2 * _below(rng, 2) - 1
        for period in periods:
            _add(
                candidate,
                period,
                tier,
                source,
                max(count, -candidate.vehicles[period, tier, source]),
            )
        return
    if move == Neighbourhood.REBUILD:
        _shift(rng, Neighbourhood.CLOSE_BASE.value, domain, candidate, periods, source)
        zone = domain.zones[_below(rng, len(domain.zones))]
        source = _nearby(rng, domain.nearest[zone], candidate.staffed[first], True, source)
        move = Neighbourhood.OPEN_BASE.value
    _shift(rng, move, domain, candidate, periods, source)


@jitable()
def _shift(
    rng: np.random.Generator,
    move: int,
    domain: MoveDomain,
    candidate: Candidate,
    periods: Ints,
    source: int,
) -> None:
    """Move vehicles between a base and a site near it."""
    first, to_base = periods[0], move != Neighbourhood.OPEN_BASE and move != Neighbourhood.MOVE_BASE
    around = domain.nearest[domain.home[source]]
    target = _nearby(rng, around, candidate.staffed[first], to_base, source)
    sent, returned = (
        _tier_at(rng, candidate, first, source),
        _tier_at(rng, candidate, first, target),
    )
    # Keeping its ranks suits a base that moves a little, but not one that moves far.
    keeps_ranks = move == Neighbourhood.MOVE_BASE and rng.random() < 0.5
    for period in periods:
        opening = not candidate.staffed[period, target]
        if opening and keeps_ranks:
            rename(candidate.lists[period], source, target)
        for tier in range(candidate.vehicles.shape[1]):
            here, there = (
                candidate.vehicles[period, tier, source],
                candidate.vehicles[period, tier, target],
            )
            if move == Neighbourhood.MOVE_BASE or move == Neighbourhood.CLOSE_BASE:
                count = here
            elif move == Neighbourhood.SWAP_FLEETS:
                count = here - there
            else:
                count = (tier == sent) - (move == Neighbourhood.TRADE and tier == returned)
            count = max(-there, min(count, here))
            _add(candidate, period, tier, source, -count)
            _add(candidate, period, tier, target, count)
            if opening:  # the best guess at the new base's fixed point
                candidate.load[period, tier, target] = candidate.load[period, tier, source]
                candidate.worth[period, tier, target] = candidate.worth[period, tier, source]


@jitable()
def _add(candidate: Candidate, period: int, tier: int, site: int, count: int) -> None:
    candidate.vehicles[period, tier, site] += count
    candidate.staffed[period, site] += count


@jitable()
def _tier_at(rng: np.random.Generator, candidate: Candidate, period: int, site: int) -> int:
    """The tier of a random vehicle of a base."""
    vehicle, tier = _below(rng, candidate.staffed[period, site]), 0
    while (
        tier + 1 < candidate.vehicles.shape[1] and vehicle >= candidate.vehicles[period, tier, site]
    ):
        vehicle -= candidate.vehicles[period, tier, site]
        tier += 1
    return tier


@jitable()
def _nearby(rng: np.random.Generator, order: Ints, staffed: Ints, base: bool, but: int) -> int:
    """Draw a base, or a site that is none, early in `order`. Return `but` if there is no other."""
    count = 0
    for site in range(len(staffed)):
        count += (staffed[site] > 0) == base and site != but
    skip = _early(rng, count)
    for site in order:
        if (staffed[site] > 0) == base and site != but:
            if not skip:
                return site
            skip -= 1
    return but


@jitable()
def _early(rng: np.random.Generator, count: int) -> int:
    """A log-uniform position below `count`, so that early positions are the most likely."""
    return int((count + 1) ** rng.random()) - 1


@jitable()
def _below(rng: np.random.Generator, count: int) -> int:
    # Generator.integers takes seconds to compile.
    return int(rng.random() * count)
