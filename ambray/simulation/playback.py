"""One day of the service, with every move of every ambulance, for the report to play."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.week import WEEK_S
from ambray.simulation.calls import Calls, draw_calls
from ambray.simulation.engines.reference.base import Call
from ambray.simulation.engines.reference.events import EventService
from ambray.simulation.engines.reference.state import Ambulance
from ambray.simulation.results.clocks import elapsed_s
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.status import AT_POST, ON_BREAK, TO_POST, TO_SCENE
from ambray.simulation.trace import Trace

WARM_UP_S = 4 * HOUR_S
# SimPy looks at every ambulance for every call. Past this product, only part of the day is played.
MOST_WORK = 2_000_000
MOST_CALLS = 8000
DRIVING = TO_POST, TO_SCENE


class Waypoint(NamedTuple):
    """An ambulance takes a status at a point of the map. A drive ends at the next waypoint."""

    time_s: float
    status: int
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class Playback:
    """Times run from Monday 00:00. The calls are those between the start and the end."""

    start_s: float
    end_s: float
    tracks: list[list[Waypoint]]
    call_s: Floats
    zone: NDArray[np.int32]
    reached_s: Floats  # NaN for a lost call
    late_s: Floats  # NaN for one that never is


def play_day(
    instance: Instance, plan: Plan, places: Floats, seed: int, logged: Calls | None = None
) -> Playback | None:
    """Play the busiest day of a drawn week, or of the `logged` calls. None if it is too large.

    `places` are the map's points for the zones, the hospitals and the sites, in that order.
    """
    simulator, calls_a_day = Simulator(instance, plan), instance.calls_per_s.sum() * DAY_S
    most_calls = min(MOST_CALLS, MOST_WORK / max(1, simulator.fleet.size))
    length_s = min(DAY_S, DAY_S * most_calls / calls_a_day - WARM_UP_S) // HOUR_S * HOUR_S
    if length_s < HOUR_S or not simulator.fleet.size:
        return None
    if logged is None:
        week = Sample(seed, "playback", 1, hours=(WEEK_S + 2 * DAY_S) / HOUR_S, warm_up_hours=0)
        calls = draw_calls(instance, week)
        days = np.arange((calls.start_s[0] + WARM_UP_S) // DAY_S + 1, calls.end_s[0] // DAY_S)
    else:
        calls, days = logged, np.unique(logged.time_s // DAY_S)
    counts = np.diff(np.searchsorted(calls.time_s, DAY_S * np.add.outer(days, [0, 1])))
    start_s = float(DAY_S * days[counts.argmax()] + (DAY_S - length_s) // 2 // HOUR_S * HOUR_S)
    calls = simulator.with_usual_delays(_between(calls, start_s, start_s + length_s))

    recorder = _Recorder(simulator, places)
    trace, shown = simulator.with_first_arrivals(recorder.run(calls)), calls.counted
    return Playback(
        start_s,
        start_s + length_s,
        [track for track in recorder.tracks if len(track) > 1 or track[0].status],
        calls.time_s[shown],
        calls.zone[shown],
        (calls.time_s + trace.response_s)[shown],
        _late_s(instance, calls, trace)[shown],
    )


def _between(calls: Calls, open_s: float, end_s: float) -> Calls:
    low, high = np.searchsorted(calls.time_s, [open_s - WARM_UP_S, end_s])
    by_call = calls[Calls._fields.index("time_s") :]
    own = (each[low:high] if len(each) == len(calls.time_s) else each for each in by_call)
    edges_s = np.array([[open_s - WARM_UP_S], [open_s], [end_s]])
    return Calls(np.array([0, high - low]), *edges_s, *own)


def _late_s(instance: Instance, calls: Calls, trace: Trace) -> Floats:
    """When each call misses the first standard that covers its priority."""
    late_s = np.full(len(calls.time_s), np.nan)
    for standard in reversed(instance.settings.standards):
        covers = np.array([standard.applies_to(each.name) for each in instance.priorities])
        allowed_s = instance.allowed_at_scene_s(standard)[calls.zone].clip(min=0)
        over_s = elapsed_s(instance, standard, calls, trace) - allowed_s
        after_s = np.where(np.isnan(over_s), allowed_s, (trace.response_s - over_s).clip(min=0))
        own_s = np.where(over_s <= 0, np.nan, calls.time_s + after_s)
        late_s = np.where(covers[calls.priority], own_s, late_s)
    return late_s


class _Recorder(EventService):
    """The SimPy engine, which notes where each ambulance is whenever its status changes."""

    def __init__(self, simulator: Simulator, places: Floats) -> None:
        super().__init__(simulator.instance, simulator.plan, simulator.rules)
        self.places = places
        self.tracks: list[list[Waypoint]] = [[] for _ in range(self.fleet.size)]

    def set_status(self, ambulance: Ambulance, status: int) -> None:
        track, now_s = self.tracks[ambulance.number], self.env.now
        if track and track[-1].time_s > now_s:  # it was turned back before it had left
            track.pop()
        track.append(Waypoint(now_s, status, *self._point(ambulance).tolist()))
        super().set_status(ambulance, status)

    def send(self, ambulance: Ambulance, call: Call, *, is_first_responder: bool = False) -> None:
        super().send(ambulance, call, is_first_responder=is_first_responder)
        track = self.tracks[ambulance.number]
        if ambulance.left_s > self.env.now:
            base = self.places[self.travel.position_of("site", ambulance.site).place]
            track.append(Waypoint(ambulance.left_s, TO_SCENE, *base.tolist()))

    def _point(self, ambulance: Ambulance) -> Floats:
        """A drive that is cut short ends on the straight line to its goal."""
        if ambulance.status in DRIVING and self.env.now < ambulance.arrives_s:
            last, goal = self.tracks[ambulance.number][-1], self.goal(ambulance).place
            done = (self.env.now - last.time_s) / (ambulance.arrives_s - last.time_s)
            done *= self.env.now > ambulance.left_s
            return (1 - done) * np.array(last[2:]) + done * self.places[goal]
        if ambulance.status in (*DRIVING, AT_POST):
            return self.places[self.goal(ambulance).place]
        if ambulance.status == ON_BREAK:
            return np.array(self.tracks[ambulance.number][-1][2:])
        return self.places[ambulance.origin.place]
