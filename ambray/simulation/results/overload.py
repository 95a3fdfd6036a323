"""Tells a queue that grows without end from one that is merely long."""

import math

from ambray.simulation.results.totals import Totals

MARGIN = 3.0  # standard errors
LEAST_GROWTH = 0.005  # as a share of the calls; a queue that is still settling grows less
SATURATED = 0.95  # the busy fraction of an ambulance behind which a queue builds up


def is_overloaded(totals: Totals) -> bool:
    """Whether the calls bring more work than the fleet, or some part of it, has time for."""
    halfway, at_end = totals.backlog
    if at_end <= halfway:
        return False
    # A sum of n exponential times varies by the square root of 2n when n is itself Poisson.
    chance = MARGIN * math.sqrt(2 / max(1, totals.served))
    if totals.ambulance_work_s.sum() > totals.ambulance_duty_s.sum() * (1 + chance):
        return True
    growth = (at_end - halfway) / max(1, totals.served / 2)
    return bool(growth > max(LEAST_GROWTH, chance) and totals.workloads.max() > SATURATED)
