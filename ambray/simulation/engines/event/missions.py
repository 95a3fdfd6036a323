"""The events of a mission from the scene on. Those that can end it return whether they have."""

import math

from ambray.compiled import shared_step, signed, step
from ambray.simulation import status
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, TO_HOSPITAL
from ambray.simulation.engines.event import scheduling
from ambray.simulation.engines.event.scheduling import schedule
from ambray.simulation.policies.hospital import choose_for_bay, choose_hospital
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import record, set_status
from ambray.simulation.state.call_details import drive_factor_of, of_call
from ambray.simulation.state.driving import origin_of, put_at
from ambray.simulation.status import NONE
from ambray.simulation.trace import BAY_WAIT_S
from ambray.travel import steps as travel


@step
def skip_to_last_event(sim: Simulation, ambulance: Record) -> None:
    """Go through a mission's events at once, where no rule looks at an ambulance that is busy."""
    if of_call(sim.calls.handover_s, ambulance.call) == NOT_TRANSPORTED:
        reaches_scene(sim, ambulance)
    else:
        _drive_to_hospital(sim, ambulance, ambulance.leaves_scene_s)
        reaches_hospital(sim, ambulance)


@step
def reaches_scene(sim: Simulation, ambulance: Record) -> None:
    set_status(sim, ambulance, signed(status.ON_SCENE), ambulance.base)
    put_at(ambulance, travel.position_of(sim.drives, signed(sim.calls.zone[ambulance.call])))
    schedule(
        sim, ambulance, scheduling.LEAVES_SCENE, max(ambulance.leaves_scene_s, sim.clock[0].now_s)
    )
    if sim.rules.first_responders and not ambulance.is_first_responder:
        _relieve_first_responder(sim, ambulance.call)


@step
def _relieve_first_responder(sim: Simulation, call: int) -> None:
    """It leaves now; or if it is still on its way, as soon as it arrives."""
    if sim.first_responder[call] == NONE:
        return
    responder = sim.ambulances[sim.first_responder[call]]
    responder.leaves_scene_s = sim.clock[0].now_s
    if responder.status == status.ON_SCENE:
        schedule(sim, responder, scheduling.LEAVES_SCENE, responder.leaves_scene_s)


@step
def leaves_scene(sim: Simulation, ambulance: Record) -> bool:
    call = ambulance.call
    if ambulance.is_first_responder:
        sim.first_responder[call] = NONE
    if ambulance.is_first_responder or of_call(sim.calls.handover_s, call) == NOT_TRANSPORTED:
        return _ends_service(sim, ambulance)
    _drive_to_hospital(sim, ambulance, sim.clock[0].now_s)
    schedule(sim, ambulance, scheduling.REACHES_HOSPITAL, ambulance.arrives_s)
    return False


@step
def _drive_to_hospital(sim: Simulation, ambulance: Record, leaves_s: float) -> None:
    ambulance.hospital, drive_s = choose_hospital(sim, ambulance.call)
    drive_s = ambulance.travel_factor * drive_s * drive_factor_of(sim, ambulance.call, TO_HOSPITAL)
    ambulance.status, ambulance.arrives_s = status.TO_HOSPITAL, leaves_s + drive_s


@step
def reaches_hospital(sim: Simulation, ambulance: Record) -> None:
    hospital = sim.hospitals[ambulance.hospital]
    if hospital.free_bays:
        hospital.free_bays -= 1
        _begin_handover(sim, ambulance, ambulance.arrives_s)
    else:
        set_status(sim, ambulance, signed(status.WAITING_FOR_BAY), ambulance.base)
        schedule(sim, ambulance, scheduling.ENDS_HANDOVER, math.inf)


@shared_step
def _begin_handover(sim: Simulation, ambulance: Record, begins_s: float) -> None:
    hospital, drawn_s = (
        sim.hospitals[ambulance.hospital],
        of_call(sim.calls.handover_s, ambulance.call),
    )
    ambulance.status = status.HANDING_OVER
    handover_s = drawn_s * hospital.handover_scale + hospital.handover_extra_s
    schedule(sim, ambulance, scheduling.ENDS_HANDOVER, begins_s + handover_s)


@step
def ends_handover(sim: Simulation, ambulance: Record) -> bool:
    number = choose_for_bay(sim, ambulance.hospital)
    if number == NONE:
        sim.hospitals[ambulance.hospital].free_bays += 1
    else:
        waiting = sim.ambulances[number]
        record(sim, waiting, BAY_WAIT_S, sim.clock[0].now_s - waiting.arrives_s)
        set_status(sim, waiting, signed(status.HANDING_OVER), waiting.base)
        _begin_handover(sim, waiting, sim.clock[0].now_s)
    place = sim.drives.first_hospital + ambulance.hospital
    put_at(ambulance, travel.position_of(sim.drives, place))
    return _ends_service(sim, ambulance)


@shared_step
def _ends_service(sim: Simulation, ambulance: Record) -> bool:
    if sim.rules.dispatch_on_return:
        return True
    if not sim.rules.mission:
        return returns(sim, ambulance)
    back_s = travel.to_base_s(sim.drives, origin_of(ambulance), ambulance.base)
    back_s = ambulance.travel_factor * back_s * drive_factor_of(sim, ambulance.call, BACK)
    ambulance.status = status.RETURNING
    schedule(sim, ambulance, scheduling.RETURNS, sim.clock[0].now_s + back_s)
    return False


@step
def returns(sim: Simulation, ambulance: Record) -> bool:
    put_at(ambulance, travel.position_of(sim.drives, sim.drives.base_place[ambulance.base]))
    return True
