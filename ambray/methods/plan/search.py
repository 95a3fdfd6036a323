"""What the searches share: their budgets and their simulations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.certification import Certification, required_shares
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.plan.site_moves import SiteMove, moves_between, plan_after
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.partition import USUAL_WIDTH
from ambray.methods.plan.state import PlanState
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.results.intervals import standard_errors
from ambray.simulation.simulator import calls_a_second

# One ambulance matters less in a larger fleet, so telling its plans apart takes more calls.
SECONDS_PER_AMBULANCE = 0.02  # of simulation, to judge one plan
FEWEST_AMBULANCES, FEWEST_CALLS = 15, 20_000
# Very many workers simulate in no time, and more calls let a plan keep narrower margins.
WIDTH_FOR_MORE_CALLS, MOST_CALLS_FACTOR = 16, 4
MOST_ROUNDS, FEWEST_STALLED = 60, 3
OVERLOAD_EXCESS = 0.3  # of a standard's slack
RAMP = 4  # the rounds over which the work doubles to its full size, so that a plan comes early


@dataclass(frozen=True)
class SearchOptions:
    seed: int
    effort: float
    width: int
    limit_s: float
    left_s: Callable[[], float]  # the seconds that remain for searching


class PlanSearch(ABC):
    """A loop in which a queueing model proposes changes, and simulation tests them."""

    def __init__(self, instance: Instance, goal: Goal, options: SearchOptions) -> None:
        self.instance = instance
        self.goal = goal
        self.model = goal.model(instance)
        self.measures = self.model.measures
        self.required = required_shares(instance)
        self.seed, self.effort, self.width = options.seed, options.effort, options.width
        self.left_s = options.left_s
        self.widening = options.width / USUAL_WIDTH

    @abstractmethod
    def start(self, workers: Workers) -> PlanState: ...

    @abstractmethod
    def step(self, state: PlanState, workers: Workers) -> PlanState:
        """Raises OutOfTimeError if the time limit comes first."""

    @abstractmethod
    def done(self, state: PlanState) -> bool: ...

    def concluded(self, state: PlanState, workers: Workers) -> PlanState:
        """The state from which the result is taken, wherever the search was stopped."""
        return state

    def plan(self, counts: Ints) -> Plan:
        """The plan that an array in this search's form stands for."""
        if self._moves_shifts:
            existing = self.instance.sites.existing
            return plan_after(self.instance, moves_between(self.instance, existing, counts[0, 0]))
        return self.model.plan(counts)

    def counts_of(self, counts: Ints) -> Ints:
        """That plan's ambulances by period, tier and site."""
        return counts

    def plan_on_the_way(self, counts: Ints, moves: Sequence[SiteMove], done: int) -> Plan:
        """The plan after the first `done` of the moves that lead from today's to `counts`."""
        return plan_after(self.instance, moves[:done])

    @property
    def _moves_shifts(self) -> bool:
        return self.goal.most_moves is not None and self.instance.roster is not None

    def work(self, round: int) -> float:
        """The factor on a round's moves and calls."""
        return self.effort * 2.0 ** min(0, round - RAMP)

    def calls(self, size: int, round: int, factor: float = 1.0) -> float:
        """How many calls judge a plan of `size` ambulances."""
        seconds = SECONDS_PER_AMBULANCE * max(size, FEWEST_AMBULANCES) * self.work(round)
        seconds *= np.clip(self.width / WIDTH_FOR_MORE_CALLS, 1, MOST_CALLS_FACTOR)
        return max(FEWEST_CALLS, factor * seconds * self.calls_a_second(size))

    def calls_a_second(self, size: int) -> int:
        """A cautious figure that is the same on every machine."""
        periods = self.model.shape[0] if self.goal.relocate else 1
        like_ours = Plan(np.full((periods, 1, 1), size), tiers=self.goal.tiers)
        today = Plan.existing(self.instance)
        return calls_a_second(self.instance, today if self._moves_shifts else like_ours)

    def random(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *key])

    def simulate(
        self,
        plans: Sequence[Ints],
        purpose: str,
        calls: float,
        workers: Workers,
        *,
        timed: bool = True,
        paired: bool = True,
        keep: bool = False,
    ) -> list[PlanScores]:
        """Simulate the plans on common calls: the same ones whenever the purpose is the same."""
        return score_plans(
            self.instance,
            [self.plan(counts) for counts in plans],
            sample_of(self.instance, self.seed, purpose, calls, paired=paired),
            workers,
            left_s=self.left_s if timed else None,
            keep=keep,
            width=self.width,
        )

    def losses(self, scores: PlanScores, goal: Goal | None = None) -> Floats:
        """The losses in the measures of a goal, by default the search's own."""
        minimize = (goal or self.goal).minimize
        if minimize == "response":
            return np.array([scores.mean_response_s(self.measures.lost_s)])
        return scores.missed[: scores.due.shape[1]] if minimize == "late" else scores.missed

    def total_loss(self, scores: PlanScores) -> Floats:
        """What a given fleet minimises, in each scenario: seconds of response, or late calls."""
        if self.goal.for_a_fleet(self.instance) == "response":
            return scores.total_s(self.measures.lost_s)
        return (scores.due - scores.on_time).sum(axis=1).astype(float)

    def cautious_losses(self, scores: PlanScores) -> Floats:
        """The losses in every standard. An overloaded fleet counts as missing them all."""
        if not scores.overloaded:
            return scores.missed
        allowed, floor = self.measures.allowed, self.measures.floor
        return np.maximum(scores.missed, allowed + OVERLOAD_EXCESS * (allowed - floor))

    def errors(self, scores: PlanScores) -> Floats:
        """The standard errors that these calls give to losses that just meet their standards."""
        # Calls are correlated, so the variance is a multiple of that of independent calls.
        due, missed = np.maximum(scores.trials.sum(axis=0), 1), scores.missed
        variance = (standard_errors(scores.hits, scores.trials) * due) ** 2
        inflation = (variance + 20) / (np.maximum(missed * (1 - missed), 0) * due + 10)
        allowed = self.measures.allowed
        return np.sqrt(inflation * allowed * (1 - allowed) / due)

    def run_batch(
        self, certification: Certification, workers: Workers, left_s: Callable[[], float] | None
    ) -> Certification:
        plan = self.plan(certification.counts)
        return certification.run_batch(self.instance, plan, self.seed, workers, left_s)

    def patience(self, size: int) -> int:
        """The rounds without a gain after which a search ends. A small fleet has few plans."""
        rounds = min(12, FEWEST_STALLED + size // 10)
        return max(FEWEST_STALLED, round(rounds / math.sqrt(self.widening)))
