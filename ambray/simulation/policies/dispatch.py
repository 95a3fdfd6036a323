"""Who is sent: the first on the zone's dispatch lists, or else the nearest of the best tier."""

import math

from ambray.compiled import signed, step
from ambray.simulation.state.arrays import Simulation
from ambray.simulation.state.availability import ON_THE_ROAD, at_post
from ambray.simulation.state.driving import in_reach, way_to
from ambray.simulation.status import NONE

# The least is sent: its tier's preference, the time to the scene, its base and its number.
Bid = tuple[int, float, int, int]


@step
def choose_ambulance(sim: Simulation, zone: int, priority: int) -> int:
    """The idle ambulance to send, or NONE. Those on the road and each tier's nearest compete."""
    layout = sim.layout
    listed = listed_tier, listed_base = _first_listed(sim, zone, priority)
    if listed_base == NONE and sim.rules.lists_only:
        return NONE
    best = len(sim.idle), math.inf, signed(NONE), signed(NONE)
    best = _best_of_group(sim, signed(ON_THE_ROAD), zone, priority, listed, best)
    for place in range(len(sim.idle)):
        tier = layout.tiers[priority, place]
        if tier == NONE or layout.preference[priority, tier] > best[0]:
            break
        base = listed_base if listed_base != NONE else _nearest_post(sim, tier, zone)
        if base != NONE and listed_tier in (NONE, tier):
            best = _best_of_group(sim, at_post(sim, tier, base), zone, priority, listed, best)
    return best[-1]


@step
def _best_of_group(
    sim: Simulation, group: int, zone: int, priority: int, listed: tuple[int, int], best: Bid
) -> Bid:
    number = sim.first[group]
    while number != NONE:
        ambulance = sim.ambulances[number]
        preference = sim.layout.preference[priority, ambulance.tier]
        wanted = listed[1] == NONE or listed == (ambulance.tier, ambulance.base)
        if wanted and NONE < preference <= best[0] and in_reach(sim, ambulance.base, zone):
            lead_s, drive_s = way_to(sim, ambulance, zone)
            bid = preference, lead_s + drive_s, ambulance.base, number
            best = bid if bid < best else best
        number = ambulance.next
    return best


@step
def _nearest_post(sim: Simulation, tier: int, zone: int) -> int:
    """The nearest base at which an ambulance of the tier waits."""
    nearest = sim.layout.nearest
    for rank in range(nearest.shape[1]):
        if sim.first[at_post(sim, tier, signed(nearest[zone, rank]))] != NONE:
            return nearest[zone, rank]
    return NONE


@step
def _first_listed(sim: Simulation, zone: int, priority: int) -> tuple[int, int]:
    """The first tier and base on the zone's lists that have an ambulance to send."""
    layout = sim.layout
    period = min(sim.clock[0].period, len(layout.lists) - 1)
    for place in range(layout.tiers.shape[1]):
        tier = layout.tiers[priority, place]
        for rank in range(0 if tier == NONE else layout.lists.shape[3]):
            base = layout.lists[period, tier, zone, rank]
            if base != NONE and sim.idle[tier, base] and in_reach(sim, base, zone):
                return tier, base
    return NONE, NONE
