"""The objective of the annealing, in ambulances: a plan's cost, plus a penalty for its losses."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel

HARD_WEIGHT = 1e6  # the weight under which no shortfall is worth its saving
RESERVE_SPAN = 1.5  # slack is worth something up to this many ambulances
RESERVE = 0.3  # what all of that slack is worth to a search, in ambulances
TIE_BREAK = 0.003  # and what it is worth between two finished plans


class Scoring(NamedTuple):
    """A measure's shortfall is `slope × loss + offset`: about the ambulances that it lacks."""

    slope: Floats
    offset: Floats
    constrained: bool  # if not, the shortfalls are themselves the objective
    site_cost: Floats
    relocation_cost: float

    @property
    def hard_weights(self) -> Floats:
        return np.full(len(self.slope), HARD_WEIGHT * (1 + self.site_cost.max()))


def ranking_cost(scoring: Scoring, counts: Ints, losses: Floats) -> float:
    """What ranks plans: first their shortfall, then their cost, and last their slack."""
    return cost_of(scoring, counts) + penalty_of(scoring, losses, scoring.hard_weights, TIE_BREAK)


@kernel
def cost_of(scoring: Scoring, counts: Ints) -> float:
    sites, cost = len(scoring.site_cost), 0.0
    for site in range(sites):
        held = 0
        for post in range(site, counts.shape[1] - 1, sites):
            cost += scoring.constrained * counts[0, post]
            for period in range(len(counts)):
                held += counts[period, post]
                arrivals = max(0, counts[period, post] - counts[period - 1, post])
                cost += scoring.relocation_cost * arrivals
        cost += (held > 0) * scoring.site_cost[site]
    return cost


@kernel
def penalty_of(scoring: Scoring, losses: Floats, weights: Floats, reserve: float) -> float:
    total = 0.0
    for at in range(len(losses)):
        shortfall = scoring.slope[at] * losses[at] + scoring.offset[at]
        if not scoring.constrained:
            total += shortfall
        elif shortfall > 0:
            total += reserve + weights[at] * shortfall
        else:
            # Slack is progress towards a saving, which the whole-numbered cost cannot show.
            used = max(0.0, 1 + shortfall / RESERVE_SPAN)
            total += reserve * used * used
    return total
