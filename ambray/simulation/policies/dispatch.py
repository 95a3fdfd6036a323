"""Who is sent: the first on the zone's dispatch lists, or else the nearest of the best tier."""

import math

from ambray.compiled import shared_step, signed, step, unsigned
from ambray.simulation.policies.reserve import can_spare
from ambray.simulation.state.arrays import Simulation
from ambray.simulation.state.availability import ON_THE_ROAD, at_post
from ambray.simulation.state.driving import expected_s
from ambray.simulation.status import NONE


@shared_step
def choose_ambulance(sim: Simulation, zone: int, need: int) -> int:
    """The idle vehicle to send, or NONE. Those on the road and each tier's nearest compete.

    `need` is a row of `PlanArrays.preference`: a priority, or the row of its first responders.
    """
    layout = sim.layout
    listed_tier, listed_base = _first_listed(sim, zone, need)
    if listed_base == NONE and sim.rules.lists_only:
        return NONE
    # The least is sent, by its tier, its time, its base, the shift that it has left and its number.
    best = len(sim.idle), math.inf, signed(NONE), 0.0, signed(NONE)
    for place in range(-1, len(sim.idle)):
        group = signed(ON_THE_ROAD)
        if place >= 0:
            tier = layout.tiers[need, place]
            if tier == NONE or layout.preference[need, tier] > best[0]:
                break
            base = listed_base if listed_base != NONE else _nearest_post(sim, tier, zone)
            if base == NONE:
                continue
            group = at_post(sim, tier, base)
        number = sim.first[group]
        while number != NONE:
            each = sim.ambulances[unsigned(number)]
            preference = layout.preference[unsigned(need), unsigned(each.tier)]
            listed = listed_base == NONE or (listed_tier == each.tier and listed_base == each.base)
            if listed and NONE < preference <= best[0]:
                bid = preference, expected_s(sim, each, zone), each.base, -each.shift_end_s, number
                if (
                    bid < best
                    and layout.in_reach[zone, each.base]
                    and can_spare(sim, each.tier, need)
                ):
                    best = bid
            number = each.next
    return best[-1]


@step
def _nearest_post(sim: Simulation, tier: int, zone: int) -> int:
    """The nearest base at which an ambulance of the tier waits."""
    nearest = sim.layout.nearest
    for rank in range(nearest.shape[1] if sim.tiers[tier].idle else 0):
        base = signed(nearest[unsigned(zone), rank])
        if sim.first[unsigned(at_post(sim, tier, base))] != NONE:
            return base
    return NONE


@step
def _first_listed(sim: Simulation, zone: int, need: int) -> tuple[int, int]:
    """The first tier and base on the zone's lists that have an ambulance to send."""
    layout = sim.layout
    period = min(sim.clock[0].period, len(layout.lists) - 1)
    for place in range(layout.tiers.shape[1] if layout.lists.shape[3] else 0):
        tier = layout.tiers[need, place]
        for rank in range(layout.lists.shape[3] if tier != NONE else 0):
            base = layout.lists[period, tier, zone, rank]
            has_one = base != NONE and sim.idle[tier, base] and can_spare(sim, tier, need)
            if has_one and layout.in_reach[zone, base]:
                return tier, base
    return NONE, NONE
