"""Which waiting call is next."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_call(service: ServiceState, ambulance: Ambulance) -> Call | None:
    answerable = (call for call in service.queue if service.may_answer(ambulance, call))
    return min(answerable, key=lambda call: (call.priority, call.number), default=None)
