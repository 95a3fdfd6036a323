"""Simulates several plans on the same calls, within the job's time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.sampling import kept_calls
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator

SCENARIO_CALLS = 100_000  # few enough to stay in the processor's cache
FEWEST_SCENARIOS = 64
FEWEST_HOURS, MOST_WEEKS = 48, 520
PLANS_AT_ONCE = 9  # each holds a dispatch order for every zone
WAVE_CALLS = 8_000_000  # for each worker between two looks at the clock


class OutOfTimeError(Exception):
    """The time limit came before the simulation's end."""


@dataclass(frozen=True, eq=False)
class Scores:
    """One plan's sums, with a row for each scenario. Columns are the standards' groups."""

    calls: Ints
    served: Ints
    response_s: Floats  # of the served calls
    due: Ints
    on_time: Ints

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def missed(self) -> Floats:
        """The share of each group's calls that missed its standard."""
        return (self.due - self.on_time).sum(axis=0) / np.maximum(self.due.sum(axis=0), 1)

    def total_s(self, lost_s: float) -> Floats:
        return self.response_s + lost_s * (self.calls - self.served)

    def mean_response_s(self, lost_s: float) -> float:
        return float(self.total_s(lost_s).sum() / max(1, self.calls.sum()))

    @property
    def late_share(self) -> float:
        return float((self.due - self.on_time).sum() / max(1, self.due.sum()))


def sample_of(
    instance: Instance, seed: int, purpose: str, calls: float, *, paired: bool = False
) -> Sample:
    """Scenarios with about `calls` calls between them.

    For their variance to be trusted, they are many, and of whole weeks where the hours differ.
    A `paired` sample only compares plans, and so may be smaller.
    """
    fewest = FEWEST_SCENARIOS // 4 if paired else FEWEST_SCENARIOS
    scenarios = max(fewest, 2 * math.ceil(calls / SCENARIO_CALLS / 2))
    hours = max(FEWEST_HOURS, calls / scenarios / (float(instance.calls_per_s.sum()) * HOUR_S))
    if len(instance.week.start_s) > 1 and not (paired and hours < WEEK_HOURS):
        hours = WEEK_HOURS * min(MOST_WEEKS, max(1, round(hours / WEEK_HOURS)))
    return Sample(seed, purpose, scenarios, hours)


def simulate(
    instance: Instance,
    plans: Sequence[Plan],
    sample: Sample,
    workers: Workers,
    *,
    left_s: Callable[[], float] = lambda: math.inf,
    keep: bool = False,
) -> list[Scores]:
    """Each plan's scores on the sample. Raises OutOfTimeError once `left_s()` is 0."""
    calls = max(1000.0, sample.calls_per_scenario(instance))
    shards = sample.split(max(1, int(SCENARIO_CALLS / calls)))
    scores: list[Scores] = []
    for first in range(0, len(plans), PLANS_AT_ONCE):
        some = tuple(plans[first : first + PLANS_AT_ONCE])
        # A multiple of the workers, so that a shard comes back to the worker that keeps it.
        wave = workers.count * math.ceil(WAVE_CALLS / SCENARIO_CALLS / len(some))
        parts: list[list[Scores]] = []
        for at in range(0, len(shards), wave):
            if left_s() <= 0:
                raise OutOfTimeError
            parts += workers.map(_score_shard, (some, keep), shards[at : at + wave])
        scores += [Scores.join(own) for own in zip(*parts, strict=True)]
    return scores


def _score_shard(
    local: Local, request: tuple[tuple[Plan, ...], bool], shard: Sample
) -> list[Scores]:
    plans, keep = request
    tally_for = local.keep(
        Scores, lambda: lru_cache(PLANS_AT_ONCE)(partial(_tally, local.instance))
    )
    calls = kept_calls(local, shard) if keep else draw_calls(local.instance, shard)
    sums = [tally_for(plan)(calls).batches for plan in plans]
    return [Scores(b.calls, b.served, b.response_s, b.due, b.on_time) for b in sums]


def _tally(instance: Instance, plan: Plan) -> Tally:
    return Tally(Simulator(instance, plan), Extras(details=False))
