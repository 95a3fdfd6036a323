"""Which hospital takes a patient."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import ServiceState


def choose_hospital(service: ServiceState, call: Call) -> tuple[int, float]:
    instance = service.instance
    return instance.nearest_hospital.item(call.zone), instance.hospital_drive_s.item(call.zone)
