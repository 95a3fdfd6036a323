"""Algorithm 1 of Lanzarone et al. as SimPy processes. Comments give the paper's line numbers."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import EventPriority

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.calls import Calls
from ambray.simulation.fleet import Fleet
from ambray.simulation.rules import Rules
from ambray.simulation.trace import Trace

Process = Generator[simpy.Event, None, None]
Point = tuple[float, ...]

# The order of events at one instant. SimPy's own, such as the start of a process, come before.
PERIOD_STARTS = 2
SERVICE_ENDS = 3  # plus the ambulance's number
CALL_COMES = 10**9


class Call(NamedTuple):
    """One row of `Calls`."""

    number: int
    time_s: float
    zone: int
    priority: int
    service_s: float
    handover_s: float
    drive_factor: list[float]


@dataclass(eq=False)
class Ambulance:
    """It is at its site, unless it left `origin` for there and has yet to arrive."""

    number: int
    post: int
    tier: int
    site: int
    idle: bool = True
    origin: Point = ()
    left_s: float = 0.0
    arrives_s: float = 0.0


class Delay(simpy.Event):
    """A timeout that takes a stated turn among the events of its instant."""

    def __init__(self, env: simpy.Environment, seconds: float, turn: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(turn), max(0.0, seconds))


class SteadyService:
    """A fleet of one tier that stays put all day, with fixed travel times."""

    def __init__(self, instance: Instance, plan: Plan, rules: Rules) -> None:
        self.instance = instance
        self.plan = plan
        self.rules = rules
        self.fleet = Fleet.of(plan)
        self._extended_lists: dict[int, list[int]] = {}

    def run(self, calls: Calls) -> Trace:
        self.trace = Trace.all_lost(len(calls.time_s))
        for scenario, start_s in enumerate(calls.start_s.tolist()):  # 1
            self.env = simpy.Environment(start_s)
            self.queue: list[Call] = []
            self.ambulances = self.muster()  # 2, 3
            self.play(self.env.process(self.arrivals(_calls_of(calls, scenario))))  # 4, 5
        return self.trace

    def muster(self, period: int = 0) -> list[Ambulance]:
        posts = np.flatnonzero(self.fleet.period == period).tolist()
        return [
            Ambulance(number, post, int(self.fleet.tier[post]), int(self.fleet.site[post]))
            for number, post in enumerate(posts)
        ]

    def play(self, arrivals: simpy.Process) -> None:
        self.env.run()

    def arrivals(self, calls: Iterator[Call]) -> Process:
        for call in calls:
            yield Delay(self.env, call.time_s - self.env.now, CALL_COMES)  # 6
            if ambulance := self.choose(call):  # 7
                self.send(ambulance, call)
            elif self.rules.queue:
                self.queue.append(call)

    def choose(self, call: Call) -> Ambulance | None:
        """The first idle ambulance on the zone's extended list."""
        for number in self.extended_list(call.zone):
            if self.ambulances[number].idle:
                return self.ambulances[number]
        return None

    def extended_list(self, zone: int) -> list[int]:
        if zone not in self._extended_lists:
            listed = [] if self.plan.lists is None else self.plan.lists[0, 0, zone].tolist()

            def turn(ambulance: Ambulance) -> tuple[int, float]:
                rank = listed.index(ambulance.site) if ambulance.site in listed else len(listed)
                return rank, self.instance.travel_s[ambulance.site, zone]

            able = [each for each in self.ambulances if self.reaches(each, zone)]
            self._extended_lists[zone] = [each.number for each in sorted(able, key=turn)]
        return self._extended_lists[zone]

    def reaches(self, ambulance: Ambulance, zone: int) -> bool:
        return self.instance.response_s.item(ambulance.site, zone) <= self.rules.reach_s

    def send(self, ambulance: Ambulance, call: Call) -> None:
        ambulance.idle = False  # 8
        self.env.process(self.mission(ambulance, call))

    def mission(self, ambulance: Ambulance, call: Call) -> Process:
        way_s = self.rules.turnout_s + self.instance.travel_s.item(ambulance.site, call.zone)
        yield self.work(ambulance, call, way_s, call.service_s)  # 9, 10
        ambulance.idle = True  # 11
        self.serve_queue(ambulance)

    def work(self, ambulance: Ambulance, call: Call, way_s: float, service_s: float) -> Delay:
        """Record a call (12), and return the event that ends its service."""
        now_s, trace, rules = self.env.now, self.trace, self.rules
        busy_s = service_s if rules.includes_travel else way_s + service_s
        trace.ambulance[call.number] = ambulance.post
        trace.sent_s[call.number], trace.free_s[call.number] = now_s, now_s + busy_s
        trace.response_s[call.number] = (now_s - call.time_s) + (rules.handling_s + way_s)
        return Delay(self.env, busy_s, SERVICE_ENDS + ambulance.number)

    def serve_queue(self, ambulance: Ambulance) -> None:
        if call := self.next_call(ambulance):
            self.queue.remove(call)
            self.send(ambulance, call)

    def next_call(self, ambulance: Ambulance) -> Call | None:
        return next((call for call in self.queue if self.reaches(ambulance, call.zone)), None)


def _calls_of(calls: Calls, scenario: int) -> Iterator[Call]:
    numbers = np.arange(calls.first[scenario], calls.first[scenario + 1])
    columns = (getattr(calls, name) for name in Call._fields[1:])
    # Clipping repeats a column of length 1.
    values = (column.take(numbers, axis=0, mode="clip").tolist() for column in columns)
    return map(Call, numbers.tolist(), *values)
