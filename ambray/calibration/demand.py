"""Call rates by hour of the week, over the hours that the log really covers."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InputError
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.model.week import MONDAY_S, WEEK_S

# A time without calls is a gap in the log if chance would give one so long once in e^10 logs.
GAP_SURPRISE = 10
SHORTEST_GAP_S = HOUR_S


@dataclass(frozen=True, eq=False)
class WeeklyDemand:
    """Counts and hours observed for each hour of the week, from Monday 00:00."""

    calls: Ints
    hours: Floats
    factors: Floats  # smoothed, with a mean of 1
    gaps: list[tuple[datetime, float]]  # the last call before each, and its hours

    @property
    def calls_per_hour(self) -> float:
        """The rate over a whole week, even if the log holds more weekdays than weekends."""
        return float(self.calls.sum() / (self.hours @ self.factors))

    def of_some(self, wall_s: Floats) -> "WeeklyDemand":
        """The week of some of the calls, which were observed over the same hours."""
        calls = np.bincount(hour_of_week(wall_s), minlength=WEEK_HOURS)
        return WeeklyDemand(calls, self.hours, _factors(calls, self.hours), self.gaps)


def weekly_demand(utc_s: Floats, wall_s: Floats) -> WeeklyDemand:
    """Fit the week to calls in order of time."""
    if len(utc_s) < 2 or utc_s[-1] - utc_s[0] < HOUR_S:
        raise InputError("The log's calls span less than an hour. A rate needs a longer log.")
    calls = np.bincount(hour_of_week(wall_s), minlength=WEEK_HOURS)
    gap = np.zeros(len(utc_s) - 1, np.bool_)
    while True:
        # Leaving out a gap raises the rate, which may show up a shorter one.
        hours = _hours_observed(utc_s, wall_s, gap)
        found = gap | _too_quiet(utc_s, wall_s, _by_hour_of_day(calls, hours))
        if found.sum() == gap.sum() or np.diff(utc_s)[~found].sum() < HOUR_S:
            break
        gap = found
    gaps = [
        (as_datetime(wall_s[at]), float(utc_s[at + 1] - utc_s[at]) / HOUR_S)
        for at in np.flatnonzero(gap)
    ]
    return WeeklyDemand(calls, hours, _factors(calls, hours), gaps)


def hour_of_week(wall_s: Floats) -> Ints:
    return ((wall_s - MONDAY_S) // HOUR_S % WEEK_HOURS).astype(np.int64)


def hours_spent(starts_s: Floats, ends_s: Floats) -> Floats:
    """The length of these intervals in each hour of the week. Times run from a Monday 00:00."""
    return np.maximum(_hours_until(ends_s) - _hours_until(starts_s), 0)


def as_datetime(wall_s: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=wall_s)


def _hours_observed(utc_s: Floats, wall_s: Floats, gap: Bools) -> Floats:
    """Add up the times between calls by hour of the week, counting back from the later call."""
    ends_s = wall_s[1:][~gap] - MONDAY_S
    return hours_spent(ends_s - np.diff(utc_s)[~gap], ends_s)


def _hours_until(times_s: Floats) -> Floats:
    """How much of each hour of the week has passed by these times, summed over them."""
    weeks, within_s = np.divmod(times_s, WEEK_S)
    hour, part = np.divmod(within_s / HOUR_S, 1)
    hour = hour.astype(np.int64) % WEEK_HOURS
    later = len(times_s) - np.bincount(hour, minlength=WEEK_HOURS).cumsum()
    return weeks.sum() + later + np.bincount(hour, part, WEEK_HOURS)


def _by_hour_of_day(calls: Ints, hours: Floats) -> Floats:
    """Calls an hour, drawn a little towards the mean so that an unseen hour has a rate."""
    rate = calls.sum() / hours.sum()
    return (calls.reshape(7, 24).sum(axis=0) + 1) / (hours.reshape(7, 24).sum(axis=0) + 1 / rate)


def _too_quiet(utc_s: Floats, wall_s: Floats, rates: Floats) -> Bools:
    days, within_s = np.divmod(wall_s, DAY_S)
    due = days * rates.sum() + np.interp(within_s / HOUR_S, np.arange(25), np.r_[0, rates.cumsum()])
    # Across a change of the clocks, one of the two measures is an hour too long.
    long = np.minimum(np.diff(utc_s), np.diff(wall_s)) > SHORTEST_GAP_S
    return long & (np.diff(due) > np.log(len(utc_s)) + GAP_SURPRISE)


def _factors(calls: Ints, hours: Floats) -> Floats:
    """Each hour's rate, drawn towards its time of day as far as chance explains the difference."""
    flat = np.full(WEEK_HOURS, calls.sum() / hours.sum())
    daily = _shrunk(calls.reshape(7, 24).sum(axis=0), hours.reshape(7, 24).sum(axis=0), flat[:24])
    expected = (hours.reshape(7, 24) * daily).sum(axis=1)
    weekday = _shrunk(calls.reshape(7, 24).sum(axis=1), expected, np.ones(7))
    rates = _shrunk(calls, hours, np.outer(weekday, daily).ravel())
    return rates / rates.mean()


def _shrunk(counts: Ints, exposure: Floats, prior: Floats) -> Floats:
    """Posterior mean rates under a gamma prior, whose spread is found by the method of moments."""
    expected = exposure * prior
    excess = ((counts - expected) ** 2 - expected).sum() / (expected**2).sum()
    spread = max(excess, 0.0)
    return prior * (1 + spread * counts) / (1 + spread * expected)
