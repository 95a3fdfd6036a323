"""Compares plans on the same calls, and stops simulating a plan once it is clearly worse."""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.availability import ReliabilityMeter, hours_for
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample

STAGES = (1 / 64, 3 / 64, 12 / 64, 48 / 64)  # each one's share of the sample
GAPS, MOST_CALLS = 1_000, 300_000  # the size of the sample
POWER = 12  # of the norm: high enough that the weakest zones decide, low enough to see progress
NOISE_MARGIN = 0.6  # how much worse a plan may look, in units of the noise so far, and still go on


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan that was simulated on the whole sample. Its score is a norm of `unavailable`."""

    ambulances: Ints
    unavailable: Floats  # by neighbourhood: the share of time with nobody idle in reach
    scores: tuple[float, ...]  # after each stage; lower is better

    @property
    def score(self) -> float:
        return self.scores[-1]

    @property
    def weights(self) -> Floats:
        """Each neighbourhood's part of the score."""
        weights = (self.unavailable / self.unavailable.max()) ** POWER
        return weights / weights.sum()


class StagedSample:
    """A sample of calls in stages of growing length, and a count of the work done on it."""

    def __init__(self, area: ServiceArea, alpha: float, seed: int, purpose: str) -> None:
        self.area = area
        self.alpha = alpha
        hours, service_hours = hours_for(area, alpha, GAPS, MOST_CALLS), area.mean_busy_s / HOUR_S
        self.stages = []
        for stage, share in enumerate(STAGES):
            sample = Sample(seed, purpose, 1, share * hours, stage, warm_up_hours=5 * service_hours)
            self.stages.append(draw_calls(area.instance, sample))
        self.noise = 1 / np.sqrt(np.cumsum(STAGES) * hours / service_hours * (1 - alpha))
        self.work = 0  # in calls simulated

    def typical_work(self, fleet: int) -> int:
        """The work of trying one move. Most moves are rejected after a stage or two."""
        return self._setup_work(fleet) + sum(len(calls.time_s) for calls in self.stages) // 10

    def score(self, ambulances: Ints) -> ScoredPlan:
        scored = self.score_if_better(ambulances, None)
        assert scored is not None
        return scored

    def score_if_better(
        self, ambulances: Ints, rival: ScoredPlan | None, slack: float = 0.0
    ) -> ScoredPlan | None:
        """Score a plan, or return None once it is worse than the rival by more than `slack`."""
        meter = ReliabilityMeter(self.area, ambulances)
        self.work += self._setup_work(int(ambulances.sum()))
        # Half a miss everywhere keeps the logarithm finite.
        misses, trials, scores = np.full(self.area.serves.shape[1], 0.5), 0.5, []
        for stage, calls in enumerate(self.stages):
            counts = meter.count(calls)
            self.work += len(calls.time_s)
            misses, trials = misses + counts.misses[0], trials + counts.trials[0]
            scores.append(_log_norm(misses / trials))
            margin = NOISE_MARGIN * self.noise[stage] if stage < len(STAGES) - 1 else 0.0
            if rival is not None and scores[-1] > rival.scores[stage] + slack + margin:
                return None
        return ScoredPlan(ambulances, misses / trials, tuple(scores))

    def _setup_work(self, fleet: int) -> int:
        """How many calls could be simulated in the time that it takes to set up a plan."""
        return 6_000 + len(self.area.reachable) * fleet // 3


def _log_norm(unavailable: Floats) -> float:
    worst = unavailable.max()
    return math.log(worst) + math.log(((unavailable / worst) ** POWER).sum()) / POWER
