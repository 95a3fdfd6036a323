"""A quick solver for the location model, whose plans are small but not proven smallest.

With the bases fixed, (11) to (18) are a linear programme. It shows which calls a plan has no room
for, and ambulances are added near those until there are none.
"""

from dataclasses import replace

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.location import LocationResult, distance_groups
from ambray.methods.reliability.solver.parameters import InteractionParameters
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.solvers.deadline import Deadline
from ambray.solvers.highs import Model
from ambray.solvers.mip import group_sums

KEPT_SHARE = 0.8  # of the last plan's ambulances, from which the next plan grows
NOISE = 0.2  # in the choice of sites, so that solves with other seeds find other plans
PROGRESS = 0.9  # under the limits on shares, the unserved work must fall by this factor each time
TOLERANCE = 1e-6


def grow(
    area: ServiceArea,
    parameters: InteractionParameters,
    last: Ints | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> LocationResult:
    """Grow a plan from a part of the `last` one, and again without (15) to (18) if they bar it."""
    if parameters.cover > area.room.min():
        return LocationResult(None, proven=True)
    capacity = area.instance.sites.capacity
    kept = np.zeros_like(capacity) if last is None else rng.binomial(last, KEPT_SHARE)
    favour = 1 + NOISE * rng.random(len(capacity))
    start = area.covering(np.full(len(area.room), parameters.cover), kept, favour)
    found = _grow_from(area, parameters, start, favour, deadline)
    if found.ambulances is None and parameters.limits is not None:
        found = _grow_from(area, replace(parameters, limits=None), start, favour, deadline)
        return replace(found, relaxed=True)
    return found


def _grow_from(
    area: ServiceArea,
    parameters: InteractionParameters,
    ambulances: Ints,
    favour: Floats,
    deadline: Deadline,
) -> LocationResult:
    before = np.inf
    while not deadline.passed and (shortage := _shortage(area, parameters, ambulances, deadline)):
        unserved, scarce, totals_hold = shortage
        if not unserved.any():
            return LocationResult(ambulances, relaxed=not totals_hold)
        if parameters.limits is not None and unserved.sum() > PROGRESS * before:
            break
        before = unserved.sum()
        has_room = ambulances < area.instance.sites.capacity
        # Where the sites near those calls are full, others can take over some of their work.
        wanted = unserved if area.reach[has_room][:, unserved > 0].any() else scarce
        if not area.reach[has_room][:, wanted > 0].any():
            break
        ambulances = _reinforced(area, ambulances, wanted, parameters.max_busy, favour)
    return LocationResult(None)


def _shortage(
    area: ServiceArea, parameters: InteractionParameters, ambulances: Ints, deadline: Deadline
) -> tuple[Floats, Floats, bool] | None:
    """By zone, the work that is left over and its share of that; and whether (17) and (18) hold."""
    sites, zones = (each[ambulances[area.pairs[0]] > 0] for each in area.pairs)
    model, limits, whole = Model(), parameters.limits, area.reachable.astype(float)
    work = np.maximum(area.zone_work, 1e-3 * area.zone_work.mean())  # a zone without calls counts
    shares = model.variables(len(sites), upper=1)
    left = model.variables(len(whole), cost=work / work.mean())
    by_site = group_sums(sites, len(ambulances)).multiply(area.work[sites, zones])
    model.constrain((by_site, shares), upper=parameters.max_busy * ambulances)
    served = (group_sums(zones, len(whole)), shares)
    rows = model.constrain(served, (1, left), lower=whole, upper=whole)
    short = model.variables(0 if limits is None else len(limits.total), cost=1e-4)
    if limits is not None:
        groups = distance_groups(area, sites, zones, len(limits.total))
        model.set_bounds(shares, limits.least[groups], limits.most[groups])
        model.constrain(
            (group_sums(groups, len(short)), shares),
            (1, short),
            lower=limits.total - limits.slack,
            upper=limits.total + limits.slack,
        )
    solution = model.solve(time_limit_s=deadline.left_s)
    if solution.status != "optimal" or solution.duals is None:
        return None
    unserved = np.where(solution[left] > TOLERANCE, solution[left] * work, 0)
    price = np.where(solution.duals[rows] > TOLERANCE, solution.duals[rows], 0)
    scarce = price * unserved.sum() / max(price.sum(), TOLERANCE)
    return unserved, scarce, bool((solution[short] <= TOLERANCE).all())


def _reinforced(
    area: ServiceArea, ambulances: Ints, wanted: Floats, max_busy: float, favour: Floats
) -> Ints:
    """Add ambulances near the `wanted` work: as many as it would fill, and at least one."""
    ambulances, wanted = ambulances.copy(), wanted.copy()
    nearness = np.where(area.reach, 1 - (area.instance.response_s / area.reach_s) ** 2 / 2, 0)
    for _ in range(max(1, round(wanted.sum() / max_busy))):
        value = favour * (nearness @ wanted) * (ambulances < area.instance.sites.capacity)
        if not value.any():
            break
        site = value.argmax()
        ambulances[site] += 1
        wanted[area.reach[site]] *= max(0, 1 - max_busy / wanted[area.reach[site]].sum())
    return ambulances
