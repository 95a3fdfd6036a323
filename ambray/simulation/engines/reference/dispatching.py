"""The control room in SimPy: it sends ambulances, and finds them something to do when free."""

import math

from ambray.model.week import WEEK_S
from ambray.simulation import status, trace
from ambray.simulation.calls import BACK, OUT
from ambray.simulation.engines.reference.base import Call, Process
from ambray.simulation.engines.reference.missions import mission
from ambray.simulation.engines.reference.policies.breaks import takes_break
from ambray.simulation.engines.reference.policies.destination import choose_destination
from ambray.simulation.engines.reference.policies.dispatch import choose_ambulance
from ambray.simulation.engines.reference.policies.diversion import choose_diversion, choose_takeover
from ambray.simulation.engines.reference.policies.first_response import choose_first_responder
from ambray.simulation.engines.reference.policies.queue import choose_call
from ambray.simulation.engines.reference.state import Ambulance, ServiceState
from ambray.simulation.rules import BREAK_CHECK_S, LONGEST_WAIT_ON_SCENE_S
from ambray.simulation.status import NONE


class ControlRoom(ServiceState):
    """Each ambulance has one process at a time: a mission, standing by, a break or time off."""

    def dispatch(self, call: Call, *, is_new: bool) -> None:
        ambulance, displaced = choose_ambulance(self, call), None
        if self.rules.divert and (diverted := choose_diversion(self, call, ambulance)):
            self.record(diverted, trace.DIVERSIONS, 1)
            ambulance, displaced = diverted, self.abandon_call(diverted)
        if ambulance is None and (self.rules.queue or not is_new):
            self.queue.append(call)
        if is_new and (responder := choose_first_responder(self, call, ambulance)):
            self.record(responder, trace.FIRST_RESPONSES, 1)
            self.send(responder, call, is_first_responder=True)
            self.first_responder[call.number] = responder
            if ambulance or self.rules.queue:
                responder.leaves_scene_s = responder.arrives_s + LONGEST_WAIT_ON_SCENE_S
        if ambulance:
            self.send(ambulance, call)
        if displaced:
            self.dispatch(displaced, is_new=False)

    def take_waiting_call(self, ambulance: Ambulance) -> None:
        if ambulance.idle and (call := choose_call(self, ambulance)):
            self.queue.remove(call)
            nearest = choose_ambulance(self, call) if self.rules.reserve else None
            self.send(nearest or ambulance, call)

    def abandon_call(self, ambulance: Ambulance) -> Call:
        self.record(ambulance, trace.OTHER_WORK_S, self.env.now - ambulance.sent_s)
        at = ambulance.call.number
        self.trace.ambulance[at] = trace.LOST
        self.trace.sent_s[at] = self.trace.response_s[at] = math.nan
        return ambulance.call

    def send(self, ambulance: Ambulance, call: Call, *, is_first_responder: bool = False) -> None:
        now_s = self.env.now
        lead_s, expected_s, ambulance.origin = self.way_to(ambulance, call.zone, call.turnout_s)
        way_s = lead_s + max(0.0, call.drive_offset_s + expected_s * call.drive_factor[OUT])
        is_included = self.rules.includes_travel and not is_first_responder
        busy_s = (0.0 if is_included else way_s) + call.service_s
        self.set_status(ambulance, status.TO_SCENE)
        ambulance.call, ambulance.is_first_responder = call, is_first_responder
        ambulance.sent_s, ambulance.left_s = now_s, now_s + lead_s
        ambulance.arrives_s, ambulance.leaves_scene_s = now_s + way_s, now_s + busy_s
        self.begin(ambulance, self.serve(ambulance, call, self.travel_factor))

        at, sent_after_s = call.number, now_s - call.time_s + call.handling_s
        details = self.trace.details[at]
        details["dispatched_s"] = min(sent_after_s, details["dispatched_s"])  # NaN loses
        details["mobile_s"] = min(sent_after_s + lead_s, details["mobile_s"])
        if is_first_responder:
            details["first_responder_s"] = sent_after_s + way_s
            details["first_responder_drive_s"] = expected_s
        else:
            self.trace.ambulance[at], self.trace.sent_s[at] = ambulance.post, now_s
            self.trace.response_s[at] = details["ambulance_response_s"] = sent_after_s + way_s
            details["expected_drive_s"] = expected_s
            details["leaves_scene_s"] = ambulance.leaves_scene_s

    def serve(self, ambulance: Ambulance, call: Call, factor: float) -> Process:
        yield from mission(self, ambulance, call, factor)
        self.active_s = self.env.now
        if ambulance.is_first_responder:
            self.record(ambulance, trace.OTHER_WORK_S, self.env.now - ambulance.sent_s)
        else:
            self.trace.free_s[call.number] = self.env.now
        self.becomes_free(ambulance, call.drive_factor[BACK])

    def becomes_free(self, ambulance: Ambulance, factor: float, may_take_over: bool = True) -> None:
        now_s = self.env.now
        if now_s >= ambulance.shift_end_s:
            self.record(ambulance, trace.OVERTIME_S, now_s - ambulance.shift_end_s)
            self.ends_shift(ambulance)
        elif ambulance.status == status.OFF_DUTY:
            self.go_to_post(ambulance)
        elif now_s >= ambulance.break_by_s:
            self.starts_break(ambulance)
        else:
            self.set_off(ambulance, choose_destination(self, ambulance), factor)
        self.take_waiting_call(ambulance)
        may_take_over &= self.rules.take_over and ambulance.idle
        if may_take_over and (other := choose_takeover(self, ambulance)):
            self.record(ambulance, trace.TAKEOVERS, 1)
            other.origin = self.position_now(other)
            self.send(ambulance, self.abandon_call(other))
            self.becomes_free(other, other.call.drive_factor[BACK], may_take_over=False)

    def go_to_post(self, ambulance: Ambulance) -> None:
        home = self.home(ambulance)
        if ambulance.idle:
            ambulance.origin = self.position_now(ambulance)
        elif home != NONE:
            ambulance.origin = self.travel.position_of("site", home)
        self.set_off(ambulance, home, 1.0)

    def set_off(self, ambulance: Ambulance, site: int, factor: float) -> None:
        now_s, drive_s = self.env.now, 0.0
        if site != NONE and ambulance.origin.place != self.travel.position_of("site", site).place:
            drive_s = self.travel_factor * self.travel.to_site_s(ambulance.origin, site)
        arrives_s = now_s + drive_s * factor
        on_duty = status.TO_POST if arrives_s > now_s else status.AT_POST
        self.set_status(ambulance, status.OFF_DUTY if site == NONE else on_duty)
        ambulance.site, ambulance.left_s, ambulance.arrives_s = site, now_s, arrives_s
        self.begin(ambulance, self.standby(ambulance))

    def standby(self, ambulance: Ambulance) -> Process:
        """Drive to the post and wait there, until a break or the end of the shift."""
        if ambulance.status == status.TO_POST and ambulance.arrives_s < min(
            ambulance.break_by_s, ambulance.shift_end_s
        ):
            yield self.until(ambulance, ambulance.arrives_s)
            self.set_status(ambulance, status.AT_POST)
        while ambulance.break_by_s < ambulance.shift_end_s:
            on_road = ambulance.status == status.TO_POST
            yield self.until(ambulance, ambulance.break_by_s if on_road else ambulance.break_from_s)
            if takes_break(self, ambulance):
                ambulance.origin = self.position_now(ambulance)
                self.starts_break(ambulance)
                return
            ambulance.break_from_s = min(self.env.now + BREAK_CHECK_S, ambulance.break_by_s)
        if ambulance.shift_end_s < math.inf:
            yield self.until(ambulance, ambulance.shift_end_s)
            self.ends_shift(ambulance)

    def starts_break(self, ambulance: Ambulance) -> None:
        break_s = self.fleet.shifts[ambulance.post]["break_s"].item()
        ends_s = min(self.env.now + break_s, ambulance.shift_end_s)
        self.record(ambulance, trace.BREAK_S, ends_s - self.env.now)
        self.set_status(ambulance, status.ON_BREAK)
        ambulance.break_from_s = ambulance.break_by_s = math.inf
        self.begin(ambulance, self.away_until(ambulance, ends_s))

    def ends_shift(self, ambulance: Ambulance) -> None:
        start_s, length_s, break_s, from_s, by_s = self.fleet.shifts[ambulance.post].item()
        start_s -= WEEK_S
        while start_s + length_s <= self.env.now:
            start_s += WEEK_S
        has_break = break_s and start_s + by_s >= self.env.now
        ambulance.break_from_s = start_s + from_s if has_break else math.inf
        ambulance.break_by_s = start_s + by_s if has_break else math.inf
        ambulance.shift_end_s = start_s + length_s
        self.set_status(ambulance, status.OFF_DUTY)
        self.begin(ambulance, self.away_until(ambulance, start_s))

    def away_until(self, ambulance: Ambulance, time_s: float) -> Process:
        yield self.until(ambulance, time_s)
        self.becomes_free(ambulance, 1.0)
