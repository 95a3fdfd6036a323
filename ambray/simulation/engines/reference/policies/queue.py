"""Which waiting call is next."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.policies.reserve import can_spare
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_call(service: ServiceState, ambulance: Ambulance) -> Call | None:
    for call in sorted(service.queue, key=lambda call: (call.priority, call.number)):
        suits = ambulance.tier in service.preferences(call) and service.in_reach(ambulance, call)
        if suits and can_spare(service, ambulance.tier, call):
            return call
    return None
