"""Estimates a plan's reliability in every zone, and proves that it reaches α."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.reliability.solver.availability import (
    MissCounts,
    ReliabilityMeter,
    hours_for,
)
from ambray.methods.reliability.solver.service_area import ReachRule, ServiceArea
from ambray.methods.sampling import ShardedSimulation
from ambray.methods.sequential_test import SequentialTest
from ambray.methods.workers import Local, Value, Workers
from ambray.model.plan import Plan
from ambray.queueing.approximation import approximate_hypercube
from ambray.queueing.hypercube import solve_hypercube
from ambray.queueing.spatial_queue import QueuePerformance, SpatialQueue, is_markovian
from ambray.simulation.calls import Calls, draw_calls
from ambray.simulation.results.certificate import lower_bounds
from ambray.simulation.sample import Sample

QUICK_STATES = 2**19  # the exact hypercube takes a few seconds up to here
SCENARIOS, SHARDS = 64, 16  # of an estimate, and of each batch of a proof
GAPS, MOST_CALLS = 4_000, 2_000_000  # the size of those, as `hours_for` takes it
LOOKS = 1, 5, 25  # the numbers of batches after which a proof may succeed


@dataclass(frozen=True, eq=False)
class PlanReliability:
    """What is known of a plan's reliability, by neighbourhood."""

    ambulances: Ints
    reliability: Floats
    low: Floats | None = None  # bounds that hold together, if a proof was attempted
    exact: bool = False
    own_rules: bool = False  # as in `ReachRule`

    @property
    def fleet(self) -> int:
        return int(self.ambulances.sum())

    @property
    def weakest(self) -> float:
        """MLR: the least reliability of any zone."""
        return float(self.reliability.min())

    def proves(self, alpha: float) -> bool:
        return self.low is not None and bool(self.low.min() >= alpha)


@dataclass(frozen=True, eq=False)
class ReliabilityChecker:
    """Each sample has a purpose of its own, so no plan is proven on calls that chose it."""

    area: ServiceArea
    alpha: float
    seed: int
    left_s: Callable[[], float] = lambda: math.inf
    width: int = 1

    def system(self, ambulances: Ints) -> SpatialQueue:
        return SpatialQueue.of(self.area.instance, Plan.of(ambulances), reach_s=self.area.reach_s)

    def hypercube(self, ambulances: Ints, workers: Workers, *, exact: bool) -> QueuePerformance:
        return workers.map(_hypercube, (exact, self.left_s() / 2), [self.system(ambulances)])[0]

    def solve(self, solver: Callable[[ServiceArea, float], Value], workers: Workers) -> Value:
        """`solver(area, alpha)`, from a worker that keeps the answer."""
        return workers.map(_solve, solver, [(self.area.rule, self.alpha)])[0]

    def estimate(self, plans: list[Ints], workers: Workers, purpose: str) -> list[PlanReliability]:
        """Simulate some plans on the same calls."""
        counts = self.simulate(plans, workers, self._sample(purpose))
        return [self.result(plan, each.share) for plan, each in zip(plans, counts, strict=True)]

    def result(
        self, ambulances: Ints, reliability: Floats, low: Floats | None = None
    ) -> PlanReliability:
        return PlanReliability(ambulances, reliability, low, own_rules=self.area.rule.own_rules)

    def sure_failures(self, ambulances: Ints, workers: Workers) -> tuple[Bools, float]:
        """The neighbourhoods that a short simulation shows to be below α, and the weakest share."""
        sample = replace(self._sample("reliability room"), scenarios=SHARDS)
        (counts,) = self.simulate([ambulances], workers, sample)
        failing = 1 - lower_bounds(counts.misses, counts.trials) < self.alpha
        return failing, float(counts.share.min(where=failing, initial=1.0))

    def prove(self, ambulances: Ints, workers: Workers, attempt: int) -> PlanReliability:
        """Use the hypercube where it is exact for the instance, and otherwise fresh calls."""
        system = self.system(ambulances)
        exact = not self.area.rule.own_rules and is_markovian(self.area.instance)
        if exact and system.states <= QUICK_STATES:
            found = self.hypercube(ambulances, workers, exact=True)
            if found.converged:
                reliability = found.reliability[self.area.example_zones]
                return PlanReliability(ambulances, reliability, reliability, exact=True)
        return self._prove_by_simulation(ambulances, workers, attempt)

    def simulate(
        self, plans: Sequence[Ints], workers: Workers, sample: Sample, *, dispatches: bool = False
    ) -> list[MissCounts]:
        """Each plan's counts on the same calls."""
        rule = self.area.rule
        cases = [(rule, Plan.of(ambulances), dispatches) for ambulances in plans]
        simulation = ShardedSimulation(_meter, MissCounts.join, 1, draw=partial(_draw, rule))
        shards = sample.split(math.ceil(sample.scenarios / max(SHARDS, self.width)))
        return simulation.run(cases, shards, workers, width=self.width)

    def _prove_by_simulation(
        self, ambulances: Ints, workers: Workers, attempt: int
    ) -> PlanReliability:
        sample, parts, done = self._sample(f"reliability proof {attempt}"), [], 0
        for batches in LOOKS:
            more = replace(sample, first=SCENARIOS * done, scenarios=SCENARIOS * (batches - done))
            left_s, done = self.left_s(), batches
            parts += self.simulate([ambulances], workers, more)
            misses, trials, _ = MissCounts.join(parts)
            test = SequentialTest(trials - misses, trials, self.alpha, attempt, batches, LOOKS)
            # The next look would take about five times as long as this one.
            if test.over or self.left_s() < 5 * (left_s - self.left_s()):
                break
        return self.result(ambulances, test.share, test.low)

    def _sample(self, purpose: str) -> Sample:
        hours = hours_for(self.area, self.alpha, GAPS, MOST_CALLS)
        return self.sample(purpose, SCENARIOS, hours)

    def sample(self, purpose: str, scenarios: int, hours: float) -> Sample:
        """So many scenarios, with `hours` between them."""
        hours, warm_up_hours = hours / scenarios, self.area.warm_up_hours
        if self.area.rule.own_rules:
            # A queue, of calls or at a hospital, can take far longer to build up than a mission.
            warm_up_hours = max(warm_up_hours, hours / 10)
        return Sample(self.seed, purpose, scenarios, hours, warm_up_hours=warm_up_hours)


def area_of(local: Local, rule: ReachRule) -> ServiceArea:
    return local.keep((ServiceArea, rule), partial(ServiceArea, local.instance, rule))


def _solve(
    local: Local, solver: Callable[[ServiceArea, float], Value], item: tuple[ReachRule, float]
) -> Value:
    rule, alpha = item
    return local.keep((solver, item), lambda: solver(area_of(local, rule), alpha))


def _hypercube(local: Local, shared: tuple[bool, float], system: SpatialQueue) -> QueuePerformance:
    exact, seconds = shared
    return (solve_hypercube if exact else approximate_hypercube)(system, time_limit_s=seconds)


def _draw(rule: ReachRule, local: Local, sample: Sample) -> Calls:
    return draw_calls(area_of(local, rule).simulated, sample)


def _meter(local: Local, case: tuple[ReachRule, Plan, bool]) -> Callable[[Calls], MissCounts]:
    rule, plan, dispatches = case
    meter = ReliabilityMeter(area_of(local, rule), plan.by_site)
    return partial(meter.count, dispatches=dispatches)
