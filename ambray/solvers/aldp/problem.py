"""An ALDP as arrays, and the cost of a solution."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints

UNREACHABLE_FACTOR = 10  # a pair without a road costs this many times the longest drive


class SortedTimes(NamedTuple):
    """Times and demand. Sorting them is the costly part, so solves for many ξ share one."""

    time: Floats  # sites, zones; finite
    demand: Floats  # d_i
    order: Ints  # zones, sites: each zone's sites from the nearest, ties in site order
    sorted_time: Floats  # zones, sites: the times in that order

    @classmethod
    def of(cls, time: Floats, demand: Floats) -> Self:
        reachable = np.isfinite(time)
        far = UNREACHABLE_FACTOR * (1 + time.max(where=reachable, initial=0))
        time = np.ascontiguousarray(np.where(reachable, time, far), np.float64)
        by_zone = np.ascontiguousarray(time.T)
        order = np.argsort(by_zone, axis=1, kind="stable")
        return cls(time, np.array(demand, np.float64), order, np.take_along_axis(by_zone, order, 1))


class SiteRules(NamedTuple):
    """Which sets of sites may be opened."""

    size: int  # |K|, equation (2)
    fixed: Bools  # must be open
    marked: Bools  # at least `least_marked` of these must be open, which limits moves
    least_marked: int

    @classmethod
    def of(
        cls,
        size: int,
        sites: int,
        *,
        fixed: Bools | None = None,
        marked: Bools | None = None,
        least_marked: int = 0,
    ) -> Self:
        fixed, marked = (np.zeros(sites, bool) if m is None else m.copy() for m in (fixed, marked))
        return cls(int(size), fixed, marked, int(max(least_marked, 0)))

    def allows(self, is_open: Bools) -> bool:
        return bool(
            is_open.sum() == self.size
            and is_open[self.fixed].all()
            and is_open[self.marked].sum() >= self.least_marked
        )


@dataclass(frozen=True, eq=False)
class Aldp:
    """Open sites, one ambulance each, and list them for each zone at the least expected time."""

    network: SortedTimes
    choice: SiteRules
    xi: Floats  # ξ_z: the chance that the ambulance at rank z of a list answers
    workload_limit: float = math.inf  # W, in the unit of the demand

    @property
    def weights(self) -> Floats:
        """ξ from the largest. The best list gives the largest to the nearest ambulance."""
        return -np.sort(-np.asarray(self.xi, np.float64))

    def best_lists(self, is_open: Bools) -> Ints:
        """The cheapest list of each zone, were there no workload limit."""
        order = self.network.order
        nearest_first = order[is_open[order]].reshape(len(order), -1)[:, : len(self.xi)]
        return nearest_first[:, self.weight_of_rank]

    @property
    def weight_of_rank(self) -> Ints:
        """Where each rank's ξ stands among the `weights`."""
        return np.argsort(np.argsort(-self.xi, kind="stable"))

    def cost(self, lists: Ints) -> float:
        """The objective (10)."""
        times = np.take_along_axis(self.network.time.T, lists, axis=1)
        return float(self.network.demand @ times @ self.xi)

    def workloads(self, lists: Ints) -> Floats:
        """The missions of each site, the left side of (11)."""
        missions = np.outer(self.network.demand, self.xi)
        return np.asarray(
            np.bincount(lists.ravel(), missions.ravel(), len(self.network.time)), float
        )

    def keeps_workloads(self, lists: Ints) -> bool:
        return bool(self.workloads(lists).max() <= self.workload_limit * (1 + 1e-6))


@dataclass(frozen=True, eq=False)
class AldpSolution:
    """A solution, and a proven bound on every other."""

    is_open: Bools  # x_j
    lists: Ints  # zones, ranks: the sites of y_ij^z
    cost: float
    bound: float

    @property
    def optimal(self) -> bool:
        return self.cost - self.bound <= 1e-9 * self.cost
