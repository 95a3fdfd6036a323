"""The control room's events: a call comes, and an ambulance is sent or turned back."""

import math
from typing import Any

import numpy as np

from ambray.compiled import shared_step, signed, step
from ambray.simulation import status
from ambray.simulation.calls import OUT
from ambray.simulation.engines.event import scheduling
from ambray.simulation.engines.event.missions import skip_to_last_event
from ambray.simulation.engines.event.scheduling import schedule
from ambray.simulation.policies.dispatch import choose_ambulance
from ambray.simulation.policies.diversion import choose_diversion
from ambray.simulation.policies.first_response import choose_first_responder
from ambray.simulation.policies.queue import choose_call, join_queue, leave_queue
from ambray.simulation.rules import LONGEST_WAIT_ON_SCENE_S
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import is_idle, record, set_status
from ambray.simulation.state.call_details import drive_factor_of, of_call, priority_of
from ambray.simulation.state.driving import (
    drive_to_s,
    position_now,
    put_at,
    time_at_base_s,
    travel_factor,
)
from ambray.simulation.status import NONE
from ambray.simulation.trace import DIVERSIONS, FIRST_RESPONSES, LOST, OTHER_WORK_S
from ambray.travel import steps as travel

# NumPy's truth values, since Numba would compile `send` once for each of Python's.
AS_AMBULANCE: Any = np.False_
AS_FIRST_RESPONDER: Any = np.True_


@step
def call_comes(sim: Simulation) -> None:
    """A call that loses its ambulance to a diversion is dispatched again, and is never lost."""
    clock = sim.clock[0]
    call = new_call = clock.next_call
    clock.next_call, clock.active_s = call + 1, clock.now_s
    while call != NONE:
        number = choose_ambulance(sim, signed(sim.calls.zone[call]), priority_of(sim, call))
        displaced = signed(NONE)
        diverted = choose_diversion(sim, call, number) if sim.rules.divert else NONE
        if diverted != NONE:
            number, displaced = diverted, sim.ambulances[diverted].call
            record(sim, sim.ambulances[number], DIVERSIONS, 1.0)
            abandon_call(sim, sim.ambulances[number])
        if number == NONE and (sim.rules.queue or call != new_call):
            join_queue(sim, call)
        if sim.rules.first_responders and call == new_call:
            _send_first_responder(sim, call, number)
        if number != NONE:
            send(sim, sim.ambulances[number], call, AS_AMBULANCE)
        call = displaced


@step
def _send_first_responder(sim: Simulation, call: int, ambulance: int) -> None:
    number = sim.first_responder[call] = choose_first_responder(sim, call, ambulance)
    if number != NONE:
        responder = sim.ambulances[number]
        record(sim, responder, FIRST_RESPONSES, 1.0)
        send(sim, responder, call, AS_FIRST_RESPONDER)
        if ambulance != NONE or sim.queue.waits[call]:
            responder.leaves_scene_s = responder.arrives_s + LONGEST_WAIT_ON_SCENE_S


@step
def take_waiting_call(sim: Simulation, ambulance: Record) -> None:
    call = choose_call(sim, ambulance) if sim.clock[0].waiting and is_idle(ambulance) else NONE
    if call == NONE:
        return
    leave_queue(sim, call)
    number = signed(NONE)
    if sim.rules.reserve:  # an ambulance of the reserve may be nearer
        number = choose_ambulance(sim, signed(sim.calls.zone[call]), priority_of(sim, call))
    send(sim, ambulance if number == NONE else sim.ambulances[number], call, AS_AMBULANCE)


@step
def abandon_call(sim: Simulation, ambulance: Record) -> None:
    """Take an ambulance off the call to which it is driving."""
    trace, call = sim.trace, ambulance.call
    record(sim, ambulance, OTHER_WORK_S, sim.clock[0].now_s - ambulance.sent_s)
    sim.clock[0].busy -= 1
    trace.ambulance[call], trace.sent_s[call], trace.response_s[call] = LOST, math.nan, math.nan


@shared_step
def send(sim: Simulation, ambulance: Record, call: int, is_first_responder: bool) -> None:
    calls, now_s, zone = sim.calls, sim.clock[0].now_s, signed(sim.calls.zone[call])
    lead_s = time_at_base_s(sim, ambulance, of_call(calls.turnout_s, call))
    expected_s = drive_to_s(sim, ambulance, zone, lead_s >= 0)
    if lead_s >= 0:
        put_at(ambulance, travel.position_of(sim.drives, sim.drives.base_place[ambulance.base]))
    else:
        put_at(ambulance, position_now(sim, ambulance))
    drive_s = of_call(calls.drive_offset_s, call) + expected_s * drive_factor_of(sim, call, OUT)
    lead_s = max(lead_s, 0.0)
    way_s = lead_s + max(drive_s, 0.0)
    is_included = sim.rules.includes_travel and not is_first_responder
    busy_s = (0.0 if is_included else way_s) + of_call(calls.service_s, call)

    ambulance.is_first_responder = is_first_responder
    set_status(sim, ambulance, signed(status.TO_SCENE), ambulance.base)
    ambulance.call, ambulance.sent_s, ambulance.travel_factor = call, now_s, travel_factor(sim)
    ambulance.left_s, ambulance.arrives_s = now_s + lead_s, now_s + way_s
    ambulance.leaves_scene_s = now_s + busy_s
    sim.clock[0].busy += 1
    if sim.rules.watches_missions:
        schedule(sim, ambulance, scheduling.REACHES_SCENE, now_s + min(way_s, busy_s))
    else:
        skip_to_last_event(sim, ambulance)
    _trace_dispatch(sim, ambulance, lead_s, way_s, expected_s)


@step
def _trace_dispatch(
    sim: Simulation, ambulance: Record, lead_s: float, way_s: float, expected_s: float
) -> None:
    trace, call = sim.trace, ambulance.call
    waited_s = ambulance.sent_s - sim.calls.time_s[call]
    handling_s = of_call(sim.calls.handling_s, call)
    response_s = waited_s + (handling_s + way_s)
    if not ambulance.is_first_responder:
        trace.ambulance[call], trace.sent_s[call] = ambulance.post, ambulance.sent_s
        trace.response_s[call] = response_s
    if not len(trace.details):
        return
    details = trace.details[call]
    if math.isnan(details.dispatched_s):
        details.dispatched_s = waited_s + handling_s
    if not details.mobile_s <= waited_s + handling_s + lead_s:  # true of NaN too
        details.mobile_s = waited_s + handling_s + lead_s
    if ambulance.is_first_responder:
        details.first_responder_s, details.first_responder_drive_s = response_s, expected_s
    else:
        details.ambulance_response_s, details.expected_drive_s = response_s, expected_s
        details.leaves_scene_s = ambulance.leaves_scene_s
