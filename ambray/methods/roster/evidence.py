"""What whole simulated weeks say of a roster: its standards, its hours and its overtime."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats
from ambray.methods.comparison import MOST_WEEKS, PlanScores
from ambray.methods.sampling import BLOCK_CALLS, ShardedSimulation, block_size
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.model.week import WEEK_S
from ambray.simulation.calls import Calls
from ambray.simulation.results.intervals import standard_errors
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import OVERTIME_S

FEWEST_HOUR_CALLS = 30  # on which an hour is judged


@dataclass(frozen=True, eq=False)
class Evidence:
    """Sums over some weeks."""

    scores: PlanScores
    weeks: float
    hour_due: Floats  # the hours of the week by standards
    hour_losses: Floats
    overtime_s: Floats  # by row of the roster

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        sums = (
            np.sum([getattr(part, name) for part in parts], axis=0)
            for name in ("hour_due", "hour_losses", "overtime_s")
        )
        weeks = sum(part.weeks for part in parts)
        return cls(PlanScores.join([part.scores for part in parts]), weeks, *sums)

    @property
    def overtime_hours(self) -> Floats:
        """By row, in a week."""
        return self.overtime_s / (HOUR_S * self.weeks)

    @property
    def hour_missed(self) -> Floats:
        """The first standard's loss for a call in each hour, or NaN where calls were too few."""
        due = self.hour_due[:, 0]
        return np.where(due >= FEWEST_HOUR_CALLS, self.hour_losses[:, 0] / due.clip(1), np.nan)

    def errors(self, allowed: Floats) -> Floats:
        """The standard errors that the measures would have if they were just at `allowed`."""
        due = np.maximum(self.scores.trials.sum(axis=0), 1)
        return np.sqrt(self._inflation * allowed * (1 - allowed) / due)

    def hour_errors(self, allowed: float) -> Floats:
        """The same for each hour. A run of late calls is seldom all within one."""
        inflation = (1 + self._inflation[0]) / 2
        return np.sqrt(inflation * allowed * (1 - allowed) / self.hour_due[:, 0].clip(1))

    @property
    def _inflation(self) -> Floats:
        """Calls are correlated, so a variance is this multiple of that of independent calls."""
        scores, missed = self.scores, self.scores.missed
        due = np.maximum(scores.trials.sum(axis=0), 1)
        variance = (standard_errors(scores.hits, scores.trials) * due) ** 2
        return np.minimum((variance + 20) / (np.maximum(missed * (1 - missed), 0) * due + 10), 100)


def weeks_of(instance: Instance, seed: int, purpose: str, calls: float, fewest: int) -> Sample:
    """At least `fewest` scenarios of whole weeks, with about `calls` calls between them."""
    weeks = calls / (float(instance.calls_per_s.sum()) * WEEK_S)
    scenarios = max(fewest, 2 * math.ceil(calls / BLOCK_CALLS / 2))
    weeks_each = min(MOST_WEEKS, max(1, math.floor(weeks / scenarios)))
    scenarios = max(fewest, min(2 * scenarios, round(weeks / weeks_each)))
    return Sample(seed, purpose, scenarios, weeks_each * WEEK_HOURS, whole_week=True)


def gather(
    instance: Instance,
    plans: Sequence[Plan],
    sample: Sample,
    workers: Workers,
    left_s: Callable[[], float] | None = None,
) -> list[Evidence]:
    """Simulate the plans on the same calls. Raises OutOfTimeError once `left_s()` is 0."""
    block = block_size(instance, sample)
    simulation = ShardedSimulation(_gatherer, Evidence.join, block)
    return simulation.run(plans, sample.split(block), workers, left_s)


def _gatherer(local: Local, plan: Plan) -> Callable[[Calls], Evidence]:
    tally = Tally(Simulator(local.instance, plan), Extras(details=False, hours=True))

    def evidence(calls: Calls) -> Evidence:
        totals, overtime_s = tally(calls), np.zeros(0)
        if roster := plan.roster:
            first_posts = roster.ambulances.cumsum() - roster.ambulances
            overtime_s = np.add.reduceat(totals.by_post[:, OVERTIME_S], first_posts)
        weeks = float(totals.batches.length_s.sum() / WEEK_S)
        scores = PlanScores.of(local.instance, totals)
        return Evidence(scores, weeks, totals.hour_due, totals.hour_losses, overtime_s)

    return evidence
