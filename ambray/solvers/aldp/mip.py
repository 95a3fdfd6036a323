"""The integer programme: as printed, and over the variables that the bound leaves possible."""

import math

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.solvers.aldp.problem import Aldp, AldpSolution
from ambray.solvers.highs import Model
from ambray.solvers.mip import group_sums


def solve_printed(aldp: Aldp, *, time_limit_s: float = math.inf) -> AldpSolution | None:
    """Equations (2), (4)–(8), (10) and (11) as they stand: a slow reference."""
    network, model = aldp.network, Model()
    missions = aldp.xi[:, None, None] * network.demand  # ranks, 1, zones
    x = _locations(model, aldp, aldp.choice.fixed)
    y = model.variables(
        (len(aldp.xi), *network.time.shape), cost=missions * network.time, upper=1, integer=True
    )
    model.constrain((1, y.reshape(len(y), -1).T), upper=1)  # (4)
    model.constrain((1, y.transpose(0, 2, 1).reshape(-1, len(x))), lower=1, upper=1)  # (5)
    model.constrain((1, y.ravel()), (-1, np.broadcast_to(x[:, None], y.shape).ravel()), upper=0)
    if math.isfinite(aldp.workload_limit):
        model.constrain((missions[:, 0], y.transpose(1, 0, 2)), upper=aldp.workload_limit)
    solution = model.solve(time_limit_s=time_limit_s)
    if solution.values is None:
        return None
    lists = solution[y].argmax(axis=1).T
    return AldpSolution(solution[x] > 0.5, lists, aldp.cost(lists), solution.bound)


class RestrictedAldp:
    """The model over some of the y_ij^z, with (4) and (6) merged into the tighter Σ_z y ≤ x."""

    def __init__(self, aldp: Aldp, must_open: Bools, possible: Bools) -> None:
        self._aldp, self._limited = aldp, math.isfinite(aldp.workload_limit)
        self._rank, self._site, self._zone = rank, site, zone = np.nonzero(possible)
        network, model = aldp.network, Model()
        sites, zones = network.time.shape
        missions = aldp.xi[rank] * network.demand[zone]

        x = _locations(model, aldp, must_open)
        # Without a workload limit, y is integer at the optimum whenever x is.
        y = model.variables(
            len(rank), cost=missions * network.time[site, zone], upper=1, integer=self._limited
        )
        model.constrain(
            (group_sums(rank * zones + zone, len(aldp.xi) * zones), y), lower=1, upper=1
        )
        pairs, pair = np.unique(site * zones + zone, return_inverse=True)
        model.constrain((group_sums(pair, len(pairs)), y), (-1, x[pairs // zones]), upper=0)
        if self._limited:
            model.constrain(
                (group_sums(site, sites) * missions, y), (-aldp.workload_limit, x), upper=0
            )
        self._model, self._x, self._y = model, x, y

    def solve(
        self, start: AldpSolution | None, **limits: float
    ) -> tuple[AldpSolution | None, float]:
        """Return the best solution found, and the bound: infinite if there is no solution."""
        values = None
        if start is not None:
            listed = start.lists[self._zone, self._rank] == self._site
            values = np.r_[self._x, self._y], np.r_[start.is_open, listed]
        solution = self._model.solve(start=values, **limits)
        if solution.values is None:
            return None, solution.bound
        is_open = solution[self._x] > 0.5
        lists = self._aldp.best_lists(is_open)
        if self._limited:
            used = solution[self._y] > 0.5
            lists[self._zone[used], self._rank[used]] = self._site[used]
        return AldpSolution(is_open, lists, self._aldp.cost(lists), solution.bound), solution.bound


def _locations(model: Model, aldp: Aldp, must_open: Bools) -> Ints:
    choice = aldp.choice
    x = model.variables(len(must_open), lower=must_open, upper=1, integer=True)
    model.constrain((1, x[None]), lower=choice.size, upper=choice.size)  # (2)
    if choice.least_marked:
        model.constrain((choice.marked, x[None]), lower=choice.least_marked)
    return x
