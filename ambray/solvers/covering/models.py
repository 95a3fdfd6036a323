"""LSCP, MCLP, MEXCLP and Q-MALP in HiGHS. `reach` is sites by zones, and `demand` is a_i."""

import math

import numpy as np
from scipy import sparse

from ambray.arrays import Bools, Floats, Ints
from ambray.solvers.covering.limits import Placement, PlacementLimits
from ambray.solvers.covering.swaps import swap_search
from ambray.solvers.highs import Model, Solution

NODES = 500  # a limit on work, unlike one on time, gives the same plan on every machine
TOTAL_DEMAND = 1e4  # in the model, so that HiGHS's tolerances mean the same in any unit
NEGLIGIBLE = 1e-9  # the share of a zone's calls below which further levels of cover are left out
MOST_VARIABLES = 2_000_000  # of MEXCLP; HiGHS takes about a kilobyte for each


def lscp(
    reach: Bools, cost: Floats, limits: PlacementLimits, time_limit_s: float = math.inf
) -> Placement:
    """The cheapest sites that cover every zone that can be covered."""
    coverable = reach[:, reach[limits.most > 0].any(axis=0)]
    model, ambulances = _plans_within(limits, cost)
    model.constrain((_grouped(coverable, np.ones(coverable.shape[1]))[0], ambulances), lower=1)
    solution = _solve(model, ambulances, limits.most, time_limit_s)
    found = limits.most if solution.values is None else solution.whole(ambulances)
    return Placement(found, float(cost @ found), max(solution.bound, 0.0))


def mexclp(
    reach: Bools,
    demand: Floats,
    busy_fraction: float,
    limits: PlacementLimits,
    time_limit_s: float = math.inf,
) -> Placement:
    """The most expected covered demand, (1) to (5). With q = 0 it is the MCLP."""
    covers, weight, _ = _grouped(reach, demand)
    counts = np.arange((limits.fleet or 0) + 2)
    start = swap_search(
        covers, np.outer(weight, 1 - busy_fraction**counts), limits, time_limit_s / 4
    )

    gains = (1 - busy_fraction) * busy_fraction ** counts[:-2]
    gains = gains[busy_fraction ** counts[:-2] >= NEGLIGIBLE]
    if len(weight) * len(gains) > MOST_VARIABLES:
        objective = float(demand @ expected_cover(reach, start, busy_fraction))
        return Placement(start, objective, max(objective, float(demand[reach.any(axis=0)].sum())))
    model, ambulances = _plans_within(limits)
    # The gains fall from level to level, so y_ik is integer at the optimum.
    levels = model.variables((len(weight), len(gains)), cost=-np.outer(weight, gains), upper=1)
    model.constrain((covers, ambulances), (-1, levels), lower=0)
    solution = _solve(model, ambulances, start, 0.75 * time_limit_s)

    found = start if solution.values is None else solution.whole(ambulances)
    return _placed(found, expected_cover(reach, found, busy_fraction), demand, solution)


def q_malp(
    reach: Bools,
    demand: Floats,
    needs: Ints,
    limits: PlacementLimits,
    time_limit_s: float = math.inf,
) -> Placement:
    """The most demand that has the b_i ambulances in reach that it `needs`, (6) to (10)."""
    covers, weight, need = _grouped(reach, demand, needs)
    counts = np.arange((limits.fleet or 0) + 2)
    start = None
    for steepness in (1, 2, 4, 16, math.inf):
        # A zone counts all or nothing, so few swaps gain. Give partial credit at first.
        worth = weight[:, None] * np.minimum(counts / need[:, None], 1) ** steepness
        start = swap_search(covers, worth, limits, time_limit_s / 20, start)
    assert start is not None

    model, ambulances = _plans_within(limits)
    covered = model.variables(len(weight), cost=-weight, upper=1, integer=True)
    model.constrain((covers, ambulances), (-need, covered), lower=0)
    solution = _solve(model, ambulances, start, 0.75 * time_limit_s)

    found = start if solution.values is None else solution.whole(ambulances)
    return _placed(found, (found @ reach >= needs).astype(float), demand, solution)


def expected_cover(reach: Bools, ambulances: Ints, busy_fraction: float) -> Floats:
    """Each zone's chance of an idle ambulance in reach, if all are busy independently."""
    return 1 - float(busy_fraction) ** (ambulances @ reach)


def _plans_within(limits: PlacementLimits, cost: Floats | float = 0.0) -> tuple[Model, Ints]:
    model, sites = Model(), len(limits.most)
    ambulances = model.variables(
        sites, cost=cost, lower=limits.least, upper=limits.most, integer=True
    )
    if limits.fleet is not None:
        model.constrain((1, ambulances[None]), lower=limits.fleet, upper=limits.fleet)
    if limits.max_moves is not None:
        leaving = model.variables(sites)
        model.constrain((1, leaving), (1, ambulances), lower=limits.existing)
        model.constrain((1, leaving[None]), upper=limits.max_moves)
    return model, ambulances


def _solve(model: Model, ambulances: Ints, start: Ints, time_limit_s: float) -> Solution:
    return model.solve(time_limit_s=time_limit_s, start=(ambulances, start), mip_max_nodes=NODES)


def _placed(ambulances: Ints, covered: Floats, demand: Floats, solution: Solution) -> Placement:
    """The objective is worked out from the plan, and not taken from the model."""
    total, objective = float(demand.sum()), float(demand @ covered)
    bound = min(total, -solution.bound * total / TOTAL_DEMAND)
    return Placement(ambulances, objective, max(bound, objective))


def _grouped(
    reach: Bools, demand: Floats, needs: Ints | int = 1
) -> tuple[sparse.csr_array, Floats, Ints]:
    """Merge the zones that have the same sites and need: N_i as rows, their demand, and b_i."""
    needs = np.broadcast_to(needs, len(demand))
    keys = np.column_stack([np.packbits(reach, axis=0).T, needs])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    weight = np.bincount(group, demand * (TOTAL_DEMAND / demand.sum()))
    return sparse.csr_array(reach[:, first].T, dtype=np.int64), np.asarray(weight), needs[first]
