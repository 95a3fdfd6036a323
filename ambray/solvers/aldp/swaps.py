"""Local search: close one site and open another for as long as that lowers the cost."""

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import cached
from ambray.solvers.aldp.problem import SiteRules, SortedTimes


@cached()
def descend(network: SortedTimes, choice: SiteRules, weights: Floats, is_open: Bools) -> float:
    """Swap the sites of `is_open`, in place, until no swap gains. Return the cost."""
    sites, zones = network.time.shape
    near = np.empty((zones, len(weights) + 1), np.int64)
    near_time = np.empty((zones, len(weights) + 1))
    closing, change = np.empty(sites), np.empty(sites)
    cost = _find_lists(network, weights, is_open, near, near_time, closing)
    spare_marked = -choice.least_marked
    for site in range(sites):
        spare_marked += is_open[site] and choice.marked[site]

    opened, tried = 0, 0
    while tried < sites:
        opened, tried = (opened + 1) % sites, tried + 1
        if is_open[opened]:
            continue
        gain = _price(network, weights, opened, near, near_time, closing, change)
        closed, best = -1, gain - 1e-12 * cost
        for site in range(sites):
            needed = choice.marked[site] and not choice.marked[opened] and spare_marked == 0
            if is_open[site] and change[site] < best and not (choice.fixed[site] or needed):
                closed, best = site, change[site]
        if closed >= 0:
            is_open[closed], is_open[opened] = False, True
            before, cost = cost, _find_lists(network, weights, is_open, near, near_time, closing)
            spare_marked += int(choice.marked[opened]) - int(choice.marked[closed])
            if cost < before:  # so that rounding cannot cause a cycle
                tried = 0
    return cost


@cached()
def _find_lists(
    network: SortedTimes,
    weights: Floats,
    is_open: Bools,
    near: Ints,
    near_time: Floats,
    closing: Floats,
) -> float:
    """Find each zone's list and its first reserve, and what closing each site would cost."""
    length, cost = len(weights), 0.0
    closing[:] = 0
    for zone in range(len(near)):
        # A fleet no larger than the list has no reserve. Any site that opens is nearer than this.
        near_time[zone, length] = network.sorted_time[zone, -1] + 1
        found = 0
        for place, site in enumerate(network.order[zone]):
            if is_open[site]:
                near[zone, found], near_time[zone, found] = site, network.sorted_time[zone, place]
                found += 1
                if found > length:
                    break
        moved_up = 0.0
        for rank in range(length - 1, -1, -1):
            weight = weights[rank] * network.demand[zone]
            cost += weight * near_time[zone, rank]
            moved_up += weight * (near_time[zone, rank + 1] - near_time[zone, rank])
            closing[near[zone, rank]] += moved_up
    return cost


@cached()
def _price(
    network: SortedTimes,
    weights: Floats,
    opened: int,
    near: Ints,
    near_time: Floats,
    closing: Floats,
    change: Floats,
) -> float:
    """Return the gain from opening a site, and fill `change` with each closing's cost after it.

    One pass over the zones prices every swap that opens this site, as in Whitaker's p-median
    search. Only zones that it is nearer to than their reserve differ from `closing`.
    """
    length, gain = len(weights), 0.0
    for site in range(len(change)):
        change[site] = closing[site]
    for zone, time in enumerate(network.time[opened]):
        if time >= near_time[zone, length]:
            continue
        # How much more each rank costs if it, or a rank before it, closes: with the new site
        # rather than without it.
        extra = 0.0
        for rank in range(length - 1, -1, -1):
            weight = weights[rank] * network.demand[zone]
            here, behind = near_time[zone, rank], near_time[zone, rank + 1]
            ahead = near_time[zone, rank - 1] if rank else time
            saved = weight * (here - min(here, max(time, ahead)))
            gain += saved
            # Closing this rank puts the site behind it here, unless the new one is nearer.
            change[near[zone, rank]] += (
                extra + saved - weight * (behind - min(behind, max(time, ahead)))
            )
            extra += saved - weight * (behind - min(behind, max(time, here)))
    return gain
