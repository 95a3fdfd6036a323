"""When an ambulance that is on its way to a call is turned away from it."""

import math

from ambray.compiled import signed, step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import RESPONDING
from ambray.simulation.state.call_details import priority_of
from ambray.simulation.state.driving import shared_expected_s
from ambray.simulation.status import NONE


@step
def choose_diversion(sim: Simulation, call: int, idle: int) -> int:
    """The nearest ambulance with a less urgent call, if it clearly beats the `idle` one."""
    layout, priority, zone = sim.layout, priority_of(sim, call), signed(sim.calls.zone[call])
    worst, latest_s = len(sim.idle), math.inf
    if idle != NONE:
        worst = layout.preference[priority, sim.ambulances[idle].tier]
        latest_s = shared_expected_s(sim, sim.ambulances[idle], zone) - sim.rules.least_gain_s
    best, number = (len(sim.idle), math.inf, signed(NONE)), sim.first[RESPONDING]
    while number != NONE:
        each = sim.ambulances[number]
        preference = layout.preference[priority, each.tier]
        on_duty = sim.clock[0].now_s < each.shift_end_s and layout.home[each.post] != NONE
        suits = NONE < preference <= worst and layout.in_reach[zone, each.base] and on_duty
        if suits and priority_of(sim, each.call) > priority and _can_turn(sim, each):
            bid = preference, shared_expected_s(sim, each, zone), number
            best = bid if bid[1] <= latest_s and bid < best else best
        number = each.next
    return best[-1]


@step
def choose_takeover(sim: Simulation, freed: Record) -> int:
    """The ambulance whose call a freed one takes over: the most urgent, with the greatest gain."""
    layout = sim.layout
    best, number = (len(sim.queue.length), 0.0, signed(NONE)), sim.first[RESPONDING]
    while number != NONE:
        each = sim.ambulances[number]
        priority, zone = priority_of(sim, each.call), signed(sim.calls.zone[each.call])
        preference = layout.preference[priority, freed.tier]
        suits = NONE < preference <= layout.preference[priority, each.tier]
        if suits and layout.in_reach[zone, freed.base] and _can_turn(sim, each):
            bid = (
                priority,
                shared_expected_s(sim, freed, zone) - shared_expected_s(sim, each, zone),
                number,
            )
            best = bid if -bid[1] >= sim.rules.least_gain_s and bid < best else best
        number = each.next
    return best[-1]


@step
def _can_turn(sim: Simulation, ambulance: Record) -> bool:
    """Where a place on the road is not known, only until the ambulance leaves its base."""
    last_s = ambulance.arrives_s if sim.drives.locates_on_road else ambulance.left_s
    return sim.clock[0].now_s < last_s
