"""The reserve for the first priority."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import ServiceState


def can_spare(service: ServiceState, tier: int, call: Call) -> bool:
    if call.priority == 0 or not service.rules.reserve:
        return True
    return sum(each.tier == tier for each in service.idle()) > service.rules.reserve
