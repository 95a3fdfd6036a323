"""The service as the SimPy event engine and its policies see it."""

from dataclasses import dataclass

import simpy

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Period
from ambray.simulation.engines.reference.base import Call
from ambray.simulation.fleet import Fleet
from ambray.simulation.mexclp import Mexclp
from ambray.simulation.rules import Rules
from ambray.simulation.status import AT_POST, NONE, OFF_DUTY, TO_POST
from ambray.travel.interface import Position


@dataclass(eq=False)
class Ambulance:
    number: int
    post: int  # in the `Fleet`
    tier: int
    origin: Position  # its position, or where its present drive began
    site: int = NONE  # where it waits, is heading or last waited
    status: int = OFF_DUTY
    left_s: float = 0.0
    arrives_s: float = 0.0
    activity: simpy.Process | None = None

    @property
    def idle(self) -> bool:
        return self.status in (AT_POST, TO_POST)


class ServiceState:
    env: simpy.Environment
    period: int
    ambulances: list[Ambulance]
    queue: list[Call]

    def __init__(self, instance: Instance, plan: Plan, rules: Rules) -> None:
        self.instance = instance
        self.travel = instance.travel
        self.plan = plan
        self.rules = rules
        self.fleet = Fleet.of(plan)
        self.periods = instance.settings.periods or (Period(start="00:00"),)
        self.mexclp = Mexclp.of(instance, plan) if rules.move_up else None

    @property
    def plan_period(self) -> int:
        return self.period if len(self.plan.ambulances) > 1 else 0

    @property
    def travel_factor(self) -> float:
        return self.periods[self.period].travel

    def idle(self) -> list[Ambulance]:
        return [each for each in self.ambulances if each.idle]

    def home(self, ambulance: Ambulance) -> int:
        return int(self.fleet.site[ambulance.post])

    def tiers_for(self, call: Call) -> list[int]:
        wanted, tiers = self.instance.priorities[call.priority].tiers, self.plan.tiers
        if wanted and tiers:
            return [tiers.index(name) for name in wanted if name in tiers]
        return list(range(self.plan.ambulances.shape[1]))

    def may_answer(self, ambulance: Ambulance, call: Call) -> bool:
        in_reach = self.instance.response_s.item(ambulance.site, call.zone) <= self.rules.reach_s
        return in_reach and ambulance.tier in self.tiers_for(call)

    def idle_position(self, ambulance: Ambulance) -> Position:
        goal = self.travel.position_of("site", ambulance.site)
        if self.env.now >= ambulance.arrives_s:
            return goal
        done = (self.env.now - ambulance.left_s) / (ambulance.arrives_s - ambulance.left_s)
        return self.travel.on_the_way(ambulance.origin, goal, done)

    def way_to(self, ambulance: Ambulance, zone: int) -> tuple[float, float]:
        """The time before an idle ambulance can start for a zone, and its expected drive."""
        from_site_s = self.travel_factor * self.travel.site_zone_s.item(ambulance.site, zone)
        if self.env.now >= ambulance.arrives_s:
            return self.rules.turnout_s, from_site_s
        if not self.travel.locates_on_road:
            return ambulance.arrives_s - self.env.now, from_site_s
        return 0.0, self.travel_factor * self.travel.to_zone_s(self.idle_position(ambulance), zone)
