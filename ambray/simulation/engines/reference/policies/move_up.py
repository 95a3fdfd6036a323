"""Move-up by dynamic MEXCLP."""

import numpy as np

from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_move_up(service: ServiceState, ambulance: Ambulance, home: int) -> int:
    """The base nearby, with room, at which the ambulance adds most expected coverage."""
    assert service.mexclp is not None
    covers, demand, all_busy = service.mexclp
    idle, bases, sites = service.idle(), service.plan.bases, service.instance.sites
    peers = [each.site for each in idle if each.tier == ambulance.tier]
    cover = covers[np.searchsorted(bases, peers)].sum(axis=0)
    gain = dict(zip(bases.tolist(), covers @ (demand * all_busy[cover]), strict=True))
    there = np.bincount([each.site for each in idle], minlength=len(sites))
    staffed = service.plan.ambulances[service.plan_period, ambulance.tier] > 0

    def is_near(site: int) -> bool:
        drive_s = service.travel_factor * service.travel.to_site_s(ambulance.origin, site)
        return site == home or drive_s <= service.rules.longest_move_s

    options = filter(is_near, np.flatnonzero(staffed & (there < sites.capacity)).tolist())
    return max(options, key=lambda site: (gain[site], site == home), default=home)
