"""Which hospital takes a patient, and who gets a bay."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.status import WAITING_FOR_BAY
from ambray.travel.interface import Position


def choose_hospital(service: ServiceState, call: Call) -> tuple[int, float]:
    hospitals, cell = service.instance.hospital_service, (call.priority, call.zone)
    return hospitals.choice.item(cell), hospitals.drive_s.item(cell)


def choose_for_bay(service: ServiceState, hospital: Position) -> Ambulance | None:
    outside = service.at_hospital(hospital, WAITING_FOR_BAY)
    return min(outside, key=lambda each: each.arrives_s, default=None)
