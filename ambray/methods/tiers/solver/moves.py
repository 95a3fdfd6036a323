"""The neighbourhoods: the paper's nine (section 5.3.2), and four more for annealing.

Where the paper draws a second zone or site at random, the draw here favours near ones.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.compiled import jitable
from ambray.methods.tiers.solver.draft import Draft
from ambray.methods.tiers.solver.ranking import improve, put, rename
from ambray.queueing.tiered import Traffic


class Move(IntEnum):
    """Those up to RERANK change lists, and the rest vehicles."""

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


class Ground(NamedTuple):
    """What moves are drawn from."""

    nearest: Ints  # zones, sites: nearest first
    home: Ints  # sites: the nearest zone
    lists: Ints  # periods, zones, ranks: those of the whole day, for NS4
    zones: Ints  # those around which moves are made


@jitable()
def draw_periods(rng: np.random.Generator, move: int, periods: int) -> tuple[int, int]:
    """The first period of a move and how many it spans: for vehicles, often the whole day."""
    length = min(periods, 1 + _below(rng, periods + periods // 2)) if move > Move.RERANK else 1
    return _below(rng, periods), length


@jitable()
def change_lists(
    rng: np.random.Generator, move: int, traffic: Traffic, ground: Ground, draft: Draft, period: int
) -> bool:
    """Make a move on one period's lists. False where it is known to have changed nothing."""
    lists, staffed, ranks = draft.lists[period], draft.staffed[period], draft.lists.shape[2]
    zone, rank = ground.zones[_below(rng, len(ground.zones))], _below(rng, ranks)
    if move == Move.RERANK:
        return improve(traffic, ground.nearest, draft, period, zone, 0.0)
    if move == Move.COPY_PERIOD:
        model = ground.lists[_below(rng, len(ground.lists)), zone]
        for rank in range(ranks):
            if staffed[model[rank]]:
                put(lists[zone], rank, model[rank])
        return True
    other = ground.home[ground.nearest[zone, _early(rng, len(staffed))]]
    own = lists[zone, rank]
    if move == Move.SWAP_RANKS:
        put(lists[zone], rank, lists[zone, (rank + 1 + _below(rng, ranks - 1)) % ranks])
    elif move == Move.REPLACE_STATION:
        put(lists[zone], rank, _nearby(rng, ground.nearest[zone], staffed, True, own))
    else:
        put(lists[zone], rank, lists[other, rank])
        put(lists[other], rank, own)
    return lists[zone, rank] != own


@jitable()
def change_vehicles(
    rng: np.random.Generator, move: int, ground: Ground, draft: Draft, periods: Ints
) -> None:
    """Draw a move in the first of the periods, and make it in each. Lists are left to repair."""
    first = periods[0]
    zone = ground.zones[_below(rng, len(ground.zones))]
    listed = draft.lists[first, zone, _below(rng, draft.lists.shape[2])]
    # Not listed bases alone, or one that no zone lists would stay for ever.
    other = _nearby(rng, ground.nearest[zone], draft.staffed[first], True, listed)
    source = listed if rng.random() < 0.7 else other
    if move == Move.ADD_OR_REMOVE:
        tier, count = _below(rng, draft.vehicles.shape[1]), 2 * _below(rng, 2) - 1
        for period in periods:
            _add(draft, period, tier, source, max(count, -draft.vehicles[period, tier, source]))
        return
    if move == Move.REBUILD:
        _shift(rng, Move.CLOSE_BASE.value, ground, draft, periods, source)
        zone = ground.zones[_below(rng, len(ground.zones))]
        source = _nearby(rng, ground.nearest[zone], draft.staffed[first], True, source)
        move = Move.OPEN_BASE.value
    _shift(rng, move, ground, draft, periods, source)


@jitable()
def _shift(
    rng: np.random.Generator, move: int, ground: Ground, draft: Draft, periods: Ints, source: int
) -> None:
    """Move vehicles between a base and a site near it."""
    first, to_base = periods[0], move != Move.OPEN_BASE and move != Move.MOVE_BASE
    around = ground.nearest[ground.home[source]]
    target = _nearby(rng, around, draft.staffed[first], to_base, source)
    sent, returned = _tier_at(rng, draft, first, source), _tier_at(rng, draft, first, target)
    # A base that moves a little had best keep its ranks, and one that moves far lose them.
    keeps_ranks = move == Move.MOVE_BASE and rng.random() < 0.5
    for period in periods:
        opening = not draft.staffed[period, target]
        if opening and keeps_ranks:
            rename(draft.lists[period], source, target)
        for tier in range(draft.vehicles.shape[1]):
            here, there = draft.vehicles[period, tier, source], draft.vehicles[period, tier, target]
            if move == Move.MOVE_BASE or move == Move.CLOSE_BASE:
                count = here
            elif move == Move.SWAP_FLEETS:
                count = here - there
            else:
                count = (tier == sent) - (move == Move.TRADE and tier == returned)
            count = max(-there, min(count, here))
            _add(draft, period, tier, source, -count)
            _add(draft, period, tier, target, count)
            if opening:  # the best guess at the new base's fixed point
                draft.load[period, tier, target] = draft.load[period, tier, source]
                draft.worth[period, tier, target] = draft.worth[period, tier, source]


@jitable()
def _add(draft: Draft, period: int, tier: int, site: int, count: int) -> None:
    draft.vehicles[period, tier, site] += count
    draft.staffed[period, site] += count


@jitable()
def _tier_at(rng: np.random.Generator, draft: Draft, period: int, site: int) -> int:
    """The tier of a random vehicle of a base."""
    vehicle, tier = _below(rng, draft.staffed[period, site]), 0
    while tier + 1 < draft.vehicles.shape[1] and vehicle >= draft.vehicles[period, tier, site]:
        vehicle -= draft.vehicles[period, tier, site]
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
    """A position below `count`, each doubling of which is as likely as the last."""
    return int((count + 1) ** rng.random()) - 1


@jitable()
def _below(rng: np.random.Generator, count: int) -> int:
    # Generator.integers takes seconds to compile.
    return int(rng.random() * count)
