"""A small town whose truth is known. Its simulator shares no code with Ambray's."""

import numpy as np
import pandas as pd

import ambray
from benchmarks.known_world import World

FLEET = np.array([2, 0, 2, 0, 3, 0, 2, 0, 2])
WEEK = np.tile([0.6] * 8 + [1.3] * 12 + [0.9] * 4, 7)


def grid(side, km):
    north, east = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2
    return pd.DataFrame({"lon": 5.12 + east * km / 68.3, "lat": 52.09 + north * km / 111.2})


def town(week=WEEK, **changes):
    """Six calls an hour over 10 km by 10 km, with nine sites."""
    sites = grid(3, 3.2).assign(id=list("ABCDEFGHI"))[["id", "lon", "lat"]]
    return World(grid(10, 1).assign(calls_per_hour=0.06), sites, week, **changes)


def fit(calls, **options):
    return ambray.fit(calls, quiet=True, **{"sites": town().sites} | options)


def simulated_s(instance, fleet):
    plan = pd.DataFrame({"site": instance.sites.ids, "ambulances": fleet})
    spec = ambray.SimulateSpec(plan=plan, scenarios=8, hours=4 * 168, records=True)
    return ambray.solve(instance, spec, serial=True).tables["calls"].response_s.to_numpy()
