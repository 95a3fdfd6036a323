"""When a crew takes its meal break."""

from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.rules import IDLE_FOR_EACH_BREAK
from ambray.simulation.status import ON_BREAK


def takes_break(service: ServiceState, ambulance: Ambulance) -> bool:
    others = [
        each for each in service.ambulances if each.tier == ambulance.tier and each is not ambulance
    ]
    resting = sum(each.status == ON_BREAK for each in others)
    needed = max(1, service.rules.reserve) + IDLE_FOR_EACH_BREAK * resting
    return sum(each.idle for each in others) >= needed or service.env.now >= ambulance.break_by_s
