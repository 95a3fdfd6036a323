"""The compiled engine for a fleet that stays put: Algorithm 1 of Lanzarone et al.

It needs no event list. Each ambulance has a time at which it is free, and calls are taken in
order. That also serves a queue, first come first served: a call that finds nobody idle books
the ambulance that is free soonest.
"""

import numpy as np

from ambray.arrays import Floats
from ambray.compiled import kernel, step, unsigned
from ambray.simulation.calls import Calls
from ambray.simulation.extended_lists import ExtendedLists
from ambray.simulation.rules import Rules
from ambray.simulation.trace import LOST, Trace

AT_A_GLANCE = 8  # ranks
LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(2**AT_A_GLANCE)], np.int8)


@kernel
def run_steady(
    lists: ExtendedLists, rules: Rules, calls: Calls, trace: Trace, free_s: Floats
) -> None:
    """Fill in `trace` for every call of every scenario. `free_s` is room for the fleet."""
    last_service = unsigned(len(calls.service_s) - 1)
    for scenario in range(len(calls.start_s)):
        for number in range(len(free_s)):
            free_s[number] = -np.inf
        for call in range(unsigned(calls.first[scenario]), unsigned(calls.first[scenario + 1])):
            time_s, zone = calls.time_s[call], unsigned(calls.zone[call])
            chosen, sent_s = _first_idle(lists, zone, free_s, time_s), time_s
            if chosen == LOST and rules.queue:
                chosen, sent_s = _soonest_free(lists, zone, free_s)
            trace.ambulance[call] = chosen
            if chosen == LOST:
                trace.sent_s[call] = trace.response_s[call] = trace.free_s[call] = np.nan
                continue
            way_s = rules.turnout_s + lists.drive_s[zone, lists.base[unsigned(chosen)]]
            service_s = calls.service_s[min(call, last_service)]
            until_s = sent_s + ((0.0 if rules.includes_travel else way_s) + service_s)
            free_s[unsigned(chosen)] = until_s
            trace.sent_s[call], trace.free_s[call] = sent_s, until_s
            trace.response_s[call] = (sent_s - time_s) + (rules.handling_s + way_s)


@step
def _first_idle(lists: ExtendedLists, zone: int, free_s: Floats, time_s: float) -> int:
    seen = 0
    if lists.length[zone] >= AT_A_GLANCE:
        # Who is idle is a coin toss, so reading several ranks beats a branch on each.
        idle = 0
        for rank in range(AT_A_GLANCE):
            idle |= (free_s[lists.ambulance[zone, rank]] <= time_s) << rank
        if idle:
            return lists.ambulance[zone, unsigned(LOWEST_BIT[idle])]
        seen = AT_A_GLANCE
    for rank in range(seen, lists.length[zone]):
        if free_s[lists.ambulance[zone, rank]] <= time_s:
            return lists.ambulance[zone, rank]
    return LOST


@step
def _soonest_free(lists: ExtendedLists, zone: int, free_s: Floats) -> tuple[int, float]:
    soonest, soonest_s = LOST, np.inf
    for ambulance in range(len(free_s)):
        if free_s[ambulance] < soonest_s and lists.drive_s[zone, lists.base[ambulance]] < np.inf:
            soonest, soonest_s = ambulance, free_s[ambulance]
    return soonest, soonest_s
