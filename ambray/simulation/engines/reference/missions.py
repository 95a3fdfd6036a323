"""A mission in SimPy, from the moment that a vehicle is sent until it is free."""

from ambray.simulation import status, trace
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, TO_HOSPITAL
from ambray.simulation.engines.reference.base import Call, Process
from ambray.simulation.engines.reference.policies.hospital import choose_for_bay, choose_hospital
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def mission(service: ServiceState, ambulance: Ambulance, call: Call, factor: float) -> Process:
    """`factor` is that of the period in which the vehicle was sent."""
    rules, travel = service.rules, service.travel
    yield service.until(ambulance, min(ambulance.arrives_s, ambulance.leaves_scene_s))
    service.set_status(ambulance, status.ON_SCENE)
    ambulance.origin = travel.position_of("zone", call.zone)
    yield from _on_scene(service, ambulance, call)
    if call.handover_s != NOT_TRANSPORTED and not ambulance.is_first_responder:
        yield from _transport(service, ambulance, call, factor)
    if not rules.dispatch_on_return:
        if rules.mission:
            service.set_status(ambulance, status.RETURNING)
            back_s = travel.to_site_s(ambulance.origin, ambulance.site)
            yield service.after(ambulance, factor * back_s * call.drive_factor[BACK])
        ambulance.origin = travel.position_of("site", ambulance.site)


def _on_scene(service: ServiceState, ambulance: Ambulance, call: Call) -> Process:
    if not ambulance.is_first_responder:
        if responder := service.first_responder.pop(call.number, None):
            responder.leaves_scene_s = service.env.now
            if responder.status == status.ON_SCENE:
                responder.called.succeed()
        yield service.until(ambulance, ambulance.leaves_scene_s)
        return
    ambulance.called = service.env.event()
    yield service.until(ambulance, ambulance.leaves_scene_s) | ambulance.called
    if ambulance.called.triggered:
        yield service.after(ambulance, 0)  # its turn among this instant's events
    service.first_responder.pop(call.number, None)


def _transport(service: ServiceState, ambulance: Ambulance, call: Call, factor: float) -> Process:
    hospital, drive_s = choose_hospital(service, call)
    service.set_status(ambulance, status.TO_HOSPITAL)
    yield service.after(ambulance, factor * drive_s * call.drive_factor[TO_HOSPITAL])
    ambulance.origin = service.travel.position_of("hospital", hospital)
    ambulance.arrives_s = service.env.now

    hospitals = service.instance.hospital_service
    inside = service.at_hospital(ambulance.origin, status.HANDING_OVER)
    if len(inside) >= hospitals.bays[hospital]:
        service.set_status(ambulance, status.WAITING_FOR_BAY)
        ambulance.called = service.env.event()
        yield ambulance.called
        service.record(ambulance, trace.BAY_WAIT_S, service.env.now - ambulance.arrives_s)
    service.set_status(ambulance, status.HANDING_OVER)
    scale, extra_s = hospitals.handover_scale[hospital], hospitals.handover_extra_s[hospital]
    yield service.after(ambulance, float(call.handover_s * scale + extra_s))
    if waiting := choose_for_bay(service, ambulance.origin):
        waiting.called.succeed()
