"""A good first plan for a covering model, so that a solve which is cut short still has one."""

import numpy as np
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.solvers.covering.limits import PlacementLimits
from ambray.solvers.deadline import Deadline


def swap_search(
    covers: sparse.csr_array,
    worth: Floats,
    limits: PlacementLimits,
    time_limit_s: float,
    start: Ints | None = None,
) -> Ints:
    """Fill the fleet greedily, then move one ambulance at a time for as long as that gains.

    `covers` is zones by sites, and `worth` is zones by the number of ambulances in reach.
    """
    deadline = Deadline(time_limit_s)
    plan = _filled(covers, worth, limits) if start is None else start.copy()
    improved = True
    while improved and not deadline.passed:
        improved = False
        for origin in np.flatnonzero(plan > limits.least):
            plan[origin] -= 1
            gains = _gains(covers, worth, plan, limits)
            site = gains.argmax() if gains.max() > gains[origin] + 1e-9 else origin
            plan[site] += 1
            improved |= site != origin
    return plan


def _filled(covers: sparse.csr_array, worth: Floats, limits: PlacementLimits) -> Ints:
    """A plan of the right size, with as few moves as can be if moves are limited."""
    plan = (limits.least if limits.max_moves is None else limits.nearest_to_existing).copy()
    fleet = limits.fleet or 0
    while plan.sum() > fleet:
        plan[(plan - limits.least).argmax()] -= 1
    while plan.sum() < fleet:
        plan[_gains(covers, worth, plan, limits).argmax()] += 1
    return plan


def _gains(covers: sparse.csr_array, worth: Floats, plan: Ints, limits: PlacementLimits) -> Floats:
    """What one more ambulance would add at each site; minus infinity where it may not go."""
    zones, in_reach = np.arange(len(worth)), covers @ plan
    allowed = plan < limits.most
    if limits.max_moves is not None and limits.moves(plan) > limits.max_moves:
        allowed &= plan < limits.existing
    return np.where(
        allowed, (worth[zones, in_reach + 1] - worth[zones, in_reach]) @ covers, -np.inf
    )
