"""The day's event loop. At one instant, a period starts, then services end, then calls come."""

import math

from ambray.compiled import kernel, step
from ambray.model.settings import DAY_S
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, OUT, TO_HOSPITAL, Calls
from ambray.simulation.engines.event.choices import (
    choose_ambulance,
    choose_base,
    choose_call,
    priority_of,
)
from ambray.simulation.engines.event.driving import drive_to_base_s, point, position, way_to
from ambray.simulation.engines.event.layout import NONE, Day, Record, State
from ambray.simulation.engines.event.roster import add_busy, add_idle, remove_idle
from ambray.simulation.trace import Trace


@kernel
def run_day(day: Day, state: State, calls: Calls, trace: Trace) -> None:
    """Fill in `trace`, in which every call starts out as lost, for every scenario."""
    clock = state.clock[0]
    for scenario in range(len(calls.start_s)):
        _start(day, state, calls.start_s[scenario])
        clock.arrived, end = calls.first[scenario], calls.first[scenario + 1]
        while True:
            call_s = calls.time_s[clock.arrived] if clock.arrived < end else math.inf
            free_s = state.crews[state.busy[clock.busy - 1]].free_s if clock.busy else math.inf
            change_s = _next_period_s(day, clock)
            clock.now_s = min(call_s, free_s, change_s)
            # A call that is still waiting after a whole idle day would wait for ever.
            if call_s == math.inf and clock.now_s > clock.latest_s + DAY_S:
                break
            if clock.now_s == change_s:
                _change_period(day, state, calls, trace)
            elif clock.now_s == free_s:
                _end_service(day, state, calls, trace)
            else:
                _take_call(day, state, calls, trace)


@step
def _start(day: Day, state: State, start_s: float) -> None:
    clock = state.clock[0]
    clock.latest_s = start_s
    clock.day, clock.period = int(start_s // DAY_S) - 1, len(day.period_start_s) - 1
    while _next_period_s(day, clock) <= start_s:
        _turn_clock(day, clock)
    for priority in range(len(state.waiting)):
        state.waiting[priority] = 0
    size = len(state.crews)
    for number in range(size):
        crew = state.crews[number]
        if crew.idle:  # from the scenario before
            remove_idle(day, state, number)
        crew.post = min(clock.period, len(day.staffed) - 1) * size + number
        crew.tier, crew.base, crew.arrives_s = day.tier[crew.post], day.home[crew.post], start_s
        add_idle(day, state, number)


@step
def _next_period_s(day: Day, clock: Record) -> float:
    if clock.period + 1 < len(day.period_start_s):
        return clock.day * DAY_S + day.period_start_s[clock.period + 1]
    return (clock.day + 1) * DAY_S + day.period_start_s[0]


@step
def _turn_clock(day: Day, clock: Record) -> None:
    clock.period += 1
    if clock.period == len(day.period_start_s):
        clock.day, clock.period = clock.day + 1, 0


@step
def _take_call(day: Day, state: State, calls: Calls, trace: Trace) -> None:
    clock = state.clock[0]
    call, priority = clock.arrived, priority_of(calls, clock.arrived)
    clock.arrived, clock.latest_s = call + 1, max(clock.latest_s, clock.now_s)
    number = choose_ambulance(day, state, calls.zone[call], priority)
    if number != NONE:
        _send(day, state, calls, trace, number, call)
    elif day.rules.queue:
        if not state.waiting[priority]:
            state.oldest[priority] = call
        state.waiting[priority] += 1


@step
def _end_service(day: Day, state: State, calls: Calls, trace: Trace) -> None:
    clock = state.clock[0]
    clock.busy -= 1
    number = state.busy[clock.busy]
    crew = state.crews[number]
    base = choose_base(day, state, crew)
    if base != NONE and (day.rules.dispatch_on_return or base != crew.base):
        drive_s = day.travel_factor[clock.period] * drive_to_base_s(day, crew, base)
        crew.left_s, crew.arrives_s = clock.now_s, clock.now_s + drive_s * crew.back_factor
    crew.base = base
    add_idle(day, state, number)
    _serve_queue(day, state, calls, trace, number)


@step
def _change_period(day: Day, state: State, calls: Calls, trace: Trace) -> None:
    """Everyone takes up a new post. The busy ones go there when they finish."""
    clock = state.clock[0]
    _turn_clock(day, clock)
    if len(day.staffed) == 1:
        return
    for number in range(len(state.crews)):
        crew = state.crews[number]
        crew.post = day.successor[crew.post]
        if crew.idle and crew.base != day.home[crew.post]:
            remove_idle(day, state, number)
            _relocate(day, clock, crew)
            add_idle(day, state, number)
        if crew.idle:
            _serve_queue(day, state, calls, trace, number)


@step
def _relocate(day: Day, clock: Record, crew: Record) -> None:
    home = day.home[crew.post]
    drive_s = 0.0  # for one that comes on duty or goes off
    if home != NONE and crew.base != NONE:
        crew.x, crew.y, crew.z = position(day.roads, crew, clock.now_s)
        crew.scene = NONE
        drive_s = day.travel_factor[clock.period] * drive_to_base_s(day, crew, home)
    crew.base, crew.left_s, crew.arrives_s = home, clock.now_s, clock.now_s + drive_s


@step
def _serve_queue(day: Day, state: State, calls: Calls, trace: Trace, number: int) -> None:
    call = choose_call(day, state, calls, trace, state.crews[number])
    if call != NONE:
        state.waiting[priority_of(calls, call)] -= 1
        _send(day, state, calls, trace, number, call)


@step
def _send(day: Day, state: State, calls: Calls, trace: Trace, number: int, call: int) -> None:
    clock, rules, crew = state.clock[0], day.rules, state.crews[number]
    lead_s, drive_s = way_to(day, clock, crew, calls.zone[call])
    way_s = lead_s + drive_s * calls.drive_factor[min(call, len(calls.drive_factor) - 1), OUT]
    service_s = _serve(day, clock, crew, calls, call)
    crew.free_s = clock.now_s + ((0.0 if rules.includes_travel else way_s) + service_s)
    crew.arrives_s, clock.latest_s = clock.now_s, max(clock.latest_s, crew.free_s)
    trace.ambulance[call], trace.sent_s[call] = crew.post, clock.now_s
    trace.response_s[call] = (clock.now_s - calls.time_s[call]) + (rules.handling_s + way_s)
    trace.free_s[call] = crew.free_s
    remove_idle(day, state, number)
    add_busy(state, number)


@step
def _serve(day: Day, clock: Record, crew: Record, calls: Calls, call: int) -> float:
    """Return the time busy after arriving, and note in the crew's record where that ends."""
    roads, zone, factor = day.roads, calls.zone[call], day.travel_factor[clock.period]
    drives = min(call, len(calls.drive_factor) - 1)
    service_s = 0.0 + calls.service_s[min(call, len(calls.service_s) - 1)]
    handover_s = calls.handover_s[min(call, len(calls.handover_s) - 1)]
    crew.x, crew.y, crew.z = point(roads.zone, zone)
    crew.scene, crew.back_factor = zone, calls.drive_factor[drives, BACK]
    if handover_s != NOT_TRANSPORTED:
        drive_s = factor * roads.hospital_drive_s[zone] * calls.drive_factor[drives, TO_HOSPITAL]
        service_s += drive_s + handover_s
        crew.x, crew.y, crew.z = point(roads.hospital, zone)
        crew.scene = NONE
    if not day.rules.dispatch_on_return:
        if day.rules.mission:
            service_s += factor * drive_to_base_s(day, crew, crew.base) * crew.back_factor
        crew.x, crew.y, crew.z = point(roads.site, crew.base)
        crew.scene = NONE
    return service_s
