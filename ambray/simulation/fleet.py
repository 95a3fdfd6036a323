"""A plan as numbered posts: one for each ambulance in each period."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.plan import Plan

OFF_DUTY = -1  # in place of a site


@dataclass(frozen=True, eq=False)
class Fleet:
    """Posts in order of period, tier and site. Every period has `size` of them.

    In a plan for the whole day, a post is simply an ambulance.
    """

    size: int
    period: Ints
    tier: Ints
    site: Ints  # OFF_DUTY where a period needs fewer of the tier than another does

    @classmethod
    def of(cls, plan: Plan) -> Self:
        periods, tiers, sites = plan.ambulances.shape
        on_duty = plan.ambulances.sum(axis=2, keepdims=True)
        counts = np.concatenate([plan.ambulances, on_duty.max(axis=0) - on_duty], axis=2)
        cells = np.repeat(np.arange(counts.size), counts.ravel())
        period, tier, site = np.unravel_index(cells, (periods, tiers, sites + 1))
        site = np.where(site == sites, OFF_DUTY, site)
        return cls(plan.fleet, period.copy(), tier.copy(), site)

    def successors(self, instance: Instance) -> Ints:
        """For each post, the one that its ambulance takes up when the next period starts.

        As many as can stay where they are, and the rest are paired for the least driving.
        """
        posts = np.arange(len(self.site))
        successor = posts.copy()
        if len(posts) == self.size:
            return successor
        # Imported here because it takes a third of a second, and most plans have no periods.
        from scipy.optimize import linear_sum_assignment

        for leaving in np.split(
            posts, np.flatnonzero(np.diff(self.tier) | np.diff(self.period)) + 1
        ):
            coming = (leaving + self.size) % len(posts)
            cost = _move_costs(instance, self.site[leaving], self.site[coming])
            successor[leaving] = coming[linear_sum_assignment(cost)[1]]
        return successor


def _move_costs(instance: Instance, origins: Ints, destinations: Ints) -> Floats:
    cost = instance.travel.relocation_costs(origins, destinations)
    cost[origins == OFF_DUTY, :] = cost[:, destinations == OFF_DUTY] = 0
    one_move = 1 + len(origins) * cost.max()  # outweighs all the driving
    return cost + one_move * (origins[:, None] != destinations)
