"""The control room's three choices: whom to send, which call is next, and where to wait."""

import math

from ambray.compiled import step
from ambray.simulation.calls import Calls
from ambray.simulation.engines.event.driving import drive_to_base_s, in_reach, way_to
from ambray.simulation.engines.event.layout import NONE, Day, Record, State
from ambray.simulation.engines.event.move_up import gain_at, sum_gains
from ambray.simulation.engines.event.roster import first_parked, park_arrivals
from ambray.simulation.trace import LOST, Trace


@step
def priority_of(calls: Calls, call: int) -> int:
    return calls.priority[min(call, len(calls.priority) - 1)]


@step
def choose_ambulance(day: Day, state: State, zone: int, priority: int) -> int:
    """The ambulance to send, or NONE. Only those on the road and each tier's nearest compete."""
    park_arrivals(state)
    clock, tiers = state.clock[0], len(state.idle)
    only_tier, only_base = _first_listed(day, state, zone, priority)
    if only_base == NONE and day.rules.lists_only:
        return NONE
    best = tiers, math.inf, NONE, NONE  # preference, time to the scene, base, ambulance
    for place in range(clock.driving):
        crew = state.crews[state.driving[place]]
        preference = day.preference[priority, crew.tier]
        wanted = only_base == NONE or (crew.base == only_base and crew.tier == only_tier)
        if wanted and NONE < preference <= best[0] and in_reach(day, crew.base, zone):
            lead_s, drive_s = way_to(day, clock, crew, zone)
            bid = preference, lead_s + drive_s, crew.base, state.driving[place]
            best = bid if bid < best else best
    for place in range(tiers):
        tier = day.tiers[priority, place]
        if tier == NONE or day.preference[priority, tier] > best[0]:
            break
        base = _nearest_parked(day, state, tier, zone) if only_base == NONE else only_base
        wanted = only_base == NONE or tier == only_tier
        if wanted and base != NONE and state.parked[tier, base] and in_reach(day, base, zone):
            number = first_parked(state, tier, base)
            lead_s, drive_s = way_to(day, clock, state.crews[number], zone)
            bid = day.preference[priority, tier], lead_s + drive_s, base, number
            best = bid if bid < best else best
    return best[3]


@step
def _nearest_parked(day: Day, state: State, tier: int, zone: int) -> int:
    for rank in range(day.nearest.shape[1]):
        if state.parked[tier, day.nearest[zone, rank]]:
            return day.nearest[zone, rank]
    return NONE


@step
def _first_listed(day: Day, state: State, zone: int, priority: int) -> tuple[int, int]:
    """The first tier and base on the zone's lists that have an ambulance to send."""
    period = min(state.clock[0].period, len(day.lists) - 1)
    for place in range(day.tiers.shape[1]):
        tier = day.tiers[priority, place]
        for rank in range(0 if tier == NONE else day.lists.shape[3]):
            base = day.lists[period, tier, zone, rank]
            if base != NONE and state.idle[tier, base] and in_reach(day, base, zone):
                return tier, base
    return NONE, NONE


@step
def choose_call(day: Day, state: State, calls: Calls, trace: Trace, crew: Record) -> int:
    """The oldest waiting call of the first priority that an ambulance may answer, or NONE."""
    for priority in range(0 if crew.base == NONE else len(state.waiting)):
        if not state.waiting[priority] or day.preference[priority, crew.tier] == NONE:
            continue
        # A cursor never moves back, so even a queue that grows for ever takes linear time.
        start = max(state.cursor[crew.base, priority], state.oldest[priority])
        for call in range(start, state.clock[0].arrived):
            state.cursor[crew.base, priority] = call
            waits = trace.ambulance[call] == LOST and priority_of(calls, call) == priority
            if waits and in_reach(day, crew.base, calls.zone[call]):
                return call
    return NONE


@step
def choose_base(day: Day, state: State, crew: Record) -> int:
    """Where a freed ambulance goes: home, unless move-up finds a base nearby that gains more."""
    home = day.home[crew.post]
    if home == NONE or not day.rules.move_up:
        return home
    period = min(state.clock[0].period, len(day.staffed) - 1)
    factor = day.travel_factor[state.clock[0].period]
    sum_gains(state.coverage, crew.tier)
    best, best_gain = home, -1
    for base in range(len(day.capacity)):
        room = day.capacity[base]
        for tier in range(len(state.idle)):
            room -= state.idle[tier, base]
        if not day.staffed[period, crew.tier, base] or room <= 0:
            continue
        if base == home or factor * drive_to_base_s(day, crew, base) <= day.rules.longest_move_s:
            gain = 2 * gain_at(state.coverage, base) + (base == home)  # home wins a tie
            if gain > best_gain:
                best, best_gain = base, gain
    return best
