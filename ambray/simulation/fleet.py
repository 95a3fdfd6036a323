"""A plan as numbered posts: one for each ambulance in each period, or for each crew's shift."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.model.shifts import ShiftKind, kind_of
from ambray.simulation.pairing import MOST_EXACT_PAIRS, cheapest_pairs

OFF_DUTY = -1  # in place of a site

# The last two say when the break may begin, from the shift's start.
SHIFT = np.dtype(
    [
        (name, np.float64)
        for name in ("start_s", "length_s", "break_s", "break_from_s", "break_by_s")
    ]
)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Posts in order of period, tier and site. Every period has `size` of them.

    In a plan for the whole day, a post is simply an ambulance. In a roster, it is one crew's
    shift of the week.
    """

    size: int
    period: Ints
    tier: Ints
    site: Ints  # OFF_DUTY where a period needs fewer of the tier than another does
    shifts: NDArray[Any]  # empty without a roster

    @classmethod
    def of(cls, plan: Plan, kinds: Sequence[ShiftKind] = ()) -> Self:
        """`kinds` give a roster's shifts their breaks."""
        if roster := plan.roster:
            row = np.repeat(np.arange(len(roster.site)), roster.ambulances)
            shifts = _shifts(roster, kinds)[row]
            return cls(len(row), np.zeros_like(row), roster.tier[row], roster.site[row], shifts)
        periods, tiers, sites = plan.ambulances.shape
        on_duty = plan.ambulances.sum(axis=2, keepdims=True)
        counts = np.concatenate([plan.ambulances, on_duty.max(axis=0) - on_duty], axis=2)
        cells = np.repeat(np.arange(counts.size), counts.ravel())
        period, tier, site = np.unravel_index(cells, (periods, tiers, sites + 1))
        site = np.where(site == sites, OFF_DUTY, site)
        return cls(plan.fleet, period.copy(), tier.copy(), site, np.zeros(0, SHIFT))

    def successors(self, instance: Instance) -> Ints:
        """For each post, the one that its ambulance takes up when the next period starts.

        As many as can stay where they are, and the rest are paired for the least driving.
        """
        posts = np.arange(len(self.site))
        successor = posts.copy()
        if len(posts) == self.size:
            return successor
        for leaving in np.split(
            posts, np.flatnonzero(np.diff(self.tier) | np.diff(self.period)) + 1
        ):
            coming = (leaving + self.size) % len(posts)
            if len(leaving) ** 2 > MOST_EXACT_PAIRS:
                # Those that stay need no place in the assignment, which is too large as it is.
                _, staying, kept = np.intersect1d(
                    _seats(self.site[leaving]), _seats(self.site[coming]), return_indices=True
                )
                successor[leaving[staying]] = coming[kept]
                leaving, coming = np.delete(leaving, staying), np.delete(coming, kept)
            if len(leaving):
                costs = partial(_move_costs, instance)
                _, taken = cheapest_pairs(self.site[leaving], self.site[coming], costs)
                successor[leaving] = coming[taken]
        return successor


def _seats(sites: Ints) -> Ints:
    """A number for each post that tells its site, and which of that site's posts it is."""
    starts = np.flatnonzero(np.diff(sites, prepend=sites[0] - 1))
    within = np.arange(len(sites)) - np.repeat(starts, np.diff(starts, append=len(sites)))
    return sites * len(sites) + within


def _shifts(roster: Roster, kinds: Sequence[ShiftKind]) -> NDArray[Any]:
    times, which = np.unique([roster.start_s, roster.length_s], axis=1, return_inverse=True)
    shifts = np.zeros(times.shape[1], SHIFT)
    for at, (start_s, length_s) in enumerate(times.T.tolist()):
        kind = kind_of(kinds, start_s, length_s)
        meal = (60 * kind.break_minutes, *kind.break_window_s) if kind else (0, 0, 0)
        shifts[at] = start_s, length_s, *meal
    return shifts[which.ravel()]


def _move_costs(instance: Instance, origins: Ints, destinations: Ints) -> Floats:
    cost = instance.travel.relocation_costs(origins, destinations)
    cost[origins == OFF_DUTY, :] = cost[:, destinations == OFF_DUTY] = 0
    one_move = 1 + len(origins) * cost.max()  # outweighs all the driving
    return cost + one_move * (origins[:, None] != destinations)
