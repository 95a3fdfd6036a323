"""Tells a queue that grows without end from one that is merely long."""

import math

import numpy as np

from ambray.simulation.results.totals import Totals

MARGIN = 3.0  # standard errors
LEAST_GROWTH = 0.005  # as a share of the calls; a queue that is still settling grows less
SATURATED = 0.95  # the busy fraction of an ambulance behind which a queue builds up


def is_overloaded(totals: Totals, reserve: int = 0) -> bool:
    """Whether the calls bring more work than the fleet, or some part of it, has time for.

    A `reserve` keeps ambulances idle while calls wait, so then none need be saturated.
    """
    if reserve and (totals.priority_served < np.minimum(totals.priority_calls, 1))[1:].any():
        return True
    halfway, at_end = totals.backlog
    if at_end <= halfway:
        return False
    # A sum of n exponential times varies by the square root of 2n when n is itself Poisson.
    chance = MARGIN * math.sqrt(2 / max(1, totals.served))
    if totals.ambulance_work_s.sum() > totals.ambulance_duty_s.sum() * (1 + chance):
        return True
    growth = (at_end - halfway) / max(1, totals.served / 2)
    is_saturated = reserve or totals.workloads.max() > SATURATED
    return bool(growth > max(LEAST_GROWTH, chance) and is_saturated)
