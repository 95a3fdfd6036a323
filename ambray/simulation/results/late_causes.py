"""Gives each call that is late for the first standard one cause.

docs/methods/simulate.md states the rule in words. A base is near a call if an idle vehicle there
would be in time, with every step of the response at its mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, shared_step, signed, step, unsigned
from ambray.model.late_causes import LateCause
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.model.spreads import Step
from ambray.references import by_reference
from ambray.simulation.calls import NOT_TRANSPORTED, OUT, Calls
from ambray.simulation.extended_lists import nearest_first
from ambray.simulation.fleet import OFF_DUTY
from ambray.simulation.simulator import Simulator
from ambray.simulation.state.arrays import who_answers
from ambray.simulation.state.call_details import of_call
from ambray.simulation.status import NONE
from ambray.simulation.trace import LOST, Trace

NO_BASE, NO_CREW, ON_CALLS, AT_HOSPITAL, QUEUE, SLOW_START, SLOW_DRIVE = range(len(LateCause))
ROUNDING_S = 1e-5

# By priority. Handling and turnout are 0 where the standard's clock leaves them out.
MEANS = np.dtype(
    [(name, np.float64) for name in ("handling_s", "turnout_s", "fixed_s", "scale", "counts")]
)
# A post is on duty from its start, for its length, in every cycle.
POST = np.dtype([("number", np.int64), ("tier", np.int64), ("start_s", float), ("length_s", float)])


class CauseRule(NamedTuple):
    """The first standard and the plan, as the rule needs them."""

    allowed_s: Floats  # by zone
    means: NDArray[Any]
    times_wait: bool  # whether the clock runs while a call waits
    counts_responder: bool
    takes_over: bool
    may_answer: Bools  # priorities by tiers
    period_start_s: Floats
    travel_factor: Floats
    nearest: NDArray[np.uint32]  # zones by ranks: bases
    drive_s: Floats  # zones by bases
    suits: Bools  # priorities by bases: whether the base ever has a vehicle that may answer
    posts: NDArray[Any]  # for each hour of the cycle, those on duty in it, in order of their bases
    own_posts: Ints  # hours by bases: the first of its posts, and the one after its last
    cycle_s: float

    @classmethod
    def of(cls, simulator: Simulator) -> "CauseRule":
        instance, plan, rules = simulator.instance, simulator.plan, simulator.rules
        standard, periods = instance.settings.standards[0], instance.settings.periods
        counts_responder = rules.first_responders and standard.stops_at_first_arrival
        answers, goes_ahead = np.split(who_answers(instance, plan)[1] != NONE, 2)
        may_answer = answers | (goes_ahead & counts_responder)
        staffed = (plan.ambulances.sum(axis=0)[:, plan.bases] > 0) | (
            rules.posting or rules.move_up
        )
        drive_s = np.ascontiguousarray(instance.travel.site_zone_s[plan.bases].T, np.float64)
        period_start_s = np.array([each.start_s for each in periods] or [0.0])
        return cls(
            np.asarray(instance.allowed_at_scene_s(standard), np.float64),
            _means(simulator),
            standard.clock_starts == "call",
            counts_responder,
            rules.take_over,
            may_answer,
            period_start_s,
            np.array([each.travel for each in periods] or [1], np.float64),
            nearest_first(drive_s),
            drive_s,
            may_answer @ (staffed & (plan.ambulances.sum(axis=(0, 2))[:, None] > 0)),
            *_posts(simulator, period_start_s),
            rules.cycle_s,
        )

    def late_calls(self, calls: Calls, trace: Trace, elapsed_s: Floats) -> tuple[Ints, Ints]:
        """The late calls by zone and cause, and by hour of the week and cause."""
        by_zone = np.zeros((len(self.allowed_s), len(LateCause)), np.int64)
        by_hour = np.zeros((WEEK_HOURS, len(LateCause)), np.int64)
        latest = np.empty(self.posts["number"].max(initial=0) + 1, np.int64)
        _count(_Evidence(self, calls, trace, elapsed_s, latest), by_zone, by_hour)
        return by_zone, by_hour


class _Evidence(NamedTuple):
    rule: CauseRule
    calls: Calls
    trace: Trace
    elapsed_s: Floats
    latest: Ints  # by post: the last call that it got


def _means(simulator: Simulator) -> NDArray[Any]:
    settings = simulator.instance.settings
    standard, response = settings.standards[0], settings.response
    steps: dict[Step, float] = {
        "handling": response.handling_s * (standard.clock_starts == "call"),
        "turnout": response.turnout_s * (standard.clock_starts != "leaving"),
        "drive_fixed": response.drive_fixed_s,
        "drive": response.drive_scale,
    }
    rows = []
    for each in simulator.instance.priorities:
        factors = (simulator.instance.spreads[name, each.name].factor for name in steps)
        own = (
            mean * (1 if f is None else f) for mean, f in zip(steps.values(), factors, strict=True)
        )
        rows.append((*own, standard.applies_to(each.name)))
    return np.array(rows, MEANS)


def _posts(simulator: Simulator, period_start_s: Floats) -> tuple[NDArray[Any], Ints]:
    fleet, plan, rules = simulator.fleet, simulator.plan, simulator.rules
    posts = np.zeros(len(fleet.site), POST)
    posts["number"], posts["tier"], posts["length_s"] = np.arange(len(posts)), fleet.tier, np.inf
    if plan.roster:
        posts["start_s"], posts["length_s"] = fleet.shifts["start_s"], fleet.shifts["length_s"]
    elif len(plan.ambulances) > 1:
        length_s = np.diff(period_start_s, append=period_start_s[0] + DAY_S)
        posts["start_s"], posts["length_s"] = period_start_s[fleet.period], length_s[fleet.period]
    order = np.argsort(fleet.site, kind="stable")
    order = order[fleet.site[order] != OFF_DUTY]
    hours = 1 if np.isinf(posts["length_s"]).all() else round(rules.cycle_s / HOUR_S)
    into_s = (HOUR_S * np.arange(1, hours + 1)[:, None] - posts["start_s"][order]) % rules.cycle_s
    hour, at = np.nonzero(into_s <= posts["length_s"][order] + HOUR_S)
    low, high = plan.bases, plan.bases
    if rules.posting or rules.move_up:  # any ambulance may wait at any base
        low, high = 0 * low, 0 * high + len(plan.by_site) - 1
    first = len(plan.by_site) * np.arange(hours)[:, None]
    key = first[hour, 0] + fleet.site[order[at]]
    own = np.searchsorted(key, first + low), np.searchsorted(key, first + high, "right")
    return posts[order[at]], np.stack(own, axis=2)


@kernel
def _count(evidence: _Evidence, by_zone: Ints, by_hour: Ints) -> None:
    seen = by_reference(evidence)
    calls, rule = seen.calls, seen.rule
    for scenario in range(len(calls.start_s)):
        for post in range(len(seen.latest)):
            seen.latest[post] = NONE
        for call in range(calls.first[scenario], calls.first[scenario + 1]):
            at, zone = unsigned(call), unsigned(calls.zone[unsigned(call)])
            is_late = not seen.elapsed_s[at] <= rule.allowed_s[zone]  # true of NaN too
            if is_late and calls.time_s[at] >= calls.open_s[scenario]:
                means = rule.means[of_call(calls.priority, call)]
                if means.counts:
                    cause = unsigned(_cause(seen, means, call))
                    by_zone[zone, cause] += 1
                    by_hour[unsigned(calls.time_s[at] / HOUR_S) % unsigned(WEEK_HOURS), cause] += 1
            if seen.trace.ambulance[at] != LOST:
                seen.latest[unsigned(seen.trace.ambulance[at])] = call


@step
def _cause(seen: _Evidence, means: Any, call: int) -> int:
    rule, zone, time_s = seen.rule, unsigned(seen.calls.zone[call]), seen.calls.time_s[call]
    allowed_s, start_s = rule.allowed_s[zone] + ROUNDING_S, means.handling_s + means.turnout_s
    scale, quickest_s, is_near = means.scale * _travel_factor(rule, time_s), math.inf, False
    for rank in range(rule.nearest.shape[1]):
        base = rule.nearest[zone, rank]
        drive_s = means.fixed_s + scale * rule.drive_s[zone, base]
        if drive_s > allowed_s:
            break
        if not rule.suits[of_call(seen.calls.priority, call), base]:
            continue
        quickest_s = min(quickest_s, drive_s)
        if start_s + drive_s > allowed_s:
            break
        is_near, (on_duty, at_hospital) = True, _crews_of(seen, signed(base), call)
        if on_duty:
            return _cause_near_crew(seen, means, call, 2 * at_hospital > on_duty)
    if is_near:
        return NO_CREW
    return SLOW_START if quickest_s <= allowed_s < 2 * start_s else NO_BASE


@step
def _cause_near_crew(seen: _Evidence, means: Any, call: int, is_at_hospital: bool) -> int:
    rule, calls, trace = seen.rule, seen.calls, seen.trace
    busy = AT_HOSPITAL if is_at_hospital else ON_CALLS
    if trace.ambulance[call] == LOST:
        return busy
    wait_s = trace.sent_s[call] - calls.time_s[call]
    if not len(trace.details):  # no time is left to chance
        return QUEUE if rule.times_wait and wait_s > 0 else busy
    details, handling_s = trace.details[call], of_call(calls.handling_s, call)
    drive_s = details.expected_drive_s
    if rule.counts_responder and details.first_responder_s < details.ambulance_response_s:
        drive_s = details.first_responder_drive_s
    elif wait_s > 0:
        # Another vehicle may have been sent before this one, and so have started any clock.
        first_wait_s = details.dispatched_s - handling_s
        if rule.takes_over and first_wait_s < ROUNDING_S:
            return busy
        if rule.times_wait or first_wait_s < wait_s - ROUNDING_S:
            return QUEUE

    # What chance added to the steps on the clock. A vehicle on the road has no turnout.
    turnout_s = of_call(calls.turnout_s, call)
    start_lost_s = (handling_s - means.handling_s) * rule.times_wait
    if means.turnout_s and abs(details.mobile_s - details.dispatched_s - turnout_s) < ROUNDING_S:
        start_lost_s += turnout_s - means.turnout_s
    factor = calls.drive_factor[min(call, len(calls.drive_factor) - 1), OUT]
    drive_lost_s = of_call(calls.drive_offset_s, call) - means.fixed_s
    drive_lost_s += (factor - means.scale) * drive_s
    if seen.elapsed_s[call] - start_lost_s - drive_lost_s > rule.allowed_s[calls.zone[call]]:
        return busy
    return SLOW_START if start_lost_s > drive_lost_s else SLOW_DRIVE


@shared_step
def _crews_of(seen: _Evidence, base: int, call: int) -> tuple[int, int]:
    """A base's crews that are on duty and suit a call, and those of them away with a patient."""
    rule, calls, time_s = seen.rule, seen.calls, seen.calls.time_s[call]
    priority, on_duty, at_hospital = of_call(calls.priority, call), 0, 0
    into_cycle_s = time_s - rule.cycle_s * math.floor(time_s / rule.cycle_s)
    hour = min(int(into_cycle_s / HOUR_S), len(rule.own_posts) - 1)
    for at in range(rule.own_posts[hour, base, 0], rule.own_posts[hour, base, 1]):
        post = rule.posts[unsigned(at)]
        into_s = into_cycle_s - post.start_s + rule.cycle_s * (into_cycle_s < post.start_s)
        if into_s >= post.length_s or not rule.may_answer[priority, post.tier]:
            continue
        on_duty += 1
        last = seen.latest[post.number]
        if len(seen.trace.details) and last != NONE:
            has_left = seen.trace.details[last].leaves_scene_s <= time_s
            at_hospital += has_left and of_call(calls.handover_s, last) != NOT_TRANSPORTED
    return on_duty, at_hospital


@step
def _travel_factor(rule: CauseRule, time_s: float) -> float:
    period = len(rule.period_start_s) - 1
    for later in range(len(rule.period_start_s) if period else 0):
        period = later if rule.period_start_s[later] <= time_s % DAY_S else period
    return rule.travel_factor[period]
