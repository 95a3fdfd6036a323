"""Who is sent."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_ambulance(service: ServiceState, call: Call) -> Ambulance | None:
    """The first on the lists, tier by tier; or else the nearest of the best tier."""
    able = [each for each in service.idle() if service.may_answer(each, call)]
    tiers = service.tiers_for(call)
    ranked = bool(service.instance.priorities[call.priority].tiers)

    def turn(ambulance: Ambulance) -> tuple[int, float, int]:
        preference = tiers.index(ambulance.tier) if ranked else 0
        return preference, sum(service.way_to(ambulance, call.zone)), ambulance.site

    if service.plan.lists is not None:
        for tier in tiers:
            for site in service.plan.lists[service.plan_period, tier, call.zone].tolist():
                if there := [each for each in able if (each.tier, each.site) == (tier, site)]:
                    return min(there, key=turn)
    return None if service.rules.lists_only else min(able, key=turn, default=None)
