"""What the two searches share: their budgets, their simulations and their proposals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.certification import Certification, required_shares
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.district import District
from ambray.methods.plan.solver.goal import Baseline, Goal
from ambray.methods.plan.state import PlanState
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.simulator import calls_a_second

# One ambulance matters less in a larger fleet, so telling its plans apart takes more calls.
SECONDS_PER_AMBULANCE = 0.02  # of simulation, to judge one plan
FEWEST_AMBULANCES, FEWEST_CALLS = 15, 20_000
MOST_ROUNDS = 60
RAMP = 4  # the rounds over which the work doubles to its full size, so that a plan comes early


@dataclass(frozen=True, eq=False)
class DistrictTask:
    """What a worker needs to search one district."""

    baseline: Baseline
    movable: Ints
    schedule: AnnealingSchedule
    seed: int

    @classmethod
    def of(
        cls,
        baseline: Baseline,
        movable: Ints,
        schedule: AnnealingSchedule,
        rng: np.random.Generator,
    ) -> Self:
        return cls(baseline, movable, schedule, int(rng.integers(2**62)))


class PlanSearch(ABC):
    """A loop in which a queueing model proposes changes, and simulation tests them."""

    def __init__(
        self, instance: Instance, goal: Goal, seed: int, effort: float, left_s: Callable[[], float]
    ) -> None:
        self.instance = instance
        self.goal = goal
        self.model = goal.model(instance)
        self.measures = self.model.measures
        self.required = required_shares(instance)
        self.seed = seed
        self.effort = effort
        self.left_s = left_s

    @abstractmethod
    def start(self, workers: Workers) -> PlanState: ...

    @abstractmethod
    def step(self, state: PlanState, workers: Workers) -> PlanState:
        """Raises OutOfTimeError if the time limit comes first."""

    @abstractmethod
    def done(self, state: PlanState) -> bool: ...

    def work(self, round: int) -> float:
        """The factor on a round's moves and calls."""
        return self.effort * 2.0 ** min(0, round - RAMP)

    def calls(self, size: int, round: int) -> float:
        """How many calls judge a plan of `size` ambulances."""
        seconds = SECONDS_PER_AMBULANCE * max(size, FEWEST_AMBULANCES) * self.work(round)
        return max(FEWEST_CALLS, seconds * self.calls_a_second(size))

    def calls_a_second(self, size: int) -> int:
        """A cautious figure that is the same on every machine."""
        periods = self.model.shape[0] if self.goal.relocate else 1
        like_ours = Plan(np.full((periods, 1, 1), size), tiers=self.goal.tiers)
        return calls_a_second(self.instance, like_ours)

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
            [self.model.plan(counts) for counts in plans],
            sample_of(self.instance, self.seed, purpose, calls, paired=paired),
            workers,
            left_s=self.left_s if timed else None,
            keep=keep,
        )

    def losses(self, scores: PlanScores, goal: Goal | None = None) -> Floats:
        """The losses in the measures of a goal, by default the search's own."""
        minimize = (goal or self.goal).minimize
        if minimize == "response":
            return np.array([scores.mean_response_s(self.measures.lost_s)])
        return scores.missed[: scores.due.shape[1]] if minimize == "late" else scores.missed

    def run_batch(
        self, certification: Certification, workers: Workers, left_s: Callable[[], float] | None
    ) -> Certification:
        plan = self.model.plan(certification.counts)
        return certification.run_batch(self.instance, plan, self.seed, workers, left_s)

    def anneal(self, tasks: Sequence[DistrictTask], workers: Workers, limit_s: float) -> list[Ints]:
        """The change that each district proposes."""
        return workers.map(_anneal, time_for_each(limit_s, tasks, workers), tasks)


def patience(state: PlanState) -> int:
    """The rounds without a gain after which a search ends. A small fleet has few plans."""
    return min(12, 3 + state.size // 10)


def time_for_each(limit_s: float, tasks: Sequence[DistrictTask], workers: Workers) -> float:
    return limit_s / math.ceil(len(tasks) / workers.count)


def district_of(local: Local, task: DistrictTask) -> District:
    return District.of(task.baseline.goal.model(local.instance), task.baseline, task.movable)


def _anneal(local: Local, limit_s: float, task: DistrictTask) -> Ints:
    rng = np.random.default_rng(task.seed)
    return district_of(local, task).anneal(task.schedule, rng, limit_s)
