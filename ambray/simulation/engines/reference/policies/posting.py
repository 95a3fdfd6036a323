"""The posting list."""

from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.status import NONE


def choose_post(service: ServiceState, ambulance: Ambulance, home: int) -> int:
    """Strike out a rank for each idle ambulance, and take the first that is left."""
    assert service.plan.posting is not None
    ranks = [site for site in service.plan.posting[ambulance.tier].tolist() if site != NONE]
    for each in service.idle():
        if each.tier == ambulance.tier and each.site in ranks:
            ranks.remove(each.site)
    return ranks[0] if ranks else home
