"""The model of a log's first half, set beside the calls of its second half.

The error is the largest difference, in points, between the real and the simulated share of calls
reached within any limit from 4 to 30 minutes. The same measure between the two halves of the log
is the yardstick: no model can be expected to do much better.
"""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.demand import hours_spent, weekly_demand
from ambray.calibration.evidence import Evidence
from ambray.calibration.stages import FittedModel
from ambray.calibration.trial import Trial
from ambray.model.backtest import Backtest
from ambray.model.places import Zones
from ambray.model.settings import DAY_S
from ambray.model.week import MONDAY_S
from ambray.model.wording import counted

LIMITS_S = np.arange(0, 30 * 60 + 1, 15)
JUDGED = LIMITS_S >= 4 * 60
FEWEST_DAYS = 12  # so that each half has about every day of the week
FEWEST_CALLS = 200  # with an arrival time, in each half
FEWEST_IN_GROUP = 100
BLOCK_HOURS = 6
# A model passes if each error is within its allowance, or within what chance would give.
ALLOWED_POINTS = {"all": 6.0, "priority": 8.0, "hour": 12.0, "area": 15.0}
ALLOWED_BUSY = 0.15
# Kolmogorov's critical values. With a dozen groups, chance must be rarer in each.
ONE_IN_100, ONE_IN_1000 = 1.63, 1.95

_CALLS_OF = {
    "all": "all calls",
    "priority": "priority {}",
    "hour": "the calls from {}",
    "area": 'the area "{}"',
}


@dataclass(frozen=True, eq=False)
class Reached:
    """For one group of calls, the shares that were reached within each of `LIMITS_S`."""

    kind: str  # a key of ALLOWED_POINTS
    name: str
    calls: int  # of the second half
    real: Floats
    model: Floats
    earlier: Floats

    @property
    def error_points(self) -> float:
        return 100 * float(np.abs(self.model - self.real)[JUDGED].max())

    @property
    def log_change_points(self) -> float:
        return 100 * float(np.abs(self.earlier - self.real)[JUDGED].max())

    @property
    def allowed_points(self) -> float:
        critical = ONE_IN_100 if self.kind == "all" else ONE_IN_1000
        return max(ALLOWED_POINTS[self.kind], 100 * critical * math.sqrt(2 / self.calls))


@dataclass(frozen=True, eq=False)
class Busy:
    """The ambulances busy in each hour of the day, or NaN for an hour that a half lacks."""

    real: Floats
    model: Floats
    earlier: Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """The first of `groups` is all calls."""

    groups: list[Reached]
    busy: Busy | None  # None if the log does not say when ambulances were free again
    split_s: float  # by the local clock


def split_point(evidence: Evidence) -> int | str:
    """The first call of the second half, or the reason why the log allows no backtest."""
    utc_s, timed = evidence.log.utc_s, ~np.isnan(evidence.log.approach_s)
    if not timed.any():
        return "its log has no arrival times"
    if (days := (utc_s[-1] - utc_s[0]) / DAY_S) < FEWEST_DAYS:
        return f"its log spans {days:.1f} days, and it takes {FEWEST_DAYS} to split one"
    by_time = int(np.searchsorted(utc_s, (utc_s[0] + utc_s[-1]) / 2))
    # A long gap or a change of system can leave one half of the time nearly empty.
    for split in (by_time, int(np.flatnonzero(timed)[timed.sum() // 2])):
        if min(timed[:split].sum(), timed[split:].sum()) >= max(FEWEST_CALLS, timed.sum() / 4):
            shorter_s = min(utc_s[split - 1] - utc_s[0], utc_s[-1] - utc_s[split])
            if shorter_s >= FEWEST_DAYS * DAY_S / 3:
                return split
    return (
        f"its log has {counted(int(timed.sum()), 'call')} with an arrival time, and it takes "
        f"{FEWEST_CALLS} over several days in each half"
    )


def compare(model: FittedModel, earlier: Evidence, later: Evidence) -> Comparison:
    """`model` is fitted to `earlier` alone."""
    trial, (areas, area) = model.trial("backtest"), _areas(model.instance.zones)
    starts = range(0, 24, BLOCK_HOURS)
    names = {
        "all": ["All calls"],
        "priority": [f"Priority {name}" for name in later.priorities],
        "hour": [f"{hour:02}:00 to {hour + BLOCK_HOURS:02}:00" for hour in starts],
        "area": areas,
    }
    sources: list[Evidence | Trial] = [later, trial, earlier]
    labels = {
        "all": [np.zeros(len(each.zone), np.int64) for each in sources],
        "priority": [each.priority for each in sources],
        "hour": [each.hour // BLOCK_HOURS for each in sources],
        "area": [area[each.zone] for each in sources],
    }
    groups = []
    for kind in names:
        for at, name in enumerate(names[kind]):
            times_s = [
                _known(each.response_s, label == at)
                for each, label in zip(sources, labels[kind], strict=True)
            ]
            if kind == "all" or min(map(len, times_s)) >= FEWEST_IN_GROUP:
                groups.append(Reached(kind, name, len(times_s[0]), *map(_shares, times_s)))
    busy = None
    if not math.isnan(later.log.busy_per_call_s + earlier.log.busy_per_call_s):
        busy = Busy(_busy(later), trial.busy.reshape(7, 24).mean(axis=0), _busy(earlier))
    return Comparison(groups, busy, float(later.log.wall_s[0]))


def verdict_of(comparison: Comparison) -> Backtest:
    overall, reason = comparison.groups[0], None
    if missed := [each for each in comparison.groups if each.error_points > each.allowed_points]:
        first = missed[0]
        calls = _CALLS_OF[first.kind].format(first.name.removeprefix("Priority "))
        reason = f"it was {first.error_points:.0f} points off for {calls}"
        if first.log_change_points > first.allowed_points:
            reason += ", where the service itself changed"
    elif (busy := comparison.busy) is not None:
        real, model = np.nanmean(busy.real), busy.model[~np.isnan(busy.real)].mean()
        if abs(model / real - 1) > ALLOWED_BUSY + 2 / math.sqrt(overall.calls):
            reason = f"it kept {model:.1f} ambulances busy, and the real service {real:.1f}"
    return Backtest(
        verdict="failed" if reason else "passed",
        reason=reason,
        calls=overall.calls,
        error_points=round(overall.error_points, 1),
        log_change_points=round(overall.log_change_points, 1),
    )


def _known(response_s: Floats, members: Bools) -> Floats:
    return response_s[members & ~np.isnan(response_s)]


def _shares(response_s: Floats) -> Floats:
    return np.searchsorted(np.sort(response_s), LIMITS_S, "right") / max(len(response_s), 1)


def _busy(evidence: Evidence) -> Floats:
    observed = weekly_demand(evidence.log.utc_s, evidence.log.wall_s).hours
    spent = hours_spent(*(each - MONDAY_S for each in evidence.missions_s))
    spent, observed = (each.reshape(7, 24).sum(axis=0) for each in (spent, observed))
    return spent / np.where(observed > 1, observed, np.nan)


def _areas(zones: Zones) -> tuple[list[str], Ints]:
    """The regions; or else the third of the calls in the centre, and four quarters round it."""
    if len(zones.regions) > 1:
        return list(zones.regions), zones.region
    if (points := zones.points) is None or len(zones) < 10:
        return [], zones.region

    def quantile(values: Floats, share: float) -> Floats:
        return np.quantile(values, [share], weights=zones.calls_per_hour, method="inverted_cdf")

    middle = type(points)(quantile(points.x, 0.5), quantile(points.y, 0.5), points.geographic)
    away_m = points.paired_m(middle)
    quarter = 1 + 2 * (points.y < middle.y) + (points.x >= middle.x)
    names = ["Centre", "North-west", "North-east", "South-west", "South-east"]
    return names, np.where(away_m <= quantile(away_m, 1 / 3), 0, quarter)
