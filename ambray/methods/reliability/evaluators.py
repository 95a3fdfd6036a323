"""The two evaluators of Kim and Lee's loop. Each gives a plan's reliability and shares z_ij."""

from collections.abc import Callable

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.judge import QUICK_STATES, SHARDS, Evidence, Judge, territory_of
from ambray.methods.reliability.solver.availability import Watch, services_for
from ambray.methods.reliability.solver.location import distance_groups
from ambray.methods.reliability.solver.parameters import ShareLimits
from ambray.methods.workers import Local, Workers
from ambray.model.settings import HOUR_S
from ambray.queueing.approximation import approximate_hypercube
from ambray.queueing.hypercube import solve_hypercube
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample

CALLS = 800_000  # the length of the paper's simulations
SPELLS = 20_000  # at a low α fewer calls are enough

Evaluator = Callable[[Judge, Ints, Workers, int], tuple[Evidence, ShareLimits]]


def by_hypercube(
    judge: Judge, ambulances: Ints, workers: Workers, iteration: int
) -> tuple[Evidence, ShareLimits]:
    """HYP-OPT's evaluation, approximate where the exact one would hold up the loop."""
    system = judge.system(ambulances)
    solve = solve_hypercube if system.states <= 2 * QUICK_STATES else approximate_hypercube
    found = solve(system, time_limit_s=judge.left_s() / 2)
    evidence = Evidence(ambulances, found.reliability[judge.territory.examples])
    return evidence, _limits(judge, ambulances, found.shares)


def by_simulation(
    judge: Judge, ambulances: Ints, workers: Workers, iteration: int
) -> tuple[Evidence, ShareLimits]:
    """SIM-OPT's evaluation."""
    territory = judge.territory
    hours = services_for(territory, judge.alpha, SPELLS, CALLS) * territory.mean_busy_s / HOUR_S
    scenarios = Sample(judge.seed, f"reliability loop {iteration}", SHARDS, hours / SHARDS).split(1)
    parts = workers.map(_simulate, (territory.reach_s, ambulances), scenarios)
    misses, looks, dispatches = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return Evidence(ambulances, 1 - misses / looks), _limits(judge, ambulances, dispatches)


EVALUATORS: dict[str, Evaluator] = {"hypercube": by_hypercube, "simulation": by_simulation}


def _simulate(local: Local, request: tuple[float, Ints], sample: Sample) -> tuple[Ints, int, Ints]:
    reach_s, ambulances = request
    watch = Watch(territory_of(local, reach_s), ambulances)
    calls = draw_calls(watch.territory.instance, sample)
    return *watch.misses(calls), watch.dispatches(calls)


def _limits(judge: Judge, ambulances: Ints, served: Floats) -> ShareLimits:
    """Turn what each base serves of each zone into shares of what is served, and group them."""
    system = judge.system(ambulances)
    # A zone that made no call is taken to call its nearest base.
    unseen = served.sum(axis=1, keepdims=True) == 0
    served = np.where(unseen, system.order[:, :1] == np.arange(len(system.bases)), served)
    shares = served / served.sum(axis=1, keepdims=True)
    zones, bases = np.nonzero(system.in_reach)
    groups = distance_groups(judge.territory, system.bases[bases], zones)
    return ShareLimits.observed(shares[zones, bases], groups)
