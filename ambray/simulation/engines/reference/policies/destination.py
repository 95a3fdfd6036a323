"""Where a freed ambulance goes."""

from ambray.simulation.engines.reference.policies.move_up import choose_move_up
from ambray.simulation.engines.reference.policies.posting import choose_post
from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.status import NONE


def choose_destination(service: ServiceState, ambulance: Ambulance) -> int:
    home = service.home(ambulance)
    if home != NONE and service.rules.posting:
        return choose_post(service, ambulance, home)
    if home != NONE and service.rules.move_up:
        return choose_move_up(service, ambulance, home)
    return home
