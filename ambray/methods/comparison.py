"""Compares plans by simulating them on the same calls."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.sampling import BLOCK_CALLS, ShardedSimulation, block_size
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.simulation.calls import Calls
from ambray.simulation.results.overload import is_overloaded
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras, Totals, mean_targets, stacked
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator

FEWEST_SCENARIOS = 64
OVERLOADED_SHARE = 0.25  # of the blocks, since one alone may be chance
FEWEST_HOURS, MOST_WEEKS = 48, 520


@dataclass(frozen=True, eq=False)
class PlanScores:
    """One plan's sums, with a row for each scenario. Columns are the instance's `targets`."""

    calls: Ints
    served: Ints
    response_s: Floats  # of the served calls
    due: Ints
    on_time: Ints
    mean_calls: Ints | None = None  # scenarios by `mean_targets`, or None if there are none
    mean_losses: Floats | None = None  # likewise: the calls' times, in each standard's `unit_s`
    overloads: Bools | None = None  # whether a queue grew without end in the scenario's block

    @classmethod
    def of(cls, instance: Instance, totals: Totals) -> Self:
        sums = totals.batches
        units_s = [standard.unit_s for standard, _ in mean_targets(instance)]
        losses = None if sums.mean_total_s is None else sums.mean_total_s / units_s
        shares = sums.due, sums.on_time
        overloads = np.full(
            len(sums.calls), is_overloaded(totals, instance.settings.dispatch.reserve)
        )
        return cls(
            sums.calls, sums.served, sums.response_s, *shares, sums.mean_calls, losses, overloads
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return stacked(parts)

    @property
    def trials(self) -> Ints:
        """The calls of every target: first those of the shares, then those of the means."""
        return self.due if self.mean_calls is None else np.hstack([self.due, self.mean_calls])

    @property
    def hits(self) -> Floats | Ints:
        """`trials`, less the calls' losses."""
        if self.mean_calls is None or self.mean_losses is None:
            return self.on_time
        return np.hstack([self.on_time, self.mean_calls - self.mean_losses])

    @property
    def missed(self) -> Floats:
        """Each target's loss for a call. That of a share is the share of calls that are late."""
        return (self.trials - self.hits).sum(axis=0) / np.maximum(self.trials.sum(axis=0), 1)

    @property
    def overloaded(self) -> bool:
        """The standards may not show it, if they leave out a priority or the wait in the queue."""
        return self.overloads is not None and bool(self.overloads.mean() >= OVERLOADED_SHARE)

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

    There are enough scenarios to estimate a variance, and they last whole weeks if demand varies.
    A `paired` sample only compares plans, and so may be smaller.
    """
    fewest = FEWEST_SCENARIOS // 4 if paired else FEWEST_SCENARIOS
    scenarios = max(fewest, 2 * math.ceil(calls / BLOCK_CALLS / 2))
    hours = max(FEWEST_HOURS, calls / scenarios / (float(instance.calls_per_s.sum()) * HOUR_S))
    if len(instance.week.start_s) > 1 and not (paired and hours < WEEK_HOURS):
        hours = WEEK_HOURS * min(MOST_WEEKS, max(1, round(hours / WEEK_HOURS)))
    return Sample(seed, purpose, scenarios, hours)


def score_plans(
    instance: Instance,
    plans: Sequence[Plan],
    sample: Sample,
    workers: Workers,
    *,
    left_s: Callable[[], float] | None = None,
    keep: bool = False,
    width: int = 1,
) -> list[PlanScores]:
    """Each plan's scores on the sample. Raises OutOfTimeError once `left_s()` is 0."""
    if any(plan.roster for plan in plans):
        sample = replace(sample, whole_week=True)
    block = block_size(instance, sample)
    simulation = ShardedSimulation(_scorer, PlanScores.join, block, keep)
    return simulation.run(plans, sample.split(block), workers, left_s, width)


def _scorer(local: Local, plan: Plan) -> Callable[[Calls], PlanScores]:
    tally = Tally(Simulator(local.instance, plan), Extras(details=False))
    return lambda calls: PlanScores.of(local.instance, tally(calls))
