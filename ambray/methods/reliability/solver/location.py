"""Kim and Lee's location model, (9) to (20), for one f at a time."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.parameters import InteractionParameters, ShareLimits
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.solvers.deadline import Deadline
from ambray.solvers.highs import Model

NODES = 50  # a limit on work, unlike one on time, gives the same plan on every machine


@dataclass(frozen=True, eq=False)
class LocationResult:
    """The result of a solve. There is no plan if the model has none, or none was found."""

    ambulances: Ints | None
    proven: bool = False  # that the model has no smaller plan, or none at all
    relaxed: bool = False  # (15) to (18) were dropped

    @property
    def fleet(self) -> float:
        return math.inf if self.ambulances is None else int(self.ambulances.sum())


def locate(
    area: ServiceArea, parameters: InteractionParameters, time_limit_s: float = math.inf
) -> LocationResult:
    """Solve the model, and again without the limits on shares if they leave no plan."""
    deadline = Deadline(time_limit_s)
    model, ambulances = fleet_model(area, parameters.cover)
    most = _most_needed(area, parameters)
    model.set_bounds(ambulances, 0, most)
    shares = _share_the_work(model, area, ambulances, parameters.max_busy)
    if parameters.limits is not None:
        _limit_shares(model, area, ambulances, most, shares, parameters.limits)
    found = solve_fleet(model, ambulances, time_limit_s)
    if found.ambulances is None and parameters.limits is not None and not deadline.passed:
        found = locate(area, replace(parameters, limits=None), deadline.left_s)
        return replace(found, relaxed=True)
    return found


def fleet_model(area: ServiceArea, cover: int | Ints) -> tuple[Model, Ints]:
    """The fewest ambulances such that each neighbourhood has `cover` in reach, as in (9).

    A count for each site stands for the paper's x_ic, so their ordering (14) is not needed.
    """
    model, capacity = Model(), area.instance.sites.capacity
    ambulances = model.variables(len(capacity), cost=1, upper=capacity, integer=True)
    model.constrain((area.sparse_serves.T, ambulances), lower=cover)
    return model, ambulances


def solve_fleet(
    model: Model, ambulances: Ints, time_limit_s: float, nodes: int = NODES
) -> LocationResult:
    solution = model.solve(time_limit_s=time_limit_s, mip_max_nodes=nodes)
    found = None if solution.values is None else solution.whole(ambulances)
    return LocationResult(found, proven=solution.status != "stopped")


def fleet_bounds(area: ServiceArea, alpha: float) -> dict[int, int]:
    """For each f that is worth a solve, a lower bound on the model's first fleet."""
    once = _covering_bound(area)
    bounds: dict[int, int] = {}
    for cover in range(1, area.room.min() + 1):
        for_work = area.load / InteractionParameters.initial(cover, alpha).max_busy
        bounds[cover] = math.ceil(max(cover * once, for_work) - 1e-6)
        if cover * once > 2 * min(bounds.values()):
            break
    return bounds


def least_fleet(area: ServiceArea, alpha: float) -> int:
    """A bound: every zone needs a base in reach, and α of the load must be carried."""
    # Under other rules than the paper's, the time busy can be shorter than the model's.
    load = 0.0 if area.rule.own_rules else area.load
    return math.ceil(max(_covering_bound(area), alpha * load) - 1e-6)


def _covering_bound(area: ServiceArea) -> float:
    """The linear programme's bound on the sites that put every zone in reach once."""
    model, serves = Model(), area.sparse_serves
    model.constrain((serves.T, model.variables(serves.shape[0], cost=1)), lower=1)
    return model.solve().objective


def distance_groups(area: ServiceArea, sites: Ints, zones: Ints, count: int) -> Ints:
    """g, from 0, of some pairs in reach."""
    share_of_reach = area.instance.response_s[sites, zones] / area.reach_s
    return np.minimum((count * share_of_reach).astype(np.int64), count - 1)


def _most_needed(area: ServiceArea, parameters: InteractionParameters) -> Floats:
    """More ambulances than this at a site relax no constraint."""
    for_work = np.ceil(area.site_work / parameters.max_busy)
    return np.minimum(np.maximum(for_work, parameters.cover), area.instance.sites.capacity)


def _share_the_work(model: Model, area: ServiceArea, ambulances: Ints, max_busy: float) -> Ints:
    """(11) to (13): a zone's calls go to sites in reach, and keep none busier than mb_f."""
    sites, zones = area.pairs
    shares = model.variables(len(sites), upper=1)
    work = _sums(sites, len(ambulances), area.work[sites, zones])
    model.constrain((work, shares), (-max_busy, ambulances), upper=0)
    whole = area.reachable.astype(float)
    model.constrain((_sums(zones, len(whole)), shares), lower=whole, upper=whole)
    return shares


def _limit_shares(
    model: Model,
    area: ServiceArea,
    ambulances: Ints,
    most: Floats,
    shares: Ints,
    limits: ShareLimits,
) -> None:
    """(15) to (18): the shares of each distance group resemble those that were observed."""
    is_open = model.variables(len(ambulances), upper=1, integer=True)
    model.constrain((1, ambulances), (-1, is_open), lower=0)
    model.constrain((1, ambulances), (-most, is_open), upper=0)
    count = len(limits.total)
    groups, site_is_open = distance_groups(area, *area.pairs, count), is_open[area.pairs[0]]
    model.constrain((1, shares), (-limits.least[groups], site_is_open), lower=0)
    model.constrain((1, shares), (-limits.most[groups], site_is_open), upper=0)
    model.constrain(
        (_sums(groups, count), shares),
        lower=limits.total - limits.slack,
        upper=limits.total + limits.slack,
    )


def _sums(rows: Ints, count: int, weights: Floats | float = 1.0) -> sparse.csr_array:
    """The matrix that adds each variable, weighted, to its own one of `count` rows."""
    entries = np.broadcast_to(weights, len(rows)), (rows, np.arange(len(rows)))
    return sparse.csr_array(entries, shape=(count, len(rows)))
