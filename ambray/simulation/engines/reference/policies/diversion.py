"""When an ambulance is turned away from its call."""

import math

from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.status import NONE, TO_SCENE


def choose_diversion(service: ServiceState, call: Call, idle: Ambulance | None) -> Ambulance | None:
    rank = service.preferences(call)
    worst = rank[idle.tier] if idle else math.inf
    latest_s = service.expected_s(idle, call) - service.rules.least_gain_s if idle else math.inf
    able = [
        each
        for each in _can_turn(service)
        if each.call.priority > call.priority
        and service.env.now < each.shift_end_s
        and service.home(each) != NONE
        and each.tier in rank
        and rank[each.tier] <= worst
        and service.in_reach(each, call)
        and service.expected_s(each, call) <= latest_s
    ]
    return min(
        able, key=lambda each: (rank[each.tier], service.expected_s(each, call)), default=None
    )


def choose_takeover(service: ServiceState, freed: Ambulance) -> Ambulance | None:
    def gain_s(other: Ambulance) -> float:
        return service.expected_s(other, other.call) - service.expected_s(freed, other.call)

    def suits(other: Ambulance) -> bool:
        rank = service.preferences(other.call)
        is_as_good = rank.get(freed.tier, math.inf) <= rank[other.tier]
        return is_as_good and service.in_reach(freed, other.call)

    able = [
        each
        for each in _can_turn(service)
        if suits(each) and gain_s(each) >= service.rules.least_gain_s
    ]
    return min(able, key=lambda each: (each.call.priority, -gain_s(each)), default=None)


def _can_turn(service: ServiceState) -> list[Ambulance]:
    return [
        each
        for each in service.ambulances
        if each.status == TO_SCENE
        and not each.is_first_responder
        and service.env.now < (each.arrives_s if service.travel.locates_on_road else each.left_s)
    ]
