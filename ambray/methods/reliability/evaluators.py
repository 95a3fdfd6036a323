"""The two evaluators of Kim and Lee's loop. Each gives a plan's reliability and shares z_ij."""

from collections.abc import Callable

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.checker import (
    QUICK_STATES,
    SHARDS,
    PlanReliability,
    ReliabilityChecker,
)
from ambray.methods.reliability.solver.availability import hours_for
from ambray.methods.reliability.solver.location import distance_groups
from ambray.methods.reliability.solver.parameters import LoopSettings, ShareLimits
from ambray.methods.workers import Workers
from ambray.model.settings import HOUR_S
from ambray.queueing.approximation import approximate_hypercube
from ambray.queueing.hypercube import solve_hypercube

CALLS = 800_000  # the length of the paper's simulations
GAPS = 20_000  # at a low α fewer calls are enough

Evaluator = Callable[
    [ReliabilityChecker, Ints, Workers, int, LoopSettings], tuple[PlanReliability, ShareLimits]
]


def by_hypercube(
    checker: ReliabilityChecker,
    ambulances: Ints,
    workers: Workers,
    iteration: int,
    settings: LoopSettings,
) -> tuple[PlanReliability, ShareLimits]:
    """HYP-OPT's evaluation, approximate where the exact one would be too slow."""
    system = checker.system(ambulances)
    solve = solve_hypercube if system.states <= 2 * QUICK_STATES else approximate_hypercube
    found = solve(system, time_limit_s=checker.left_s() / 2)
    evidence = checker.result(ambulances, found.reliability[checker.area.example_zones])
    return evidence, _limits(checker, ambulances, found.shares, settings)


def by_simulation(
    checker: ReliabilityChecker,
    ambulances: Ints,
    workers: Workers,
    iteration: int,
    settings: LoopSettings,
) -> tuple[PlanReliability, ShareLimits]:
    """SIM-OPT's evaluation."""
    hours = hours_for(checker.area, checker.alpha, GAPS, CALLS)
    if settings.calls:
        hours = settings.calls / float(checker.area.simulated.calls_per_s.sum() * HOUR_S)
    sample = checker.sample(f"reliability loop {iteration}", SHARDS, hours)
    (counts,) = checker.simulate([ambulances], workers, sample, dispatches=True)
    limits = _limits(checker, ambulances, np.asarray(counts.dispatches, float), settings)
    return checker.result(ambulances, counts.share), limits


EVALUATORS: dict[str, Evaluator] = {"hypercube": by_hypercube, "simulation": by_simulation}


def _limits(
    checker: ReliabilityChecker, ambulances: Ints, served: Floats, settings: LoopSettings
) -> ShareLimits:
    """Turn what each base serves of each zone into shares of what is served, and group them."""
    system = checker.system(ambulances)
    served = served * system.in_reach
    # A zone that made no call is taken to call its nearest base.
    unseen = served.sum(axis=1, keepdims=True) == 0
    served = np.where(unseen, system.order[:, :1] == np.arange(len(system.bases)), served)
    shares = served / served.sum(axis=1, keepdims=True)
    zones, bases = np.nonzero(system.in_reach)
    groups = distance_groups(checker.area, system.bases[bases], zones, settings.distance_groups)
    return ShareLimits.observed(shares[zones, bases], groups, settings)
