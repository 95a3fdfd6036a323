"""The event engine in SimPy. docs/methods/simulate.md states its rules in words."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count

import numpy as np
import simpy

from ambray.model.settings import DAY_S
from ambray.simulation import status
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, OUT, TO_HOSPITAL, Calls
from ambray.simulation.engines.reference.base import (
    AMBULANCE_EVENT,
    CALL_COMES,
    PERIOD_STARTS,
    Call,
    Moment,
    Process,
    calls_of,
)
from ambray.simulation.engines.reference.policies.destination import choose_destination
from ambray.simulation.engines.reference.policies.dispatch import choose_ambulance
from ambray.simulation.engines.reference.policies.hospital import choose_hospital
from ambray.simulation.engines.reference.policies.queue import choose_call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.status import NONE
from ambray.simulation.trace import Trace


class EventService(ServiceState):
    """Each ambulance has one SimPy process at a time: a mission, or its drive to a post."""

    def run(self, calls: Calls) -> Trace:
        self.trace = Trace.all_lost(len(calls.time_s))
        self.successor = self.fleet.successors(self.instance).tolist()
        for scenario, start_s in enumerate(calls.start_s.tolist()):
            self.env, self.queue, self.active_s = simpy.Environment(start_s), [], start_s
            self.start_fleet()
            arrivals = self.env.process(self.arrivals(calls_of(calls, scenario)))
            self.env.run(self.env.process(self.days(arrivals)))
        return self.trace

    def start_fleet(self) -> None:
        begun = sum(each.start_s <= self.env.now % DAY_S for each in self.periods)
        self.period = (begun - 1) % len(self.periods)
        posts = np.flatnonzero(self.fleet.period == self.plan_period).tolist()
        anywhere = self.travel.position_of("site", 0)
        self.ambulances = [
            Ambulance(number, post, int(self.fleet.tier[post]), anywhere)
            for number, post in enumerate(posts)
        ]
        for ambulance in self.ambulances:
            self.go_to_post(ambulance)

    def days(self, arrivals: simpy.Process) -> Process:
        """Start each period in turn, until the calls have ended and a day has passed idle."""
        start_s = self.env.now
        for day in count(int(start_s // DAY_S)):
            for at, period in enumerate(self.periods):
                if day * DAY_S + period.start_s <= start_s:
                    continue
                yield Moment(self.env, day * DAY_S + period.start_s, PERIOD_STARTS)
                busy = any(each.status >= status.TO_SCENE for each in self.ambulances)
                if not (arrivals.is_alive or busy) and self.env.now > self.active_s + DAY_S:
                    return
                self.period = at
                if len(self.plan.ambulances) > 1:
                    self.period_starts()

    def period_starts(self) -> None:
        for ambulance in self.ambulances:
            ambulance.post = self.successor[ambulance.post]
            can_move = ambulance.idle or ambulance.status == status.OFF_DUTY
            if can_move and ambulance.site != self.home(ambulance):
                self.go_to_post(ambulance)
            self.take_waiting_call(ambulance)

    def go_to_post(self, ambulance: Ambulance) -> None:
        home = self.home(ambulance)
        if ambulance.idle:
            ambulance.origin = self.idle_position(ambulance)
        elif home != NONE:
            ambulance.origin = self.travel.position_of("site", home)
        self.set_off(ambulance, home, 1.0)

    def arrivals(self, calls: Iterator[Call]) -> Process:
        for call in calls:
            yield Moment(self.env, call.time_s, CALL_COMES)
            self.active_s = self.env.now
            if ambulance := choose_ambulance(self, call):
                self.send(ambulance, call)
            elif self.rules.queue:
                self.queue.append(call)

    def take_waiting_call(self, ambulance: Ambulance) -> None:
        if ambulance.idle and (call := choose_call(self, ambulance)):
            self.queue.remove(call)
            self.send(ambulance, call)

    def send(self, ambulance: Ambulance, call: Call) -> None:
        now_s, trace = self.env.now, self.trace
        lead_s, drive_s = self.way_to(ambulance, call.zone)
        if now_s >= ambulance.arrives_s:
            lead_s = call.turnout_s
        way_s = lead_s + max(0.0, call.drive_offset_s + drive_s * call.drive_factor[OUT])
        trace.ambulance[call.number], trace.sent_s[call.number] = ambulance.post, now_s
        trace.response_s[call.number] = (now_s - call.time_s) + (call.handling_s + way_s)
        ambulance.status = status.TO_SCENE
        self.begin(ambulance, self.mission(ambulance, call, way_s))

    def mission(self, ambulance: Ambulance, call: Call, way_s: float) -> Process:
        sent_s, factor, rules, travel = self.env.now, self.travel_factor, self.rules, self.travel
        busy_s = (0.0 if rules.includes_travel else way_s) + call.service_s
        yield self.until(ambulance, sent_s + min(way_s, busy_s))
        ambulance.status, ambulance.origin = status.ON_SCENE, travel.position_of("zone", call.zone)
        yield self.until(ambulance, sent_s + busy_s)

        if call.handover_s != NOT_TRANSPORTED:
            hospital, drive_s = choose_hospital(self, call)
            ambulance.status = status.TO_HOSPITAL
            yield self.after(ambulance, factor * drive_s * call.drive_factor[TO_HOSPITAL])
            ambulance.status = status.HANDING_OVER
            ambulance.origin = travel.position_of("hospital", hospital)
            yield self.after(ambulance, call.handover_s)

        if not rules.dispatch_on_return:
            if rules.mission:
                ambulance.status = status.RETURNING
                back_s = travel.to_site_s(ambulance.origin, ambulance.site)
                yield self.after(ambulance, factor * back_s * call.drive_factor[BACK])
            ambulance.origin = travel.position_of("site", ambulance.site)

        self.trace.free_s[call.number] = self.active_s = self.env.now
        self.set_off(ambulance, choose_destination(self, ambulance), call.drive_factor[BACK])
        self.take_waiting_call(ambulance)

    def set_off(self, ambulance: Ambulance, site: int, factor: float) -> None:
        drive_s = 0.0
        if site != NONE and ambulance.origin != self.travel.position_of("site", site):
            drive_s = self.travel_factor * self.travel.to_site_s(ambulance.origin, site)
        ambulance.site, ambulance.left_s = site, self.env.now
        ambulance.arrives_s = self.env.now + drive_s * factor
        on_duty = status.TO_POST if ambulance.arrives_s > self.env.now else status.AT_POST
        ambulance.status = status.OFF_DUTY if site == NONE else on_duty
        self.begin(ambulance, self.standby(ambulance))

    def standby(self, ambulance: Ambulance) -> Process:
        if ambulance.status == status.TO_POST:
            yield self.until(ambulance, ambulance.arrives_s)
            ambulance.status = status.AT_POST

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
