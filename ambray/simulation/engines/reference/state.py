"""The service as the SimPy event engine and its policies see it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import simpy

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Period
from ambray.simulation.engines.reference.base import AMBULANCE_EVENT, Call, Moment, Process
from ambray.simulation.fleet import Fleet
from ambray.simulation.mexclp import Mexclp
from ambray.simulation.rules import Rules
from ambray.simulation.status import AT_POST, NONE, OFF_DUTY, TO_POST, TO_SCENE
from ambray.simulation.trace import IDLE_DRIVING_S, Trace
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
    shift_end_s: float = math.inf
    break_from_s: float = math.inf
    break_by_s: float = math.inf
    activity: simpy.Process | None = None
    # Its present or last mission.
    call: Call = field(init=False)
    is_first_responder: bool = False
    sent_s: float = 0.0
    leaves_scene_s: float = 0.0
    called: simpy.Event = field(init=False)  # ends its wait for an ambulance or for a bay

    @property
    def idle(self) -> bool:
        return self.status in (AT_POST, TO_POST)


class ServiceState:
    env: simpy.Environment
    period: int
    ambulances: list[Ambulance]
    queue: list[Call]
    first_responder: dict[int, Ambulance]  # by call, until it leaves or the ambulance arrives
    trace: Trace
    open_s: float
    end_s: float
    active_s: float  # when a call last came or a mission last ended

    def __init__(self, instance: Instance, plan: Plan, rules: Rules) -> None:
        self.instance = instance
        self.travel = instance.travel
        self.plan = plan
        self.rules = rules
        self.fleet = Fleet.of(plan, instance.settings.shifts)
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

    def at_hospital(self, hospital: Position, status: int) -> list[Ambulance]:
        return [
            each for each in self.ambulances if (each.status, each.origin) == (status, hospital)
        ]

    def preferences(self, call: Call, *, first_responder: bool = False) -> dict[int, int]:
        """The tiers that may answer, in order, each with its rank. Unnamed tiers rank alike."""
        priority, tiers = self.instance.priorities[call.priority], self.plan.tiers
        named = priority.first_responders if first_responder else priority.tiers
        if tiers and (named or first_responder):
            own = [tiers.index(name) for name in dict.fromkeys(named) if name in tiers]
            return {tier: rank for rank, tier in enumerate(own)}
        barred = self.instance.settings.first_responder_tiers
        return {tier: 0 for tier, name in enumerate(tiers or [""]) if name not in barred}

    def in_reach(self, ambulance: Ambulance, call: Call) -> bool:
        return self.instance.response_s.item(ambulance.site, call.zone) <= self.rules.reach_s

    def goal(self, ambulance: Ambulance) -> Position:
        """Of an ambulance that is idle, or on its way to a call."""
        if ambulance.status == TO_SCENE:
            return self.travel.position_of("zone", ambulance.call.zone)
        return self.travel.position_of("site", ambulance.site)

    def position_now(self, ambulance: Ambulance) -> Position:
        goal = self.goal(ambulance)
        if self.env.now >= ambulance.arrives_s:
            return goal
        if self.env.now <= ambulance.left_s:
            return ambulance.origin
        done = (self.env.now - ambulance.left_s) / (ambulance.arrives_s - ambulance.left_s)
        return self.travel.on_the_way(ambulance.origin, goal, done)

    def way_to(
        self, ambulance: Ambulance, zone: int, turnout_s: float
    ) -> tuple[float, float, Position]:
        """The time before an ambulance can start for a zone, its travel time, and where from."""
        now_s, travel, lead_s = self.env.now, self.travel, None
        if ambulance.status == TO_SCENE:
            lead_s = ambulance.left_s - now_s if now_s < ambulance.left_s else None
        elif now_s >= ambulance.arrives_s:
            lead_s = turnout_s
        elif not travel.locates_on_road:
            lead_s = ambulance.arrives_s - now_s
        if lead_s is None:
            here = self.position_now(ambulance)
            return 0.0, self.travel_factor * travel.to_zone_s(here, zone), here
        drive_s = self.travel_factor * travel.site_zone_s.item(ambulance.site, zone)
        return lead_s, drive_s, travel.position_of("site", ambulance.site)

    def expected_s(self, ambulance: Ambulance, call: Call) -> float:
        lead_s, drive_s, _ = self.way_to(ambulance, call.zone, self.rules.turnout_s)
        return lead_s + self.rules.drive_scale * drive_s

    def record(self, ambulance: Ambulance, column: int, amount: float) -> None:
        if self.open_s <= self.env.now < self.end_s:
            self.trace.by_post[ambulance.post, column] += amount

    def set_status(self, ambulance: Ambulance, status: int) -> None:
        if ambulance.status == TO_POST:
            self.record(ambulance, IDLE_DRIVING_S, self.env.now - ambulance.left_s)
        ambulance.status = status

    def begin(self, ambulance: Ambulance, activity: Process) -> None:
        """Start a process for an ambulance, in place of its present one."""
        present = ambulance.activity
        if present is not None and present.is_alive and present is not self.env.active_process:
            present.interrupt()
        ambulance.activity = self.env.process(_until_interrupted(activity))

    def until(self, ambulance: Ambulance, time_s: float) -> Moment:
        return Moment(self.env, time_s, AMBULANCE_EVENT + ambulance.number)

    def after(self, ambulance: Ambulance, seconds: float) -> Moment:
        return self.until(ambulance, self.env.now + seconds)


def _until_interrupted(activity: Process) -> Process:
    with suppress(simpy.Interrupt):
        yield from activity
