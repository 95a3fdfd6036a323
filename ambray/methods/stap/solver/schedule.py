"""Who serves each call and after what wait, and Algorithm 4, which assigns some calls anew."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.stap.solver.calls import TimedCalls
from ambray.solvers.deadline import Deadline

WAITING = -2  # in place of a call's site, while Algorithm 4 runs
BLOCK_WORK = 20_000_000  # calls that are read between two looks at the clock


class MissionSchedule(NamedTuple):
    """A fleet, and missions for which it always has enough ambulances."""

    ambulances: Ints  # G_j
    site: Ints  # by call (Z_ej), or UNSERVED where no base has a road to it
    wait_s: Floats  # W_e


class MissionTimes(NamedTuple):
    """When each call's mission starts and ends, while Algorithm 4 runs."""

    start_s: Floats
    end_s: Floats
    overlapping: Ints  # room to list the calls of one hour


def on_time(calls: TimedCalls, schedule: MissionSchedule) -> Bools:
    """Y_ke of (7), by call and standard."""
    response_s = schedule.wait_s + calls.response_s[schedule.site, calls.zone]
    return (response_s[:, None] <= calls.allowed_s) & (schedule.site != UNSERVED)[:, None]


def covered(calls: TimedCalls, schedule: MissionSchedule, rows: int) -> Ints:
    """The left side of (8), for each row."""
    return np.bincount(calls.row[on_time(calls, schedule)], minlength=rows)


def without_one(
    calls: TimedCalls, schedule: MissionSchedule, base: int, deadline: Deadline | None = None
) -> MissionSchedule:
    """Take an ambulance from a base, and assign the calls of that base anew."""
    ambulances = schedule.ambulances.copy()
    ambulances[base] -= 1
    fewer = schedule._replace(ambulances=ambulances)
    return _reassigned(calls, fewer, schedule.site == base, deadline)


def dispatched(
    calls: TimedCalls, ambulances: Ints, deadline: Deadline | None = None
) -> MissionSchedule:
    """Assign every call by the rule of Algorithm 4."""
    empty = MissionSchedule(
        ambulances, np.full(len(calls.zone), UNSERVED), np.zeros(len(calls.zone))
    )
    return _reassigned(calls, empty, empty.site == UNSERVED, deadline)


def _reassigned(
    calls: TimedCalls, schedule: MissionSchedule, chosen: Bools, deadline: Deadline | None
) -> MissionSchedule:
    """Raises TimeoutError if the deadline passes between two blocks of work."""
    site, wait_s = np.where(chosen, WAITING, schedule.site), np.where(chosen, 0.0, schedule.wait_s)
    schedule = MissionSchedule(schedule.ambulances, site, wait_s)
    start_s = calls.arrival_s + wait_s
    end_s = start_s + calls.service_s + calls.driving_s[np.maximum(site, 0), calls.zone]
    busiest, bases = int(np.diff(calls.first).max()), np.flatnonzero(schedule.ambulances)
    times = MissionTimes(start_s, end_s, np.empty(busiest, np.int64))
    done, hours = 0, len(calls.first) - 1
    while (done := _serve_waiting(calls, schedule, bases, times, done, BLOCK_WORK)) < hours:
        if deadline and deadline.passed:
            raise TimeoutError
    return schedule._replace(wait_s=np.where(chosen, start_s - calls.arrival_s, wait_s))


@step
def _free_from(
    schedule: MissionSchedule, hour: range, times: MissionTimes, base: int, call: int
) -> float:
    """The call's start if the base has an ambulance for all of it, or else the next to try."""
    start_s, end_s, overlapping = times
    count, next_s = 0, np.inf
    for other in hour:
        if schedule.site[other] == base and end_s[other] > start_s[call]:
            next_s = min(next_s, end_s[other])
            if start_s[other] < end_s[call]:
                overlapping[count] = other
                count += 1
    if count < schedule.ambulances[base]:
        return start_s[call]
    for at in range(count):
        # A_jt rises only when a mission starts.
        at_s, busy = max(start_s[overlapping[at]], start_s[call]), 0
        for other in range(count):
            busy += start_s[overlapping[other]] <= at_s < end_s[overlapping[other]]
        if busy >= schedule.ambulances[base]:
            return next_s
    return start_s[call]


@step
def _farthest_s(calls: TimedCalls, bases: Ints, call: int) -> float:
    """The longest response of a base that meets every standard which the nearest base meets."""
    nearest_s, farthest_s = np.inf, np.inf
    for at in range(len(bases)):
        nearest_s = min(nearest_s, calls.response_s[bases[at], calls.zone[call]])
    for standard in range(calls.allowed_s.shape[1]):
        if calls.allowed_s[call, standard] >= nearest_s:
            farthest_s = min(farthest_s, calls.allowed_s[call, standard])
    return nearest_s if farthest_s == np.inf else farthest_s


@step
def _serve_or_wait(
    calls: TimedCalls,
    schedule: MissionSchedule,
    bases: Ints,
    hour: range,
    times: MissionTimes,
    call: int,
) -> None:
    start_s, end_s = times.start_s, times.end_s
    zone, farthest_s = calls.zone[call], _farthest_s(calls, bases, call)
    best, best_s, next_s = UNSERVED, np.inf, np.inf
    for at in range(len(bases)):
        base = bases[at]
        if calls.response_s[base, zone] <= farthest_s and calls.response_s[base, zone] < best_s:
            end_s[call] = start_s[call] + calls.service_s[call] + calls.driving_s[base, zone]
            free_s = _free_from(schedule, hour, times, base, call)
            next_s = min(next_s, free_s)
            if free_s == start_s[call]:
                best, best_s = base, calls.response_s[base, zone]
    if best == UNSERVED and next_s < np.inf:
        start_s[call] = next_s
    else:
        schedule.site[call] = best
        end_s[call] = start_s[call] + calls.service_s[call] + calls.driving_s[best, zone]


@kernel
def _serve_waiting(
    calls: TimedCalls,
    schedule: MissionSchedule,
    bases: Ints,
    times: MissionTimes,
    done: int,
    work: int,
) -> int:
    """Algorithm 4. Time jumps to the next end of a mission, where the paper counts minutes.

    Goes on after the scenarios that are `done`, and returns how many are once `work` is used up.
    """
    start_s, first_call = times.start_s, calls.first
    for scenario in range(done, len(first_call) - 1):
        hour = range(first_call[scenario], first_call[scenario + 1])
        while True:
            first, first_s = -1, (np.inf, np.inf)
            for call in hour:
                if (
                    schedule.site[call] == WAITING
                    and (start_s[call], calls.arrival_s[call]) < first_s
                ):
                    first, first_s = call, (start_s[call], calls.arrival_s[call])
            if first < 0:
                break
            _serve_or_wait(calls, schedule, bases, hour, times, first)
            work -= first_call[scenario + 1] - first_call[scenario]
            if work <= 0:
                return scenario
    return len(first_call) - 1
