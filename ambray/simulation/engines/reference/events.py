"""The event engine in SimPy. docs/methods/simulate.md states its rules in words."""

from collections.abc import Iterator
from itertools import count

import numpy as np
import simpy

from ambray.model.settings import DAY_S
from ambray.simulation import status
from ambray.simulation.calls import Calls
from ambray.simulation.engines.reference.base import (
    CALL_COMES,
    PERIOD_STARTS,
    Call,
    Moment,
    Process,
    calls_of,
)
from ambray.simulation.engines.reference.dispatching import ControlRoom
from ambray.simulation.engines.reference.state import Ambulance
from ambray.simulation.trace import Trace


class EventService(ControlRoom):
    """Plays the scenarios: their calls, and the periods of their days."""

    def run(self, calls: Calls) -> Trace:
        self.trace = Trace.all_lost(len(calls.time_s), len(self.fleet.site), detailed=True)
        self.successor = self.fleet.successors(self.instance).tolist()
        for scenario, start_s in enumerate(calls.start_s.tolist()):
            self.env, self.active_s = simpy.Environment(start_s), start_s
            self.open_s, self.end_s = calls.open_s[scenario], calls.end_s[scenario]
            self.queue, self.first_responder = [], {}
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
            (self.ends_shift if self.rules.roster else self.go_to_post)(ambulance)

    def days(self, arrivals: simpy.Process) -> Process:
        """Start each period in turn, until the calls have ended and nothing more will happen."""
        start_s = self.env.now
        for day in count(int(start_s // DAY_S)):
            for at, period in enumerate(self.periods):
                if day * DAY_S + period.start_s <= start_s:
                    continue
                yield Moment(self.env, day * DAY_S + period.start_s, PERIOD_STARTS)
                busy = any(each.status >= status.TO_SCENE for each in self.ambulances)
                patience_s = self.rules.cycle_s if self.queue else 0
                has_ended = self.env.now > max(self.end_s, self.active_s + patience_s)
                if has_ended and not (arrivals.is_alive or busy):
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

    def arrivals(self, calls: Iterator[Call]) -> Process:
        for call in calls:
            yield Moment(self.env, call.time_s, CALL_COMES)
            self.active_s = self.env.now
            self.dispatch(call, is_new=True)
