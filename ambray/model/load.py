"""An instance's workload, which does not depend on a plan."""

import math

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance


def nearest_site(instance: Instance) -> tuple[Ints, Floats]:
    """For each zone, the quickest site that has room, and the response from there."""
    site = np.zeros(len(instance.zones), np.int64)
    response_s = np.full(len(instance.zones), np.inf)
    # A row at a time, to avoid copying the whole matrix.
    for at in np.flatnonzero(instance.sites.capacity > 0):
        quicker = instance.travel_s[at] < response_s
        site[quicker], response_s[quicker] = at, instance.travel_s[at, quicker]
    delays = instance.settings.response
    return site, response_s + (delays.handling_s + delays.turnout_s)


def least_load(instance: Instance) -> float:
    """The ambulances busy on average if each call that can be reached gets its nearest site."""
    site, response_s = nearest_site(instance)
    busy_s = instance.busy_s[site, np.arange(len(site))]
    return float(instance.calls_per_s @ np.where(np.isfinite(response_s), busy_s, 0))


def peak_factor(instance: Instance) -> float:
    """The busiest hour's demand over the mean."""
    return float(instance.week.demand.max() / instance.week.mean_demand)


def ample_fleet(instance: Instance) -> int:
    """A fleet that nearly always has an idle ambulance, by the square-root staffing rule."""
    peak = 1.2 * least_load(instance) * peak_factor(instance)
    return math.ceil(peak + 3 * math.sqrt(peak) + 1)
