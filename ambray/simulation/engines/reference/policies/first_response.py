"""Whether a first responder goes ahead."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.policies.dispatch import choose_ambulance
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_first_responder(
    service: ServiceState, call: Call, ambulance: Ambulance | None
) -> Ambulance | None:
    if not service.rules.first_responders:
        return None
    responder = choose_ambulance(service, call, first_responder=True)
    if responder is None or ambulance is None:
        return responder
    is_sooner = service.expected_s(responder, call) < service.expected_s(ambulance, call)
    return responder if is_sooner else None
