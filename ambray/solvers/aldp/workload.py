"""A good solution under a workload limit that binds: list the zones, recentre the sites, repeat."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from ambray.arrays import Bools
from ambray.errors import InfeasibleError
from ambray.solvers.aldp.mip import RestrictedAldp
from ambray.solvers.aldp.problem import Aldp, AldpSolution
from ambray.solvers.deadline import Deadline

NEAREST = 8  # the ambulances first offered to each list
ROUNDS = 4
# Limits on work rather than time keep the result repeatable.
LISTING_LIMITS = {"gap": 5e-3, "mip_max_nodes": 200}


def spread_workload(aldp: Aldp, is_open: Bools, deadline: Deadline) -> AldpSolution:
    """Start from the sites `is_open`. The result's bound is not a valid one."""
    best = _first_lists(aldp, is_open, deadline)
    for _ in range(ROUNDS):
        moved = _recentred(aldp, best)
        if moved.cost >= best.cost * (1 - 1e-3) or not aldp.choice.allows(moved.is_open):
            break
        model = _listing(aldp, moved.is_open, NEAREST + len(aldp.xi), moved)
        listed, _ = model.solve(moved, time_limit_s=deadline.left_s, **LISTING_LIMITS)
        best = listed or moved
    return best


def _first_lists(aldp: Aldp, is_open: Bools, deadline: Deadline) -> AldpSolution:
    """Whether lists exist does not depend on the sites, as any site may serve any zone."""
    demand, nearest = aldp.network.demand, NEAREST + len(aldp.xi)
    least = max(aldp.xi.sum() * demand.sum() / aldp.choice.size, aldp.xi.max() * demand.max())
    bound = math.inf
    while least <= aldp.workload_limit:
        model = _listing(aldp, is_open, nearest, None)
        listed, bound = model.solve(None, time_limit_s=deadline.left_s, **LISTING_LIMITS)
        if listed is not None:
            return listed
        if nearest >= aldp.choice.size:
            break
        nearest *= 3
    verdict = "No dispatch lists keep" if bound == math.inf else "No lists were found that keep"
    raise InfeasibleError(
        f"{verdict} every ambulance within {aldp.workload_limit:g} missions an hour: the busiest "
        f"must take at least {least:.3g}. Raise the workload limit, or add ambulances."
    )


def _listing(
    aldp: Aldp, is_open: Bools, nearest: int, start: AldpSolution | None
) -> RestrictedAldp:
    """The model that chooses lists alone, from each zone's nearest ambulances."""
    network, sites = aldp.network, np.flatnonzero(is_open)
    zones = np.arange(len(network.demand))
    possible = np.zeros((len(aldp.xi), *network.time.shape), bool)
    possible[:, sites[np.argsort(network.time[sites], axis=0, kind="stable")[:nearest]], zones] = 1
    if start is not None:
        possible[np.arange(len(aldp.xi))[:, None], start.lists.T, zones] = True
    return RestrictedAldp(aldp, is_open, possible)


def _recentred(aldp: Aldp, located: AldpSolution) -> AldpSolution:
    """Move each ambulance, with its missions, to the site that serves those missions best."""
    network, sites = aldp.network, np.flatnonzero(located.is_open)
    ambulance = np.searchsorted(sites, located.lists)
    missions = np.zeros((len(sites), len(network.demand)))
    missions[ambulance, np.arange(len(ambulance))[:, None]] = np.outer(network.demand, aldp.xi)
    _, new_sites = linear_sum_assignment(missions @ network.time.T)
    lists = new_sites[ambulance]
    return AldpSolution(
        np.isin(np.arange(len(network.time)), new_sites), lists, aldp.cost(lists), 0.0
    )
