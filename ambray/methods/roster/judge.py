"""Simulates rosters, and says what they must show to be worth a test on fresh calls."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.methods.certification import Certification, required_shares
from ambray.methods.roster.evidence import Evidence, gather, weeks_of
from ambray.methods.roster.solver.annealing import MISS_WEIGHT
from ambray.methods.roster.solver.hourly_model import Thresholds
from ambray.methods.roster.solver.territory import Territory
from ambray.methods.roster.state import Trial
from ambray.methods.workers import Workers
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.model.settings import WEEK_HOURS
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import calls_a_second

CALLS_PER_CREW, CALLS_RANGE = 35_000, (600_000, 2_500_000)
MOST_FACTOR = 8
MOST_SIMULATION_S = 10  # of one core, as `calls_a_second` guesses it
LIMIT_SHARE = 1 / 30  # of a time limit, likewise
BATCH_SHARE = 0.5  # of the search's calls, in each batch of a certificate
FEWEST_SEARCH_SCENARIOS, FEWEST_TEST_SCENARIOS = 16, 48

# Margins, in standard errors of the search's calls: the one to aim for, and the one to insist on.
AIM, SAFE = 2.5, 1.3
HOUR_AIM, HOUR_SAFE = 3.0, 0.5
CAUTION = 1.25  # the factor on the margins for each test that has failed
OVERTIME_AIM, OVERTIME_SAFE = 0.02, 0.01  # within a budget, as shares of the overtime


@dataclass(frozen=True, eq=False)
class Judge:
    territory: Territory
    seed: int
    effort: float
    limit_s: float

    @cached_property
    def calls_a_second(self) -> int:
        instance, territory = self.territory.instance, self.territory
        always = Roster.of(
            np.zeros(1, int), np.zeros(1), np.ones(1) * 3600, np.full(1, territory.ample)
        )
        return calls_a_second(instance, Plan.of_roster(always, len(instance.sites)))

    @cached_property
    def calls(self) -> float:
        """In a final simulation. Small regions, single hours and thin slack need more."""
        territory, measures = self.territory, self.territory.measures
        counted = (measures.call_share > 0) & (measures.allowed > measures.floor)
        allowed, floor = measures.allowed[counted], measures.floor[counted]
        needs = allowed / (allowed - floor) / np.sqrt(measures.call_share[counted])
        factor = min(needs.max(initial=1) * (2 if territory.goal.hourly_floor else 1), MOST_FACTOR)
        calls = factor * np.clip(CALLS_PER_CREW * territory.ample, *CALLS_RANGE)
        seconds = min(MOST_SIMULATION_S * self.effort, LIMIT_SHARE * self.limit_s)
        return float(min(calls * self.effort, seconds * self.calls_a_second))

    def sample(self, purpose: str, share: float = 1.0) -> Sample:
        instance = self.territory.instance
        return weeks_of(instance, self.seed, purpose, share * self.calls, FEWEST_SEARCH_SCENARIOS)

    def plan(self, roster: Roster) -> Plan:
        return Plan.of_roster(roster, len(self.territory.instance.sites))

    def trials(
        self,
        rosters: Sequence[Roster],
        sample: Sample,
        workers: Workers,
        left_s: Callable[[], float] | None = None,
    ) -> list[Trial]:
        plans = list(map(self.plan, rosters))
        found = gather(self.territory.instance, plans, sample, workers, left_s)
        return list(map(self.trial, rosters, found))

    def trial(self, roster: Roster, evidence: Evidence) -> Trial:
        overtime = evidence.overtime_hours
        cost = self.territory.goal.cost(roster, overtime)
        return Trial(roster, evidence, roster.hours + float(overtime.sum()), cost)

    def new_test(self, roster: Roster, attempt: int) -> Certification:
        required = required_shares(self.territory.instance)
        return Certification(roster.ambulances, attempt, BATCH_SHARE * self.calls, required)

    def next_batch(
        self,
        test: Certification,
        so_far: Trial,
        workers: Workers,
        left_s: Callable[[], float] | None,
    ) -> tuple[Certification, Trial]:
        """Test `so_far.roster` on more fresh calls. The trial that comes back holds only those."""
        instance = self.territory.instance
        first = weeks_of(instance, self.seed, test.purpose, test.calls, FEWEST_TEST_SCENARIOS)
        (more,) = self.trials([so_far.roster], test.next_batch(first), workers, left_s)
        if test.sittings:
            return test.after(more.evidence.scores), self.trial(
                so_far.roster, Evidence.join([so_far.evidence, more.evidence])
            )
        return test.after(more.evidence.scores), more

    def aim(self, trial: Trial | None, failures: int = 0) -> Thresholds:
        """What a roster like this one should show, so that its test is likely to pass."""
        # With many measures, one of them is always unlucky.
        extra = 0.3 * math.log(len(self.territory.calls))
        return self._thresholds(trial, (AIM + extra, HOUR_AIM, OVERTIME_AIM), CAUTION**failures)

    def safe(self, trial: Trial, failures: int = 0) -> Thresholds:
        return self._thresholds(trial, (SAFE, HOUR_SAFE, OVERTIME_SAFE), CAUTION**failures)

    def repair(self, trial: Trial, failures: int) -> Thresholds:
        """Aim anew where the roster falls short. Elsewhere, hold what it has."""
        aim, missed = self.aim(trial, failures), trial.evidence.scores.missed
        held = missed + (self.safe(trial, failures).losses - missed) / 4
        return replace(aim, losses=np.where(self.short(trial, failures), aim.losses, held))

    def short(self, trial: Trial, failures: int) -> Bools:
        """The measures that lack a safe margin."""
        return trial.evidence.scores.missed > self.safe(trial, failures).losses

    def shortfall(self, trial: Trial, failures: int = 0) -> float:
        """0 for a roster that is safe, and otherwise its excess losses over the allowed ones."""
        excess = trial.evidence.scores.missed - self.safe(trial, failures).losses
        standards = float((excess.clip(0) / self.territory.measures.allowed).sum())
        return standards + self._below_floor(trial, failures) + trial.evidence.scores.overloaded

    def keeps_floor(self, evidence: Evidence) -> bool:
        floor = self.territory.goal.hourly_floor
        return floor is None or not (evidence.hour_missed > 1 - floor).any()

    def rank_in_budget(self, trial: Trial, price: Floats) -> tuple[float, float, float]:
        """Less is better: first the budget, then the floor, and then the late calls."""
        safe, missed = self.safe(trial), trial.evidence.scores.missed
        counted = (
            trial.paid_hours if self.territory.goal.budget_has_overtime else trial.roster.hours
        )
        losses = missed + MISS_WEIGHT * np.maximum(missed - safe.losses, 0)
        late = float(price @ (self.territory.calls * losses))
        return max(counted - safe.paid_hours - 1e-6, 0), self._below_floor(trial, 0), late

    def _below_floor(self, trial: Trial, failures: int) -> float:
        allowed = self.safe(trial, failures).hour_losses
        return (
            float(np.nansum((trial.evidence.hour_missed - allowed).clip(0))) if len(allowed) else 0
        )

    def _thresholds(
        self, trial: Trial | None, margins: tuple[float, float, float], caution: float
    ) -> Thresholds:
        goal, measures = self.territory.goal, self.territory.measures
        losses, budget = measures.allowed, goal.budget_hours or 0.0
        hours = np.full(WEEK_HOURS, 1 - goal.hourly_floor) if goal.hourly_floor else np.zeros(0)
        if trial is None:
            return Thresholds(losses, hours, budget)
        evidence, sample = trial.evidence, self.sample("")
        scale = math.sqrt(evidence.weeks * WEEK_HOURS / (sample.scenarios * sample.hours))
        slack = np.maximum(losses - measures.floor, 0.05 * losses)
        errors = np.minimum(scale * evidence.errors(losses), slack / 8)
        losses = losses - np.minimum(caution * margins[0] * errors, 0.8 * slack)
        if len(hours):
            errors = np.minimum(scale * evidence.hour_errors(hours[0]), hours / 10)
            hours = hours - np.minimum(caution * margins[1] * errors, hours / 2)
        overtime = (trial.paid_hours - trial.roster.hours) * goal.budget_has_overtime
        return Thresholds(losses, hours, budget - margins[2] * overtime)
