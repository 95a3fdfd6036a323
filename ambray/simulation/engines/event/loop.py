"""The event loop.

At one instant, a period starts first. Then come the ambulances' own events, in the order of the
ambulances, and last the calls.
"""

import math

from ambray.compiled import kernel, step
from ambray.model.settings import DAY_S
from ambray.references import by_reference
from ambray.simulation.engines.event import missions, periods, scheduling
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
            if call_s == math.inf and _all_is_done(clock):
                break
            if clock.now_s == clock.next_period_s:
                periods.period_starts(sim)
            elif clock.now_s == event_s:
                _handle_event(sim, sim.ambulances[sim.events.ambulance[ROOT]])
            else:
                missions.call_comes(sim)


@step
def _handle_event(sim: Simulation, ambulance: Record) -> None:
    event, has_finished = ambulance.event, False
    if event == scheduling.REACHES_POST:
        missions.reaches_post(sim, ambulance)
    elif event == scheduling.REACHES_SCENE:
        missions.reaches_scene(sim, ambulance)
    elif event == scheduling.LEAVES_SCENE:
        has_finished = missions.leaves_scene(sim, ambulance)
    elif event == scheduling.REACHES_HOSPITAL:
        missions.reaches_hospital(sim, ambulance)
    elif event == scheduling.ENDS_HANDOVER:
        has_finished = missions.ends_handover(sim, ambulance)
    elif event == scheduling.RETURNS:
        has_finished = missions.returns(sim, ambulance)
    if has_finished:
        missions.becomes_free(sim, ambulance)


@step
def _start_scenario(sim: Simulation, scenario: int) -> None:
    clock = sim.clock[0]
    clock.now_s = clock.active_s = sim.calls.start_s[scenario]
    clock.next_call, clock.waiting = sim.calls.first[scenario], 0
    for priority in range(len(sim.queue.length)):
        sim.queue.length[priority] = 0
    periods.start_fleet(sim)


@step
def _all_is_done(clock: Record) -> bool:
    """A call that is still waiting after a whole idle day would wait for ever."""
    return not clock.busy and (not clock.waiting or clock.now_s > clock.active_s + DAY_S)
