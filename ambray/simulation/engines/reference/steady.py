"""Algorithm 1 of Lanzarone et al. as SimPy processes. Comments give the paper's line numbers."""

from collections.abc import Iterator
from functools import cache

import simpy

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.calls import Calls
from ambray.simulation.engines.reference.base import (
    AMBULANCE_EVENT,
    CALL_COMES,
    Call,
    Moment,
    Process,
    calls_of,
)
from ambray.simulation.fleet import Fleet
from ambray.simulation.rules import Rules
from ambray.simulation.trace import Trace


class SteadyService:
    """A fleet of one tier that stays put all day, with fixed travel times."""

    def __init__(self, instance: Instance, plan: Plan, rules: Rules) -> None:
        self.instance = instance
        self.plan = plan
        self.rules = rules
        self.site = Fleet.of(plan).site.tolist()
        self.extended_list = cache(self._extended_list)

    def run(self, calls: Calls) -> Trace:
        self.trace = Trace.all_lost(len(calls.time_s))
        for scenario, start_s in enumerate(calls.start_s.tolist()):  # 1
            self.env = simpy.Environment(start_s)
            self.queue: list[Call] = []
            self.idle = [True] * len(self.site)  # 2, 3
            self.env.process(self.arrivals(calls_of(calls, scenario)))  # 4, 5
            self.env.run()
        return self.trace

    def arrivals(self, calls: Iterator[Call]) -> Process:
        for call in calls:
            yield Moment(self.env, call.time_s, CALL_COMES)  # 6
            idle = (each for each in self.extended_list(call.zone) if self.idle[each])
            if (ambulance := next(idle, None)) is not None:  # 7
                self.idle[ambulance] = False  # 8
                self.env.process(self.missions(ambulance, call))
            elif self.rules.queue:
                self.queue.append(call)

    def missions(self, ambulance: int, call: Call | None) -> Process:
        """Serve a call, and then the waiting ones that are in reach."""
        trace = self.trace
        while call is not None:
            now_s = self.env.now
            way_s = call.turnout_s + self.instance.travel_s.item(self.site[ambulance], call.zone)
            free_s = now_s + ((0.0 if self.rules.includes_travel else way_s) + call.service_s)
            trace.ambulance[call.number] = ambulance  # 12
            trace.sent_s[call.number], trace.free_s[call.number] = now_s, free_s
            trace.response_s[call.number] = (now_s - call.time_s) + (call.handling_s + way_s)
            yield Moment(self.env, free_s, AMBULANCE_EVENT + ambulance)  # 9, 10
            call = next((each for each in self.queue if self._reaches(ambulance, each.zone)), None)
            if call is not None:
                self.queue.remove(call)
        self.idle[ambulance] = True  # 11

    def _extended_list(self, zone: int) -> list[int]:
        listed = [] if self.plan.lists is None else self.plan.lists[0, 0, zone].tolist()

        def turn(ambulance: int) -> tuple[int, float]:
            site = self.site[ambulance]
            rank = listed.index(site) if site in listed else len(listed)
            return rank, self.instance.travel_s[site, zone]

        return sorted(
            (each for each in range(len(self.site)) if self._reaches(each, zone)), key=turn
        )

    def _reaches(self, ambulance: int, zone: int) -> bool:
        return self.instance.response_s.item(self.site[ambulance], zone) <= self.rules.reach_s
