"""The two evaluators of Kim and Lee's loop. Each gives a plan's reliability and shares z_ij."""

from collections.abc import Callable
from dataclasses import dataclass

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
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.workers import Workers
from ambray.model.settings import HOUR_S

CALLS = 800_000  # the length of the paper's simulations
GAPS = 20_000  # at a low α fewer calls are enough


@dataclass(frozen=True, eq=False)
class DispatchShares:
    """z_ij: each base's share of the calls that are served in each zone of its reach."""

    zones: Ints
    sites: Ints
    shares: Floats

    def limits(self, area: ServiceArea, settings: LoopSettings) -> ShareLimits:
        groups = distance_groups(area, self.sites, self.zones, settings.distance_groups)
        return ShareLimits.observed(self.shares, groups, settings)


Evaluator = Callable[
    [ReliabilityChecker, Ints, Workers, int, LoopSettings], tuple[PlanReliability, DispatchShares]
]


def by_hypercube(
    checker: ReliabilityChecker,
    ambulances: Ints,
    workers: Workers,
    iteration: int,
    settings: LoopSettings,
) -> tuple[PlanReliability, DispatchShares]:
    """HYP-OPT's evaluation, approximate where the exact one would be too slow."""
    exact = checker.system(ambulances).states <= 2 * QUICK_STATES
    found = checker.hypercube(ambulances, workers, exact=exact)
    evidence = checker.result(ambulances, found.reliability[checker.area.example_zones])
    return evidence, _shares(checker, ambulances, found.shares)


def by_simulation(
    checker: ReliabilityChecker,
    ambulances: Ints,
    workers: Workers,
    iteration: int,
    settings: LoopSettings,
) -> tuple[PlanReliability, DispatchShares]:
    """SIM-OPT's evaluation."""
    hours = hours_for(checker.area, checker.alpha, GAPS, CALLS)
    if settings.calls:
        hours = settings.calls / float(checker.area.simulated.calls_per_s.sum() * HOUR_S)
    sample = checker.sample(f"reliability loop {iteration}", SHARDS, hours)
    (counts,) = checker.simulate([ambulances], workers, sample, dispatches=True)
    shares = _shares(checker, ambulances, np.asarray(counts.dispatches, float))
    return checker.result(ambulances, counts.share), shares


EVALUATORS: dict[str, Evaluator] = {"hypercube": by_hypercube, "simulation": by_simulation}


def _shares(checker: ReliabilityChecker, ambulances: Ints, served: Floats) -> DispatchShares:
    """Turn what each base serves of each zone into shares of what is served."""
    system = checker.system(ambulances)
    served = served * system.in_reach
    # A zone that made no call is taken to call its nearest base.
    unseen = served.sum(axis=1, keepdims=True) == 0
    served = np.where(unseen, system.order[:, :1] == np.arange(len(system.bases)), served)
    shares = served / served.sum(axis=1, keepdims=True)
    zones, bases = np.nonzero(system.in_reach)
    return DispatchShares(zones, system.bases[bases], shares[zones, bases])
