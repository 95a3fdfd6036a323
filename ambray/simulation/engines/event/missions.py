"""The events of a mission, from the call until the ambulance is back at a post."""

import math

from ambray.compiled import signed, step
from ambray.simulation import status
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, OUT, TO_HOSPITAL
from ambray.simulation.engines.event import scheduling
from ambray.simulation.engines.event.scheduling import schedule
from ambray.simulation.policies.destination import choose_destination
from ambray.simulation.policies.dispatch import choose_ambulance
from ambray.simulation.policies.hospital import choose_hospital
from ambray.simulation.policies.queue import choose_call, join_queue, leave_queue
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import is_idle, set_status
from ambray.simulation.state.call_details import drive_factor_of, of_call, priority_of
from ambray.simulation.state.driving import origin_of, put_at, travel_factor, way_to
from ambray.simulation.status import NONE
from ambray.travel import steps as travel


@step
def call_comes(sim: Simulation) -> None:
    clock = sim.clock[0]
    call = clock.next_call
    clock.next_call, clock.active_s = call + 1, clock.now_s
    number = choose_ambulance(sim, sim.calls.zone[call], priority_of(sim, call))
    if number != NONE:
        _send(sim, sim.ambulances[number], call)
    elif sim.rules.queue:
        join_queue(sim, call)


@step
def _send(sim: Simulation, ambulance: Record, call: int) -> None:
    calls, trace, now_s = sim.calls, sim.trace, sim.clock[0].now_s
    lead_s, drive_s = way_to(sim, ambulance, calls.zone[call])
    if now_s >= ambulance.arrives_s:
        lead_s = of_call(calls.turnout_s, call)
    drive_s = of_call(calls.drive_offset_s, call) + drive_s * drive_factor_of(sim, call, OUT)
    way_s = lead_s + max(drive_s, 0.0)
    trace.ambulance[call], trace.sent_s[call] = ambulance.post, now_s
    trace.response_s[call] = (now_s - calls.time_s[call]) + (
        of_call(calls.handling_s, call) + way_s
    )

    busy_s = (0.0 if sim.rules.includes_travel else way_s) + of_call(calls.service_s, call)
    ambulance.call, ambulance.travel_factor = call, travel_factor(sim)
    ambulance.leaves_scene_s = now_s + busy_s
    sim.clock[0].busy += 1
    set_status(sim, ambulance, signed(status.TO_SCENE), ambulance.base)
    schedule(sim, ambulance, signed(scheduling.REACHES_SCENE), now_s + min(way_s, busy_s))


@step
def reaches_scene(sim: Simulation, ambulance: Record) -> None:
    ambulance.status = status.ON_SCENE
    put_at(ambulance, travel.position_of(sim.drives, signed(sim.calls.zone[ambulance.call])))
    schedule(sim, ambulance, signed(scheduling.LEAVES_SCENE), ambulance.leaves_scene_s)


@step
def leaves_scene(sim: Simulation, ambulance: Record) -> bool:
    """Like the other events that can end a mission, it returns whether it has."""
    call = ambulance.call
    if of_call(sim.calls.handover_s, call) == NOT_TRANSPORTED:
        return _ends_service(sim, ambulance)
    ambulance.hospital, drive_s = choose_hospital(sim, call)
    drive_s = ambulance.travel_factor * drive_s * drive_factor_of(sim, call, TO_HOSPITAL)
    ambulance.status = status.TO_HOSPITAL
    schedule(sim, ambulance, signed(scheduling.REACHES_HOSPITAL), sim.clock[0].now_s + drive_s)
    return False


@step
def reaches_hospital(sim: Simulation, ambulance: Record) -> None:
    ambulance.status = status.HANDING_OVER
    ends_s = sim.clock[0].now_s + of_call(sim.calls.handover_s, ambulance.call)
    schedule(sim, ambulance, signed(scheduling.ENDS_HANDOVER), ends_s)


@step
def ends_handover(sim: Simulation, ambulance: Record) -> bool:
    drives = sim.drives
    put_at(ambulance, travel.position_of(drives, drives.first_hospital + ambulance.hospital))
    return _ends_service(sim, ambulance)


@step
def _ends_service(sim: Simulation, ambulance: Record) -> bool:
    if sim.rules.dispatch_on_return:
        return True
    if not sim.rules.mission:
        return returns(sim, ambulance)
    back_s = travel.to_base_s(sim.drives, origin_of(ambulance), ambulance.base)
    back_s = ambulance.travel_factor * back_s * drive_factor_of(sim, ambulance.call, BACK)
    ambulance.status = status.RETURNING
    schedule(sim, ambulance, signed(scheduling.RETURNS), sim.clock[0].now_s + back_s)
    return False


@step
def returns(sim: Simulation, ambulance: Record) -> bool:
    put_at(ambulance, travel.position_of(sim.drives, sim.drives.base_place[ambulance.base]))
    return True


@step
def becomes_free(sim: Simulation, ambulance: Record) -> None:
    clock = sim.clock[0]
    sim.trace.free_s[ambulance.call] = clock.active_s = clock.now_s
    clock.busy -= 1
    factor = drive_factor_of(sim, ambulance.call, BACK)
    set_off(sim, ambulance, choose_destination(sim, ambulance), 0.0 + factor)
    take_waiting_call(sim, ambulance)


@step
def set_off(sim: Simulation, ambulance: Record, base: int, factor: float) -> None:
    """Drive to a base as an idle ambulance, or for NONE go off duty."""
    now_s, drive_s = sim.clock[0].now_s, 0.0
    if base != NONE and ambulance.place != sim.drives.base_place[base]:
        drive_s = travel_factor(sim) * travel.to_base_s(sim.drives, origin_of(ambulance), base)
    ambulance.left_s, ambulance.arrives_s = now_s, now_s + drive_s * factor
    driving = ambulance.arrives_s > now_s
    new = status.OFF_DUTY if base == NONE else status.TO_POST if driving else status.AT_POST
    set_status(sim, ambulance, new, base)
    arrives_s = ambulance.arrives_s if driving else math.inf
    schedule(sim, ambulance, signed(scheduling.REACHES_POST), arrives_s)


@step
def reaches_post(sim: Simulation, ambulance: Record) -> None:
    set_status(sim, ambulance, signed(status.AT_POST), ambulance.base)
    schedule(sim, ambulance, signed(scheduling.REACHES_POST), math.inf)


@step
def take_waiting_call(sim: Simulation, ambulance: Record) -> None:
    if sim.clock[0].waiting and is_idle(ambulance):
        call = choose_call(sim, ambulance)
        if call != NONE:
            leave_queue(sim, call)
            _send(sim, ambulance, call)
