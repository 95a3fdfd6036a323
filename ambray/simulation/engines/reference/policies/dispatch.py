"""Who is sent."""

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.policies.reserve import can_spare
from ambray.simulation.engines.reference.state import Ambulance, ServiceState


def choose_ambulance(
    service: ServiceState, call: Call, *, first_responder: bool = False
) -> Ambulance | None:
    """The first on the lists, tier by tier; or else the nearest of the best tier."""
    rank = service.preferences(call, first_responder=first_responder)
    able = [each for each in service.idle() if each.tier in rank and service.in_reach(each, call)]
    able = [each for each in able if first_responder or can_spare(service, each.tier, call)]

    def turn(each: Ambulance) -> tuple[int, float, int, float]:
        return rank[each.tier], service.expected_s(each, call), each.site, -each.shift_end_s

    if service.plan.lists is not None:
        for tier in rank:
            for site in service.plan.lists[service.plan_period, tier, call.zone].tolist():
                if there := [each for each in able if (each.tier, each.site) == (tier, site)]:
                    return min(there, key=turn)
    return None if service.rules.lists_only else min(able, key=turn, default=None)
