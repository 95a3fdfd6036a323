"""The event loop.

At one instant, a period starts first. Then come the ambulances' own events, in the order of the
ambulances, and last the calls.
"""

import math

from ambray.compiled import kernel, step
from ambray.references import by_reference
from ambray.simulation.engines.event import (
    dispatching,
    missions,
    periods,
    release,
    scheduling,
    shifts,
    standby,
)
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.event_list import ROOT


@kernel
def run_events(simulation: Simulation) -> None:
    """Fill in the trace of every scenario."""
    sim = by_reference(simulation)
    clock, calls = sim.clock[0], sim.calls
    for scenario in range(len(calls.start_s)):
        _start_scenario(sim, scenario)
        end = calls.first[scenario + 1]
        while True:
            call_s = calls.time_s[clock.next_call] if clock.next_call < end else math.inf
            event_s = sim.events.time_s[ROOT]
            clock.now_s = min(call_s, event_s, clock.next_period_s)
            if call_s == math.inf and _all_is_done(clock, sim.rules.cycle_s):
                break
            if clock.now_s == clock.next_period_s:
                periods.period_starts(sim, min(call_s, event_s))
            elif clock.now_s == event_s:
                _handle_event(sim, sim.ambulances[sim.events.ambulance[ROOT]])
            else:
                dispatching.call_comes(sim)


@step
def _handle_event(sim: Simulation, ambulance: Record) -> None:
    event, mission_is_over = ambulance.event, False
    if event == scheduling.REACHES_POST:
        standby.reaches_post(sim, ambulance)
    elif event == scheduling.REACHES_SCENE:
        missions.reaches_scene(sim, ambulance)
    elif event == scheduling.LEAVES_SCENE:
        mission_is_over = missions.leaves_scene(sim, ambulance)
    elif event == scheduling.REACHES_HOSPITAL:
        missions.reaches_hospital(sim, ambulance)
    elif event == scheduling.ENDS_HANDOVER:
        mission_is_over = missions.ends_handover(sim, ambulance)
    elif event == scheduling.RETURNS:
        mission_is_over = missions.returns(sim, ambulance)
    elif event == scheduling.ENDS_SHIFT:
        shifts.ends_shift(sim, ambulance)
    elif event == scheduling.CONSIDERS_BREAK:
        shifts.considers_break(sim, ambulance)
    elif event == scheduling.ENDS_BREAK:
        shifts.ends_break(sim, ambulance)
    if mission_is_over:
        release.ends_mission(sim, ambulance)
    if mission_is_over or event == scheduling.STARTS_SHIFT or event == scheduling.ENDS_BREAK:
        release.becomes_free(sim, ambulance)


@step
def _start_scenario(sim: Simulation, scenario: int) -> None:
    clock, calls = sim.clock[0], sim.calls
    clock.now_s = clock.active_s = calls.start_s[scenario]
    clock.next_call, clock.waiting = calls.first[scenario], 0
    for priority in range(len(sim.queue.length)):
        sim.queue.length[priority] = 0
    for tier in range(len(sim.tiers)):
        sim.tiers[tier].on_break = 0
    clock.open_s = math.inf  # so that the last scenario's drives are not counted
    periods.start_fleet(sim)
    clock.open_s, clock.end_s = calls.open_s[scenario], calls.end_s[scenario]


@step
def _all_is_done(clock: Record, cycle_s: float) -> bool:
    """A call that is still waiting after a whole idle cycle would wait for ever."""
    has_ended = clock.now_s >= clock.end_s and not clock.busy
    return has_ended and (not clock.waiting or clock.now_s > clock.active_s + cycle_s)
