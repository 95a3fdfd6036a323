"""Estimates a plan's reliability in every zone, and proves that it reaches α."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.availability import Watch, services_for
from ambray.methods.reliability.solver.territory import Territory
from ambray.methods.workers import Local, Workers
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S
from ambray.queueing.hypercube import solve_hypercube
from ambray.queueing.system import System, is_markovian
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.certificate import lower_bounds
from ambray.simulation.results.intervals import standard_errors
from ambray.simulation.sample import Sample

QUICK_STATES = 2**19  # the exact hypercube takes a few seconds up to here
SCENARIOS, SHARDS = 64, 16  # of the first look at a plan
SPELLS, MOST_CALLS = 4_000, 2_000_000  # of the first look
LOOKS, GROWTH = 3, 5  # a proof looks at a sample that grows by this factor
BOUND_IN_ERRORS = 4.0  # about how far below its estimate a bound for all zones lies


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of a plan's reliability, by neighbourhood."""

    ambulances: Ints
    reliability: Floats
    low: Floats | None = None  # bounds that hold together, if a proof was attempted
    exact: bool = False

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
class Judge:
    """Each of its samples has a purpose of its own, so no plan is judged on calls that chose it."""

    territory: Territory
    alpha: float
    seed: int
    left_s: Callable[[], float] = lambda: math.inf

    def system(self, ambulances: Ints) -> System:
        territory = self.territory
        return System.of(territory.instance, Plan.of(ambulances), reach_s=territory.reach_s)

    def estimate(self, plans: list[Ints], workers: Workers, purpose: str) -> list[Evidence]:
        """Simulate some plans on the same calls."""
        hits, looks = self._watch(plans, workers, self._sample(purpose))
        shares = hits.sum(axis=0) / looks.sum()
        return [Evidence(*pair) for pair in zip(plans, shares, strict=True)]

    def prove(self, ambulances: Ints, workers: Workers, attempt: int) -> Evidence:
        """Use the exact hypercube where it is true to the instance, and else fresh calls."""
        system = self.system(ambulances)
        if system.states <= QUICK_STATES and is_markovian(self.territory.instance):
            found = solve_hypercube(system, time_limit_s=self.left_s() / 2)
            if found.converged:
                reliability = found.reliability[self.territory.examples]
                return Evidence(ambulances, reliability, reliability, exact=True)
        return self._prove_by_simulation(ambulances, workers, attempt)

    def _prove_by_simulation(self, ambulances: Ints, workers: Workers, attempt: int) -> Evidence:
        sample = self._sample(f"reliability proof {attempt}")
        hits, looks = np.empty((0, len(self.territory.room))), np.empty((0, 1))
        for look in range(LOOKS):
            more = replace(sample, first=len(hits), scenarios=SCENARIOS * GROWTH**look - len(hits))
            left_s = self.left_s()
            more_hits, more_looks = self._watch([ambulances], workers, more)
            hits, looks = np.vstack([hits, more_hits[:, 0]]), np.vstack([looks, more_looks])
            low = lower_bounds(hits, looks, attempt=attempt, looks=LOOKS)
            found = Evidence(ambulances, hits.sum(axis=0) / looks.sum(), low)

            no_time = self.left_s() < GROWTH * (left_s - self.left_s())
            growth_left = GROWTH ** (LOOKS - 1 - look)
            if found.proves(self.alpha) or no_time or _hope(hits, looks, growth_left) < self.alpha:
                break
        return found

    def _sample(self, purpose: str) -> Sample:
        services = services_for(self.territory, self.alpha, SPELLS, MOST_CALLS)
        hours = services * self.territory.mean_busy_s / HOUR_S
        return Sample(self.seed, purpose, SCENARIOS, hours / SCENARIOS)

    def _watch(self, plans: list[Ints], workers: Workers, sample: Sample) -> tuple[Ints, Ints]:
        """Looks that found help, by scenario, plan and neighbourhood; and all, by scenario."""
        shards = sample.split(math.ceil(sample.scenarios / SHARDS))
        parts = workers.map(_watch_shard, (self.territory.reach_s, plans), shards)
        hits, looks = zip(*parts, strict=True)
        return np.concatenate(hits), np.concatenate(looks)[:, None]


def territory_of(local: Local, reach_s: float) -> Territory:
    return local.keep((Territory, reach_s), partial(Territory.of, local.instance, reach_s))


def _hope(hits: Floats, looks: Floats, growth: int) -> float:
    """The least bound that a sample so many times as large would give, with a little luck."""
    errors = standard_errors(hits, looks)
    lucky = hits.sum(axis=0) / looks.sum() + errors * (1 - BOUND_IN_ERRORS / math.sqrt(growth))
    without_a_miss = lower_bounds(growth * looks, growth * looks)
    return float(min(lucky.min(), without_a_miss[0]))


def _watch_shard(
    local: Local, request: tuple[float, list[Ints]], shard: Sample
) -> tuple[Ints, Ints]:
    reach_s, plans = request
    territory = territory_of(local, reach_s)
    watches = [Watch(territory, ambulances) for ambulances in plans]
    hits, looks = [], []
    for scenario in shard.split(1):
        calls = draw_calls(territory.instance, scenario)
        seen = [watch.misses(calls) for watch in watches]
        hits.append([count - misses for misses, count in seen])
        looks.append(seen[0][1])
    return np.array(hits), np.array(looks)
