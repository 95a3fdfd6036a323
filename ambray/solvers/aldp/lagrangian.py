"""A proven bound: Lagrangian relaxation of the rows (5), "each rank has one ambulance".

The relaxed problem separates by site. Each site takes, from each zone, the rank that earns it most,
and the best sites open. Subgradient steps then raise the prices of the ranks that no site took.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.compiled import cached
from ambray.solvers.aldp.problem import Aldp, SiteRules, SortedTimes

MOMENTUM = 0.7  # damps the zigzag of plain subgradient steps


class LagrangianSolution(NamedTuple):
    """The relaxation's solution at some prices."""

    bound: float
    prices: Floats  # zones, weights: for one call, in the unit of time
    site_values: Floats  # what opening each site adds to the bound, which is never positive
    is_open: Bools


def relax(aldp: Aldp, prices: Floats) -> LagrangianSolution:
    site_values = _site_values(aldp.network, aldp.weights, prices)
    is_open = cheapest(aldp.choice, site_values)
    bound = aldp.network.demand @ prices.sum(axis=1) + site_values[is_open].sum()
    return LagrangianSolution(float(bound), prices, site_values, is_open)


def ascend(
    aldp: Aldp, start: LagrangianSolution, target: float, step_size: float, steps: int
) -> LagrangianSolution:
    """Take Polyak's steps towards a known cost, and return the best bound on the way."""
    best = relaxed = start
    direction = np.zeros_like(start.prices)
    for _ in range(steps):
        untaken = _untaken(aldp.network, aldp.weights, relaxed.prices, relaxed.is_open)
        direction = untaken + MOMENTUM * direction
        length = aldp.network.demand @ np.square(direction).sum(axis=1)
        if length == 0 or relaxed.bound >= target:
            break
        relaxed = relax(
            aldp, relaxed.prices + step_size * (target - relaxed.bound) / length * direction
        )
        if relaxed.bound > best.bound:
            best = relaxed
    return best


def cheapest(choice: SiteRules, values: Floats) -> Bools:
    """The allowed set of sites with the least sum of `values`."""
    is_open, order = choice.fixed.copy(), np.argsort(values, kind="stable")
    if (missing := choice.least_marked - is_open[choice.marked].sum()) > 0:
        is_open[order[(choice.marked & ~is_open)[order]][:missing]] = True
    is_open[order[~is_open[order]][: choice.size - is_open.sum()]] = True
    return is_open


def possible_variables(aldp: Aldp, relaxed: LagrangianSolution, cost: float) -> tuple[Bools, Bools]:
    """Rule out each variable whose use would raise the bound above `cost`.

    Returns the sites that must be open, and the possible y_ij^z by rank, site and zone.
    """
    network, values, is_open = aldp.network, relaxed.site_values, relaxed.is_open
    slack = cost - relaxed.bound + 1e-9 * cost
    replaced = values.max(where=is_open & ~aldp.choice.fixed, initial=-np.inf)
    opening = np.where(is_open, 0, np.maximum(values - replaced, 0))
    closing = values.min(where=~is_open, initial=np.inf) - values
    prices = relaxed.prices.T[aldp.weight_of_rank, None]
    reduced = network.demand * (aldp.xi[:, None, None] * network.time - prices)
    reduced -= np.minimum(reduced.min(axis=0), 0)
    return aldp.choice.fixed | (is_open & (closing > slack)), reduced + opening[:, None] <= slack


@cached()
def _site_values(network: SortedTimes, weights: Floats, prices: Floats) -> Floats:
    values = np.zeros(len(network.time))
    for zone in range(len(prices)):
        for place, site in enumerate(network.order[zone]):
            rank, value = _best_rank(weights, prices, zone, network.sorted_time[zone, place])
            if rank < 0:
                break
            values[site] += network.demand[zone] * value
    return values


@cached()
def _untaken(network: SortedTimes, weights: Floats, prices: Floats, is_open: Bools) -> Floats:
    """The subgradient: one, less the number of open sites that take each rank of each zone."""
    untaken = np.ones(prices.shape)
    for zone in range(len(prices)):
        for place, site in enumerate(network.order[zone]):
            rank, _ = _best_rank(weights, prices, zone, network.sorted_time[zone, place])
            if rank < 0:
                break
            untaken[zone, rank] -= is_open[site]
    return untaken


@cached(inline="always")
def _best_rank(weights: Floats, prices: Floats, zone: int, time: float) -> tuple[int, float]:
    """The rank that earns most at this distance, or −1 if none earns anything."""
    best, least = -1, 0.0
    for rank in range(len(weights)):
        value = weights[rank] * time - prices[zone, rank]
        if value < least:
            best, least = rank, value
    return best, least
