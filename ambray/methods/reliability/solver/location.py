"""Kim and Lee's location model, (9) to (20), for one f at a time."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.parameters import GROUPS, Parameters, ShareLimits
from ambray.methods.reliability.solver.territory import Territory
from ambray.solvers.deadline import Deadline
from ambray.solvers.highs import Model

SLACK = 2.0  # ε
NODES = 50  # a limit on work, unlike one on time, gives the same plan on every machine


@dataclass(frozen=True, eq=False)
class Located:
    """The end of a solve. There is no plan if the model has none, or none was found."""

    ambulances: Ints | None
    proven: bool = False  # that the model has no smaller plan, or none at all
    relaxed: bool = False  # (15) to (18) were dropped

    @property
    def fleet(self) -> float:
        return math.inf if self.ambulances is None else int(self.ambulances.sum())


def locate(territory: Territory, parameters: Parameters, time_limit_s: float = math.inf) -> Located:
    """Solve the model, and again without the limits on shares if they leave no plan."""
    deadline = Deadline(time_limit_s)
    model, ambulances = fleet_model(territory, parameters.cover)
    most = _most_needed(territory, parameters)
    model.set_bounds(ambulances, 0, most)
    shares = _share_the_work(model, territory, ambulances, parameters.max_busy)
    if parameters.limits is not None:
        _limit_shares(model, territory, ambulances, most, shares, parameters.limits)
    found = solve_fleet(model, ambulances, time_limit_s)
    if found.ambulances is None and parameters.limits is not None and not deadline.passed:
        found = locate(territory, replace(parameters, limits=None), deadline.left_s)
        return replace(found, relaxed=True)
    return found


def fleet_model(territory: Territory, cover: int | Ints) -> tuple[Model, Ints]:
    """The fewest ambulances such that each neighbourhood has `cover` in reach, as in (9).

    A count for each site stands for the paper's x_ic, whose order (14) it makes needless.
    """
    model, capacity = Model(), territory.instance.sites.capacity
    ambulances = model.variables(len(capacity), cost=1, upper=capacity, integer=True)
    model.constrain((territory.sparse_serves.T, ambulances), lower=cover)
    return model, ambulances


def solve_fleet(model: Model, ambulances: Ints, time_limit_s: float, nodes: int = NODES) -> Located:
    solution = model.solve(time_limit_s=time_limit_s, mip_max_nodes=nodes)
    found = None if solution.values is None else solution.whole(ambulances)
    return Located(found, proven=solution.status != "stopped")


def fleet_bounds(territory: Territory, alpha: float) -> dict[int, int]:
    """For each f that is worth a solve, a lower bound on the model's first fleet."""
    once = covering_bound(territory)
    bounds: dict[int, int] = {}
    for cover in range(1, territory.room.min() + 1):
        for_work = territory.load / Parameters.initial(cover, alpha).max_busy
        bounds[cover] = math.ceil(max(cover * once, for_work) - 1e-6)
        if cover * once > 2 * min(bounds.values()):
            break
    return bounds


def covering_bound(territory: Territory) -> float:
    """The linear programme's bound on the sites that put every zone in reach once."""
    model, serves = Model(), territory.sparse_serves
    model.constrain((serves.T, model.variables(serves.shape[0], cost=1)), lower=1)
    return model.solve().objective


def distance_groups(territory: Territory, sites: Ints, zones: Ints) -> Ints:
    """g, from 0, of some pairs in reach."""
    share_of_reach = territory.instance.response_s[sites, zones] / territory.reach_s
    return np.minimum((GROUPS * share_of_reach).astype(np.int64), GROUPS - 1)


def _most_needed(territory: Territory, parameters: Parameters) -> Floats:
    """More ambulances than this at a site relax no constraint."""
    for_work = np.ceil(territory.site_work / parameters.max_busy)
    return np.minimum(np.maximum(for_work, parameters.cover), territory.instance.sites.capacity)


def _share_the_work(model: Model, territory: Territory, ambulances: Ints, max_busy: float) -> Ints:
    """(11) to (13): a zone's calls go to sites in reach, and keep none busier than mb_f."""
    sites, zones = territory.pairs
    shares = model.variables(len(sites), upper=1)
    work = _sums(sites, len(ambulances), territory.work[sites, zones])
    model.constrain((work, shares), (-max_busy, ambulances), upper=0)
    whole = territory.reachable.astype(float)
    model.constrain((_sums(zones, len(whole)), shares), lower=whole, upper=whole)
    return shares


def _limit_shares(
    model: Model,
    territory: Territory,
    ambulances: Ints,
    most: Floats,
    shares: Ints,
    limits: ShareLimits,
) -> None:
    """(15) to (18): the shares of each distance group resemble those that were observed."""
    is_open = model.variables(len(ambulances), upper=1, integer=True)
    model.constrain((1, ambulances), (-1, is_open), lower=0)
    model.constrain((1, ambulances), (-most, is_open), upper=0)
    groups, site_is_open = distance_groups(territory, *territory.pairs), is_open[territory.pairs[0]]
    model.constrain((1, shares), (-limits.least[groups], site_is_open), lower=0)
    model.constrain((1, shares), (-limits.most[groups], site_is_open), upper=0)
    model.constrain(
        (_sums(groups, GROUPS), shares), lower=limits.total - SLACK, upper=limits.total + SLACK
    )


def _sums(rows: Ints, count: int, weights: Floats | float = 1.0) -> sparse.csr_array:
    """The matrix that adds each variable, weighted, to its own one of `count` rows."""
    entries = np.broadcast_to(weights, len(rows)), (rows, np.arange(len(rows)))
    return sparse.csr_array(entries, shape=(count, len(rows)))
