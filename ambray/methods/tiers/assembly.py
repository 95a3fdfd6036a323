"""Puts a day together from plans for single periods, allowing for the drives between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.tiers.solver.driving import Neighbours, driving_s
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan
from ambray.model.instance import Instance

# The share of a relocation's drive in which a vehicle saves nobody: it can answer from the road,
# a busy one makes no extra trip, and `driving_s` pairs the moves worse than the simulation does.
LOST_SHARE = 0.25
PERIODS_SERVED = 2  # a search expects its plan to serve so many, which share the drives' cost


@dataclass(frozen=True, eq=False)
class RelocationPrices:
    """What driving costs at the start of each period, in survivors a day for each second."""

    by_period: Floats
    most_vehicles: int

    @classmethod
    def of(cls, instance: Instance, day: DayModel, survival: Floats) -> Self:
        """Price a drive at the survivors that an average vehicle saves in that time."""
        saved = np.nan_to_num(survival) * day.calls_by_period
        slowness = np.array([period.travel for period in instance.settings.periods])
        by_period = LOST_SHARE * slowness * saved / (day.on_duty * day.traffic.length_s)
        return cls(by_period, day.vehicles)

    def neighbours(self, drive_s: Floats, vehicles: Ints, period: int) -> Neighbours:
        """The plans on either side of the run of periods that have this period's `vehicles`."""
        before, after = ends_of_run(vehicles, period)
        into, out_of = self.by_period[[(before + 1) % len(vehicles), after]] / PERIODS_SERVED
        old, new = vehicles[before].copy(), vehicles[after].copy()
        return Neighbours(drive_s, old, new, into, out_of, self._scratch())

    def between(self, drive_s: Floats, plans: Sequence[ScoredPlan]) -> Floats:
        """The cost of changing plan as a period starts: periods, old plans, new plans."""
        fleets, scratch = [plan.vehicles[0] for plan in plans], self._scratch()
        seconds = [[driving_s(drive_s, old, new, scratch) for new in fleets] for old in fleets]
        return self.by_period[:, None, None] * np.array(seconds)

    def _scratch(self) -> Ints:
        return np.zeros(self.most_vehicles, np.int64)


def site_drives_s(instance: Instance) -> Floats:
    """Sites by sites. Empty where the instance cannot time such drives, which are then free."""
    if not instance.travel.knows("site", "site"):
        return np.zeros((0, 0))
    sites = np.arange(len(instance.sites))
    return np.array(instance.travel.relocation_costs(sites, sites), np.float64, order="C")


def ends_of_run(vehicles: Ints, period: int) -> tuple[int, int]:
    """The nearest periods before and after with other vehicles, or else the adjacent ones."""
    others = [(period + step) % len(vehicles) for step in range(1, len(vehicles))]
    differing = [at for at in others if not np.array_equal(vehicles[at], vehicles[period])]
    return (differing or others)[-1], (differing or others)[0]


def best_sequence(survivors: Floats, change_cost: Floats) -> list[int]:
    """A plan for each period, for the most `survivors` (periods, plans) less the cost of changes.

    The day is a cycle, so this is the Viterbi algorithm from each plan for the first period.
    """
    periods, plans = survivors.shape
    total = np.where(np.eye(plans, dtype=bool), survivors[0], -np.inf)  # first plan, latest plan
    came_from = []
    for period in range(1, periods):
        options = total[:, :, None] - change_cost[period]
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + survivors[period]
    first, latest = divmod(int((total - change_cost[0].T).argmax()), plans)
    sequence = [latest]
    for previous in reversed(came_from):
        sequence.append(int(previous[first, sequence[-1]]))
    return sequence[::-1]
