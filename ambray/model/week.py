"""The week as stretches of time within which demand and travel times are constant."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS, Settings

WEEK_S = WEEK_HOURS * HOUR_S
HOUR_START_S = np.linspace(0, WEEK_S, WEEK_HOURS, endpoint=False)
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONDAY_S = 4 * DAY_S  # the first Monday of 1970, which began on a Thursday


@dataclass(frozen=True, eq=False)
class Week:
    """Periods and the hour-of-week profile, merged. Their demand factors multiply."""

    start_s: Floats  # of each stretch, from Monday 00:00; the first is 0
    period: Ints  # 0 throughout for an instance without periods
    demand: Floats
    travel: Floats

    @classmethod
    def of(cls, settings: Settings, profile_name: str = "") -> Self:
        """The week of the zones that name this profile, or by default of those that name none."""
        periods, profiles = settings.periods, settings.demand.profiles
        profile = profiles.get(profile_name, settings.demand.hour_of_week)
        daily = np.array([period.start_s for period in periods])
        starts = np.union1d(
            np.add.outer(DAY_S * np.arange(7), daily),
            HOUR_S * np.arange(WEEK_HOURS if profile or profiles else 1),
        )
        period = np.zeros(len(starts), np.int64)
        demand, travel = np.ones(len(starts)), np.ones(len(starts))
        if periods:
            # The hours before the first start belong to the last period of the day before.
            period = (np.searchsorted(daily, starts % DAY_S, side="right") - 1) % len(periods)
            demand = np.array([each.demand for each in periods])[period]
            travel = np.array([each.travel for each in periods])[period]
        if profile:
            demand = demand * np.array(profile)[(starts // HOUR_S).astype(np.int64)]
        return cls(starts.astype(np.float64), period, demand, travel)

    @cached_property
    def shares_by_hour(self) -> Floats:
        """The share of the calls that falls in each hour of the day."""
        due = np.append(0, np.cumsum(self.length_s * self.demand))
        edges_s = np.append(self.start_s, WEEK_S)
        calls = np.diff(np.interp(np.append(HOUR_START_S, WEEK_S), edges_s, due))
        return calls.reshape(7, 24).sum(axis=0) / calls.sum()

    @property
    def length_s(self) -> Floats:
        return np.diff(self.start_s, append=WEEK_S)

    @property
    def mean_demand(self) -> float:
        return float(np.average(self.demand, weights=self.length_s))

    @property
    def mean_travel(self) -> float:
        """The travel factor that the average call meets."""
        return float(np.average(self.travel, weights=self.length_s * self.demand))
