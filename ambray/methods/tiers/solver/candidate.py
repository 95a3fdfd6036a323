"""A plan under search, with enough of its approximation to score a change in a few sweeps.

A change is scored from the fixed point before it. The adjoint gives what the sweeps still to
come would add, to first order, so most changes can be turned down after the first sweep.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import jitable
from ambray.methods.tiers.solver.model import DayModel, TierLimits
from ambray.queueing.tiered import (
    ListArrays,
    TieredTraffic,
    empty_routes,
    loss,
    nearby_stations,
    offer,
    route,
    update_worth,
)

WORKLOAD_MARGIN = 1e-5  # so that a plan within the limit still is when it is solved exactly
# The likely error of a score, as a share of what the last sweep moved. It is the greater the fewer
# the vehicles, as a change to one of them is then far from marginal.
LEAST_ERROR, ERROR_PER_VEHICLE = 0.1, 6.0
MOST_SWEEPS = 200


class Scorer(NamedTuple):
    """The model, and scratch space for evaluating it."""

    traffic: TieredTraffic
    limits: TierLimits
    routes: ListArrays
    fine: float  # survivors charged per erlang past the limit on workload
    error: float

    @classmethod
    def of(cls, day: DayModel) -> "Scorer":
        error = max(LEAST_ERROR, ERROR_PER_VEHICLE / day.vehicles)
        return cls(day.traffic, day.limits, empty_routes(day.traffic, day.limits.ranks), 0.0, error)


class Candidate(NamedTuple):
    """A plan and its fixed point. Arrays by station have one extra site, always blocked."""

    vehicles: Ints  # periods, tiers, sites
    staffed: Ints  # periods, sites: the vehicles of all tiers
    lists: Ints  # periods, zones, ranks
    nearby: Ints  # periods, tiers, zones, stations: `nearby_stations`
    blocked: Floats  # periods, tiers, sites: π
    load: Floats  # periods, tiers, sites: offered
    worth: Floats  # periods, tiers, sites: survivors lost per unit of π
    price: Floats  # periods, tiers, sites: survivors lost per erlang offered
    score: Floats  # periods: survivors, less the fine for workload


def candidate_of(traffic: TieredTraffic, vehicles: Ints, lists: Ints) -> Candidate:
    periods, tiers, sites = vehicles.shape
    blocked, load, worth, price = np.zeros((4, periods, tiers, sites + 1))
    blocked[..., -1] = 1
    blocked[..., :-1] = vehicles == 0
    staffed, score = vehicles.sum(axis=1), np.zeros(periods)
    nearby = nearby_stations(traffic, vehicles, lists.shape[2])
    return Candidate(
        vehicles.copy(), staffed, lists.copy(), nearby, blocked, load, worth, price, score
    )


@jitable()
def copy_period(source: Candidate, target: Candidate, period: int) -> None:
    _copy(source.vehicles[period], target.vehicles[period])
    for site in range(source.staffed.shape[1]):
        target.staffed[period, site] = source.staffed[period, site]
    _copy(source.lists[period], target.lists[period])
    for tier in range(source.nearby.shape[1]):
        _copy(source.nearby[period, tier], target.nearby[period, tier])
    _copy(source.blocked[period], target.blocked[period])
    _copy(source.load[period], target.load[period])
    _copy(source.worth[period], target.worth[period])
    _copy(source.price[period], target.price[period])
    target.score[period] = source.score[period]


@jitable()
def _copy(source: Floats | Ints, target: Floats | Ints) -> None:
    # Numba's slice assignment is several times slower than this, to compile and to run.
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@jitable()
def settle(
    scorer: Scorer, candidate: Candidate, period: int, needed: float, tolerance: float
) -> bool:
    """Sweep until a period's score is known to `tolerance`, and say whether it is as `needed`."""
    traffic, routes = scorer.traffic, scorer.routes
    blocked = candidate.blocked[period]
    price, worth = candidate.price[period], candidate.worth[period]
    route(traffic, period, candidate.lists[period], candidate.nearby[period], routes)
    for done in range(MOST_SWEEPS):
        uncertainty = _sweep(scorer, candidate, period)
        if candidate.score[period] + scorer.error * uncertainty < needed:
            return False
        if done and uncertainty <= tolerance:
            break
        update_worth(traffic, period, routes, blocked, price, worth)
    return candidate.score[period] >= needed


@jitable()
def _sweep(scorer: Scorer, candidate: Candidate, period: int) -> float:
    """Update a period's loads, π, prices and score. Return the survivors that π's change moved."""
    traffic, limits, routes, fine, _ = scorer
    vehicles, staffed = candidate.vehicles[period], candidate.staffed[period]
    blocked, load = candidate.blocked[period], candidate.load[period]
    worth, price = candidate.worth[period], candidate.price[period]
    score, uncertainty = offer(traffic, period, routes, blocked, load), 0.0
    for site in range(len(staffed)):
        for tier in range(len(vehicles) if staffed[site] else 0):
            servers, offered = vehicles[tier, site], load[tier, site]
            lost, slope = loss(servers, offered, traffic.carried)
            change = lost - blocked[tier, site]
            blocked[tier, site], price[tier, site] = lost, worth[tier, site] * slope
            score -= worth[tier, site] * change
            uncertainty += abs(change) * (abs(worth[tier, site]) + fine * offered)
            excess = offered * (1 - lost) - servers * (limits.workload - WORKLOAD_MARGIN)
            if servers and excess > 0:
                score -= fine * excess
                price[tier, site] += fine * (1 - lost - offered * slope)
    candidate.score[period] = score
    return uncertainty
