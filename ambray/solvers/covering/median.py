"""The p-median, as the ALDP with dispatch lists of one."""

import math

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.solvers.aldp.problem import Aldp, SiteRules, SortedTimes
from ambray.solvers.aldp.solve import solve_aldp
from ambray.solvers.covering.limits import Placement, PlacementLimits
from ambray.solvers.deadline import Deadline


def p_median(
    time_s: Floats, demand: Floats, limits: PlacementLimits, time_limit_s: float = math.inf
) -> Placement:
    """The sites with the least mean time to a call. It is infinite if a zone is left cut off."""
    deadline = Deadline(time_limit_s)
    time_s, demand = time_s[:, demand > 0], demand[demand > 0]
    found = _solve(time_s, time_s, demand, limits, time_limit_s)
    if math.isinf(found.objective):
        # The solver's own price for a missing road was too low. This one outweighs any plan.
        longest_s = time_s.max(where=np.isfinite(time_s), initial=1.0)
        priced_s = np.minimum(time_s, 2 * longest_s * demand.sum() / demand)
        found = _solve(priced_s, time_s, demand, limits, deadline.left_s)
    return found


def mean_time_s(time_s: Floats, demand: Floats, ambulances: Ints) -> float:
    nearest_s = time_s[ambulances > 0].min(axis=0)
    return float(np.average(nearest_s[demand > 0], weights=demand[demand > 0]))


def _solve(
    priced_s: Floats, time_s: Floats, demand: Floats, limits: PlacementLimits, time_limit_s: float
) -> Placement:
    usable = limits.most > 0
    # Each of today's sites that stays open saves one move.
    to_keep = 0 if limits.max_moves is None else int(limits.existing.sum()) - limits.max_moves
    choice = SiteRules.of(
        limits.fleet or 0,
        int(usable.sum()),
        fixed=limits.least[usable] > 0,
        marked=limits.existing[usable] > 0,
        least_marked=to_keep,
    )
    aldp = Aldp(SortedTimes.of(priced_s[usable], demand), choice, np.ones(1))
    located = solve_aldp(aldp, exact=True, time_limit_s=time_limit_s)
    ambulances = np.zeros(len(usable), np.int64)
    ambulances[usable] = located.is_open
    objective = mean_time_s(time_s, demand, ambulances)
    return Placement(ambulances, objective, min(objective, located.bound / float(demand.sum())))
