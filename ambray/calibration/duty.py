"""When each unit was on duty, although a log shows it only while it works.

A silence proves little: a quiet station's crew may wait all night. The evidence that a unit was
off duty is the calls that passed it over, and went to a farther unit while it had no mission. Each
unit is a hidden Markov chain, on or off in each hour, that learns when it comes and goes.
"""

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.demand import hour_of_week
from ambray.calibration.distances import CallTravel
from ambray.calibration.evidence import Evidence, groups_of, in_progress
from ambray.calibration.homes import AT_HOME_AFTER_S
from ambray.compiled import kernel
from ambray.model.settings import HOUR_S, WEEK_HOURS

NEARER, NEARER_S = 0.85, 20  # by so much, a unit is clearly nearer than the one that was sent
SURELY_ON_S = 1.5 * HOUR_S  # before a unit's next mission
FIRST_SWITCHES = (0.05, 0.02)  # the chances of coming on and of going off in an hour, at first
ROUNDS, ROUNDS_WITHOUT_HABITS = 20, 3
LEAST_PASSED_OVER = 0.03  # of the calls that a unit on duty should get


def on_duty(travel: CallTravel, unit: Ints, site: Ints | None) -> Floats:
    """Units by hours of the week: the share of the log's weeks in which each was on duty.

    `unit` numbers each response's unit from 0, or is -1. `site` has each unit's home, or is None
    if units roam, so that any of them may get any call.
    """
    evidence = travel.evidence
    sent_s = evidence.missions_s[0]
    hour = (sent_s // HOUR_S - sent_s.min() // HOUR_S).astype(np.int64)
    weekly = hour_of_week((sent_s.min() // HOUR_S + np.arange(hour.max() + 1)) * HOUR_S)
    sent, passed = np.zeros((2, unit.max() + 1, len(weekly)), np.float32)
    np.add.at(sent, (unit[unit >= 0], hour[unit >= 0]), 1)
    missions = list(groups_of(unit))
    if site is None:
        for at, own in enumerate(missions):
            idle = ~_is_busy(evidence, own, sent_s) & (unit != at)
            passed[at] = np.bincount(hour[idle], minlength=len(weekly))
    else:
        _count_passes(travel, missions, np.where(unit >= 0, site[unit], -1), hour, passed)
    habit = weekly % 24 + 24 * (weekly >= 5 * 24)
    return _by_hour_of_week(_chance_on_duty(sent, passed, habit), weekly)


def _count_passes(
    travel: CallTravel, missions: list[Ints], home: Ints, hour: Ints, passed: Floats
) -> None:
    """`missions` lists each unit's responses, and `home` has each response's site."""
    evidence, responses = travel.evidence, travel.evidence.log.responses
    rows = responses.first.astype(np.int64)
    # A unit that was on the road may have been nearer than its home.
    on_road = (evidence.rest_s[rows] < AT_HOME_AFTER_S) & ~evidence.waited
    calls = np.flatnonzero((home[rows] >= 0) & ~on_road)
    rows = rows[calls]
    within_s = NEARER * travel(home[rows], calls) - NEARER_S
    for units in groups_of(np.array([home[own[0]] for own in missions])):
        missed = rows[travel(home[missions[units[0]][:1]], calls) < within_s]
        times_s = evidence.missions_s[0][missed]
        idle = np.array([~_is_busy(evidence, missions[at], times_s) for at in units])
        due = np.array([_is_due(evidence, missions[at], times_s) for at in units]) & idle
        # Where a colleague was surely there and was passed over too, the site was not wanted.
        counts = idle & (due.sum(axis=0) == due)
        for at, own in zip(units, counts, strict=True):
            passed[at] = np.bincount(hour[missed[own]], minlength=passed.shape[1])


def _is_busy(evidence: Evidence, missions: Ints, times_s: Floats) -> Bools:
    sent_s, free_s = evidence.missions_s
    return in_progress(sent_s[missions], free_s[missions], times_s) > 0


def _is_due(evidence: Evidence, missions: Ints, times_s: Floats) -> Bools:
    sent_s = evidence.missions_s[0][missions]
    return in_progress(sent_s - SURELY_ON_S, sent_s, times_s) > 0


def _chance_on_duty(sent: Floats, passed: Floats, habit: Ints) -> Floats:
    """Units by hours, by the Baum–Welch method. Hours of one `habit` share their switches."""
    switch = np.empty((len(sent), habit.max() + 1, 2))
    switch[:] = FIRST_SWITCHES
    on, moves = np.empty(sent.shape), np.empty((*switch.shape, 2))
    passed_share = 0.5  # of its chances, for a unit that is on duty
    for done in range(ROUNDS):
        moves[:] = 0
        _smooth(sent, passed, passed_share, habit, switch, on, moves)
        passes = float(np.vdot(on, passed))
        passed_share = max(passes / (passes + float(sent.sum())), LEAST_PASSED_OVER)
        if done >= ROUNDS_WITHOUT_HABITS:
            switch = (moves[..., 1] + FIRST_SWITCHES) / (moves.sum(axis=3) + 1)
    return on


@kernel
def _smooth(
    sent: Floats,
    passed: Floats,
    passed_share: float,
    habit: Ints,
    switch: Floats,
    on: Floats,
    moves: Floats,
) -> None:
    """Fill in `on`, and add up `moves` by unit, habit, state, and whether the state changed."""
    for unit in range(len(sent)):
        chance = 0.5
        for hour in range(len(habit)):
            comes, goes = switch[unit, habit[hour], 0], switch[unit, habit[hour], 1]
            chance = chance * (1 - goes) + (1 - chance) * comes
            kept = chance * passed_share ** passed[unit, hour]
            chance = on[unit, hour] = 1.0 if sent[unit, hour] else kept / (kept + 1 - chance)
        for hour in range(len(habit) - 1, 0, -1):
            comes, goes = switch[unit, habit[hour], 0], switch[unit, habit[hour], 1]
            before, now = on[unit, hour - 1], on[unit, hour]
            expected = before * (1 - goes) + (1 - before) * comes
            stayed = now * before * (1 - goes) / expected
            went = (1 - now) * before * goes / (1 - expected)
            on[unit, hour - 1] = stayed + went
            moves[unit, habit[hour], 0, 0] += 1 - now - went
            moves[unit, habit[hour], 0, 1] += now - stayed
            moves[unit, habit[hour], 1, 0] += stayed
            moves[unit, habit[hour], 1, 1] += went


def _by_hour_of_week(on: Floats, weekly: Ints) -> Floats:
    """An hour that the log does not reach is like that hour of its other days."""
    total = np.array([np.bincount(weekly, each, WEEK_HOURS) for each in on])
    hours = np.bincount(weekly, minlength=WEEK_HOURS)
    daily_hours = hours.reshape(7, 24).sum(axis=0)
    daily = total.reshape(-1, 7, 24).sum(axis=1) / daily_hours.clip(1)
    daily[:, daily_hours == 0] = on.mean(axis=1, keepdims=True)
    return np.where(hours > 0, total / hours.clip(1), np.tile(daily, 7))
