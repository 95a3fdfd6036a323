"""Small cases for the jobs that plan on one-hour scenarios, and brute force to judge them by."""

import itertools
import math
import operator
from collections import Counter
from dataclasses import replace

import numpy as np

from ambray.methods.hourly.sample import HourlySample
from ambray.methods.spab.tasks import ModelKey, SpabModel
from tests.cities import random_city

RESPONSE = {"minutes": 8, "share": 0.8, "per": "region"}
STANDARDS = {
    "one": [RESPONSE],
    "nested": [{"minutes": 5, "share": 0.4}, {"name": "outer", "minutes": 11, "share": 0.9}],
    # Which of these two is the stricter depends on the zone.
    "hospital": [RESPONSE, {"name": "care", "minutes": 25, "share": 0.7, "until": "hospital"}],
    "priority": [{"name": "urgent", "minutes": 6, "share": 0.6, "priority": "A"}, RESPONSE],
}
PRIORITIES = [{"name": "A", "share": 0.4}, {"name": "B", "share": 0.6}]


def city(seed=0, standards="one", *, capacity=None, cost=None, **options):
    defaults = {"regions": 2, "hospitals": 1, "priority": PRIORITIES}
    standard = STANDARDS[standards] if isinstance(standards, str) else standards
    made = random_city(seed, standard=standard, **defaults | options)
    columns = {"capacity": capacity, "cost": cost}
    given = {
        name: np.resize(values, len(made.sites))
        for name, values in columns.items()
        if values is not None
    }
    return replace(made, sites=replace(made.sites, **given))


def model_of(instance, hours, ambulance_cost=1.0):
    sample = HourlySample.of(instance, hours, seed=0)
    return sample, SpabModel.of(
        sample, ModelKey(hours, 0, ambulance_cost, tuple(sample.attainable))
    )


def covered_by(instance, scenarios, calls, sites):
    """The covered calls in each standard and region, counted one call at a time."""
    return tuple(
        sum(
            bool(site >= 0 and inside[zone] and reach[site, zone])
            and standard.priority in (None, instance.priorities[priority].name)
            for site, zone, priority in zip(
                sites, scenarios.zone[calls], scenarios.priority[calls], strict=True
            )
        )
        for standard in instance.settings.standards
        for reach in [instance.reach(standard)]
        for _, inside in instance.groups(standard)
    )


def least_cost(instance, scenarios, needed, ambulance_cost=1.0):
    """SPAB's optimum, by trying every assignment of every hour. Infinite if there is no plan."""
    sites = range(len(instance.sites))
    reachable = {((0,) * len(sites), (0,) * len(needed))}
    for first, last in itertools.pairwise(scenarios.start):
        ways = set()
        for chosen in itertools.product([-1, *sites], repeat=last - first):
            load = tuple(Counter(chosen)[site] for site in sites)
            if (load <= instance.sites.capacity).all():
                ways.add((load, covered_by(instance, scenarios, slice(first, last), chosen)))
        reachable = {
            (tuple(map(max, plan, load)), tuple(map(min, needed, map(operator.add, so_far, more))))
            for plan, so_far in reachable
            for load, more in ways
        }
    plans = [np.array(plan) for plan, covered in reachable if covered == tuple(needed)]
    costs = (instance.sites.cost[plan > 0].sum() + ambulance_cost * plan.sum() for plan in plans)
    return min(costs, default=math.inf)


def assert_feasible(instance, scenarios, needed, solution):
    served = solution.site >= 0
    load = Counter(zip(solution.site[served], scenarios.scenario[served], strict=True))
    assert all(calls <= solution.ambulances[site] for (site, _), calls in load.items())
    assert (solution.ambulances <= instance.sites.capacity).all()
    assert (covered_by(instance, scenarios, slice(None), solution.site) >= needed).all()
