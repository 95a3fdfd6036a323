"""The fast search: subgradient steps in turn with swaps that start from the relaxation's sites.

It ignores the workload limit. `search_with_bound` comes first, and any number of `perturb` can
then run side by side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools
from ambray.solvers.aldp.lagrangian import LagrangianSolution, ascend, cheapest, relax
from ambray.solvers.aldp.problem import Aldp, AldpSolution
from ambray.solvers.aldp.swaps import descend
from ambray.solvers.deadline import Deadline

ROUNDS = 60
STEPS = 40  # of the subgradient method in a round
FIRST_STEP_SIZE, LAST_STEP_SIZE = 1.0, 0.002
PERTURBATIONS = 150
PERTURBATION_WORK = 50_000_000  # site and zone pairs in all, so large problems get fewer
MOST_SHARES = 12  # of the perturbations; further searches add to their number
BEST_SITES_BIAS = 2.0  # how far a perturbation favours the best sites, in standard deviations


@dataclass(frozen=True, eq=False)
class LocalOptima:
    """The sets of sites that a search has ended on, and its bound."""

    best: Bools
    cost: float
    relaxed: LagrangianSolution
    costs: dict[bytes, float]  # by the bytes of each set

    @property
    def gap(self) -> float:
        return self.cost - self.relaxed.bound

    @property
    def proven(self) -> bool:
        return self.gap <= 1e-9 * self.cost

    def joined(self, others: Sequence["LocalOptima"]) -> Self:
        """The best sites stay unless others are strictly better."""
        best, cost, costs = self.best, self.cost, dict(self.costs)
        for other in others:
            costs |= other.costs
            if other.cost < cost * (1 - 1e-12):
                best, cost = other.best, other.cost
        return replace(self, best=best, cost=cost, costs=costs)

    def within(self, tolerance: float, most: int) -> list[Bools]:
        """The best sites, then others that cost at most a share `tolerance` more."""
        others = [
            np.frombuffer(sites, np.bool_)
            for sites in sorted(self.costs, key=self.costs.__getitem__)
            if self.costs[sites] <= self.cost * (1 + tolerance) and sites != self.best.tobytes()
        ]
        return [self.best, *others][:most]


def search_with_bound(aldp: Aldp, start: Bools | None, deadline: Deadline) -> LocalOptima:
    """Swap from `start`, and then from the relaxation's sites as its bound rises."""
    network = aldp.network
    best = cheapest(aldp.choice, network.time @ network.demand) if start is None else start.copy()
    cost = descend(network, aldp.choice, aldp.weights, best)
    # Each rank is first priced at what it costs in that solution.
    times = np.take_along_axis(network.time.T, aldp.best_lists(best), axis=1)
    relaxed = relax(aldp, np.sort(times, axis=1) * aldp.weights)
    found, step_size = LocalOptima(best, cost, relaxed, {best.tobytes(): cost}), FIRST_STEP_SIZE
    for _ in range(ROUNDS):
        if found.proven or deadline.passed or step_size < LAST_STEP_SIZE:
            break
        gap = found.gap
        found = replace(found, relaxed=ascend(aldp, found.relaxed, found.cost, step_size, STEPS))
        if found.gap > 0.9 * gap:
            step_size *= 0.6
        found = _descend(aldp, found, found.relaxed.is_open.copy())
    return found


def perturb(
    aldp: Aldp, found: LocalOptima, deadline: Deadline, number: int = 0, shares: float = 1
) -> LocalOptima:
    """Restart the swaps from random mixes of the best sites and those with good bounds.

    This is search `number`, and it takes one of so many `shares` of the restarts.
    """
    rng = np.random.default_rng(number)  # the same problem always gets the same answer
    restarts = min(PERTURBATIONS, PERTURBATION_WORK // aldp.network.time.size)
    for _ in range(math.ceil(restarts / min(shares, MOST_SHARES))):
        if found.proven or deadline.passed:
            break
        noise = rng.normal(size=len(found.best)) - BEST_SITES_BIAS * found.best
        values = found.relaxed.site_values + found.gap * noise
        found = _descend(aldp, found, cheapest(aldp.choice, values))
    return found


def solution_at(aldp: Aldp, is_open: Bools, bound: float) -> AldpSolution:
    """Some sites with their best lists."""
    lists = aldp.best_lists(is_open)
    cost = aldp.cost(lists)
    return AldpSolution(is_open, lists, cost, min(max(bound, 0.0), cost))


def _descend(aldp: Aldp, found: LocalOptima, is_open: Bools) -> LocalOptima:
    cost = descend(aldp.network, aldp.choice, aldp.weights, is_open)
    return found.joined([LocalOptima(is_open, cost, found.relaxed, {is_open.tobytes(): cost})])
