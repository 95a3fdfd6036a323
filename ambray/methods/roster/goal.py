"""What a search for a roster is for, and the limits within which it works."""

from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.roster import Roster
from ambray.model.shifts import ShiftKind, kind_of

USUAL_SHIFTS = tuple(ShiftKind(hours=hours) for hours in (8, 10, 12))


@dataclass(frozen=True, eq=False)
class RosterGoal:
    """The least cost within the standards, or with a budget, the fewest late calls."""

    kinds: tuple[ShiftKind, ...]
    tiers: tuple[str, ...] = ()  # none, if every crew answers every priority
    tier_costs: tuple[float, ...] = (1.0,)
    budget_hours: float | None = None
    budget_has_overtime: bool = True
    most_vehicles: int | None = None
    most_bases: int | None = None
    most_changes: int | None = None
    today: Roster | None = None  # from which changes are counted
    same_every_day: bool = False
    hourly_floor: float | None = None

    def hourly_costs(self, start_s: Floats, length_s: Floats) -> Floats:
        """What an hour of each shift costs, before the factor of its tier."""
        times = zip(start_s.tolist(), length_s.tolist(), strict=True)
        kinds = (kind_of(self.kinds, *each) for each in times)
        return np.array([kind.cost_per_hour if kind else self.usual_cost for kind in kinds])

    @property
    def usual_cost(self) -> float:
        """Of an hour of the cheapest kind of shift."""
        return min(kind.cost_per_hour for kind in self.kinds)

    @property
    def costs_are_hours(self) -> bool:
        return {*self.tier_costs, *(kind.cost_per_hour for kind in self.kinds)} == {1}

    def cost(self, roster: Roster, overtime_hours: Floats) -> float:
        """The cost of a week, given each row's overtime."""
        hours = roster.ambulances * roster.length_s / 3600 + overtime_hours
        factors = np.array(self.tier_costs)[roster.tier] if roster.tiers == self.tiers else 1
        return float(hours @ (factors * self.hourly_costs(roster.start_s, roster.length_s)))


def shift_kinds(instance: Instance) -> tuple[ShiftKind, ...]:
    return instance.settings.shifts or USUAL_SHIFTS
