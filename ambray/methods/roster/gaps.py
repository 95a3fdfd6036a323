"""The hours of the week that no kind of shift covers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Bools
from ambray.methods.roster.goal import RosterGoal
from ambray.methods.roster.hour_ranges import named_hours
from ambray.model.instance import Instance
from ambray.model.settings import DAY_S, WEEK_HOURS
from ambray.model.week import WEEK_S


@dataclass(frozen=True, eq=False)
class Gaps:
    hours: Bools  # those of the week that have calls, and are not wholly covered
    call_share: float

    @classmethod
    def of(cls, instance: Instance, goal: RosterGoal) -> Self:
        minute_s, week = np.arange(0, WEEK_S, 60.0), instance.week
        covered = np.zeros(len(minute_s), np.bool_)
        for kind in goal.kinds:
            for start_s in kind.starts_s:
                covered |= (minute_s - start_s) % DAY_S < 3600 * kind.hours
        if goal.today:
            starts_s, lengths_s = np.unique([goal.today.start_s, goal.today.length_s], axis=1)
            covered |= ((minute_s[:, None] - starts_s) % WEEK_S < lengths_s).any(axis=1)
        demand = week.demand[np.searchsorted(week.start_s, minute_s, "right") - 1]
        missed = (demand * ~covered).reshape(WEEK_HOURS, 60).sum(axis=1)
        return cls(missed > 0, float(missed.sum() / demand.sum()))

    def __str__(self) -> str:
        return (
            f"No kind of shift covers {named_hours(self.hours)}, "
            f"when {self.call_share:.1%} of the calls come"
        )
